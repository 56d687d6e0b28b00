//! Pixel windows, from the pixels' shapes.
//!
//! By the addition theorem w_l² is the mean of P_l(cos γ) over pairs of points in one pixel, γ apart, and for
//! spin σ the mean of d^l_σσ(γ). Both are polynomials in s = sin²(γ/2) whose terms die quickly within
//! a pixel, so a few moments of s give every l.

use crate::{Error, Mask};
use legendre::gauss_legendre;
use sht::internal::ring_edges;
use sht::{Grid, GridKind};
use std::f64::consts::{FRAC_PI_4, TAU};

/// Enough for l = 4·nside: the last term is below 1e-20.
const MOMENTS: usize = 30;
/// Runs of pixels up to this long are summed one by one; longer ones vary smoothly, and are integrated.
const EXACT: f64 = 32.0;

/// The mean of sᵏ over a grid's pixels, and the last l that they serve.
pub(crate) struct Moments {
    means: [f64; MOMENTS + 2],
    lmax: usize,
}

impl Moments {
    /// For HEALPix, or for a grid of rows and columns. The cells of those narrow toward the poles, so each counts as
    /// much as it does in a spectrum under the `mask`.
    pub fn of(grid: &Grid, mask: Option<&Mask>) -> Result<Self, Error> {
        if let Some(nside) = grid.nside() {
            return Ok(healpix_moments(nside));
        }
        let Some(columns) = grid.columns().filter(|_| grid.kind() != GridKind::Rings) else {
            return Err(Error::Invalid(format!(
                "the shapes of the pixels of {grid} are unknown, so it has no pixel window"
            )));
        };
        let (rule, mut sums) = (unit_rule(6), [0.0; MOMENTS + 2]);
        for ((ring, (top, bottom)), weights) in
            grid.rings().iter().zip(ring_edges(grid)).zip(Mask::rings_of(mask))
        {
            let seen = weights.map_or(columns as f64, |weights| weights.iter().map(|w| w * w).sum());
            let point = |(&(u, u_weight), &(v, v_weight)): (&(f64, f64), &(f64, f64))| {
                let ((radius, z), (sin, cos)) =
                    ((top + u * (bottom - top)).sin_cos(), (v * TAU / columns as f64).sin_cos());
                ([radius * cos, radius * sin, z], u_weight * v_weight * radius)
            };
            let mut points =
                Vec::from_iter(rule.iter().flat_map(|u| rule.iter().map(move |v| (u, v))).map(point));
            let area: f64 = points.iter().map(|point| point.1).sum();
            points.iter_mut().for_each(|point| point.1 /= area);
            sums.iter_mut()
                .zip(pair_moments(&points))
                .for_each(|(sum, it)| *sum += it * seen * ring.pixel_area());
        }
        Ok(Self { means: sums.map(|sum| sum / sums[0]), lmax: 4 * (grid.max_lmax() + 1) / 3 })
    }

    /// w_l of a field of this spin, from l = 0.
    pub fn window(&self, spin: usize) -> Vec<f64> {
        // d^l_σσ = (1 − s)^σ·F(σ−l, l+σ+1; 1; s). Within a pixel, three terms of the first factor are enough.
        let (means, sigma) = (&self.means, spin as f64);
        let moment = |k: usize| means[k] - sigma * means[k + 1] + sigma * (sigma - 1.0) / 2.0 * means[k + 2];
        let at = |l: usize| {
            let (mut term, mut sum) = (1.0, 0.0);
            for k in 0..MOMENTS.min(l + 1 - spin) {
                sum += term * moment(k);
                term *= -((l - spin - k) as f64) * (l + spin + 1 + k) as f64 / ((k + 1) * (k + 1)) as f64;
            }
            sum.sqrt()
        };
        (0..=self.lmax).map(|l| if l < spin { 0.0 } else { at(l) }).collect()
    }
}

/// For l = 0 to 4·nside.
pub(crate) fn healpix_moments(nside: usize) -> Moments {
    let (n, rule) = (nside as f64, unit_rule(6));
    let mut moments = [0.0; MOMENTS + 2];
    // One octant, of 3n²/2 pixels. Ring i of the cap has i pixels there, and a ring of the belt n alike.
    let mut add = |ring: f64, place: f64, count: f64| {
        let of_pixel = pixel_moments(n, ring - 1.0 - place, place, &rule);
        moments.iter_mut().zip(of_pixel).for_each(|(sum, moment)| *sum += moment * count / (1.5 * n * n));
    };
    // Shapes change fastest at the pole, and jump where the cap meets the belt.
    let pole = (n - 1.0).min(EXACT / 2.0);
    for (ring, rings) in [run(1.0, pole), run(1.0 + pole, n - 1.0 - pole), run(n, 1.0)].concat() {
        run(0.0, ring).into_iter().for_each(|(place, places)| add(ring, place, rings * places));
    }
    for (ring, rings) in run(n + 1.0, n - 1.0).into_iter().chain([(2.0 * n, 0.5)]) {
        add(ring, 0.0, rings * n);
    }
    Moments { means: moments, lmax: 4 * nside }
}

/// Gauss–Legendre nodes and weights on (0, 1).
fn unit_rule(nodes: usize) -> Vec<(f64, f64)> {
    gauss_legendre(nodes)
        .into_iter()
        .map(|(theta, weight)| ((1.0 + theta.cos()) / 2.0, weight / 2.0))
        .collect()
}

/// Places and weights that stand for a sum over `count` terms, one apart, from `first` on.
fn run(first: f64, count: f64) -> Vec<(f64, f64)> {
    if count <= EXACT && count.fract() == 0.0 {
        return (0..count as usize).map(|k| (first + k as f64, 1.0)).collect();
    }
    // Euler–Maclaurin: the integral, less 1/24 of the change in slope.
    let last = first + count - 1.0;
    let ends = [(first, -1.0), (first + 1.0, 1.0), (last - 1.0, 1.0), (last, -1.0)]
        .map(|(x, sign)| (x, sign / 24.0));
    unit_rule(12)
        .into_iter()
        .map(|(x, weight)| (first + x * count - 0.5, weight * count))
        .chain(ends)
        .collect()
}

/// The mean of sᵏ in the pixel whose northern corner is `a` and `b` pixels along a polar face's two edges.
fn pixel_moments(n: f64, a: f64, b: f64, rule: &[(f64, f64)]) -> [f64; MOMENTS + 2] {
    // Two triangles, which meet where cap and belt do and have the pole at a tip, keep the integrand smooth.
    let mut points = Vec::new();
    for (&(r, r_weight), &(u, u_weight)) in rule.iter().flat_map(|r| rule.iter().map(move |u| (r, u))) {
        let (da, db, weight) = (r * u, r * (1.0 - u), r * r_weight * u_weight);
        points.push((direction((a + da) / n, (b + db) / n), weight));
        points.push((direction((a + 1.0 - da) / n, (b + 1.0 - db) / n), weight));
    }
    pair_moments(&points)
}

/// The mean of sᵏ over pairs of these directions, whose weights add up to 1.
fn pair_moments(points: &[([f64; 3], f64)]) -> [f64; MOMENTS + 2] {
    let (mut s, mut terms) = (Vec::new(), Vec::new());
    for (i, (p, p_weight)) in points.iter().enumerate() {
        for (q, q_weight) in &points[..i] {
            s.push((0..3).map(|axis| (p[axis] - q[axis]).powi(2)).sum::<f64>() / 4.0);
            terms.push(2.0 * p_weight * q_weight);
        }
    }
    let mut moments = [1.0; MOMENTS + 2];
    for moment in &mut moments[1..] {
        terms.iter_mut().zip(&s).for_each(|(term, s)| *term *= s);
        *moment = terms.iter().sum();
    }
    moments
}

/// The unit vector at (a, b) in a polar face of side 1, continued into the belt. The mapping keeps areas.
fn direction(a: f64, b: f64) -> [f64; 3] {
    let t = a + b;
    let (drop, phi) = if t < 1.0 { (t * t / 3.0, (b - a) / t) } else { ((2.0 * t - 1.0) / 3.0, b - a) };
    let (sin_theta, (sin, cos)) = ((drop * (2.0 - drop)).sqrt(), (FRAC_PI_4 * phi).sin_cos());
    [sin_theta * cos, sin_theta * sin, 1.0 - drop]
}
