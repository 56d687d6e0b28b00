//! Choosing the bands, and the unknowns for each two masks.

use super::field::Observer;
use super::pairs_of;
use crate::estimation::checks::offsets::{LARGE_SCALES, Offsets};
use crate::estimation::coupling::default_mask_lmax;
use crate::estimation::coupling::layout::{Layout, Tail};
use crate::estimation::coupling::masks::{MaskPair, Spikes};
use crate::estimation::coupling::master::Master;
use crate::estimation::coupling::overlap::Overlap;
use crate::estimation::power::cross_power;
use crate::estimation::settings::Settings;
use crate::{Band, Coupling, Error, Note};
use sht::{Alm, Arithmetic, Transform};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Default bands are no more than this many: the coupling's cost grows as their number squared.
const DEFAULT_BANDS: usize = 256;
/// Masks whose ⟨w₁w₂⟩ is below this share of its largest possible value have no sky in common.
const DISJOINT: f64 = 1e-3;

/// Two masks, each known by the first field that has it, and their coupling to lmax.
struct Standard {
    owners: [usize; 2],
    masks: MaskPair,
    coupling: Coupling,
    /// The cross-spectrum of the masks as smooth functions, if either is purified.
    smooth_cl: Vec<f64>,
}

struct Builder<'a> {
    settings: &'a Arc<Settings>,
    observers: &'a [Observer],
    /// For the first field that has each mask.
    spikes: BTreeMap<usize, Spikes>,
}

/// The bands, and the correction for each ordered pair of fields, all of which have masks.
pub(super) fn couple(
    settings: &Arc<Settings>,
    observers: &mut [Observer],
    notes: &mut Vec<Note>,
) -> Result<(Vec<Band>, Vec<Arc<Master>>), Error> {
    let first_like = |it: &Observer| observers.iter().position(|first| first.field.shares_mask(&it.field));
    let owners = Vec::from_iter(observers.iter().filter_map(first_like));
    let spikes = owners.iter().filter_map(|&it| Some((it, Spikes::new(observers[it].field.mask.as_ref()?))));
    let mut builder = Builder { settings, observers, spikes: spikes.collect() };
    // A mask with itself comes first, since two masks take the unknowns of one of them.
    let mut pairs = pairs_of(&Vec::from_iter(builder.spikes.keys().copied()));
    pairs.sort_by_key(|[first, second]| first != second);
    let standard = pairs.iter().map(|&it| builder.standard(it)).collect::<Result<Vec<_>, _>>()?;
    let (bands, mut masters) = builder.choose_bands(&standard, notes)?;
    if !settings.band_limited {
        for (index, pair) in standard.iter().enumerate() {
            let own = pair
                .owners
                .map(|owner| &*masters[pairs.iter().position(|it| *it == [owner; 2]).unwrap_or(0)].overlap);
            if let Some(wider) = builder.wider(pair, &bands, own)? {
                masters[index] = wider;
            }
        }
    }
    let overlaps = BTreeMap::from_iter(pairs.into_iter().zip(masters.iter().map(|it| it.overlap.clone())));
    let offsets = builder.offsets(&owners, &standard)?;
    drop(builder);

    let mut all = Vec::new();
    for fields in (0..owners.len()).flat_map(|i| (0..owners.len()).map(move |j| [i, j])) {
        let [first, second] = fields.map(|field| owners[field]);
        let (overlap, (spins, beam)) =
            (&overlaps[&[first.min(second), first.max(second)]], seen(settings, observers, fields));
        if !masters.iter().any(|it| it.serves(overlap, spins, &beam)) {
            masters.push(Arc::new(Master::new(overlap, spins, beam.clone())));
        }
        all.extend(masters.iter().find(|it| it.serves(overlap, spins, &beam)).cloned());
    }
    for (field, offsets) in offsets.into_iter().enumerate() {
        let analysed =
            all[field * owners.len()..][..owners.len()].iter().map(|it| it.layout().analysed()).max();
        observers[field].longer = longer(settings, observers, field, analysed.unwrap_or(0))?;
        observers[field].offsets = offsets;
    }
    let solved =
        overlaps.values().filter(|it| it.layout.tail != Tail::Ignored).map(|it| it.layout.reach).max();
    notes.extend(solved.map(|l| Note::SolvedPastLmax { l }));
    notes.extend(observers.iter().any(|it| it.field.remove.is_some()).then_some(Note::FitTakesPower));
    Ok((bands, all))
}

/// The spins of two fields, and the product of their transfer functions to lmax.
fn seen(settings: &Settings, observers: &[Observer], fields: [usize; 2]) -> ([usize; 2], Vec<f64>) {
    let [first, second] = fields.map(|field| &observers[field]);
    let beam = (0..=settings.lmax).map(|l| first.transfer[l] * second.transfer[l]).collect();
    ([first.field.spin, second.field.spin], beam)
}

/// Plans for a field that is `analysed` past lmax, which it shares with earlier fields if it can.
fn longer(
    settings: &Settings,
    observers: &[Observer],
    field: usize,
    analysed: usize,
) -> Result<Option<Arc<[Transform; 2]>>, Error> {
    let Some(mask) = observers[field].field.mask.as_ref().filter(|_| analysed > settings.lmax) else {
        return Ok(None);
    };
    let mut earlier = observers[..field].iter().filter_map(|it| it.longer.as_ref());
    if let Some(plans) = earlier.find(|it| (it[0].grid(), it[0].lmax()) == (mask.grid(), analysed)) {
        return Ok(Some(plans.clone()));
    }
    let plan =
        |it| Transform::builder(mask.grid(), analysed).workers(&settings.workers).arithmetic(it).build();
    Ok(Some(Arc::new([plan(Arithmetic::F64)?, plan(Arithmetic::F32)?])))
}

impl Builder<'_> {
    /// The coefficients of two masks, to `lmax` at least.
    fn alm(&mut self, owners: [usize; 2], lmax: usize) -> Result<Vec<&Alm>, Error> {
        let wanted = self.spikes.iter_mut().filter(|(owner, _)| owners.contains(owner));
        wanted.map(|(_, spikes)| spikes.alm(lmax, &self.settings.workers)).collect()
    }

    fn coupling(&mut self, owners: [usize; 2], lmax: usize, mask_lmax: usize) -> Result<Coupling, Error> {
        let (workers, mask_lmax) = (&self.settings.workers, mask_lmax.min(sht::MAX_LMAX));
        let alm = self.alm(owners, mask_lmax)?;
        Ok(Coupling::on(&cross_power(alm[0], alm[alm.len() - 1], mask_lmax, workers)?, lmax, workers.clone()))
    }

    fn standard(&mut self, owners: [usize; 2]) -> Result<Standard, Error> {
        let (Settings { lmax, mask_lmax, workers, .. }, observers) = (&**self.settings, self.observers);
        let own = owners.map(|owner| self.spikes[&owner].mask());
        let masks = MaskPair::new(own, workers)?;
        if masks.mean <= DISJOINT * (own[0].mean_square() * own[1].mean_square()).sqrt() {
            let [first, second] = owners.map(|owner| &observers[owner].field.name);
            return Err(Error::Invalid(format!(
                "the masks of {first} and of {second} have almost no sky in common, so their cross-spectrum is unknown"
            )));
        }
        let mask_lmax = mask_lmax.unwrap_or(default_mask_lmax(*lmax)).min(2 * lmax).min(sht::MAX_LMAX);
        let coupling = self.coupling(owners, *lmax, mask_lmax)?;
        let purified = owners.map(|owner| {
            let mut sharing = observers.iter().filter(|it| it.field.shares_mask(&observers[owner].field));
            sharing.find_map(|it| Some(&it.purifier.as_ref()?.alm))
        });
        let mut smooth_cl = Vec::new();
        if purified.iter().any(Option::is_some) {
            let spikes = self.alm(owners, mask_lmax)?;
            let (first, second) =
                (purified[0].unwrap_or(spikes[0]), purified[1].unwrap_or(spikes[spikes.len() - 1]));
            smooth_cl = cross_power(first, second, first.lmax().min(second.lmax()), workers)?;
        }
        Ok(Standard { owners, masks, coupling, smooth_cl })
    }

    /// Fails if the bands are too narrow for the first fields that have the masks.
    fn solved(&self, pair: &Standard, layout: Layout, coupling: Coupling) -> Result<Arc<Master>, Error> {
        let overlap = Overlap::new(
            self.settings,
            pair.masks.clone(),
            layout,
            coupling.with_derivatives(&pair.smooth_cl),
        );
        let (spins, beam) = seen(self.settings, self.observers, pair.owners);
        let master = Master::new(&overlap, spins, beam);
        master.gain()?;
        Ok(Arc::new(master))
    }

    /// The bands are chosen, or refused, by standard MASTER.
    fn choose_bands(
        &self,
        pairs: &[Standard],
        notes: &mut Vec<Note>,
    ) -> Result<(Vec<Band>, Vec<Arc<Master>>), Error> {
        let lmax = self.settings.lmax;
        let solve = |bands: Vec<Band>| {
            let masters = pairs
                .iter()
                .map(|pair| self.solved(pair, Layout::standard(&bands, lmax), pair.coupling.clone()));
            masters.collect::<Result<Vec<_>, Error>>().map(|masters| (bands, masters))
        };
        if let Some(bands) = &self.settings.bands {
            return solve(bands.clone());
        }
        let (widest, mut width) = (lmax.saturating_sub(1).max(1), lmax.div_ceil(DEFAULT_BANDS));
        for pair in pairs {
            width = width
                .max(pair.coupling.natural_width()?)
                .max(self.observers[pair.owners[0]].field.spin.saturating_sub(1));
        }
        loop {
            width = width.min(widest);
            match solve(Band::linear(width, lmax)?) {
                Err(Error::BinsTooNarrow { suggested, .. }) if width < widest => width = suggested,
                solved => {
                    notes.push(Note::DefaultBins { width });
                    return solved;
                }
            }
        }
    }

    /// The correction with unknowns around the bands, if there are any and the masks can tell them apart. `own` is
    /// what each mask has with itself.
    fn wider(
        &mut self,
        pair: &Standard,
        bands: &[Band],
        own: [&Overlap; 2],
    ) -> Result<Option<Arc<Master>>, Error> {
        let settings = self.settings;
        let (layout, coupling) = match self.spikes.get_mut(&pair.owners[0]).filter(|_| pair.masks.is_one()) {
            Some(spikes) => Layout::for_mask(settings, spikes, bands, pair.coupling.clone())?,
            None => {
                // The rougher mask's unknowns serve both. Two grids have no tail in common, nor more than the lesser reach.
                let mut own = own;
                own.sort_by_key(|it| (it.layout.analysed(), it.coupling.mask_cl().len()));
                let (chosen, tail) = if pair.masks.shares_grid() {
                    (own[1], own[1].layout.tail)
                } else {
                    (own[0], Tail::Ignored)
                };
                let layout = Layout { tail, ..chosen.layout.clone() };
                let coupling =
                    self.coupling(pair.owners, layout.analysed(), chosen.coupling.mask_cl().len() - 1)?;
                (layout, coupling)
            }
        };
        if layout.tail == Tail::Ignored && layout.bands == bands {
            return Ok(None);
        }
        match self.solved(pair, layout, coupling) {
            Err(Error::BinsTooNarrow { .. }) => Ok(None),
            wider => wider.map(Some),
        }
    }

    /// What tells a mean or dipole from chance, for each field of spin 0.
    fn offsets(&mut self, owners: &[usize], pairs: &[Standard]) -> Result<Vec<Option<Arc<Offsets>>>, Error> {
        let (Settings { lmax, checks, workers, .. }, mut all) = (&**self.settings, vec![None; owners.len()]);
        for pair in pairs.iter().filter(|pair| *checks && pair.masks.is_one()) {
            let large = (pair.coupling.mask_cl().len() - 1).min(LARGE_SCALES + 1);
            let alm = self.alm(pair.owners, large)?[0].resized(large, large)?;
            let offsets =
                Offsets::new(&alm, pair.masks.mean, pair.coupling.natural_width()?, *lmax, workers)?
                    .map(Arc::new);
            for field in (0..owners.len())
                .filter(|&it| owners[it] == pair.owners[0] && self.observers[it].field.spin == 0)
            {
                all[field] = offsets.clone();
            }
        }
        Ok(all)
    }
}
