//! How a map's values are found between its pixels, and in which frame.

use clap::ValueEnum;
use data::Frame;
use projections::Sampling;

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum SamplingName {
    /// The sum of the sky's harmonics: exact for a band-limited map
    Harmonic,
    /// Linear between four pixels
    Bilinear,
    /// The nearest pixel, for masks and labels
    Nearest,
    /// The mean over each new pixel, as healpy's ud_grade gives
    Mean,
    /// Each pixel shared among the new ones by area, which conserves counts
    Sum,
}

impl From<SamplingName> for Sampling {
    fn from(name: SamplingName) -> Self {
        match name {
            SamplingName::Harmonic => Self::Harmonic,
            SamplingName::Bilinear => Self::Bilinear,
            SamplingName::Nearest => Self::Nearest,
            SamplingName::Mean => Self::Mean,
            SamplingName::Sum => Self::Sum,
        }
    }
}

/// Parses a sampling that gives the value at a point.
pub fn point_sampling(text: &str) -> Result<Sampling, &'static str> {
    let at_a_point =
        |it: &Sampling| matches!(it, Sampling::Harmonic | Sampling::Bilinear | Sampling::Nearest);
    text.parse().ok().filter(at_a_point).ok_or("give harmonic, bilinear or nearest")
}

/// Parses the name of a frame.
pub fn frame(text: &str) -> Result<Frame, &'static str> {
    text.parse().map_err(|_| "give galactic, equatorial or ecliptic")
}

/// Parses the tolerance of values at directions.
pub fn point_tolerance(text: &str) -> Result<f64, String> {
    let tolerance = text.parse().map_err(|_| "give a number, such as 1e-7")?;
    let plan = points::Planner::new(0).threads(1).tolerance(tolerance).points(&[], &[]);
    plan.map(|_| tolerance).map_err(|error| error.to_string())
}
