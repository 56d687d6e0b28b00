//! An angle that knows its unit.

use crate::Error;
use std::{fmt, str::FromStr};

/// An angle. Text must name its unit, since a bare number is ambiguous.
///
/// ```
/// use sht::Angle;
/// assert_eq!("30'".parse::<Angle>()?, Angle::from_degrees(0.5));
/// assert!("30".parse::<Angle>().is_err());
/// # Ok::<(), sht::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Default)]
pub struct Angle(f64);

impl Angle {
    /// From radians.
    pub const fn from_radians(radians: f64) -> Self {
        Self(radians)
    }

    /// From degrees.
    pub const fn from_degrees(degrees: f64) -> Self {
        Self(degrees.to_radians())
    }

    /// From minutes of arc.
    pub const fn from_arcmin(arcmin: f64) -> Self {
        Self::from_degrees(arcmin / 60.0)
    }

    /// In radians.
    pub const fn radians(self) -> f64 {
        self.0
    }

    /// In degrees.
    pub const fn degrees(self) -> f64 {
        self.0.to_degrees()
    }

    /// In minutes of arc.
    pub const fn arcmin(self) -> f64 {
        self.degrees() * 60.0
    }
}

impl FromStr for Angle {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        type Unit = (&'static [&'static str], fn(f64) -> Angle);
        let units: [Unit; 4] = [
            (&["arcsec", "''", "\"", "″"], |x| Angle::from_arcmin(x / 60.0)),
            (&["arcmin", "'", "′"], Angle::from_arcmin),
            (&["deg", "degree", "degrees", "°"], Angle::from_degrees),
            (&["rad"], Angle::from_radians),
        ];
        let lower = text.trim().to_lowercase();
        let read = |(names, make): &Unit| {
            let number: f64 = names.iter().find_map(|name| lower.strip_suffix(name))?.trim().parse().ok()?;
            number.is_finite().then(|| make(number))
        };
        units.iter().find_map(read).ok_or_else(|| {
            Error::Invalid(format!(
                "{text:?} is not an angle: give a number and a unit, as in 5arcmin, 5', 0.5deg, 30arcsec or 0.01rad"
            ))
        })
    }
}

/// To six decimals, in a form that [`FromStr`] reads.
impl fmt::Display for Angle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, unit) =
            if self.degrees().abs() >= 1.0 { (self.degrees(), "deg") } else { (self.arcmin(), "arcmin") };
        write!(f, "{}{unit}", (value * 1e6).round() / 1e6)
    }
}
