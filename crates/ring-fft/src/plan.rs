//! Making plans for many ring lengths.

use crate::chirp::Chirp;
use crate::lanes::LaneFft;
use crate::ring::{Engine, Error, MAX_PIXELS, RingFft};
use rustfft::{Fft, FftDirection};
use std::{fmt, sync::Arc};

/// Makes [`RingFft`]s, which share tables where they can.
///
/// ```
/// let mut planner = ring_fft::Planner::new();
/// let belt = planner.plan(4096)?;
/// let cap = (1..1024).map(|i| planner.plan_light(4 * i)).collect::<Result<Vec<_>, _>>()?;
/// assert_eq!((belt.pixels(), cap[2].pixels()), (4096, 12));
/// # Ok::<(), ring_fft::Error>(())
/// ```
pub struct Planner {
    planner: rustfft::FftPlanner<f64>,
}

impl Planner {
    /// A planner with no tables yet.
    #[inline(never)]
    pub fn new() -> Self {
        Self { planner: rustfft::FftPlanner::new() }
    }

    /// The fastest plan for a length that many rings have. Fails unless there are 1 to 2²⁴ pixels.
    pub fn plan(&mut self, pixels: usize) -> Result<RingFft, Error> {
        check(pixels)?;
        Ok(RingFft { pixels, engine: Engine::Direct(self.planner.plan_fft_forward(pixels)) })
    }

    /// A plan with no tables of its own, for a length that few rings have, as in HEALPix's polar caps. It is
    /// about three times slower to run. Fails as [`Planner::plan`] does.
    pub fn plan_light(&mut self, pixels: usize) -> Result<RingFft, Error> {
        check(pixels)?;
        Ok(RingFft { pixels, engine: Engine::Chirp(Chirp::new(pixels, &mut self.planner)) })
    }
}

/// RustFFT's plan for complex numbers. Each crate that makes a planner of its own compiles all of RustFFT again.
#[inline(never)]
pub fn complex_fft(planner: &mut Planner, len: usize, direction: FftDirection) -> Arc<dyn Fft<f64>> {
    planner.planner.plan_fft(len, direction)
}

/// A bound on the memory that planning a length takes at its peak, for a [`RingFft`] and for a bundle. A large prime
/// factor makes each a convolution of up to four times the length.
pub fn plan_bytes(pixels: usize) -> u64 {
    pixels as u64 * if pixels.is_multiple_of(2) && LaneFft::suits(pixels / 2) { 64 } else { 480 }
}

fn check(pixels: usize) -> Result<(), Error> {
    if (1..=MAX_PIXELS).contains(&pixels) { Ok(()) } else { Err(Error::Length(pixels)) }
}

impl Default for Planner {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Planner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Planner").finish_non_exhaustive()
    }
}
