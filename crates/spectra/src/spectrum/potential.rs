//! The spectra of the lensing potential.

use super::multipoles::columns_of;
use crate::Error;
use sht::Angle;
use std::f64::consts::PI;

/// Raw C_l from l = 0 of the lensing potential φ: its own, and its cross-spectra with the unlensed T and E, which are in
/// the unit of those fields.
///
/// ```
/// let deflection = spectra::Potential::lcdm().rms_deflection();
/// assert!((deflection.arcmin() - 2.46).abs() < 0.02);
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Potential([Vec<f64>; 3]);

impl Potential {
    /// From C_l^φφ, C_l^Tφ and C_l^Eφ. A cross-spectrum that is not given is zero.
    ///
    /// Fails if there are no values, lengths differ, a value is not finite, or C_l^φφ is negative.
    pub fn new(pp: Vec<f64>, tp: Option<Vec<f64>>, ep: Option<Vec<f64>>) -> Result<Self, Error> {
        let [tp, ep] = [tp, ep].map(|cross| cross.unwrap_or_else(|| vec![0.0; pp.len()]));
        if pp.is_empty() || tp.len() != pp.len() || ep.len() != pp.len() {
            let (pp, tp, ep) = (pp.len(), tp.len(), ep.len());
            return Err(Error::Invalid(format!(
                "PP, TP and EP have {pp}, {tp} and {ep} values, but need as many, from 1"
            )));
        }
        for (name, cl, least) in [("PP", &pp, 0.0), ("TP", &tp, f64::MIN), ("EP", &ep, f64::MIN)] {
            if let Some(l) = cl.iter().position(|cl| !(least..=f64::MAX).contains(cl)) {
                return Err(Error::Invalid(format!(
                    "{name} at l = {l} is {:e}, which no lensing potential has",
                    cl[l]
                )));
            }
        }
        Ok(Self([pp, tp, ep]))
    }

    /// That of [`Spectrum::lcdm_unlensed`](crate::Spectrum::lcdm_unlensed), with cross-spectra in µK.
    pub fn lcdm() -> Self {
        let [_, _, _, _, pp, tp, ep] = columns_of(super::multipoles::LCDM_UNLENSED);
        Self([pp, tp, ep])
    }

    /// The last multipole.
    pub fn lmax(&self) -> usize {
        self.0[0].len() - 1
    }

    /// C_l^φφ.
    pub fn pp(&self) -> &[f64] {
        &self.0[0]
    }

    /// C_l^Tφ.
    pub fn tp(&self) -> &[f64] {
        &self.0[1]
    }

    /// C_l^Eφ.
    pub fn ep(&self) -> &[f64] {
        &self.0[2]
    }

    /// The rms of |∇φ|.
    pub fn rms_deflection(&self) -> Angle {
        let term = |(l, cl): (usize, &f64)| ((2 * l + 1) * l * (l + 1)) as f64 * cl / (4.0 * PI);
        Angle::from_radians(self.pp().iter().enumerate().map(term).sum::<f64>().sqrt())
    }

    /// A copy, cut or padded with zeros to another lmax. Fails past [`sht::MAX_LMAX`].
    pub fn resized(&self, lmax: usize) -> Result<Self, Error> {
        sht::Alm::count(lmax, 0)?;
        let mut columns = self.0.clone();
        columns.iter_mut().for_each(|cl| cl.resize(lmax + 1, 0.0));
        Ok(Self(columns))
    }
}
