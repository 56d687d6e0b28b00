//! Complex numbers with one ring in each lane.

use crate::precision::Lane;
use num_complex::Complex;
use pulp::Simd;
use std::ops::{Add, Mul, Sub};

/// Rings that go through the FFT together.
pub const LANES: usize = 8;
/// The real parts, and then the imaginary parts, of one number for each ring.
pub type Bin<A = f64> = [[A; LANES]; 2];

/// As much of a [`Bin`] as one vector holds.
#[derive(Clone, Copy)]
pub struct Wide<S: Simd, A: Lane = f64> {
    pub(crate) re: A::Vector<S>,
    pub(crate) im: A::Vector<S>,
    pub(crate) simd: S,
}

impl<S: Simd, A: Lane> Wide<S, A> {
    /// `z` in every lane.
    #[inline(always)]
    pub fn splat(simd: S, z: Complex<A>) -> Self {
        Self { re: A::splat(simd, z.re), im: A::splat(simd, z.im), simd }
    }

    /// Zero in every lane.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, Complex { re: A::default(), im: A::default() })
    }

    /// One of the vectors that make up a bin.
    #[inline(always)]
    pub fn load(simd: S, bin: &Bin<A>, part: usize) -> Self {
        Self { re: A::vectors::<S>(&bin[0])[part], im: A::vectors::<S>(&bin[1])[part], simd }
    }

    /// The reverse of [`Wide::load`].
    #[inline(always)]
    pub fn store(self, bin: &mut Bin<A>, part: usize) {
        A::vectors_mut::<S>(&mut bin[0])[part] = self.re;
        A::vectors_mut::<S>(&mut bin[1])[part] = self.im;
    }

    /// The complex conjugate.
    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { im: A::neg(self.simd, self.im), ..self }
    }

    /// self + i·other.
    #[inline(always)]
    pub fn plus_i(self, other: Self) -> Self {
        Self {
            re: A::sub(self.simd, [self.re, other.im]),
            im: A::add(self.simd, [self.im, other.re]),
            ..self
        }
    }

    /// self − i·other.
    #[inline(always)]
    pub fn minus_i(self, other: Self) -> Self {
        Self {
            re: A::add(self.simd, [self.re, other.im]),
            im: A::sub(self.simd, [self.im, other.re]),
            ..self
        }
    }

    /// factor·self.
    #[inline(always)]
    pub fn scaled(self, factor: A) -> Self {
        let (simd, factor) = (self.simd, A::splat(self.simd, factor));
        Self { re: A::mul(simd, [factor, self.re]), im: A::mul(simd, [factor, self.im]), simd }
    }

    /// self + factor·other.
    #[inline(always)]
    pub fn add_scaled(self, factor: A, other: Self) -> Self {
        let (simd, factor) = (self.simd, A::splat(self.simd, factor));
        Self {
            re: A::mul_add(simd, [factor, other.re, self.re]),
            im: A::mul_add(simd, [factor, other.im, self.im]),
            simd,
        }
    }
}

impl<S: Simd, A: Lane> Add for Wide<S, A> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            re: A::add(self.simd, [self.re, other.re]),
            im: A::add(self.simd, [self.im, other.im]),
            ..self
        }
    }
}

impl<S: Simd, A: Lane> Sub for Wide<S, A> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            re: A::sub(self.simd, [self.re, other.re]),
            im: A::sub(self.simd, [self.im, other.im]),
            ..self
        }
    }
}

impl<S: Simd, A: Lane> Mul for Wide<S, A> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let simd = self.simd;
        let re = A::mul_sub(simd, [self.im, other.im, A::mul(simd, [self.re, other.re])]);
        Self { re, im: A::mul_add(simd, [self.im, other.re, A::mul(simd, [self.re, other.im])]), simd }
    }
}
