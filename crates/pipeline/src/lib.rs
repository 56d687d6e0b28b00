//! Each of fullsky's jobs, once: with its defaults, checks, conversions, notes and memory estimate.
//!
//! The command, the Python package and the `fullsky` crate all run these, which is why they agree. Depend on
//! `fullsky`, which re-exports this crate with the types that it needs.
//!
//! A job is a function that takes the input, then methods that set options, then `run`. Options that several jobs
//! share come from the traits [`Job`], [`WithBeam`], [`WithAnalysis`], [`WithDraw`] and [`WithEstimation`]. A setter
//! takes a value or an `Option` of it. An option that would change nothing is refused, with [`Error::Unused`].
//!
//! ```
//! use pipeline::{WithDraw, WithEstimation, degrees, simulate, spectrum};
//! let sky = simulate("lcdm", &sht::Grid::ecp(64)?).seed(1).run()?;
//! let bands = spectrum(&sky).latitude_cut(degrees(20.0)).bin(10).run()?;
//! assert_eq!((bands.l().len(), bands.labels().unit()), (6, Some("uK")));
//! bands.notes().iter().for_each(|note| println!("{note}"));
//! # Ok::<(), pipeline::Error>(())
//! ```

#[macro_use]
mod setters;

mod context;
mod error;
mod file;
mod history;
mod input;
mod jobs;
mod memory;
mod mistakes;
mod options;
mod output;
mod range;
mod shortcuts;

pub use context::{Context, Job, WithArithmetic};
pub use error::Error;
pub use file::File;
pub use input::{Input, Model};
pub use jobs::analyze::{Analyze, analyze};
pub use jobs::draw_fields::{DrawFields, draw_fields};
pub use jobs::ensemble::{
    Batch, Ensemble, FieldEnsemble, Merge, Merging, Summary, ensemble, ensemble_of_fields, merge,
};
pub use jobs::evaluate::{At, Evaluate, Evaluated, evaluate};
pub use jobs::galaxy::{Galaxy, galaxy};
pub use jobs::ilc::{Cleaned, Ilc, IlcWeights, ilc};
pub use jobs::lens::{Lens, lens};
pub use jobs::plot::{Plot, plot};
pub use jobs::project::{Project, Target, project};
pub use jobs::remove::{RemoveDipole, remove_dipole};
pub use jobs::rotate::{Rotate, rotate};
pub use jobs::roundtrip::{Deviation, RoundTrip, Trip, roundtrip};
pub use jobs::simulate::{Draw, Simulate, draw, simulate};
pub use jobs::smooth::{Smooth, smooth};
pub use jobs::spectrum::{Estimate, Estimator, EstimatorBuilder, estimator, spectrum};
pub use jobs::synthesize::{Synthesize, synthesize};
pub use options::analysis::{WithAnalysis, parse_rule};
pub use options::beam::WithBeam;
pub use options::compression::WithCompression;
pub use options::draw::WithDraw;
pub use options::estimation::WithEstimation;
pub use options::noise::Noise;
pub use options::second::WithSecondSky;
pub use options::size::GridSize;
pub use options::turn::frame_rotation;
pub use shortcuts::{FromFile, ToFile, arcmin, degrees};

/// For the command and the Python package, which pin this crate exactly. Free to change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::jobs::ensemble::INPUT_FILE;
    pub use crate::jobs::spectrum::Observing;
    pub use crate::mistakes::scaled_marks;
    pub use crate::options::mask::weights_of;
    pub use crate::output::{NewFolder, Picture, blame, check_output};
}
