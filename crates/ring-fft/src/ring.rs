//! Synthesis and analysis of one ring, or two.

use crate::chirp::{Chirp, ChirpScratch};
use crate::fold::{fold, unfold};
use crate::rotation::Rotations;
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};
use std::{fmt, sync::Arc};

pub(crate) const MAX_PIXELS: usize = 1 << 24;

/// Why a ring was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No plan can be made for this many pixels.
    #[error("a ring has {0} pixels, but must have from 1 to {MAX_PIXELS}")]
    Length(usize),
    /// A slice does not have the length of the plan, or of the other ring's phases.
    #[error("expected {expected} {what}, but got {found}")]
    #[non_exhaustive]
    Mismatch {
        /// `"pixels"` or `"phases"`.
        what: &'static str,
        /// The length that would have fitted.
        expected: usize,
        /// The length given.
        found: usize,
    },
}

/// `f64` or `f32`: how pixels are stored. The arithmetic is always `f64`.
pub trait Pixel: Copy + Into<f64> + sealed::Narrow {}
impl Pixel for f64 {}
impl Pixel for f32 {}

mod sealed {
    pub trait Narrow: bytemuck::Pod {
        fn narrow(value: f64) -> Self;
    }
    impl Narrow for f64 {
        #[inline(always)]
        fn narrow(value: f64) -> Self {
            value
        }
    }
    impl Narrow for f32 {
        #[inline(always)]
        fn narrow(value: f64) -> Self {
            value as f32
        }
    }
}

/// A plan for rings of one length, from a [`Planner`](crate::Planner). Cheap to clone and share.
///
/// Each call takes an array of one ring or two, which have the same first longitude φ₀, in radians, and
/// equally many phases. It fails if a slice has the wrong length. The crate's front page has an example.
#[derive(Clone)]
pub struct RingFft {
    pub(crate) pixels: usize,
    pub(crate) engine: Engine,
}

#[derive(Clone)]
pub(crate) enum Engine {
    Direct(Arc<dyn rustfft::Fft<f64>>),
    Chirp(Chirp),
}

/// One thread's buffers. They grow to fit any plan.
#[derive(Debug, Default)]
pub struct Scratch {
    bins: Vec<f64>,
    phases: [Vec<Complex64>; 2],
    rotations: Rotations,
    chirp: ChirpScratch,
}

impl Scratch {
    /// Empty buffers.
    pub fn new() -> Self {
        Self::default()
    }

    /// The FFT's input, output and working space, each starting on a cache line.
    #[inline(always)]
    fn split<'a>(bins: &'a mut Vec<f64>, ring: &RingFft) -> [&'a mut [Complex64]; 3] {
        let extra = match &ring.engine {
            Engine::Direct(fft) => fft.get_outofplace_scratch_len(),
            Engine::Chirp(_) => 0,
        };
        // The gap keeps the two arrays of a power-of-two length out of each other's cache sets.
        let stride = ring.pixels.next_multiple_of(4) + 20;
        let words = 2 * (2 * stride + extra);
        bins.resize(bins.len().max(words + 8), 0.0);
        let skip = bins.as_ptr().addr().wrapping_neg() % 64 / 8;
        let (input, rest) = bytemuck::cast_slice_mut(&mut bins[skip..skip + words]).split_at_mut(stride);
        let (output, extra) = rest.split_at_mut(stride);
        [&mut input[..ring.pixels], &mut output[..ring.pixels], extra]
    }
}

impl RingFft {
    /// How many pixels the rings have.
    pub fn pixels(&self) -> usize {
        self.pixels
    }

    /// Phases b_0, b_1, … to pixels.
    pub fn synthesis<T: Pixel, const RINGS: usize>(
        &self,
        phases: [&[Complex64]; RINGS],
        first_longitude: f64,
        mut pixels: [&mut [T]; RINGS],
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        self.check(pixels.each_ref().map(|ring| ring.len()), phases.map(<[_]>::len))?;
        self.fold(&phases, first_longitude, scratch);
        self.transform(scratch);
        let [_, values, _] = Scratch::split(&mut scratch.bins, self);
        vectorized(
            #[inline(always)]
            || match pixels.as_mut_slice() {
                [first, second] => {
                    for ((first, second), value) in first.iter_mut().zip(second.iter_mut()).zip(&*values) {
                        (*first, *second) = (T::narrow(value.re), T::narrow(value.im));
                    }
                }
                one => {
                    one[0].iter_mut().zip(&*values).for_each(|(pixel, value)| *pixel = T::narrow(value.re))
                }
            },
        );
        Ok(())
    }

    /// Pixels to as many phases as `phases` has room for.
    pub fn analysis<T: Pixel, const RINGS: usize>(
        &self,
        pixels: [&[T]; RINGS],
        first_longitude: f64,
        mut phases: [&mut [Complex64]; RINGS],
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        self.check(pixels.map(<[_]>::len), phases.each_ref().map(|ring| ring.len()))?;
        let [values, ..] = Scratch::split(&mut scratch.bins, self);
        vectorized(
            #[inline(always)]
            || {
                for ((value, first), second) in values.iter_mut().zip(pixels[0]).zip(pixels[RINGS - 1]) {
                    *value = Complex64::new((*first).into(), if RINGS == 2 { (*second).into() } else { 0.0 });
                }
            },
        );
        self.transform(scratch);
        self.unfold(&mut phases, first_longitude, scratch);
        Ok(())
    }

    /// Synthesis and then analysis, in place and with no FFT: n·b_m, plus the orders that alias to m.
    pub fn alias<const RINGS: usize>(
        &self,
        mut phases: [&mut [Complex64]; RINGS],
        first_longitude: f64,
        scratch: &mut Scratch,
    ) -> Result<(), Error> {
        self.check([self.pixels; RINGS], phases.each_ref().map(|ring| ring.len()))?;
        self.fold(&phases.each_ref().map(|ring| &**ring), first_longitude, scratch);
        // Two forward FFTs reverse the bins and multiply them by n.
        let ([input, output, _], n) = (Scratch::split(&mut scratch.bins, self), self.pixels as f64);
        output[0] = n * input[0];
        output[1..].iter_mut().zip(input[1..].iter().rev()).for_each(|(to, from)| *to = n * from);
        self.unfold(&mut phases, first_longitude, scratch);
        Ok(())
    }

    fn check<const RINGS: usize>(&self, pixels: [usize; RINGS], phases: [usize; RINGS]) -> Result<(), Error> {
        const { assert!(RINGS == 1 || RINGS == 2, "a call takes one ring or two") };
        for (what, expected, lengths) in [("pixels", self.pixels, pixels), ("phases", phases[0], phases)] {
            if let Some(&found) = lengths.iter().find(|&&len| len != expected) {
                return Err(Error::Mismatch { what, expected, found });
            }
        }
        Ok(())
    }

    /// From `phases` to the FFT's input. A lone ring stands for both.
    fn fold(&self, phases: &[&[Complex64]], first_longitude: f64, scratch: &mut Scratch) {
        let [bins, ..] = Scratch::split(&mut scratch.bins, self);
        vectorized(
            #[inline(always)]
            || {
                let mut phases = [phases[0], phases[phases.len() - 1]];
                if first_longitude != 0.0 {
                    let rotations = scratch.rotations.get(first_longitude, phases[0].len());
                    for (phases, rotated) in phases.iter_mut().zip(&mut scratch.phases) {
                        rotated.resize(phases.len(), Complex64::ZERO);
                        for ((to, phase), rotation) in rotated.iter_mut().zip(*phases).zip(rotations) {
                            *to = phase * rotation;
                        }
                        *phases = rotated;
                    }
                }
                fold(phases[0], phases[1], bins);
            },
        );
    }

    /// From the FFT's output to `phases`.
    fn unfold(&self, phases: &mut [&mut [Complex64]], first_longitude: f64, scratch: &mut Scratch) {
        let [_, bins, _] = Scratch::split(&mut scratch.bins, self);
        vectorized(
            #[inline(always)]
            || {
                match phases {
                    [first, second] => unfold(bins, first, second),
                    _ => {
                        scratch.phases[0].resize(phases[0].len(), Complex64::ZERO);
                        unfold(bins, phases[0], &mut scratch.phases[0]);
                    }
                }
                if first_longitude != 0.0 {
                    for phases in &mut *phases {
                        let rotations = scratch.rotations.get(first_longitude, phases.len());
                        for (phase, rotation) in phases.iter_mut().zip(rotations) {
                            *phase *= rotation.conj();
                        }
                    }
                }
            },
        );
    }

    fn transform(&self, scratch: &mut Scratch) {
        let [input, output, extra] = Scratch::split(&mut scratch.bins, self);
        match &self.engine {
            Engine::Direct(fft) => fft.process_outofplace_with_scratch(input, output, extra),
            Engine::Chirp(chirp) => vectorized(
                #[inline(always)]
                || chirp.process(input, output, &mut scratch.chirp),
            ),
        }
    }
}

/// Runs `work`, which must be `#[inline(always)]`, compiled for the processor's best instruction set.
#[inline(always)]
pub fn vectorized(work: impl FnMut()) {
    struct Work<F>(F);
    impl<F: FnMut()> WithSimd for Work<F> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(mut self, _: S) {
            (self.0)();
        }
    }
    Arch::new().dispatch(Work(work));
}

impl fmt::Debug for RingFft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RingFft").field("pixels", &self.pixels).finish_non_exhaustive()
    }
}
