//! Complex numbers with one ring in each lane.

use num_complex::Complex64;
use pulp::Simd;
use std::ops::{Add, Mul, Sub};

/// Rings that go through the FFT together.
pub const LANES: usize = 8;
/// The real parts, and then the imaginary parts, of one number for each ring.
pub type Bin = [[f64; LANES]; 2];

/// As much of a [`Bin`] as one vector holds.
#[derive(Clone, Copy)]
pub struct Wide<S: Simd> {
    pub(crate) re: S::f64s,
    pub(crate) im: S::f64s,
    pub(crate) simd: S,
}

impl<S: Simd> Wide<S> {
    /// `z` in every lane.
    #[inline(always)]
    pub fn splat(simd: S, z: Complex64) -> Self {
        Self { re: simd.splat_f64s(z.re), im: simd.splat_f64s(z.im), simd }
    }

    /// One of the vectors that make up a bin.
    #[inline(always)]
    pub fn load(simd: S, bin: &Bin, part: usize) -> Self {
        Self { re: S::as_simd_f64s(&bin[0]).0[part], im: S::as_simd_f64s(&bin[1]).0[part], simd }
    }

    /// The reverse of [`Wide::load`].
    #[inline(always)]
    pub fn store(self, bin: &mut Bin, part: usize) {
        S::as_mut_simd_f64s(&mut bin[0]).0[part] = self.re;
        S::as_mut_simd_f64s(&mut bin[1]).0[part] = self.im;
    }

    /// The complex conjugate.
    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { im: self.simd.neg_f64s(self.im), ..self }
    }

    /// self + i·other.
    #[inline(always)]
    pub fn plus_i(self, other: Self) -> Self {
        Self { re: self.simd.sub_f64s(self.re, other.im), im: self.simd.add_f64s(self.im, other.re), ..self }
    }

    /// self − i·other.
    #[inline(always)]
    pub fn minus_i(self, other: Self) -> Self {
        Self { re: self.simd.add_f64s(self.re, other.im), im: self.simd.sub_f64s(self.im, other.re), ..self }
    }

    /// factor·self.
    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        let (simd, factor) = (self.simd, self.simd.splat_f64s(factor));
        Self { re: simd.mul_f64s(factor, self.re), im: simd.mul_f64s(factor, self.im), simd }
    }

    /// self + factor·other.
    #[inline(always)]
    pub fn add_scaled(self, factor: f64, other: Self) -> Self {
        let (simd, factor) = (self.simd, self.simd.splat_f64s(factor));
        Self {
            re: simd.mul_add_e_f64s(factor, other.re, self.re),
            im: simd.mul_add_e_f64s(factor, other.im, self.im),
            simd,
        }
    }
}

impl<S: Simd> Add for Wide<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.simd.add_f64s(self.re, other.re), im: self.simd.add_f64s(self.im, other.im), ..self }
    }
}

impl<S: Simd> Sub for Wide<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.simd.sub_f64s(self.re, other.re), im: self.simd.sub_f64s(self.im, other.im), ..self }
    }
}

impl<S: Simd> Mul for Wide<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let simd = self.simd;
        let re = simd.negate_mul_add_e_f64s(self.im, other.im, simd.mul_f64s(self.re, other.re));
        Self { re, im: simd.mul_add_e_f64s(self.im, other.re, simd.mul_f64s(self.re, other.im)), simd }
    }
}
