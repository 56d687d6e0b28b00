//! What the spectra of an ensemble's skies tend to.

use crate::{Configuration, Error, Plan, stored};
use ndarray::Array2;
use sht::Angle;
use spectra::{Beam, Pair, Spectrum};

impl Plan {
    /// What the mean of [`Record::cl`] tends to: the input and the noise through the bands' windows.
    /// `None` for pseudo-spectra under a mask. Fails for want of memory.
    pub fn expected(&self) -> Result<Option<Array2<f64>>, Error> {
        if self.configuration().stored.pseudo && self.configuration().stored.mask.is_some() {
            return Ok(None);
        }
        let configuration = self.configuration();
        let mean = configuration.in_its_pairs(&configuration.observed_spectrum()?)?;
        Ok(Some(match self.windows() {
            Some(windows) if configuration.corrects_for_mask() => {
                let sky = configuration.in_its_pairs(&configuration.spectrum_with_noise([0.0; 2])?)?;
                let [i, pol] = configuration.noise_bias()?;
                let with = |power: f64| {
                    self.table(
                        windows.apply_with_noise(&sky, Angle::from_radians(power.sqrt()).arcmin())?.iter(),
                    )
                };
                let mut rows = with(pol / 2.0)?;
                if pol != 2.0 * i {
                    rows.row_mut(0).assign(&with(i)?.row(0));
                }
                rows
            }
            Some(windows) => self.table(windows.apply(&mean)?.iter())?,
            None => self.table(mean.iter())?,
        }))
    }

    fn table<'a>(&self, rows: impl Iterator<Item = (Pair, &'a [f64])>) -> Result<Array2<f64>, Error> {
        self.configuration().table(rows.flat_map(|(_, cl)| cl).copied().collect())
    }
}

impl Configuration {
    /// What the skies' spectra estimate: the input plus the noise, C_l + N_l/B_l², or C_l·B_l² + N_l if the beam is
    /// kept. Splits have no N_l between them. Fails only if that overflows.
    pub fn observed_spectrum(&self) -> Result<Spectrum, Error> {
        self.spectrum_with_noise(self.noise_bias()?)
    }

    /// N_l of TT, and of EE and BB, where the sky is not masked.
    pub(crate) fn noise_bias(&self) -> Result<[f64; 2], Error> {
        if self.has_splits() {
            return Ok([0.0; 2]);
        }
        let mask = if self.survey.noise_maps.is_empty() { None } else { self.mask()? };
        Ok(self.noise()?.power(mask.as_ref())?)
    }

    pub(crate) fn spectrum_with_noise(&self, white: [f64; 2]) -> Result<Spectrum, Error> {
        let simulation = self.observing(self.spectrum())?.threads(1).build()?;
        let mut mean = Vec::from_iter(simulation.expected().iter().map(|(pair, cl)| (pair, cl.to_vec())));
        for (field, (_, cl)) in mean.iter_mut().enumerate().take(3) {
            cl.iter_mut().skip(2 * field.min(1)).for_each(|cl| *cl += white[field.min(1)]);
        }
        let pixels = self.stored.pixel_window.then(|| Beam::pixel_window(self.grid())).transpose()?;
        for beam in self.beam()?.iter().chain(&pixels).filter(|_| !self.stored.keep_beam) {
            let factors = [beam.temperature(self.lmax())?, beam.pol(self.lmax())?];
            for (pair, cl) in &mut mean {
                let (x, y) = pair.fields();
                let held = cl.iter_mut().enumerate().filter(|(_, cl)| **cl != 0.0);
                held.for_each(|(l, cl)| *cl /= factors[x.min(1)][l] * factors[y.min(1)][l]);
            }
        }
        let removed = match self.stored.remove {
            None => 0,
            Some(stored::Remove::Monopole) => 1,
            Some(stored::Remove::Dipole) => 2,
        };
        mean[0].1.iter_mut().take(removed).for_each(|cl| *cl = 0.0);
        Ok(Spectrum::new(mean)?)
    }

    /// A sky's spectrum with each of [`Configuration::pairs`]: between splits, ET is TE.
    pub(crate) fn in_its_pairs(&self, spectrum: &Spectrum) -> Result<Spectrum, Error> {
        let mirrors = |pair: Pair, other: Pair| pair.fields() == (other.fields().1, other.fields().0);
        let column = |pair| spectrum.iter().find(|(own, _)| *own == pair || mirrors(pair, *own));
        Ok(Spectrum::new(self.pairs().into_iter().filter_map(|pair| Some((pair, column(pair)?.1.to_vec()))))?)
    }
}
