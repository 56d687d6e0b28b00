//! Values, rotations and lensing against sums over Wigner's d, which share no code with them.

use points::{Planner, Rotation};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use sht::{Alm, Angle, Complex, Grid, Transform};
use std::f64::consts::{PI, TAU};

struct Random(ChaCha8Rng);

impl Random {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// From −1 to 1.
    fn next(&mut self) -> f64 {
        self.0.next_u64() as i64 as f64 / i64::MAX as f64
    }

    fn alms(&mut self, fields: usize, lmax: usize, mmax: usize, spin: usize) -> Vec<Alm> {
        let mut alms = vec![Alm::zeros(lmax, mmax).unwrap(); fields];
        for (m, order) in alms.iter_mut().flat_map(Alm::orders_mut) {
            for a in order.iter_mut().skip(spin.saturating_sub(m)) {
                *a = Complex::new(self.next(), if m == 0 { 0.0 } else { self.next() });
            }
        }
        alms
    }

    /// They begin with both poles and both sides of the seam.
    fn directions(&mut self, count: usize) -> (Vec<f64>, Vec<f64>) {
        let awkward =
            [(0.0, 1.0), (PI, 2.0), (1.0, 0.0), (1.0, TAU), (2.0, -1e-300), (1e-9, -2.0 * TAU), (0.3, 1e3)];
        let random = std::iter::repeat_with(|| (self.next().acos(), TAU * self.next()));
        awkward.into_iter().chain(random).take(count).unzip()
    }
}

/// d^l_{ab}(θ) for l = 0 to lmax, by the recurrence of Jacobi's polynomials.
fn wigner(lmax: usize, a: i32, b: i32, theta: f64) -> Vec<f64> {
    let (first, mut d) = (a.abs().max(b.abs()), vec![0.0; lmax + 2]);
    let (p, q) = ((a - b).abs(), (a + b).abs());
    let binomial: f64 = (1..=p).map(|k| f64::from(q + k) / f64::from(k)).product();
    let sign = if a > b && p % 2 == 1 { -1.0 } else { 1.0 };
    let (mut before, mut now) =
        (0.0, sign * binomial.sqrt() * (theta / 2.0).sin().powi(p) * (theta / 2.0).cos().powi(q));
    let (a, b) = (f64::from(a), f64::from(b));
    let root = |l: f64| if l == 0.0 { 0.0 } else { ((l * l - a * a) * (l * l - b * b)).sqrt() / l };
    for (place, l) in d.iter_mut().zip(0..).skip(first as usize).map(|(place, l)| (place, f64::from(l))) {
        let shift = if l == 0.0 { 0.0 } else { a * b / (l * (l + 1.0)) };
        *place = now;
        (before, now) =
            (now, ((2.0 * l + 1.0) * (theta.cos() - shift) * now - root(l) * before) / root(l + 1.0));
    }
    d
}

/// The value of a scalar, or Q + iU = −Σ (E + iB) ₛY_lm.
fn direct(spin: usize, alms: &[Alm], theta: f64, phi: f64) -> Complex<f64> {
    let (lmax, mmax, mut sum) = (alms[0].lmax(), alms[0].mmax() as i32, Complex::ZERO);
    let odd = |n: i32| if n % 2 == 0 { 1.0 } else { -1.0 };
    for m in -mmax..=mmax {
        let d = wigner(lmax, m, -(spin as i32), theta);
        for (l, d) in d.iter().enumerate().take(lmax + 1).skip(m.unsigned_abs() as usize) {
            let at = |alm: &Alm| {
                alm.get(l, m.unsigned_abs() as usize).map(|a| if m < 0 { a.conj() * odd(m) } else { a })
            };
            let a = match spin {
                0 => at(&alms[0]).unwrap(),
                _ => -(at(&alms[0]).unwrap() + Complex::<f64>::I * at(&alms[1]).unwrap()),
            };
            let harmonic = odd(spin as i32) * ((2 * l + 1) as f64 / (4.0 * PI)).sqrt() * d;
            sum += a * harmonic * Complex::cis(phi).powi(m);
        }
    }
    sum
}

/// The rms of the differences over that of the second of each pair.
fn error(pairs: impl IntoIterator<Item = (Complex<f64>, Complex<f64>)>) -> f64 {
    let sums = |(off, size), (ours, right): (Complex<f64>, Complex<f64>)| {
        (off + (ours - right).norm_sqr(), size + right.norm_sqr())
    };
    let (off, size): (f64, f64) = pairs.into_iter().fold((0.0, 0.0), sums);
    (off / size).sqrt()
}

fn complex(fields: &[impl AsRef<[f64]>], k: usize) -> Complex<f64> {
    Complex::new(fields[0].as_ref()[k], fields.get(1).map_or(0.0, |u| u.as_ref()[k]))
}

fn difference(ours: &Alm, right: &Alm) -> f64 {
    assert_eq!(ours.as_slice().len(), right.as_slice().len());
    error(ours.as_slice().iter().copied().zip(right.as_slice().iter().copied()))
}

fn euler(psi: f64, theta: f64, phi: f64) -> Rotation {
    let [psi, theta, phi] = [psi, theta, phi].map(Angle::from_radians);
    Rotation::from_euler(psi, theta, phi).unwrap()
}

#[test]
fn values_are_the_direct_sum_within_each_tolerance() {
    let mut random = Random::new(1);
    for (spin, lmax, mmax) in
        [(0, 47, 47), (1, 47, 47), (2, 47, 47), (3, 47, 47), (0, 0, 0), (2, 33, 5), (7, 20, 20)]
    {
        let alms = random.alms(1 + spin.min(1), lmax, mmax, spin);
        let (theta, phi) = random.directions(20_000);
        let right: Vec<_> = (0..100).map(|k| direct(spin, &alms, theta[k], phi[k])).collect();
        // The count decides between the direct sum, a wide kernel and a fine grid.
        for (count, digits) in
            [7, 100, 20_000].into_iter().flat_map(|count| (4..=13).map(move |digits| (count, digits)))
        {
            let tolerance = format!("1e-{digits}").parse::<f64>().unwrap();
            let points =
                Planner::like(&alms[0]).tolerance(tolerance).points(&theta[..count], &phi[..count]).unwrap();
            let values = points.evaluate(spin, &alms).unwrap();
            let error = error((0..count.min(100)).map(|k| (complex(&values, k), right[k])));
            let limit = if count == 7 { 1e-13 } else { tolerance };
            assert!(error < limit, "spin {spin}, lmax {lmax}, {count} points: {error:e} for {tolerance:e}");
        }
    }
}

#[test]
fn the_highest_modes_alone_meet_the_tolerance() {
    let (theta, phi) = Random::new(2).directions(4000);
    for (m, tolerance) in
        [0, 40, 63].into_iter().flat_map(|m| [1e-4, 1e-6, 1e-8, 1e-10, 1e-12].map(|it| (m, it)))
    {
        let mut alm = Alm::zeros(63, 63).unwrap();
        alm.set(63, m, 1.0).unwrap();
        let values =
            Planner::new(63).tolerance(tolerance).points(&theta, &phi).unwrap().evaluate(0, &[alm]).unwrap();
        let right = |k: usize| {
            legendre::lambda(63, m, theta[k]).unwrap()
                * (m as f64 * phi[k]).cos()
                * if m > 0 { 2.0 } else { 1.0 }
        };
        let error = error((0..4000).map(|k| (values[0][k].into(), right(k).into())));
        assert!(error < tolerance, "m = {m}: {error:e} for {tolerance:e}");
    }
}

#[test]
fn the_adjoint_is_the_transpose_to_rounding_on_any_threads() {
    let mut random = Random::new(3);
    for (spin, fields, count) in [(0, 3, 150_000), (1, 2, 9), (2, 2, 3000), (3, 4, 500)] {
        let (alms, (mut theta, phi)) = (random.alms(fields, 70, 66, spin), random.directions(count));
        // Most of a long list in one band makes that band several runs.
        theta.iter_mut().skip(5000).for_each(|theta| *theta = 1.0 + 1e-3 * *theta);
        let given: Vec<Vec<f64>> = (0..fields).map(|_| (0..count).map(|_| random.next()).collect()).collect();
        let run = |threads| {
            let points =
                Planner::like(&alms[0]).tolerance(1e-6).threads(threads).points(&theta, &phi).unwrap();
            let values = points.evaluate(spin, &alms).unwrap();
            let back = points.adjoint(spin, &given.iter().map(Vec::as_slice).collect::<Vec<_>>()).unwrap();
            assert!(points.evaluate(spin, &alms).unwrap() == values, "the plan is not reusable");
            (values, back)
        };
        let (values, back) = run(1);
        assert!(run(3) == (values.clone(), back.clone()));
        let on_sky: f64 = values.concat().iter().zip(given.concat()).map(|(a, b)| a * b).sum();
        let dot = |a: &[Complex<f64>], b: &[Complex<f64>]| {
            a.iter().zip(b).map(|(a, b)| (a * b.conj()).re).sum::<f64>()
        };
        let pairs = alms.iter().zip(&back);
        let harmonic: f64 =
            pairs.map(|(a, b)| 2.0 * dot(a.as_slice(), b.as_slice()) - dot(a.order(0), b.order(0))).sum();
        let size = values.concat().iter().map(|value| value * value).sum::<f64>().sqrt();
        assert!((on_sky - harmonic).abs() < 2e-13 * size, "spin {spin}: {on_sky} and {harmonic}");
    }
}

#[test]
fn single_precision_and_empty_cases_work() {
    let mut random = Random::new(4);
    let (alms, (theta, phi)) = (random.alms(2, 20, 20, 2), random.directions(200));
    let (points, single) =
        (Planner::new(20).points(&theta, &phi).unwrap(), [0, 1].map(|k| alms[k].cast::<f32>().unwrap()));
    let (ours, right) = (points.evaluate(2, &single).unwrap(), points.evaluate(2, &alms).unwrap());
    assert!(error((0..200).map(|k| (f64::from(ours[1][k]).into(), right[1][k].into()))) < 1e-7);
    let (ours, right) = (
        points.adjoint(2, &[&ours[0], &ours[1]]).unwrap(),
        points.adjoint(2, &[&right[0], &right[1]]).unwrap(),
    );
    assert!(difference(&ours[0].cast().unwrap(), &right[0]) < 1e-7);
    assert_eq!(points.evaluate(21, &alms).unwrap(), [[0.0; 200]; 2]);
    let none = Planner::new(20).points(&[], &[]).unwrap();
    assert_eq!(none.adjoint::<f64>(0, &[&[]]).unwrap(), [Alm::zeros(20, 20).unwrap()]);
}

#[test]
fn bad_input_is_refused_by_name() {
    let refusal =
        |theta: f64, phi: f64| Planner::new(4).points(&[1.0, theta], &[0.0, phi]).unwrap_err().to_string();
    for (theta, phi) in [(-1e-9, 0.0), (3.2, 0.0), (f64::NAN, 0.0), (1.0, f64::INFINITY)] {
        assert!(refusal(theta, phi).starts_with("direction 1 is"));
    }
    assert!(Planner::new(4).points(&[1.0], &[]).is_err());
    for tolerance in [1e-14, 1e-3, f64::NAN] {
        assert!(
            Planner::new(4)
                .tolerance(tolerance)
                .rotator()
                .unwrap_err()
                .to_string()
                .contains("from 1e-13 to 1e-4")
        );
    }
    let (points, mut alms) =
        (Planner::new(4).points(&[1.0; 99], &[0.0; 99]).unwrap(), Random::new(5).alms(1, 4, 4, 0));
    assert!(points.evaluate(2, &alms).unwrap_err().to_string().contains("in pairs"));
    assert!(points.adjoint(0, &[&[f64::NAN; 99]]).unwrap_err().to_string().contains("value 0 is NaN"));
    let (lens, mut huge) = (Planner::new(4).lens(&Grid::ecp(4).unwrap()).unwrap(), alms[0].clone());
    huge.scale(|_| 100.0);
    assert!(lens.apply(&alms, &huge).unwrap_err().to_string().contains("no lensing potential"));
    alms[0].set(3, 1, f64::NAN).unwrap();
    assert!(points.evaluate(0, &alms).is_err());
    assert!(Planner::new(4).rotator().unwrap().rotate(&euler(0.0, 1.0, 0.0), &alms).is_err());
}

#[test]
fn rotation_is_wigners_matrix_at_each_multipole_however_faint() {
    for ((psi, theta, phi), mmax) in
        [((0.3, 1.1, -2.0), 24), ((0.3, 0.0, 4.0), 24), ((1.0, PI, 0.0), 24), ((0.0, 1e-9, 2.0), 3)]
    {
        let mut alms = Random::new(6).alms(4, 24, mmax, 0);
        alms[3].scale(|l| if l == 5 { 0.0 } else { 1e-8_f64.powi(l as i32 - 12) });
        let rotated =
            Planner::like(&alms[0]).rotator().unwrap().rotate(&euler(psi, theta, phi), &alms).unwrap();
        assert_eq!(rotated[3].get(5, 2), Some(Complex::ZERO));
        for l in (0..=24).filter(|&l| l != 5) {
            let term = |m: i32, from: i32| {
                let a = alms[3].get(l, from.unsigned_abs() as usize).unwrap_or_default();
                let a = if from < 0 { a.conj() * (-1f64).powi(from) } else { a };
                a * wigner(l, m, from, theta)[l] * Complex::cis(-f64::from(m) * phi - f64::from(from) * psi)
            };
            let right = |m: usize| (-(l as i32)..=l as i32).map(|from| term(m as i32, from)).sum();
            let error = error((0..=l).map(|m| (rotated[3].get(l, m).unwrap(), right(m))));
            assert!(error < 1e-12, "l = {l}, θ = {theta}: {error:e}");
        }
    }
}

#[test]
fn rotated_polarisation_is_the_old_one_carried_along_and_comes_back() {
    let mut random = Random::new(7);
    let (alms, rotation, rotator) =
        (random.alms(2, 30, 30, 2), euler(0.5, 2.0, 1.0), Planner::new(30).rotator().unwrap());
    let (rotated, (theta, phi)) = (rotator.rotate(&rotation, &alms).unwrap(), random.directions(20));
    let pair = |k: usize| {
        let ((there, longitude), turn) = rotation.carry(theta[k], phi[k]);
        (direct(2, &rotated, there, longitude), direct(2, &alms, theta[k], phi[k]) * turn * turn)
    };
    assert!(error((0..20).map(pair)) < 1e-13);
    assert!(difference(&rotator.rotate(&rotation.inverse(), &rotated).unwrap()[1], &alms[1]) < 1e-13);
}

#[test]
fn lensing_moves_each_pixel_along_the_gradient() {
    let mut random = Random::new(8);
    // The larger deflections leave the reach of the series, and cross the poles.
    for (grid, strength) in
        [(Grid::healpix(3), 1e-4), (Grid::ecp_with_poles(7), 0.02), (Grid::ecp_with_poles(5), 0.0)]
    {
        let (grid, alms, mut potential) =
            (grid.unwrap(), random.alms(3, 16, 16, 2), random.alms(1, 6, 6, 0).remove(0));
        potential.scale(|_| strength);
        let lens = Planner::new(16).tolerance(1e-12).lens(&grid).unwrap();
        let maps = lens.apply(&alms, &potential).unwrap();
        assert_eq!(
            [&maps[..1], &maps[1..]],
            [&alms[..1], &alms[1..]].map(|part| lens.apply(part, &potential).unwrap())
        );
        let [south, east] = Transform::new(&grid, 6).unwrap().gradient(&potential).unwrap();
        let pixels = grid
            .rings()
            .iter()
            .flat_map(|ring| (0..ring.pixels()).map(|k| (ring.colatitude(), ring.longitude(k))));
        let (mut scalar, mut polarised) = (Vec::new(), Vec::new());
        for (k, (theta, phi)) in pixels.enumerate() {
            // The arc is a turn about an axis at right angles to it, which also transports the basis.
            let (length, azimuth) = Complex::new(south.as_slice()[k], east.as_slice()[k]).to_polar();
            let ((there, longitude), turn) =
                euler(-azimuth, length, azimuth).then(&euler(0.0, theta, phi)).carry(0.0, 0.0);
            scalar.push((maps[0].as_slice()[k].into(), direct(0, &alms, there, longitude)));
            let ours = Complex::new(maps[1].as_slice()[k], maps[2].as_slice()[k]);
            polarised.push((ours, direct(2, &alms[1..], there, longitude) / (turn * turn)));
        }
        let errors = [error(scalar), error(polarised)];
        assert!(errors[0] < 1e-12 && errors[1] < 1e-12, "{grid}: {errors:?}");
    }
}
