//! HEALPix's least squares in one pass over the map.
//!
//! The normal equations are (I + E) a = Yᴴ W f. Up to lmax = 2·nside the sum over rings is a trapezoidal rule that is exact
//! but for its ends: the pole, and the joint of cap and belt at z = 2/3. Under a smooth window at each, the excess E of the sum
//! over the integral is a sum over nodes with signed weights, and only the first rings alias. So E is the normal matrix of a
//! grid of a few hundred rings, whatever nside is, and the iterations never return to the map.

use crate::alm::order_range;
use crate::convergence::End;
use crate::least_squares::{Descent, Tally};
use crate::{Complex, Error, Grid, Real, Ring, Rule, Transform};
use std::f64::consts::{PI, SQRT_2};

/// On a smaller grid the two windows would meet.
const LEAST_NSIDE: usize = 256;

/// The windows hold E to about this. For a smaller tolerance the iterations use the whole grid.
const LEAST_TOLERANCE: f64 = 1e-13;

/// Above this order E is so small that a ← a + residual converges quickly. Up to it, it takes conjugate gradients.
const POLAR_ORDERS: usize = 31;

/// How far those go in each iteration: about as far as the other orders get.
const POLAR_TOLERANCE: f64 = 3e-5;

/// The digits of E that each grid holds. Its rings grow in proportion.
const FINE_DIGITS: f64 = 15.0;
const ROUGH_DIGITS: f64 = 9.0;
const POLAR_DIGITS: f64 = 6.0;

pub(crate) struct Excess {
    /// Their normal matrix is −E. The rough one serves once the residual is small.
    fine: Transform,
    rough: Transform,
    /// Its normal matrix is I + E without the joint.
    polar_orders: Transform,
}

/// The rings at each pole that alias by more than so many `digits`. A spin lets orders reach that much nearer to it.
fn aliased(spin: usize, digits: f64) -> usize {
    (80.0 * digits / FINE_DIGITS) as usize + 4 * spin.saturating_sub(2).min(1 << 20)
}

impl Transform {
    /// Whether least squares of this spin takes one pass.
    pub(crate) fn has_excess(&self, spin: usize) -> bool {
        let suits = |nside: usize| {
            nside >= LEAST_NSIDE.max(2 * aliased(spin, FINE_DIGITS)) && self.lmax() <= 2 * nside
        };
        self.grid().nside().is_some_and(suits)
            && self.options.tolerance.is_none_or(|it| it >= LEAST_TOLERANCE)
    }
}

/// Rings whose normal matrix is E to so many `digits`, with the weight of a pixel in each. The `polar` orders' leaves out
/// the joint.
fn excess_rings(
    plan: &Transform,
    nside: usize,
    spin: usize,
    digits: f64,
    polar: bool,
) -> (Vec<Ring>, Vec<f64>) {
    let mmax = if polar { plan.mmax().min(POLAR_ORDERS) } else { plan.mmax() };
    let (n, first) = (nside as f64, &plan.grid().rings()[..aliased(spin, digits).min(mmax / 2)]);
    // Each Gaussian tail, in θ and in frequency, is cut after this share of the widths that the fine grid takes.
    let share = (digits / FINE_DIGITS).sqrt();
    // The rings sum every frequency in θ below `band` exactly, and the windows may use what λ·λ leaves of that.
    let (band, area, joint) = (6.6 * n, PI / (3.0 * n * n), (2.0_f64 / 3.0).acos());
    let sigma = 8.0 * share / (band - 2.0 * plan.lmax() as f64);
    let window = |distance: f64, flat: f64| 0.5 * libm::erfc((distance / sigma - share * flat) / SQRT_2);
    let at_pole = |theta: f64| window(theta, 7.5);
    let at_joint = |theta: f64| if polar { 0.0 } else { window(joint - theta, 6.0) };

    // Each node is θ, its weight, and the share of that which counts. The first rings are there again with their
    // aliases, so their plain sums are taken off.
    let cap = plan.grid().rings()[..nside - 1].iter().enumerate().map(|(j, ring)| {
        let theta = ring.colatitude();
        (theta, ring.pixels() as f64 * area, at_pole(theta) + at_joint(theta) - f64::from(j < first.len()))
    });
    // Carried on into the cap, the belt's rule would be exact, and so stands for the integral at the joint.
    let belt = (1..nside / 2).map(|i| (2.0 * (n + i as f64) / (3.0 * n)).acos());
    let belt = belt.map(|theta| (theta, -4.0 * n * area, at_joint(theta)));
    let end = 15.5 * share * sigma;
    let gauss = legendre::gauss_legendre((end * band / 4.0 + 20.0 * share) as usize).into_iter().map(
        |(angle, weight)| {
            let theta = end * (angle / 2.0).sin().powi(2);
            (theta, -PI * end * weight * theta.sin(), at_pole(theta))
        },
    );
    let nodes = cap.chain(belt).chain(gauss).filter(|node| node.2.abs() > 10_f64.powf(-digits));

    // So many pixels alias no order.
    let pixels = (2 * mmax + 2).next_power_of_two();
    let nodes = nodes.map(|(theta, weight, share)| (theta, pixels, 0.0, weight * share / pixels as f64));
    let rings = first.iter().map(|ring| (ring.colatitude(), ring.pixels(), ring.longitude(0), area));
    let mirrored =
        |(theta, pixels, phi, weight)| [theta, PI - theta].map(|it| (Ring::new(it, pixels, phi), weight));
    rings.chain(nodes).flat_map(mirrored).unzip()
}

impl Excess {
    pub fn new(plan: &Transform, nside: usize, spin: usize) -> Result<Self, Error> {
        let build = |digits: f64, polar: bool| {
            let (rings, weights) = excess_rings(plan, nside, spin, digits, polar);
            let mut options = plan.options.clone().rule(Rule::LeastSquares).workers(&plan.workers);
            options.grid = Grid::from_rings(rings)?;
            options.mmax = if polar { plan.mmax().min(POLAR_ORDERS) } else { plan.mmax() };
            let built =
                options.tolerance(POLAR_TOLERANCE).max_iterations(crate::builder::MAX_ITERATIONS).build()?;
            let weights = weights.into_iter().map(|weight| if polar { weight } else { -weight }).collect();
            Ok::<_, Error>(Transform { weights, adds_identity: polar, ..built })
        };
        Ok(Self {
            fine: build(FINE_DIGITS, false)?,
            rough: build(ROUGH_DIGITS, false)?,
            polar_orders: build(POLAR_DIGITS, true)?,
        })
    }

    /// [`Descent::run`], to the end.
    pub fn solve<T: Real>(
        &self,
        descent: &mut Descent<'_, T>,
        alms: &mut [&mut [Complex<T>]],
        tally: &mut Tally,
    ) -> Result<End, Error> {
        let Self { fine, rough, polar_orders } = self;
        let (spin, count, polar) =
            (descent.layout.spin, alms[0].len(), order_range(polar_orders.lmax(), polar_orders.mmax()).end);
        let polar_layout = polar_orders.layout(spin, false);
        while !descent.is_over(tally) {
            let every_order =
                if descent.overshoot(tally) < 10_f64.powf(ROUGH_DIGITS - 1.5) { rough } else { fine };
            // The step is the residual r, but for the polar orders, which are the start of each field.
            let mut lowest: Vec<_> =
                descent.residual.chunks_mut(count).map(|field| &mut field[..polar]).collect();
            let mut left: Vec<_> = lowest.iter().flat_map(|it| &**it).copied().collect();
            let mut inner = Descent::of_residual(polar_orders, &polar_layout, left.clone())?;
            lowest.iter_mut().for_each(|field| field.fill(Complex::default()));
            let mut own = Tally::new(&inner);
            inner.run(&mut lowest, &mut own, |_| false)?;

            // It leaves r − step − E·step.
            for ((alm, step), left) in
                alms.iter_mut().zip(descent.residual.chunks(count)).zip(left.chunks_mut(polar))
            {
                every_order.combine(alm, 1.0, step, descent.size)?;
                every_order.combine(left, 1.0, &step[..polar], -1.0)?;
            }
            every_order.normal_in_place(&every_order.layout(spin, false), &mut descent.residual)?;
            for (residual, left) in descent.residual.chunks_mut(count).zip(left.chunks(polar)) {
                every_order.combine(&mut residual[..polar], 1.0, left, 1.0)?;
            }
            descent.count_step(tally)?;
        }
        let end = descent.end(tally, false);
        // Since E is small, one more step lowers the error again, and needs no sum.
        for (alm, step) in alms.iter_mut().zip(descent.residual.chunks(count)).filter(|_| end == End::Solved)
        {
            fine.combine(alm, 1.0, step, descent.size)?;
        }
        Ok(end)
    }
}
