use sht::{Alm, Workers};
use spectra::{Error, FieldSimulation, FieldSpectra, Pair, Simulation, Spectrum, cross_estimate};

fn flat(levels: &[(&str, &str, f64)]) -> FieldSpectra {
    FieldSpectra::new(levels.iter().map(|&(x, y, level)| ((x, y), vec![level; 9]))).unwrap()
}

fn draw(theory: &FieldSpectra, lmax: usize, threads: usize) -> Result<Vec<Alm>, Error> {
    FieldSimulation::new(theory, lmax, 1, &Workers::new(threads)?)?.alm(3)
}

#[test]
fn six_fields_of_rank_four_have_their_spectra_in_units_of_any_size() {
    const LMAX: usize = 300;
    let part = |x: usize, k: usize| ((x * x + 3 * k * x + k) as f64).sin() * 1e4_f64.powi(x as i32 - 3);
    let level = |x, y| (0..4).map(|k| part(x, k) * part(y, k)).sum::<f64>();
    let pairs = Vec::from_iter((0..6).flat_map(|x| (0..=x).map(move |y| (y, x))));
    let falling = |level: f64| Vec::from_iter((0..=LMAX).map(|l| level / (1.0 + l as f64)));
    let spectra = pairs.iter().map(|&(x, y)| ((x.to_string(), y.to_string()), falling(level(x, y))));
    let alm = draw(&FieldSpectra::new(spectra).unwrap(), LMAX, 2).unwrap();
    for (x, y) in pairs {
        let found = cross_estimate(&alm[x..=x], &alm[y..=y]).unwrap();
        let sum: f64 = found
            .cl(Pair::TT)
            .unwrap()
            .iter()
            .zip(0..)
            .map(|(cl, l)| cl * f64::from((1 + l) * (2 * l + 1)))
            .sum();
        let modes = (LMAX as f64 + 1.0).powi(2);
        let sigma = ((level(x, x) * level(y, y) + level(x, y).powi(2)) / modes).sqrt();
        assert!((sum / modes - level(x, y)).abs() < 3.5 * sigma, "{x} × {y}");
    }
}

#[test]
fn t_e_and_b_by_name_are_the_seeds_own_sky() {
    let lcdm = Spectrum::lcdm().resized(40).unwrap();
    let name = |field: usize| ["T", "P.E", "P.B"][field];
    let spectra = lcdm.iter().map(|(pair, cl)| ((name(pair.fields().0), name(pair.fields().1)), cl.to_vec()));
    let named = draw(&FieldSpectra::new(spectra).unwrap(), 40, 1).unwrap();
    let sky: Vec<Alm> = Simulation::builder(&lcdm, 40, 1).pol(true).build().unwrap().alm(3).unwrap();
    for (named, sky) in named.iter().zip(&sky) {
        assert!(named.as_slice().iter().zip(sky.as_slice()).all(|(a, b)| (a - b).norm() <= 1e-13 * b.norm()));
    }
}

#[test]
fn more_fields_multipoles_or_threads_keep_what_was_drawn() {
    let levels = [("a", "a", 1.0), ("a", "b", 0.5), ("b", "b", 1.0), ("c", "c", 2.0), ("c", "a", -1.0)];
    let (few, more) = (draw(&flat(&levels[..3]), 5, 1).unwrap(), draw(&flat(&levels), 12, 2).unwrap());
    assert!((0..=5).all(|l| (0..=l).all(|m| few[1].get(l, m) == more[1].get(l, m))));
    // The spectra end at l = 8.
    assert!(more[2].get(8, 2) != Some(0.0.into()) && more[2].get(9, 2) == Some(0.0.into()));
}

#[test]
fn impossible_spectra_are_refused_with_the_multipole_and_the_fields_at_fault() {
    let cause = |theory: &FieldSpectra| draw(theory, 8, 1).unwrap_err().to_string();
    let dip =
        FieldSpectra::new([(("a", "a"), vec![1.0; 9]), (("b", "b"), vec![1.0, 1.0, 1.0, -0.5])]).unwrap();
    assert!(cause(&dip).ends_with(r#"at l = 3, the power of "b" is negative (-5e-1)"#));
    let own = ["a", "b", "c", "d"].map(|name| (name, name, 1.0));
    let with = |crosses: &[(&str, &str, f64)]| flat(&[&own, crosses].concat());
    assert!(cause(&with(&[("b", "d", 1.01)])).contains(r#"cross-spectrum of "b" and "d" (1.01e0)"#));
    let triangle = with(&[("a", "c", 0.8), ("a", "d", 0.8), ("c", "d", -0.8)]);
    assert!(cause(&triangle).contains(r#"of "a", "c" and "d" contradict"#));
    assert!(cause(&with(&[("a", "typo", 0.1)])).contains(r#""a" and "typo""#));
    assert!(draw(&with(&[("b", "d", 1.0005)]), 8, 1).is_ok());
}
