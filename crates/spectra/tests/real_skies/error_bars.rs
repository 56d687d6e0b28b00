//! Error bars, and the marks on those that are too small, against the scatter of many skies.

use crate::survey::*;
use spectra::{Note, Pair::*, Spectrum, Weight};

#[test]
fn error_bars_that_are_far_too_small_are_marked_and_sound_ones_are_not() {
    let (grid, lcdm, count) = (healpix(32), Spectrum::lcdm(), 100);
    // For each band: the scatter over the mean error bar, and the share of the skies in which it is marked.
    let mut bands = Vec::new();
    for (mask, sky, noise, weight) in [
        (cut(&grid), &lcdm, 0.0, Weight::Cl),
        (smooth_cut(&grid), &lcdm, 10.0, Weight::Dl),
        (patch(&grid, 0.1), &lcdm, 0.0, Weight::Cl),
        (patch(&grid, 0.1), &lcdm, 0.0, Weight::Dl),
        (holes(&grid, 60, 3.0), &shrunk_lcdm(8), 0.0, Weight::Dl),
        (patch(&grid, 0.1), &nothing(), 10.0, Weight::Cl),
        (galaxies(&grid), &nothing(), 10.0, Weight::Cl),
    ] {
        let survey = Survey { pol: true, noise, ..Survey::new(mask, sky) };
        let skies = survey.observe(survey.estimator(64).bin(12).weight(weight), count);
        let powers = || skies.0.iter().map(|it| it.band_powers().unwrap());
        for (estimate, powers) in skies.0.iter().zip(powers()) {
            let noted = estimate.notes().iter().any(|note| matches!(note, Note::SmallErrors { .. }));
            assert_eq!(noted, powers.pairs().into_iter().any(|pair| powers.errors_too_small(pair).is_some()));
        }
        for pair in [TT, EE, BB, TE, EB, TB] {
            for (b, (_, scatter)) in skies.moments(pair).into_iter().enumerate() {
                let bar = powers().map(|it| it.cl_errors(pair).unwrap()[b]).sum::<f64>() / count as f64;
                let marked = powers().filter(|it| it.errors_too_small(pair).is_some_and(|marks| marks[b]));
                bands.push((scatter / bar, marked.count() as f64 / count as f64));
            }
        }
    }
    let marked_among = |ratios: std::ops::Range<f64>| {
        let shares = Vec::from_iter(bands.iter().filter(|it| ratios.contains(&it.0)).map(|it| it.1));
        (shares.iter().sum::<f64>() / shares.len() as f64, shares.len())
    };
    let (far, sound) = (marked_among(2.0..f64::INFINITY), marked_among(0.8..1.15));
    println!(
        "marked: {far:.3?} of those too small by 2, {:.3?} by 1.5 to 2, {sound:.3?} of the sound",
        marked_among(1.5..2.0)
    );
    assert!(far.0 > 0.9 && far.1 > 20 && sound.0 < 0.12 && sound.1 > 80, "{far:?}, {sound:?}");
}
