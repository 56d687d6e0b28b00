//! The jobs, one to a file. Each checks its options, sizes its work from the headers, reads, asks for its memory,
//! and only then computes.

pub mod analyze;
pub mod draw_fields;
pub mod ensemble;
pub mod evaluate;
pub mod galaxy;
pub mod ilc;
pub mod lens;
pub mod plot;
pub mod project;
pub mod remove;
pub mod rotate;
pub mod roundtrip;
pub mod simulate;
pub mod smooth;
pub mod spectrum;
pub mod synthesize;
