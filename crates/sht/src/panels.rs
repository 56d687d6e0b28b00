//! The Legendre stage: coefficients ↔ phases, a panel to a job.

use crate::alm::order_range;
use crate::missing::is_usable;
use crate::phases::{Layout, Strip};
use crate::routes::{RouteSpace, convert};
use crate::{Complex, Error, Real, Transform};
use legendre::internal::{Aligned, Phases, Row, SpinSweep};
use num_complex::Complex64;
use ring_fft::internal::vectorized;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// One thread's buffers. The kernel works on the caller's arrays where it can, and on copies for f32 and spin.
#[derive(Default)]
pub(crate) struct PanelSpace {
    route: RouteSpace,
    spin: SpinSweep,
    series: Vec<Vec<Complex64>>,
    rows: Aligned<Row>,
}

impl Transform {
    pub(crate) fn coefficients_to_phases<T: Real>(
        &self,
        layout: &Layout,
        alms: &[&[Complex<T>]],
        phases: &mut [Row<T>],
    ) -> Result<(), Error> {
        let finite = AtomicBool::new(true);
        let work = |space: &mut PanelSpace, (strip, phases)| {
            finite.fetch_and(self.sum_panel(strip, layout.spin, alms, phases, space), Relaxed);
        };
        self.workers
            .for_each(
                layout.split(phases, alms.len()),
                || self.panel_spaces.lease(),
                |space, job| work(space, job),
            )
            .map_err(Error::runtime)?;
        if finite.into_inner() { Ok(()) } else { alms.iter().try_for_each(|alm| check_finite(alm)) }
    }

    /// One panel's phases. Says whether its coefficients were all usable.
    pub(crate) fn sum_panel<T: Real>(
        &self,
        strip: &Strip,
        spin: usize,
        alms: &[&[Complex<T>]],
        phases: &mut [Row<T>],
        space: &mut PanelSpace,
    ) -> bool {
        let given = alms.iter().flat_map(|alm| strip.ms.iter().map(|&m| &alm[order_range(self.lmax(), m)]));
        let is_sure = strip.nodes > 0 && self.sum_orders(strip, spin, given.clone(), phases, space);
        is_sure || given.into_iter().all(|order| are_usable::<T>(bytemuck::cast_slice(order)))
    }

    /// Says whether the coefficients are sure to have been ordinary numbers.
    fn sum_orders<'a, T: Real>(
        &self,
        strip: &Strip,
        spin: usize,
        given: impl Iterator<Item = &'a [Complex<T>]>,
        phases: &mut [Row<T>],
        space: &mut PanelSpace,
    ) -> bool {
        let series: Vec<&[Complex64]> = if is_f64::<T>() && spin == 0 {
            given.map(bytemuck::cast_slice).collect()
        } else {
            self.size_series(strip, phases.len() / strip.nodes, &mut space.series);
            for (series, given) in space.series.iter_mut().zip(given) {
                copy_aligned_at_lmax(given, series);
            }
            for_each_pair(strip, spin, &mut space.series, |m, e, b| space.spin.lower(m, spin, e, b));
            space.series.iter().map(Vec::as_slice).collect()
        };
        if is_f64::<T>() || self.stays_single(strip) {
            return self.sum_series(strip, &series, as_stored(phases), &mut space.route);
        }
        let rows = space.rows.take(phases.len());
        let finite = self.sum_series(strip, &series, Phases::Double(rows), &mut space.route);
        convert::<f64, T>(bytemuck::cast_slice(rows), 1.0, bytemuck::cast_slice_mut(phases));
        finite
    }

    pub(crate) fn phases_to_coefficients<T: Real>(
        &self,
        layout: &Layout,
        phases: &mut [Row<T>],
        alms: &mut [&mut [Complex<T>]],
    ) -> Result<(), Error> {
        let jobs = layout.split(phases, alms.len()).zip(self.orders_by_panel(layout, alms));
        self.workers
            .for_each(
                jobs,
                || self.panel_spaces.lease(),
                |space, ((strip, phases), wanted)| {
                    self.integrate_panel(strip, layout.spin, phases, wanted, space);
                },
            )
            .map_err(Error::runtime)
    }

    /// The transpose of [`Transform::sum_panel`], into the panel's orders of each field in turn.
    pub(crate) fn integrate_panel<T: Real>(
        &self,
        strip: &Strip,
        spin: usize,
        phases: &mut [Row<T>],
        wanted: Vec<&mut [Complex<T>]>,
        space: &mut PanelSpace,
    ) {
        if strip.nodes == 0 {
            return wanted.into_iter().for_each(|order| order.fill(Complex::default()));
        }
        let phases = if is_f64::<T>() || self.stays_single(strip) {
            as_stored(phases)
        } else {
            let rows = space.rows.take(phases.len());
            convert::<T, f64>(bytemuck::cast_slice(phases), 1.0, bytemuck::cast_slice_mut(rows));
            Phases::Double(rows)
        };
        let sum = |mut series: Vec<&mut [Complex64]>| {
            self.integrate_series(strip, phases, &mut series, &mut space.route)
        };
        if is_f64::<T>() && spin == 0 {
            return sum(wanted.into_iter().map(bytemuck::cast_slice_mut).collect());
        }
        self.size_series(strip, wanted.len() / strip.ms.len(), &mut space.series);
        sum(space.series.iter_mut().map(Vec::as_mut_slice).collect());
        for_each_pair(strip, spin, &mut space.series, |m, q, u| space.spin.raise(m, spin, q, u));
        for ((series, wanted), &m) in space.series.iter().zip(wanted).zip(strip.ms.iter().cycle()) {
            copy_aligned_at_lmax(series, wanted);
            wanted[..spin.saturating_sub(m)].fill(Complex::default());
            if m == 0 {
                wanted.iter_mut().for_each(|a| a.im = T::default());
            }
        }
    }

    /// For each panel, its orders of each field in turn.
    pub(crate) fn orders_by_panel<'a, T: Send>(
        &self,
        layout: &'a Layout,
        alms: &'a mut [&mut [T]],
    ) -> impl Iterator<Item = Vec<&'a mut [T]>> + Send + use<'a, T> {
        let mut orders: Vec<Vec<&mut [T]>> = alms.iter_mut().map(|alm| self.split_orders(alm)).collect();
        layout.strips.iter().map(move |strip| {
            let mut wanted = Vec::with_capacity(orders.len() * strip.ms.len());
            for orders in &mut orders {
                wanted.extend(strip.ms.iter().map(|&m| std::mem::take(&mut orders[m])));
            }
            wanted
        })
    }

    /// One series for each field and slot, from l = the slot's order to lmax.
    fn size_series(&self, strip: &Strip, fields: usize, series: &mut Vec<Vec<Complex64>>) {
        series.resize(fields * strip.ms.len(), Vec::new());
        for (series, order) in series.iter_mut().zip(strip.panel.orders().iter().cycle()) {
            series.resize(self.lmax() + 1 - order, Complex::ZERO);
        }
    }

    fn split_orders<'a, T>(&self, mut alm: &'a mut [T]) -> Vec<&'a mut [T]> {
        (0..=self.mmax()).filter_map(|m| alm.split_off_mut(..self.lmax() + 1 - m)).collect()
    }
}

fn is_f64<T>() -> bool {
    size_of::<T>() == size_of::<f64>()
}

/// Calls `work` with each m and its series in each pair of fields. Spin 0 has no pairs.
fn for_each_pair(
    strip: &Strip,
    spin: usize,
    series: &mut [Vec<Complex64>],
    mut work: impl FnMut(usize, &mut [Complex64], &mut [Complex64]),
) {
    for pair in series.chunks_mut(2 * strip.ms.len()).filter(|_| spin > 0) {
        let (first, second) = pair.split_at_mut(strip.ms.len());
        for ((first, second), &m) in first.iter_mut().zip(second).zip(&strip.ms) {
            work(m, first, second);
        }
    }
}

/// Copies the multipoles that two series share, given that both end at lmax.
fn copy_aligned_at_lmax<A: Real, B: Real>(from: &[Complex<A>], to: &mut [Complex<B>]) {
    let (shared, len) = (from.len().min(to.len()), to.len());
    let (from, to) = (&from[from.len() - shared..], &mut to[len - shared..]);
    convert::<A, B>(bytemuck::cast_slice(from), 1.0, bytemuck::cast_slice_mut(to));
}

fn as_stored<T: Real>(phases: &mut [Row<T>]) -> Phases<'_> {
    match is_f64::<T>() {
        true => Phases::Double(bytemuck::cast_slice_mut(phases)),
        false => Phases::Single(bytemuck::cast_slice_mut(phases)),
    }
}

fn are_usable<T: Real>(values: &[T]) -> bool {
    let mut all = true;
    vectorized(
        #[inline(always)]
        || all = values.iter().fold(true, |all, value| all & is_usable(value.to_f64())),
    );
    all
}

pub(crate) fn check_finite<T: Real>(alm: &[Complex<T>]) -> Result<(), Error> {
    let parts = bytemuck::cast_slice::<_, T>(alm).iter().map(|part| part.to_f64());
    match parts.enumerate().find(|(_, value)| !is_usable(*value)) {
        Some((part, value)) => Err(Error::NotFinite { what: "coefficient", index: part / 2, value }),
        None => Ok(()),
    }
}
