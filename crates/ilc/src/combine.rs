//! The weighted sum of channels, band by band.
//!
//! A channel enters band j as h_j·g·G_c·a_lm. The gain G_c brings it to the sharpest of the channels' beams, and
//! g = √(l(l+1)) flattens the spectrum, so that all of a band's modes count alike. The sum leaves through h_j/g.

use crate::bands::Window;
use crate::cells::Cells;
use crate::error::Result;
use runtime::internal::checkpoint;
use sht::{Alm, Grid, Map, Ring, Transform, Workers};

/// Channels that are synthesised together.
const BATCH: usize = 4;

/// The grid of the maps of a band that ends at `lmax`: an ECP that holds it, whose rings have a quick FFT.
pub fn band_grid(lmax: usize) -> Result<Grid> {
    let rings = (lmax + 1).max(32);
    let sizes = [8, 9, 10, 12, 15, 16].map(|factor| factor << (rings.ilog2() - 3));
    Ok(Grid::ecp(sizes.into_iter().find(|&size| size >= rings).unwrap_or(rings))?)
}

/// About how much memory it takes to find or apply the weights of so many channels, beside their coefficients.
pub fn scratch_bytes(channels: usize, lmax: usize) -> u64 {
    // A band's maps; and the mask, a batch of coefficients with its phases, and the result.
    band_grid(lmax).map_or(u64::MAX / 2, |grid| 8 * grid.pixels() as u64 * (channels as u64 + 10))
}

/// g, which is zero for the monopole and dipole: each channel has its own, and they would rule the weights.
pub(crate) fn whitening(l: usize) -> f64 {
    if l < 2 { 0.0 } else { (l as f64 * (l + 1) as f64).sqrt() }
}

/// One field of one channel, with its gain.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub alm: &'a Alm,
    pub gain: &'a [f64],
}

/// A band's maps, one for each of its channels.
pub(crate) struct BandMaps {
    window: Window,
    transform: Transform,
    pub maps: Vec<Map>,
}

impl BandMaps {
    pub fn new(window: Window, sources: &[Source], workers: &Workers) -> Result<Self> {
        let top = window.top();
        let transform = Transform::builder(&band_grid(top)?, top).workers(workers).build()?;
        let mut maps = Vec::new();
        for batch in sources.chunks(BATCH) {
            let mut alms =
                batch.iter().map(|_| Alm::zeros(top, top)).collect::<std::result::Result<Vec<_>, _>>()?;
            let filter = |(): &mut (), (alm, source): (&mut Alm, &Source)| {
                add(alm, source.alm, &window, |l| window.at(l) * whitening(l) * source.gain[l]);
            };
            workers.for_each(alms.iter_mut().zip(batch), || (), filter)?;
            maps.extend(transform.spin_synthesis(0, &alms)?);
        }
        Ok(Self { window, transform, maps })
    }

    /// Adds the band's share to `sum`, with weights that vary over the sky.
    pub fn add_to(mut self, sum: &mut Alm, weights: &Cells) -> Result<()> {
        let (window, mut map) = (self.window, self.maps.remove(0));
        let (columns, others) = (map.grid().rings()[0].pixels(), &self.maps);
        let places = Vec::from_iter((0..columns).map(|k| weights.between_columns(k, columns)));
        let weigh = |(): &mut (), (index, (ring, pixels)): (usize, (&Ring, &mut [f64]))| {
            let (row, n) = (weights.row_at(ring.colatitude()), weights.depth);
            pixels.iter_mut().zip(&places).for_each(|(pixel, place)| *pixel *= place.of(&row, n, 0));
            for (c, other) in (1..).zip(others) {
                let terms = other.as_slice()[index * columns..].iter().zip(&places);
                pixels
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(pixel, (value, place))| *pixel += value * place.of(&row, n, c));
            }
        };
        self.transform.workers().for_each(map.rings_mut().enumerate(), || (), weigh)?;
        drop(self.maps);
        add(sum, &self.transform.analysis(&map)?, &window, |l| window.at(l) / whitening(l));
        Ok(())
    }
}

/// Adds a band's share to `sum`, with the same weights all over the sky. That takes no transform.
pub(crate) fn add_uniform(sum: &mut Alm, window: &Window, sources: &[Source], weights: &[f64]) -> Result<()> {
    for (source, weight) in sources.iter().zip(weights) {
        checkpoint()?;
        add(sum, source.alm, window, |l| window.at(l).powi(2) * weight * source.gain[l]);
    }
    Ok(())
}

/// to += factor(l)·from, within the window.
fn add(to: &mut Alm, from: &Alm, window: &Window, factor: impl Fn(usize) -> f64) {
    let (first, factors) = (*window.multipoles().start(), Vec::from_iter(window.multipoles().map(factor)));
    for (m, order) in to.orders_mut().take(window.top() + 1) {
        let (skipped, factors) = (first.saturating_sub(m), &factors[m.saturating_sub(first)..]);
        let terms = from.order(m).iter().skip(skipped).zip(factors);
        order[skipped..].iter_mut().zip(terms).for_each(|(to, (from, factor))| *to += from * factor);
    }
}
