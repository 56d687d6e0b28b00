//! Associated Legendre functions that neither underflow nor lose digits, at any l and m.
//!
//! The functions are orthonormal and carry the Condon–Shortley phase: Y_lm(θ, φ) = λ_l^m(θ) e^{imφ}.
//! Colatitudes θ are in radians.
//!
//! - [`three_term`] is the recurrence of Muciaccia, Natoli & Vittorio (1997), written plainly.
//! - [`difference_form`] gives the same values without the loss of digits near the poles.
//! - [`lambda`] is one value, by whichever form is better there.
//! - [`lower_order`] rewrites a series in order m as one in order m − 2.
//! - [`gauss_legendre`] gives quadrature nodes and weights.
//!
//! The crate also holds the SIMD kernels behind `fullsky-sht`, which is the way to call them.
//!
//! ```
//! let theta = 0.3_f64;
//! let values = legendre::three_term(1, 2, theta)?; // λ_1^1 and λ_2^1
//! let closed = -(15.0 / (8.0 * std::f64::consts::PI)).sqrt() * theta.sin() * theta.cos();
//! assert!((values[1] - closed).abs() < 1e-15);
//! # Ok::<(), legendre::Error>(())
//! ```

mod aligned;
mod butterfly;
mod columns;
mod correction;
mod float;
mod gauss;
mod kept;
mod panel;
mod product;
mod recurrence;
mod scaled;
mod simd;
mod spin;
mod stage;
mod sweep;
mod tile;

pub use gauss::gauss_legendre;
pub use recurrence::{Error, difference_form, lambda, three_term};
pub use simd::InstructionSet;
pub use sweep::lower_order;

/// The kernels, for `fullsky-sht`, which pins this crate exactly. Free to change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::aligned::Aligned;
    pub use crate::butterfly::{Butterfly, Factoriser};
    pub use crate::correction::Correction;
    pub use crate::panel::{Kernel, Panel};
    pub use crate::product::{GROUP, Row, SLOTS};
    pub use crate::simd::prefetch;
    pub use crate::spin::SpinSweep;
    pub use crate::stage::{Phases, Workspace, occupied};
    pub use crate::tile::Node;
}
