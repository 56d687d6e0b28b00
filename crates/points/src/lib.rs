//! Spherical harmonics at any directions, and what rests on that: rotation and gravitational lensing.
//!
//! A [`Planner`] makes the three plans. Each is immutable, can be shared, and gives the same bits on any number of
//! threads.
//!
//! | to do this | use |
//! |---|---|
//! | find a field's values at a list of directions, or the adjoint of that | [`Points`] |
//! | turn coefficients by a [`Rotation`] | [`Rotator`] |
//! | make the lensed maps of a sky and a potential | [`Lens`] |
//!
//! ```
//! use points::Planner;
//! use sht::{Alm, Complex};
//!
//! let mut dipole: Alm = Alm::zeros(1, 1)?;
//! dipole.set(1, 0, Complex::from((4.0 * std::f64::consts::PI / 3.0).sqrt()))?; // cos θ
//! let points = Planner::new(1).points(&[0.0, 1.0], &[0.0, 2.0])?;
//! let values = points.evaluate(0, &[dipole])?.remove(0);
//! assert!((values[0] - 1.0).abs() < 1e-15 && (values[1] - 1f64.cos()).abs() < 1e-15);
//! # Ok::<(), points::Error>(())
//! ```
//!
//! Conventions are those of [`sht`]. A direction is the colatitude θ, from 0 to π, and the longitude φ, in radians.
//! On a pole, a field with spin has the basis of the meridian φ.

mod blocks;
mod fine;
mod kernel;
mod lens;
mod meridian;
mod planner;
mod points;
mod rotation;
mod rotator;
mod sorted;
mod stencil;
mod vectors;

pub use lens::Lens;
pub use planner::Planner;
pub use points::Points;
pub use rotation::Rotation;
pub use rotator::Rotator;
pub use sht::Error;
