//! What all fields with the same two masks share: the unknowns, and the coupling between them.

use super::layout::{Layout, Tail, held_by};
use super::masks::MaskPair;
use super::wigner::Sums;
use super::{modes, once};
use crate::estimation::settings::Settings;
use crate::{Coupling, Error};
use std::sync::{Arc, OnceLock};

#[derive(Debug)]
pub(crate) struct Overlap {
    pub settings: Arc<Settings>,
    pub masks: MaskPair,
    pub layout: Layout,
    /// To the last multipole that the layout analyses.
    pub coupling: Coupling,
    /// The data, but for the covariance at zero lag: the bands' means, and the tail's datum.
    pub rows: [Sums; 2],
    far: OnceLock<Coupling>,
}

impl Overlap {
    pub fn new(settings: &Arc<Settings>, masks: MaskPair, layout: Layout, coupling: Coupling) -> Arc<Self> {
        let mut means = Sums { shares: vec![None; layout.reach + 1], count: layout.bands.len() };
        for (index, &band) in layout.bands.iter().enumerate() {
            for l in band.first()..=band.last() {
                means.shares[l] = Some((index, settings.weight.factor(band, l) / band.width() as f64));
            }
        }
        let datum = Sums::one(layout.analysed(), |l| match layout.tail {
            Tail::Ignored | Tail::Variance => -modes(l),
            Tail::Multipoles(band) => f64::from(l >= band.first()) / band.width() as f64,
        });
        let (settings, rows) = (settings.clone(), [means, datum]);
        Arc::new(Self { settings, masks, layout, coupling, rows, far: OnceLock::new() })
    }

    /// The last multipole of a theory that counts.
    pub fn held(&self) -> usize {
        let [first, second] = self.masks.masks.each_ref().map(|mask| held_by(mask.grid()));
        first.min(second).max(self.layout.reach)
    }

    /// The exact coupling from all that the grids hold, for theories that go on past the layout's reach.
    pub fn far(&self) -> Result<&Coupling, Error> {
        once(&self.far, || {
            let workers = &self.settings.workers;
            let mask_cl = self.masks.spectrum(self.held() + self.layout.analysed(), workers)?;
            let coupling = Coupling::on(&mask_cl, self.held().max(self.layout.analysed()), workers.clone());
            Ok(coupling.with_derivatives(&self.coupling.smooth_cl))
        })
    }

    /// The coupling up to any `lmax`, with no more of the masks' spectrum than is known.
    pub fn extended(&self, lmax: usize) -> Coupling {
        if lmax <= self.coupling.lmax {
            return self.coupling.clone();
        }
        let coupling = Coupling::on(&self.coupling.mask_cl, lmax, self.settings.workers.clone());
        coupling.with_derivatives(&self.coupling.smooth_cl)
    }
}
