//! A plan's compressed tables: which anchors get them, on which rings, and within what budget.
//!
//! Two panels share the tables of one anchor. That halves their memory and their planning, for some more sweeps.

use crate::compression::{Budget, Compression, Forecast};
use crate::{Error, Transform};
use legendre::internal::{Butterfly, Factoriser, Kernel};
use runtime::ensure_memory;
use runtime::internal::checkpoint;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

/// The tables of each anchor that has any.
#[derive(Default)]
pub(crate) struct Tables {
    by_anchor: BTreeMap<usize, Table>,
    report: Option<Compression>,
}

pub(crate) struct Table {
    pub butterfly: Arc<Butterfly>,
    /// Whether it is for the coarse rings of the resampling, and not for the grid's own.
    pub coarse: bool,
}

impl Tables {
    /// Those for a panel that starts at this `order`.
    pub fn serving(&self, order: usize) -> Option<&Table> {
        self.by_anchor.get(&anchor(order))
    }
}

/// The anchor whose tables serve the panel that starts at `order`. Those of spins 1 and 2 start up to two orders below
/// those of spin 0, so the anchors lie there too.
fn anchor(order: usize) -> usize {
    ((order + 2) / Butterfly::SPAN * Butterfly::SPAN).saturating_sub(2) + order % 2
}

/// An anchor that may gain from tables.
struct Candidate<'a> {
    anchor: usize,
    kernel: &'a Kernel,
    coarse: bool,
    /// The first orders of the scalar panels that it serves.
    orders: Vec<usize>,
    /// About how many entries its tables would have.
    entries: f64,
}

impl Candidate<'_> {
    /// The time that tables of so many `entries` save a scalar transform, in the unit of [`Kernel::cost`].
    fn gain(&self, entries: f64) -> f64 {
        let kernel = self.kernel;
        let gain = |&order: &usize| {
            kernel.cost(&kernel.panel(vec![order])) - kernel.compressed_cost(entries, self.anchor, order)
        };
        self.orders.iter().map(gain).sum()
    }

    fn bytes(&self) -> u64 {
        self.kernel.table_bytes(self.entries)
    }
}

impl Transform {
    /// What its compressed tables hold and took, or `None` if it was not asked to [compress](crate::TransformBuilder::compress).
    pub fn compression(&self) -> Option<Compression> {
        self.tables.report
    }

    /// What [compression](crate::TransformBuilder::compress) would cost a plan like this one, without making any tables.
    /// `None` if it is too small to gain.
    ///
    /// ```
    /// use sht::{Grid, Transform};
    /// let forecast = Transform::new(&Grid::ecp(4096)?, 4095)?.compression_forecast().unwrap();
    /// assert!(forecast.bytes < 2 << 30 && forecast.pays_after < 100);
    /// assert_eq!(Transform::new(&Grid::ecp(64)?, 63)?.compression_forecast(), None);
    /// # Ok::<(), sht::Error>(())
    /// ```
    pub fn compression_forecast(&self) -> Option<Forecast> {
        let candidates = self.candidates();
        let planning: f64 = candidates.iter().map(|it| Kernel::factorising_cost(it.entries)).sum();
        let gain: f64 = candidates.iter().map(|it| it.gain(it.entries)).sum();
        let bytes = candidates.iter().map(Candidate::bytes).sum();
        (gain > 0.0).then(|| Forecast { bytes, pays_after: (planning / gain).ceil() as u64 })
    }

    /// From the lowest anchor up, which is from the most gain for each byte to the least.
    fn candidates(&self) -> Vec<Candidate<'_>> {
        let mut served = BTreeMap::<usize, Vec<usize>>::new();
        for strip in self.layout(0, false).strips.iter().filter(|strip| strip.nodes > 0) {
            served.entry(anchor(strip.begin)).or_default().push(strip.begin);
        }
        let candidate = |(anchor, orders): (usize, Vec<usize>)| {
            let direct = self.kernel.panel(vec![anchor]);
            let resampling =
                self.resampling().filter(|it| it.shortcut(&self.kernel, &direct, None).is_some());
            let kernel = resampling.map_or(&self.kernel, |it| &it.kernel);
            let entries = kernel.expected_entries(anchor);
            Candidate { anchor, kernel, coarse: resampling.is_some(), orders, entries }
        };
        served
            .into_iter()
            .map(candidate)
            .filter(|it| !it.kernel.is_small() && it.gain(it.entries) > 0.0)
            .collect()
    }
}

/// Gives a plan the tables of as many candidates, in their order, as fit in the budget. They leave room for the `reserved` bytes
/// that the caller is still to take, or it fails.
pub fn compress(plan: &mut Transform, budget: Budget, reserved: u64) -> Result<Compression, Error> {
    let (start, candidates) = (Instant::now(), plan.candidates());
    // Each thread has the tables that it is making twice over, and they may turn out not to fit.
    let scratch = candidates.iter().map(|it| Factoriser::bytes(it.kernel) + 2 * it.bytes()).max();
    let scratch = scratch.unwrap_or(0) * plan.threads().min(candidates.len()) as u64;
    let (expected, reserved) = (candidates.iter().map(Candidate::bytes).sum::<u64>(), reserved.max(scratch));
    let budget = budget.resolve(reserved)?;
    ensure_memory(expected.min(budget) + reserved).map_err(Error::runtime)?;

    // Jobs start in order, so once those that are done pass the budget, no later one could fit.
    let (taken, made) = (AtomicU64::new(0), Vec::from_iter(candidates.iter().map(|_| OnceLock::new())));
    let jobs = candidates.iter().zip(&made).take_while(|_| taken.load(Relaxed) <= budget);
    let make = |factoriser: &mut Factoriser, candidate: &Candidate| {
        ensure_memory(2 * candidate.bytes())?;
        let butterfly = factoriser.factorise(candidate.kernel, candidate.anchor, &checkpoint)?;
        let gains = candidate.gain(butterfly.entries() as f64) > 0.0;
        Ok(gains.then_some(butterfly).inspect(|it| _ = taken.fetch_add(it.bytes(), Relaxed)))
    };
    plan.workers
        .for_each(jobs, Factoriser::default, |factoriser, (candidate, made)| {
            made.get_or_init(|| make(factoriser, candidate));
        })
        .map_err(Error::runtime)?;

    let (mut by_anchor, mut bytes) = (BTreeMap::new(), 0);
    for (candidate, made) in candidates.iter().zip(made.into_iter().map_while(OnceLock::into_inner)) {
        let Some(butterfly) = made.map_err(Error::runtime)? else { continue };
        if bytes + butterfly.bytes() > budget {
            break;
        }
        bytes += butterfly.bytes();
        by_anchor
            .insert(candidate.anchor, Table { butterfly: Arc::new(butterfly), coarse: candidate.coarse });
    }
    (plan.tables.by_anchor, plan.layouts) = (by_anchor, Default::default());
    let layout = plan.layout(0, false);
    let (panels, compressed) =
        (layout.strips.len(), layout.strips.iter().filter(|strip| strip.is_compressed()).count());
    Ok(*plan.tables.report.insert(Compression { budget, bytes, panels, compressed, time: start.elapsed() }))
}

/// [`compress`] on other threads than the plan's own, for a plan that several threads will run side by side.
pub fn compress_with(
    plan: &mut Transform,
    budget: Budget,
    reserved: u64,
    workers: &runtime::Workers,
) -> Result<Compression, Error> {
    let own = std::mem::replace(&mut plan.workers, workers.clone());
    let held = compress(plan, budget, reserved);
    plan.workers = own;
    held
}
