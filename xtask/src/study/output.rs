//! The study's files, held until all are made, so that an interrupted run changes none.

use anyhow::{Context, Result};
use plot::Format;
use plot::internal::{Chart, Figure};
use std::{fs, path::Path};

/// Of every picture, in pixels.
pub const WIDTH: usize = 1200;

#[derive(Default)]
pub struct Output(Vec<(String, Vec<u8>)>);

impl Output {
    pub fn add(&mut self, name: &str, bytes: Vec<u8>) {
        eprintln!("Made {name}");
        self.0.push((name.into(), bytes));
    }

    pub fn csv(&mut self, name: &str, heads: &str, rows: impl IntoIterator<Item = String>) {
        let lines = std::iter::once(heads.to_owned()).chain(rows);
        self.add(name, lines.map(|line| line + "\n").collect::<String>().into_bytes());
    }

    /// Charts side by side.
    pub fn figure(&mut self, name: &str, title: &str, charts: Vec<Chart>, panel_height: f64) -> Result<()> {
        let figure =
            Figure { title: title.into(), columns: charts.len(), charts, panel_height, width: WIDTH };
        self.add(name, figure.render(Format::Png)?);
        Ok(())
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        fs::create_dir_all(folder)
            .and_then(|()| self.0.iter().try_for_each(|(name, bytes)| fs::write(folder.join(name), bytes)))
            .with_context(|| format!("cannot write to {}", folder.display()))
    }
}

/// A number to so many significant digits, with an exponent if it is very small.
pub fn rounded(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits - 1);
    match (scientific.parse::<f64>(), scientific.split_once('e').map(|(_, power)| power.parse::<isize>())) {
        (Ok(value), Some(Ok(power @ -5..))) => {
            format!("{value:.*}", (digits - 1).saturating_add_signed(-power))
        }
        _ => scientific,
    }
}
