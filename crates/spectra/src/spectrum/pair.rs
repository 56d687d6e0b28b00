//! Which two fields a spectrum belongs to.

use crate::Error;
use std::{fmt, str::FromStr};

/// Two of the fields T, E and B. Between two skies, the first letter is the first sky's.
///
/// Pairs sort in healpy's order: TT, EE, BB, TE, EB, TB, then ET, BE, BT.
///
/// ```
/// use spectra::Pair;
/// assert_eq!("te".parse::<Pair>()?, Pair::TE);
/// assert_eq!(Pair::TE.fields(), (0, 1));
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Pair {
    TT,
    EE,
    BB,
    TE,
    EB,
    TB,
    ET,
    BE,
    BT,
}

impl Pair {
    /// Every pair, in order. The first six are those of one sky.
    pub const ALL: &[Self] =
        &[Self::TT, Self::EE, Self::BB, Self::TE, Self::EB, Self::TB, Self::ET, Self::BE, Self::BT];

    /// The two fields, with T = 0, E = 1 and B = 2.
    pub fn fields(self) -> (usize, usize) {
        [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2), (1, 0), (2, 1), (2, 0)][self as usize]
    }
}

impl fmt::Display for Pair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}"))
    }
}

/// In any letter case.
impl FromStr for Pair {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|pair| pair.to_string().eq_ignore_ascii_case(text)).ok_or_else(|| {
            Error::Invalid(format!("{text:?} is not one of TT, EE, BB, TE, EB, TB, ET, BE and BT"))
        })
    }
}
