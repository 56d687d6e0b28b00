//! The jobs that take one call.

use crate::arrays::in_precision;
use crate::error::Result;
use crate::grid::{Grid, kind};
use crate::named::{Named, field_spectra};
use crate::options::Options;
use crate::power::{Measured, Table, measured};
use crate::sky::{Given, Made, made};
use crate::watch::watched;
use fullsky::{Frame, GridSize, Target};
use pyo3::prelude::*;
use std::{ffi::OsString, io::Write};

/// The `fullsky` command, for the wheel's console script.
#[pyfunction]
pub fn run(py: Python, arguments: Vec<OsString>) -> u8 {
    fullsky::clean_up_on_signals();
    let status = py.detach(|| fullsky::run(arguments));
    // Only a Rust `main` does this on its way out. The command has reported its own failures to write.
    let _ = std::io::stdout().flush();
    status
}

/// A map, or with no grid the coefficients: of the sky, or of its potential.
#[pyfunction]
pub fn simulate<'py>(py: Python<'py>, cl: Table, grid: Option<&Grid>, o: Options) -> Result<Made<'py>> {
    let (model, realization, mmax) =
        (cl.power()?, o.get("realization")?.unwrap_or(0), o.get::<usize>("mmax")?);
    in_precision!(o.flag("single")?, T => made(py, match grid {
        Some(grid) => {
            let job = o.arithmetic(o.draw(fullsky::simulate(model, &grid.0))?)?.realization(realization);
            watched(py, || job.run_in::<T>())?.0
        }
        None => {
            let job = o.draw(fullsky::draw(model))?.realization(realization).mmax(mmax);
            let potential = o.flag("potential")?;
            watched(py, || if potential { job.potential() } else { job.run_in::<T>() })?
        }
    }))
}

/// The coefficients of named fields.
#[pyfunction]
pub fn draw_fields<'py>(py: Python<'py>, theory: Named, o: Options) -> Result<Made<'py>> {
    let job = o.job(fullsky::draw_fields(&field_spectra(&theory)?))?.seed(o.get::<u64>("seed")?);
    let job = job.lmax(o.get::<usize>("lmax")?).mmax(o.get::<usize>("mmax")?);
    let job = job.realization(o.get("realization")?.unwrap_or(0));
    in_precision!(o.flag("single")?, T => made(py, watched(py, || job.run_in::<T>())?))
}

#[pyfunction]
pub fn synthesize<'py>(py: Python<'py>, alm: Given, grid: &Grid, o: Options) -> Result<Made<'py>> {
    in_precision!(alm.is_single(), T => {
        let job = o.arithmetic(o.job(fullsky::synthesize(alm.sky::<T>()?, &grid.0))?)?;
        made(py, watched(py, || job.run())?)
    })
}

#[pyfunction]
pub fn analyze<'py>(py: Python<'py>, sky: Given, o: Options) -> Result<Made<'py>> {
    in_precision!(sky.is_single(), T => {
        let job = o.analysis(fullsky::analyze(sky.sky::<T>()?))?.zero_missing(o.flag("zero_missing")?);
        let job = job.lmax(o.get::<usize>("lmax")?).mmax(o.get::<usize>("mmax")?);
        made(py, watched(py, || job.run())?)
    })
}

#[pyfunction]
pub fn smooth<'py>(py: Python<'py>, sky: Given, o: Options) -> Result<Made<'py>> {
    in_precision!(sky.is_single(), T => {
        let job = o.beam(o.analysis(fullsky::smooth(sky.sky::<T>()?))?)?.lmax(o.get::<usize>("lmax")?);
        let job = job.from_fwhm(o.angle("from_fwhm")?).from_beam(o.table("from_beam")?);
        made(py, watched(py, || job.run())?)
    })
}

#[derive(FromPyObject)]
pub enum To {
    Grid(Grid),
    Name(String),
}

#[pyfunction]
pub fn project<'py>(py: Python<'py>, sky: Given, to: To, o: Options) -> Result<Made<'py>> {
    let to = match to {
        To::Grid(grid) => Target::Grid(grid.0),
        To::Name(name) => name.parse().map(Target::Image).or_else(|_| kind(&name).map(Target::Kind))?,
    };
    let size = GridSize::new().rings(o.get::<usize>("rows")?).columns(o.get::<usize>("columns")?);
    in_precision!(sky.is_single(), T => {
        let job = o.job(fullsky::project(sky.sky::<T>()?, to))?.size(size).lmax(o.get::<usize>("lmax")?);
        let mut job = job.frame(o.parsed::<Frame>("frame")?).from_frame(o.parsed::<Frame>("from_frame")?);
        if let Some(sampling) = o.parsed("sampling")? {
            job = job.sampling(sampling);
        }
        made(py, watched(py, || job.run())?)
    })
}

#[pyfunction]
pub fn spectrum<'py>(py: Python<'py>, sky: Given, other: Option<Given>, o: Options) -> Result<Measured<'py>> {
    in_precision!(sky.is_single(), T => {
        let mut job = o.estimation(o.beam(o.analysis(fullsky::spectrum(sky.sky::<T>()?))?)?)?;
        if let Some(other) = other {
            job = job.other(other.sky::<T>()?);
        }
        let job = job.lmax(o.get::<usize>("lmax")?).mask_lmax(o.get::<usize>("mask_lmax")?);
        let job = o.second(job)?.band_limited(o.flag("band_limited")?);
        let job = job.errors(false).simulations(o.get::<usize>("simulations")?);
        let raw = o.flag("raw")?;
        Ok(measured(py, &watched(py, || if raw { job.raw() } else { job.run() })?))
    })
}

/// What is left, the monopole, and the dipole.
#[pyfunction]
pub fn remove_dipole<'py>(py: Python<'py>, sky: Given, o: Options) -> Result<(Made<'py>, f64, [f64; 3])> {
    in_precision!(sky.is_single(), T => {
        let job = o.job(fullsky::remove_dipole(sky.sky::<T>()?))?.mask(o.mask()?).monopole_only(o.flag("monopole_only")?);
        let (rest, fit) = watched(py, || job.run())?;
        Ok((made(py, rest)?, fit.monopole(), fit.dipole()))
    })
}
