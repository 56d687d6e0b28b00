//! What the reader is told, where a file does not say.

use crate::failure::{refuse_unused, wrong_call};
use anyhow::Result;
use clap::Args;
use formats::{ClKind, ClUnit, Contents, Document, Ordering, ReadOptions, Summary};
use sht::{Alm, Grid, Real};
use std::{fmt::Display, path::Path};

#[derive(Debug, Default, Args)]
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
    pub fn options(&self, options: ReadOptions) -> ReadOptions {
        options.cl_kind(self.cl_kind).cl_columns(self.cl_columns.as_deref()).cl_unit(self.cl_unit)
    }

    /// Fails if any of these flags was given.
    pub fn refuse(&self, reason: impl Display) -> Result<()> {
        let flags = [
            ("--cl-kind", self.cl_kind.is_some()),
            ("--cl-columns", self.cl_columns.is_some()),
            ("--cl-unit", self.cl_unit.is_some()),
        ];
        refuse_unused(&flags, reason)
    }
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Reading a sky")]
pub struct FieldArgs {
    /// The one to three fields to read, by name or by number from 0: I, N_OBS, 0,1,2
    #[arg(long, value_name = "FIELDS")]
    field: Option<String>,
    /// The part of a FITS file to read, with 0 for the primary [default: the first with data]
    #[arg(long, value_name = "N")]
    hdu: Option<usize>,
    /// The order of a HEALPix input's pixels, whatever it says
    #[arg(long, value_name = "ring|nested")]
    pub ordering: Option<Ordering>,
}

impl FieldArgs {
    pub fn options(&self) -> ReadOptions {
        ReadOptions::new().field(self.field.as_deref()).hdu(self.hdu).ordering(self.ordering)
    }

    /// Refuses the flags that had no say in how `file` was read.
    pub fn check<T: Real>(&self, file: &Document<Contents<T>>) -> Result<()> {
        let (grid, is_sky) = match file.contents() {
            Contents::Maps(maps) => (Some(maps[0].grid()), true),
            Contents::Images(_) | Contents::Alms(_) => (None, true),
            _ => (None, false),
        };
        let reason = format!("{} holds {}", file.path().display(), file.contents().name());
        refuse_unused(&[("--field", self.field.is_some() && !is_sky)], reason)?;
        self.check_hdu(file)?;
        self.check_ordering(file.path(), grid)
    }

    pub fn check_hdu<C>(&self, file: &Document<C>) -> Result<()> {
        let unused = self.hdu.is_some() && !formats::internal::is_fits(file);
        refuse_unused(&[("--hdu", unused)], format!("{} is not a FITS file", file.path().display()))
    }

    pub fn check_ordering(&self, path: &Path, grid: Option<&Grid>) -> Result<()> {
        let unused = self.ordering.is_some() && grid.and_then(Grid::nside).is_none();
        refuse_unused(&[("--ordering", unused)], format!("{} is not a HEALPix map", path.display()))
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
    pub fn options(&self) -> ReadOptions {
        self.fields.options().mmax(self.mmax)
    }

    /// Refuses the flags that had no say in how `file` was read.
    pub fn check<T: Real>(&self, file: &Document<Contents<T>>) -> Result<()> {
        self.fields.check(file)?;
        match file.contents() {
            Contents::Alms(alm) => self.check_mmax(file.path(), &alm[0]),
            other => {
                let reason = format!("{} holds {}", file.path().display(), other.name());
                refuse_unused(&[("--mmax", self.mmax.is_some())], reason)
            }
        }
    }

    /// [`ReadArgs::check`] for a file of which there is only the summary.
    pub fn check_summary(&self, path: &Path, summary: &Summary) -> Result<()> {
        let says = |name, text| summary.get(name).is_some_and(|value| value.contains(text));
        let FieldArgs { field, hdu, ordering } = &self.fields;
        let flags = [
            ("--field", field.is_some() && summary.get("fields").is_none()),
            ("--hdu", hdu.is_some() && !says("format", "FITS")),
            ("--ordering", ordering.is_some() && !says("grid", "HEALPix")),
            ("--mmax", self.mmax.is_some_and(|mmax| summary.get("mmax") != Some(&mmax.to_string()))),
        ];
        refuse_unused(&flags, format!("it changes nothing in how {} is read", path.display()))
    }

    /// Fails if any of these flags was given.
    pub fn refuse(&self, reason: impl Display) -> Result<()> {
        let FieldArgs { field, hdu, ordering } = &self.fields;
        let flags = [
            ("--field", field.is_some()),
            ("--hdu", hdu.is_some()),
            ("--ordering", ordering.is_some()),
            ("--mmax", self.mmax.is_some()),
        ];
        refuse_unused(&flags, reason)
    }

    pub fn check_mmax<T: Real>(&self, path: &Path, alm: &Alm<T>) -> Result<()> {
        if self.mmax.is_some_and(|mmax| mmax != alm.mmax()) {
            wrong_call!("--mmax does not apply: {} says that its mmax is {}", path.display(), alm.mmax());
        }
        Ok(())
    }
}
