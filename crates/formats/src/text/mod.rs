//! Text tables, as programs, people and spreadsheets write them.

pub(crate) mod catalogue;
mod cells;
mod decode;
mod heading;
mod legend;
mod number;
pub(crate) mod read;
mod units;
