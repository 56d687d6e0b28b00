//! Keyword arguments, as the options of jobs.

use crate::arrays::{Column, to_vec};
use crate::error::{Error, Result};
use crate::power::{Table, bands};
use crate::sky::Given;
use fullsky::prelude::*;
use fullsky::{Context, File, Model, Spelling, parse_rule};
use pyo3::{conversion::FromPyObjectOwned, prelude::*, types::PyDict};
use std::{path::PathBuf, str::FromStr};

/// What `fullsky._arguments.options` made: those that were given, with angles in radians.
#[derive(FromPyObject)]
pub struct Options<'py>(Bound<'py, PyDict>);

impl<'py> Options<'py> {
    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> Result<Option<T>> {
        Ok(self.0.get_item(name)?.map(|value| value.extract().map_err(Into::<PyErr>::into)).transpose()?)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.0.get_item(name)?.map_or(Ok(false), |value| value.is_truthy())?)
    }

    pub fn parsed<T: FromStr<Err: Into<Error>>>(&self, name: &str) -> Result<Option<T>> {
        self.get::<String>(name)?.map(|text| text.parse().map_err(Into::into)).transpose()
    }

    pub fn angle(&self, name: &str) -> Result<Option<Angle>> {
        Ok(self.get(name)?.map(Angle::from_radians))
    }

    pub fn sky(&self, name: &str) -> Result<Option<Sky>> {
        self.get::<Given>(name)?.map(|sky| sky.sky()).transpose()
    }

    pub fn mask(&self) -> Result<Option<Sky>> {
        self.sky("mask")
    }

    pub fn table(&self, name: &str) -> Result<Option<Beam>> {
        let table = |[t, p]: [Column; 2]| Ok(Beam::tabulated(to_vec(&t)?, Some(to_vec(&p)?))?);
        self.get(name)?.map(table).transpose()
    }

    pub fn rule(&self) -> Result<Option<Rule>> {
        Ok(self.get::<String>("rule")?.as_deref().map(parse_rule).transpose()?)
    }

    /// Keywords that change nothing have always been accepted, so they give warnings.
    pub fn job<J: Job>(&self, job: J) -> Result<J> {
        let context = Context::new().spelling(Spelling::Keywords).lenient(true);
        Ok(job.context(&context).threads(self.get("threads")?.unwrap_or(0)))
    }

    pub fn beam<J: WithBeam>(&self, job: J) -> Result<J> {
        Ok(job.fwhm(self.angle("fwhm")?).beam(self.table("beam")?).pixel_window(self.flag("pixel_window")?))
    }

    pub fn arithmetic<J: WithArithmetic>(&self, job: J) -> Result<J> {
        Ok(job.arithmetic(self.parsed::<Arithmetic>("arithmetic")?))
    }

    /// "exact" is the keyword's default, and so no choice.
    pub fn analysis<J: WithArithmetic + WithAnalysis>(&self, job: J) -> Result<J> {
        Ok(self.arithmetic(self.job(job)?)?.rule(self.rule()?.filter(|&rule| rule != Rule::Exact)))
    }

    pub fn noise(&self) -> Result<Option<Noise>> {
        Ok(self.parsed("noise")?.or(self.get("bare_noise")?.map(Noise::unit_arcmin)))
    }

    pub fn draw<J: Job + WithDraw + WithBeam>(&self, job: J) -> Result<J> {
        let job = self.beam(self.job(job)?)?.seed(self.get::<u64>("seed")?).lmax(self.get::<usize>("lmax")?);
        let job = job.lensed(self.flag("lensed")?).unlensed_lmax(self.get::<usize>("unlensed_lmax")?);
        let job = job.noise(self.noise()?).noise_map(self.sky("noise_map")?);
        Ok(job.pol(self.flag("pol")?).channel(self.get::<u32>("channel")?))
    }

    pub fn estimation<J: WithEstimation>(&self, job: J) -> Result<J> {
        let job = job
            .mask(self.mask()?)
            .bin(self.get::<usize>("bin")?)
            .bands(self.get("bands")?.as_ref().map(bands).transpose()?);
        let job =
            job.bin_edges(self.get::<Vec<usize>>("bin_edges")?).weight(self.parsed::<Weight>("weight")?);
        let noise = self.get::<Table>("noise_cl")?.map(|noise| noise.power().map(Model::from)).transpose()?;
        let job = job.pol_mask(self.sky("pol_mask")?).purify_b(self.flag("purify_b")?).noise_cl(noise);
        Ok(job.pseudo(self.flag("pseudo")?).remove(self.parsed::<Remove>("remove")?))
    }

    pub fn second<J: WithSecondSky>(&self, job: J) -> Result<J> {
        let job = job.mask2(self.sky("mask2")?).pol_mask2(self.sky("pol_mask2")?);
        Ok(job.fwhm2(self.angle("fwhm2")?).beam2(self.table("beam2")?))
    }

    pub fn file(&self, path: PathBuf) -> Result<File> {
        let [field, columns, array] = ["field", "cl_columns", "array"].map(|name| self.get::<String>(name));
        let file = File::new(path).field(field?.as_deref()).cl_columns(columns?.as_deref());
        let file = file
            .hdus(self.get::<Vec<usize>>("hdu")?.unwrap_or_default())
            .array(array?.as_deref())
            .npy_grid(self.parsed("npy_grid")?)
            .ordering(self.parsed("ordering")?)
            .mmax(self.get::<usize>("mmax")?);
        self.job(file.cl_kind(self.parsed("cl_kind")?).cl_unit(self.parsed("cl_unit")?))
    }
}
