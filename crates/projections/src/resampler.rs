//! Moving a sky from one layout to another.

use crate::image::check_shape;
use crate::local::Field;
use crate::parallels::{Latitude, Parallels};
use crate::{Error, Image, Projection, Report, harmonic, polynomial};
use runtime::internal::Threads;
use runtime::{Workers, ensure_memory};
use sht::internal::{refuse_infinities, sky_parts};
use sht::{Complex, Grid, GridKind, Map, Real, is_missing};

/// How a value is found between the source's pixels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Sampling {
    /// The pixel that holds the direction. It suits masks and counts.
    Nearest,
    /// Linear along the two rings on either side, then between them. It smooths the smallest scales.
    Bilinear,
    /// The sum of the sky's harmonics: exact for a band-limited map. An image determines no harmonics
    /// exactly, so it is first interpolated on an ECP, with polynomials through 8 × 8 pixels.
    #[default]
    Harmonic,
}

/// Moves skies between grids and images. A sky is I; or Q, U; or I, Q, U.
///
/// A pixel of the result is missing if the source's pixel at its centre is; Q and U are missing
/// together. No missing value enters a sum: the harmonic way bridges each gap smoothly first, so the
/// result is no longer exact, least of all beside a gap.
///
/// Every method fails if there are not 1 to 3 fields of one layout, a pixel is infinite, an lmax is set without harmonic
/// sampling or is more than the source can give, or for want of memory.
///
/// ```
/// use projections::{Projection, Resampler};
/// use sht::{Grid, Map};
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
    sampling: Sampling,
    lmax: Option<usize>,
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
    /// the most that both grids determine; an image, or a grid of arbitrary rings, sets no limit.
    pub fn lmax(self, lmax: impl Into<Option<usize>>) -> Self {
        Self { lmax: lmax.into(), ..self }
    }

    /// How many threads work. The default, 0, is that of [`Workers::new`].
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads::Own(threads), ..self }
    }

    /// Works with these threads, which other plans may share, rather than with its own.
    pub fn workers(self, workers: &Workers) -> Self {
        Self { threads: Threads::Shared(workers.clone()), ..self }
    }

    /// The sky on another grid. On its own grid, with no lmax set, it is copied as it is.
    pub fn regrid<T: Real>(&self, sky: &[Map<T>], grid: &Grid) -> Result<(Vec<Map<T>>, Report), Error> {
        let workers = self.start::<T>(check_maps(sky)?, grid.pixels())?;
        let source = Source::of_maps(sky);
        let (mut maps, mut report, step) = if sky[0].grid() == grid && self.lmax.is_none() {
            (sky.iter().map(Map::cast).collect::<Result<_, _>>()?, Report::default(), Step::Mask)
        } else if self.sampling == Sampling::Harmonic {
            let (maps, report) = self.through_harmonics(sky, grid, &workers)?;
            (maps, report, Step::Mask)
        } else {
            (zero_maps(sky.len(), grid)?, Report::default(), Step::Sample(self.sampling))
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
        let (mut images, mut report, step) = if self.sampling == Sampling::Harmonic {
            let (alms, report) =
                harmonic::analyse(sky, self.lmax.unwrap_or(sky[0].grid().max_lmax()), &workers)?;
            (harmonic::synthesise_images(alms, projection, (rows, columns), &workers)?, report, Step::Mask)
        } else {
            let images = sky.iter().map(|_| Image::zeros(projection, rows, columns));
            (images.collect::<Result<_, _>>()?, Report::default(), Step::Sample(self.sampling))
        };
        report.missing =
            Source::of_maps(sky).apply(step, images.iter_mut().map(row_lines).collect(), &workers)?;
        Ok((images, report))
    }

    /// The sky on a grid, from images. This is interpolation, and never exact.
    pub fn unproject<T: Real>(&self, sky: &[Image<T>], grid: &Grid) -> Result<(Vec<Map<T>>, Report), Error> {
        sky.iter().try_for_each(|image| refuse_infinities(image.as_slice()))?;
        let describe =
            |image: &Image<T>| format!("{} {} × {}", image.projection(), image.rows(), image.columns());
        let workers =
            self.start::<T>(check_sky(sky, |a, b| describe(a) == describe(b), describe)?, grid.pixels())?;
        let source = Source {
            parallels: Parallels::of_image(&sky[0]),
            fields: sky.iter().map(Image::as_slice).collect(),
        };
        let (mut maps, mut report, step) = if self.sampling == Sampling::Harmonic {
            let ecp = sky.iter().map(|image| polynomial::to_ecp(image, &workers));
            let mut ecp = ecp.collect::<Result<Vec<_>, _>>()?;
            source.apply(Step::Patch, ecp.iter_mut().map(ring_lines).collect(), &workers)?;
            let (maps, report) = self.through_harmonics(&ecp, grid, &workers)?;
            (maps, report, Step::Mask)
        } else {
            (zero_maps(sky.len(), grid)?, Report::default(), Step::Sample(self.sampling))
        };
        report.missing = source.apply(step, maps.iter_mut().map(ring_lines).collect(), &workers)?;
        Ok((maps, report))
    }

    /// Refuses what can be refused before any long work.
    fn start<T>(&self, fields: usize, pixels: usize) -> Result<Workers, Error> {
        if self.lmax.is_some() && self.sampling != Sampling::Harmonic {
            return Err(Error::Invalid("an lmax can be set only with harmonic sampling".into()));
        }
        ensure_memory((pixels as u64).saturating_mul((fields * size_of::<T>()) as u64))?;
        Ok(self.threads.start()?)
    }

    fn through_harmonics<T: Real>(
        &self,
        sky: &[Map<T>],
        grid: &Grid,
        workers: &Workers,
    ) -> Result<(Vec<Map<T>>, Report), Error> {
        let room = if grid.kind() == GridKind::Rings { usize::MAX } else { grid.max_lmax() };
        let lmax = self.lmax.unwrap_or(sky[0].grid().max_lmax().min(room));
        let (alms, report) = harmonic::analyse(sky, lmax, workers)?;
        Ok((harmonic::synthesise(&alms, grid, workers)?, report))
    }
}

fn check_maps<T: Real>(sky: &[Map<T>]) -> Result<usize, Error> {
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

/// A ring or row of the result, with pixel k at φ = first + k·step.
struct Line<'a, T> {
    theta: f64,
    first: f64,
    step: f64,
    pixels: &'a mut [T],
}

fn ring_lines<T: Real>(map: &mut Map<T>) -> Vec<Line<'_, T>> {
    let lines = map.rings_mut().map(|(ring, pixels)| {
        let step = std::f64::consts::TAU / pixels.len() as f64;
        Line { theta: ring.colatitude(), first: ring.longitude(0), step, pixels }
    });
    lines.collect()
}

fn row_lines<T: Real>(image: &mut Image<T>) -> Vec<Line<'_, T>> {
    let lines = image.rows_mut();
    lines
        .map(|(row, pixels)| Line { theta: row.theta, first: row.longitude(0), step: -row.step, pixels })
        .collect()
}

/// What the source does to each pixel of the result.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    /// Gives it a value.
    Sample(Sampling),
    /// Gives it a bilinear value if it has none.
    Patch,
    /// Takes its value away if the source is missing there.
    Mask,
}

struct Source<'a, T> {
    parallels: Parallels,
    fields: Vec<&'a [T]>,
}

impl<'a, T: Real> Source<'a, T> {
    fn of_maps(sky: &'a [Map<T>]) -> Self {
        Self { parallels: Parallels::of_grid(sky[0].grid()), fields: sky.iter().map(Map::as_slice).collect() }
    }

    /// Returns the number of missing pixels in the field that lacks most.
    fn apply(&self, step: Step, mut targets: Vec<Vec<Line<T>>>, workers: &Workers) -> Result<usize, Error> {
        let mut most = 0;
        for part in sky_parts(self.fields.len())? {
            let (parts, targets) = (&self.fields[part.fields.clone()], &mut targets[part.fields]);
            let Some((real, imaginary)) = targets.split_first_mut() else { continue };
            let field = Field::new(&self.parallels, parts);
            if step == Step::Mask && !field.has_missing() {
                continue;
            }
            let mut imaginary = imaginary.iter_mut().flatten();
            let lines = real.iter_mut().map(|line| (line, imaginary.next()));
            workers.for_each(
                lines,
                || (),
                |(), (line, mut other)| {
                    let at = self.parallels.at(line.theta);
                    for (k, pixel) in line.pixels.iter_mut().enumerate() {
                        let other = other.as_mut().map(|other| &mut other.pixels[k]);
                        let lacking = is_missing(pixel.to_f64())
                            || other.as_ref().is_some_and(|u| is_missing(u.to_f64()));
                        if let Some(value) =
                            step.value(&field, &at, line.first + line.step * k as f64, lacking)
                        {
                            *pixel = T::from_f64(value.re);
                            other.into_iter().for_each(|u| *u = T::from_f64(value.im));
                        }
                    }
                },
            )?;
            most =
                most.max(real.iter().flat_map(|line| &*line.pixels).filter(|v| v.to_f64().is_nan()).count());
        }
        Ok(most)
    }
}

impl Step {
    /// The pixel's new value, if it changes.
    fn value<T: Real>(
        self,
        field: &Field<T>,
        at: &Latitude,
        phi: f64,
        lacking: bool,
    ) -> Option<Complex<f64>> {
        match self {
            Self::Sample(Sampling::Nearest) => Some(field.nearest(at, phi)),
            Self::Sample(_) => Some(field.bilinear(at, phi)),
            Self::Patch => lacking.then(|| field.bilinear(at, phi)),
            Self::Mask => field.is_missing(at, phi).then_some(Complex::new(f64::NAN, f64::NAN)),
        }
    }
}
