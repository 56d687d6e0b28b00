//! Beams and masks by themselves.

use crate::arrays::{Any, Column, Fields, stack, to_vec};
use crate::error::{Error, Result};
use crate::{grid::Grid, options::Options, watch::watched};
use fullsky::spectra::{Coupling, Disc, Mask, Region};
use fullsky::{Angle, Beam, internal::weights_of};
use numpy::IntoPyArray;
use pyo3::prelude::*;

/// For T and for E, B: of the pixels of `grid`, or else of a Gaussian.
#[pyfunction]
pub fn beam_factors(py: Python<'_>, grid: Option<&Grid>, fwhm: f64, lmax: usize) -> Result<[Vec<f64>; 2]> {
    let beam = watched(py, || {
        grid.map_or(Beam::gaussian(Angle::from_radians(fwhm)), |grid| Beam::pixel_window(&grid.0))
    })?;
    Ok([beam.temperature(lmax)?, beam.pol(lmax)?])
}

fn given(py: Python, grid: &Grid, o: &Options) -> Result<Mask> {
    match (o.mask()?, o.angle("latitude")?) {
        (Some(weights), _) => watched(py, || weights_of(weights)),
        (None, Some(latitude)) => watched(py, || Mask::latitude_cut(&grid.0, latitude)),
        (None, None) => Err(Error::value("expected a mask")),
    }
}

/// The weights of `mask`, or of a cut at `latitude`, tapered over any `width`.
#[pyfunction]
pub fn mask<'py>(py: Python<'py>, grid: &Grid, o: Options) -> Result<Any<'py>> {
    let (mut mask, threads) = (given(py, grid, &o)?, o.get("threads")?.unwrap_or(0));
    if let Some(width) = o.angle("width")? {
        mask = watched(py, || mask.apodized(width, threads))?;
    }
    stack(py, [mask.as_map().cast::<f64>()?.into_vec()])
}

/// In radians.
#[derive(FromPyObject)]
pub enum Shape<'py> {
    /// Longitudes, latitudes and radii.
    Discs([Column<'py>; 3]),
    /// Two longitudes, and two latitudes.
    Box([[f64; 2]; 2]),
}

/// The weights that hide a region, or `keep` it alone.
#[pyfunction]
pub fn region_mask<'py>(py: Python<'py>, grid: &Grid, shape: Shape, keep: bool) -> Result<Any<'py>> {
    let region = match shape {
        Shape::Discs([longitudes, latitudes, radii]) => {
            let rows = to_vec(&longitudes)?.into_iter().zip(to_vec(&latitudes)?).zip(to_vec(&radii)?);
            let angle = Angle::from_radians;
            Region::discs(rows.map(|((l, b), radius)| Disc::new(angle(l), angle(b), angle(radius))))
        }
        Shape::Box(sides) => {
            let [longitudes, latitudes] = sides.map(|ends| ends.map(Angle::from_radians));
            Region::between(longitudes, latitudes)
        }
    }?;
    let make = if keep { Mask::keeping } else { Mask::hiding };
    stack(py, [watched(py, || make(&grid.0, &region))?.as_map().cast::<f64>()?.into_vec()])
}

#[pyfunction]
pub fn coupling<'py>(
    py: Python<'py>,
    grid: &Grid,
    output: &str,
    input: &str,
    o: Options,
) -> Result<Fields<'py, f64>> {
    let (mask, output, input) = (given(py, grid, &o)?, output.parse()?, input.parse()?);
    let (lmax, threads) = (o.get("lmax")?.unwrap_or(grid.0.max_lmax()), o.get("threads")?.unwrap_or(0));
    Ok(watched(py, || Coupling::of_mask(&mask, lmax, threads)?.matrix(output, input))?.into_pyarray(py))
}
