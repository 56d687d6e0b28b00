//! What the reader is told, where a file does not say.

use crate::base::error::{Cause, refuse};
use std::str::FromStr;

/// What a file holds, in the large.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Maps on a grid, or equal-area images.
    Map,
    /// Harmonic coefficients.
    Alm,
    /// A spectrum, or band powers.
    Spectrum,
    /// A plain array of numbers.
    Array,
}

/// What the columns of a spectrum hold. Parses from `cl` or `dl`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ClKind {
    /// Raw C_l.
    Cl,
    /// D_l = l(l+1)C_l/2π.
    Dl,
}

/// The unit of a spectrum's field. Parses from `uK`, `mK`, `K` or `dimensionless`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ClUnit {
    /// µK².
    Microkelvin,
    /// mK², to be converted to µK².
    Millikelvin,
    /// K², to be converted to µK².
    Kelvin,
    /// (ΔT/T)², to be converted to µK² with T = 2.7255 K.
    Dimensionless,
}

/// The order of HEALPix pixels. Parses from `ring` or `nested`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ordering {
    /// Ring after ring, from the north.
    Ring,
    /// Face after face, each as a quadtree.
    Nested,
}

/// Where the rows of a bare `.npy` map lie, north first. Parses from `centred`, `poles` or `dh`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NpyGrid {
    /// θ_j = (j + ½)π/N.
    Centred,
    /// θ_j = jπ/(N − 1), with a row on each pole.
    Poles,
    /// θ_j = jπ/N, as in SHTOOLS. The south pole is added, with the value that a band limit below N gives it.
    DriscollHealy,
}

/// How messages spell the options that they name.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Spelling {
    /// `--cl-kind dl`, for a command line.
    #[default]
    Flags,
    /// `cl_kind="dl"`, for Python.
    Keywords,
    /// `` `cl_kind` set to dl ``, for Rust.
    Methods,
}

impl From<data::Spelling> for Spelling {
    fn from(spelling: data::Spelling) -> Self {
        match spelling {
            data::Spelling::Flags => Self::Flags,
            data::Spelling::Keywords => Self::Keywords,
            // Also for any front end to come: every spelling starts from the methods' names.
            _ => Self::Methods,
        }
    }
}

impl Ordering {
    /// The value of ORDERING in a FITS header.
    pub(crate) fn keyword(self) -> &'static str {
        match self {
            Self::Ring => "RING",
            Self::Nested => "NESTED",
        }
    }

    pub(crate) fn is_nested(self) -> bool {
        match self {
            Self::Ring => false,
            Self::Nested => true,
        }
    }
}

impl FromStr for ClKind {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        match text.to_lowercase().as_str() {
            "cl" | "c_l" => Ok(Self::Cl),
            "dl" | "d_l" => Ok(Self::Dl),
            _ => refuse!(Invalid, "{text:?} is neither cl nor dl"),
        }
    }
}

impl FromStr for ClUnit {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        match text.to_lowercase().trim_end_matches(['^', '2', '²']) {
            "uk" | "muk" | "µk" | "μk" => Ok(Self::Microkelvin),
            "mk" => Ok(Self::Millikelvin),
            "k" => Ok(Self::Kelvin),
            "dimensionless" => Ok(Self::Dimensionless),
            _ => refuse!(Invalid, "{text:?} is not one of uK, mK, K and dimensionless"),
        }
    }
}

impl FromStr for Ordering {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        match text.to_lowercase().as_str() {
            "ring" => Ok(Self::Ring),
            "nested" | "nest" => Ok(Self::Nested),
            _ => refuse!(Invalid, "{text:?} is neither ring nor nested"),
        }
    }
}

impl FromStr for NpyGrid {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        match text.to_lowercase().replace(['_', '–', ' '], "-").as_str() {
            "centred" | "centered" => Ok(Self::Centred),
            "poles" => Ok(Self::Poles),
            "dh" | "driscoll-healy" => Ok(Self::DriscollHealy),
            _ => refuse!(Invalid, "{text:?} is not one of centred, poles and dh"),
        }
    }
}

/// Settles what a file leaves open. An option that does not apply to a file is ignored.
///
/// Each setter takes a value or an `Option` of it. Messages name a setter by its flag: `cl_kind` is
/// `--cl-kind`.
///
/// ```
/// use formats::{ClKind, ReadOptions};
/// let options = ReadOptions::new().cl_kind(ClKind::Dl).cl_columns("l,TT,-,EE").field(None);
/// ```
#[derive(Debug, Clone, Default)]
pub struct ReadOptions {
    pub(crate) cl_kind: Option<ClKind>,
    pub(crate) cl_columns: Option<String>,
    pub(crate) cl_unit: Option<ClUnit>,
    pub(crate) field: Option<String>,
    pub(crate) hdus: Vec<usize>,
    pub(crate) array: Option<String>,
    pub(crate) npy_grid: Option<NpyGrid>,
    pub(crate) ordering: Option<Ordering>,
    pub(crate) mmax: Option<usize>,
    pub(crate) prefer: Option<Kind>,
    spelling: Spelling,
    prefix: Option<String>,
}

impl ReadOptions {
    /// Leaves everything to the file.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether a spectrum holds C_l or D_l, whatever it says.
    pub fn cl_kind(self, kind: impl Into<Option<ClKind>>) -> Self {
        Self { cl_kind: kind.into(), ..self }
    }

    /// A spectrum's columns from the left, whatever it says: `"l,TT,EE,-,TE"`. A `-` skips a column, and
    /// so does the end of the list. A spectrum that is not the CMB's is read alone, by its name: `"l,PP"`.
    pub fn cl_columns<'a>(self, names: impl Into<Option<&'a str>>) -> Self {
        Self { cl_columns: names.into().map(str::to_owned), ..self }
    }

    /// The unit that a spectrum is in, whatever it says. It is then converted to µK².
    pub fn cl_unit(self, unit: impl Into<Option<ClUnit>>) -> Self {
        Self { cl_unit: unit.into(), ..self }
    }

    /// Which one to three columns, planes or coefficient tables to read, by name or by number from 0:
    /// `"I"`, `"N_OBS"`, `"0,1,2"`. Two are taken as Q, U (or E, B), and three as I, Q, U (or T, E, B).
    pub fn field<'a>(self, fields: impl Into<Option<&'a str>>) -> Self {
        Self { field: fields.into().map(str::to_owned), ..self }
    }

    /// Which HDU of a FITS file to read, with 0 for the primary. The default is the first that has data.
    pub fn hdu(self, hdu: impl Into<Option<usize>>) -> Self {
        self.hdus(hdu.into())
    }

    /// [`ReadOptions::hdu`] for a sky with one field in each of several HDUs: two are Q, U (or E, B), and three
    /// are I, Q, U (or T, E, B). With none, it is left to the file. The last call of the two counts.
    pub fn hdus(self, hdus: impl IntoIterator<Item = usize>) -> Self {
        Self { hdus: hdus.into_iter().collect(), ..self }
    }

    /// Which arrays of a `.npz` to read, by name: one, the fields of a sky (`"I,Q,U"`), or the columns of a table.
    pub fn array<'a>(self, names: impl Into<Option<&'a str>>) -> Self {
        Self { array: names.into().map(str::to_owned), ..self }
    }

    /// Where the rows of a map lie, in a `.npy` that does not record it. The default goes by the shape.
    pub fn npy_grid(self, npy_grid: impl Into<Option<NpyGrid>>) -> Self {
        Self { npy_grid: npy_grid.into(), ..self }
    }

    /// The order of a HEALPix map, whatever it says. The default for a `.npy` is RING.
    pub fn ordering(self, ordering: impl Into<Option<Ordering>>) -> Self {
        Self { ordering: ordering.into(), ..self }
    }

    /// The mmax of coefficients in a `.npy` that does not record it. The default is lmax.
    pub fn mmax(self, mmax: impl Into<Option<usize>>) -> Self {
        Self { mmax: mmax.into(), ..self }
    }

    /// What a bare `.npy` is taken for, where its shape fits both a map and a spectrum.
    pub fn prefer(self, kind: impl Into<Option<Kind>>) -> Self {
        Self { prefer: kind.into(), ..self }
    }

    /// How messages spell these options.
    pub fn spelling(self, spelling: Spelling) -> Self {
        Self { spelling, ..self }
    }

    /// Names the input that these options are for, where a job has several. With `"mask"`, messages say
    /// `--mask-field` or `mask_field=`.
    pub fn prefix<'a>(self, prefix: impl Into<Option<&'a str>>) -> Self {
        Self { prefix: prefix.into().filter(|prefix| !prefix.is_empty()).map(str::to_owned), ..self }
    }

    /// An option with a value, as the user would type it.
    pub(crate) fn spell(&self, flag: &str, value: &str) -> String {
        let whole = self.prefix.as_ref().map_or(flag.into(), |prefix| format!("{prefix}-{flag}"));
        let (keyword, method) = (whole.replace('-', "_"), flag.replace('-', "_"));
        match (self.spelling, &self.prefix) {
            (Spelling::Flags, _) => format!("--{} {value}", whole.replace('_', "-")),
            (Spelling::Keywords, _) if flag == "hdu" && value.contains(',') => format!("{keyword}=[{value}]"),
            (Spelling::Keywords, _) if matches!(flag, "hdu" | "mmax") => format!("{keyword}={value}"),
            (Spelling::Keywords, _) => format!("{keyword}={value:?}"),
            (Spelling::Methods, None) => format!("`{method}` set to {value}"),
            (Spelling::Methods, Some(prefix)) => format!("the {prefix}'s `{method}` set to {value}"),
        }
    }
}
