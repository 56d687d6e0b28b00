//! Which unknowns MASTER solves for: the bands asked for, bands for the multipoles around them, and a white tail.
//!
//! A mask with sharp edges or holes scatters power from far past lmax into every band. That power is solved for
//! too, in bands as far as the mask couples or the grid holds, and as white noise past that.

use super::MASK_MARGIN;
use super::masks::Spikes;
use crate::estimation::settings::Settings;
use crate::{Band, Coupling, Error};
use sht::Grid;

/// A mask is smooth at l if less than this share of its power is past l. A 20° cut has 0.45/l.
const SMOOTH: f64 = 3e-4;
/// With more than this share past the last band, the mask's own spectrum is needed in full.
const FINE: f64 = 3e-3;

/// The datum that determines the white power past the last band.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Tail {
    /// It is taken to be zero, as in standard MASTER.
    Ignored,
    /// The variance of the masked map, less that of the multipoles which the bands cover.
    Variance,
    /// The mean pseudo-C_l in this band. Where pixels differ in area, the variance would count the noise of
    /// small pixels for more than it leaks.
    Multipoles(Band),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Layout {
    /// All that are solved for, rising.
    pub bands: Vec<Band>,
    /// Which of them were asked for.
    pub reported: Vec<usize>,
    /// The last multipole that the bands model.
    pub reach: usize,
    pub tail: Tail,
}

/// The last multipole of a sky that a map on this grid can be taken to hold.
pub(crate) fn held_by(grid: &Grid) -> usize {
    grid.nside().map_or(grid.max_lmax(), |nside| 3 * nside - 1).min(sht::MAX_LMAX)
}

impl Layout {
    /// Only the bands asked for, with no power past `lmax`.
    pub fn standard(bands: &[Band], lmax: usize) -> Self {
        Self { bands: bands.into(), reported: (0..bands.len()).collect(), reach: lmax, tail: Tail::Ignored }
    }

    /// What a mask needs, given its `coupling` to lmax, and the coupling that goes with that.
    pub fn for_mask(
        settings: &Settings,
        spikes: &mut Spikes,
        bands: &[Band],
        mut coupling: Coupling,
    ) -> Result<(Self, Coupling), Error> {
        let mask = spikes.mask().clone();
        let (lmax, grid, narrowest) = (settings.lmax, mask.grid(), 2 * coupling.natural_width()?);
        let limit = Some(held_by(grid)).filter(|&limit| limit >= lmax + narrowest).unwrap_or(lmax);
        // Past this the grid's aliasing adds to the mask's spectrum, and hides what is left.
        let resolved = if grid.nside().is_some() { grid.max_lmax() } else { 3 * grid.max_lmax() / 4 };
        let (mut reach, mut fine, mut tail) = (lmax, false, Tail::Ignored);
        loop {
            let measured = reach.min(resolved).min(coupling.mask_cl().len() - 1);
            let share = 1.0 - coupling.mask_variance(measured) / mask.mean_square();
            if share <= SMOOTH {
                break;
            }
            // An edge's share falls as 1/l. That of small holes falls more slowly, which the next round sees.
            let edges = share * measured as f64;
            let further = (lmax + narrowest.max((edges / SMOOTH) as usize)).max(2 * reach).min(limit);
            let finer = fine || edges > FINE * further.min(resolved) as f64;
            if (further, finer) == (reach, fine) && tail != Tail::Ignored {
                break;
            }
            (reach, fine) = (further, finer);
            let last = reach + (reach / 8).max(4);
            tail = match fine && reach == limit && grid.nside().is_none() && last <= sht::MAX_LMAX {
                true => Tail::Multipoles(Band::new(reach + 1, last)?),
                false => Tail::Variance,
            };
            let analysed = tail.last().unwrap_or(reach);
            let mask_lmax = match settings.mask_lmax {
                Some(given) if given < 2 * lmax => given + analysed - lmax,
                None if !fine => (analysed + MASK_MARGIN).min(2 * analysed),
                _ => 2 * analysed,
            };
            if (analysed, mask_lmax + 1) != (coupling.lmax(), coupling.mask_cl().len()) {
                let mask_cl = spikes.spectrum(mask_lmax, &settings.workers)?;
                coupling = Coupling::on(&mask_cl, analysed, settings.workers.clone());
            }
        }

        let (mut all, mut reported, mut next) = (Vec::new(), Vec::new(), 2);
        for &band in bands {
            all.extend(fill(next, band.first(), narrowest)?);
            reported.push(all.len());
            all.push(band);
            next = (band.last() + 1).max(2);
        }
        // Under a smooth mask, what is left of an incomplete last band stays with the band before it.
        if tail != Tail::Ignored || bands.last().is_some_and(|band| next + band.width() <= lmax + 1) {
            all.extend(fill(next, lmax + 1, narrowest)?);
        }
        all.extend(fill(lmax + 1, reach + 1, narrowest)?);
        Ok((Self { bands: all, reported, reach, tail }, coupling))
    }

    /// The last multipole of the pseudo-spectra that it needs.
    pub fn analysed(&self) -> usize {
        self.tail.last().unwrap_or(self.reach)
    }
}

impl Tail {
    fn last(self) -> Option<usize> {
        if let Self::Multipoles(band) = self { Some(band.last()) } else { None }
    }
}

/// Bands from `first` to just before `end`, of width l/16 but at least `narrowest`. None if one does not fit.
fn fill(mut first: usize, end: usize, narrowest: usize) -> Result<Vec<Band>, Error> {
    let mut bands = Vec::new();
    while first + narrowest <= end {
        let width = narrowest.max(first / 16);
        let next = if first + 2 * width <= end { first + width } else { end };
        bands.push(Band::new(first, next - 1)?);
        first = next;
    }
    Ok(bands)
}
