//! Approximate equality, by the traits of `approx`.

use crate::{Alm, Angle, Map, Real, is_missing};

/// One walk over two values, from which `approximate_equality!` makes all three of `approx`'s traits.
pub trait Compare<Number> {
    /// Whether the two describe the same thing, and `close` holds for each pair of their numbers.
    fn agrees(&self, other: &Self, close: &impl Fn(&Number, &Number) -> bool) -> bool;
}

/// Whether the lengths are equal and each pair is close.
pub fn numbers_agree<T>(ours: &[T], theirs: &[T], close: impl Fn(&T, &T) -> bool) -> bool {
    ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| close(a, b))
}

/// [`numbers_agree`], but a missing pixel equals any missing pixel, and no other whatever the tolerance.
pub fn pixels_agree<T: Real>(ours: &[T], theirs: &[T], close: impl Fn(&T, &T) -> bool) -> bool {
    numbers_agree(ours, theirs, |a, b| match (is_missing(*a), is_missing(*b)) {
        (false, false) => close(a, b),
        (a, b) => a && b,
    })
}

/// Implements `AbsDiffEq`, `RelativeEq` and `UlpsEq` through [`Compare`], for `Type<T>` or for a type of `f64`s.
#[doc(hidden)]
#[macro_export]
macro_rules! approximate_equality {
    ($(#[$doc:meta])* $name:ident<T>) => { $crate::approximate_equality!(@[T] $(#[$doc])* $name<T>, T); };
    ($(#[$doc:meta])* $name:ident) => { $crate::approximate_equality!(@[] $(#[$doc])* $name, f64); };
    (@[$($T:ident)?] $(#[$doc:meta])* $type:ty, $number:ty) => {
        $(#[$doc])*
        impl<$($T: $crate::Real + approx::AbsDiffEq<Epsilon = $T>)?> approx::AbsDiffEq for $type {
            type Epsilon = $number;

            fn default_epsilon() -> $number {
                <$number as approx::AbsDiffEq>::default_epsilon()
            }

            fn abs_diff_eq(&self, other: &Self, epsilon: $number) -> bool {
                let close = |a: &$number, b: &$number| approx::AbsDiffEq::abs_diff_eq(a, b, epsilon);
                $crate::internal::Compare::agrees(self, other, &close)
            }
        }

        impl<$($T: $crate::Real + approx::RelativeEq<Epsilon = $T>)?> approx::RelativeEq for $type {
            fn default_max_relative() -> $number {
                <$number as approx::RelativeEq>::default_max_relative()
            }

            fn relative_eq(&self, other: &Self, epsilon: $number, most: $number) -> bool {
                let close = |a: &$number, b: &$number| approx::RelativeEq::relative_eq(a, b, epsilon, most);
                $crate::internal::Compare::agrees(self, other, &close)
            }
        }

        impl<$($T: $crate::Real + approx::UlpsEq<Epsilon = $T>)?> approx::UlpsEq for $type {
            fn default_max_ulps() -> u32 {
                <$number as approx::UlpsEq>::default_max_ulps()
            }

            fn ulps_eq(&self, other: &Self, epsilon: $number, most: u32) -> bool {
                let close = |a: &$number, b: &$number| approx::UlpsEq::ulps_eq(a, b, epsilon, most);
                $crate::internal::Compare::agrees(self, other, &close)
            }
        }
    };
}

approximate_equality! {
    /// In radians. Angles a whole turn apart differ.
    Angle
}

impl Compare<f64> for Angle {
    fn agrees(&self, other: &Self, close: &impl Fn(&f64, &f64) -> bool) -> bool {
        close(&self.radians(), &other.radians())
    }
}

approximate_equality! {
    /// Pixel by pixel, on the same grid. Two missing pixels are equal.
    Map<T>
}

impl<T: Real> Compare<T> for Map<T> {
    fn agrees(&self, other: &Self, close: &impl Fn(&T, &T) -> bool) -> bool {
        self.grid() == other.grid() && pixels_agree(self.as_slice(), other.as_slice(), close)
    }
}

approximate_equality! {
    /// The real and imaginary parts, each on its own, with the same lmax and mmax.
    Alm<T>
}

impl<T: Real> Compare<T> for Alm<T> {
    fn agrees(&self, other: &Self, close: &impl Fn(&T, &T) -> bool) -> bool {
        (self.lmax(), self.mmax()) == (other.lmax(), other.mmax())
            && numbers_agree(self.as_slice(), other.as_slice(), |a, b| {
                close(&a.re, &b.re) && close(&a.im, &b.im)
            })
    }
}
