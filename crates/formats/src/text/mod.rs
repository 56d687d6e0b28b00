//! Text tables, as programs, people and spreadsheets write them.

mod cells;
mod decode;
mod heading;
mod legend;
mod number;
pub(crate) mod read;
mod units;
