//! What tables take and save, before they are made. Times are in the unit of [`Kernel::cost`].

use crate::panel::Kernel;

impl Kernel {
    /// About how many entries the tables of `anchor` have.
    pub fn expected_entries(&self, anchor: usize) -> f64 {
        let dense = 2.0 * self.cost(&self.panel(vec![anchor])) / self.row_cost();
        dense * 0.5
    }

    /// The memory of so many `entries`, with their indices.
    pub fn table_bytes(&self, entries: f64) -> u64 {
        (entries * if self.single { 4.2 } else { 8.2 }) as u64
    }

    /// The time of a panel that starts at `order`, through tables of so many `entries` for `anchor`.
    pub fn compressed_cost(&self, entries: f64, anchor: usize, order: usize) -> f64 {
        // A sweep of one row is as long as four of its multiply-adds.
        let sweeps = 4 * (order - anchor) / 2 * self.rows(anchor).0;
        entries / 2.0 * if self.single { 0.7 } else { 1.25 } + sweeps as f64
    }

    /// The time that making so many `entries` takes.
    pub fn factorising_cost(&self, entries: f64) -> f64 {
        30.0 * entries
    }
}
