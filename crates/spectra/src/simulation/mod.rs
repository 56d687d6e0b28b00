//! From a spectrum and a seed to Gaussian skies.

pub(crate) mod correlated;
mod covariance;
mod fields;
mod lensing;
mod noise;
mod normal;
mod skies;

pub use fields::FieldSimulation;
pub use noise::WhiteNoise;
pub use skies::{Simulation, SimulationBuilder, draw};
