//! Monte Carlo ensembles of CMB skies: shards, checkpoints and statistics.
//!
//! A [`Configuration`] says what each sky is and how it is observed. A [`Plan`] turns realizations of it into
//! [`Record`]s, a [`Folder`] keeps those through crashes and restarts, and [`Statistics`] sum them up. How
//! processes are started is the caller's business: each takes a [`Shard`], and all share the folder without locks.
//!
//! ```
//! use ensemble::{Configuration, Folder, Merge, Plan, Shard};
//! # let path = tempfile::tempdir()?;
//!
//! let configuration = Configuration::builder(&sht::Grid::ecp(16)?, &spectra::Spectrum::lcdm(), 1).build()?;
//! let folder = Folder::create(&path, &configuration, 100)?;
//! let plan = Plan::new(folder.configuration(), 0)?;
//!
//! // Each of these could be another process, on another machine.
//! for shard in [Shard::new(0, 2)?, Shard::new(1, 2)?] {
//!     let mut writer = folder.writer();
//!     plan.run(folder.inventory(shard)?.pending(100), |_, _maps| Ok(None), |record| writer.append(&record))?;
//!     writer.finish()?;
//! }
//!
//! let statistics = Merge::new(&folder)?.statistics()?;
//! assert_eq!(statistics.count(), 100);
//! assert!((statistics.mean()[[0, 10]] / 47.0 - 1.0).abs() < 0.1); // TT at l = 10, in µK²
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Realization k is the sky of [`spectra::Simulation`], and its spectrum that of [`spectra::Estimator`].
//! Statistics are summed in order of k, so no thread count, sharding or interruption changes a bit of them.

mod builder;
mod cmb;
mod configuration;
mod difference;
mod encoding;
mod error;
mod fields;
mod folder;
mod frame;
mod inventory;
mod labelled;
mod mean;
mod merge;
mod notes;
mod parts;
mod plan;
mod record;
mod scan;
mod shard;
mod sky;
mod statistics;
mod stored;
mod transforms;
mod writer;

pub use builder::ConfigurationBuilder;
pub use configuration::Configuration;
pub use error::Error;
pub use fields::FieldsBuilder;
pub use folder::Folder;
pub use inventory::Inventory;
pub use merge::Merge;
pub use plan::Plan;
pub use record::Record;
pub use scan::Damage;
pub use shard::Shard;
pub use statistics::Statistics;
pub use writer::Writer;

/// The most realizations that a [`Folder`] may be asked to hold.
pub const MAX_COUNT: u64 = 1_000_000_000;
