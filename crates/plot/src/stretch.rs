//! Where each value falls along a colour bar.

use crate::text::Text;
use crate::{Error, chart::extent, ticks::Scale};
use std::str::FromStr;

/// The steps of an equalised scale, of which each holds as many pixels.
const RANKS: usize = 256;

/// How values become colours. Parses from `linear`, `log` or `equalised`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum ColourScale {
    /// In proportion.
    #[default]
    Linear,
    /// By their logarithm. A field with both signs gets asinh(value/median size), which is linear near zero.
    Logarithmic,
    /// By their rank, so that each colour covers as much of the picture.
    Equalised,
}

impl FromStr for ColourScale {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_lowercase().as_str() {
            "linear" => Ok(Self::Linear),
            "log" | "logarithmic" => Ok(Self::Logarithmic),
            "equalised" | "equalized" | "hist" => Ok(Self::Equalised),
            _ => Err(Error::Invalid(format!("the scale is {text:?}, but must be linear, log or equalised"))),
        }
    }
}

/// A [`ColourScale`] fitted to pictures.
#[derive(Debug, Clone)]
pub(crate) enum Stretch {
    /// Linear or logarithmic.
    Plain(Scale),
    /// asinh(value/knee).
    Signed { ends: Scale, knee: f64 },
    /// The values at equal steps of rank, which do not all coincide.
    Ranked(Vec<f64>),
}

impl Stretch {
    /// For these pictures, between the ends of `range` if there is one.
    pub fn new(kind: ColourScale, pictures: &[Vec<f64>], range: Option<(f64, f64)>) -> Self {
        let values = || pictures.iter().flatten().copied().filter(|value| value.is_finite());
        let stretched = match kind {
            ColourScale::Linear => None,
            ColourScale::Logarithmic => Self::logarithmic(values().filter(|&v| v != 0.0).collect(), range),
            ColourScale::Equalised => {
                let within = values().filter(|v| range.is_none_or(|(low, high)| (low..=high).contains(v)));
                Self::ranked(within.collect(), range)
            }
        };
        stretched.unwrap_or_else(|| {
            Self::Plain(range.map_or_else(|| linear_scale(pictures), |(low, high)| Scale::linear(low, high)))
        })
    }

    fn logarithmic(mut values: Vec<f64>, range: Option<(f64, f64)>) -> Option<Self> {
        if let Some((low, high)) = range.filter(|range| range.0 > 0.0) {
            return Some(Self::Plain(Scale { low, high, logarithmic: true }));
        }
        let (low, high) = range.unwrap_or_else(|| extent(values.iter().copied()));
        // Noise takes a few pixels of a positive field near zero or below it. They pass the end of the bar.
        if range.is_none() && quantile(&mut values, 0.02)? > 0.0 {
            let least = low.max(quantile(&mut values, 0.02)? / 3.0).max(1e-12 * high);
            return Some(Self::Plain(Scale::logarithmic(least, high)));
        }
        values.iter_mut().for_each(|value| *value = value.abs());
        let ends = Scale::linear(low, high);
        let largest = ends.high.max(-ends.low);
        Some(Self::Signed { ends, knee: quantile(&mut values, 0.5)?.clamp(1e-12 * largest, largest) })
    }

    fn ranked(mut values: Vec<f64>, range: Option<(f64, f64)>) -> Option<Self> {
        values.sort_unstable_by(f64::total_cmp);
        let last = values.len().checked_sub(1)?;
        let mut knots = Vec::from_iter((0..=RANKS).map(|step| values[step * last / RANKS]));
        (knots[0], knots[RANKS]) = range.unwrap_or((knots[0], knots[RANKS]));
        // Differences that only rounding gave are not spread over the colours.
        let size = knots[RANKS].max(-knots[0]);
        (knots[RANKS] - knots[0] > 1e-12 * size).then_some(Self::Ranked(knots))
    }

    /// The least and the greatest value on the bar.
    pub fn ends(&self) -> (f64, f64) {
        match self {
            Self::Plain(ends) | Self::Signed { ends, .. } => (ends.low, ends.high),
            Self::Ranked(knots) => (knots[0], knots[RANKS]),
        }
    }

    /// Whether the colours run from blue through white, at zero, to red.
    pub fn diverges(&self) -> bool {
        let (low, high) = self.ends();
        low < 0.0 && high > 0.0 && !matches!(self, Self::Ranked(_))
    }

    /// From 0 at the low end of the bar to 1 at the high, for a value between them.
    pub fn share(&self, value: f64) -> f64 {
        match self {
            Self::Plain(scale) => scale.share(value),
            Self::Signed { ends, knee } => {
                let [low, value, high] = [ends.low, value, ends.high].map(|v| (v / knee).asinh());
                (value - low) / (high - low)
            }
            Self::Ranked(knots) => {
                let (below, upto) =
                    (knots.partition_point(|&k| k < value), knots.partition_point(|&k| k <= value));
                // Equal values take the middle of their ranks.
                let rank = match upto > below {
                    true => (below + upto - 1) as f64 / 2.0,
                    false => below as f64 - (knots[below] - value) / (knots[below] - knots[below - 1]),
                };
                rank / RANKS as f64
            }
        }
    }

    /// Values to label on a bar this long, where a label takes `room(label)`.
    pub fn ticks(&self, length: f64, room: impl Fn(&Text) -> f64) -> Vec<(f64, Text)> {
        let (low, high) = self.ends();
        // In the order in which they are given room.
        let candidates: Vec<(f64, usize)> = match self {
            Self::Plain(scale) => return scale.ticks(length, false, room).major,
            Self::Signed { knee, .. } => {
                let powers = (knee.log10().floor() as i32..=high.max(-low).log10() as i32).rev();
                let round = [1.0, 3.0].into_iter().flat_map(|digit| {
                    powers.clone().flat_map(move |power| [digit, -digit].map(|it| it * 10f64.powi(power)))
                });
                [0.0].into_iter().chain(round).chain([high, low]).map(|value| (value, 2)).collect()
            }
            Self::Ranked(knots) => {
                let tick = |eighth: usize| {
                    let rank = eighth * RANKS / 8;
                    let (before, after) = (knots[rank.saturating_sub(4)], knots[(rank + 4).min(RANKS)]);
                    let step = [knots[rank] - before, after - knots[rank]].into_iter().filter(|&it| it > 0.0);
                    // Digits enough to tell it from the values beside it.
                    let digits = (knots[rank].abs() / step.fold(f64::INFINITY, f64::min)).log10() + 1.0;
                    (knots[rank], digits.ceil().clamp(2.0, 14.0) as usize)
                };
                [0, 8, 4, 2, 6].map(tick).into()
            }
        };
        let mut ticks: Vec<(f64, Text)> = Vec::new();
        for (value, digits) in candidates.into_iter().filter(|it| (low..=high).contains(&it.0)) {
            let label = number(value, digits);
            let is_clear = |(other, text): &(f64, Text)| {
                length * (self.share(value) - self.share(*other)).abs() >= (room(&label) + room(text)) / 2.0
            };
            if ticks.iter().all(is_clear) {
                ticks.push((value, label));
            }
        }
        ticks
    }
}

/// With both signs it is centred on zero, and a few bright pixels, such as the Galaxy's, may pass it rather than
/// bleach the rest.
fn linear_scale(pictures: &[Vec<f64>]) -> Scale {
    let values = || pictures.iter().flatten().copied();
    let (low, high) = extent(values());
    let largest = high.max(-low);
    // A sign that only rounding gave does not count.
    if !(low < -1e-9 * largest && high > 1e-9 * largest) {
        return Scale::linear(low, high);
    }
    let mut sizes: Vec<f64> =
        values().step_by(7).filter(|v| v.is_finite()).map(f64::abs).chain([largest]).collect();
    // 2.2 times the ninth decile is 3.6σ of a Gaussian sky.
    let limit = (2.2 * quantile(&mut sizes, 0.9).unwrap_or(largest)).clamp(largest / 30.0, largest);
    Scale::linear(-limit, limit)
}

fn quantile(values: &mut [f64], share: f64) -> Option<f64> {
    let index = (share * values.len() as f64) as usize;
    (index < values.len()).then(|| *values.select_nth_unstable_by(index, f64::total_cmp).1)
}

/// A value to so many significant digits, without trailing zeros.
fn number(value: f64, digits: usize) -> Text {
    let minus = |text: &str| text.replace('-', "−");
    let rounded = format!("{value:.*e}", digits - 1);
    let (mantissa, exponent) = rounded.split_once('e').unwrap_or((&rounded, "0"));
    let plain = |text: &str| minus(&(text.parse().unwrap_or(value) + 0.0).to_string());
    match (exponent.parse().unwrap_or(0), plain(mantissa).as_str()) {
        (-3..=4, _) => plain(&rounded).into(),
        (_, sign @ ("1" | "−1")) => Text::from(format!("{sign}0")).superscript(&minus(exponent)),
        (_, mantissa) => Text::from(format!("{mantissa}×10")).superscript(&minus(exponent)),
    }
}
