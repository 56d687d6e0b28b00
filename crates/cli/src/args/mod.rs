//! The groups of arguments that several commands share. Each sets the options of a job.

mod analysis;
mod arithmetic;
mod beam;
mod chart;
mod compression;
mod estimation;
mod grid;
mod map_output;
mod reading;
mod sampling;
mod second;
mod sky;

pub use analysis::AnalysisArgs;
pub use arithmetic::ArithmeticArgs;
pub use beam::BeamArgs;
pub use chart::ChartArgs;
pub use compression::CompressionArgs;
pub use estimation::EstimationArgs;
pub use grid::GridArgs;
pub use map_output::MapOutput;
pub use reading::{ClArgs, FieldArgs, ReadArgs};
pub use sampling::{SamplingName, frame, point_sampling, point_tolerance};
pub use second::SecondArgs;
pub use sky::{SkyArgs, noise};

use sht::Angle;

/// Parses a count that cannot be 0.
pub fn positive(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&count| count > 0).ok_or("give a whole number from 1")
}

/// Parses an angle of 0 or more.
pub fn angle(text: &str) -> Result<Angle, String> {
    let angle: Angle = text.parse().map_err(|error: sht::Error| error.to_string())?;
    if angle.radians() < 0.0 { Err("the angle cannot be negative".into()) } else { Ok(angle) }
}

fn positive_angle(text: &str) -> Result<Angle, String> {
    Some(angle(text)?).filter(|angle| angle.radians() > 0.0).ok_or_else(|| "the angle cannot be 0".into())
}
