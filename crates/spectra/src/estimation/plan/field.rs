//! One field: how it was observed, and how its maps become coefficients.

use super::purify::{Purifier, add};
use crate::estimation::checks::offsets::Offsets;
use crate::estimation::coupling::layout::held_by;
use crate::estimation::coupling::masks::summed;
use crate::estimation::settings::Settings;
use crate::estimation::table::Part;
use crate::estimation::weigh::{hide_into, weigh_into};
use crate::instrument::pixel_window::Moments;
use crate::{Beam, Error, Mask, Remove, sky};
use sht::{Alm, Grid, Map, Real, Transform};
use std::sync::Arc;

/// Past this the Wigner functions' first values underflow, at the angles that the largest lmax needs.
const MAX_SPIN: usize = 40;

/// Maps of one spin, with their mask and beam.
#[derive(Debug, Clone, Default)]
pub(crate) struct Field {
    /// What notes and errors call it.
    pub name: String,
    /// Whether the user chose the name, so that every note about it needs it.
    pub is_named: bool,
    pub spin: usize,
    /// Known wherever any field has a mask.
    pub grid: Option<Grid>,
    pub mask: Option<Mask>,
    pub beam: Option<Beam>,
    pub pixel_window: Option<Grid>,
    pub purify_b: bool,
    pub already_masked: bool,
    pub shot_noise: f64,
    pub remove: Option<Remove>,
}

impl Field {
    pub fn check(&self, settings: &Settings) -> Result<(), Error> {
        let (spin, lmax) = (self.spin, settings.lmax);
        let fault = match self.remove {
            _ if spin > MAX_SPIN => format!("the spin is {spin}, but must be at most {MAX_SPIN}"),
            _ if spin > lmax && self.is_named => {
                format!("the spin is {spin}, so it has no power up to lmax {lmax}")
            }
            _ if self.purify_b && spin != 2 => {
                format!("B modes are purified at spin 2, but the spin is {spin}")
            }
            _ if self.purify_b && settings.pseudo => "pure B modes need the correction for the mask".into(),
            _ if self.already_masked && self.mask.is_none() => "it is already masked, but has no mask".into(),
            _ if !(self.shot_noise >= 0.0 && self.shot_noise.is_finite()) => {
                format!("the shot noise is {}, but must be finite and not negative", self.shot_noise)
            }
            _ if self.purify_b && self.shot_noise > 0.0 => {
                "shot noise grows without bound where the mask fades, so B modes cannot be purified".into()
            }
            Some(what) if spin > 0 => format!("only a field of spin 0 has a {what} to remove"),
            Some(what) if self.already_masked => format!("a {what} is removed before masking, not after"),
            _ => return self.check_mask(settings),
        };
        Err(Error::Invalid(fault))
    }

    fn check_mask(&self, settings: &Settings) -> Result<(), Error> {
        let Some(mask) = &self.mask else { return Ok(()) };
        self.grid.iter().try_for_each(|grid| sky::same_grid("the mask", mask.grid(), "the map", grid))?;
        if !settings.pseudo {
            Transform::builder(mask.grid(), settings.lmax).threads(1).build()?.check_analysis()?;
        }
        Ok(())
    }

    /// Whether the two have one mask, or none on one grid.
    pub fn shares_mask(&self, other: &Self) -> bool {
        match (&self.mask, &other.mask) {
            (Some(own), Some(other)) => own.is_shared_with(other),
            (None, None) => self.grid == other.grid,
            _ => false,
        }
    }

    /// An error that names the field, if the user did.
    pub fn blame(&self, error: Error) -> Error {
        match error {
            Error::Invalid(text) if self.is_named => Error::Invalid(format!("field {:?}: {text}", self.name)),
            other => other,
        }
    }
}

/// A field, with what is computed for it once.
#[derive(Debug, Clone)]
pub(crate) struct Observer {
    /// With a mask of ones, if it has none but others do.
    pub field: Field,
    /// The beam times the pixel window: to lmax, and under a mask as far as the grid holds and their tables go.
    pub transfer: Vec<f64>,
    pub purifier: Option<Arc<Purifier>>,
    /// Where the correction needs multipoles past lmax: a plan in each arithmetic.
    pub longer: Option<Arc<[Transform; 2]>>,
    pub offsets: Option<Arc<Offsets>>,
}

pub(super) fn observers(
    settings: &Settings,
    fields: &[Field],
    is_coupled: bool,
) -> Result<Vec<Observer>, Error> {
    let (mut observers, mut windows) = (Vec::<Observer>::new(), Vec::<Option<Arc<Moments>>>::new());
    for (index, given) in fields.iter().enumerate() {
        let like = |is_like: &dyn Fn(&Field) -> bool| {
            fields[..index].iter().position(|it| it.shares_mask(given) && is_like(it))
        };
        let mut field = given.clone();
        if let (true, None, Some(grid)) = (is_coupled, &field.mask, &field.grid) {
            field.mask = match like(&|_| true) {
                Some(earlier) => observers[earlier].field.mask.clone(),
                None => Some(Mask::new(Map::from_fn(grid, |_, _| 1.0)?)?),
            };
        }
        let mut observer = || {
            let window = match (&field.pixel_window, like(&|it| it.pixel_window == given.pixel_window)) {
                (_, Some(earlier)) => windows[earlier].clone(),
                (Some(grid), None) => {
                    Some(Arc::new(Moments::of(grid, given.mask.as_ref().filter(|it| it.grid() == grid))?))
                }
                (None, None) => None,
            };
            let held = field.mask.as_ref().filter(|_| is_coupled).map_or(0, |mask| held_by(mask.grid()));
            let transfer = transfer(&field, window.as_deref(), settings.lmax, held)?;
            windows.push(window);
            let purifier = match (&field.mask, like(&|it| it.purify_b)) {
                (Some(mask), None) if field.purify_b && !mask.is_uniform() => {
                    Some(Arc::new(Purifier::new(mask, &settings.workers)?))
                }
                (_, earlier) => {
                    earlier.filter(|_| field.purify_b).and_then(|it| observers[it].purifier.clone())
                }
            };
            Ok(Observer { field: field.clone(), transfer, purifier, longer: None, offsets: None })
        };
        let observer = observer().map_err(|error| given.blame(error))?;
        observers.push(observer);
    }
    Ok(observers)
}

fn transfer(field: &Field, pixels: Option<&Moments>, lmax: usize, held: usize) -> Result<Vec<f64>, Error> {
    let mut product = vec![1.0; lmax.max(held) + 1];
    if let Some(beam) = &field.beam {
        product = beam.of_spin(field.spin).take(product.len()).collect();
    }
    if let Some(pixels) = pixels {
        product = product.iter().zip(pixels.window(field.spin)).map(|(beam, window)| beam * window).collect();
    }
    if product.len() <= lmax {
        let last = product.len() - 1;
        return Err(Error::Invalid(format!(
            "the beam or pixel window ends at l = {last}, but lmax is {lmax}"
        )));
    }
    match (field.spin..=lmax).find(|&l| product[l].abs() <= 1e-60) {
        Some(l) => Err(Error::Invalid(format!(
            "the beam vanishes at l = {l}, so it cannot be divided out up to lmax {lmax}"
        ))),
        None => Ok(product),
    }
}

impl Observer {
    /// The parts whose spectra it reports.
    pub fn reported(&self) -> impl Iterator<Item = Part> + use<> {
        let b = if self.purifier.is_some() { Part::PureB } else { Part::B };
        [Part::E, b].into_iter().take(Part::of_spin(self.field.spin).len())
    }

    /// The parts that it measures: E is decoupled with the plain B, even where a pure one is reported.
    pub fn measured(&self) -> Vec<Part> {
        Part::of_spin(self.field.spin)
            .iter()
            .copied()
            .chain(self.purifier.as_ref().map(|_| Part::PureB))
            .collect()
    }

    /// The first l at which the transfer function is below 1e-6 of its peak.
    pub fn faint_beam(&self, lmax: usize) -> Option<usize> {
        let peak = self.transfer[..=lmax].iter().fold(0.0, |peak, value| value.abs().max(peak));
        (self.field.spin..=lmax).find(|&l| self.transfer[l].abs() <= 1e-6 * peak)
    }

    /// Its own plan, in the arithmetic of the `given` one, if it analyses past lmax.
    pub fn longer_than(&self, given: &Transform) -> Option<&Transform> {
        self.longer.as_deref()?.iter().find(|own| own.arithmetic() == given.arithmetic())
    }

    /// Fills `maps` from `source`, or from themselves, times the mask and each ring's factor.
    pub fn weigh<T: Real>(
        &self,
        source: Option<&[Map<T>]>,
        maps: &mut [Map<T>],
        factors: Option<&[f64]>,
        transform: &Transform,
    ) -> Result<(), Error> {
        let weigh = if self.field.already_masked { hide_into } else { weigh_into };
        maps.iter_mut().enumerate().try_for_each(|(k, map)| {
            weigh(
                source.map(|source| &source[k]),
                map,
                self.field.mask.as_ref(),
                factors,
                transform.workers(),
            )
        })
    }

    /// Sums the masked `source`, or `maps` themselves, pixel by pixel into `alm`, and returns any pure B. It
    /// spoils `maps`.
    pub fn sum<T: Real>(
        &self,
        transform: &Transform,
        source: Option<&[Map<T>]>,
        maps: &mut [Map<T>],
        alm: &mut [Alm<T>],
    ) -> Result<Option<Alm<T>>, Error> {
        let Field { spin, mask, already_masked, .. } = &self.field;
        let terms = |(purifier, mask): (&Purifier, _)| {
            purifier.counterterms(transform, mask, *already_masked, source.unwrap_or(maps), alm)
        };
        let mut pure = self.purifier.as_deref().zip(mask.as_ref()).map(terms).transpose()?;
        self.weigh(source, maps, mask.as_ref().map(Mask::areas), transform)?;
        sky::sum_into(transform, *spin, maps, alm)?;
        pure.iter_mut().for_each(|pure| add(pure, &alm[1]));
        Ok(pure)
    }

    /// The same field on the Gauss–Legendre grid of `transform`, with its mask cut off at that lmax.
    pub fn reduced(&self, transform: &Transform) -> Result<Self, Error> {
        let Some(mask) = &self.field.mask else { return Ok(self.clone()) };
        let reduce =
            |spin: usize, maps: &[Map]| {
                Ok::<_, Error>(transform.spin_synthesis(
                    spin,
                    &summed(mask, spin, maps, transform.lmax(), transform.workers())?,
                )?)
            };
        let purifier = self.purifier.as_ref().map(|it| it.reduced(reduce).map(Arc::new)).transpose()?;
        let mask = Some(Mask::ringing(reduce(0, std::slice::from_ref(mask.as_map()))?.swap_remove(0)));
        Ok(Self { field: Field { mask, ..self.field.clone() }, purifier, ..self.clone() })
    }
}
