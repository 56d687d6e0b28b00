//! One process's share of the realizations.

use crate::Error;
use std::{fmt, str::FromStr};

/// Shard I of N takes the realizations k with k mod N = I. Shards count from 0.
///
/// ```
/// let shard: ensemble::Shard = "1/3".parse()?;
/// assert_eq!(shard.realizations(9).collect::<Vec<_>>(), [1, 4, 7]);
/// # Ok::<(), ensemble::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shard {
    index: u32,
    shards: u32,
}

impl Shard {
    /// Every realization.
    pub const WHOLE: Self = Self { index: 0, shards: 1 };

    /// Fails unless `index` is below `shards`.
    pub fn new(index: u32, shards: u32) -> Result<Self, Error> {
        if index >= shards {
            return Err(Error::Invalid(format!(
                "there is no shard {index}/{shards}: in I/N, I runs from 0 to N − 1"
            )));
        }
        Ok(Self { index, shards })
    }

    /// I.
    pub fn index(self) -> u32 {
        self.index
    }

    /// N.
    pub fn shards(self) -> u32 {
        self.shards
    }

    /// Whether a realization is this shard's.
    pub fn contains(self, realization: u64) -> bool {
        realization % u64::from(self.shards) == u64::from(self.index)
    }

    /// Whether any realization belongs to both.
    pub(crate) fn meets(self, other: Self) -> bool {
        let (mut divisor, mut rest) = (self.shards, other.shards);
        while rest > 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        self.index % divisor == other.index % divisor
    }

    /// What the names of its files of records start with.
    pub(crate) fn file_prefix(self) -> String {
        if self == Self::WHOLE {
            "records-".into()
        } else {
            format!("records-{}of{}-", self.index, self.shards)
        }
    }

    /// The shard whose records a file holds, by its name. Without one it may hold any.
    pub(crate) fn of_file(name: &str) -> Self {
        let stated = name.strip_prefix("records-").and_then(|rest| rest.split_once('-')?.0.split_once("of"));
        let shard =
            stated.and_then(|(index, shards)| Self::new(index.parse().ok()?, shards.parse().ok()?).ok());
        shard.unwrap_or(Self::WHOLE)
    }

    /// Its realizations below `count`, rising.
    pub fn realizations(self, count: u64) -> impl Iterator<Item = u64> + Clone + Send {
        (u64::from(self.index)..count).step_by(self.shards as usize)
    }

    /// How many of the first `count` realizations are its own.
    pub fn share(self, count: u64) -> u64 {
        count.saturating_sub(self.index.into()).div_ceil(self.shards.into())
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.shards)
    }
}

/// From `I/N`.
impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let numbers =
            text.split_once('/').and_then(|(i, n)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?)));
        let (index, shards) =
            numbers.ok_or_else(|| Error::Invalid(format!("{text:?} is not a shard: give I/N, as in 0/4")))?;
        Self::new(index, shards)
    }
}
