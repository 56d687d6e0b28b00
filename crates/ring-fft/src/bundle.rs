//! Synthesis and analysis of [`LANES`] rings of one length at once.
//!
//! An even length with small factors takes a complex FFT of half its size, on z_j = f_{2j} + i f_{2j+1}. Any
//! other is a convolution with the chirp c_k = e^{iπk²/n}, since e^{2πimk/n} = c_m c_k conj(c_{k−m}).

use crate::Pixel;
use crate::lanes::{LaneFft, root};
use crate::rotation::Rotations;
use crate::transpose::transpose;
use crate::wide::{Bin, LANES, Wide};
use num_complex::Complex64;
use pulp::Simd;

const ZERO: Bin = [[0.0; LANES]; 2];

/// A plan for one ring length and a most phases. The sums are those of [`RingFft`](crate::RingFft).
#[derive(Debug)]
pub struct Bundle {
    pixels: usize,
    bins: usize,
    fft: LaneFft,
    method: Method,
}

#[derive(Debug)]
enum Method {
    /// With i·e^{2πim/n} for m up to n/4.
    Halved { places: Vec<u32>, twiddles: Vec<Complex64> },
    /// With the forward FFT of the conjugate chirp, over its length.
    Chirp { chirp: Vec<Complex64>, kernel: Vec<Complex64> },
}

/// e^{imφ₀} of each ring, kept while the first longitudes stay the same.
#[derive(Debug, Default)]
pub struct Longitudes {
    first: [f64; LANES],
    rotations: Vec<Bin>,
}

impl Longitudes {
    /// Multiplies `phases` by e^{imφ₀} before synthesis, or by its conjugate `back` from analysis.
    #[inline(always)]
    pub fn rotate<S: Simd>(&mut self, simd: S, first: [f64; LANES], back: bool, phases: &mut [Bin]) {
        if first == [0.0; LANES] {
            return;
        }
        if first != self.first || phases.len() > self.rotations.len() {
            (self.first, self.rotations) = (first, vec![ZERO; phases.len()]);
            let mut one = Rotations::default();
            for (lane, first) in first.into_iter().enumerate() {
                for (bin, rotation) in self.rotations.iter_mut().zip(one.get(first, phases.len())) {
                    (bin[0][lane], bin[1][lane]) = (rotation.re, rotation.im);
                }
            }
        }
        for (phase, rotation) in phases.iter_mut().zip(&self.rotations) {
            for part in 0..LANES / S::F64_LANES {
                let rotation = Wide::load(simd, rotation, part);
                (Wide::load(simd, phase, part) * if back { rotation.conj() } else { rotation })
                    .store(phase, part);
            }
        }
    }
}

impl Bundle {
    /// For rings of `pixels`, at least 1, with up to `phases` phases.
    pub fn new<S: Simd>(simd: S, pixels: usize, phases: usize) -> Self {
        if pixels.is_multiple_of(2) && LaneFft::suits(pixels / 2) {
            let fft = LaneFft::new(pixels / 2);
            let twiddles = (0..=pixels / 4).map(|m| Complex64::I * root(m, pixels)).collect();
            let method = Method::Halved { places: fft.places(), twiddles };
            return Self { pixels, bins: phases.max(pixels / 2 + 1), fft, method };
        }
        let mut bins = (pixels + phases).next_multiple_of(64);
        // Butterflies of 7 cost more than the few more bins that avoid them.
        while !LaneFft::suits(bins) || bins.is_multiple_of(7) {
            bins += 64;
        }
        let chirp: Vec<_> = (0..pixels.max(phases)).map(|k| root(k * k, 2 * pixels)).collect();
        let (fft, mut kernel) = (LaneFft::new(bins), vec![ZERO; bins]);
        for (place, k) in (0..pixels).map(|k| (k, k)).chain((1..phases).map(|m| (bins - m, m))) {
            (kernel[place][0][0], kernel[place][1][0]) = (chirp[k].re, -chirp[k].im);
        }
        fft.forward(simd, &mut kernel);
        let kernel = kernel.iter().map(|bin| Complex64::new(bin[0][0], bin[1][0]) / bins as f64).collect();
        Self { pixels, bins, fft, method: Method::Chirp { chirp, kernel } }
    }

    /// How many pixels the rings have.
    pub fn pixels(&self) -> usize {
        self.pixels
    }

    /// How long `bins` must be.
    pub fn bins(&self) -> usize {
        self.bins
    }

    /// From the first `phases` of `bins` to each ring that is not empty.
    #[inline(always)]
    pub fn synthesis<S: Simd, T: Pixel>(
        &self,
        simd: S,
        bins: &mut [Bin],
        phases: usize,
        rings: &mut [&mut [T]; LANES],
    ) {
        let (n, half) = (self.pixels, self.pixels / 2);
        bins[phases..].fill(ZERO);
        bins[0][1] = [0.0; LANES];
        match &self.method {
            Method::Halved { places, twiddles } => {
                for m in half..phases {
                    let (to, sign) = alias(m, n);
                    let [re, im] = std::mem::replace(&mut bins[m], ZERO);
                    // The two real bins take an order and its conjugate both.
                    let (keep, sign) = if to == 0 || to == half { (2.0, 0.0) } else { (1.0, sign) };
                    for lane in 0..LANES {
                        bins[to][0][lane] += keep * re[lane];
                        bins[to][1][lane] += sign * im[lane];
                    }
                }
                mix::<S, true>(simd, &mut bins[..=half], twiddles);
                self.fft.forward(simd, &mut bins[..half]);
                for (k, places) in places.chunks(LANES / 2).enumerate() {
                    let mut block = [ZERO; LANES / 2];
                    for (j, bin) in block.iter_mut().enumerate() {
                        *bin = places.get(j).map_or(ZERO, |&place| bins[place as usize]);
                    }
                    write(simd, bytemuck::cast(block), LANES * k, rings);
                }
            }
            Method::Chirp { chirp, kernel } => {
                bins[0][0] = bins[0][0].map(|re| re / 2.0);
                multiply(simd, &mut bins[..phases], chirp.iter().map(|c| 2.0 * c));
                self.convolve(simd, bins, kernel.iter().copied());
                multiply(simd, &mut bins[..n], chirp.iter().copied());
                for (k, run) in bins.as_chunks::<LANES>().0.iter().take(n.div_ceil(LANES)).enumerate() {
                    write(simd, std::array::from_fn(|j| run[j][0]), LANES * k, rings);
                }
            }
        }
    }

    /// From the rings, an empty one counting as zero, to the first `phases` of `bins`.
    #[inline(always)]
    pub fn analysis<S: Simd, T: Pixel>(
        &self,
        simd: S,
        rings: &[&[T]; LANES],
        bins: &mut [Bin],
        phases: usize,
    ) {
        let (n, half) = (self.pixels, self.pixels / 2);
        match &self.method {
            Method::Halved { places, twiddles } => {
                for (k, places) in places.chunks(LANES / 2).enumerate() {
                    let block: [Bin; LANES / 2] = bytemuck::cast(read(simd, rings, LANES * k));
                    for (j, bin) in block.into_iter().enumerate() {
                        if let Some(&place) = places.get(j) {
                            bins[place as usize] = bin;
                        }
                    }
                }
                self.fft.backward(simd, &mut bins[..half]);
                bins[half] = bins[0];
                mix::<S, false>(simd, &mut bins[..=half], twiddles);
                for m in half + 1..phases {
                    let (from, sign) = alias(m, n);
                    bins[m] = [bins[from][0], bins[from][1].map(|im| sign * im)];
                }
            }
            Method::Chirp { chirp, kernel } => {
                for (k, run) in bins.as_chunks_mut::<LANES>().0.iter_mut().take(n.div_ceil(LANES)).enumerate()
                {
                    for (bin, re) in run.iter_mut().zip(read(simd, rings, LANES * k)) {
                        *bin = [re, [0.0; LANES]];
                    }
                }
                bins[n..].fill(ZERO);
                multiply(simd, &mut bins[..n], chirp.iter().map(Complex64::conj));
                self.convolve(simd, bins, kernel.iter().map(Complex64::conj));
                multiply(simd, &mut bins[..phases], chirp.iter().map(Complex64::conj));
            }
        }
        bins[0][1] = [0.0; LANES];
    }

    #[inline(always)]
    fn convolve<S: Simd>(&self, simd: S, bins: &mut [Bin], mut kernel: impl Iterator<Item = Complex64>) {
        self.fft.convolve(simd, bins, |piece| {
            simd.vectorize(
                #[inline(always)]
                || multiply(simd, piece, &mut kernel),
            );
        });
    }
}

/// The bin from 0 to n/2 that order m falls in, and −1 if it falls there conjugated.
#[inline(always)]
fn alias(m: usize, n: usize) -> (usize, f64) {
    if m % n <= n / 2 { (m % n, 1.0) } else { (n - m % n, -1.0) }
}

/// Between bins 0 to n/2 of the real ring and the spectrum of its complex half-length twin.
#[inline(always)]
fn mix<S: Simd, const SYNTHESIS: bool>(simd: S, bins: &mut [Bin], twiddles: &[Complex64]) {
    let (zero, half) = (Wide::splat(simd, Complex64::ZERO), bins.len() - 1);
    for (m, twiddle) in twiddles.iter().enumerate() {
        let twiddle = Wide::splat(simd, if SYNTHESIS { *twiddle } else { 0.5 * twiddle.conj() });
        for part in 0..LANES / S::F64_LANES {
            let (low, high) =
                (Wide::load(simd, &bins[m], part), Wide::load(simd, &bins[half - m], part).conj());
            let sum = if SYNTHESIS { low + high } else { zero.add_scaled(0.5, low + high) };
            let difference = twiddle * (low - high);
            (sum - difference).conj().store(&mut bins[half - m], part);
            (sum + difference).store(&mut bins[m], part);
        }
    }
}

#[inline(always)]
fn multiply<S: Simd>(simd: S, bins: &mut [Bin], factors: impl Iterator<Item = Complex64>) {
    for (bin, factor) in bins.iter_mut().zip(factors) {
        for part in 0..LANES / S::F64_LANES {
            (Wide::load(simd, bin, part) * Wide::splat(simd, factor)).store(bin, part);
        }
    }
}

/// Writes `block`, a row for each pixel from `first` on, as far as each ring goes.
#[inline(always)]
fn write<S: Simd, T: Pixel>(
    simd: S,
    block: [[f64; LANES]; LANES],
    first: usize,
    rings: &mut [&mut [T]; LANES],
) {
    for (ring, values) in rings.iter_mut().zip(transpose(simd, block)) {
        match ring.get_mut(first..first + LANES) {
            Some(pixels) if size_of::<T>() == 8 => pixels.copy_from_slice(bytemuck::cast_slice(&values)),
            Some(pixels) => pixels.copy_from_slice(&values.map(T::narrow)),
            None => write_end(ring, first, values),
        }
    }
}

#[cold]
fn write_end<T: Pixel>(ring: &mut [T], first: usize, values: [f64; LANES]) {
    ring.iter_mut().skip(first).zip(values).for_each(|(pixel, value)| *pixel = T::narrow(value));
}

/// The transpose of [`write()`].
#[inline(always)]
fn read<S: Simd, T: Pixel>(simd: S, rings: &[&[T]; LANES], first: usize) -> [[f64; LANES]; LANES] {
    let mut block = [[0.0; LANES]; LANES];
    for (values, ring) in block.iter_mut().zip(rings) {
        *values = match ring.get(first..first + LANES) {
            Some(pixels) => std::array::from_fn(|j| pixels[j].into()),
            None => read_end(ring, first),
        };
    }
    transpose(simd, block)
}

#[cold]
fn read_end<T: Pixel>(ring: &[T], first: usize) -> [f64; LANES] {
    std::array::from_fn(|j| ring.get(first + j).map_or(0.0, |&pixel| pixel.into()))
}
