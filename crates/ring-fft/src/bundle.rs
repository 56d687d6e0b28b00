//! Synthesis and analysis of [`LANES`] rings of one length at once.
//!
//! An even length with small factors takes a complex FFT of half its size, on z_j = f_{2j} + i f_{2j+1}. Any
//! other is a convolution with the chirp c_k = e^{iπk²/n}, since e^{2πimk/n} = c_m c_k conj(c_{k−m}).

use crate::Pixel;
use crate::lanes::{LaneFft, root};
use crate::precision::Lane;
use crate::rotation::Rotations;
use crate::transpose::transpose;
use crate::wide::{Bin, LANES, Wide};
use num_complex::{Complex, Complex64};
use pulp::Simd;

#[inline(always)]
fn zero<A: Lane>() -> Bin<A> {
    [[A::default(); LANES]; 2]
}

/// A plan for one ring length and a most phases. The sums are those of [`RingFft`](crate::RingFft).
#[derive(Debug)]
pub struct Bundle<A = f64> {
    pixels: usize,
    bins: usize,
    fft: LaneFft<A>,
    method: Method<A>,
}

#[derive(Debug)]
enum Method<A> {
    /// With i·e^{2πim/n} for m up to n/4.
    Halved { places: Vec<u32>, twiddles: Vec<Complex<A>> },
    /// With the forward FFT of the conjugate chirp, over its length.
    Chirp { chirp: Vec<Complex<A>>, kernel: Vec<Complex<A>> },
}

/// e^{imφ₀} of each ring, kept while the first longitudes stay the same.
#[derive(Debug, Default)]
pub struct Longitudes<A = f64> {
    first: [f64; LANES],
    rotations: Vec<Bin<A>>,
}

impl<A: Lane> Longitudes<A> {
    /// Multiplies `phases` by e^{imφ₀} before synthesis, or by its conjugate `back` from analysis.
    #[inline(always)]
    pub fn rotate<S: Simd>(&mut self, simd: S, first: [f64; LANES], back: bool, phases: &mut [Bin<A>]) {
        if first == [0.0; LANES] {
            return;
        }
        if first != self.first || phases.len() > self.rotations.len() {
            (self.first, self.rotations) = (first, vec![zero::<A>(); phases.len()]);
            let mut one = Rotations::default();
            for (lane, first) in first.into_iter().enumerate() {
                for (bin, rotation) in self.rotations.iter_mut().zip(one.get(first, phases.len())) {
                    (bin[0][lane], bin[1][lane]) = (A::of(rotation.re), A::of(rotation.im));
                }
            }
        }
        for (phase, rotation) in phases.iter_mut().zip(&self.rotations) {
            for part in 0..A::parts::<S>() {
                let rotation = Wide::load(simd, rotation, part);
                (Wide::load(simd, phase, part) * if back { rotation.conj() } else { rotation })
                    .store(phase, part);
            }
        }
    }
}

impl<A: Lane> Bundle<A> {
    /// For rings of `pixels`, at least 1, with up to `phases` phases.
    pub fn new<S: Simd>(simd: S, pixels: usize, phases: usize) -> Self {
        if pixels.is_multiple_of(2) && LaneFft::suits(pixels / 2) {
            let fft = LaneFft::new(pixels / 2);
            let twiddles = (0..=pixels / 4).map(|m| A::complex(Complex64::I * root(m, pixels))).collect();
            let method = Method::Halved { places: fft.places(), twiddles };
            return Self { pixels, bins: phases.max(pixels / 2 + 1), fft, method };
        }
        let mut bins = (pixels + phases).next_multiple_of(64);
        // Butterflies of 7 cost more than the few more bins that avoid them.
        while !LaneFft::suits(bins) || bins.is_multiple_of(7) {
            bins += 64;
        }
        let chirp: Vec<_> = (0..pixels.max(phases)).map(|k| root(k * k, 2 * pixels)).collect();
        let (fft, mut kernel) = (LaneFft::<f64>::new(bins), vec![zero(); bins]);
        for (place, k) in (0..pixels).map(|k| (k, k)).chain((1..phases).map(|m| (bins - m, m))) {
            (kernel[place][0][0], kernel[place][1][0]) = (chirp[k].re, -chirp[k].im);
        }
        fft.forward(simd, &mut kernel);
        let kernel =
            kernel.iter().map(|bin| A::complex(Complex64::new(bin[0][0], bin[1][0]) / bins as f64)).collect();
        let (fft, chirp) = (LaneFft::new(bins), chirp.into_iter().map(A::complex).collect());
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
        bins: &mut [Bin<A>],
        phases: usize,
        rings: &mut [&mut [T]; LANES],
    ) {
        let (n, half) = (self.pixels, self.pixels / 2);
        bins[phases..].fill(zero::<A>());
        bins[0][1] = [A::default(); LANES];
        match &self.method {
            Method::Halved { places, twiddles } => {
                for m in half..phases {
                    let (to, sign) = alias(m, n);
                    let [re, im] = std::mem::replace(&mut bins[m], zero::<A>());
                    // The two real bins take an order and its conjugate both.
                    let (keep, sign) = if to == 0 || to == half { (2.0, 0.0) } else { (1.0, sign) };
                    for lane in 0..LANES {
                        bins[to][0][lane] = A::of(bins[to][0][lane].into() + keep * re[lane].into());
                        bins[to][1][lane] = A::of(bins[to][1][lane].into() + sign * im[lane].into());
                    }
                }
                mix::<S, A, true>(simd, &mut bins[..=half], twiddles);
                self.fft.forward(simd, &mut bins[..half]);
                for (k, places) in places.chunks(LANES / 2).enumerate() {
                    let mut block = [zero::<A>(); LANES / 2];
                    for (j, bin) in block.iter_mut().enumerate() {
                        *bin = places.get(j).map_or(zero::<A>(), |&place| bins[place as usize]);
                    }
                    write(simd, bytemuck::cast::<_, [[A; LANES]; LANES]>(block), LANES * k, rings);
                }
            }
            Method::Chirp { chirp, kernel } => {
                bins[0][0] = bins[0][0].map(|re| A::of(re.into() / 2.0));
                multiply(simd, &mut bins[..phases], chirp.iter().map(|c| scaled(*c, [2.0, 2.0])));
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
        bins: &mut [Bin<A>],
        phases: usize,
    ) {
        let (n, half) = (self.pixels, self.pixels / 2);
        match &self.method {
            Method::Halved { places, twiddles } => {
                for (k, places) in places.chunks(LANES / 2).enumerate() {
                    let block: [Bin<A>; LANES / 2] = bytemuck::cast(read::<S, A, T>(simd, rings, LANES * k));
                    for (j, bin) in block.into_iter().enumerate() {
                        if let Some(&place) = places.get(j) {
                            bins[place as usize] = bin;
                        }
                    }
                }
                self.fft.backward(simd, &mut bins[..half]);
                bins[half] = bins[0];
                mix::<S, A, false>(simd, &mut bins[..=half], twiddles);
                for m in half + 1..phases {
                    let (from, sign) = alias(m, n);
                    bins[m] = [bins[from][0], bins[from][1].map(|im| A::of(sign * im.into()))];
                }
            }
            Method::Chirp { chirp, kernel } => {
                for (k, run) in bins.as_chunks_mut::<LANES>().0.iter_mut().take(n.div_ceil(LANES)).enumerate()
                {
                    for (bin, re) in run.iter_mut().zip(read(simd, rings, LANES * k)) {
                        *bin = [re, [A::default(); LANES]];
                    }
                }
                bins[n..].fill(zero::<A>());
                multiply(simd, &mut bins[..n], chirp.iter().map(|z| scaled(*z, [1.0, -1.0])));
                self.convolve(simd, bins, kernel.iter().map(|z| scaled(*z, [1.0, -1.0])));
                multiply(simd, &mut bins[..phases], chirp.iter().map(|z| scaled(*z, [1.0, -1.0])));
            }
        }
        bins[0][1] = [A::default(); LANES];
    }

    #[inline(always)]
    fn convolve<S: Simd>(&self, simd: S, bins: &mut [Bin<A>], mut kernel: impl Iterator<Item = Complex<A>>) {
        self.fft.convolve(simd, bins, |piece| {
            simd.vectorize(
                #[inline(always)]
                || multiply(simd, piece, &mut kernel),
            );
        });
    }
}

/// The real and the imaginary part, each times its factor.
#[inline(always)]
fn scaled<A: Lane>(z: Complex<A>, factors: [f64; 2]) -> Complex<A> {
    A::complex(Complex64::new(factors[0] * z.re.into(), factors[1] * z.im.into()))
}

/// The bin from 0 to n/2 that order m falls in, and −1 if it falls there conjugated.
#[inline(always)]
fn alias(m: usize, n: usize) -> (usize, f64) {
    if m % n <= n / 2 { (m % n, 1.0) } else { (n - m % n, -1.0) }
}

/// Between bins 0 to n/2 of the real ring and the spectrum of its complex half-length twin.
#[inline(always)]
fn mix<S: Simd, A: Lane, const SYNTHESIS: bool>(simd: S, bins: &mut [Bin<A>], twiddles: &[Complex<A>]) {
    let half = bins.len() - 1;
    for (m, twiddle) in twiddles.iter().enumerate() {
        let twiddle = Wide::splat(simd, if SYNTHESIS { *twiddle } else { scaled(*twiddle, [0.5, -0.5]) });
        for part in 0..A::parts::<S>() {
            let (low, high) =
                (Wide::load(simd, &bins[m], part), Wide::load(simd, &bins[half - m], part).conj());
            let sum = if SYNTHESIS { low + high } else { (low + high).scaled(A::of(0.5)) };
            let difference = twiddle * (low - high);
            (sum - difference).conj().store(&mut bins[half - m], part);
            (sum + difference).store(&mut bins[m], part);
        }
    }
}

#[inline(always)]
fn multiply<S: Simd, A: Lane>(simd: S, bins: &mut [Bin<A>], factors: impl Iterator<Item = Complex<A>>) {
    for (bin, factor) in bins.iter_mut().zip(factors) {
        for part in 0..A::parts::<S>() {
            (Wide::load(simd, bin, part) * Wide::splat(simd, factor)).store(bin, part);
        }
    }
}

/// Writes `block`, a row for each pixel from `first` on, as far as each ring goes.
#[inline(always)]
fn write<S: Simd, A: Lane, T: Pixel>(
    simd: S,
    block: [[A; LANES]; LANES],
    first: usize,
    rings: &mut [&mut [T]; LANES],
) {
    for (ring, values) in rings.iter_mut().zip(transpose(simd, block)) {
        match ring.get_mut(first..first + LANES) {
            Some(pixels) if size_of::<T>() == size_of::<A>() => {
                pixels.copy_from_slice(bytemuck::cast_slice(&values))
            }
            Some(pixels) => pixels.copy_from_slice(&values.map(|value| T::narrow(value.into()))),
            None => write_end(ring, first, values.map(Into::into)),
        }
    }
}

#[cold]
fn write_end<T: Pixel>(ring: &mut [T], first: usize, values: [f64; LANES]) {
    ring.iter_mut().skip(first).zip(values).for_each(|(pixel, value)| *pixel = T::narrow(value));
}

/// The transpose of [`write()`].
#[inline(always)]
fn read<S: Simd, A: Lane, T: Pixel>(simd: S, rings: &[&[T]; LANES], first: usize) -> [[A; LANES]; LANES] {
    let mut block = [[A::default(); LANES]; LANES];
    for (values, ring) in block.iter_mut().zip(rings) {
        *values = match ring.get(first..first + LANES) {
            Some(pixels) => std::array::from_fn(|j| A::of(pixels[j])),
            None => read_end(ring, first).map(A::of),
        };
    }
    transpose(simd, block)
}

#[cold]
fn read_end<T: Pixel>(ring: &[T], first: usize) -> [f64; LANES] {
    std::array::from_fn(|j| ring.get(first + j).map_or(0.0, |&pixel| pixel.into()))
}
