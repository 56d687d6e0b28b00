//! From a spectrum and a seed to Gaussian skies.

pub(crate) mod correlated;
mod covariance;
mod lensing;
mod normal;
mod skies;

pub use skies::{Simulation, SimulationBuilder, draw};
