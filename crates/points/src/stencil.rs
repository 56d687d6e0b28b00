//! The W × W cells around a direction: interpolating from them, and its transpose, spreading onto them.

use crate::kernel::{Kernel, MAX_WIDTH, terms};
use pulp::{Simd, WithSimd};
use sht::internal::over_pi;

/// θ and φ, with |φ| at most 4π.
pub(crate) type Direction = [f64; 2];

/// Points whose weights are found before any is used, so that the processor can overlap their sums.
const BATCH: usize = 16;

/// Where a plane's cells are. Row r is the ring θ = (r − W/2 + ½)π/`rings`, so W/2 rows lie beyond each pole. A row
/// starts at φ = 0, and repeats its first W cells at its end.
#[derive(Debug)]
pub(crate) struct Stencil {
    pub width: usize,
    pub rings: usize,
    pub columns: usize,
    /// From one row to the next.
    pub pitch: usize,
    /// Cells in a radian of θ and of φ, each as the sum of two numbers.
    scales: [[f64; 2]; 2],
    polynomials: Vec<[f64; MAX_WIDTH]>,
}

/// One point's first cell, and its weights.
#[derive(Clone, Copy)]
struct Taps<const W: usize> {
    start: usize,
    down: [f64; W],
    across: [f64; W],
}

enum Work<'a, 'b> {
    Interpolate(&'a [&'b [f64]], &'a mut [f64]),
    /// The planes begin at this row.
    Spread(&'a mut [&'b mut [f64]], usize, &'a [f64]),
}

struct Call<'a, 'b, const W: usize>(&'a Stencil, &'a [Direction], Work<'a, 'b>);

impl Stencil {
    pub fn new(kernel: &Kernel, rings: usize, columns: usize, pitch: usize) -> Self {
        let scales = [rings, columns / 2].map(over_pi);
        Self { width: kernel.width, rings, columns, pitch, scales, polynomials: kernel.polynomials() }
    }

    /// The first of the W rows that a colatitude reaches.
    #[inline(always)]
    pub fn row(&self, theta: f64) -> usize {
        (theta * self.scales[0][0] + 0.5) as i32 as usize
    }

    /// Each plane's values at the `directions`, plane after plane.
    pub fn interpolate(&self, planes: &[&[f64]], directions: &[Direction], values: &mut [f64]) {
        self.run(directions, Work::Interpolate(planes, values));
    }

    /// Adds the transpose of [`Stencil::interpolate`] to the planes' rows from `first_row` on.
    pub fn spread(
        &self,
        planes: &mut [&mut [f64]],
        first_row: usize,
        directions: &[Direction],
        values: &[f64],
    ) {
        self.run(directions, Work::Spread(planes, first_row, values));
    }

    fn run(&self, directions: &[Direction], work: Work) {
        match self.width {
            8 => dispatch(Call::<8>(self, directions, work)),
            12 => dispatch(Call::<12>(self, directions, work)),
            _ => dispatch_wide(Call::<16>(self, directions, work)),
        }
    }

    /// The first cell, and the place within a cell from −1 to 1, in θ and in φ.
    #[inline(always)]
    fn locate<const W: usize>(&self, [theta, phi]: Direction) -> (usize, [f64; 2]) {
        let ([down, across], columns) = (self.scales, self.columns as f64);
        let (row, column) = (self.row(theta), (phi * across[0]).floor());
        let within = [
            theta.mul_add(down[0], 0.5 - row as i32 as f64) + theta * down[1],
            phi.mul_add(across[0], -column) + phi * across[1],
        ];
        let first = column - (W / 2 - 1) as f64;
        let first = first - columns * ((first + 0.5) * columns.recip()).floor();
        (row * self.pitch + first as i32 as usize, [2.0 * within[0] - 1.0, 2.0 * within[1] - 1.0])
    }

    /// Half of each axis's taps share the lanes, and the other half differ only in the sign of the odd powers.
    #[inline(always)]
    fn weigh<S: Simd, const W: usize>(&self, simd: S, within: [f64; 2], taps: &mut Taps<W>) {
        let (mut x, mut plus, mut minus) = ([within[0]; W], [0.0; W], [0.0; W]);
        x[W / 2..].fill(within[1]);
        let rows = &self.polynomials[..2 * terms(W)];
        for part in 0..W / S::F64_LANES {
            let x = vectors::<S>(&x)[part];
            let square = simd.mul_f64s(x, x);
            let mut even = vectors::<S>(&rows[2 * terms(W) - 2])[part];
            let mut odd = vectors::<S>(&rows[2 * terms(W) - 1])[part];
            for term in (0..terms(W) - 1).rev() {
                even = simd.mul_add_e_f64s(even, square, vectors::<S>(&rows[2 * term])[part]);
                odd = simd.mul_add_e_f64s(odd, square, vectors::<S>(&rows[2 * term + 1])[part]);
            }
            vectors_mut::<S>(&mut plus)[part] = simd.mul_add_e_f64s(odd, x, even);
            vectors_mut::<S>(&mut minus)[part] = simd.negate_mul_add_e_f64s(odd, x, even);
        }
        for tap in 0..W / 2 {
            (taps.down[tap], taps.down[W - 1 - tap]) = (plus[tap], minus[tap]);
            (taps.across[tap], taps.across[W - 1 - tap]) = (plus[W / 2 + tap], minus[W / 2 + tap]);
        }
    }
}

impl<const W: usize> WithSimd for Call<'_, '_, W> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(stencil, directions, mut work) = self;
        let (pitch, count) = (stencil.pitch, directions.len());
        let mut taps = [Taps { start: 0, down: [0.0; W], across: [0.0; W] }; BATCH];
        let mut places = [[0.0; 2]; BATCH];
        for (first, batch) in (0..).step_by(BATCH).zip(directions.chunks(BATCH)) {
            let taps = &mut taps[..batch.len()];
            for ((taps, within), &direction) in taps.iter_mut().zip(&mut places).zip(batch) {
                (taps.start, *within) = stencil.locate::<W>(direction);
            }
            for (taps, &within) in taps.iter_mut().zip(&places) {
                stencil.weigh(simd, within, taps);
            }
            match &mut work {
                Work::Interpolate(planes, values) => {
                    for (field, plane) in planes.iter().enumerate() {
                        for (taps, value) in taps.iter().zip(&mut values[field * count + first..]) {
                            *value = gather(simd, &plane[taps.start..], pitch, taps);
                        }
                    }
                }
                Work::Spread(planes, first_row, values) => {
                    for (field, plane) in planes.iter_mut().enumerate() {
                        for (taps, &value) in taps.iter().zip(&values[field * count + first..]) {
                            scatter(simd, &mut plane[taps.start - *first_row * pitch..], pitch, taps, value);
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop)]
fn gather<S: Simd, const W: usize>(simd: S, mut cells: &[f64], pitch: usize, taps: &Taps<W>) -> f64 {
    // Even and odd rows have sums of their own, which halves the wait for each multiply-add.
    let (mut sums, parts) = ([[simd.splat_f64s(0.0); W]; 2], W / S::F64_LANES);
    for pair in 0..W / 2 {
        for side in 0..2 {
            let (weight, line) = (simd.splat_f64s(taps.down[2 * pair + side]), vectors::<S>(&cells[..W]));
            for part in 0..parts {
                sums[side][part] = simd.mul_add_e_f64s(weight, line[part], sums[side][part]);
            }
            cells = &cells[pitch..];
        }
    }
    let mut total = simd.splat_f64s(0.0);
    for part in 0..parts {
        let sum = simd.add_f64s(sums[0][part], sums[1][part]);
        total = simd.mul_add_e_f64s(sum, vectors::<S>(&taps.across)[part], total);
    }
    simd.reduce_sum_f64s(total)
}

#[inline(always)]
#[allow(clippy::needless_range_loop)]
fn scatter<S: Simd, const W: usize>(
    simd: S,
    mut cells: &mut [f64],
    pitch: usize,
    taps: &Taps<W>,
    value: f64,
) {
    let (mut across, parts) = ([simd.splat_f64s(value); W], W / S::F64_LANES);
    for part in 0..parts {
        across[part] = simd.mul_f64s(across[part], vectors::<S>(&taps.across)[part]);
    }
    for row in 0..W {
        let (weight, line) = (simd.splat_f64s(taps.down[row]), vectors_mut::<S>(&mut cells[..W]));
        for part in 0..parts {
            line[part] = simd.mul_add_e_f64s(weight, across[part], line[part]);
        }
        cells = &mut cells[pitch..];
    }
}

#[inline(always)]
fn vectors<S: Simd>(values: &[f64]) -> &[S::f64s] {
    S::as_simd_f64s(values).0
}

#[inline(always)]
fn vectors_mut<S: Simd>(values: &mut [f64]) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(values).0
}

/// For the widest kernel, with vectors of eight lanes where there are any.
fn dispatch_wide(call: impl WithSimd<Output = ()>) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V4::try_new() {
        return Simd::vectorize(simd, call);
    }
    dispatch(call);
}

/// Vectors of up to four lanes, which divide every width.
fn dispatch(call: impl WithSimd<Output = ()>) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return Simd::vectorize(simd, call);
    }
    #[cfg(target_arch = "aarch64")]
    if let Some(simd) = pulp::aarch64::Neon::try_new() {
        return Simd::vectorize(simd, call);
    }
    Simd::vectorize(pulp::Scalar, call);
}
