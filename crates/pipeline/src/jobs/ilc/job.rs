//! The options of an ILC, and the order of its steps.

use super::beams::ChannelBeams;
use super::channels::{Channels, Known, hide, place};
use super::lists::check_count;
use super::report::{Asked, tell};
use super::soundness::{note_offset, warn_of_cancelling};
use super::weights::IlcWeights;
use crate::context::{Context, Run};
use crate::error::{About, Error, Result, refuse_unused};
use crate::file::File;
use crate::history::{Records, listed};
use crate::input::Input;
use crate::options::mask::Weights as GivenMask;
use crate::output::check_output;
use crate::{memory, range};
use data::{Field as SkyField, Labels, Sky, Topic, internal::option, message};
use formats::Output;
use ilc::internal::{CMB_KELVIN, regridded, scratch_bytes};
use ilc::{Channel, Component, DEFAULT_BIAS, DustLaw, Field, Method};
use runtime::internal::stage;
use sht::{Alm, Angle, Grid, Real};
use spectra::{Beam, Mask};

/// Takes the foregrounds off maps at several frequencies, by an internal linear combination. The maps may differ in
/// beam, grid and unit.
///
/// ```
/// use pipeline::{WithBeam, degrees, galaxy, ilc};
/// let (grid, fwhm) = (sht::Grid::ecp(64)?, [degrees(4.0), degrees(3.0), degrees(2.0)]);
/// let observe = |(ghz, fwhm)| galaxy(ghz, &grid).cmb("lcdm").seed(1).fwhm(fwhm).run();
/// let maps = [70.0, 143.0, 353.0].into_iter().zip(fwhm).map(observe).collect::<Result<Vec<_>, _>>()?;
/// let cleaned = ilc(&maps).fwhm(fwhm).run()?;
/// assert_eq!(ilc(&maps).weights(cleaned.weights).run()?.map.values(), cleaned.map.values());
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn ilc<'a, T: Real>(maps: impl IntoIterator<Item = impl Into<Input<'a, T>>>) -> Ilc<'a, T> {
    Ilc { inputs: maps.into_iter().map(Into::into).collect(), options: Options::default() }
}

/// The options of [`ilc`](fn@ilc).
#[derive(Debug, Clone)]
#[must_use]
pub struct Ilc<'a, T: Real = f64> {
    inputs: Vec<Input<'a, T>>,
    options: Options,
}

#[derive(Debug, Clone, Default)]
struct Options {
    frequencies: Vec<Option<f64>>,
    units: Vec<String>,
    beams: ChannelBeams,
    method: Option<Method>,
    keep: Option<Component>,
    null: Vec<Component>,
    dust_index: Option<f64>,
    dust_temperature: Option<f64>,
    bias: Option<f64>,
    lmax: Option<usize>,
    mask: Option<Sky>,
    mask_file: Option<File>,
    latitude_cut: Option<Angle>,
    weights: Option<IlcWeights>,
    output: Option<Output>,
    context: Context,
}

/// What [`ilc`](fn@ilc) gives.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Cleaned<T: Real = f64> {
    /// The CMB in thermodynamic temperature, or Compton y, on the finest of the maps' grids. It has the job's notes.
    pub map: Sky<T>,
    /// The weights that made it.
    pub weights: IlcWeights,
}

shares!([T: Real] Ilc<'_, T>: Job in options.context);

/// Setters of [`Options`], each of which takes a value or an `Option` of it.
macro_rules! options {
    ($($(#[$doc:meta])* $name:ident: $type:ty => $($field:ident).+;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: impl Into<Option<$type>>) -> Self {
            self.options.$($field).+ = $name.into();
            self
        }
    )*};
}

/// Setters of its lists.
macro_rules! lists {
    ($($(#[$doc:meta])* $name:ident: $type:ty => $($field:ident).+;)*) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: impl IntoIterator<Item = $type>) -> Self {
            self.options.$($field).+ = $name.into_iter().map(Into::into).collect();
            self
        }
    )*};
}

impl<T: Real> Ilc<'_, T> {
    lists! {
        /// Each map's frequency in GHz. The default is its labels'. Only SZ, dust and other units than CMB temperature need it.
        frequencies: f64 => frequencies;
        /// Each map's unit, or one for all, whatever the maps say: `uK_CMB`, `K_RJ`, `MJy/sr`.
        units: impl Into<String> => units;
        /// Each map's Gaussian beam, or one for all. By default the maps share a beam, which the result has too.
        fwhm: Angle => beams.fwhm;
        /// The same for any other beams.
        beam: Beam => beams.tables;
        /// The same for tables of B_l.
        beam_files: File => beams.files;
        /// Components of which nothing may be left.
        null: Component => null;
    }

    options! {
        /// The result's Gaussian beam. The default is the narrowest of the maps'.
        to_fwhm: Angle => beams.target.fwhm;
        /// The same for any other beam.
        to_beam: Beam => beams.target.beam;
        /// The same for a table of B_l.
        to_beam_file: File => beams.target.file;
        /// How the weights may vary. The default is needlets.
        method: Method => method;
        /// The CMB, which is the default, or the SZ effect.
        keep: Component => keep;
        /// β of the dust that is nulled. The default is 1.54.
        dust_index: f64 => dust_index;
        /// Its temperature in kelvin. The default is 20.
        dust_temperature: f64 => dust_temperature;
        /// The most of the signal that chance correlation may take. The default is 0.001; more makes weights more local.
        bias: f64 => bias;
        /// The largest multipole. The default is the most that the finest grid determines.
        lmax: usize => lmax;
        /// How much each place counts toward the weights, on any grid. The result still covers the sky.
        mask: Sky => mask;
        /// The same from a file.
        mask_file: File => mask_file;
        /// Keeps the sky within this latitude of the equator out of the weights.
        latitude_cut: Angle => latitude_cut;
        /// Applies these weights, rather than finding new ones. They hold the beams and every other choice but the units.
        weights: IlcWeights => weights;
        /// Where the result will be written, so that a map which it cannot hold is refused before the work.
        output: Output => output;
    }

    /// Whether HEALPix maps have their pixel windows as well as their beams. The result then has its own.
    pub fn pixel_window(mut self, pixel_window: bool) -> Self {
        self.options.beams.pixel_window = pixel_window;
        self
    }

    /// The cleaned map and its weights. Fails if there are under two maps, a list has another length, frames differ, a
    /// unit cannot be converted, a frequency that is needed is unknown, the channels are too few for the components, a
    /// pixel is infinite, or for want of memory.
    pub fn run(self) -> Result<Cleaned<T>> {
        let (options, count) = (self.options, self.inputs.len());
        let mut run = options.context.start()?;
        options.check(count)?;
        let channels = Channels::read(self.inputs, &mut run)?;
        let (grid, names) = (channels.finest(), channels.names.clone());
        check_output(options.output.as_ref(), Some(&grid))?;
        let given = options.weights.as_ref().map_or(&options.frequencies[..], |it| it.weights.frequencies());
        let frequencies = channels.frequencies(given, &mut run)?;
        let (unit, factors) = channels.unit(&options.units, &frequencies, &mut run)?;
        let (wanted, limits) =
            (options.parts(&channels, &mut run)?, options.limits(&channels.grids, &names, &run)?);
        let lmax = limits.iter().copied().max().unwrap_or(0);
        memory::reserve(channels.bytes(&limits) + scratch_bytes(count, lmax))?;
        let known = channels.known(wanted, &grid, &mut run)?;
        let frame = channels.frame();

        let (alms, weights) = if let Some(weights) = options.weights.clone() {
            run.tell(frame.check_frame(&weights.labels, ["the maps", "the weights"])?);
            let skies = channels.analysed(wanted, &limits, &factors, &known, &mut run)?;
            stage("combining")?;
            (weights.weights.apply(&skies, &run.workers)?, weights)
        } else {
            let beams = options.beams.load(count, &mut run)?;
            let (own, target) = beams.on(&channels.grids, &grid)?;
            let (mask, mask_records) = options.mask(&grid, &frame, &mut run)?;
            let [temperature, pol] = seen(mask, &known)?;
            let search = options.search(&frequencies, &names, &mut run)?.beam(target).masks(temperature, pol);
            channels.warn_of_empty(&mut run);
            let skies = channels.analysed(wanted, &limits, &factors, &known, &mut run)?;
            let channel = |((sky, beam), &ghz)| Channel::new(sky).beam(beam).frequency(ghz);
            let channels =
                Vec::from_iter(skies.into_iter().zip(own).zip::<&[Option<f64>]>(&frequencies).map(channel));
            stage("combining")?;
            let (alms, weights) = search.run(&channels, &run.workers)?;
            let asked = Asked {
                names: &names,
                limits: &limits,
                method: options.method.unwrap_or_default(),
                bias: options.bias,
                chose_beam: options.beams.has_target(),
                could_go_on: options.lmax.is_none() && grid.nside().is_some(),
            };
            tell(&weights, &asked, &mut run);
            // Maps with frequencies and no unit are likely in µK. If they are in K, none is loud enough to count.
            let microkelvin = unit.microkelvin().or(frequencies[0].map(|_| 1.0));
            let is_mostly_known =
                known[0].iter().all(|it| 2.0 * it.as_slice().iter().sum::<f64>() > grid.pixels() as f64);
            warn_of_cancelling(
                &alms,
                &weights,
                &channels,
                microkelvin.filter(|_| is_mostly_known),
                &mut run,
            )?;
            let records = [options.records(), beams.records, mask_records].concat();
            (alms, IlcWeights::new(weights, frame.clone().with_name(None).with_records(records)))
        };

        let lmax = alms[0].lmax();
        let (map, unit) = finished(alms, weights.weights.keep(), &unit, &grid, &known, &mut run)?;
        let choices = Vec::from_iter(weights.labels.records().map(|(key, value)| (key, value.to_owned())));
        let history = format!("ilc {} ({})", names.join(" "), listed(&choices));
        let labels =
            frame.with_name(None).with_unit(unit.as_deref()).with_records(choices).with_record("lmax", lmax);
        let labels = labels.with_records(weights.labels.name().map(|name| ("weights", name)));
        Ok(Cleaned {
            map: map.with_labels(labels.with_record("history", history)).with_notes(run.notes),
            weights,
        })
    }
}

impl Options {
    fn check(&self, count: usize) -> Result<()> {
        check_count("frequencies", self.frequencies.len(), count, false)?;
        check_count("units", self.units.len(), count, true)?;
        let dust = [
            ("dust_index", self.dust_index.is_some()),
            ("dust_temperature", self.dust_temperature.is_some()),
        ];
        if let Some(weights) = &self.weights {
            let choices = [
                ("frequencies", !self.frequencies.is_empty()),
                ("method", self.method.is_some()),
                ("keep", self.keep.is_some()),
                ("null", !self.null.is_empty()),
                ("bias", self.bias.is_some()),
                ("lmax", self.lmax.is_some()),
                ("mask", self.mask.is_some() || self.mask_file.is_some()),
                ("latitude_cut", self.latitude_cut.is_some()),
            ];
            refuse_unused(
                &[&choices[..], &dust, &self.beams.given()].concat(),
                "the weights have settled it",
            )?;
            let own = weights.weights.frequencies().len();
            let other =
                || Error::Options(format!("the weights are for {own} maps, but there are {count}").into());
            return if own == count { Ok(()) } else { Err(other()) };
        }
        if !self.null.contains(&Component::Dust) {
            refuse_unused(&dust, "dust is not nulled")?;
        }
        if self.mask.is_some() && self.mask_file.is_some() {
            return Err(Error::Options(message!["give ", option("mask"), " once"]));
        }
        // The headers' frequencies are not known yet, so any stands in for them.
        let frequencies =
            Vec::from_iter((0..count).map(|c| self.frequencies.get(c).copied().unwrap_or(Some(100.0))));
        let checked = self.choices().and_then(|choices| choices.check(&frequencies));
        checked.map_err(|error| Error::Options(error.to_string().into()))
    }

    fn choices(&self) -> Result<ilc::Ilc, ilc::Error> {
        let usual = DustLaw::default();
        let dust = DustLaw::new(
            self.dust_index.unwrap_or(usual.index()),
            self.dust_temperature.unwrap_or(usual.kelvin()),
        )?;
        let choices =
            ilc::Ilc::new().method(self.method.unwrap_or_default()).keep(self.keep.unwrap_or_default());
        Ok(choices.null(self.null.iter().copied()).dust(dust).bias(self.bias))
    }

    /// [`Options::choices`], once the frequencies that they need are known.
    fn search(&self, frequencies: &[Option<f64>], names: &[String], run: &mut Run) -> Result<ilc::Ilc> {
        if let Some(component) = self.keep.iter().chain(&self.null).find(|&&it| it != Component::Cmb) {
            if let Some(channel) = frequencies.iter().position(Option::is_none) {
                let text = format!(
                    "{component} depends on the frequency, which {} does not state: give ",
                    names[channel]
                );
                return Err(Error::Options(message![text, option("frequencies")]));
            }
            let listed = Vec::from_iter(frequencies.iter().flatten().map(f64::to_string)).join(", ");
            run.note(Topic::Other, format!("the bandpasses are taken to be narrow, at {listed} GHz"));
        }
        Ok(self.choices()?)
    }

    /// Whether temperature is cleaned, and whether polarisation is.
    fn parts<T: Real>(&self, channels: &Channels<T>, run: &mut Run) -> Result<[bool; 2]> {
        let having = [false, true].map(|polarisation| channels.having(polarisation));
        let (possible, reason) = match &self.weights {
            Some(weights) => {
                ([Field::T, Field::E].map(|it| weights.field(it).is_ok()), "the weights have none for it")
            }
            None if self.keep == Some(Component::Sz) => {
                ([having[0] > 1, false], "the SZ effect takes the temperature of two maps or more")
            }
            None => (having.map(|count| count > 1), "only one map has it"),
        };
        let wanted = [0, 1].map(|part| possible[part] && having[part] > 0);
        for (part, name) in ["temperature", "polarisation"].into_iter().enumerate() {
            if having[part] > 0 && wanted == [false; 2] {
                return Err(Error::Invalid(format!("the {name} cannot be cleaned: {reason}").into()));
            } else if having[part] > 0 && !wanted[part] {
                run.note(Topic::Fields, format!("the {name} is left out: {reason}"));
            }
        }
        Ok(wanted)
    }

    /// How far each map is analysed: as far as its grid determines, or to a chosen lmax. Only the finest HEALPix maps
    /// go beyond 2·nside, and only if asked. Stored weights repeat the analysis that they were found with, since least
    /// squares depends a little on its lmax.
    fn limits(&self, grids: &[Grid], names: &[String], run: &Run) -> Result<Vec<usize>> {
        let fields = self.weights.iter().flat_map(|weights| weights.weights.fields());
        let reach =
            |channel: usize| fields.clone().filter_map(|field| field.reach(channel)).max().unwrap_or(0);
        let finest = grids.iter().map(Grid::max_lmax).max().unwrap_or(0);
        let limit = |(channel, grid): (usize, &Grid)| {
            let holds = |lmax| run.transform(grid, lmax).build().and_then(|plan| plan.check_analysis());
            let lmax = match (&self.weights, self.lmax) {
                (Some(weights), _) => {
                    let before = weights.weights.channel_lmax()[channel];
                    let lmax =
                        if holds(before).is_ok() { before } else { grid.max_lmax().max(reach(channel)) };
                    holds(lmax).about(format!("the weights need {} up to l = {lmax}", names[channel]))?;
                    return Ok(lmax);
                }
                (None, Some(lmax)) if lmax > finest && grid.max_lmax() == finest => lmax,
                (None, lmax) => grid.max_lmax().min(lmax.unwrap_or(finest)),
            };
            holds(lmax)?;
            Ok(lmax)
        };
        grids.iter().enumerate().map(limit).collect()
    }

    /// The product of the mask and the cut.
    fn mask(&self, grid: &Grid, frame: &Labels, run: &mut Run) -> Result<(Option<Mask>, Records)> {
        let (mut mask, mut records) = (None, Records::new());
        if let Some(sky) =
            self.mask_file.as_ref().map(|file| file.mask(run)).transpose()?.or(self.mask.clone())
        {
            let own = sky.maps()?[0].grid().clone();
            let given = GivenMask::new(sky, &own, "", run)?;
            given.check_frame(frame, run)?;
            records.push(("mask", given.labels.name().unwrap_or("given").into()));
            mask = Some(Mask::new(regridded(given.mask.as_map(), grid, &run.workers)?)?);
        }
        if let Some(latitude) = self.latitude_cut {
            let cut = Mask::latitude_cut(grid, latitude)?;
            records.push(("latitude cut", latitude.to_string()));
            mask = Some(mask.map_or(Ok(cut.clone()), |mask| mask.times(&cut))?);
        }
        Ok((mask, records))
    }

    fn records(&self) -> Records {
        let null = Vec::from_iter(self.null.iter().map(|component| component.name())).join(" ");
        let records = [
            Some(("method", self.method.unwrap_or_default().to_string())),
            Some(("keep", self.keep.unwrap_or_default().to_string())),
            (!null.is_empty()).then_some(("null", null)),
            self.dust_index.map(|index| ("dust index", index.to_string())),
            self.dust_temperature.map(|kelvin| ("dust temperature", kelvin.to_string())),
            Some(("bias bound", self.bias.unwrap_or(DEFAULT_BIAS).to_string())),
        ];
        records.into_iter().flatten().collect()
    }
}

/// The masks of temperature and of polarisation, which also hide what is missing.
fn seen(mask: Option<Mask>, known: &Known) -> Result<[Option<Mask>; 2]> {
    let of = |known: &Option<sht::Map>| -> Result<_> {
        let known = known.clone().map(Mask::new).transpose()?;
        Ok(match (&mask, known) {
            (Some(mask), Some(known)) => Some(mask.times(&known)?),
            (mask, known) => known.or_else(|| mask.clone()),
        })
    };
    Ok([of(&known[0])?, of(&known[1])?])
}

/// The map of the cleaned coefficients, with its gaps, and its unit.
fn finished<T: Real>(
    mut alms: Vec<Alm>,
    keep: Component,
    unit: &Labels,
    grid: &Grid,
    known: &Known,
    run: &mut Run,
) -> Result<(Sky<T>, Option<String>)> {
    let is_sz = keep == Component::Sz;
    if is_sz {
        if unit.microkelvin().is_none() {
            let text = "Compton y needs the maps' unit, which is taken to be µK: give ";
            run.warn(Topic::Unit, message![text, option("units")]);
        }
        alms[0].scale(|_| unit.microkelvin().unwrap_or(1.0) * 1e-6 / CMB_KELVIN);
    } else if alms.len() != 2 {
        note_offset(&alms[0], unit, run);
    }
    stage("synthesis")?;
    let transform = run.transform(grid, alms[0].lmax()).build()?;
    memory::reserve(memory::sky::<T>(&transform, alms.len()))?;
    let alms = Sky::new(alms.iter().map(Alm::cast::<T>).collect::<Result<Vec<_>, _>>()?)?;
    let mut maps = transform.sky_synthesis(alms.alms()?)?;
    for (polarisation, known) in [false, true].into_iter().zip(known) {
        if let Some((place, known)) = place(maps.len(), polarisation).zip(known.as_ref()) {
            hide(&mut maps[place], known);
        }
    }
    let map =
        if is_sz { Sky::of_fields(vec![SkyField::new("COMPTON_Y", 0)], maps)? } else { Sky::new(maps)? };
    range::check(&map, || range::largest(&alms))?;
    Ok((map, unit.unit().filter(|_| !is_sz).map(str::to_owned)))
}
