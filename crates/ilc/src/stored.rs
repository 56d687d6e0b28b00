//! Weights as one list of numbers. A list is written as its length and then its items.
//!
//! | part | numbers |
//! |---|---|
//! | head | [`MARK`], [`VERSION`], what is kept (0 CMB, 1 SZ), lists of the channels' frequencies (0 if unknown) and lmax, the count of fields |
//! | field | which (0 T, 1 E, 2 B); lists of the result's beam, the sharpest beam and each channel's gain; the list of the slopes' ends |
//! | each of its bands | the bias, the list of channels, the rings of cells (0 for the whole sky), the list of weights by cell and channel |

use crate::bands::Window;
use crate::cells::{Cells, MOST_RINGS};
use crate::emission::{Component, DustLaw, check_frequency};
use crate::error::{Result, invalid};
use crate::weights::{Band, Field, FieldWeights, Weights};

/// "ILCW" in ASCII.
const MARK: f64 = 0x494c_4357 as f64;
const VERSION: f64 = 1.0;

impl Weights {
    /// All that they hold, in a versioned layout that later releases keep reading.
    pub fn to_numbers(&self) -> Vec<f64> {
        fn list(to: &mut Vec<f64>, items: impl IntoIterator<Item = f64>) {
            let items = Vec::from_iter(items);
            to.push(items.len() as f64);
            to.extend(items);
        }
        let mut to = vec![MARK, VERSION, f64::from(self.keep == Component::Sz)];
        list(&mut to, self.frequencies.iter().map(|ghz| ghz.unwrap_or(0.0)));
        list(&mut to, self.channel_lmax.iter().map(|&lmax| lmax as f64));
        to.push(self.fields.len() as f64);
        for field in &self.fields {
            to.push(f64::from(field.field as u8));
            [&field.beam, &field.sharpest]
                .into_iter()
                .chain(&field.gains)
                .for_each(|it| list(&mut to, it.clone()));
            list(&mut to, field.bands.iter().filter_map(|band| band.window.fall).flatten().map(|l| l as f64));
            for band in &field.bands {
                to.push(band.bias);
                list(&mut to, band.channels.iter().map(|&channel| channel as f64));
                to.push(band.cells.rings as f64);
                list(&mut to, band.cells.values.clone());
            }
        }
        to
    }

    /// The inverse of [`Weights::to_numbers`]. Fails for any other list, or one from a later release.
    pub fn from_numbers(numbers: &[f64]) -> Result<Self> {
        match numbers {
            [MARK, VERSION, rest @ ..] => {
                let weights = rest.iter().all(|it| it.is_finite()).then(|| Reader(rest).weights()).flatten();
                weights.map_or_else(|| invalid("the ILC weights are damaged or cut short"), Ok)
            }
            [MARK, version, ..] => {
                invalid(format!("the ILC weights have version {version}, but this release reads {VERSION}"))
            }
            _ => invalid("this array is not a set of ILC weights"),
        }
    }
}

/// Each method gives `None` for numbers that no ILC wrote.
struct Reader<'a>(&'a [f64]);

fn whole(number: f64, most: usize) -> Option<usize> {
    (number >= 0.0 && number.fract() == 0.0 && number <= most as f64).then_some(number as usize)
}

/// Whether Σ w·a is 1 in every cell, which a damaged weight would spoil.
fn keeps(band: &Band, responses: &[f64]) -> bool {
    band.cells.values.chunks(band.cells.depth).all(|cell| {
        let terms = cell.iter().zip(&band.channels).map(|(weight, &channel)| weight * responses[channel]);
        let (sum, size) = terms.fold((0.0f64, 0.0f64), |(sum, size), term| (sum + term, size + term.abs()));
        size.is_finite() && (sum - 1.0).abs() <= 1e-10 * size
    })
}

impl<'a> Reader<'a> {
    fn whole(&mut self, most: usize) -> Option<usize> {
        whole(*self.0.split_off_first()?, most)
    }

    fn list(&mut self) -> Option<&'a [f64]> {
        let length = self.whole(self.0.len())?;
        self.0.split_off(..length)
    }

    fn wholes(&mut self, most: usize) -> Option<Vec<usize>> {
        self.list()?.iter().map(|&number| whole(number, most)).collect()
    }

    fn weights(mut self) -> Option<Weights> {
        let keep = [Component::Cmb, Component::Sz][self.whole(1)?];
        let frequencies = Vec::from_iter(self.list()?.iter().map(|&ghz| (ghz != 0.0).then_some(ghz)));
        let channel_lmax = self.wholes(sht::MAX_LMAX).filter(|it| it.len() == frequencies.len())?;
        let fields =
            (0..self.whole(3)?).map(|_| self.field(frequencies.len())).collect::<Option<Vec<_>>>()?;
        let names = Vec::from_iter(fields.iter().map(|field| field.field));
        let sound = [&Field::ALL[..1], &Field::ALL[1..], &Field::ALL].contains(&&names[..])
            && frequencies.iter().flatten().all(|&ghz| check_frequency(ghz).is_ok())
            && fields
                .iter()
                .flat_map(|it| it.gains.iter().zip(&channel_lmax))
                .all(|(it, lmax)| it.len() <= lmax + 1);
        let responses: Vec<f64> =
            frequencies.iter().map(|&ghz| keep.response(ghz, DustLaw::default())).collect::<Option<_>>()?;
        let kept = fields.iter().flat_map(|field| &field.bands).all(|band| keeps(band, &responses));
        (sound && kept && self.0.is_empty()).then_some(Weights { keep, frequencies, channel_lmax, fields })
    }

    fn field(&mut self, channels: usize) -> Option<FieldWeights> {
        let (field, beam, sharpest) =
            (Field::ALL[self.whole(2)?], self.list()?.to_vec(), self.list()?.to_vec());
        let lmax = beam.len().checked_sub(1).filter(|lmax| (2..=sht::MAX_LMAX).contains(lmax))?;
        let gains = (0..channels).map(|_| Some(self.list()?.to_vec())).collect::<Option<Vec<_>>>()?;
        let ends = self.wholes(lmax)?;
        let (slopes, odd) = ends.as_chunks::<2>();
        let sound = odd.is_empty()
            && ends.is_sorted()
            && slopes.iter().all(|&[from, to]| 2 <= from && from < to)
            && sharpest.len() == beam.len()
            && sharpest.iter().all(|&b| b > 0.0)
            && gains.iter().flatten().all(|&gain| gain >= 1.0);
        let windows = sound.then(|| Window::all(slopes, lmax))?;
        let bands = windows.into_iter().map(|window| self.band(window, &gains)).collect::<Option<_>>()?;
        Some(FieldWeights { field, beam, sharpest, gains, bands })
    }

    fn band(&mut self, window: Window, gains: &[Vec<f64>]) -> Option<Band> {
        let (bias, channels) = (*self.0.split_off_first()?, self.wholes(gains.len().checked_sub(1)?)?);
        let cells =
            Cells { rings: self.whole(MOST_RINGS)?, depth: channels.len(), values: self.list()?.to_vec() };
        let sound = !channels.is_empty()
            && (0.0..=1.0).contains(&bias)
            && channels.is_sorted_by(|a, b| a < b)
            && channels.iter().all(|&channel| gains[channel].len() > window.top())
            && cells.values.len() == Cells::count(cells.rings) * cells.depth
            && (cells.rings == 0 || window.rise.is_some());
        sound.then_some(Band { window, channels, cells, bias })
    }
}
