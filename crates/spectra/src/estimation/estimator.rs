//! Maps → mask → coefficients → spectra → bands, with the mask and the beam undone.

use super::binning::{Binning, Bins, Settings};
use super::dipole::remove_on;
use super::power::power;
use super::weigh::{count_missing, weigh_into};
use crate::instrument::beam::Transfer;
use crate::{Band, Beam, Error, Estimate, Mask, Note, Pair, Remove, Spectrum, Windows, sky};
use runtime::Workers;
use runtime::internal::Threads;
use sht::internal::{SkyPart, sky_parts};
use sht::{Alm, Grid, Map, Real, Transform};

/// Estimates the spectra of skies. The coupling of its mask is computed once, and serves any number of maps.
///
/// A sky is I; Q, U; or I, Q, U. Pixels that are missing from any map, where the mask is not zero, are masked
/// too, at the cost of a new coupling for that call: put [`Mask::from_missing`] in the mask to pay it once.
///
/// ```
/// use sht::{Angle, Grid, Map, Transform};
/// use spectra::{Estimator, Mask, Pair, Simulation, Spectrum};
/// let (grid, model) = (Grid::ecp(128)?, Spectrum::lcdm());
/// let transform = Transform::new(&grid, 127)?;
/// let sky: Vec<Map> = Simulation::builder(&model, 127, 1).build()?.maps(&transform, 0)?;
///
/// let mask = Mask::latitude_cut(&grid, Angle::from_degrees(20.0))?.apodized(Angle::from_degrees(5.0), 0)?;
/// let estimate = Estimator::builder(127).mask(mask).bin(20).build()?.of_maps(&transform, &sky)?;
///
/// let (measured, theory) = (estimate.band_powers().unwrap(), estimate.windows().unwrap().apply(&model)?);
/// let miss = measured.cl(Pair::TT).unwrap()[4] - theory.cl(Pair::TT).unwrap()[4];
/// assert!(miss.abs() < 3.0 * measured.cl_errors(Pair::TT).unwrap()[4]);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug)]
pub struct Estimator {
    settings: Settings,
    binning: Binning,
    remove: Option<Remove>,
    faint_beam: Option<Note>,
}

/// The choices for an [`Estimator`].
#[derive(Debug, Clone)]
#[must_use]
pub struct EstimatorBuilder {
    lmax: usize,
    mask: Option<Mask>,
    mask_lmax: Option<usize>,
    bins: Option<Bins>,
    pseudo: bool,
    beam: Option<Beam>,
    pixel_window: Option<Grid>,
    remove: Option<Remove>,
    threads: Threads,
}

impl EstimatorBuilder {
    /// Weighs maps by a mask and corrects for it by MASTER, in bands whose width is chosen if none is given.
    ///
    /// Masked maps are then summed pixel by pixel whatever the transform's rule, since the coupling describes
    /// exactly that sum.
    pub fn mask(self, mask: Mask) -> Self {
        Self { mask: Some(mask), ..self }
    }

    /// How far to take the mask's own spectrum. 2·lmax makes the coupling exact, and costs about four
    /// transforms. The default is that or lmax + 512, whichever is less.
    pub fn mask_lmax(self, mask_lmax: usize) -> Self {
        Self { mask_lmax: Some(mask_lmax), ..self }
    }

    /// Gives band powers, in [`Band::linear`] bands of this width.
    pub fn bin(self, width: usize) -> Self {
        Self { bins: Some(Bins::Width(width)), ..self }
    }

    /// Gives band powers, in any bands that rise without overlap.
    pub fn bands(self, bands: Vec<Band>) -> Self {
        Self { bins: Some(Bins::Bands(bands)), ..self }
    }

    /// Whether to leave the mask and missing pixels uncorrected, as anafast does.
    pub fn pseudo(self, pseudo: bool) -> Self {
        Self { pseudo, ..self }
    }

    /// Divides out a beam. For two skies with different beams, give the geometric mean.
    pub fn beam(self, beam: Beam) -> Self {
        Self { beam: Some(beam), ..self }
    }

    /// Divides out [`Beam::pixel_window`] of a HEALPix grid too.
    pub fn pixel_window(self, grid: &Grid) -> Self {
        Self { pixel_window: Some(grid.clone()), ..self }
    }

    /// First subtracts from the temperature what [`remove`](crate::remove) fits on the unmasked sky.
    pub fn remove(self, what: Remove) -> Self {
        Self { remove: Some(what), ..self }
    }

    /// How many threads work outside the transforms. The default, 0, is that of [`Workers::new`].
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads::Own(threads), ..self }
    }

    /// Works with these threads, which other plans may share, rather than with its own.
    pub fn workers(self, workers: &Workers) -> Self {
        Self { threads: Threads::Shared(workers.clone()), ..self }
    }

    /// Computes the coupling. Fails with [`Error::BinsTooNarrow`] if the mask cannot tell the bands apart. Also
    /// fails if the bands do not fit below lmax, or the beam ends or vanishes before it.
    pub fn build(self) -> Result<Estimator, Error> {
        let Self { lmax, mask_lmax, pseudo, .. } = self;
        let transfer = Transfer::new(self.beam.as_ref(), self.pixel_window.as_ref(), lmax)?;
        let peak = (0..=lmax).map(|l| transfer.amplitude(0, l).abs()).fold(0.0, f64::max);
        let below = |limit: f64| {
            (0..=lmax).find(|&l| (0..=usize::from(l >= 2)).any(|x| transfer.amplitude(x, l).abs() <= limit))
        };
        if let Some(l) = below(1e-60) {
            return Err(Error::Invalid(format!(
                "the beam vanishes at l = {l}, so it cannot be divided out up to lmax {lmax}"
            )));
        }
        let faint_beam = below(1e-6 * peak).map(|l| Note::FaintBeam { l });
        let bands = self.bins.map(|bins| bins.bands(lmax)).transpose()?;
        if let Some(mask) = self.mask.as_ref().filter(|_| !pseudo) {
            Transform::builder(mask.grid(), lmax)
                .threads(1)
                .rule(sht::Rule::Exact)
                .build()?
                .check_analysis()?;
        }
        let workers = self.threads.start()?;
        let settings = Settings { lmax, mask_lmax, bands, pseudo, transfer, workers };
        Ok(Estimator {
            binning: Binning::new(&settings, self.mask)?,
            settings,
            remove: self.remove,
            faint_beam,
        })
    }
}

impl Estimator {
    /// Starts with the whole sky, every l from 0 to `lmax`, and no beam.
    pub fn builder(lmax: usize) -> EstimatorBuilder {
        EstimatorBuilder {
            lmax,
            mask: None,
            mask_lmax: None,
            bins: None,
            pseudo: false,
            beam: None,
            pixel_window: None,
            remove: None,
            threads: Threads::default(),
        }
    }

    /// The largest multipole.
    pub fn lmax(&self) -> usize {
        self.settings.lmax
    }

    /// The bands of its estimates, given or chosen, for maps with no further missing pixels.
    pub fn bands(&self) -> Option<&[Band]> {
        self.binning.bands()
    }

    /// The windows of those bands. `None` without bands, or if a mask is left uncorrected.
    pub fn windows(&self) -> Option<&Windows> {
        self.binning.windows()
    }

    /// The spectra of one sky: TT; EE, BB and EB; or all six.
    ///
    /// Fails if the maps, mask and transform are not on one grid, the transform's lmax is less than this one or
    /// more than the grid determines, or a pixel is infinite. Least squares that falls short is a [`Note`].
    pub fn of_maps<T: Real>(&self, transform: &Transform, maps: &[Map<T>]) -> Result<Estimate, Error> {
        self.of_skies(transform, &[maps])
    }

    /// The cross-spectra of two skies, under one mask: all nine for two of I, Q, U.
    /// Fails as [`Estimator::of_maps`] does.
    pub fn between_maps<T: Real>(
        &self,
        transform: &Transform,
        first: &[Map<T>],
        second: &[Map<T>],
    ) -> Result<Estimate, Error> {
        self.of_skies(transform, &[first, second])
    }

    /// [`Estimator::of_maps`] with no large allocation: it spoils `maps`, and works in `alm`, which must be as
    /// many and have the transform's limits.
    pub fn of_maps_in_place<T: Real>(
        &self,
        transform: &Transform,
        maps: &mut [Map<T>],
        alm: &mut [Alm<T>],
    ) -> Result<Estimate, Error> {
        sky::check_alm(alm, maps.len(), transform)?;
        let mut notes = Vec::new();
        let widened = self.prepare(transform, &[maps], &mut notes)?;
        let binning = widened.as_ref().unwrap_or(&self.binning);
        self.weigh(binning, None, maps, &mut notes)?;
        analyze(transform, binning, maps, alm, &mut notes)?;
        self.finish(binning, alm, None, notes)
    }

    /// The spectra of a sky's coefficients: T; E, B; or T, E, B. Removal zeroes TT's lowest multipoles.
    ///
    /// Fails if there is a mask, which needs maps, or the coefficients end before lmax.
    pub fn of_alm<T: Real>(&self, alm: &[Alm<T>]) -> Result<Estimate, Error> {
        self.finish(self.unmasked()?, alm, None, Vec::new())
    }

    /// The cross-spectra of two skies' coefficients. Fails as [`Estimator::of_alm`] does.
    pub fn between_alm<T: Real>(&self, first: &[Alm<T>], second: &[Alm<T>]) -> Result<Estimate, Error> {
        self.finish(self.unmasked()?, first, Some(second), Vec::new())
    }

    fn unmasked(&self) -> Result<&Binning, Error> {
        match self.binning.mask {
            Some(_) => Err(Error::Invalid("a mask applies to maps, but the input is coefficients".into())),
            None => Ok(&self.binning),
        }
    }

    fn of_skies<T: Real>(&self, transform: &Transform, skies: &[&[Map<T>]]) -> Result<Estimate, Error> {
        let mut notes = Vec::new();
        let widened = self.prepare(transform, skies, &mut notes)?;
        let binning = widened.as_ref().unwrap_or(&self.binning);
        let mut analysed = Vec::new();
        for &maps in skies {
            let mut alm = sky::zero_alm(transform, maps.len())?;
            if binning.mask.is_none() && self.remove.is_none() {
                analyze(transform, binning, maps, &mut alm, &mut notes)?;
            } else {
                let mut copy = sky::zero_maps(transform.grid(), maps.len())?;
                self.weigh(binning, Some(maps), &mut copy, &mut notes)?;
                analyze(transform, binning, &copy, &mut alm, &mut notes)?;
            }
            analysed.push(alm);
        }
        self.finish(binning, &analysed[0], analysed.get(1).map(Vec::as_slice), notes)
    }

    /// Checks the input, and makes a new correction if missing pixels widen the mask.
    fn prepare<T: Real>(
        &self,
        transform: &Transform,
        skies: &[&[Map<T>]],
        notes: &mut Vec<Note>,
    ) -> Result<Option<Binning>, Error> {
        let (grid, mask, lmax) = (transform.grid(), self.binning.mask.as_ref(), self.lmax());
        skies.iter().try_for_each(|maps| sky::check_maps(maps, "the transform", grid))?;
        mask.map_or(Ok(()), |mask| sky::same_grid("the mask", mask.grid(), "the map", grid))?;
        transform.check_analysis()?;
        let count = count_missing(skies, mask, &self.settings.workers)?;
        let corrected = !self.settings.pseudo;
        let mmax = if corrected && (count > 0 || self.binning.is_coupled()) { lmax } else { 0 };
        if transform.lmax() < lmax || transform.mmax() < mmax {
            return Err(Error::Invalid(format!(
                "the estimate needs lmax {lmax} and, to correct for a mask, every order, but the transform has lmax {} and mmax {}",
                transform.lmax(),
                transform.mmax()
            )));
        }
        if count == 0 {
            return Ok(None);
        }
        notes.push(Note::MissingPixels { count, corrected });
        Binning::new(&self.settings, Some(Mask::excluding(mask, grid, skies)?)).map(Some)
    }

    /// Fills `maps` from `source`, or from themselves, with what is to be analysed.
    fn weigh<T: Real>(
        &self,
        binning: &Binning,
        source: Option<&[Map<T>]>,
        maps: &mut [Map<T>],
        notes: &mut Vec<Note>,
    ) -> Result<(), Error> {
        let (mask, workers) = (binning.mask.as_ref(), &self.settings.workers);
        let areas = mask.filter(|_| binning.is_coupled()).map(Mask::areas);
        for (index, (field, map)) in sky::fields(maps.len())?.zip(maps).enumerate() {
            let mut source = source.map(|source| &source[index]);
            if let (Some(what), 0) = (self.remove, field) {
                if source.is_some() {
                    weigh_into(source.take(), map, None, None, workers)?;
                }
                notes.push(Note::Removed { what, fit: remove_on(map, what, mask, workers)? });
            }
            if mask.is_some() || source.is_some() {
                weigh_into(source, map, mask, areas, workers)?;
            }
        }
        Ok(())
    }

    fn finish<T: Real>(
        &self,
        binning: &Binning,
        first: &[Alm<T>],
        second: Option<&[Alm<T>]>,
        mut notes: Vec<Note>,
    ) -> Result<Estimate, Error> {
        let Settings { lmax, transfer, workers, .. } = &self.settings;
        // On the whole sky, removal leaves exactly nothing at these multipoles.
        let removed = match self.remove.filter(|_| binning.mask.is_none()) {
            None => 0,
            Some(Remove::Monopole) => 1,
            Some(Remove::Dipole) => 2,
        };
        let spectra = |first, second| {
            let spectrum = power(first, second, *lmax, workers)?;
            let kept = |pair, l| if pair == Pair::TT && l < removed { 0.0 } else { spectrum.at(pair, l) };
            Spectrum::new(
                spectrum.iter().map(|(pair, _)| (pair, (0..=*lmax).map(|l| kept(pair, l)).collect())),
            )
        };
        let own = || second.map(|second| Ok([spectra(first, None)?, spectra(second, None)?])).transpose();
        notes.extend(self.faint_beam.clone());
        binning.finish(transfer, &spectra(first, second)?, own, notes)
    }
}

fn analyze<T: Real>(
    transform: &Transform,
    binning: &Binning,
    maps: &[Map<T>],
    alm: &mut [Alm<T>],
    notes: &mut Vec<Note>,
) -> Result<(), Error> {
    for SkyPart { spin, fields: place } in sky_parts(maps.len())? {
        let maps: Vec<_> = maps[place.clone()].iter().map(Map::as_slice).collect();
        let mut alm: Vec<_> = alm[place].iter_mut().map(Alm::as_mut_slice).collect();
        if binning.is_coupled() {
            transform.adjoint_synthesis_into(spin, &maps, &mut alm)?;
        } else {
            let convergence = transform.analysis_into(spin, &maps, &mut alm)?;
            notes.extend((convergence.iterations() > 0).then_some(Note::LeastSquares(convergence)));
        }
    }
    Ok(())
}
