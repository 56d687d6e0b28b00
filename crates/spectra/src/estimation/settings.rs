//! What stays the same when missing pixels change the mask.

use crate::instrument::beam::Transfer;
use crate::{Band, Beam, Error, Remove, Weight};
use runtime::Workers;
use sht::Grid;

#[derive(Debug)]
pub(crate) struct Settings {
    pub lmax: usize,
    pub mask_lmax: Option<usize>,
    pub bands: Option<Vec<Band>>,
    pub weight: Weight,
    pub pseudo: bool,
    pub band_limited: bool,
    pub checks: bool,
    pub remove: Option<Remove>,
    pub beam: Option<Beam>,
    pub pixel_window: Option<Grid>,
    /// The beam and the pixel window, to lmax.
    pub transfer: Transfer,
    pub workers: Workers,
}

impl Settings {
    /// The transfer function to `wanted`, or to where a table ends if that is sooner, and its last multipole.
    pub fn transfer_towards(&self, wanted: usize) -> Result<(Transfer, usize), Error> {
        if wanted <= self.lmax {
            return Ok((self.transfer.clone(), self.lmax));
        }
        let pixels = self.pixel_window.as_ref().and_then(Grid::nside).map_or(wanted, |nside| 4 * nside);
        let reaches = |beam: &Beam, l| beam.temperature(l).is_ok() && beam.pol(l).is_ok();
        let past = Vec::from_iter(self.lmax + 1..=wanted.min(pixels));
        let last = self.lmax + past.partition_point(|&l| self.beam.iter().all(|beam| reaches(beam, l)));
        Ok((Transfer::new(self.beam.as_ref(), self.pixel_window.as_ref(), last)?, last))
    }

    /// How many of TT's multipoles removal empties on the whole sky.
    pub fn removed(&self) -> usize {
        self.remove.map_or(0, Remove::multipoles)
    }
}
