//! The two precisions in which eight rings go through an FFT together.

use crate::Pixel;
use crate::wide::LANES;
use num_complex::{Complex, Complex64};
use pulp::Simd;
use std::fmt::Debug;

/// `f64` or `f32`, with its vector operations. A vector may hold no more than [`LANES`] of it.
#[allow(missing_docs)]
pub trait Lane: Pixel + Debug + Default + Send + Sync {
    type Vector<S: Simd>: Copy;

    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    fn add<S: Simd>(simd: S, terms: [Self::Vector<S>; 2]) -> Self::Vector<S>;
    fn sub<S: Simd>(simd: S, terms: [Self::Vector<S>; 2]) -> Self::Vector<S>;
    fn mul<S: Simd>(simd: S, terms: [Self::Vector<S>; 2]) -> Self::Vector<S>;
    fn neg<S: Simd>(simd: S, value: Self::Vector<S>) -> Self::Vector<S>;
    /// a·b + c.
    fn mul_add<S: Simd>(simd: S, terms: [Self::Vector<S>; 3]) -> Self::Vector<S>;
    /// c − a·b.
    fn mul_sub<S: Simd>(simd: S, terms: [Self::Vector<S>; 3]) -> Self::Vector<S>;
    fn vectors<S: Simd>(values: &[Self; LANES]) -> &[Self::Vector<S>];
    fn vectors_mut<S: Simd>(values: &mut [Self; LANES]) -> &mut [Self::Vector<S>];

    /// How many vectors hold one number of each ring.
    #[inline(always)]
    fn parts<S: Simd>() -> usize {
        size_of::<[Self; LANES]>() / size_of::<Self::Vector<S>>()
    }

    /// The nearest value of this type.
    #[inline(always)]
    fn of(value: impl Into<f64>) -> Self {
        Self::narrow(value.into())
    }

    /// The same for a complex number.
    #[inline(always)]
    fn complex(z: Complex64) -> Complex<Self> {
        Complex { re: Self::of(z.re), im: Self::of(z.im) }
    }
}

macro_rules! lane {
    ($type:ty, $vector:ident, $($op:ident($($term:ident),*) = $method:ident),*; $splat:ident, $neg:ident, $view:ident, $view_mut:ident) => {
        impl Lane for $type {
            type Vector<S: Simd> = S::$vector;

            $(#[inline(always)]
            fn $op<S: Simd>(simd: S, [$($term),*]: [S::$vector; [$(stringify!($term)),*].len()]) -> S::$vector {
                simd.$method($($term),*)
            })*
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }
            #[inline(always)]
            fn neg<S: Simd>(simd: S, value: S::$vector) -> S::$vector {
                simd.$neg(value)
            }
            #[inline(always)]
            fn vectors<S: Simd>(values: &[Self; LANES]) -> &[S::$vector] {
                S::$view(values).0
            }
            #[inline(always)]
            fn vectors_mut<S: Simd>(values: &mut [Self; LANES]) -> &mut [S::$vector] {
                S::$view_mut(values).0
            }
        }
    };
}

lane!(
    f64, f64s, add(a, b) = add_f64s, sub(a, b) = sub_f64s, mul(a, b) = mul_f64s, mul_add(a, b, c) = mul_add_e_f64s,
    mul_sub(a, b, c) = negate_mul_add_e_f64s; splat_f64s, neg_f64s, as_simd_f64s, as_mut_simd_f64s
);
lane!(
    f32, f32s, add(a, b) = add_f32s, sub(a, b) = sub_f32s, mul(a, b) = mul_f32s, mul_add(a, b, c) = mul_add_e_f32s,
    mul_sub(a, b, c) = negate_mul_add_e_f32s; splat_f32s, neg_f32s, as_simd_f32s, as_mut_simd_f32s
);
