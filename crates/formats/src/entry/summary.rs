//! What a file is, in words.

use super::read::{contents, open};
use crate::base::error::{Cause, Error};
use crate::base::quote::printable;
use crate::model::document::{Contents, Document};
use crate::model::options::ReadOptions;
use projections::Image;
use sht::Real;
use spectra::Pair;
use std::{fmt, path::Path};

/// What a file is and how it will be read. It prints as one `name: value` line for each entry.
#[derive(Debug, Clone, PartialEq)]
pub struct Summary {
    entries: Vec<(String, String)>,
    warnings: Vec<String>,
}

/// Reads a file through, and says what it is. Fails as [`read`](crate::read) does.
///
/// ```no_run
/// let summary = formats::inspect("sky.fits", &formats::ReadOptions::new())?;
/// println!("{summary}");
/// # Ok::<(), formats::Error>(())
/// ```
pub fn inspect(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Summary, Error> {
    // Single precision is nearly always enough to count pixels, in half the memory.
    let file = open(path.as_ref(), options, |source, format, reading| {
        let before = reading.found.clone();
        match contents::<f32>(source, format, reading) {
            Err(Cause::OutOfRange(_)) => {
                reading.found = before;
                source.seek(0)?;
                contents::<f64>(source, format, reading).map(Precision::Double)
            }
            single => single.map(Precision::Single),
        }
    })?;
    Ok(match file.contents() {
        Precision::Single(contents) => summarize(&file, contents),
        Precision::Double(contents) => summarize(&file, contents),
    })
}

enum Precision {
    Single(Contents<f32>),
    Double(Contents<f64>),
}

fn summarize<T: Real>(file: &Document<Precision>, contents: &Contents<T>) -> Summary {
    let (found, metadata) = (&file.findings, file.metadata());
    let mut summary = Summary { entries: Vec::new(), warnings: file.warnings().to_vec() };
    summary.add("file", file.path().display());
    summary.add("format", &found.format);
    summary.add("holds", contents.name());
    let mut unit = metadata.unit().map(str::to_owned);
    match contents {
        Contents::Maps(maps) => {
            let grid = maps[0].grid();
            summary.add("grid", grid);
            match grid.nside() {
                Some(_) => {
                    summary.add("largest exact lmax", format!("{} (by least squares)", grid.max_lmax()))
                }
                None => summary.add("largest exact lmax", grid.max_lmax()),
            }
            summary.add_pixels(metadata.fields(), maps.iter().map(|map| map.as_slice()), grid.pixels());
        }
        Contents::Images(images) => {
            let image = &images[0];
            summary
                .add("projection", format!("{} {} × {}", image.projection(), image.rows(), image.columns()));
            summary.add_pixels(metadata.fields(), images.iter().map(Image::as_slice), on_the_sky(image));
        }
        Contents::Alms(alms) => {
            summary.add("lmax", alms[0].lmax());
            summary.add("mmax", alms[0].mmax());
            summary.add("fields", metadata.fields().join(", "));
        }
        Contents::Spectrum(spectrum) => {
            summary.add_pairs(&spectrum.pairs(), metadata.quantity());
            summary.add("lmax", spectrum.lmax());
            if let Some(potential) = &found.potential {
                summary.add(
                    "lensing potential",
                    format!("deflects by {:.2} arcmin rms", potential.rms_deflection().arcmin()),
                );
            }
            summary.add("read as", &found.read_as);
            unit = metadata.squared_unit();
        }
        Contents::BandPowers(powers) => {
            summary.add_pairs(&powers.pairs(), metadata.quantity());
            summary.add("bands", powers.bands().len());
            summary.add("read as", &found.read_as);
            unit = metadata.squared_unit();
        }
        Contents::Array(array) => summary.add("shape", format!("{:?}", array.shape())),
    }
    summary.add("units", unit.as_deref().unwrap_or("not stated"));
    match (metadata.frame(), contents) {
        (Some(frame), _) => summary.add("frame", frame),
        (None, Contents::Maps(_) | Contents::Images(_) | Contents::Alms(_)) => {
            summary.add("frame", "not stated")
        }
        (None, _) => {}
    }
    let stated = [("polarisation convention", found.polarisation), ("creator", metadata.creator())];
    let stated = stated.into_iter().filter_map(|(name, value)| Some((name, value?)));
    for (name, value) in stated.chain(metadata.records()) {
        match summary.get(name).map(|earlier| earlier == value) {
            None => summary.add(name, value),
            Some(false) => summary.add(&format!("recorded {name}"), value),
            Some(true) => {}
        }
    }
    summary
}

/// How many pixel centres are on the sky. Each row's are a run about the middle.
fn on_the_sky<T: Real>(image: &Image<T>) -> usize {
    let left: Vec<usize> = (0..image.columns().div_ceil(2)).collect();
    let outside = |row| 2 * left.partition_point(|&column| image.direction(row, column).is_none());
    (0..image.rows()).map(|row| image.columns().saturating_sub(outside(row))).sum()
}

impl Summary {
    /// Each entry's name and value, in order. They are meant for people, and may change between releases.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.entries.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The value of the entry with this name.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.entries().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// As [`Document::warnings`](crate::Document::warnings). They are not among the entries.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn add(&mut self, name: &str, value: impl fmt::Display) {
        self.entries.push((name.into(), printable(&value.to_string())));
    }

    fn add_pairs(&mut self, pairs: &[Pair], quantity: Option<&str>) {
        let names = pairs.iter().map(Pair::to_string).collect::<Vec<_>>().join(" ");
        self.add("spectra", quantity.filter(|_| pairs == [Pair::TT]).unwrap_or(&names));
    }

    fn add_pixels<'a, T: Real>(
        &mut self,
        names: &[String],
        fields: impl Iterator<Item = &'a [T]>,
        pixels: usize,
    ) {
        let count = |field: &[T], test: fn(f64) -> bool| field.iter().filter(|it| test(it.to_f64())).count();
        let (missing, infinite): (Vec<usize>, Vec<usize>) = fields
            .map(|field| {
                (pixels - count(field, |v| !v.is_nan()).min(pixels), count(field, |v| v.is_infinite()))
            })
            .unzip();
        let share = |n: usize| format!("{n} of {pixels} ({:.1} %)", 100.0 * n as f64 / pixels.max(1) as f64);
        let each = names.iter().zip(&missing).map(|(name, &n)| format!("{name}: {}", share(n)));
        self.add("fields", names.join(", "));
        match missing.iter().all(|&n| n == missing[0]) {
            true => self.add("missing pixels", share(missing[0])),
            false => self.add("missing pixels", each.collect::<Vec<_>>().join("; ")),
        }
        if infinite.iter().any(|&n| n > 0) {
            self.add("infinite pixels", infinite.iter().sum::<usize>());
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.entries().map(|entry| entry.0.len().min(30) + 1).max().unwrap_or(0);
        let lines = self.entries().map(|(name, value)| format!("{:width$} {value}", format!("{name}:")));
        f.write_str(&lines.collect::<Vec<_>>().join("\n"))
    }
}
