//! The FFT stage: phases ↔ pixels, a few nodes to a job.

use crate::meridian::Mirror;
use crate::phases::Layout;
use crate::{Complex, Error, Real, Transform};
use legendre::internal::{GROUP, Row, SLOTS, prefetch};
use num_complex::Complex64;
use ring_fft::{RingFft, Scratch};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Nodes in a job.
const JOB: usize = 2 * GROUP;
/// HEALPix's mark for a missing pixel.
const UNSEEN: f64 = -1.6375e30;

/// Whether a pixel holds NaN, an infinity or HEALPix's mark, rather than a number.
pub fn is_missing(value: f64) -> bool {
    !value.is_finite() || (value / UNSEEN - 1.0).abs() < 1e-5
}

/// One field's phases on a run of nodes: a piece of each strip, empty where the strip stops short.
struct Job<'a, T> {
    layout: &'a Layout,
    field: usize,
    first: usize,
    pieces: Vec<&'a mut [Row<T>]>,
}

/// One thread's buffers.
#[derive(Default)]
struct Space {
    fft: Scratch,
    /// b_m of the northern and the southern ring.
    phases: [Vec<Complex64>; 2],
}

impl<T: Real> Job<'_, T> {
    /// Sizes `phases` for the orders that reach node `k` of the job.
    fn size<'a>(&self, k: usize, phases: &'a mut [Vec<Complex64>; 2]) -> [&'a mut [Complex64]; 2] {
        let reaching = self.layout.strips.iter().zip(&self.pieces).filter(|(_, piece)| k < piece.len());
        let len = reaching.map(|(strip, _)| strip.end).max().unwrap_or(0);
        phases.each_mut().map(|phases| {
            phases.resize(phases.len().max(len), Complex::ZERO);
            &mut phases[..len]
        })
    }

    /// The even and odd parts at node `k` to the phases of its two rings.
    fn read<'a>(&self, k: usize, phases: &'a mut [Vec<Complex64>; 2]) -> [&'a mut [Complex64]; 2] {
        let [north, south] = self.size(k, phases);
        for (strip, piece) in self.layout.strips.iter().zip(&self.pieces) {
            piece.get(k + 1).map(prefetch);
            if let Some(row) = piece.get(k) {
                let [even, odd]: &[[Complex<T>; SLOTS]; 2] = bytemuck::cast_ref(row);
                for ((&m, even), odd) in strip.ms.iter().zip(even).zip(odd) {
                    let [even, odd] = [even, odd].map(|z| Complex64::new(z.re.into(), z.im.into()));
                    (north[m], south[m]) = (even + odd, even - odd);
                }
            } else if strip.begin < north.len() {
                let len = north.len();
                for &m in strip.ms.iter().filter(|&&m| m < len) {
                    (north[m], south[m]) = (Complex::ZERO, Complex::ZERO);
                }
            }
        }
        [north, south]
    }

    /// The transpose of [`Job::read`], with a weight for each ring.
    fn write(&mut self, k: usize, [north, south]: [&mut [Complex64]; 2], weights: [f64; 2]) {
        for (strip, piece) in self.layout.strips.iter().zip(&mut self.pieces) {
            piece.get(k + 1).map(prefetch);
            let Some(row) = piece.get_mut(k) else { continue };
            if strip.ms.len() < SLOTS {
                bytemuck::write_zeroes(row);
            }
            let [even, odd]: &mut [[Complex<T>; SLOTS]; 2] = bytemuck::cast_mut(row);
            for ((&m, even), odd) in strip.ms.iter().zip(even).zip(odd) {
                let (north, south) = (weights[0] * north[m], weights[1] * south[m]);
                [*even, *odd] = [north + south, north - south]
                    .map(|z| Complex::new(T::from_f64(z.re), T::from_f64(z.im)));
            }
        }
    }

    /// Clears the rows from node `k` on, which pad the last group.
    fn clear_from(&mut self, k: usize) {
        self.pieces.iter_mut().filter_map(|piece| piece.get_mut(k..)).for_each(bytemuck::fill_zeroes);
    }
}

/// How the rings at a node go through the FFT.
enum Rings<'a> {
    /// Both at once, with their plan and first longitude.
    Together(&'a RingFft, f64),
    /// Each that exists on its own.
    Apart([Option<(&'a RingFft, f64)>; 2]),
}

impl Transform {
    pub(crate) fn phases_to_pixels<T: Real>(
        &self,
        layout: &Layout,
        phases: &mut [Row<T>],
        maps: &mut [&mut [T]],
    ) -> Result<(), Error> {
        let jobs = self.jobs(layout, phases, maps.len());
        let mut pixels: Vec<_> = maps.iter_mut().map(|map| self.by_node(map)).collect();
        let jobs = jobs.zip(pixels.iter_mut().flat_map(|pixels| pixels.chunks_mut(JOB)));
        self.run(jobs, |space, (job, pixels)| {
            for (k, (mirror, [north, south])) in self.mirrors[job.first..].iter().zip(pixels).enumerate() {
                let (phases, pixels) = (job.read(k, &mut space.phases), [&mut **north, &mut **south]);
                match self.rings(mirror) {
                    Rings::Together(fft, phi) => {
                        fft.synthesis(phases.map(|b| &*b), phi, pixels, &mut space.fft)?
                    }
                    Rings::Apart(rings) => {
                        for ((ring, phases), pixels) in rings.into_iter().zip(phases).zip(pixels) {
                            ring.map(|(fft, phi)| fft.synthesis([phases], phi, [pixels], &mut space.fft))
                                .transpose()?;
                        }
                    }
                }
            }
            Ok(())
        })
    }

    /// With `weights`, one a ring, or with none for the adjoint.
    pub(crate) fn pixels_to_phases<T: Real>(
        &self,
        layout: &Layout,
        maps: &[&[T]],
        weights: Option<&[f64]>,
        phases: &mut [Row<T>],
    ) -> Result<(), Error> {
        let suspect = AtomicBool::new(false);
        self.run(self.jobs(layout, phases, maps.len()), |space, mut job| {
            let (map, mirrors) =
                (maps[job.field], &self.mirrors[job.first..self.mirrors.len().min(job.first + JOB)]);
            for (k, mirror) in mirrors.iter().enumerate() {
                let pixels =
                    mirror.map(|ring| ring.map_or(&[][..], |j| &map[self.offsets[j]..self.offsets[j + 1]]));
                let mut phases = job.size(k, &mut space.phases);
                match self.rings(mirror) {
                    Rings::Together(fft, phi) => {
                        fft.analysis(pixels, phi, phases.each_mut().map(|b| &mut **b), &mut space.fft)?;
                    }
                    Rings::Apart(rings) => {
                        for ((ring, phases), pixels) in rings.into_iter().zip(&mut phases).zip(pixels) {
                            match ring {
                                Some((fft, phi)) => fft.analysis([pixels], phi, [phases], &mut space.fft)?,
                                None => phases.fill(Complex::ZERO),
                            }
                        }
                    }
                }
                if pixels.iter().any(|pixels| may_be_missing(pixels)) {
                    suspect.store(true, Relaxed);
                }
                job.write(
                    k,
                    phases,
                    mirror.map(|ring| ring.zip(weights).map_or(1.0, |(j, weights)| weights[j])),
                );
            }
            job.clear_from(mirrors.len());
            Ok(())
        })?;
        if suspect.into_inner() { maps.iter().try_for_each(|map| check_pixels(map)) } else { Ok(()) }
    }

    /// [`Transform::phases_to_pixels`] and then [`Transform::pixels_to_phases`], which together need no FFT.
    pub(crate) fn phases_through_pixels<T: Real>(
        &self,
        layout: &Layout,
        phases: &mut [Row<T>],
        fields: usize,
    ) -> Result<(), Error> {
        self.run(self.jobs(layout, phases, fields), |space, mut job| {
            let mirrors = &self.mirrors[job.first..self.mirrors.len().min(job.first + JOB)];
            for (k, mirror) in mirrors.iter().enumerate() {
                let mut phases = job.read(k, &mut space.phases);
                let mut weights = mirror.map(|ring| ring.map_or(0.0, |j| self.weights[j]));
                for ((ring, phases), weight) in mirror.iter().zip(&mut phases).zip(&mut weights) {
                    let Some((fft, phi)) = ring.map(|j| self.ring(j)) else { continue };
                    if 2 * phases.len() > fft.pixels() + 1 {
                        fft.alias([phases], phi, &mut space.fft)?;
                    } else if let Some(mean) = phases.first_mut() {
                        mean.im = 0.0;
                        *weight *= fft.pixels() as f64;
                    }
                }
                job.write(k, phases, weights);
            }
            job.clear_from(mirrors.len());
            Ok(())
        })
    }

    fn jobs<'a, T: Real>(
        &self,
        layout: &'a Layout,
        phases: &'a mut [Row<T>],
        fields: usize,
    ) -> impl Iterator<Item = Job<'a, T>> + Send + use<'a, T> {
        let mut strips: Vec<_> = layout.split(phases, fields).collect();
        let per_field = self.mirrors.len().div_ceil(JOB);
        (0..fields * per_field).map(move |job| {
            let (field, first) = (job / per_field, job % per_field * JOB);
            let pieces = strips.iter_mut().map(|(strip, rows)| {
                rows.split_off_mut(..strip.nodes.saturating_sub(first).min(JOB)).unwrap_or_default()
            });
            Job { layout, field, first, pieces: pieces.collect() }
        })
    }

    fn run<J>(
        &self,
        jobs: impl Iterator<Item = J> + Send,
        work: impl Fn(&mut Space, J) -> Result<(), ring_fft::Error> + Sync,
    ) -> Result<(), Error> {
        let failure = OnceLock::new();
        self.workers.for_each(jobs, Space::default, |space, job| {
            if let Err(error) = work(space, job) {
                failure.get_or_init(|| error);
            }
        });
        failure.into_inner().map_or(Ok(()), |error| Err(Error::ring(error)))
    }

    fn ring(&self, j: usize) -> (&RingFft, f64) {
        let ring = self.grid().rings()[j];
        (&self.ffts[&ring.pixels()], ring.longitude(0))
    }

    fn rings(&self, mirror: &Mirror) -> Rings<'_> {
        match mirror.map(|ring| ring.map(|j| self.ring(j))) {
            [Some((fft, phi)), Some(south)] if (fft.pixels(), phi) == (south.0.pixels(), south.1) => {
                Rings::Together(fft, phi)
            }
            rings => Rings::Apart(rings),
        }
    }

    /// The pixels of each node's two rings; none where a ring does not exist.
    fn by_node<'a, T>(&self, mut map: &'a mut [T]) -> Vec<[&'a mut [T]; 2]> {
        let mut rings: Vec<_> =
            self.grid().rings().iter().map(|ring| map.split_off_mut(..ring.pixels())).collect();
        let mut take = |ring: Option<usize>| ring.and_then(|j| rings[j].take()).unwrap_or_default();
        self.mirrors.iter().map(|mirror| mirror.map(&mut take)).collect()
    }
}

/// A quick screen that never misses what [`is_missing`] would find.
fn may_be_missing<T: Real>(pixels: &[T]) -> bool {
    !pixels.iter().fold(true, |fine, pixel| fine & (pixel.to_f64().abs() < 1e30))
}

fn check_pixels<T: Real>(map: &[T]) -> Result<(), Error> {
    match map.iter().position(|pixel| is_missing(pixel.to_f64())) {
        Some(index) => Err(Error::NotFinite { what: "pixel", index, value: map[index].to_f64() }),
        None => Ok(()),
    }
}
