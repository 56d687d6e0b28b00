//! Phases from the lmax + 1 rings that determine them to a grid's own, and the transpose.
//!
//! Continued through the poles, an order's phases are b(θ) = Σ c_k e^{−ikθ} with |k| ≤ lmax and c_{−k} = ±c_k. The N rings of an
//! ECP give every other sample around a great circle, at θ = (2n + ½)π/N, so an FFT of length N finds the series
//! (Makhoul 1980), and another samples it on a finer ECP. Any other grid is then [interpolated](crate::interpolation).
//! The map is real and linear, so any sixteen columns of a panel go through as eight complex ones.

use crate::interpolation::Interpolation;
use crate::{Complex, Grid, GridKind, meridian};
use legendre::internal::{Aligned, Butterfly, Kernel, Node, Panel, Row};
use num_complex::Complex64;
use pulp::{Simd, WithSimd};
use ring_fft::internal::{Bin, LANES, LaneFft, Wide};
use std::f64::consts::PI;
use std::sync::Arc;

/// What a ring costs on its way through an FFT, and a node when it is interpolated, in multiply-adds of a row.
const RING_COST: f64 = 22.0;
const NODE_COST: f64 = 30.0;

/// Bins in each half of a row.
pub(crate) const HALVES: usize = 2;

/// A row as the FFT takes it: the even and the odd part of each half of its columns.
pub(crate) type Split = [[Bin; HALVES]; 2];

/// The plan for a grid that has more rings than lmax needs.
pub(crate) struct Resampling {
    /// On the coarse rings.
    pub kernel: Kernel,
    coarse: Circle,
    fine: Circle,
    /// For each k: the FFT's norm, over the transform of any interpolating kernel.
    gains: Vec<f64>,
    /// `None` if the fine rings are the grid's.
    interpolation: Option<Interpolation>,
}

/// A panel on the coarse rings.
#[derive(Debug, Clone)]
pub(crate) struct Shortcut {
    pub panel: Panel,
    /// Its cost over that on the grid's own rings, which is below 1.
    pub cost: f64,
}

/// An even number of an ECP's rings, as samples around a great circle.
struct Circle {
    rings: usize,
    fft: LaneFft,
    /// Where the FFT leaves each frequency.
    places: Vec<u32>,
    /// e^{ikπ/2N}, for k to lmax.
    shifts: Vec<Complex64>,
}

/// The least even length from `least` on whose factors are 2, 3 and 5, with at most two that are odd.
fn fast_length(least: usize) -> usize {
    let with_factor = |odd: usize| odd * least.div_ceil(odd).max(2).next_power_of_two();
    [3, 5, 9, 15, 25, 27, 45, 75, 135].into_iter().map(with_factor).fold(with_factor(1), usize::min)
}

/// Which sample around the circle of so many `rings` a ring is, which may lie past a pole. An odd ring is the mirror image of
/// its sample, so its sign is the order's parity.
pub(crate) fn sample(ring: isize, rings: usize) -> usize {
    let place = ring.rem_euclid(2 * rings as isize) as usize;
    if place.is_multiple_of(2) { place / 2 } else { (2 * rings - 1 - place) / 2 }
}

impl Resampling {
    /// The plan, if it saves time for the lowest orders. `kernel` is on the grid's own nodes.
    pub fn new(grid: &Grid, kernel: &Kernel, lmax: usize) -> Option<Self> {
        let (nodes, few, rings) = (kernel.nodes(), fast_length(lmax + 1), grid.rings().len());
        let is_exact = grid.kind() == GridKind::Ecp && rings.is_multiple_of(2) && LaneFft::suits(rings);
        let many = if is_exact { rings } else { 2 * few };
        let saved = nodes.len().saturating_sub(few / 2) as f64 * kernel.row_cost() * (lmax / 2) as f64;
        if saved <= overhead(few + many, if is_exact { 0 } else { nodes.len() }) {
            return None;
        }
        let interpolation = (!is_exact).then(|| Interpolation::new(nodes, many));
        // The halves of the even and odd parts are in here too.
        let gain = |k: usize| 0.25 / few as f64 / interpolation.as_ref().map_or(1.0, |it| it.transform(k));
        let coarse: Vec<Node> = meridian::nodes(&Grid::ecp(few).ok()?).0;
        Some(Self {
            kernel: kernel.on_nodes(coarse),
            coarse: Circle::new(few, lmax),
            fine: Circle::new(many, lmax),
            gains: (0..=lmax).map(gain).collect(),
            interpolation,
        })
    }

    /// The same panel on the coarse rings, through any `tables` for those, if that is quicker. `kernel` is the one that made it.
    pub fn shortcut(
        &self,
        kernel: &Kernel,
        direct: &Panel,
        tables: Option<&Arc<Butterfly>>,
    ) -> Option<Shortcut> {
        let mut panel = self.kernel.panel(direct.orders().to_vec());
        if let Some(butterfly) = tables {
            panel.compress(butterfly);
        }
        let interpolated = if self.interpolation.is_some() { direct.reach() } else { 0 };
        let overhead = overhead(self.coarse.rings + self.fine.rings, interpolated);
        let cost = (self.kernel.cost(&panel) + overhead) / kernel.cost(direct);
        (0.0..1.0).contains(&cost).then_some(Shortcut { panel, cost })
    }

    /// One thread's buffers, for each field in flight.
    pub fn bytes(&self) -> usize {
        (self.coarse.rings + self.fine.rings) * size_of::<Bin>() + self.coarse.rings / 2 * size_of::<Row>()
    }

    /// From one field's `coarse` rows to the grid's `own`, or the transpose of that `back`. The orders are `odd` or even.
    pub fn run(&self, coarse: &mut [Row], own: &mut [Row], odd: bool, back: bool, bins: &mut Aligned<Bin>) {
        let bins = bins.take(self.coarse.rings + self.fine.rings).split_at_mut(self.coarse.rings).into();
        let rows = [coarse, own].map(bytemuck::cast_slice_mut);
        self.kernel.dispatch(Run { plan: self, rows, bins, parity: if odd { -1.0 } else { 1.0 }, back });
    }
}

fn overhead(rings: usize, nodes: usize) -> f64 {
    RING_COST * rings as f64 + NODE_COST * nodes as f64
}

struct Run<'a> {
    plan: &'a Resampling,
    /// These two are each the coarse one and then the other.
    rows: [&'a mut [Split]; 2],
    bins: [&'a mut [Bin]; 2],
    /// b(−θ)/b(θ).
    parity: f64,
    back: bool,
}

impl WithSimd for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { plan, rows: [coarse, own], bins: [few, many], parity, back } = self;
        for half in 0..HALVES {
            if back {
                match &plan.interpolation {
                    Some(interpolation) => interpolation.spread(simd, own, half, parity, many),
                    None => to_circle(simd, own, half, parity, many),
                }
                plan.fine.resample(simd, many, (&plan.coarse, few), &plan.gains, parity);
                from_circle(simd, few, parity, coarse, half);
            } else {
                to_circle(simd, coarse, half, parity, few);
                plan.coarse.resample(simd, few, (&plan.fine, many), &plan.gains, parity);
                match &plan.interpolation {
                    Some(interpolation) => interpolation.gather(simd, many, parity, own, half),
                    None => from_circle(simd, many, parity, own, half),
                }
            }
        }
    }
}

/// The samples of the two rings at an ECP's `node`, and their signs.
#[inline(always)]
fn mirrored(node: usize, rings: usize, parity: f64) -> ([usize; 2], [f64; 2]) {
    let (north, south) = (rings / 2 - 1 - node, rings / 2 + node);
    match north % 2 {
        0 => ([north / 2, rings - 1 - south / 2], [1.0, parity]),
        _ => ([rings - 1 - north / 2, south / 2], [parity, 1.0]),
    }
}

/// From the even and odd parts on an ECP's nodes, which are zero past the last row.
#[inline(always)]
fn to_circle<S: Simd>(simd: S, rows: &[Split], half: usize, parity: f64, bins: &mut [Bin]) {
    let zero = bytemuck::Zeroable::zeroed();
    for node in 0..bins.len() / 2 {
        let ([even, odd], (places, signs)) =
            (rows.get(node).unwrap_or(&zero), mirrored(node, bins.len(), parity));
        for part in 0..LANES / S::F64_LANES {
            let (even, odd) = (Wide::load(simd, &even[half], part), Wide::load(simd, &odd[half], part));
            (even + odd).scaled(signs[0]).store(&mut bins[places[0]], part);
            (even - odd).scaled(signs[1]).store(&mut bins[places[1]], part);
        }
    }
}

/// The transpose of [`to_circle`]. Rows past the last node are zero.
#[inline(always)]
fn from_circle<S: Simd>(simd: S, bins: &[Bin], parity: f64, rows: &mut [Split], half: usize) {
    let (rows, padding) = rows.split_at_mut(rows.len().min(bins.len() / 2));
    bytemuck::fill_zeroes(padding);
    for (node, [even, odd]) in rows.iter_mut().enumerate() {
        let (places, signs) = mirrored(node, bins.len(), parity);
        for part in 0..LANES / S::F64_LANES {
            let north = Wide::load(simd, &bins[places[0]], part).scaled(signs[0]);
            let south = Wide::load(simd, &bins[places[1]], part).scaled(signs[1]);
            (north + south).store(&mut even[half], part);
            (north - south).store(&mut odd[half], part);
        }
    }
}

impl Circle {
    fn new(rings: usize, lmax: usize) -> Self {
        let (fft, step) = (LaneFft::new(rings), PI / (2 * rings) as f64);
        let shifts = (0..=lmax).map(|k| Complex::cis(step * k as f64)).collect();
        Self { rings, places: fft.places(), fft, shifts }
    }

    /// Multiplies 2N·c_k by `gains`, and samples that series on `other`. With the two circles swapped it is its own
    /// transpose. `given` is used up.
    #[inline(always)]
    fn resample<S: Simd>(
        &self,
        simd: S,
        given: &mut [Bin],
        (other, wanted): (&Self, &mut [Bin]),
        gains: &[f64],
        parity: f64,
    ) {
        self.fft.forward(simd, given);
        bytemuck::fill_zeroes(wanted);
        for (k, ((ours, theirs), gain)) in self.shifts.iter().zip(&other.shifts).zip(gains).enumerate() {
            let [from, to] = [self, other]
                .map(|it| [k, if k == 0 { 0 } else { it.rings - k }].map(|k| it.places[k] as usize));
            // The frequencies 0 and −0 are one.
            let (ours, theirs) = (ours * if k == 0 { gain / 2.0 } else { *gain }, Wide::splat(simd, *theirs));
            let (up, down) = (Wide::splat(simd, ours), Wide::splat(simd, ours.conj() * parity));
            for part in 0..LANES / S::F64_LANES {
                let term = Wide::load(simd, &given[from[0]], part) * up
                    + Wide::load(simd, &given[from[1]], part) * down;
                (Wide::load(simd, &wanted[to[0]], part) + term * theirs.conj())
                    .store(&mut wanted[to[0]], part);
                Wide::load(simd, &wanted[to[1]], part)
                    .add_scaled(parity, term * theirs)
                    .store(&mut wanted[to[1]], part);
            }
        }
        other.fft.backward(simd, wanted);
    }
}

#[cfg(test)]
mod tests {
    use crate::{Grid, Transform};

    #[test]
    fn only_a_grid_with_rings_to_spare_takes_the_shortcut() {
        let shortcuts = |grid: Grid, lmax| {
            let plan = Transform::builder(&grid, lmax).threads(1).build().unwrap();
            Vec::from_iter(plan.layout(0, false).strips.iter().map(|strip| strip.shortcut.is_some()))
        };
        assert!(!shortcuts(Grid::ecp(2048).unwrap(), 2047).contains(&true));
        let healpix = shortcuts(Grid::healpix(1024).unwrap(), 2048);
        assert!(healpix[0] && !healpix[healpix.len() - 1]);
        // The sizes of the property tests.
        for grid in [Grid::ecp(1200), Grid::ecp(1202), Grid::gauss_legendre(1111)] {
            assert!(shortcuts(grid.unwrap(), 339)[0]);
        }
    }
}
