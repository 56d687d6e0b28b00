//! Gaussian draws of named fields, from the spectra between them.

use super::correlated::{Mixing, root};
use crate::{Error, FieldSpectra};
use ndarray::{Array2, Axis};
use runtime::{Workers, ensure_memory, internal::checkpoint};
use sht::{Alm, Real};

/// The draws of any number of correlated fields for one seed, numbered by their realization.
///
/// The spectra may be singular, as those of two maps of one sky are. A component depends on the seed, the realization
/// and the components before it in [`FieldSpectra::names`], so adding one at the end, or raising lmax, keeps the rest.
///
/// ```
/// use spectra::{FieldSimulation, FieldSpectra};
/// let flat = |level| vec![level; 33];
/// let theory = FieldSpectra::new([(("a", "a"), flat(1.0)), (("a", "b"), flat(2.0)), (("b", "b"), flat(4.0))])?;
/// let alm: Vec<sht::Alm> = FieldSimulation::new(&theory, 32, 1, &sht::Workers::new(1)?)?.alm(0)?;
/// assert_eq!(alm[1].get(5, 3), alm[0].get(5, 3).map(|a| 2.0 * a));
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug)]
pub struct FieldSimulation {
    seed: u64,
    mixing: Mixing,
    workers: Workers,
}

impl FieldSimulation {
    /// Fails with [`Error::NotACovariance`], which names the fields, at the first l where the matrix of spectra is not
    /// positive semi-definite. As in a table of few digits, correlations may be too large by 0.1 %. Also fails for want
    /// of memory.
    pub fn new(theory: &FieldSpectra, lmax: usize, seed: u64, workers: &Workers) -> Result<Self, Error> {
        Alm::count(lmax, 0)?;
        let names = theory.names();
        ensure_memory((names.len() as u64).pow(2).saturating_mul(12 * (lmax as u64 + 1)))?;
        let place = |name| names.iter().take_while(|&&it| it != name).count();
        let spectra = Vec::from_iter(theory.iter().map(|((x, y), cl)| (place(x), place(y), cl)));
        let root_at = |l: usize| {
            checkpoint()?;
            let mut covariance = Array2::zeros((names.len(), names.len()));
            for &(x, y, cl) in spectra.iter().filter(|(.., cl)| l < cl.len()) {
                (covariance[[x, y]], covariance[[y, x]]) = (cl[l], cl[l]);
            }
            match root(covariance.view()) {
                (root, None) => Ok(root),
                (_, Some(row)) => Err(Error::NotACovariance { l, cause: cause(&covariance, row, &names) }),
            }
        };
        let roots = (0..=lmax).map(root_at).collect::<Result<Vec<_>, _>>()?;
        Ok(Self { seed, mixing: Mixing::of_roots(&roots), workers: workers.clone() })
    }

    /// A realization's coefficients, for each of [`FieldSpectra::names`]. Fails for want of memory.
    pub fn alm<T: Real>(&self, realization: u64) -> Result<Vec<Alm<T>>, Error> {
        let zeros = |_| Alm::zeros(self.mixing.lmax, self.mixing.lmax);
        let mut alm = (0..self.mixing.fields()).map(zeros).collect::<Result<Vec<_>, _>>()?;
        self.alm_into(realization, &mut alm)?;
        Ok(alm)
    }

    /// [`FieldSimulation::alm`] into the caller's coefficients, of any one mmax. Fails if their count or lmax is wrong.
    pub fn alm_into<T: Real>(&self, realization: u64, alm: &mut [Alm<T>]) -> Result<(), Error> {
        self.mixing.draw(self.seed, realization, alm, &self.workers)
    }
}

/// What is wrong with a covariance whose first impossible row is `row`, in terms of the fewest fields.
fn cause(covariance: &Array2<f64>, row: usize, names: &[&str]) -> String {
    let mut culprits = Vec::from_iter(0..=row);
    for field in 0..row {
        let rest = Vec::from_iter(culprits.iter().copied().filter(|&it| it != field));
        if root(covariance.select(Axis(0), &rest).select(Axis(1), &rest).view()).1.is_some() {
            culprits = rest;
        }
    }
    let (last, own) = (names[row], covariance[[row, row]]);
    match culprits[..culprits.len() - 1] {
        [] => format!("the power of {last:?} is negative ({own:e})"),
        [other] => format!(
            "the cross-spectrum of {:?} and {last:?} ({:e}) is more than their own ({:e} and {own:e}) allow",
            names[other],
            covariance[[row, other]],
            covariance[[other, other]]
        ),
        ref others => {
            let others = Vec::from_iter(others.iter().map(|&it| format!("{:?}", names[it]))).join(", ");
            format!("the correlations of {others} and {last:?} contradict each other")
        }
    }
}
