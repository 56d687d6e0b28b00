//! Maps → mask → coefficients → spectra → bands, with the mask and the beam undone.

use super::binning::{Binning, Measured};
use super::dipole::remove_on;
use super::power::power;
use super::pseudo::with_zero_lag;
use super::settings::Settings;
use super::weigh::{count_missing, weigh_into};
use crate::{Band, Error, Estimate, EstimatorBuilder, Mask, Note, Pair, Spectrum, Windows, sky};
use sht::internal::{SkyPart, sky_parts};
use sht::{Alm, Complex, Map, Real, Transform};
use std::sync::Arc;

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
    settings: Arc<Settings>,
    binning: Binning,
    faint_beam: Option<Note>,
}

/// A sky's coefficients, and the weighted maps that they are the sums of, where the correction needs those.
struct Analysed<'a, T: Real> {
    alm: &'a [Alm<T>],
    maps: &'a [Map<T>],
}

impl Estimator {
    pub(crate) fn new(
        settings: Settings,
        mask: Option<Mask>,
        faint_beam: Option<Note>,
    ) -> Result<Self, Error> {
        let settings = Arc::new(settings);
        Ok(Self { binning: Binning::new(&settings, mask)?, settings, faint_beam })
    }

    /// Starts with the whole sky, every l from 0 to `lmax`, and no beam.
    pub fn builder(lmax: usize) -> EstimatorBuilder {
        EstimatorBuilder::new(lmax)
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

    /// The notes that hold for all skies with this spectrum, such as bands that distort it.
    /// Fails as [`Windows::matrix`] does.
    pub fn notes_for(&self, theory: &Spectrum) -> Result<Vec<Note>, Error> {
        Ok(self.faint_beam.iter().cloned().chain(self.binning.notes_for(theory)?).collect())
    }

    /// About how much memory [`Estimator::of_maps`] takes beside a sky of so many `fields`, if no further pixels
    /// are missing. [`Estimator::between_maps`] takes twice that at most.
    pub fn working_bytes<T: Real>(&self, transform: &Transform, fields: usize) -> u64 {
        let copied = self.binning.mask.is_some() || self.settings.remove.is_some();
        let maps = usize::from(copied) * fields * transform.grid().pixels() * size_of::<T>();
        let transform = self.binning.transform(transform).unwrap_or(transform);
        maps as u64 + alm_bytes::<T>(transform, fields) + transform.scratch_bytes::<T>(fields)
    }

    /// The same for [`Estimator::of_maps_in_place`], beside its arguments.
    pub fn working_bytes_in_place<T: Real>(&self, transform: &Transform, fields: usize) -> u64 {
        match self.binning.transform(transform) {
            Some(own) => alm_bytes::<T>(own, fields) + own.scratch_bytes::<T>(fields),
            None => transform.scratch_bytes::<T>(fields),
        }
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

    /// [`Estimator::of_maps`] with no copy: it spoils `maps`, and works in `alm`, which must be as many and have
    /// the transform's limits. Only a mask that needs multipoles past lmax makes it allocate longer ones.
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
        let mut longer =
            binning.transform(transform).map(|own| sky::zero_alm(own, maps.len())).transpose()?;
        let alm = longer.as_deref_mut().unwrap_or(alm);
        analyze(binning.transform(transform).unwrap_or(transform), binning, maps, alm, &mut notes)?;
        self.finish(binning, &[Analysed { alm, maps }], notes)
    }

    /// The spectra of a sky's coefficients: T; E, B; or T, E, B. Removal zeroes TT's lowest multipoles.
    ///
    /// Fails if there is a mask, which needs maps, or the coefficients end before lmax.
    pub fn of_alm<T: Real>(&self, alm: &[Alm<T>]) -> Result<Estimate, Error> {
        self.finish(self.unmasked()?, &[Analysed { alm, maps: &[] }], Vec::new())
    }

    /// The cross-spectra of two skies' coefficients. Fails as [`Estimator::of_alm`] does.
    pub fn between_alm<T: Real>(&self, first: &[Alm<T>], second: &[Alm<T>]) -> Result<Estimate, Error> {
        self.finish(self.unmasked()?, &[first, second].map(|alm| Analysed { alm, maps: &[] }), Vec::new())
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
        let transform = binning.transform(transform).unwrap_or(transform);
        let mut analysed = Vec::new();
        for &maps in skies {
            let (mut alm, mut copy) = (sky::zero_alm(transform, maps.len())?, Vec::new());
            if binning.mask.is_none() && self.settings.remove.is_none() {
                analyze(transform, binning, maps, &mut alm, &mut notes)?;
            } else {
                copy = sky::zero_maps(transform.grid(), maps.len())?;
                self.weigh(binning, Some(maps), &mut copy, &mut notes)?;
                analyze(transform, binning, &copy, &mut alm, &mut notes)?;
            }
            analysed.push((alm, if binning.master().is_some() { copy } else { Vec::new() }));
        }
        self.finish(
            binning,
            &Vec::from_iter(analysed.iter().map(|(alm, maps)| Analysed { alm, maps })),
            notes,
        )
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
        let mmax = if corrected && (count > 0 || self.binning.master().is_some()) { lmax } else { 0 };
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
        let areas = mask.filter(|_| binning.master().is_some()).map(Mask::areas);
        for (index, (field, map)) in sky::fields(maps.len())?.zip(maps).enumerate() {
            let mut source = source.map(|source| &source[index]);
            if let (Some(what), 0) = (self.settings.remove, field) {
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
        skies: &[Analysed<T>],
        mut notes: Vec<Note>,
    ) -> Result<Estimate, Error> {
        let Settings { lmax, workers, .. } = &*self.settings;
        // On the whole sky, removal leaves exactly nothing at these multipoles.
        let removed = if binning.mask.is_none() { self.settings.removed() } else { 0 };
        let spectra = |first: &Analysed<T>, second: Option<&Analysed<T>>| {
            let lmax = binning.master().map_or(*lmax, |master| master.layout().analysed());
            let spectrum = power(first.alm, second.map(|sky| sky.alm), lmax, workers)?;
            if let Some(master) = binning.master() {
                return with_zero_lag(
                    &spectrum,
                    (first.maps, second.unwrap_or(first).maps),
                    master.mask(),
                    workers,
                );
            }
            let kept = |pair, l| if pair == Pair::TT && l < removed { 0.0 } else { spectrum.at(pair, l) };
            Spectrum::new(
                spectrum.iter().map(|(pair, _)| (pair, (0..=lmax).map(|l| kept(pair, l)).collect())),
            )
        };
        let measured = Measured {
            pseudo: spectra(&skies[0], skies.get(1))?,
            own: match (skies, binning.bands()) {
                ([first, second], Some(_)) => Some([spectra(first, None)?, spectra(second, None)?]),
                _ => None,
            },
            offsets: skies.iter().map(|sky| binning.offsets(sky.alm)).collect::<Result<_, _>>()?,
        };
        notes.extend(self.faint_beam.clone());
        binning.finish(&measured, notes)
    }
}

fn alm_bytes<T: Real>(transform: &Transform, fields: usize) -> u64 {
    let count = Alm::count(transform.lmax(), transform.mmax()).unwrap_or(0);
    (fields * size_of::<Complex<T>>()) as u64 * count as u64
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
        if binning.master().is_some() {
            transform.adjoint_synthesis_into(spin, &maps, &mut alm)?;
        } else {
            let convergence = transform.analysis_into(spin, &maps, &mut alm)?;
            notes.extend((convergence.iterations() > 0).then_some(Note::LeastSquares(convergence)));
        }
    }
    Ok(())
}
