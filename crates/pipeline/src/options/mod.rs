//! The groups of options that several jobs share. Each turns itself into the numerical crates' types.

pub mod analysis;
pub mod beam;
pub mod compression;
pub mod draw;
pub mod estimation;
pub mod lensing;
pub mod mask;
pub mod noise;
pub mod noise_map;
pub mod second;
pub mod size;
pub mod turn;
