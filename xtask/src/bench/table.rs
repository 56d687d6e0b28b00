//! Markdown tables that print as they grow.

use std::fmt;

pub struct Table {
    text: String,
}

impl Table {
    pub fn new(columns: &[&str]) -> Self {
        let mut table = Self { text: String::new() };
        println!();
        table.row(columns.iter());
        table.row(columns.iter().map(|_| "---"));
        table
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = impl fmt::Display>) {
        let line = cells.into_iter().fold("|".to_owned(), |line, cell| format!("{line} {cell} |"));
        println!("{line}");
        self.text += &(line + "\n");
    }

    /// Both tables as one block of a page.
    pub fn above(self, other: &Self) -> Self {
        Self { text: format!("{self}\n{other}") }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// Seconds as milliseconds, to three digits or more.
pub fn milliseconds(seconds: f64) -> String {
    let value = seconds * 1e3;
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 3.0) as usize)
}

pub fn ratio(value: f64) -> String {
    format!("{value:.2}×")
}
