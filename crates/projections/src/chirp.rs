//! From rings to an image's rows, whose step does not divide 2π, by the chirp-z transform.
//!
//! A row is f(u) = Σ c_m e^{−i·s·m·u}, with s the step and u the distance in pixels from its middle.
//! With w(x) = e^{i·s·x²/2}, that is w̄(u) Σ c_m w̄(m) w(u − m): a convolution, made by FFT.
//! A row and its mirror image have the same step, and travel as the real and imaginary parts.

use crate::Image;
use crate::image::Row;
use ring_fft::{Planner, internal::complex_fft};
use runtime::Workers;
use rustfft::{Fft, FftDirection};
use sht::{Complex, Map, Real};
use std::sync::Arc;

/// The least length from `least` up that has no prime factor but 2 and 3.
pub(crate) fn fast_length(least: usize) -> usize {
    let with_factor = |odd: usize| odd * least.div_ceil(odd).next_power_of_two();
    [3, 9, 27].into_iter().map(with_factor).fold(with_factor(1), usize::min)
}

/// Fills `image` from `rings`, which has its rows' colatitudes, and on each more than 2·`lmax` pixels
/// from φ = 0.
pub(crate) fn rings_to_rows<T: Real>(
    rings: &Map<T>,
    lmax: usize,
    image: &mut Image<T>,
    workers: &Workers,
) -> Result<(), runtime::Error> {
    let mut planner = Planner::new();
    let length = fast_length(2 * lmax + image.columns());
    let plan = Plan {
        lmax,
        ring: complex_fft(&mut planner, rings.grid().rings()[0].pixels(), FftDirection::Forward),
        forward: complex_fft(&mut planner, length, FftDirection::Forward),
        inverse: complex_fft(&mut planner, length, FftDirection::Inverse),
    };
    let mut north: Vec<_> = image.rows_mut().zip(rings.rings().map(|(_, pixels)| pixels)).collect();
    let south = north.split_off(north.len().div_ceil(2));
    let mut south = south.into_iter().rev();
    let pairs = north.into_iter().map(|north| (north, south.next()));
    workers.for_each(pairs, Buffers::default, |buffers, (((row, north), north_ring), south)| {
        let values = plan.evaluate(&row, north_ring, south.as_ref().map(|south| south.1), buffers);
        north.iter_mut().zip(values).for_each(|(pixel, value)| *pixel = T::from_f64(value.re));
        if let Some(((_, south), _)) = south {
            south.iter_mut().zip(values).for_each(|(pixel, value)| *pixel = T::from_f64(value.im));
        }
    })
}

struct Plan {
    lmax: usize,
    ring: Arc<dyn Fft<f64>>,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

#[derive(Default)]
struct Buffers {
    ring: Vec<Complex<f64>>,
    signal: Vec<Complex<f64>>,
    chirp: Vec<Complex<f64>>,
    filter: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
}

impl Plan {
    fn evaluate<'b, T: Real>(
        &self,
        row: &Row,
        real: &[T],
        imaginary: Option<&[T]>,
        buffers: &'b mut Buffers,
    ) -> &'b [Complex<f64>] {
        let Buffers { ring, signal, chirp, filter, scratch } = buffers;
        let (lmax, pixels, length) = (self.lmax, row.inside.len(), self.forward.len());
        let w = |x: f64| Complex::cis(row.step * x * x / 2.0);
        let needs = [&self.ring, &self.forward, &self.inverse].map(|fft| fft.get_inplace_scratch_len());
        scratch.resize(needs.into_iter().fold(0, usize::max), Complex::ZERO);

        ring.clear();
        let pixel =
            |k: usize| Complex::new(real[k].to_f64(), imaginary.map_or(0.0, |south| south[k].to_f64()));
        ring.extend((0..real.len()).map(pixel));
        self.ring.process_with_scratch(ring, scratch);
        signal.clear();
        signal.resize(length, Complex::ZERO);
        for m in 0..=lmax {
            let factor = w(m as f64).conj() / (real.len() as f64 * length as f64);
            signal[lmax + m] = ring[m] * factor;
            signal[lmax - m] = ring[(real.len() - m) % real.len()] * factor;
        }

        // w over all values of u − m, which lie evenly about zero.
        let span = 2 * lmax + pixels;
        chirp.clear();
        chirp.resize(length, Complex::ZERO);
        for j in 0..span.div_ceil(2) {
            chirp[j] = w((span - 1) as f64 / 2.0 - j as f64);
            chirp[span - 1 - j] = chirp[j];
        }
        filter.clone_from(chirp);

        self.forward.process_with_scratch(signal, scratch);
        self.forward.process_with_scratch(filter, scratch);
        signal.iter_mut().zip(&*filter).for_each(|(value, factor)| *value *= factor);
        self.inverse.process_with_scratch(signal, scratch);
        let values = &mut signal[2 * lmax..span];
        values.iter_mut().zip(&chirp[lmax..]).for_each(|(value, w)| *value *= w.conj());
        values
    }
}
