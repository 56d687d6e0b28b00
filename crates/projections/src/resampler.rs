//! Moving a sky from one layout to another.

use crate::harmonic::{self, Limits};
use crate::image::check_shape;
use crate::overlap::{self, Total};
use crate::source::{Source, Step, ring_lines, row_lines};
use crate::{Error, Image, Projection, Report, Sampling, chirp, polynomial};
use points::{Planner, Rotation};
use runtime::internal::Threads;
use runtime::{Workers, ensure_memory};
use sht::internal::refuse_infinities;
use sht::{Alm, Grid, Map, Real, Transform};
use std::borrow::Cow;

/// Where a sky's pixels are, for [`Resampler::bytes`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Layout<'a> {
    /// On a grid.
    Grid(&'a Grid),
    /// In images of (rows, columns).
    Image((usize, usize)),
}

/// Moves skies between grids and images. A sky is I; or Q, U; or I, Q, U.
///
/// A pixel of the result is missing if the source's pixel at its centre is; Q and U are missing
/// together. No missing value enters a sum: the harmonic way bridges each gap smoothly first, so the
/// result is no longer exact, least of all beside a gap. [`Sampling::Mean`] and [`Sampling::Sum`] have their own rule.
///
/// Every method fails if there are not 1 to 3 fields of one layout, a pixel is infinite, an lmax is set without harmonic
/// sampling or is more than the source can give, or for want of memory.
///
/// ```
/// use projections::{Projection, Resampler};
/// use sht::{Alm, Grid, Map};
///
/// let sky = [Map::from_fn(&Grid::ecp(32)?, |theta, phi| theta.sin() * phi.cos())?];
/// let (coarse, report) = Resampler::new().regrid(&sky, &Grid::healpix(4)?)?;
/// assert_eq!(report.dropped(), Some(9..=31));
///
/// let (images, _) = Resampler::new().project(&coarse, Projection::Mollweide, (50, 100))?;
/// let (theta, phi) = images[0].direction(10, 30).unwrap();
/// assert!((images[0].as_array()[[10, 30]] - theta.sin() * phi.cos()).abs() < 1e-10);
/// # Ok::<(), projections::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Resampler {
    pub(crate) sampling: Sampling,
    pub(crate) lmax: Option<usize>,
    pub(crate) rotation: Option<Rotation>,
    threads: Threads,
}

impl Resampler {
    /// Harmonic sampling on all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// How values are found.
    pub fn sampling(self, sampling: Sampling) -> Self {
        Self { sampling, ..self }
    }

    /// Keeps the multipoles up to `lmax`, even if the target grid aliases them. The default, `None`, is
    /// the most that both grids determine; an image, or a grid of arbitrary rings, sets no limit. A HEALPix map with
    /// power beyond 2·nside gives up to 3·nside − 1, all of which any finer HEALPix grid takes.
    pub fn lmax(self, lmax: impl Into<Option<usize>>) -> Self {
        Self { lmax: lmax.into(), ..self }
    }

    /// Rotates the sky on its way, with the angle of its polarisation. Harmonic sampling rotates the coefficients, and the
    /// others look up each new pixel. A mean or a sum is of the sky rotated on its own grid by the nearest pixel, so a
    /// sum's total is then kept only on average.
    pub fn rotation(self, rotation: impl Into<Option<Rotation>>) -> Self {
        Self { rotation: rotation.into(), ..self }
    }

    /// How many threads work. The default, 0, is that of [`Workers::new`].
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads::Own(threads), ..self }
    }

    /// Works with these threads, which other plans may share, rather than with its own.
    pub fn workers(self, workers: &Workers) -> Self {
        Self { threads: Threads::Shared(workers.clone()), ..self }
    }

    /// The sky on another grid. On its own grid, with no lmax or rotation set, it is copied as it is.
    pub fn regrid<T: Real>(&self, sky: &[Map<T>], grid: &Grid) -> Result<(Vec<Map<T>>, Report), Error> {
        let workers = self.start::<T>(check_maps(sky)?, grid.pixels())?;
        let source = Source::of_maps(sky).rotated(self.rotation);
        let (mut maps, mut report, step) = match self.sampling {
            _ if sky[0].grid() == grid && self.changes_nothing() => {
                (sky.iter().map(Map::cast).collect::<Result<_, _>>()?, Report::default(), Step::Mask)
            }
            Sampling::Harmonic => {
                let (maps, report) = self.through_harmonics(sky, grid, &workers)?;
                (maps, report, Step::Mask)
            }
            Sampling::Nearest => (zero_maps(sky.len(), grid)?, Report::default(), Step::Nearest),
            Sampling::Bilinear => (zero_maps(sky.len(), grid)?, Report::default(), Step::Bilinear),
            Sampling::Mean => return overlap::regrid(&self.in_own_pixels(sky)?, grid, Total::Mean, &workers),
            Sampling::Sum => return overlap::regrid(&self.in_own_pixels(sky)?, grid, Total::Sum, &workers),
        };
        report.missing = source.apply(step, maps.iter_mut().map(ring_lines).collect(), &workers)?;
        Ok((maps, report))
    }

    /// The sky as images of (rows, columns), each pixel with the value at its centre.
    /// Also fails if the shape is past an [`Image`]'s limits.
    pub fn project<T: Real>(
        &self,
        sky: &[Map<T>],
        projection: Projection,
        (rows, columns): (usize, usize),
    ) -> Result<(Vec<Image<T>>, Report), Error> {
        check_shape(rows, columns)?;
        let workers = self.start::<T>(check_maps(sky)?, rows.saturating_mul(columns))?;
        let (mut images, mut report, step) = match self.step_with_images()? {
            None => {
                let (alms, report) =
                    harmonic::analyse(sky, Limits::new(sky[0].grid(), None, self.lmax), &workers)?;
                (
                    harmonic::synthesise_images(
                        self.turn(alms, &workers)?,
                        projection,
                        (rows, columns),
                        &workers,
                    )?,
                    report,
                    Step::Mask,
                )
            }
            Some(step) => {
                let images = sky.iter().map(|_| Image::zeros(projection, rows, columns));
                (images.collect::<Result<_, _>>()?, Report::default(), step)
            }
        };
        report.missing = Source::of_maps(sky).rotated(self.rotation).apply(
            step,
            images.iter_mut().map(row_lines).collect(),
            &workers,
        )?;
        Ok((images, report))
    }

    /// The sky on a grid, from images. This is interpolation, and never exact.
    pub fn unproject<T: Real>(&self, sky: &[Image<T>], grid: &Grid) -> Result<(Vec<Map<T>>, Report), Error> {
        sky.iter().try_for_each(|image| refuse_infinities(image.as_slice()))?;
        let describe =
            |image: &Image<T>| format!("{} {} × {}", image.projection(), image.rows(), image.columns());
        let workers =
            self.start::<T>(check_sky(sky, |a, b| describe(a) == describe(b), describe)?, grid.pixels())?;
        let source = Source::of_images(sky);
        let (mut maps, mut report, step) = match self.step_with_images()? {
            None => {
                let ecp = sky.iter().map(|image| polynomial::to_ecp(image, &workers));
                let mut ecp = ecp.collect::<Result<Vec<_>, _>>()?;
                source.apply(Step::Patch, ecp.iter_mut().map(ring_lines).collect(), &workers)?;
                let (maps, report) = self.through_harmonics(&ecp, grid, &workers)?;
                (maps, report, Step::Mask)
            }
            Some(step) => (zero_maps(sky.len(), grid)?, Report::default(), step),
        };
        report.missing =
            source.rotated(self.rotation).apply(step, maps.iter_mut().map(ring_lines).collect(), &workers)?;
        Ok((maps, report))
    }

    /// About how much memory a job takes beside its input, for so many `fields` with no missing pixels. The result
    /// is included. One image becomes another by way of its [matching](Image::matching_grid) ECP.
    ///
    /// Fails where the job would for its options and shapes, so that a caller can know before reading the sky.
    ///
    /// ```
    /// use projections::{Layout, Resampler, Sampling};
    /// let (from, to) = (sht::Grid::healpix(512)?, sht::Grid::healpix(64)?);
    /// let bytes = Resampler::new().sampling(Sampling::Mean).bytes::<f32>(Layout::Grid(&from), Layout::Grid(&to), 3)?;
    /// assert_eq!(bytes, 3 * 4 * 12 * 64 * 64);
    /// # Ok::<(), projections::Error>(())
    /// ```
    pub fn bytes<T: Real>(&self, source: Layout, target: Layout, fields: usize) -> Result<u64, Error> {
        self.check_lmax()?;
        let fields = sht::internal::sky_parts(fields).map(|_| fields)?;
        let maps = |pixels: usize| (pixels as u64).saturating_mul((fields * size_of::<T>()) as u64);
        let (target, pixels, rows) = match target {
            Layout::Grid(grid) => (Some(grid), grid.pixels(), 0),
            Layout::Image((rows, columns)) => {
                check_shape(rows, columns)?;
                self.step_with_images()?;
                (None, rows.saturating_mul(columns), rows)
            }
        };
        let (source, interpolated) = match source {
            Layout::Grid(grid) if Some(grid) == target && self.changes_nothing() => return Ok(maps(pixels)),
            Layout::Grid(grid) => (grid.clone(), 0),
            Layout::Image((rows, columns)) => {
                check_shape(rows, columns)?;
                let ecp = Grid::ecp(rows)?;
                let needed = self.step_with_images()?.is_none() || target.is_none();
                let bytes = if needed { maps(ecp.pixels()) } else { 0 };
                (ecp, bytes)
            }
        };
        if self.sampling != Sampling::Harmonic {
            let copies = self.rotation.is_some() && matches!(self.sampling, Sampling::Mean | Sampling::Sum);
            return Ok(interpolated + maps(pixels) + if copies { 2 * maps(source.pixels()) } else { 0 });
        }
        let (limits, workers) = (Limits::new(&source, target, self.lmax), self.threads.start()?);
        let analysis = harmonic::analysis_bytes::<T>(&source, limits, fields, &workers)?;
        let scratch = match target {
            Some(grid) => {
                Transform::builder(grid, limits.kept).workers(&workers).build()?.scratch_bytes::<T>(fields)
            }
            // Each row is first a whole ring, with as much scratch again.
            None => 2 * maps(rows.saturating_mul(chirp::fast_length(2 * limits.kept + 1))),
        };
        let coefficients = 2 * maps(sht::Alm::count(limits.kept, limits.kept)?);
        let rotation = match self.rotation {
            Some(_) => {
                2 * coefficients + Planner::new(limits.kept).workers(&workers).rotator()?.bytes(fields)
            }
            None => 0,
        };
        Ok(interpolated + analysis.max(rotation).max(coefficients + scratch + maps(pixels)))
    }

    /// Refuses what can be refused before any long work.
    pub(crate) fn start<T>(&self, fields: usize, pixels: usize) -> Result<Workers, Error> {
        self.check_lmax()?;
        ensure_memory((pixels as u64).saturating_mul((fields * size_of::<T>()) as u64))?;
        Ok(self.threads.start()?)
    }

    fn check_lmax(&self) -> Result<(), Error> {
        if self.lmax.is_some() && self.sampling != Sampling::Harmonic {
            return Err(Error::Invalid("an lmax can be set only with harmonic sampling".into()));
        }
        Ok(())
    }

    /// How pixels are found to or from an image; `None` is through harmonics.
    fn step_with_images(&self) -> Result<Option<Step>, Error> {
        match self.sampling {
            Sampling::Harmonic => Ok(None),
            Sampling::Nearest => Ok(Some(Step::Nearest)),
            Sampling::Bilinear => Ok(Some(Step::Bilinear)),
            Sampling::Mean | Sampling::Sum => Err(Error::Invalid(format!(
                "{} sampling works between grids: for an image, it must be harmonic, bilinear or nearest",
                self.sampling.name()
            ))),
        }
    }

    fn through_harmonics<T: Real>(
        &self,
        sky: &[Map<T>],
        grid: &Grid,
        workers: &Workers,
    ) -> Result<(Vec<Map<T>>, Report), Error> {
        let (alms, report) =
            harmonic::analyse(sky, Limits::new(sky[0].grid(), Some(grid), self.lmax), workers)?;
        Ok((harmonic::synthesise(&self.turn(alms, workers)?, grid, workers)?, report))
    }

    fn changes_nothing(&self) -> bool {
        self.lmax.is_none() && self.rotation.is_none()
    }

    fn turn<T: Real>(&self, alms: Vec<Alm<T>>, workers: &Workers) -> Result<Vec<Alm<T>>, Error> {
        let Some(rotation) = &self.rotation else { return Ok(alms) };
        Ok(Planner::like(&alms[0]).workers(workers).rotator()?.rotate(rotation, &alms)?)
    }

    /// The sky rotated on its own grid. What is summed goes as a density, since pixels may differ in area.
    fn in_own_pixels<'a, T: Real>(&self, sky: &'a [Map<T>]) -> Result<Cow<'a, [Map<T>]>, Error> {
        if self.rotation.is_none() {
            return Ok(Cow::Borrowed(sky));
        }
        let by_area = |mut maps: Vec<Map<T>>, power: i32| {
            for (ring, pixels) in
                maps.iter_mut().flat_map(Map::rings_mut).filter(|_| self.sampling == Sampling::Sum)
            {
                let (known, factor) =
                    (pixels.iter_mut().filter(|it| !sht::is_missing(**it)), ring.pixel_area().powi(power));
                known.for_each(|pixel| *pixel = T::from_f64(pixel.to_f64() * factor));
            }
            maps
        };
        let given = by_area(sky.iter().map(Map::cast).collect::<Result<_, _>>()?, -1);
        Ok(Cow::Owned(by_area(self.clone().sampling(Sampling::Nearest).regrid(&given, sky[0].grid())?.0, 1)))
    }
}

pub(crate) fn check_maps<T: Real>(sky: &[Map<T>]) -> Result<usize, Error> {
    sky.iter().try_for_each(|map| refuse_infinities(map.as_slice()))?;
    check_sky(sky, |a, b| a.grid() == b.grid(), |map| map.grid().to_string())
}

/// The number of fields, if they make a sky.
fn check_sky<F>(
    sky: &[F],
    alike: impl Fn(&F, &F) -> bool,
    describe: impl Fn(&F) -> String,
) -> Result<usize, Error> {
    if !(1..=3).contains(&sky.len()) {
        return Err(Error::Invalid(format!("a sky is I; Q, U; or I, Q, U: not {} fields", sky.len())));
    }
    match sky.iter().find(|field| !alike(&sky[0], field)) {
        Some(other) => Err(Error::Invalid(format!(
            "the fields of a sky must be alike, but one is {} and another {}",
            describe(&sky[0]),
            describe(other)
        ))),
        None => Ok(sky.len()),
    }
}

fn zero_maps<T: Real>(fields: usize, grid: &Grid) -> Result<Vec<Map<T>>, Error> {
    Ok((0..fields).map(|_| Map::zeros(grid)).collect::<Result<_, _>>()?)
}
