//! What an estimator returns.

use crate::{BandPowers, Note, Pair, Spectrum, Windows};

/// Estimated spectra, either at every l or in bands, with notes on how they were made.
#[derive(Debug, Clone)]
pub struct Estimate {
    pub(crate) power: Power,
    pub(crate) windows: Option<Windows>,
    pub(crate) notes: Vec<Note>,
}

#[derive(Debug, Clone)]
pub(crate) enum Power {
    Multipoles(Spectrum),
    Bands(BandPowers),
}

impl Estimate {
    /// C_l from l = 0, unless the estimate is in bands.
    pub fn spectrum(&self) -> Option<&Spectrum> {
        if let Power::Multipoles(spectrum) = &self.power { Some(spectrum) } else { None }
    }

    /// The band powers with approximate Gaussian errors, if bands were asked for or a mask was corrected.
    pub fn band_powers(&self) -> Option<&BandPowers> {
        if let Power::Bands(powers) = &self.power { Some(powers) } else { None }
    }

    /// The l of each value: 0 to lmax, or each band's mean.
    pub fn l(&self) -> Vec<f64> {
        match &self.power {
            Power::Multipoles(spectrum) => (0..=spectrum.lmax()).map(|l| l as f64).collect(),
            Power::Bands(powers) => powers.mean_l(),
        }
    }

    /// Each pair with its C_l at [`Estimate::l`], in order.
    pub fn iter(&self) -> impl Iterator<Item = (Pair, &[f64])> {
        let multipoles = self.spectrum().into_iter().flat_map(Spectrum::iter);
        multipoles.chain(self.band_powers().into_iter().flat_map(BandPowers::iter))
    }

    /// The bands' windows, missing pixels included. `None` without bands, or if a mask was left uncorrected.
    pub fn windows(&self) -> Option<&Windows> {
        self.windows.as_ref()
    }

    /// What a reader of the result should know.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}
