//! The ways to find a new pixel's value.

use crate::Error;
use std::str::FromStr;

/// How a value is found between the source's pixels.
///
/// ```
/// use projections::Sampling;
/// assert_eq!("mean".parse(), Ok(Sampling::Mean));
/// assert_eq!(Sampling::default().name(), "harmonic");
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Sampling {
    /// The pixel that holds the direction. It suits masks and labels.
    Nearest,
    /// Linear along the two rings on either side, then between them. It smooths the smallest scales.
    Bilinear,
    /// The sum of the sky's harmonics: exact for a band-limited map. An image determines no harmonics
    /// exactly, so it is first interpolated on an ECP, with polynomials through 8 × 8 pixels.
    #[default]
    Harmonic,
    /// The mean over the new pixel, by area: healpy's `ud_grade`, between any two grids, but not for images.
    ///
    /// Missing pixels are left out, and a new pixel is missing only if all of it is. As in healpy, each field goes on
    /// its own: Q and U are not turned to a common basis, so they are wrong within a few pixels of a pole.
    Mean,
    /// Each pixel's value is shared among the new ones by area, which conserves counts. Otherwise as
    /// [`Sampling::Mean`].
    Sum,
}

impl Sampling {
    /// `"harmonic"`, `"bilinear"`, `"nearest"`, `"mean"` or `"sum"`, which [`str::parse`] reads.
    pub fn name(self) -> &'static str {
        match self {
            Self::Harmonic => "harmonic",
            Self::Bilinear => "bilinear",
            Self::Nearest => "nearest",
            Self::Mean => "mean",
            Self::Sum => "sum",
        }
    }
}

impl FromStr for Sampling {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let all = [Self::Harmonic, Self::Bilinear, Self::Nearest, Self::Mean, Self::Sum];
        all.into_iter().find(|it| it.name() == name).ok_or_else(|| {
            Error::Invalid(format!(
                "the sampling is {name:?}, but must be harmonic, bilinear, nearest, mean or sum"
            ))
        })
    }
}
