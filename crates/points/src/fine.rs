//! Coefficients to the fine grid that is interpolated, and back.
//!
//! The Legendre stage runs on only lmax + 1 rings. Each panel's phases go straight along their meridians to the fine
//! rings, divided on the way by the kernel's transform, and wait in the rows that they will become.

use crate::Error;
use crate::kernel::Kernel;
use crate::meridian::{Circle, fast_length};
use crate::planner::Settings;
use crate::stencil::Stencil;
use legendre::internal::SLOTS;
use ring_fft::{RingFft, Scratch};
use runtime::internal::zeroed;
use sht::internal::{NodePhases, adjoint_by_panel, panel_orders, synthesis_by_panel};
use sht::{Complex, Grid, Real, Transform};
use std::borrow::Cow;
use std::f64::consts::{PI, TAU};

/// Orders that are resampled together: two cache lines of each row.
const RUN: usize = 8;

/// Pairs of rows in a job.
const PAIRS: usize = 8;

/// One field's cells.
pub(crate) type Plane = Vec<f64>;

/// A panel's place in one row, before that is transformed.
type Slots = [Complex<f64>; SLOTS];

pub(crate) struct Fine {
    pub stencil: Stencil,
    coarse: Transform,
    circles: [Circle; 2],
    ring: RingFft,
    /// 1/ψ̂ for each k, over twice the coarse rings; and for each m.
    gains: [Vec<f64>; 2],
}

/// One thread's samples of a run of orders, on the coarse circle and on the fine one.
#[derive(Default)]
struct Samples {
    coarse: Vec<Complex<f64>>,
    fine: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

impl Fine {
    /// For about so many `points`.
    pub fn new(settings: &Settings, points: usize) -> Result<Self, Error> {
        let Settings { lmax, mmax, tolerance, .. } = *settings;
        let kernel = Kernel::choose(tolerance, 2 * (lmax + 1) * (mmax + 1), points);
        let cells =
            |limit: usize| fast_length(((limit + 1) as f64 * kernel.oversampling).ceil().max(16.0) as usize);
        let (rings, columns, few) = (cells(lmax), 2 * cells(mmax), fast_length(lmax + 1));
        // An odd number of cache lines keeps a stencil's rows in different sets of the cache.
        let panels = 2 * (mmax / 2 + 1).div_ceil(SLOTS);
        let pitch = 8 * ((columns + kernel.width).max(2 * SLOTS * panels).div_ceil(8) | 1);
        let gains = |limit: usize, step: f64, scale: f64| {
            (0..=limit).map(|k| scale / kernel.transform(k as f64 * step)).collect()
        };
        let (grid, mut planner) = (Grid::ecp(few)?.with_columns(2)?, ring_fft::Planner::new());
        Ok(Self {
            stencil: Stencil::new(&kernel, rings, columns, pitch),
            coarse: Transform::builder(&grid, lmax).mmax(mmax).workers(&settings.workers).build()?,
            circles: [few, rings].map(|rings| Circle::new(rings, lmax, &mut planner)),
            ring: planner.plan(columns).map_err(|error| Error::Invalid(error.to_string()))?,
            gains: [gains(lmax, PI / rings as f64, 0.5 / few as f64), gains(mmax, TAU / columns as f64, 1.0)],
        })
    }

    fn rows(&self) -> usize {
        self.stencil.rings + self.stencil.width
    }

    /// The bytes of one plane.
    pub fn bytes(&self) -> u64 {
        8 * (self.rows() as u64 + 1) * self.stencil.pitch as u64
    }

    /// With a row to spare, so that a stencil can always step to the next.
    pub fn planes(&self, count: usize) -> Result<Vec<Plane>, Error> {
        runtime::ensure_memory(self.bytes() * count as u64).map_err(Error::runtime)?;
        (0..count).map(|_| zeroed((self.rows() + 1) * self.stencil.pitch).map_err(Error::runtime)).collect()
    }

    /// Fills a plane for each field.
    pub fn fill<T: Real>(
        &self,
        spin: usize,
        alms: &[&[Complex<T>]],
        planes: &mut [Plane],
    ) -> Result<(), Error> {
        let alms = alms.iter().map(|alm| doubled(alm)).collect::<Result<Vec<_>, _>>()?;
        self.synthesis(spin, &alms.iter().map(|alm| &**alm).collect::<Vec<_>>(), planes)
    }

    fn synthesis(&self, spin: usize, alms: &[&[Complex<f64>]], planes: &mut [Plane]) -> Result<(), Error> {
        let (panels, [coarse, fine]) = (panel_orders(&self.coarse, spin), &self.circles);
        let (fields, equator) = (alms.len(), coarse.rings as isize / 2);
        let jobs = panels.iter().zip(self.by_panel(planes, panels.len())).collect();
        synthesis_by_panel(
            &self.coarse,
            spin,
            alms,
            jobs,
            |samples: &mut Samples, (ms, mut rows), phases| {
                let (parity, nodes) = (parity(ms[0], spin), phases.len() / fields);
                for (field, rows) in rows.chunks_mut(self.rows()).enumerate() {
                    for first in (0..ms.len()).step_by(RUN) {
                        let (slots, [from, to]) = (first..ms.len().min(first + RUN), self.cleared(samples));
                        for (node, [even, odd]) in (0..equator).zip(&phases[field * nodes..][..nodes]) {
                            let [north, south] =
                                [equator - 1 - node, equator + node].map(|it| coarse.sample(it, parity));
                            for (slot, line) in slots.clone().zip(samples.coarse.chunks_exact_mut(from)) {
                                line[north.0] = (even[slot] + odd[slot]) * north.1;
                                line[south.0] = (even[slot] - odd[slot]) * south.1;
                            }
                        }
                        self.resample(samples, slots.len(), parity, false);
                        for (ring, row) in self.fine_rings().zip(&mut *rows) {
                            let (place, sign) = fine.sample(ring, parity);
                            for (cell, line) in
                                row[slots.clone()].iter_mut().zip(samples.fine.chunks_exact(to))
                            {
                                *cell = line[place] * sign;
                            }
                        }
                    }
                }
            },
        )?;
        let (columns, width) = (self.stencil.columns, self.stencil.width);
        self.by_rows(planes, |mut rows, phases, scratch| {
            for (row, phases) in rows.iter().zip(&mut *phases) {
                for (ms, slots) in
                    panels.iter().zip(bytemuck::cast_slice::<_, Complex<f64>>(row).chunks(SLOTS))
                {
                    ms.iter().zip(slots).for_each(|(&m, phase)| phases[m] = phase * self.gains[1][m]);
                }
            }
            let pixels = rows.each_mut().map(|row| &mut row[..columns]);
            self.ring.synthesis(phases.each_ref().map(Vec::as_slice), 0.0, pixels, scratch)?;
            rows.into_iter().for_each(|row| row.copy_within(..width, columns));
            Ok(())
        })
    }

    /// The transpose of [`Fine::fill`]. It uses the planes up.
    pub fn adjoint(
        &self,
        spin: usize,
        planes: &mut [Plane],
        alms: &mut [&mut [Complex<f64>]],
    ) -> Result<(), Error> {
        let (panels, [coarse, fine]) = (panel_orders(&self.coarse, spin), &self.circles);
        let (columns, width) = (self.stencil.columns, self.stencil.width);
        self.by_rows(planes, |mut rows, phases, scratch| {
            for row in &mut rows {
                (0..width).for_each(|k| row[k] += row[columns + k]);
            }
            let pixels = rows.each_ref().map(|row| &row[..columns]);
            self.ring.analysis(pixels, 0.0, phases.each_mut().map(Vec::as_mut_slice), scratch)?;
            for (row, phases) in rows.into_iter().zip(&*phases) {
                for (ms, slots) in
                    panels.iter().zip(bytemuck::cast_slice_mut::<_, Complex<f64>>(row).chunks_mut(SLOTS))
                {
                    ms.iter().zip(slots).for_each(|(&m, phase)| *phase = phases[m] * self.gains[1][m]);
                }
            }
            Ok(())
        })?;
        let (fields, equator) = (alms.len(), coarse.rings as isize / 2);
        let jobs = panels.iter().zip(self.by_panel(planes, panels.len())).collect();
        adjoint_by_panel(
            &self.coarse,
            spin,
            alms,
            jobs,
            |samples: &mut Samples, (ms, rows), phases: &mut [NodePhases]| {
                let (parity, nodes) = (parity(ms[0], spin), phases.len() / fields);
                for (field, rows) in rows.chunks(self.rows()).enumerate() {
                    for first in (0..ms.len()).step_by(RUN) {
                        let (slots, [to, from]) = (first..ms.len().min(first + RUN), self.cleared(samples));
                        samples.fine.fill(Complex::ZERO);
                        for (ring, row) in self.fine_rings().zip(rows) {
                            let (place, sign) = fine.sample(ring, parity);
                            for (cell, line) in
                                row[slots.clone()].iter().zip(samples.fine.chunks_exact_mut(from))
                            {
                                line[place] += cell * sign;
                            }
                        }
                        self.resample(samples, slots.len(), parity, true);
                        for (node, [even, odd]) in (0..equator).zip(&mut phases[field * nodes..][..nodes]) {
                            let [north, south] =
                                [equator - 1 - node, equator + node].map(|it| coarse.sample(it, parity));
                            for (slot, line) in slots.clone().zip(samples.coarse.chunks_exact(to)) {
                                let (north, south) = (line[north.0] * north.1, line[south.0] * south.1);
                                (even[slot], odd[slot]) = (north + south, north - south);
                            }
                        }
                    }
                }
            },
        )?;
        alms.iter_mut().for_each(|alm| alm[..=self.coarse.lmax()].iter_mut().for_each(|a| a.im = 0.0));
        Ok(())
    }

    /// The ring of each row.
    fn fine_rings(&self) -> impl Iterator<Item = isize> {
        -(self.stencil.width as isize / 2)..
    }

    /// The room for one order's samples on each circle. A cache line more keeps the orders in different sets.
    fn lines(&self) -> [usize; 2] {
        self.circles.each_ref().map(|circle| circle.rings + 4)
    }

    /// Sizes the buffers, and empties the coarse one, whose rings near the poles a panel may not reach.
    fn cleared(&self, samples: &mut Samples) -> [usize; 2] {
        samples.coarse.clear();
        samples.coarse.resize(RUN * self.lines()[0], Complex::ZERO);
        samples.fine.resize(RUN * self.lines()[1], Complex::ZERO);
        self.lines()
    }

    fn resample(&self, samples: &mut Samples, orders: usize, parity: f64, back: bool) {
        let ([coarse, fine], Samples { coarse: few, fine: many, scratch }) = (&self.circles, samples);
        for (few, many) in few.chunks_mut(self.lines()[0]).zip(many.chunks_mut(self.lines()[1])).take(orders)
        {
            let (few, many) = (&mut few[..coarse.rings], &mut many[..fine.rings]);
            if back {
                fine.resample(many, (coarse, few), &self.gains[0], parity, scratch);
            } else {
                coarse.resample(few, (fine, many), &self.gains[0], parity, scratch);
            }
        }
    }

    /// For each panel, its place in every row of every plane.
    fn by_panel<'a>(&self, planes: &'a mut [Plane], panels: usize) -> Vec<Vec<&'a mut Slots>> {
        let mut places: Vec<_> =
            (0..panels).map(|_| Vec::with_capacity(planes.len() * self.rows())).collect();
        for row in planes.iter_mut().flat_map(|plane| plane.chunks_mut(self.stencil.pitch).take(self.rows()))
        {
            let slots = bytemuck::cast_slice_mut::<_, Complex<f64>>(row).as_chunks_mut().0;
            places.iter_mut().zip(slots).for_each(|(place, slots)| place.push(slots));
        }
        places
    }

    /// Visits the rows two at a time, with room for the phases of both.
    fn by_rows(
        &self,
        planes: &mut [Plane],
        work: impl Fn([&mut [f64]; 2], &mut [Vec<Complex<f64>>; 2], &mut Scratch) -> Result<(), ring_fft::Error>
        + Sync,
    ) -> Result<(), Error> {
        let pitch = self.stencil.pitch;
        let jobs: Vec<_> = planes
            .iter_mut()
            .flat_map(|plane| plane[..self.rows() * pitch].chunks_mut(2 * PAIRS * pitch))
            .collect();
        let init = || ([0, 1].map(|_| vec![Complex::ZERO; self.gains[1].len()]), Scratch::new());
        let visit = |(phases, scratch): &mut (_, _), rows: &mut [f64]| {
            for pair in rows.chunks_mut(2 * pitch) {
                work(pair.split_at_mut(pitch).into(), phases, scratch)
                    .expect("the rows have the FFT's length");
            }
        };
        self.coarse.workers().for_each(jobs.into_iter(), init, visit).map_err(Error::runtime)
    }
}

/// b_m(−θ)/b_m(θ).
fn parity(m: usize, spin: usize) -> f64 {
    if m % 2 == spin % 2 { 1.0 } else { -1.0 }
}

/// Coefficients in double precision, which they may have already.
fn doubled<T: Real>(alm: &[Complex<T>]) -> Result<Cow<'_, [Complex<f64>]>, Error> {
    if size_of::<T>() == size_of::<f64>() {
        return Ok(Cow::Borrowed(bytemuck::cast_slice(alm)));
    }
    let mut copy: Vec<Complex<f64>> = zeroed(alm.len()).map_err(Error::runtime)?;
    copy.iter_mut().zip(alm).for_each(|(to, from)| *to = Complex::new(from.re.into(), from.im.into()));
    Ok(Cow::Owned(copy))
}
