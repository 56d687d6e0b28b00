//! A spectrum or band powers, laid out for writing.

use super::marks;
use super::names::{Role, roles};
use crate::base::error::{Cause, refuse};
use crate::model::labels::Labels;
use crate::model::metadata::Metadata;
use spectra::{Band, BandPowers, Pair, Spectrum, Weight};
use std::f64::consts::TAU;
use std::fmt::Write as _;
use std::io::{self, Write};

/// The table of a [`Spectrum`] or of [`BandPowers`]: l, a column for each pair, then any `sigma_` columns.
///
/// ```
/// use formats::{Metadata, Table};
/// use spectra::{Pair, Spectrum};
/// let spectrum = Spectrum::new([(Pair::TT, vec![0.0, 0.0, 1.5])])?;
/// let mut text = Vec::new();
/// Table::from(&spectrum).write_text(&mut text, &Metadata::new())?;
/// let text = String::from_utf8(text)?;
/// assert!(text.contains("# l TT\n") && text.ends_with("\n2 1.5000000000000000e+00\n"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Table {
    bands: Option<Vec<Band>>,
    cl: Vec<(Pair, Vec<f64>)>,
    sigma: Vec<(Pair, Vec<f64>)>,
    weight: Weight,
    records: Vec<(&'static str, String)>,
    dl: bool,
}

impl From<&Spectrum> for Table {
    fn from(spectrum: &Spectrum) -> Self {
        let cl = spectrum.iter().map(|(pair, cl)| (pair, cl.to_vec())).collect();
        Self { bands: None, cl, sigma: Vec::new(), weight: Weight::Cl, records: Vec::new(), dl: false }
    }
}

/// With a `sigma_` column for each pair that has errors. The header lists those that are known to be too small.
impl From<&BandPowers> for Table {
    fn from(powers: &BandPowers) -> Self {
        let cl = powers.iter().map(|(pair, cl)| (pair, cl.to_vec())).collect();
        let sigma = powers.iter().filter_map(|(pair, _)| Some((pair, powers.cl_errors(pair)?.to_vec())));
        let (weight, records) = (powers.weight(), marks::records(powers));
        Self { bands: Some(powers.bands().to_vec()), cl, sigma: sigma.collect(), weight, records, dl: false }
    }
}

impl Table {
    /// A spectrum with the error of each C_l. `None` unless the two have the same lmax.
    pub fn with_sigma(spectrum: &Spectrum, sigma: &Spectrum) -> Option<Self> {
        let errors = spectrum.iter().filter_map(|(pair, _)| Some((pair, sigma.cl(pair)?.to_vec())));
        (spectrum.lmax() == sigma.lmax()).then(|| Self { sigma: errors.collect(), ..spectrum.into() })
    }

    /// Whether to write D_l = l(l+1)C_l/2π rather than raw C_l. A band's l is its mean.
    pub fn dl(self, dl: bool) -> Self {
        Self { dl, ..self }
    }

    /// Writes `#` header lines, the last of them the column names, then the rows with all their digits.
    /// Fails if `to` does, or if a D_l overflows.
    pub fn write_text(&self, mut to: impl Write, metadata: &Metadata) -> io::Result<()> {
        self.check_range().map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, cause))?;
        to.write_all(self.to_text(metadata).as_bytes())
    }

    pub(crate) fn to_text(&self, metadata: &Metadata) -> String {
        let (mut text, columns) = (self.header(metadata), self.columns());
        for (row, l) in self.l().iter().enumerate() {
            let _ = write!(text, "{l}");
            for values in &columns {
                let number = format!("{:.16e}", values[row]);
                let (digits, exponent) = number.split_once('e').unwrap_or((&number, "0"));
                let _ = write!(text, " {digits}e{:+03}", exponent.parse::<i32>().unwrap_or(0));
            }
            text.push('\n');
        }
        text
    }

    /// `metadata` with the weight of the bands, and the errors that are too small.
    pub(crate) fn described(&self, metadata: &Metadata) -> Metadata {
        marks::stated(metadata, &self.records)
    }

    pub(crate) fn header(&self, metadata: &Metadata) -> String {
        let (metadata, flat_dl) = (&self.described(metadata), self.weight == Weight::Dl);
        let holds = match (self.dl, self.bands()) {
            (false, None) => "C_l, the raw power at each l",
            (true, None) => "D_l = l(l+1)C_l/2pi",
            (false, Some(_)) if flat_dl => "C_l, each band's mean D_l over l(l+1)/2pi; l is the band's mean",
            (true, Some(_)) if flat_dl => {
                "D_l = l(l+1)C_l/2pi, averaged flat in each band; l is the band's mean"
            }
            (false, Some(_)) => "C_l, the raw power averaged flat in each band; l is the band's mean",
            (true, Some(_)) => {
                "D_l = l(l+1)C_l/2pi, with C_l averaged flat in each band; l is the band's mean"
            }
        };
        let mut labels =
            Labels::new(holds).with("unit", metadata.squared_unit()).with("rows", Some(self.l().len()));
        if let Some(bands) = self.bands() {
            let ranges =
                || bands.iter().map(|band| format!("{}-{}", band.first(), band.last())).collect::<Vec<_>>();
            labels = match bands.iter().all(|band| band.width() == bands[0].width()) {
                true => labels.with("band width", Some(bands[0].width())),
                false => labels.with("band ranges", Some(ranges().join(" "))),
            };
        }
        let polarised = self.cl.iter().any(|column| column.0 != Pair::TT);
        let labels = labels.with("polcconv", polarised.then_some("COSMO")).with_metadata(metadata);
        format!("{}# l {}\n", labels.to_text(), self.names(metadata).collect::<Vec<_>>().join(" "))
    }

    pub(crate) fn is_dl(&self) -> bool {
        self.dl
    }

    pub(crate) fn bands(&self) -> Option<&[Band]> {
        self.bands.as_deref()
    }

    pub(crate) fn l(&self) -> Vec<f64> {
        match self.bands() {
            Some(bands) => bands.iter().map(|band| band.mean_l()).collect(),
            None => (0..self.cl[0].1.len()).map(|l| l as f64).collect(),
        }
    }

    /// Fails if a D_l overflows.
    pub(crate) fn check_range(&self) -> Result<(), Cause> {
        for (column, values) in self.cl.iter().chain(&self.sigma).zip(self.columns()) {
            if let Some(row) = values.iter().position(|value| !value.is_finite()) {
                refuse!(OutOfRange, "D_l of {} overflows f64 at l = {}", column.0, self.l()[row]);
            }
        }
        Ok(())
    }

    /// The names of the columns after l. A spectrum that is not the CMB's is as `Cl_gg`.
    pub(crate) fn names(&self, metadata: &Metadata) -> impl Iterator<Item = String> {
        let quantity = metadata.quantity().filter(|_| matches!(self.cl[..], [(Pair::TT, _)])).map(|name| {
            let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
            let plain: String = words.collect::<Vec<_>>().join("_").chars().take(40).collect();
            format!("{}_{plain}", if self.dl { "Dl" } else { "Cl" })
        });
        // It must not read back as one of the CMB's.
        let quantity = quantity.filter(|name| roles(std::slice::from_ref(name)) == [Role::Unknown]);
        let name = move |pair: Pair| quantity.clone().unwrap_or_else(|| pair.to_string());
        let columns = self
            .cl
            .iter()
            .map(|column| ("", column.0))
            .chain(self.sigma.iter().map(|column| ("sigma_", column.0)));
        columns.map(move |(prefix, pair)| format!("{prefix}{}", name(pair)))
    }

    /// The columns after l, as they are written.
    pub(crate) fn columns(&self) -> Vec<Vec<f64>> {
        let l = self.l();
        let scaled = |(value, l): (&f64, &f64)| if self.dl { value * (l * (l + 1.0) / TAU) } else { *value };
        self.cl
            .iter()
            .chain(&self.sigma)
            .map(|column| column.1.iter().zip(&l).map(scaled).collect())
            .collect()
    }
}
