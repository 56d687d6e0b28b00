//! Power at every multipole.

use super::columns::Columns;
use crate::{Error, Pair};
use std::f64::consts::TAU;

/// Raw C_l from l = 0, for any of the pairs. Power may be negative, as an estimate's can be.
///
/// ```
/// use spectra::{Pair, Spectrum};
/// let spectrum = Spectrum::new([(Pair::TT, vec![0.0, 0.0, 3.0])])?;
/// assert_eq!(spectrum.lmax(), 2);
/// assert_eq!(spectrum.cl(Pair::TT), Some(&[0.0, 0.0, 3.0][..]));
/// assert_eq!(spectrum.cl(Pair::EE), None);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Spectrum(Columns);

/// D_l / C_l.
pub(crate) fn dl_factor(l: f64) -> f64 {
    l * (l + 1.0) / TAU
}

/// TT, EE, BB and TE, and then the potential's PP, TP and EP.
pub(super) const LCDM_UNLENSED: &[u8] = include_bytes!("../../data/lcdm_unlensed.f32");

/// A built-in table, which holds its columns in turn as little-endian f32.
pub(super) fn columns_of<const N: usize>(bytes: &[u8]) -> [Vec<f64>; N] {
    let (values, rows) = (bytes.as_chunks().0, bytes.len() / (4 * N));
    std::array::from_fn(|k| {
        values[k * rows..][..rows].iter().map(|&it| f32::from_le_bytes(it).into()).collect()
    })
}

impl Spectrum {
    /// From C_l, starting at l = 0.
    ///
    /// Fails if there are no values, a pair repeats, lengths differ, or a value is not finite.
    pub fn new(cl: impl IntoIterator<Item = (Pair, Vec<f64>)>) -> Result<Self, Error> {
        Columns::new(cl, "l =").map(Self)
    }

    /// From D_l = l(l+1)C_l/2π, starting at l = 0, where C_0 is set to zero. Fails as [`Spectrum::new`] does.
    pub fn from_dl(dl: impl IntoIterator<Item = (Pair, Vec<f64>)>) -> Result<Self, Error> {
        let cl = |(l, dl): (usize, f64)| if l == 0 { 0.0 } else { dl / dl_factor(l as f64) };
        Self::new(dl.into_iter().map(|(pair, dl)| (pair, dl.into_iter().enumerate().map(cl).collect())))
    }

    /// Lensed ΛCDM in µK² to l = 10 000, computed with CAMB: TT, EE, BB and TE, with no monopole or dipole.
    ///
    /// H₀ = 67.36, Ω_b h² = 0.02237, Ω_c h² = 0.12, τ = 0.0544, A_s = 2.1e-9, n_s = 0.9649, Σm_ν = 0.06 eV.
    pub fn lcdm() -> Self {
        Self::built_in(columns_of(include_bytes!("../../data/lcdm.f32")))
    }

    /// [`Spectrum::lcdm`] before lensing. [`Potential::lcdm`](crate::Potential::lcdm) goes with it.
    pub fn lcdm_unlensed() -> Self {
        let [tt, ee, bb, te, _, _, _] = columns_of(LCDM_UNLENSED);
        Self::built_in([tt, ee, bb, te])
    }

    /// The standard cold dark matter of the 1997 paper, in the same form as [`Spectrum::lcdm`].
    ///
    /// H₀ = 50, Ω_b h² = 0.0125, Ω_c h² = 0.2375, n_s = 1, no reionisation or lensing, a quadrupole of 18 µK.
    pub fn scdm() -> Self {
        Self::built_in(columns_of(include_bytes!("../../data/scdm.f32")))
    }

    fn built_in(columns: [Vec<f64>; 4]) -> Self {
        Self::new(Pair::ALL.iter().copied().zip(columns))
            .expect("the built-in tables are four finite columns")
    }

    /// The last multipole.
    pub fn lmax(&self) -> usize {
        self.0.rows() - 1
    }

    /// The pairs that it holds, in order.
    pub fn pairs(&self) -> Vec<Pair> {
        self.0.pairs()
    }

    /// C_l for l = 0 to lmax, if it holds this pair.
    pub fn cl(&self, pair: Pair) -> Option<&[f64]> {
        self.0.get(pair)
    }

    /// D_l = l(l+1)C_l/2π for l = 0 to lmax, if it holds this pair.
    pub fn dl(&self, pair: Pair) -> Option<Vec<f64>> {
        Some(self.cl(pair)?.iter().enumerate().map(|(l, cl)| cl * dl_factor(l as f64)).collect())
    }

    /// Each pair with its C_l, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Pair, &[f64])> {
        self.0.iter()
    }

    /// A copy, cut or padded with zeros to another lmax. Fails past [`sht::MAX_LMAX`].
    pub fn resized(&self, lmax: usize) -> Result<Self, Error> {
        sht::Alm::count(lmax, 0)?;
        Self::new(self.iter().map(|(pair, _)| (pair, (0..=lmax).map(|l| self.at(pair, l)).collect())))
    }

    /// C_l, or zero where there is none.
    pub(crate) fn at(&self, pair: Pair, l: usize) -> f64 {
        self.cl(pair).and_then(|cl| cl.get(l)).copied().unwrap_or(0.0)
    }
}
