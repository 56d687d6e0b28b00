//! What a caller asks of compression, and what it is told.

use crate::Error;
use runtime::internal::{available, byte_size, parse_size};
use std::fmt;
use std::time::Duration;

/// The default budget where the system does not say what is free.
const BLIND_BUDGET: u64 = 2 << 30;

/// The most memory that a plan's [compressed](crate::TransformBuilder::compress) tables may take.
///
/// It is parsed from `auto`, or from a size in binary units such as `2GiB`, `2G` or `500M`. Anything else is
/// [`Error::Invalid`].
///
/// ```
/// use sht::Budget;
/// assert_eq!("1.5GiB".parse(), Ok(Budget::Bytes(3 << 29)));
/// assert!("plenty".parse::<Budget>().is_err());
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Budget {
    /// Half of the memory that is free beside the scratch of planning, or 2 GiB where the system does not say.
    #[default]
    Auto,
    /// So many bytes. The same number gives the same tables, whatever the threads and the free memory are.
    Bytes(u64),
}

impl Budget {
    /// In bytes. [`Budget::Auto`] is half of what will be free once the caller has taken `reserved` bytes for its own arrays.
    /// Fails if `FULLSKY_MEMORY` is not a size.
    ///
    /// ```
    /// use sht::Budget;
    /// assert_eq!(Budget::Bytes(1 << 30).resolve(1 << 20)?, 1 << 30);
    /// let repeatable = Budget::Bytes(Budget::Auto.resolve(0)?);
    /// # Ok::<(), sht::Error>(())
    /// ```
    pub fn resolve(self, reserved: u64) -> Result<u64, Error> {
        Ok(match self {
            Self::Bytes(bytes) => bytes,
            Self::Auto => available()
                .map_err(Error::runtime)?
                .map_or(BLIND_BUDGET, |free| free.saturating_sub(reserved) / 2),
        })
    }
}

impl std::str::FromStr for Budget {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let budget = match text {
            "auto" => Some(Self::Auto),
            "0" => Some(Self::Bytes(0)),
            size => parse_size(size).map(Self::Bytes),
        };
        budget.ok_or_else(|| {
            Error::Invalid(format!(
                "the budget for compression is {text:?}, but must be a size such as 2GiB, or auto"
            ))
        })
    }
}

/// What a plan's compressed tables hold and took, from [`Transform::compression`](crate::Transform::compression). It is
/// displayed as one line.
///
/// ```
/// use sht::{Budget, Grid, Transform};
/// let plan = Transform::builder(&Grid::ecp(1024)?, 1023).mmax(200).compress(Budget::Bytes(4 << 20)).build()?;
/// let held = plan.compression().unwrap();
/// assert!(held.bytes <= held.budget && 0 < held.compressed && held.compressed < held.panels);
/// println!("{held}");
/// # Ok::<(), sht::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compression {
    /// The budget in bytes. As [`Budget::Bytes`], it makes the same plan again.
    pub budget: u64,
    /// The memory that the tables take.
    pub bytes: u64,
    /// The panels of a scalar transform, each of which is 16 orders.
    pub panels: usize,
    /// How many of those are compressed. The others would not gain, or do not fit in the budget.
    pub compressed: usize,
    /// How long the tables took to make.
    pub time: Duration,
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { panels, compressed, .. } = self;
        let [bytes, budget] = [self.bytes, self.budget].map(|bytes| byte_size(bytes as f64));
        let seconds = self.time.as_secs_f64();
        if *compressed == 0 {
            return write!(
                f,
                "no panel is compressed: the transform is too small to gain, or no table fits in {budget}"
            );
        }
        write!(
            f,
            "compressed {compressed} of {panels} panels in {seconds:.2} s, into {bytes} of a budget of {budget}"
        )
    }
}

/// What compression with an ample budget would cost, from
/// [`Transform::compression_forecast`](crate::Transform::compression_forecast). The figures are rough.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Forecast {
    /// The memory of the tables.
    pub bytes: u64,
    /// After so many transforms, each of one field in one direction, they have saved the time that they took to make.
    pub pays_after: u64,
}
