//! The input maps: their frequencies, units and gaps, and their coefficients.

use super::lists::of_channel;
use crate::context::{Run, percent};
use crate::error::{About, Error, Result};
use crate::input::{Input, warn_of_lone_stokes};
use crate::{memory, range};
use data::{Labels, Sky, Topic, internal::option, message};
use formats::Kind;
use ilc::internal::{check_frequency, regridded};
use runtime::internal::stage;
use sht::internal::{bridged, refuse_infinities, sky_parts};
use sht::{Alm, Convergence, Grid, Map, Real, is_missing};
use std::{borrow::Cow, ops::Range};

/// A frequency that is given may differ from a header's by this share, as an effective one does from a band's name.
const OFF_CENTRE: f64 = 0.12;

/// With more than this share missing, enough of the result rests on bridged gaps for a warning.
const GAPS: f64 = 0.01;

pub(super) struct Channels<'a, T: Real> {
    skies: Vec<Cow<'a, Sky<T>>>,
    /// Whether each is known to have no gaps.
    whole: Vec<bool>,
    pub names: Vec<String>,
    pub labels: Vec<Labels>,
    pub grids: Vec<Grid>,
}

/// For temperature and for polarisation, 1 where every channel has a pixel and 0 elsewhere; `None` if none lacks any.
pub(super) type Known = [Option<Map>; 2];

/// The temperature's or the polarisation's place among so many arrays.
pub(super) fn place(arrays: usize, polarisation: bool) -> Option<Range<usize>> {
    let parts = sky_parts(arrays).unwrap_or_default();
    parts.into_iter().find(|part| (part.spin > 0) == polarisation).map(|part| part.fields)
}

impl<'a, T: Real> Channels<'a, T> {
    pub fn read(inputs: Vec<Input<'a, T>>, run: &mut Run) -> Result<Self> {
        let previews = inputs.iter().filter_map(|input| input.preview(Some(Kind::Map), run));
        memory::reserve(previews.map(|preview| memory::input::<T>(&preview)).fold(0, u64::saturating_add))?;
        let (skies, whole, names, labels, grids) = Default::default();
        let mut read = Self { skies, whole, names, labels, grids };
        for (number, input) in (1..).zip(inputs) {
            let sky = input.sky(Kind::Map, run)?;
            let name = sky.labels().name().map_or(format!("map {number}"), str::to_owned);
            sky.check_cmb_spins()?;
            let is_ordinary = sky.maps()?.iter().all(is_ordinary);
            if !is_ordinary {
                sky.maps()?.iter().try_for_each(|map| refuse_infinities(map.as_slice())).about(&name)?;
                range::check_square(&sky)?;
            }
            read.whole.push(is_ordinary);
            warn_of_lone_stokes(&sky, run);
            let labels = sky.labels().clone().with_name(name.as_str());
            for earlier in &read.labels {
                run.tell(earlier.check_frame(&labels, ["", ""])?);
            }
            read.grids.push(sky.maps()?[0].grid().clone());
            read.names.push(name);
            read.labels.push(labels);
            read.skies.push(sky);
        }
        Ok(read)
    }

    /// The first of the grids that determine the most multipoles.
    pub fn finest(&self) -> Grid {
        let finer = |best: &'_ Grid, grid: &'_ Grid| grid.max_lmax() > best.max_lmax();
        self.grids
            .iter()
            .fold(&self.grids[0], |best, grid| if finer(best, grid) { grid } else { best })
            .clone()
    }

    /// No labels but the frame: a stated one, or else one that is assumed.
    pub fn frame(&self) -> Labels {
        let framed = self.labels.iter().filter(|labels| labels.frame().is_some());
        let surest = framed.min_by_key(|labels| labels.frame_is_assumed()).cloned().unwrap_or_default();
        surest.without_records().with_unit(None)
    }

    /// How many have temperature, or polarisation.
    pub fn having(&self, polarisation: bool) -> usize {
        self.skies.iter().filter_map(|sky| place(sky.values().components(), polarisation)).count()
    }

    /// Those that were `given`, or else the headers'.
    pub fn frequencies(&self, given: &[Option<f64>], run: &mut Run) -> Result<Vec<Option<f64>>> {
        let settle = |(channel, labels): (usize, &Labels)| {
            let given = given.get(channel).copied().flatten();
            if let Some((ghz, own)) =
                given.zip(labels.frequency()).filter(|(ghz, own)| (ghz / own - 1.0).abs() > OFF_CENTRE)
            {
                let name = &self.names[channel];
                let text = format!(
                    "{name} says {own} GHz, but is taken to be at {ghz}: are the maps in the right order?"
                );
                run.warn(Topic::Other, text);
            }
            match given.or(labels.frequency()) {
                Some(ghz) if check_frequency(ghz).is_err() => {
                    let name = &self.names[channel];
                    let text = format!("{name} says that it is at {ghz} GHz, which is no CMB channel: give ");
                    Err(Error::Invalid(message![text, option("frequencies")]))
                }
                ghz => Ok(ghz),
            }
        };
        self.labels.iter().enumerate().map(settle).collect()
    }

    /// One unit of thermodynamic temperature, unless no map states any, and the factor that takes each map to it.
    pub fn unit(
        &self,
        given: &[String],
        frequencies: &[Option<f64>],
        run: &mut Run,
    ) -> Result<(Labels, Vec<f64>)> {
        let own = |channel: usize| {
            let unit = of_channel(given, channel).map(String::as_str).or(self.labels[channel].unit());
            Labels::new().with_unit(unit)
        };
        let units = Vec::from_iter((0..self.names.len()).map(own));
        let Some(stated) = units.iter().find(|unit| unit.unit().is_some()) else {
            run.note(
                Topic::Unit,
                "no map states a unit, so all are taken to be in one unit of CMB temperature",
            );
            return Ok((Labels::new(), vec![1.0; units.len()]));
        };
        let common = units.iter().find(|unit| unit.microkelvin().is_some()).cloned();
        let common = common.unwrap_or_else(|| Labels::new().with_unit("uK"));
        let agree = units.iter().all(|unit| unit.unit().is_none() || unit.factor_to(stated) == Some(1.0));
        let (common_name, mut factors) = (common.unit().unwrap_or_default(), Vec::new());
        for ((own, name), &ghz) in units.iter().zip(&self.names).zip(frequencies) {
            let refuse = |text: String, way| Err(Error::Invalid(message![text, ": give ", option(way)]));
            let microkelvin = match (
                own.unit(),
                own.microkelvin(),
                own.microkelvin_at(ghz.unwrap_or(1.0)),
                ghz,
            ) {
                (None, ..) if agree => {
                    let text = format!(
                        "{name} states no unit, and is taken to be in {common_name} as the others are; if not, give "
                    );
                    run.warn(Topic::Unit, message![text, option("units")]);
                    common.microkelvin().unwrap_or(1.0)
                }
                (None, ..) => {
                    return refuse(
                        format!("{name} states no unit, and the others' do not say which it is"),
                        "units",
                    );
                }
                (_, Some(microkelvin), ..) => microkelvin,
                (Some(unit), _, None, _) => {
                    return refuse(
                        format!(
                            "{name} is in {unit}, which is none of K_CMB, K_RJ, MJy/sr and their multiples"
                        ),
                        "units",
                    );
                }
                (Some(unit), _, _, None) => {
                    let text = format!(
                        "{name} is in {unit}, which cannot become a CMB temperature without its frequency"
                    );
                    return refuse(text, "frequencies");
                }
                (Some(_), _, Some(microkelvin), Some(_)) => microkelvin,
            };
            let factor = microkelvin / common.microkelvin().unwrap_or(1.0);
            if let Some(unit) = own.unit().filter(|_| factor != 1.0) {
                let narrow = ghz
                    .filter(|_| own.microkelvin().is_none())
                    .map(|ghz| format!(", for a narrow band at {ghz} GHz"));
                let narrow = narrow.unwrap_or_default();
                run.note(Topic::Unit, format!("{name}: 1 {unit} is {factor:.5e} {common_name}{narrow}"));
            }
            factors.push(factor);
        }
        Ok((common, factors))
    }

    /// Warns of a map with nothing in it, to which least variance gives all the weight.
    pub fn warn_of_empty(&self, run: &mut Run) {
        for polarisation in [false, true] {
            let is_empty = |sky: &Sky<T>| {
                let maps = sky.maps().ok()?;
                let mut pixels = maps[place(maps.len(), polarisation)?].iter().flat_map(Map::as_slice);
                Some(pixels.all(|&pixel| pixel.to_f64() == 0.0 || is_missing(pixel)))
            };
            let empty = Vec::from_iter(self.skies.iter().map(|sky| is_empty(sky)));
            let part = if polarisation { "polarisation" } else { "temperature" };
            for (name, _) in
                self.names.iter().zip(&empty).filter(|it| *it.1 == Some(true) && empty.contains(&Some(false)))
            {
                run.warn(
                    Topic::Fields,
                    format!(
                        "the {part} of {name} is zero everywhere, which spoils the result's: leave it out"
                    ),
                );
            }
        }
    }

    /// Where every channel has its pixels, on `grid`, for each part that is `wanted`.
    pub fn known(&self, wanted: [bool; 2], grid: &Grid, run: &mut Run) -> Result<Known> {
        let mut known = [None, None];
        for polarisation in [false, true].into_iter().filter(|&part| wanted[usize::from(part)]) {
            let all: &mut Option<Map> = &mut known[usize::from(polarisation)];
            for (sky, _) in self.skies.iter().zip(&self.whole).filter(|it| !it.1) {
                let maps = sky.maps()?;
                let part = &maps[place(maps.len(), polarisation).unwrap_or_default()];
                for map in part.iter().filter(|map| map.as_slice().iter().any(|&pixel| is_missing(pixel))) {
                    let own = map.as_slice().iter().map(|&pixel| f64::from(!is_missing(pixel))).collect();
                    let mut own = whole_pixels(&Map::from_vec(map.grid(), own)?, grid, run)?;
                    for earlier in all.iter() {
                        own.as_mut_slice()
                            .iter_mut()
                            .zip(earlier.as_slice())
                            .for_each(|(own, earlier)| *own *= earlier);
                    }
                    *all = Some(own);
                }
            }
            let Some(all) = all else { continue };
            let missing = all.as_slice().iter().filter(|&&known| known == 0.0).count();
            let (share, part) =
                (missing as f64 / grid.pixels() as f64, if polarisation { "Q and U" } else { "I" });
            if missing == grid.pixels() {
                return Err(Error::Invalid(format!("no pixel of {part} is present in every map").into()));
            }
            let text = format!(
                "{} of the pixels of {part} are missing from some map, and so from the result; near them it rests on a smooth continuation of the sky",
                percent(share)
            );
            if share > GAPS { run.warn(Topic::Pixels, text) } else { run.note(Topic::Pixels, text) }
        }
        Ok(known)
    }

    /// The bytes of all the coefficients.
    pub fn bytes(&self, limits: &[usize]) -> u64 {
        let fields = self.skies.iter().map(|sky| sky.values().components());
        let coefficients =
            fields.zip(limits).map(|(fields, lmax)| memory::maps::<f64>((lmax + 1) * (lmax + 2), fields));
        coefficients.sum()
    }

    /// Each channel's `wanted` parts up to its limit, times its factor. Every channel is bridged across the gaps of
    /// all, so that foregrounds cancel in the bridges too. Each map is freed once it is analysed.
    pub fn analysed(
        self,
        wanted: [bool; 2],
        limits: &[usize],
        factors: &[f64],
        known: &Known,
        run: &mut Run,
    ) -> Result<Vec<Vec<Alm>>> {
        stage("analysis")?;
        let (mut channels, mut worst, mut plan) = (Vec::new(), None::<Convergence>, None::<sht::Transform>);
        for (((sky, name), &lmax), &factor) in
            self.skies.into_iter().zip(&self.names).zip(limits).zip(factors)
        {
            let (maps, mut alms) = (sky.maps()?, Vec::new());
            let grid = maps[0].grid();
            let kept = plan.take().filter(|plan| plan.grid() == grid && plan.lmax() == lmax);
            let transform = plan.insert(kept.map_or_else(|| run.transform(grid, lmax).build(), Ok)?);
            for polarisation in [false, true].into_iter().filter(|&part| wanted[usize::from(part)]) {
                let Some(place) = place(maps.len(), polarisation) else { continue };
                let mut part = Cow::Borrowed(&maps[place]);
                if let Some(known) = &known[usize::from(polarisation)] {
                    hide(part.to_mut(), &whole_pixels(known, grid, run)?);
                    part = Cow::Owned(bridged(&part).about(name)?.into_owned());
                }
                let (part, convergence) = transform.sky_analysis(&part).about(name)?;
                worst = Some(worst.map_or(convergence, |worst| worst.worse(convergence)));
                for alm in part {
                    let mut alm = alm.cast::<f64>()?;
                    if factor != 1.0 {
                        alm.scale(|_| factor);
                    }
                    alms.push(alm);
                }
            }
            if alms.is_empty() {
                let lacked = if wanted[0] { "temperature" } else { "polarisation" };
                return Err(Error::Invalid(
                    format!("{name} has no {lacked}, which is all that is cleaned here").into(),
                ));
            }
            channels.push(alms);
        }
        worst.iter().for_each(|worst| run.convergence(worst));
        Ok(channels)
    }
}

/// Whether no pixel is missing or huge, and not all are tiny. This one quick pass spares most maps several others.
fn is_ordinary<T: Real>(map: &Map<T>) -> bool {
    let sizes = || map.as_slice().iter().map(|pixel| pixel.to_f64().abs());
    sizes().fold(true, |all, size| all & (size < 1e29)) && sizes().any(|size| size > 1e-100)
}

/// 1 at the pixels of `grid` in which all of `known` is 1, and 0 elsewhere.
fn whole_pixels(known: &Map, grid: &Grid, run: &Run) -> Result<Map> {
    let mut whole = regridded(known, grid, &run.workers)?;
    whole.as_mut_slice().iter_mut().for_each(|share| *share = f64::from(*share > 1.0 - 1e-9));
    Ok(whole)
}

/// Marks as missing the pixels at which `known` is 0.
pub(super) fn hide<T: Real>(maps: &mut [Map<T>], known: &Map) {
    for map in maps {
        let pixels = map.as_mut_slice().iter_mut().zip(known.as_slice());
        pixels.filter(|(_, known)| **known == 0.0).for_each(|(pixel, _)| *pixel = T::from_f64(f64::NAN));
    }
}
