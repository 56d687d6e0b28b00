//! What the spectra of an ensemble's skies tend to.

use crate::{Configuration, Error, Plan, stored};
use ndarray::Array2;
use spectra::{Beam, Pair, Spectrum};

impl Plan {
    /// What the mean of [`Record::cl`](crate::Record::cl) tends to: the input and the noise through the bands' windows, less
    /// what is subtracted. `None` for pseudo-spectra under a mask. Fails for want of memory.
    pub fn expected(&self) -> Result<Option<Array2<f64>>, Error> {
        let configuration = self.configuration();
        if configuration.stored.pseudo && configuration.masks().next().is_some() {
            return Ok(None);
        }
        let total = self.mean(true)?;
        Ok(Some(if configuration.subtracts() { total - self.subtracted()? } else { total }))
    }

    /// Before anything is subtracted.
    pub(crate) fn mean(&self, with_noise: bool) -> Result<Array2<f64>, Error> {
        self.configuration().table(self.sky.mean(self.configuration(), with_noise)?)
    }
}

impl Configuration {
    /// What the skies' spectra estimate: the input plus the noise that is not subtracted, C_l + N_l/B_l², or
    /// C_l·B_l² + N_l if the beam is kept. Splits have no N_l between them. Fails if that overflows, or for named fields.
    pub fn observed_spectrum(&self) -> Result<Spectrum, Error> {
        self.check_is_cmb()?;
        self.spectrum_with_noise(self.noise_bias()?, &self.survey.subtracted)
    }

    /// N_l of TT, and of EE and BB, where the sky is not masked.
    pub(crate) fn noise_bias(&self) -> Result<[f64; 2], Error> {
        let noise = self.noise()?;
        if self.has_splits() || noise.level().is_some() {
            return Ok(if self.has_splits() { [0.0; 2] } else { noise.power(None)? });
        }
        let (mask, pol_mask) = (self.restored(&self.stored.mask)?, self.restored(&self.survey.pol_mask)?);
        Ok([noise.power(mask.as_ref())?[0], noise.power(pol_mask.or(mask).as_ref())?[1]])
    }

    pub(crate) fn spectrum_with_noise(&self, white: [f64; 2], less: &[Vec<f64>]) -> Result<Spectrum, Error> {
        let simulation = self.observing(self.spectrum())?.threads(1).build()?;
        let mut mean = Vec::from_iter(simulation.expected().iter().map(|(pair, cl)| (pair, cl.to_vec())));
        for (row, (_, cl)) in mean.iter_mut().enumerate() {
            let white = if row < 3 { white[row.min(1)] } else { 0.0 };
            let known = |l| less.get(row).and_then(|noise| noise.get(l)).unwrap_or(&0.0);
            cl.iter_mut().enumerate().skip(2 * row.min(1)).for_each(|(l, cl)| *cl += white - known(l));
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
