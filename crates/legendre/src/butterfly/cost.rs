//! What tables take and save. The factors are fitted to measurements from 1024 to 8192 rings, and times are in the unit of
//! [`Kernel::cost`].

use crate::panel::Kernel;

impl Kernel {
    /// About how many entries the tables of `anchor` have: n log n, for a matrix with the area of n × n.
    pub fn expected_entries(&self, anchor: usize) -> f64 {
        let side = (self.cost(&self.panel(vec![anchor])) / self.row_cost()).sqrt();
        side * (side / 70.0).ln_1p() * if self.single { 280.0 } else { 350.0 }
    }

    /// The memory of so many `entries`, with their indices.
    pub fn table_bytes(&self, entries: f64) -> u64 {
        (entries * if self.single { 4.4 } else { 8.2 }) as u64
    }

    /// The time of a panel that starts at `order`, through tables of so many `entries` for `anchor`.
    pub fn compressed_cost(&self, entries: f64, anchor: usize, order: usize) -> f64 {
        // A sweep of one row is as long as five of its multiply-adds.
        let sweeps = 5 * (order - anchor) / 2 * self.rows(anchor).0;
        entries / 2.0 * if self.single { 0.9 } else { 1.45 } + sweeps as f64
    }

    /// The time that making so many `entries` takes.
    pub fn factorising_cost(entries: f64) -> f64 {
        45.0 * entries
    }
}
