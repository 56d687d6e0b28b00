//! Skies and spectra that know what they are: the types that files, pictures, ensembles and jobs exchange.
//!
//! A [`Sky`] is named fields, each with its spin, as maps, images or coefficients. A [`Power`] is spectra at every
//! l or in bands, with their errors and windows. Both carry [`Labels`] (the unit, the frame, and how they were
//! made) and the [`Note`]s of the job that made them. Nothing here computes.
//!
//! ```
//! use data::{Frame, Sky};
//! let map: sht::Map = sht::Map::zeros(&sht::Grid::healpix(4)?)?;
//! let sky = Sky::new(vec![map; 3])?.with_unit("mK").with_frame(Frame::Galactic);
//! assert_eq!(sky.component_names(), ["I", "Q", "U"]);
//! assert_eq!((sky.fields()[1].spin(), sky.labels().microkelvin()), (2, Some(1000.0)));
//! # Ok::<(), data::Error>(())
//! ```

mod closeness;
mod error;
mod estimate;
mod field;
mod frame;
mod labels;
mod message;
mod note;
mod power;
#[cfg(feature = "serde")]
mod serial;
mod sky;
mod unit;

pub use error::Error;
pub use field::Field;
pub use frame::Frame;
pub use labels::Labels;
pub use message::{Message, Spelling};
pub use note::{Note, Topic};
pub use power::Power;
pub use sky::{Sky, Values};

/// Either of the two things that a file or a job may hold.
#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant)]
pub enum Data<T: sht::Real = f64> {
    /// Maps, images or coefficients.
    Sky(Sky<T>),
    /// Spectra.
    Power(Power),
}

/// Shared with the other fullsky crates, which pin this one exactly. Free to change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::message::{Part, job, option, setting};
    pub use crate::power::{LENSED, POWER_UNIT, QUANTITY, SYSTEM};
    pub use crate::unit::{gigahertz, microkelvin, square_root};
}
