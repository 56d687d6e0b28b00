//! Tables that make a job's transforms quicker.

use crate::context::Run;
use crate::error::{About, Result};
use data::Topic;
use sht::{Budget, Compression, Transform};

#[derive(Debug, Clone, Default)]
pub struct Compressing {
    pub(crate) budget: Option<Budget>,
}

/// The option of the jobs that can [compress](sht::TransformBuilder::compress) their transforms.
///
/// ```
/// use pipeline::{WithCompression, WithDraw, roundtrip};
/// let trip = roundtrip("lcdm", &sht::Grid::ecp(32)?).seed(1).compress(sht::Budget::Auto).run::<f64>()?;
/// assert!(trip.sky.notes()[0].to_string().contains("too small to gain"));
/// # Ok::<(), pipeline::Error>(())
/// ```
pub trait WithCompression: Sized {
    #[doc(hidden)]
    fn compressing(&mut self) -> &mut Compressing;

    /// The memory for tables that make large transforms quicker. [`Budget::Auto`] is half of what the job leaves free. The
    /// default is no tables. A note says what they hold and took, and the job fails if they do not fit in memory.
    fn compress(mut self, budget: impl Into<Option<Budget>>) -> Self {
        self.compressing().budget = budget.into();
        self
    }
}

impl Compressing {
    /// Gives `transform` any tables that were asked for, in a job that is still to take `reserved` bytes.
    pub(crate) fn apply(
        &self,
        transform: &mut Transform,
        reserved: u64,
        run: &mut Run,
    ) -> Result<Option<Compression>> {
        let Some(budget) = self.budget else { return Ok(None) };
        runtime::internal::stage("compressing")?;
        let held = sht::internal::compress(transform, budget, reserved).about("the compressed tables")?;
        run.note(Topic::Other, held.to_string());
        Ok(Some(held))
    }
}
