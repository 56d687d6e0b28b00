//! The FFT stage: phases ↔ pixels, a few nodes to a job.

use crate::bundles::{self, BundleSpace, NODES, Place};
use crate::jobs::{JOB, Job, jobs};
use crate::meridian::Mirror;
use crate::missing::is_usable;
use crate::phases::Layout;
use crate::{Complex, Error, Real, Transform};
use legendre::internal::Row;
use num_complex::Complex64;
use ring_fft::{RingFft, Scratch, internal::Bin};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct RingSpace {
    bundle: BundleSpace<f64>,
    single: BundleSpace<f32>,
    fft: Scratch,
    /// b_m of the northern and the southern ring.
    phases: [Vec<Complex64>; 2],
}

/// How the rings at a node go through the FFT.
enum Rings<'a> {
    /// Both at once, with their plan and first longitude.
    Together(&'a RingFft, f64),
    /// Each that exists on its own.
    Apart([Option<(&'a RingFft, f64)>; 2]),
}

impl Rings<'_> {
    fn synthesis<T: Real>(
        self,
        phases: [&[Complex64]; 2],
        pixels: [&mut [T]; 2],
        scratch: &mut Scratch,
    ) -> Result<(), ring_fft::Error> {
        match self {
            Self::Together(fft, phi) => fft.synthesis(phases, phi, pixels, scratch),
            Self::Apart(rings) => {
                rings.into_iter().zip(phases).zip(pixels).try_for_each(|((ring, phases), pixels)| {
                    ring.map_or(Ok(()), |(fft, phi)| fft.synthesis([phases], phi, [pixels], scratch))
                })
            }
        }
    }

    fn analysis<T: Real>(
        self,
        pixels: [&[T]; 2],
        phases: [&mut [Complex64]; 2],
        scratch: &mut Scratch,
    ) -> Result<(), ring_fft::Error> {
        match self {
            Self::Together(fft, phi) => fft.analysis(pixels, phi, phases, scratch),
            Self::Apart(rings) => {
                rings.into_iter().zip(phases).zip(pixels).try_for_each(|((ring, phases), pixels)| {
                    phases.fill(Complex::ZERO);
                    ring.map_or(Ok(()), |(fft, phi)| fft.analysis([pixels], phi, [phases], scratch))
                })
            }
        }
    }
}

impl Transform {
    /// A bound on the buffers of all threads: a bundle with its rotations, or else a convolution of the longest ring.
    pub(crate) fn ring_bytes(&self) -> u64 {
        let longest = self.ffts.keys().next_back().filter(|_| self.ffts.len() > 1).copied().unwrap_or(0);
        let bins = self.bundles.double.bins() + self.mmax() + 1 + 2 * longest;
        (self.threads() * bins * size_of::<Bin>()) as u64
    }

    pub(crate) fn phases_to_pixels<T: Real>(
        &self,
        layout: &Layout,
        phases: &mut [Row<T>],
        maps: &mut [&mut [T]],
    ) -> Result<(), Error> {
        let jobs = jobs(layout, phases, maps.len(), self.mirrors.len());
        let mut pixels: Vec<_> = maps.iter_mut().map(|map| self.by_node(map)).collect();
        let jobs = jobs.zip(pixels.iter_mut().flat_map(|pixels| pixels.chunks_mut(JOB)));
        self.run(jobs, |space, (job, pixels)| {
            for ((node, mirrors), pixels) in self.runs(&job).zip(pixels.chunks_mut(NODES)) {
                if let Some(longitudes) = self.bundled(mirrors) {
                    let mut given = pixels.as_flattened_mut().iter_mut().map(std::mem::take);
                    let rings = std::array::from_fn(|_| given.next().unwrap_or_default());
                    match &self.bundles.single {
                        Some(bundle) if const { size_of::<T>() == 4 } => {
                            let place = Place { bundle, node, longitudes, space: &mut space.single };
                            self.kernel.dispatch_narrow(bundles::Synthesis { place, job: &job, rings });
                        }
                        _ => {
                            let place = Place {
                                bundle: &self.bundles.double,
                                node,
                                longitudes,
                                space: &mut space.bundle,
                            };
                            self.kernel.dispatch(bundles::Synthesis { place, job: &job, rings });
                        }
                    }
                    continue;
                }
                for ((k, mirror), pixels) in (node..).zip(mirrors).zip(pixels) {
                    let phases = job.read(k, &mut space.phases).map(|phases| &*phases);
                    self.rings(mirror).synthesis(phases, std::mem::take(pixels), &mut space.fft)?;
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
        // A missing pixel shows in its ring's sum, so only a suspect map is searched.
        let suspect = AtomicBool::new(false);
        let screen = |sum: f64| {
            if sum.is_nan() || sum.abs() > 1e29 {
                suspect.store(true, Relaxed);
            }
        };
        let weight = |ring: Option<usize>| ring.zip(weights).map_or(1.0, |(j, weights)| weights[j]);
        self.run(jobs(layout, phases, maps.len(), self.mirrors.len()), |space, mut job| {
            let map = maps[job.field];
            let pixels =
                |ring: Option<usize>| ring.map_or(&[][..], |j| &map[self.offsets[j]..self.offsets[j + 1]]);
            for (node, mirrors) in self.runs(&job) {
                if mirrors.as_flattened().iter().all(|&ring| is_zero(pixels(ring))) {
                    job.clear(node..node + mirrors.len());
                    continue;
                }
                if let Some(longitudes) = self.bundled(mirrors) {
                    let lanes = std::array::from_fn(|lane| *mirrors.as_flattened().get(lane)?);
                    let (rings, weights) = (lanes.map(pixels), lanes.map(weight));
                    let sums = match &self.bundles.single {
                        Some(bundle) if const { size_of::<T>() == 4 } => {
                            let place = Place { bundle, node, longitudes, space: &mut space.single };
                            self.kernel.dispatch_narrow(bundles::Analysis {
                                place,
                                job: &mut job,
                                rings,
                                weights,
                            })
                        }
                        _ => {
                            let place = Place {
                                bundle: &self.bundles.double,
                                node,
                                longitudes,
                                space: &mut space.bundle,
                            };
                            self.kernel.dispatch(bundles::Analysis { place, job: &mut job, rings, weights })
                        }
                    };
                    sums.into_iter().for_each(screen);
                    continue;
                }
                for (k, mirror) in (node..).zip(mirrors) {
                    let mut phases = job.size(k, &mut space.phases);
                    let wanted = phases.each_mut().map(|phases| &mut **phases);
                    self.rings(mirror).analysis(mirror.map(pixels), wanted, &mut space.fft)?;
                    phases.iter().for_each(|phases| screen(phases.first().map_or(f64::NAN, |sum| sum.re)));
                    job.write(k, phases, mirror.map(weight));
                }
            }
            job.clear_from(self.mirrors.len() - job.first);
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
        self.run(jobs(layout, phases, fields, self.mirrors.len()), |space, mut job| {
            for (k, mirror) in self.mirrors[job.first..].iter().take(JOB).enumerate() {
                if let Some(weight) = self.plain_weight(mirror, job.orders_at(k)) {
                    job.scale(k, 2.0 * weight);
                    continue;
                }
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
            job.clear_from(self.mirrors.len() - job.first);
            Ok(())
        })
    }

    /// The weight of each whole ring at a node, if there are two alike, and so many `orders` do not alias on them.
    fn plain_weight(&self, mirror: &Mirror, orders: usize) -> Option<f64> {
        let [north, south] =
            mirror.map(|ring| ring.map(|j| (self.grid().rings()[j].pixels(), self.weights[j])));
        let (pixels, weight) = north.filter(|_| north == south)?;
        (2 * orders <= pixels + 1).then_some(weight * pixels as f64)
    }

    /// A job's nodes in runs that could share a bundle, each with the place of its first node in the job.
    fn runs<T>(&self, job: &Job<'_, T>) -> impl Iterator<Item = (usize, &[Mirror])> + use<'_, T> {
        (0..JOB).step_by(NODES).zip(self.mirrors[job.first..].chunks(NODES))
    }

    fn run<J>(
        &self,
        jobs: impl Iterator<Item = J> + Send,
        work: impl Fn(&mut RingSpace, J) -> Result<(), ring_fft::Error> + Sync,
    ) -> Result<(), Error> {
        let failure = OnceLock::new();
        self.workers
            .for_each(
                jobs,
                || self.ring_spaces.lease(),
                |space, job| {
                    if let Err(error) = work(space, job) {
                        failure.get_or_init(|| error);
                    }
                },
            )
            .map_err(Error::runtime)?;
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

fn is_zero<T: Real>(pixels: &[T]) -> bool {
    pixels.chunks(32).all(|run| run.iter().fold(true, |all, pixel| all & (*pixel == T::default())))
}

fn check_pixels<T: Real>(map: &[T]) -> Result<(), Error> {
    match map.iter().position(|pixel| !is_usable(pixel.to_f64())) {
        Some(index) => Err(Error::NotFinite { what: "pixel", index, value: map[index].to_f64() }),
        None => Ok(()),
    }
}
