//! The ways between a panel's series and its phases: on the grid's rings or on fewer, in `f64` or in `f32`.

use crate::phases::Strip;
use crate::resampling::{Resampling, Shortcut};
use crate::{Arithmetic, Real, Transform};
use legendre::internal::{Aligned, Kernel, Panel, Phases, Row, Workspace, occupied};
use num_complex::Complex64;
use ring_fft::internal::{Bin, vectorized};

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct RouteSpace {
    sums: SumSpace,
    coarse: Aligned<Row>,
    bins: Aligned<Bin>,
}

#[derive(Default)]
struct SumSpace {
    kernel: Workspace,
    single: Aligned<Row<f32>>,
    scaled: Vec<Vec<Complex64>>,
}

impl Transform {
    pub(crate) fn is_single(&self) -> bool {
        self.options.arithmetic == Arithmetic::F32
    }

    fn shortcut<'a>(&'a self, strip: &'a Strip) -> Option<(&'a Resampling, &'a Shortcut)> {
        self.resampling().zip(strip.shortcut.as_ref())
    }

    /// Whether phases that are stored in `f32` need no widening on their way.
    pub(crate) fn stays_single(&self, strip: &Strip) -> bool {
        self.is_single() && strip.shortcut.is_none()
    }

    /// Sums `series` into `phases`, and says whether they are sure to have been ordinary numbers.
    pub(crate) fn sum_series(
        &self,
        strip: &Strip,
        series: &[&[Complex64]],
        phases: Phases,
        space: &mut RouteSpace,
    ) -> bool {
        let rows = match phases {
            Phases::Double(rows) => rows,
            single => return self.kernel.synthesis(&strip.panel, series, single, &mut space.sums.kernel),
        };
        let Some((plan, Shortcut { panel, .. })) = self.shortcut(strip) else {
            return self.sum_on(&self.kernel, &strip.panel, series, rows, &mut space.sums);
        };
        let coarse = space.coarse.take(rows.len() / strip.nodes * panel.reach());
        let finite = self.sum_on(&plan.kernel, panel, series, coarse, &mut space.sums);
        for (coarse, own) in coarse.chunks_mut(panel.reach()).zip(rows.chunks_mut(strip.nodes)) {
            plan.run(coarse, own, panel.orders()[0] % 2 == 1, false, &mut space.bins);
        }
        finite
    }

    /// The transpose of [`Transform::sum_series`], after any correction of the exact rule. It uses the phases up.
    pub(crate) fn integrate_series(
        &self,
        strip: &Strip,
        mut phases: Phases,
        series: &mut [&mut [Complex64]],
        space: &mut RouteSpace,
    ) {
        let (reach, odd) = (strip.panel.reach(), strip.panel.orders()[0] % 2);
        match self.corrections.get().filter(|_| strip.corrected).map(|both| &both[odd]) {
            Some(it) if self.kernel.is_small() && strip.shortcut.is_none() => {
                self.kernel.absorb(&strip.panel, it)
            }
            Some(it) => {
                self.kernel.correct(&strip.panel, it, &mut phases, strip.nodes, &mut space.sums.kernel)
            }
            None => {}
        }
        let rows = match phases {
            Phases::Double(rows) => rows,
            single => return self.kernel.analysis(&strip.panel, single, series, &mut space.sums.kernel),
        };
        let Some((plan, Shortcut { panel, cost })) = self.shortcut(strip) else {
            return self.integrate_on(&self.kernel, &strip.panel, rows, series, &mut space.sums);
        };
        // Rings that a mask hides cost nothing on the grid's own. Each field chooses alone, so that no batch changes its bits.
        let shortcuts =
            Vec::from_iter(rows.chunks(strip.nodes).map(|field| occupied(&field[..reach]) > *cost));
        let mut first = 0;
        for run in shortcuts.chunk_by(|a, b| a == b) {
            let rows = &mut rows[first * strip.nodes..][..run.len() * strip.nodes];
            let series = &mut series[first * strip.ms.len()..][..run.len() * strip.ms.len()];
            first += run.len();
            if !run[0] {
                self.integrate_on(&self.kernel, &strip.panel, rows, series, &mut space.sums);
                continue;
            }
            let coarse = space.coarse.take(run.len() * panel.reach());
            for (coarse, own) in coarse.chunks_mut(panel.reach()).zip(rows.chunks_mut(strip.nodes)) {
                plan.run(coarse, &mut own[..reach], odd == 1, true, &mut space.bins);
            }
            self.integrate_on(&plan.kernel, panel, coarse, series, &mut space.sums);
        }
    }

    /// In `f32`, each field goes through at unit size, so that its range is that of `f64`.
    fn sum_on(
        &self,
        kernel: &Kernel,
        panel: &Panel,
        series: &[&[Complex64]],
        rows: &mut [Row],
        space: &mut SumSpace,
    ) -> bool {
        if !self.is_single() {
            return kernel.synthesis(panel, series, Phases::Double(rows), &mut space.kernel);
        }
        let slots = panel.orders().len();
        let sizes = Vec::from_iter(
            series.chunks(slots).map(|field| size::<f64>(field.iter().map(|it| bytemuck::cast_slice(it)))),
        );
        space.scaled.resize(series.len(), Vec::new());
        for (k, (scaled, series)) in space.scaled.iter_mut().zip(series).enumerate() {
            scaled.resize(series.len(), Complex64::ZERO);
            convert::<f64, f64>(
                bytemuck::cast_slice(series),
                sizes[k / slots].recip(),
                bytemuck::cast_slice_mut(scaled),
            );
        }
        let (series, single) =
            (Vec::from_iter(space.scaled.iter().map(Vec::as_slice)), space.single.take(rows.len()));
        let finite = kernel.synthesis(panel, &series, Phases::Single(single), &mut space.kernel);
        for ((single, rows), &size) in
            single.chunks(panel.reach()).zip(rows.chunks_mut(panel.reach())).zip(&sizes)
        {
            convert::<f32, f64>(bytemuck::cast_slice(single), size, bytemuck::cast_slice_mut(rows));
        }
        finite && sizes.iter().all(|&size| size < 1e20)
    }

    /// The transpose of [`Transform::sum_on`].
    fn integrate_on(
        &self,
        kernel: &Kernel,
        panel: &Panel,
        rows: &mut [Row],
        series: &mut [&mut [Complex64]],
        space: &mut SumSpace,
    ) {
        if !self.is_single() {
            return kernel.analysis(panel, Phases::Double(rows), series, &mut space.kernel);
        }
        let slots = panel.orders().len();
        let (nodes, single) = (rows.len() * slots / series.len(), space.single.take(rows.len()));
        let narrow = |(rows, single): (&[Row], &mut [Row<f32>])| {
            let values = bytemuck::cast_slice(rows);
            let size = size::<f64>([values].into_iter());
            convert::<f64, f32>(values, size.recip(), bytemuck::cast_slice_mut(single));
            size
        };
        let sizes = Vec::from_iter(rows.chunks(nodes).zip(single.chunks_mut(nodes)).map(narrow));
        kernel.analysis(panel, Phases::Single(single), series, &mut space.kernel);
        for (k, series) in series.iter_mut().enumerate() {
            series.iter_mut().for_each(|a| *a *= sizes[k / slots]);
        }
    }
}

/// A power of two near the largest of the values, which has a reciprocal.
pub(crate) fn size<'a, T: Real>(arrays: impl Iterator<Item = &'a [T]>) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    let mut largest = 0;
    for values in arrays {
        vectorized(
            #[inline(always)]
            || {
                largest = values
                    .iter()
                    .fold(largest, |largest, value| largest.max(value.to_f64().to_bits() & EXPONENT))
            },
        );
    }
    f64::from_bits(largest.clamp(2 << 52, EXPONENT - (3 << 52)))
}

/// `to` = `factor`·`from`.
pub(crate) fn convert<A: Real, B: Real>(from: &[A], factor: f64, to: &mut [B]) {
    vectorized(
        #[inline(always)]
        || to.iter_mut().zip(from).for_each(|(to, from)| *to = B::from_f64(factor * from.to_f64())),
    );
}
