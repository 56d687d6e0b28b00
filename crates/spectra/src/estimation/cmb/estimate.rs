//! What an estimator returns.

use super::Skies;
use crate::estimation::checks::{self, knox};
use crate::estimation::covariance::Scatter;
use crate::estimation::plan::measure::Measured;
use crate::{BandPowers, Covariance, Error, Note, Pair, Spectrum, Windows};
use std::sync::Arc;

/// Estimated spectra, either at every l or in bands, with notes on how they were made.
#[derive(Debug, Clone)]
pub struct Estimate {
    power: Power,
    windows: Option<Windows>,
    covariance: Option<Covariance>,
    notes: Vec<Note>,
}

#[derive(Debug, Clone)]
enum Power {
    Multipoles(Spectrum),
    Bands(BandPowers),
}

impl Estimate {
    pub(super) fn new(measured: Measured, skies: Skies) -> Result<Self, Error> {
        let (mut notes, measured) = (measured.notes.clone(), Arc::new(measured));
        let (plan, pairs) = (&measured.plan, skies.pairs(&measured.fields));
        let both = |pair| skies.reported(plan, pair);
        let cl = columns(&pairs, |pair| measured.power(both(pair)))?;
        if !plan.binned {
            return Ok(Self {
                power: Power::Multipoles(Spectrum::new(cl)?),
                windows: None,
                covariance: None,
                notes,
            });
        }
        let mut powers = BandPowers::new(plan.bands.clone(), cl)?.with_weight(plan.settings.weight);
        powers = powers.with_errors(columns(&pairs, |pair| knox::errors(&measured, both(pair)))?)?;
        if plan.settings.checks {
            let alike = [Pair::TT, Pair::EE].into_iter().filter(|pair| pairs.contains(pair));
            let links = Vec::from_iter(alike.map(|pair| plan.link_of(both(pair)).0));
            notes.extend(checks::judge(&measured, &measured.fields, &links)?);
            let marks = columns(&pairs, |pair| knox::too_small(&measured, both(pair)))?;
            let counts =
                marks.iter().map(|(pair, marks)| (*pair, marks.iter().filter(|&&mark| mark).count()));
            let counts = Vec::from_iter(counts.filter(|it| it.1 > 0));
            notes.extend((!counts.is_empty()).then_some(Note::SmallErrors { counts }));
            powers = powers.with_errors_too_small(marks)?;
        }
        let covariance = Some(Covariance::new(Scatter::of_estimate(&measured), skies));
        Ok(Self { power: Power::Bands(powers), windows: Windows::of(plan), covariance, notes })
    }

    /// C_l from l = 0, unless the estimate is in bands.
    pub fn spectrum(&self) -> Option<&Spectrum> {
        if let Power::Multipoles(spectrum) = &self.power { Some(spectrum) } else { None }
    }

    /// The band powers, if bands were asked for or a mask was corrected. Their errors are the quick ones of the Knox
    /// formula, marked where those are too small: [`Covariance::as_errors_of`] gives the true ones.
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

    /// The covariance of the bands, for a sky like the smoothed estimate. `None` without bands.
    pub fn covariance(&self) -> Option<&Covariance> {
        self.covariance.as_ref()
    }

    /// What a reader of the result should know.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

fn columns<T>(pairs: &[Pair], column: impl Fn(Pair) -> Result<T, Error>) -> Result<Vec<(Pair, T)>, Error> {
    pairs.iter().map(|&pair| Ok((pair, column(pair)?))).collect()
}
