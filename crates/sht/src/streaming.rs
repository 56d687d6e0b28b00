//! The Legendre stage alone, for a caller that takes each panel's phases while they are in the cache.

use crate::panels::check_finite;
use crate::{Complex, Error, Transform};
use legendre::internal::{Aligned, Row, SLOTS};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A panel's phases on two mirrored rings: half their sum, and half the northern less the southern.
///
/// A panel has these for each field in turn, from the equator toward the pole. They stop where they are negligible,
/// or run on past the grid's last ring as padding.
pub type NodePhases = [[Complex<f64>; SLOTS]; 2];

/// The m in each slot of each panel. Those of one panel are all even or all odd.
pub fn panel_orders(transform: &Transform, spin: usize) -> Vec<Vec<usize>> {
    transform.layout(spin, false).strips.iter().map(|strip| strip.ms.clone()).collect()
}

/// Hands each panel's phases to `take`, with its item of `jobs` and the thread's own state. The caller has checked
/// the lengths. Fails if a coefficient is not a usable number.
pub fn synthesis_by_panel<J: Send, S: Default>(
    transform: &Transform,
    spin: usize,
    alms: &[&[Complex<f64>]],
    jobs: Vec<J>,
    take: impl Fn(&mut S, J, &[NodePhases]) + Sync,
) -> Result<(), Error> {
    let (layout, finite) = (transform.layout(spin, false), AtomicBool::new(true));
    let init = || (transform.panel_spaces.lease(), Aligned::<Row>::default(), S::default());
    transform
        .workers
        .for_each(layout.strips.iter().zip(jobs), init, |(space, rows, state), (strip, job)| {
            let rows = rows.take(alms.len() * strip.nodes);
            finite.fetch_and(transform.sum_panel(strip, spin, alms, rows, space), Relaxed);
            take(state, job, bytemuck::cast_slice(rows));
        })
        .map_err(Error::runtime)?;
    if finite.into_inner() { Ok(()) } else { alms.iter().try_for_each(|alm| check_finite(alm)) }
}

/// The transpose of [`synthesis_by_panel`]. `give` writes each panel's phases over zeros.
pub fn adjoint_by_panel<J: Send, S: Default>(
    transform: &Transform,
    spin: usize,
    alms: &mut [&mut [Complex<f64>]],
    jobs: Vec<J>,
    give: impl Fn(&mut S, J, &mut [NodePhases]) + Sync,
) -> Result<(), Error> {
    let (layout, fields) = (transform.layout(spin, false), alms.len());
    if layout.strips.is_empty() {
        alms.iter_mut().for_each(|alm| alm.fill(Complex::ZERO));
    }
    let jobs = layout.strips.iter().zip(jobs).zip(transform.orders_by_panel(&layout, alms));
    let init = || (transform.panel_spaces.lease(), Aligned::<Row>::default(), S::default());
    transform
        .workers
        .for_each(jobs, init, |(space, rows, state), ((strip, job), wanted)| {
            let rows = rows.take(fields * strip.nodes);
            bytemuck::fill_zeroes(rows);
            give(state, job, bytemuck::cast_slice_mut(rows));
            transform.integrate_panel(strip, spin, rows, wanted, space);
        })
        .map_err(Error::runtime)
}
