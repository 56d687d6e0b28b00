//! The ILC's options, and the search for its weights.

use crate::bands::{Window, windows};
use crate::cells::Cells;
use crate::combine::{BandMaps, add_uniform, band_grid, whitening};
use crate::covariance::{Kernel, cross_spectra, products};
use crate::emission::{Component, DustLaw, check_frequency};
use crate::error::{Error, Result, invalid};
use crate::regrid::regridded;
use crate::solve::{Constraints, pairs, triangle};
use crate::weights::{Band, Field, FieldWeights, Weights, check_skies, padded};
use sht::{Alm, Map, Workers};
use spectra::{Beam, Mask};
use std::{f64::consts::PI, fmt, str::FromStr};

/// The default of [`Ilc::bias`].
pub const DEFAULT_BIAS: f64 = 0.001;

/// A channel ends where its beam falls below this share of the result's, or its square of the sharpest channel's.
const FAINTEST: f64 = 1e-3;

/// Or below this, which leaves room for ratios and squares.
const VANISHED: f64 = 1e-100;

/// How the weights may vary.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// With l alone, in bands about 12 % apart.
    Harmonic,
    /// With l, in bands about 1.5 times apart, and over the sky.
    #[default]
    Needlet,
}

impl Method {
    /// `"harmonic"` or `"needlet"`, which is also how it is displayed and parsed.
    pub fn name(self) -> &'static str {
        match self {
            Self::Harmonic => "harmonic",
            Self::Needlet => "needlet",
        }
    }

    /// Between the peaks of neighbouring bands.
    fn ratio(self) -> f64 {
        match self {
            Self::Harmonic => 1.12,
            Self::Needlet => 1.5,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let known = [Self::Harmonic, Self::Needlet].into_iter().find(|it| it.name() == text);
        known.map_or_else(|| invalid(format!("the method is {text:?}, but must be harmonic or needlet")), Ok)
    }
}

/// The sky at one frequency, as it was observed.
#[derive(Debug, Clone)]
#[must_use]
pub struct Channel {
    sky: Vec<Alm>,
    beam: Option<Beam>,
    frequency: Option<f64>,
}

impl Channel {
    /// T; E, B; or T, E, B, to any lmax. It serves the fields that it has, as far as they go.
    pub fn new(sky: Vec<Alm>) -> Self {
        Self { sky, beam: None, frequency: None }
    }

    /// The beam that it has. The default is none.
    pub fn beam(self, beam: impl Into<Option<Beam>>) -> Self {
        Self { beam: beam.into(), ..self }
    }

    /// In GHz. It is needed for any component but the CMB.
    pub fn frequency(self, ghz: impl Into<Option<f64>>) -> Self {
        Self { frequency: ghz.into(), ..self }
    }
}

impl AsRef<[Alm]> for Channel {
    fn as_ref(&self) -> &[Alm] {
        &self.sky
    }
}

/// The choices for an internal linear combination. The crate's front page has an example.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Ilc {
    method: Method,
    keep: Component,
    null: Vec<Component>,
    dust: DustLaw,
    beam: Option<Beam>,
    bias: Option<f64>,
    /// For T, and for E and B.
    masks: [Option<Mask>; 2],
}

impl Ilc {
    /// Needlets that keep the CMB.
    pub fn new() -> Self {
        Self::default()
    }

    /// How the weights may vary.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The CMB, or the SZ effect, which has temperature alone and comes out as y × the CMB's temperature.
    pub fn keep(self, keep: Component) -> Self {
        Self { keep, ..self }
    }

    /// Components of which nothing may be left.
    pub fn null(self, null: impl IntoIterator<Item = Component>) -> Self {
        Self { null: null.into_iter().collect(), ..self }
    }

    /// The law of the dust that is nulled.
    pub fn dust(self, dust: DustLaw) -> Self {
        Self { dust, ..self }
    }

    /// The result's beam. By default each B_l is the largest of the channels'.
    pub fn beam(self, beam: impl Into<Option<Beam>>) -> Self {
        Self { beam: beam.into(), ..self }
    }

    /// The bound on [`Weights::bias`], above 0 and up to 0.1. A larger one makes weights more local. It is passed only
    /// where the whole sky has too few modes.
    pub fn bias(self, bias: impl Into<Option<f64>>) -> Self {
        Self { bias: bias.into(), ..self }
    }

    /// How much each place counts in the covariances of T, and of E and B. Masks may be on any grid, and the result
    /// still covers the sky.
    pub fn masks(self, temperature: Option<Mask>, pol: Option<Mask>) -> Self {
        Self { masks: [temperature, pol], ..self }
    }

    /// Fails as [`Ilc::run`] would for these options and the channels' frequencies, before any sky is at hand.
    pub fn check(&self, frequencies: &[Option<f64>]) -> Result<()> {
        let bias = self.bias.unwrap_or(DEFAULT_BIAS);
        frequencies.iter().flatten().try_for_each(|&ghz| check_frequency(ghz))?;
        if frequencies.len() < 2 {
            invalid(format!("an ILC needs two channels or more, but got {}", frequencies.len()))
        } else if !(bias > 0.0 && bias <= 0.1) {
            invalid(format!("the bound on the bias is {bias}, but must be above 0 and at most 0.1"))
        } else if self.keep == Component::Dust {
            invalid("the component to keep is dust, but must be cmb or sz")
        } else if self.null.contains(&self.keep) {
            invalid(format!("{} cannot be both kept and nulled", self.keep))
        } else {
            self.constraints(Field::T, frequencies).map(drop)
        }
    }

    /// The cleaned T; E, B; or T, E, B, and its weights. A field ends where too few channels remain.
    ///
    /// Fails if there are under two channels, a frequency that is needed is unknown, the channels cannot tell the
    /// components apart, a coefficient is not finite, or for want of memory.
    pub fn run(&self, channels: &[Channel], workers: &Workers) -> Result<(Vec<Alm>, Weights)> {
        let frequencies = Vec::from_iter(channels.iter().map(|channel| channel.frequency));
        let skies = Vec::from_iter(channels.iter().map(Channel::as_ref));
        self.check(&frequencies)?;
        check_skies(&skies)?;
        let (mut cleaned, mut fields) = (Vec::new(), Vec::new());
        for field in Field::ALL.into_iter().take(if self.keep == Component::Sz { 1 } else { 3 }) {
            if skies.iter().any(|sky| field.of(sky).is_some()) {
                let constraints = self.constraints(field, &frequencies)?;
                let mut weights = self.beams(field, channels, &constraints)?;
                cleaned.push(self.clean(&mut weights, &skies, &constraints, workers)?);
                fields.push(weights);
            }
        }
        if fields.is_empty() {
            return invalid("the SZ effect is unpolarised, but no channel has temperature");
        }
        let channel_lmax = skies.iter().map(|sky| sky.iter().map(Alm::lmax).max().unwrap_or(0)).collect();
        Ok((padded(cleaned)?, Weights { keep: self.keep, frequencies, channel_lmax, fields }))
    }

    fn components(&self, field: Field) -> Vec<Component> {
        let nulled = |it: &Component| self.null.contains(it) && (field == Field::T || *it != Component::Sz);
        [self.keep]
            .into_iter()
            .chain([Component::Cmb, Component::Sz, Component::Dust].into_iter().filter(nulled))
            .collect()
    }

    fn constraints(&self, field: Field, frequencies: &[Option<f64>]) -> Result<Constraints> {
        let responses = |component: Component| {
            let response = |(number, &ghz)| {
                let unknown = || {
                    format!(
                        "{component} needs each channel's frequency, but that of channel {number} is unknown"
                    )
                };
                component.response(ghz, self.dust).ok_or_else(|| Error::Invalid(unknown()))
            };
            (1..).zip(frequencies).map(response).collect()
        };
        Ok(Constraints(self.components(field).into_iter().map(responses).collect::<Result<_>>()?))
    }

    /// Settles how far each channel and the result go, and with which gains. There are no bands yet.
    fn beams(&self, field: Field, channels: &[Channel], constraints: &Constraints) -> Result<FieldWeights> {
        let most = channels.iter().filter_map(|it| field.of(&it.sky)).map(Alm::lmax).max().unwrap_or(0);
        let table = |beam: Option<&Beam>| -> Result<Vec<f64>> {
            let Some(beam) = beam else { return Ok(vec![1.0; most + 1]) };
            let lmax = beam.lmax().map_or(most, |end| end.min(most));
            if field == Field::T {
                return Ok(beam.temperature(lmax)?);
            }
            // E and B start at l = 2, and tables may hold anything below.
            Ok(beam.pol(lmax)?.into_iter().enumerate().map(|(l, b)| if l < 2 { 1.0 } else { b }).collect())
        };
        let own = |it: &Channel| field.of(&it.sky).map_or(Ok(Vec::new()), |_| table(it.beam.as_ref()));
        let beams = channels.iter().map(own).collect::<Result<Vec<_>>>()?;
        let largest = |l: usize| beams.iter().filter_map(|beam| beam.get(l)).fold(0.0, |most, b| b.max(most));
        let mut sharpest = Vec::from_iter((0..=most).map(largest));
        let mut beam = self.beam.as_ref().map_or_else(|| Ok(sharpest.clone()), |beam| table(Some(beam)))?;

        let gain = |(channel, own): (&Channel, &Vec<f64>)| {
            let held = field.of(&channel.sky).map_or(0, |alm| alm.lmax() + 1);
            let all = own.iter().zip(&beam).zip(&sharpest).take(held);
            let usable = all.take_while(|&((&own, beam), sharpest)| {
                own >= (FAINTEST * beam.abs()).max(FAINTEST * FAINTEST * sharpest).max(VANISHED)
            });
            Vec::from_iter(usable.map(|((own, _), sharpest)| sharpest / own))
        };
        let mut gains = Vec::from_iter(channels.iter().zip(&beams).map(gain));
        let limits = gains.iter().filter_map(|gain| gain.len().checked_sub(1));
        let lmax = limits.filter(|&l| l >= 2 && constraints.of(&reaching(&gains, l)).can_be_met()).max();
        let Some(lmax) = lmax else {
            let names = Vec::from_iter(self.components(field).into_iter().map(Component::name));
            return invalid(format!(
                "{field} needs channels at {} or more frequencies for {}, whose grids and beams reach l = 2",
                names.len(),
                names.join(" and ")
            ));
        };
        gains.iter_mut().chain([&mut beam, &mut sharpest]).for_each(|table| table.truncate(lmax + 1));
        Ok(FieldWeights { field, beam, sharpest, gains, bands: Vec::new() })
    }

    /// Finds the bands and their weights, and combines each band while its maps are at hand.
    fn clean(
        &self,
        found: &mut FieldWeights,
        skies: &[&[Alm]],
        all: &Constraints,
        workers: &Workers,
    ) -> Result<Alm> {
        let (lmax, bound) = (found.lmax(), self.bias.unwrap_or(DEFAULT_BIAS));
        let seen = self.masks[usize::from(found.field != Field::T)].as_ref().map(Seen::new);
        let sky_fraction = seen.as_ref().map_or(1.0, |seen| seen.fraction);
        // The bias of weights that are found over the whole of an unmasked sky.
        let least_bias = |window: &Window| match all.of(&reaching(&found.gains, window.top())).freedom() {
            0 => 0.0,
            free => free as f64 / window.modes(&found.sharpest),
        };
        let limits = Vec::from_iter(found.gains.iter().filter_map(|gain| gain.len().checked_sub(1)));
        let windows =
            windows(lmax, self.method.ratio(), &limits, |it| least_bias(it) <= bound * sky_fraction);
        let kernel = |window: &Window| {
            let share = least_bias(window) / bound;
            // The first band holds the monopole and dipole, which have no place.
            let local = self.method == Method::Needlet && window.rise.is_some() && 2.0 * share < sky_fraction;
            Kernel::covering(share).filter(|_| local)
        };

        let present = reaching(&found.gains, 0);
        let uniform = windows.iter().filter(|it| seen.is_none() && kernel(it).is_none());
        let alms = Vec::from_iter(found.sources(skies, &present).iter().map(|source| source.alm));
        let spectra = cross_spectra(&alms, uniform.map(Window::top).max().unwrap_or(0), workers)?;

        let (mut sum, mut bands) = (Alm::zeros(lmax, lmax)?, Vec::new());
        for &window in &windows {
            let channels = reaching(&found.gains, window.top());
            let (sources, constraints) = (found.sources(skies, &channels), all.of(&channels));
            let in_pixels = |rings: &dyn Fn(usize) -> usize| -> Result<_> {
                let (band, grid) = (BandMaps::new(window, &sources, workers)?, band_grid(window.top())?);
                let mask = seen.as_ref().map(|seen| seen.on(&grid, workers)).transpose()?;
                Ok((products(&band.maps, mask.as_ref(), rings(grid.rings().len()), workers)?, band))
            };
            if let Some(kernel) = kernel(&window) {
                let (products, maps) = in_pixels(&|fine| kernel.rings(fine))?;
                let cells = kernel.weights(&products, &constraints, workers)?;
                maps.add_to(&mut sum, &cells)?;
                bands.push(Band { window, channels, cells, bias: bound });
                continue;
            }
            let from_spectra = |(i, j): (usize, usize)| {
                let [row, column] = [i, j].map(|k| present.partition_point(|&c| c < channels[k]));
                let gains = |l: usize| {
                    (window.at(l) * whitening(l)).powi(2) * sources[i].gain[l] * sources[j].gain[l]
                };
                window.multipoles().map(|l| gains(l) * spectra[triangle(row) + column][l]).sum()
            };
            let covariance = match seen {
                Some(_) => in_pixels(&|fine| fine.div_ceil(32))?.0.sum(|_| 1.0),
                None => pairs(channels.len()).map(from_spectra).collect(),
            };
            let cells = Cells::uniform(constraints.weights(&covariance));
            add_uniform(&mut sum, &window, &sources, &cells.values)?;
            bands.push(Band { window, channels, cells, bias: (least_bias(&window) / sky_fraction).min(1.0) });
        }
        found.bands = bands;
        Ok(found.finish(sum))
    }
}

/// The channels that can be used at `l`.
pub(crate) fn reaching(gains: &[Vec<f64>], l: usize) -> Vec<usize> {
    (0..gains.len()).filter(|&channel| gains[channel].len() > l).collect()
}

/// A mask, scaled so that its integral is the effective area (∫w)²/∫w².
struct Seen<'a> {
    mask: &'a Map,
    scale: f64,
    fraction: f64,
}

impl<'a> Seen<'a> {
    fn new(mask: &'a Mask) -> Self {
        let mask = mask.as_map();
        let most = mask.as_slice().iter().copied().fold(0.0, f64::max);
        let integral = |power: i32| -> f64 {
            let sum = |pixels: &[f64]| pixels.iter().map(|w| (w.max(0.0) / most).powi(power)).sum::<f64>();
            mask.rings().map(|(ring, pixels)| ring.pixel_area() * sum(pixels)).sum()
        };
        let (first, second) = (integral(1), integral(2));
        Self { mask, scale: first / second / most, fraction: first * first / second / (4.0 * PI) }
    }

    fn on(&self, grid: &sht::Grid, workers: &Workers) -> Result<Map> {
        let mut mask = regridded(self.mask, grid, workers)?;
        mask.as_mut_slice().iter_mut().for_each(|w| *w = w.max(0.0) * self.scale);
        Ok(mask)
    }
}
