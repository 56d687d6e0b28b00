//! Undoing a mask's coupling in bands: bin, then solve.

use super::matrix;
use super::wigner::{Kernel, Share};
use crate::instrument::beam::Transfer;
use crate::{Band, Coupling, Error};
use ndarray::{Array1, Array2, Axis};
use std::sync::OnceLock;

/// Bands are too narrow once their likeness to each other multiplies the variance of one by this much.
const MAX_INFLATION: f64 = 10.0;

/// A mask's coupling between bands, with each kernel's inverse made when it is first needed.
#[derive(Debug)]
pub(crate) struct Master {
    coupling: Coupling,
    transfer: Transfer,
    bands: Vec<Band>,
    /// The flat average over each band.
    averages: Vec<Share>,
    inverses: [OnceLock<Inverse>; 4],
}

#[derive(Debug)]
struct Inverse {
    /// From averaged pseudo-spectra to band powers, with the beam divided out.
    matrix: Array2<f64>,
    /// Its diagonal without the beam, which tends to 1/⟨w²⟩ for wide bands.
    gain: Array1<f64>,
}

impl Master {
    /// Fails if the bands, which end by lmax, are too narrow for temperature.
    pub fn new(coupling: Coupling, transfer: Transfer, bands: Vec<Band>) -> Result<Self, Error> {
        let mut averages = vec![None; coupling.lmax() + 1];
        for (index, band) in bands.iter().enumerate() {
            averages[band.first()..=band.last()].fill(Some((index, 1.0 / band.width() as f64)));
        }
        let master = Self { coupling, transfer, bands, averages, inverses: Default::default() };
        master.inverse(Kernel::Scalar)?;
        Ok(master)
    }

    /// Band powers from a pseudo-spectrum.
    pub fn decouple(&self, kernel: Kernel, pseudo: impl Fn(usize) -> f64) -> Result<Array1<f64>, Error> {
        let averages: Array1<f64> = self.bands.iter().map(|band| band.mean(&pseudo)).collect();
        Ok(self.inverse(kernel)?.matrix.dot(&averages))
    }

    /// The mean band powers of skies whose spectra are the `count` weighted sums of multipoles in `shares`.
    pub fn response(&self, kernel: Kernel, shares: &[Share], count: usize) -> Result<Array2<f64>, Error> {
        let coupled = self.coupled(kernel, shares, count)?;
        matrix::product(self.inverse(kernel)?.matrix.view(), coupled.view(), self.coupling.workers())
    }

    /// What the mask does to the variance of each band, apart from the shape of its weights.
    pub fn gain(&self) -> Result<&Array1<f64>, Error> {
        Ok(&self.inverse(Kernel::Scalar)?.gain)
    }

    fn coupled(&self, kernel: Kernel, shares: &[Share], count: usize) -> Result<Array2<f64>, Error> {
        let beam = |l| self.transfer.power(kernel.fields(), l);
        let smooth = |(l, share): (usize, &Share)| share.map(|(sum, weight)| (sum, weight * beam(l)));
        let smoothed: Vec<Share> = shares.iter().enumerate().map(smooth).collect();
        self.coupling.summed(kernel, (&self.averages, self.bands.len()), (&smoothed, count))
    }

    fn inverse(&self, kernel: Kernel) -> Result<&Inverse, Error> {
        // A failure is not kept: it may be a cancelled call's, and the next must not inherit it.
        let kept = &self.inverses[kernel as usize];
        kept.get().map_or_else(|| self.invert(kernel).map(|inverse| kept.get_or_init(|| inverse)), Ok)
    }

    fn invert(&self, kernel: Kernel) -> Result<Inverse, Error> {
        let bands = &self.bands;
        if bands[0].last() < kernel.first_l() {
            return Err(Error::Invalid(
                "polarisation starts at l = 2, but the first band ends below that".into(),
            ));
        }
        let beams: Array1<f64> =
            bands.iter().map(|band| band.mean(|l| self.transfer.power(kernel.fields(), l))).collect();
        // The model is flat in each band. Multipoles in no band leak in too, so from l = 2 they count as having
        // the power of the band before them (or of the first): a flat spectrum then comes out exactly.
        let share = |l: usize| {
            let index = bands.partition_point(|band| band.first() <= l).saturating_sub(1);
            (l >= bands[0].first().min(2)).then_some((index, 1.0 / beams[index]))
        };
        let model: Vec<Share> = (0..=self.coupling.lmax()).map(share).collect();
        let coupled = self.coupled(kernel, &model, bands.len())?;
        let inverse = matrix::inverse(coupled.view(), self.coupling.workers())?;
        let gain = inverse.diag().to_owned();
        let distinct =
            (&gain * &coupled.diag()).iter().all(|inflation| (0.0..MAX_INFLATION).contains(inflation));
        let ones = inverse.dot(&coupled.sum_axis(Axis(1)));
        if !(distinct && ones.iter().all(|one| (one - 1.0).abs() < 1e-8)) {
            let width = bands.iter().map(|band| band.width()).min().unwrap_or(1);
            let natural = self.coupling.natural_width()?;
            let widest = self.coupling.lmax().saturating_sub(1).max(width + 1);
            return Err(Error::BinsTooNarrow {
                width,
                suggested: if natural > width { natural } else { 2 * width }.min(widest),
            });
        }
        Ok(Inverse { matrix: inverse / beams.insert_axis(Axis(1)), gain })
    }
}
