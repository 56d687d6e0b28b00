//! What the reader is told, where a file does not say.

use anyhow::Result;
use clap::Args;
use formats::{ClKind, ClUnit, NpyGrid, Ordering};
use pipeline::{Error, File};
use std::path::Path;

#[derive(Debug, Args)]
#[command(next_help_heading = "Reading a spectrum")]
pub struct ClArgs {
    /// Whether the file holds C_l or D_l = l(l+1)C_l/2π, whatever it says
    #[arg(long, value_name = "cl|dl")]
    cl_kind: Option<ClKind>,
    /// The file's columns from the left, with - for one to skip: l,TT,-,EE
    #[arg(long, value_name = "NAMES", allow_hyphen_values = true)]
    cl_columns: Option<String>,
    /// The unit whose square the file is in; it is converted to µK²
    #[arg(long, value_name = "uK|mK|K|dimensionless")]
    cl_unit: Option<ClUnit>,
}

impl ClArgs {
    pub const NONE: Self = Self { cl_kind: None, cl_columns: None, cl_unit: None };

    pub fn apply(&self, file: File) -> File {
        file.cl_kind(self.cl_kind).cl_columns(self.cl_columns.as_deref()).cl_unit(self.cl_unit)
    }

    /// Fails if any of these flags was given.
    pub fn refuse(&self, reason: &str) -> Result<()> {
        let flags = [
            ("cl_kind", self.cl_kind.is_some()),
            ("cl_columns", self.cl_columns.is_some()),
            ("cl_unit", self.cl_unit.is_some()),
        ];
        flags
            .into_iter()
            .find(|(_, given)| *given)
            .map_or(Ok(()), |(flag, _)| Err(Error::unused(flag, reason).into()))
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Reading a sky")]
pub struct FieldArgs {
    /// The one to three fields to read, by name or by number from 0: I, N_OBS, 0,1,2
    #[arg(long, value_name = "FIELDS")]
    field: Option<String>,
    /// The part of a FITS file to read, with 0 for the primary, or one for each field: 0,1,2 [default: the first with data]
    #[arg(long, value_name = "N", value_delimiter = ',', action = clap::ArgAction::Set)]
    hdu: Vec<usize>,
    /// The arrays of a .npz to read: one name, or I,Q,U
    #[arg(long, value_name = "NAMES")]
    array: Option<String>,
    /// Where the rows of a map in a bare .npy lie; dh is Driscoll and Healy's grid [default: by its shape]
    #[arg(long, value_name = "centred|poles|dh")]
    npy_grid: Option<NpyGrid>,
    /// The order of a HEALPix input's pixels, whatever it says
    #[arg(long, value_name = "ring|nested")]
    pub ordering: Option<Ordering>,
}

impl FieldArgs {
    pub fn file(&self, path: &Path) -> File {
        let file =
            File::new(path).field(self.field.as_deref()).hdus(self.hdu.clone()).ordering(self.ordering);
        file.array(self.array.as_deref()).npy_grid(self.npy_grid)
    }
}

/// For an input that may be coefficients.
#[derive(Debug, Args)]
pub struct ReadArgs {
    #[command(flatten)]
    pub fields: FieldArgs,
    /// The largest order of coefficients in a .npy that does not record it [default: lmax]
    #[arg(long, value_name = "M", help_heading = "Reading a sky")]
    mmax: Option<usize>,
}

impl ReadArgs {
    pub fn file(&self, path: &Path) -> File {
        self.fields.file(path).mmax(self.mmax)
    }
}
