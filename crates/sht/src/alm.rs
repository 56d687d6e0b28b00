//! Harmonic coefficients of one real field.

use crate::error::in_range;
use crate::{Complex, Error, MAX_LMAX, Real};
use runtime::internal::zeroed;
use std::ops::Range;

/// The a_lm of one real field, for 0 ≤ m ≤ mmax and m ≤ l ≤ lmax, in healpy's order:
/// (l, m) is at index m(2·lmax + 1 − m)/2 + l.
///
/// ```
/// use sht::{Alm, Complex};
/// let mut alm: Alm = Alm::zeros(4, 4)?;
/// alm.set(3, 1, Complex::new(0.5, 0.0))?;
/// assert_eq!(alm.get(3, 1), Some(Complex::new(0.5, 0.0)));
/// assert_eq!(alm.get(5, 1), None);
/// # Ok::<(), sht::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Alm<T: Real = f64> {
    lmax: usize,
    mmax: usize,
    values: Vec<Complex<T>>,
}

/// Where order `m` sits among the coefficients.
pub(crate) fn order_range(lmax: usize, m: usize) -> Range<usize> {
    let start = m * (2 * lmax + 3 - m) / 2;
    start..start + lmax + 1 - m
}

impl Alm {
    /// How many coefficients there are. Fails if lmax passes [`MAX_LMAX`] or mmax passes lmax.
    pub fn count(lmax: usize, mmax: usize) -> Result<usize, Error> {
        in_range("lmax", lmax, 0, MAX_LMAX)?;
        in_range("mmax", mmax, 0, lmax)?;
        Ok(order_range(lmax, mmax).end)
    }

    /// The lmax that has `count` coefficients, with this mmax or else with mmax = lmax. Fails if none has.
    pub fn lmax_for_count(count: usize, mmax: Option<usize>) -> Result<usize, Error> {
        let lmax = match mmax {
            Some(m) => (count / m.saturating_add(1)).saturating_add(m.div_ceil(2)).saturating_sub(1),
            None => count.saturating_mul(2).isqrt().saturating_sub(1),
        };
        let formula = match mmax {
            Some(m) => format!("(mmax+1)(2·lmax+2−mmax)/2 coefficients with mmax {m}"),
            None => "(lmax+1)(lmax+2)/2 coefficients".into(),
        };
        [lmax, lmax.saturating_add(1)]
            .into_iter()
            .find(|&lmax| Self::count(lmax, mmax.unwrap_or(lmax)) == Ok(count))
            .ok_or_else(|| Error::mismatch(format!("{formula} for some lmax"), count))
    }
}

impl<T: Real> Alm<T> {
    /// All zero. Fails as [`Alm::count`] does, or for want of memory.
    pub fn zeros(lmax: usize, mmax: usize) -> Result<Self, Error> {
        Ok(Self { lmax, mmax, values: zeroed(Alm::count(lmax, mmax)?).map_err(Error::runtime)? })
    }

    /// Takes coefficients in healpy's order. Fails if their number is not [`Alm::count`].
    pub fn from_vec(lmax: usize, mmax: usize, values: Vec<Complex<T>>) -> Result<Self, Error> {
        let count = Alm::count(lmax, mmax)?;
        if values.len() != count {
            return Err(Error::mismatch(
                format!("{count} coefficients for lmax {lmax}, mmax {mmax}"),
                values.len(),
            ));
        }
        Ok(Self { lmax, mmax, values })
    }

    /// The largest multipole.
    pub fn lmax(&self) -> usize {
        self.lmax
    }

    /// The largest order.
    pub fn mmax(&self) -> usize {
        self.mmax
    }

    /// a_lm, or `None` where it is not stored.
    pub fn get(&self, l: usize, m: usize) -> Option<Complex<T>> {
        self.order(m).get(l.checked_sub(m)?).copied()
    }

    /// [`Alm::get`], to write.
    pub fn get_mut(&mut self, l: usize, m: usize) -> Option<&mut Complex<T>> {
        self.order_mut(m).get_mut(l.checked_sub(m)?)
    }

    /// Sets a_lm. Fails with [`Error::OutOfRange`] unless m ≤ mmax and m ≤ l ≤ lmax.
    pub fn set(&mut self, l: usize, m: usize, value: impl Into<Complex<T>>) -> Result<(), Error> {
        in_range("m", m, 0, self.mmax)?;
        in_range("l", l, m, self.lmax)?;
        self.order_mut(m)[l - m] = value.into();
        Ok(())
    }

    /// The coefficients of order `m`, for l = m to lmax. Empty past mmax.
    pub fn order(&self, m: usize) -> &[Complex<T>] {
        if m > self.mmax { &[] } else { &self.values[order_range(self.lmax, m)] }
    }

    /// [`Alm::order`], to write.
    pub fn order_mut(&mut self, m: usize) -> &mut [Complex<T>] {
        if m > self.mmax { &mut [] } else { &mut self.values[order_range(self.lmax, m)] }
    }

    /// Each m with its coefficients, to write.
    pub fn orders_mut(&mut self) -> impl Iterator<Item = (usize, &mut [Complex<T>])> + Send {
        let (lmax, mut rest) = (self.lmax, self.values.as_mut_slice());
        (0..=self.mmax).filter_map(move |m| Some((m, rest.split_off_mut(..lmax + 1 - m)?)))
    }

    /// All coefficients, in healpy's order.
    pub fn as_slice(&self) -> &[Complex<T>] {
        &self.values
    }

    /// [`Alm::as_slice`], to write.
    pub fn as_mut_slice(&mut self) -> &mut [Complex<T>] {
        &mut self.values
    }

    /// Gives up the coefficients without a copy.
    pub fn into_vec(self) -> Vec<Complex<T>> {
        self.values
    }

    /// A copy, cut or padded with zeros to other limits. Fails as [`Alm::zeros`] does.
    pub fn resized(&self, lmax: usize, mmax: usize) -> Result<Self, Error> {
        let mut resized = Self::zeros(lmax, mmax)?;
        for (m, order) in resized.orders_mut() {
            order.iter_mut().zip(self.order(m)).for_each(|(to, from)| *to = *from);
        }
        Ok(resized)
    }

    /// A copy in another precision. Fails for want of memory.
    pub fn cast<U: Real>(&self) -> Result<Alm<U>, Error> {
        let mut cast = Alm::zeros(self.lmax, self.mmax)?;
        for (to, from) in cast.values.iter_mut().zip(&self.values) {
            *to = Complex::new(U::from_f64(from.re.into()), U::from_f64(from.im.into()));
        }
        Ok(cast)
    }

    /// Multiplies each a_lm by `factor(l)`, as a beam does.
    pub fn scale(&mut self, factor: impl Fn(usize) -> f64) {
        let factors: Vec<f64> = (0..=self.lmax).map(factor).collect();
        for (m, order) in self.orders_mut() {
            for (a, factor) in order.iter_mut().zip(&factors[m..]) {
                *a = Complex::new(T::from_f64(a.re.to_f64() * factor), T::from_f64(a.im.to_f64() * factor));
            }
        }
    }
}
