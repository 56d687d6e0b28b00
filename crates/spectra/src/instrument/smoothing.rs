//! Smoothing maps with a beam, or from one beam to another.

use crate::{Beam, Error, sky};
use runtime::Workers;
use runtime::internal::Threads;
use sht::internal::{bridged, leftovers, reach, refuse_infinities, sky_parts};
use sht::{Alm, Arithmetic, Convergence, Grid, Map, Real, Rule, Transform, is_missing};

/// The most that a change of beam may magnify a multipole.
const MAX_GAIN: f64 = 1e3;

/// Smooths skies (I; Q, U; or I, Q, U) on one grid, by analysis, a beam and synthesis.
///
/// Missing pixels stay missing. Each gap is first bridged smoothly from its edges, so the sky beside it keeps its
/// level under any beam.
///
/// ```
/// use sht::{Angle, Grid, Map};
/// use spectra::{Beam, Smoother};
///
/// let grid = Grid::healpix(8)?;
/// let patch: Map = Map::from_fn(&grid, |theta, _| if theta < 1.0 { 2.0 } else { f64::NAN })?;
/// let smoother = Smoother::builder(&grid, &Beam::gaussian(Angle::from_degrees(20.0))?).build()?;
/// let (smooth, report) = smoother.smooth(&[patch])?;
/// assert!((smooth[0].as_slice()[150] - 2.0).abs() < 1e-10 && report.missing() > 0);
/// assert_eq!(smoother.lmax(), 23);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug)]
pub struct Smoother {
    transform: Transform,
    /// The new beam over the old.
    beam: Beam,
    gain: Option<(usize, f64)>,
}

/// Options for a [`Smoother`], from [`Smoother::builder`].
#[derive(Debug, Clone)]
#[must_use]
pub struct SmootherBuilder {
    grid: Grid,
    beam: Beam,
    from_beam: Option<Beam>,
    lmax: Option<usize>,
    rule: Rule,
    arithmetic: Arithmetic,
    tolerance: Option<f64>,
    max_iterations: Option<usize>,
    threads: Threads,
}

/// What a [`Smoother`] did to one sky, so that the user can be told.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SmoothingReport {
    convergence: Convergence,
    lost_power: f64,
    missing: usize,
}

impl SmoothingReport {
    /// How the analysis ended.
    pub fn convergence(&self) -> &Convergence {
        &self.convergence
    }

    /// The share of the smoothed sky's variance that was lost beyond lmax, from 0 to 1: the larger of the shares in I
    /// and in polarisation. It takes the beam to stay at its value at lmax, so for one that falls it is an upper bound.
    pub fn lost_power(&self) -> f64 {
        self.lost_power
    }

    /// How many pixels are missing, in the field that lacks most.
    pub fn missing(&self) -> usize {
        self.missing
    }
}

impl SmootherBuilder {
    /// The beam that the maps have now. They are then multiplied by the new beam over this one.
    pub fn from_beam(self, beam: impl Into<Option<Beam>>) -> Self {
        Self { from_beam: beam.into(), ..self }
    }

    /// The largest multipole that is kept. The default is the most that the grid determines; on HEALPix the exact rule
    /// goes on to 3·nside − 1, or to where a tabulated beam ends if that is sooner.
    pub fn lmax(self, lmax: impl Into<Option<usize>>) -> Self {
        Self { lmax: lmax.into(), ..self }
    }

    /// The rule for analysis. The default is [`Rule::Exact`].
    pub fn rule(self, rule: Rule) -> Self {
        Self { rule, ..self }
    }

    /// As [`sht::TransformBuilder::arithmetic`].
    pub fn arithmetic(self, arithmetic: Arithmetic) -> Self {
        Self { arithmetic, ..self }
    }

    /// As [`sht::TransformBuilder::tolerance`].
    pub fn tolerance(self, tolerance: impl Into<Option<f64>>) -> Self {
        Self { tolerance: tolerance.into(), ..self }
    }

    /// As [`sht::TransformBuilder::max_iterations`].
    pub fn max_iterations(self, max_iterations: impl Into<Option<usize>>) -> Self {
        Self { max_iterations: max_iterations.into(), ..self }
    }

    /// How many threads work. The default, 0, is that of [`Workers::new`].
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads::Own(threads), ..self }
    }

    /// Works with these threads, which other plans may share, rather than with its own.
    pub fn workers(self, workers: &Workers) -> Self {
        Self { threads: Threads::Shared(workers.clone()), ..self }
    }

    /// Fails if the grid cannot be analysed to lmax, a tabulated beam ends sooner, or the change of beam would
    /// magnify a multipole more than 1000 times.
    pub fn build(self) -> Result<Smoother, Error> {
        let (grid, ends) = (&self.grid, self.from_beam.iter().chain([&self.beam]).filter_map(Beam::lmax));
        let most = if self.rule == Rule::Exact { reach(grid) } else { grid.max_lmax() };
        let lmax = self.lmax.unwrap_or(ends.fold(most, usize::min).max(grid.max_lmax()));
        let mut plan = Transform::builder(grid, lmax)
            .rule(self.rule)
            .arithmetic(self.arithmetic)
            .workers(&self.threads.start()?);
        if let Some(tolerance) = self.tolerance {
            plan = plan.tolerance(tolerance);
        }
        if let Some(iterations) = self.max_iterations {
            plan = plan.max_iterations(iterations);
        }
        let transform = plan.build()?;
        transform.check_analysis()?;
        let Some(old) = &self.from_beam else {
            self.beam.temperature(lmax)?;
            return Ok(Smoother { transform, beam: self.beam, gain: None });
        };
        let [temperature, pol] = self.beam.over(old, lmax)?;
        let gains = (0..=lmax).map(|l| (l, temperature[l].abs().max(if l < 2 { 0.0 } else { pol[l].abs() })));
        if let Some((l, _)) = gains.clone().find(|(_, gain)| *gain > MAX_GAIN) {
            return Err(Error::Invalid(format!(
                "the new beam is over {MAX_GAIN} times the map's own at l = {l}, and would magnify noise as much: \
                 choose a wider beam, or an lmax below {l}"
            )));
        }
        let gain = gains.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, gain)| *gain > 1.0 + 1e-9);
        Ok(Smoother { transform, beam: Beam::tabulated(temperature, Some(pol))?, gain })
    }
}

impl Smoother {
    /// Starts a plan that gives maps on `grid` this `beam`.
    pub fn builder(grid: &Grid, beam: &Beam) -> SmootherBuilder {
        SmootherBuilder {
            grid: grid.clone(),
            beam: beam.clone(),
            from_beam: None,
            lmax: None,
            rule: Rule::Exact,
            arithmetic: Arithmetic::F64,
            tolerance: None,
            max_iterations: None,
            threads: Threads::default(),
        }
    }

    /// The largest multipole that is kept.
    pub fn lmax(&self) -> usize {
        self.transform.lmax()
    }

    /// If a change of beam sharpens the map, and so magnifies its noise: the l where it does so most, and the factor.
    pub fn gain(&self) -> Option<(usize, f64)> {
        self.gain
    }

    /// About how much memory [`Smoother::smooth`] takes beside its input, for so many `fields`. The result is included.
    pub fn bytes<T: Real>(&self, fields: usize) -> u64 {
        let numbers = self.transform.grid().pixels() + (self.lmax() + 1) * (self.lmax() + 2);
        let arrays = (numbers as u64).saturating_mul(fields.saturating_mul(size_of::<T>()) as u64);
        arrays.saturating_add(self.transform.scratch_bytes::<T>(fields))
    }

    /// The smoothed sky. Fails unless there are 1 to 3 maps on the plan's grid, if a pixel is infinite, or for want
    /// of memory.
    pub fn smooth<T: Real>(&self, maps: &[Map<T>]) -> Result<(Vec<Map<T>>, SmoothingReport), Error> {
        let (mut alm, convergence) = analyse(&self.transform, maps, &self.beam)?;
        let (lmax, parts) = (self.lmax(), sky_parts(maps.len())?);
        let last =
            |spin| Ok(if spin == 0 { self.beam.temperature(lmax)? } else { self.beam.pol(lmax)? }[lmax]);
        let edges = parts.iter().map(|part| last(part.spin)).collect::<Result<Vec<f64>, Error>>()?;
        // A beam that has died by lmax spares a synthesis.
        let alive = edges.iter().any(|edge| edge.abs() > 1e-12);
        let left = if alive { leftovers(&self.transform, &alm, maps)? } else { Vec::new() };
        self.beam.apply(&mut alm)?;
        let shares = parts.into_iter().zip(edges).zip(left).map(|((part, edge), left)| {
            let lost = left.misfit * edge * edge;
            if lost > 0.0 { lost / (lost + left.seen * variance(&alm[part.fields])) } else { 0.0 }
        });
        let lost_power = shares.fold(0.0, f64::max);
        let (smooth, missing) = synthesise(&self.transform, &alm, maps)?;
        Ok((smooth, SmoothingReport { convergence, lost_power, missing }))
    }
}

/// Smooths a sky as a [`Smoother`] does, with the caller's transform, so multipoles past its lmax are dropped.
///
/// Fails as analysis and [`Beam::apply`] do.
///
/// ```
/// use sht::{Angle, Grid, Map, Transform};
/// let grid = Grid::ecp(8)?;
/// let dipole: Map = Map::from_fn(&grid, |theta, _| theta.cos())?;
/// let beam = spectra::Beam::gaussian(Angle::from_degrees(30.0))?;
/// let (smooth, _) = spectra::smooth(&Transform::new(&grid, 7)?, &[dipole.clone()], &beam)?;
/// assert!((smooth[0].as_slice()[0] / dipole.as_slice()[0] - beam.temperature(1)?[1]).abs() < 1e-14);
/// # Ok::<(), spectra::Error>(())
/// ```
pub fn smooth<T: Real>(
    transform: &Transform,
    maps: &[Map<T>],
    beam: &Beam,
) -> Result<(Vec<Map<T>>, Convergence), Error> {
    let (mut alm, convergence) = analyse(transform, maps, beam)?;
    beam.apply(&mut alm)?;
    Ok((synthesise(transform, &alm, maps)?.0, convergence))
}

fn analyse<T: Real>(
    transform: &Transform,
    maps: &[Map<T>],
    beam: &Beam,
) -> Result<(Vec<Alm<T>>, Convergence), Error> {
    sky::check_maps(maps, "the transform", transform.grid())?;
    beam.temperature(transform.lmax())?;
    transform.check_analysis()?;
    maps.iter().try_for_each(|map| refuse_infinities(map.as_slice()))?;
    Ok(transform.sky_analysis(&bridged(maps)?)?)
}

/// The maps of `alm` with the gaps of `like`, and the number of missing pixels in the field that lacks most.
fn synthesise<T: Real>(
    transform: &Transform,
    alm: &[Alm<T>],
    like: &[Map<T>],
) -> Result<(Vec<Map<T>>, usize), Error> {
    let (mut maps, mut most) = (transform.sky_synthesis(alm)?, 0);
    for (map, like) in maps.iter_mut().zip(like) {
        let mut missing = 0;
        for (to, from) in
            map.as_mut_slice().iter_mut().zip(like.as_slice()).filter(|(_, from)| is_missing(**from))
        {
            (*to, missing) = (*from, missing + 1);
        }
        most = most.max(missing);
    }
    Ok((maps, most))
}

/// ∫ f² dΩ without the monopole, summed over the fields.
fn variance<T: Real>(alm: &[Alm<T>]) -> f64 {
    let power =
        |a: &[sht::Complex<T>]| a.iter().map(|a| a.re.to_f64().powi(2) + a.im.to_f64().powi(2)).sum::<f64>();
    let field = |alm: &Alm<T>| power(&alm.order(0)[1..]) + 2.0 * power(&alm.as_slice()[alm.lmax() + 1..]);
    alm.iter().map(field).sum()
}
