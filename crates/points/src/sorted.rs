//! Directions in an order that keeps the fine grid in the cache.
//!
//! Each chunk of the list is sorted by band of rows, once, so that no permutation reaches beyond a chunk. A band's points
//! are sorted by longitude as they are used.

use crate::Error;
use crate::fine::Plane;
use crate::kernel::MAX_WIDTH;
use crate::stencil::{Direction, Stencil};
use runtime::{Workers, internal::zeroed};
use sht::Real;
use std::f64::consts::TAU;
use std::ops::Range;

/// As many as a `u16` counts.
const CHUNK: usize = 1 << 16;

/// Rows in a band. A stencil that starts in one ends in the next at the latest.
const BAND: usize = MAX_WIDTH;

/// Columns of a band that the first-level cache holds.
const TILE: usize = 64;

pub(crate) struct Sorted {
    directions: Vec<Direction>,
    /// Where each was in its chunk.
    origins: Vec<u16>,
    /// For each chunk, where each band starts in it, and where the last ends.
    starts: Vec<Vec<u32>>,
    /// For each band, its chunks in runs that hold about a chunk's worth of its points.
    runs: Vec<Vec<Range<usize>>>,
}

/// One thread's run of points, sorted by tile.
#[derive(Default)]
struct Run {
    directions: Vec<Direction>,
    /// Where each point went.
    places: Vec<u32>,
    values: Vec<f64>,
}

/// Turns each key into its place in a stable sort. Returns where each key starts, and where the last ends.
fn counting_sort(keys: &mut [u32], kinds: usize) -> Vec<u32> {
    let mut starts = vec![0; kinds + 2];
    keys.iter().for_each(|&key| starts[key as usize + 2] += 1);
    (1..starts.len()).for_each(|kind| starts[kind] += starts[kind - 1]);
    for key in keys {
        let next = &mut starts[*key as usize + 1];
        (*key, *next) = (*next, *next + 1);
    }
    starts.truncate(kinds + 1);
    starts
}

/// The same longitude within ±4π, without the error of dividing by a rounded 2π.
pub(crate) fn near(phi: f64) -> f64 {
    if phi.abs() <= 2.0 * TAU { phi } else { phi.sin().atan2(phi.cos()) }
}

impl Sorted {
    pub fn new(theta: &[f64], phi: &[f64], stencil: &Stencil, workers: &Workers) -> Result<Self, Error> {
        let mut directions: Vec<Direction> = zeroed(theta.len()).map_err(Error::runtime)?;
        let mut origins: Vec<u16> = zeroed(theta.len()).map_err(Error::runtime)?;
        let (mut starts, bands) = (vec![Vec::new(); theta.len().div_ceil(CHUNK)], stencil.rings / BAND + 1);
        let given = theta.chunks(CHUNK).zip(phi.chunks(CHUNK));
        let jobs = given.zip(directions.chunks_mut(CHUNK).zip(origins.chunks_mut(CHUNK))).zip(&mut starts);
        workers
            .for_each(jobs, Vec::new, |places, (((theta, phi), (directions, origins)), starts)| {
                places.clear();
                places.extend(theta.iter().map(|&theta| (stencil.row(theta) / BAND) as u32));
                *starts = counting_sort(places, bands);
                for (origin, ((&place, &theta), &phi)) in places.iter().zip(theta).zip(phi).enumerate() {
                    (directions[place as usize], origins[place as usize]) =
                        ([theta, near(phi)], origin as u16);
                }
            })
            .map_err(Error::runtime)?;
        let runs_of = |band: usize| {
            let (mut runs, mut first, mut points) = (Vec::new(), 0, 0);
            for (chunk, bands) in starts.iter().enumerate() {
                points += (bands[band + 1] - bands[band]) as usize;
                if points >= CHUNK || points > 0 && chunk + 1 == starts.len() {
                    runs.push(first..chunk + 1);
                    (first, points) = (chunk + 1, 0);
                }
            }
            runs
        };
        Ok(Self { runs: (0..bands).map(runs_of).collect(), directions, origins, starts })
    }

    /// Where a band's points from these chunks are in the sorted list.
    fn pieces(&self, band: usize, chunks: &Range<usize>) -> impl Iterator<Item = Range<usize>> + Clone {
        let at = |chunk: usize, band: usize| chunk * CHUNK + self.starts[chunk][band] as usize;
        chunks.clone().map(move |chunk| at(chunk, band)..at(chunk, band + 1))
    }

    fn load(&self, band: usize, chunks: &Range<usize>, stencil: &Stencil, fields: usize, run: &mut Run) {
        let (pieces, tiles) = (self.pieces(band, chunks), stencil.columns.div_ceil(TILE));
        let tile = |&[_, phi]: &Direction| {
            let turns = phi * TAU.recip() + 2.0;
            (((turns - f64::from(turns as i32)) * tiles as f64) as u32).min(tiles as u32 - 1)
        };
        run.places.clear();
        pieces.clone().for_each(|piece| run.places.extend(self.directions[piece].iter().map(tile)));
        counting_sort(&mut run.places, tiles);
        run.directions.resize(run.places.len(), [0.0; 2]);
        run.values.resize(fields * run.places.len(), 0.0);
        let mut places = run.places.iter();
        for piece in pieces {
            let pairs = self.directions[piece].iter().zip(&mut places);
            pairs.for_each(|(direction, &place)| run.directions[place as usize] = *direction);
        }
    }

    /// Each plane's values, in the order in which the directions were given.
    pub fn interpolate<T: Real>(
        &self,
        stencil: &Stencil,
        planes: &[Plane],
        values: &mut [&mut [T]],
        workers: &Workers,
    ) -> Result<(), Error> {
        let planes: Vec<&[f64]> = planes.iter().map(Vec::as_slice).collect();
        let mut rests: Vec<Vec<&mut [T]>> =
            values.iter_mut().map(|it| it.chunks_mut(CHUNK).collect()).collect();
        let runs: Vec<_> = self
            .runs
            .iter()
            .enumerate()
            .flat_map(|(band, runs)| runs.iter().map(move |it| (band, it)))
            .collect();
        let jobs = runs.into_iter().map(|(band, chunks)| {
            let mut pieces = Vec::with_capacity(rests.len() * chunks.len());
            for rests in &mut rests {
                let lengths = rests[chunks.clone()].iter_mut().zip(self.pieces(band, chunks));
                pieces.extend(lengths.filter_map(|(rest, piece)| rest.split_off_mut(..piece.len())));
            }
            (band, chunks, pieces)
        });
        workers
            .for_each(jobs, Run::default, |run, (band, chunks, mut pieces)| {
                self.load(band, chunks, stencil, planes.len(), run);
                stencil.interpolate(&planes, &run.directions, &mut run.values);
                for (pieces, values) in
                    pieces.chunks_mut(chunks.len()).zip(run.values.chunks(run.places.len()))
                {
                    let mut places = run.places.iter();
                    for piece in pieces {
                        let pairs = piece.iter_mut().zip(&mut places);
                        pairs.for_each(|(to, &place)| *to = T::from_f64(values[place as usize]));
                    }
                }
            })
            .map_err(Error::runtime)?;
        values.iter_mut().try_for_each(|values| {
            let jobs = values.chunks_mut(CHUNK).zip(self.origins.chunks(CHUNK));
            let restore = |copy: &mut Vec<T>, (values, origins): (&mut [T], &[u16])| {
                values.clone_into(copy);
                copy.iter().zip(origins).for_each(|(value, &origin)| values[usize::from(origin)] = *value);
            };
            workers.for_each(jobs, Vec::new, restore).map_err(Error::runtime)
        })
    }

    /// The transpose of [`Sorted::interpolate`], onto planes of zeros.
    pub fn spread<T: Real>(
        &self,
        stencil: &Stencil,
        values: &[&[T]],
        planes: &mut [Plane],
        workers: &Workers,
    ) -> Result<(), Error> {
        let sort = |values: &&[T]| {
            let mut sorted: Vec<T> = zeroed(values.len())?;
            let jobs = sorted.chunks_mut(CHUNK).zip(values.chunks(CHUNK)).zip(self.origins.chunks(CHUNK));
            let fetch = |(): &mut (), ((sorted, values), origins): ((&mut [T], &[T]), &[u16])| {
                sorted.iter_mut().zip(origins).for_each(|(to, &origin)| *to = values[usize::from(origin)]);
            };
            workers.for_each(jobs, || (), fetch).map(|()| sorted)
        };
        let sorted = values.iter().map(sort).collect::<Result<Vec<_>, _>>().map_err(Error::runtime)?;
        // Every other band goes at once, each with the rows of the next, so the sums have a fixed order.
        let rows = BAND * stencil.pitch;
        for first in 0..2 {
            let mut pairs: Vec<_> =
                planes.iter_mut().map(|plane| plane[first * rows..].chunks_mut(2 * rows)).collect();
            let bands = (first..self.runs.len()).step_by(2);
            let jobs =
                bands.map(|band| (band, pairs.iter_mut().filter_map(Iterator::next).collect::<Vec<_>>()));
            workers
                .for_each(jobs, Run::default, |run, (band, mut planes)| {
                    for chunks in &self.runs[band] {
                        self.load(band, chunks, stencil, sorted.len(), run);
                        for (sorted, values) in sorted.iter().zip(run.values.chunks_mut(run.places.len())) {
                            let mut places = run.places.iter();
                            for piece in self.pieces(band, chunks) {
                                let pairs = sorted[piece].iter().zip(&mut places);
                                pairs.for_each(|(value, &place)| values[place as usize] = value.to_f64());
                            }
                        }
                        stencil.spread(&mut planes, band * BAND, &run.directions, &run.values);
                    }
                })
                .map_err(Error::runtime)?;
        }
        Ok(())
    }
}
