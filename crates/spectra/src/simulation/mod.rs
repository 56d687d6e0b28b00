//! From a spectrum and a seed to Gaussian skies.

mod covariance;
mod lensing;
mod normal;
mod skies;

pub use skies::{Simulation, SimulationBuilder, draw};
