//! Many skies and their spectra: made in memory or into a folder, and summed up.

mod batch;
mod described;
mod fields;
mod job;
mod keeping;
mod merge;
mod tally;

pub use batch::Batch;
pub use described::INPUT_FILE;
pub use fields::{FieldEnsemble, ensemble_of_fields};
pub use job::{Ensemble, ensemble};
pub use merge::{Merge, Merging, merge};
pub use tally::Summary;
