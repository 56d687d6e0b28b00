//! The weights that an ILC found, and their use on other skies.

use crate::bands::Window;
use crate::cells::Cells;
use crate::combine::{BandMaps, Source, add_uniform};
use crate::emission::Component;
use crate::error::{Error, Result, invalid};
use sht::{Alm, Grid, Map, Workers};
use std::{fmt, ops::RangeInclusive, str::FromStr};

/// One of the scalar fields that are cleaned apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Field {
    /// Temperature.
    T,
    /// E modes.
    E,
    /// B modes.
    B,
}

impl Field {
    pub(crate) const ALL: [Self; 3] = [Self::T, Self::E, Self::B];

    /// Its coefficients in a sky of T; E, B; or T, E, B.
    pub(crate) fn of(self, sky: &[Alm]) -> Option<&Alm> {
        match (self, sky) {
            (Self::T, [t] | [t, _, _]) => Some(t),
            (Self::E, [e, _] | [_, e, _]) => Some(e),
            (Self::B, [_, b] | [_, _, b]) => Some(b),
            _ => None,
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl FromStr for Field {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let known = Self::ALL.into_iter().find(|field| text.eq_ignore_ascii_case(&field.to_string()));
        known.map_or_else(|| invalid(format!("the field is {text:?}, but must be T, E or B")), Ok)
    }
}

/// One window of multipoles, with its weights. They apply to the channels once those share a beam.
#[derive(Debug, Clone, PartialEq)]
pub struct Band {
    pub(crate) window: Window,
    pub(crate) channels: Vec<usize>,
    pub(crate) cells: Cells,
    pub(crate) bias: f64,
}

impl Band {
    /// Where its window is not zero.
    pub fn multipoles(&self) -> RangeInclusive<usize> {
        self.window.multipoles()
    }

    /// Its window h(l). The squares of all the bands' windows sum to 1.
    pub fn window(&self, l: usize) -> f64 {
        self.window.at(l)
    }

    /// The channels that it uses, by their places from 0.
    pub fn channels(&self) -> &[usize] {
        &self.channels
    }

    /// Whether its weights vary over the sky.
    pub fn is_local(&self) -> bool {
        self.cells.rings > 0
    }

    /// A channel's weight over the sky, on a coarse ECP; zero if it is not used. Fails for want of memory.
    pub fn map(&self, channel: usize) -> Result<Map> {
        let mut map = Map::zeros(&Grid::ecp(if self.is_local() { self.cells.rings } else { 4 })?)?;
        if let Some(place) = self.channels.iter().position(|&used| used == channel) {
            let cells = self.cells.values.chunks(self.cells.depth).cycle();
            map.as_mut_slice().iter_mut().zip(cells).for_each(|(pixel, cell)| *pixel = cell[place]);
        }
        Ok(map)
    }

    /// The mean over the sky of each used channel's weight.
    fn means(&self) -> Vec<f64> {
        if !self.is_local() {
            return self.cells.values.clone();
        }
        let area: f64 = (0..self.cells.rings).map(|ring| self.cells.colatitude(ring).sin()).sum();
        self.cells.sum(|theta| theta.sin() / (area * self.cells.columns() as f64))
    }
}

/// The weights of T, E or B.
#[derive(Debug, Clone, PartialEq)]
pub struct FieldWeights {
    pub(crate) field: Field,
    /// The result's beam.
    pub(crate) beam: Vec<f64>,
    /// The largest of the channels' B_l, at which the bands are combined.
    pub(crate) sharpest: Vec<f64>,
    /// For each channel, `sharpest` over its own beam, as far as it can be used.
    pub(crate) gains: Vec<Vec<f64>>,
    pub(crate) bands: Vec<Band>,
}

impl FieldWeights {
    /// Which field they clean.
    pub fn field(&self) -> Field {
        self.field
    }

    /// The result's largest multipole.
    pub fn lmax(&self) -> usize {
        self.beam.len() - 1
    }

    /// The result's B_l.
    pub fn beam(&self) -> &[f64] {
        &self.beam
    }

    /// The most by which the result's beam exceeds the sharpest channel's, which magnifies noise.
    pub fn sharpening(&self) -> f64 {
        self.beam.iter().zip(&self.sharpest).map(|(beam, sharpest)| beam / sharpest).fold(0.0, f64::max)
    }

    /// The bands, from the lowest.
    pub fn bands(&self) -> &[Band] {
        &self.bands
    }

    /// The last multipole at which a channel is used, if it is at all.
    pub fn reach(&self, channel: usize) -> Option<usize> {
        self.bands.iter().rev().find(|band| band.channels.contains(&channel)).map(|band| band.window.top())
    }

    /// W_c(l) = Σ_j h_j(l)²·w_jc for each channel and l, with each w_jc averaged over the sky.
    pub fn by_multipole(&self) -> Vec<Vec<f64>> {
        let mut weights = vec![vec![0.0; self.lmax() + 1]; self.gains.len()];
        for band in &self.bands {
            for (&channel, mean) in band.channels.iter().zip(band.means()) {
                band.multipoles().for_each(|l| weights[channel][l] += band.window(l).powi(2) * mean);
            }
        }
        weights
    }

    /// The `channels` of a band, which must all have this field.
    pub(crate) fn sources<'a>(&'a self, skies: &[&'a [Alm]], channels: &[usize]) -> Vec<Source<'a>> {
        let source = |&c: &usize| Some(Source { alm: self.field.of(skies[c])?, gain: &self.gains[c] });
        channels.iter().filter_map(source).collect()
    }

    /// Takes the sum of the bands to the result's beam.
    pub(crate) fn finish(&self, mut sum: Alm) -> Alm {
        sum.scale(|l| self.beam[l] / self.sharpest[l]);
        sum
    }

    fn apply(&self, skies: &[&[Alm]], workers: &Workers) -> Result<Alm> {
        for (channel, sky) in skies.iter().enumerate() {
            let (field, number) = (self.field, channel + 1);
            match (self.reach(channel), field.of(sky).map(Alm::lmax)) {
                (Some(_), None) => {
                    return invalid(format!("the weights need {field} of channel {number}, which has none"));
                }
                (Some(reach), Some(lmax)) if lmax < reach => {
                    return invalid(format!(
                        "the weights need channel {number} up to l = {reach}, but it ends at {lmax}"
                    ));
                }
                _ => {}
            }
        }
        let mut sum = Alm::zeros(self.lmax(), self.lmax())?;
        for band in &self.bands {
            let sources = self.sources(skies, &band.channels);
            match band.is_local() {
                true => BandMaps::new(band.window, &sources, workers)?.add_to(&mut sum, &band.cells)?,
                false => add_uniform(&mut sum, &band.window, &sources, &band.cells.values)?,
            }
        }
        Ok(self.finish(sum))
    }
}

/// A linear map from channels to a cleaned sky. It holds the channels' beams, so it needs only their coefficients.
#[derive(Debug, Clone, PartialEq)]
pub struct Weights {
    pub(crate) keep: Component,
    pub(crate) frequencies: Vec<Option<f64>>,
    pub(crate) channel_lmax: Vec<usize>,
    pub(crate) fields: Vec<FieldWeights>,
}

impl Weights {
    /// The component that they keep.
    pub fn keep(&self) -> Component {
        self.keep
    }

    /// Each channel's frequency in GHz, where it was known.
    pub fn frequencies(&self) -> &[Option<f64>] {
        &self.frequencies
    }

    /// The lmax of each channel's coefficients, when the weights were found.
    pub fn channel_lmax(&self) -> &[usize] {
        &self.channel_lmax
    }

    /// Those of T; E, B; or T, E, B.
    pub fn fields(&self) -> &[FieldWeights] {
        &self.fields
    }

    /// The largest share of the kept component's power that any band is expected to lose by chance correlation: its
    /// free weights over its modes.
    pub fn bias(&self) -> f64 {
        self.fields.iter().flat_map(|field| &field.bands).map(|band| band.bias).fold(0.0, f64::max)
    }

    /// The same combination of other skies, such as the channels' noise or simulations, in the same order. A field
    /// that no sky has is left out.
    ///
    /// Fails if the number of skies is another, one lacks a field or multipoles that are used, a coefficient is not
    /// finite, or for want of memory.
    pub fn apply(&self, skies: &[impl AsRef<[Alm]>], workers: &Workers) -> Result<Vec<Alm>> {
        let skies = Vec::from_iter(skies.iter().map(AsRef::as_ref));
        if skies.len() != self.frequencies.len() {
            return invalid(format!(
                "the weights are for {} channels, but there are {}",
                self.frequencies.len(),
                skies.len()
            ));
        }
        check_skies(&skies)?;
        let present = self.fields.iter().filter(|it| skies.iter().any(|sky| it.field.of(sky).is_some()));
        let cleaned = present.map(|field| field.apply(&skies, workers)).collect::<Result<Vec<_>>>()?;
        if cleaned.is_empty() {
            return invalid(format!(
                "the weights are for {}, which the channels do not have",
                self.fields[0].field
            ));
        }
        padded(cleaned)
    }
}

pub(crate) fn check_skies(skies: &[&[Alm]]) -> Result<()> {
    for (number, sky) in (1..).zip(skies) {
        runtime::internal::checkpoint()?;
        if !(1..=3).contains(&sky.len()) {
            return invalid(format!(
                "channel {number} has {} fields, but must be T; E, B; or T, E, B",
                sky.len()
            ));
        }
        // Squares must be finite too.
        if !sky.iter().flat_map(Alm::as_slice).all(|a| a.l1_norm() < 1e120) {
            return invalid(format!(
                "channel {number} has a coefficient that is not a number, or is above 1e120"
            ));
        }
    }
    Ok(())
}

/// The fields of one sky, with one lmax.
pub(crate) fn padded(fields: Vec<Alm>) -> Result<Vec<Alm>> {
    let lmax = fields.iter().map(Alm::lmax).max().unwrap_or(0);
    fields
        .into_iter()
        .map(|alm| Ok(if alm.lmax() == lmax { alm } else { alm.resized(lmax, lmax)? }))
        .collect()
}
