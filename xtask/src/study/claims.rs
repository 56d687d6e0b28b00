//! Each quantitative claim of the paper, against the measurements. Thresholds decide the verdicts.

use super::coefficients::Coefficients;
use super::equal_area::RoundTrips;
use super::output::rounded;
use super::spectrum::{REALIZATIONS, SpectrumErrors, span};
use super::timing::{DEC_1000, Timing, exponent};
use crate::{accuracy::errors::Errors, page};

/// The claim, the measurement and the verdict.
type Claim = [String; 3];

pub fn table(
    timings: &[Timing],
    coefficients: &Coefficients,
    spectra: &[SpectrumErrors],
    trips: &RoundTrips,
) -> String {
    // The paper's largest case, Nφ = 4096, is the last but one.
    let largest = &timings[timings.len() - 2];
    let claims = [
        scaling(timings),
        cost_of_analysis(largest),
        speed(largest),
        cost_of_ffts(largest),
        recurrence(timings),
        large_errors(coefficients),
        whole_set(coefficients),
        spectrum(&spectra[spectra.len() - 1]),
        equal_area(trips),
    ];
    page::table(["the paper says", "measured", "verdict"], claims)
}

fn claim(says: &str, measured: String, verdict: &str) -> Claim {
    [says.into(), measured, verdict.into()]
}

fn verdict(holds: bool) -> &'static str {
    if holds { "Holds." } else { "Does not hold." }
}

fn scaling(timings: &[Timing]) -> Claim {
    let [written, tuned] = [0, 1].map(|path| [0, 1].map(|direction| exponent(timings, path, direction)));
    let cubic = |exponents: [f64; 2]| exponents.iter().all(|exponent| (exponent - 3.0).abs() < 0.2);
    let measured = format!(
        "Exponents from Nφ = {} to {}, synthesis and analysis: {:.2} and {:.2} as written; {:.2} and {:.2} for fullsky on one \
         thread, whose synthesis reaches {:.2} in the last doubling.",
        timings[0].columns,
        timings[timings.len() - 1].columns,
        written[0],
        written[1],
        tuned[0],
        tuned[1],
        exponent(&timings[timings.len() - 2..], 1, 0)
    );
    let verdict = match (cubic(written), cubic(tuned)) {
        (true, false) => "Holds as written. fullsky's lower-order costs still count at these sizes.",
        (holds, _) => verdict(holds),
    };
    claim("Time grows as Nφ³.", measured, verdict)
}

fn cost_of_analysis(timing: &Timing) -> Claim {
    let [written, tuned, ..] = timing.seconds.map(|[synthesis, analysis]| analysis / synthesis);
    let measured = format!(
        "At Nφ = {} it takes {written:.2} times as long as written, and {tuned:.2} times with fullsky's exact rule.",
        timing.columns
    );
    claim("Analysis costs as much as synthesis.", measured, verdict(written.max(tuned) < 1.5))
}

fn speed(timing: &Timing) -> Claim {
    let [written, one, all, _] = timing.seconds.map(|[synthesis, _]| synthesis);
    let dec = DEC_1000.iter().find(|point| point.0 == timing.columns as f64);
    let hardware =
        dec.map(|point| format!("today's core gives a factor of {}; ", rounded(point.1 / written, 2)));
    let measured = format!(
        "For synthesis at Nφ = {}: {}fullsky's kernels, with their vector instructions, give {}; all cores give {}.",
        timing.columns,
        hardware.unwrap_or_default(),
        rounded(written / one, 2),
        rounded(one / all, 2)
    );
    claim("A 5′ map takes an hour on a DEC 1000.", measured, "Not rerun: the hour is the paper's.")
}

fn cost_of_ffts(timing: &Timing) -> Claim {
    let measured = format!(
        "As written, the FFTs take {} % of a synthesis at Nφ = {}.",
        rounded(100.0 * timing.fft_share, 2),
        timing.columns
    );
    claim("Most of the time goes into b_m(θ), not the FFTs.", measured, verdict(timing.fft_share < 0.5))
}

fn recurrence(timings: &[Timing]) -> Claim {
    let (sound, broken) =
        timings.split_at(timings.iter().take_while(|timing| timing.disagreement < 1e-8).count());
    let each = |timing: &Timing| {
        format!("{} of the rms at Nφ = {}", rounded(timing.disagreement, 2), timing.columns)
    };
    let listed: Vec<String> = sound.last().into_iter().chain(broken).map(each).collect();
    let measured =
        format!("As written, in f64, its worst pixel differs from fullsky's by {}.", listed.join(", "));
    let verdict = match (sound.last(), broken) {
        (Some(last), [_, ..]) => {
            format!("Holds to Nφ = {}. Beyond, λ_m^m underflows unless it is rescaled.", last.columns)
        }
        _ => verdict(broken.is_empty()).into(),
    };
    claim("The standard recurrence gives the λ_l^m.", measured, &verdict)
}

fn large_errors(coefficients: &Coefficients) -> Claim {
    let (real, lmax) = (coefficients.trapezoid[0].errors(), coefficients.trapezoid[0].lmax());
    let above = |level: f64| real.clone().filter(move |entry| entry.2 > level);
    let share = |level: f64| 100.0 * above(level).count() as f64 / real.clone().count() as f64;
    let large = above(10.0).count();
    let (low, corner) =
        (above(10.0).filter(|entry| entry.1 <= 10), |entry: &(usize, usize, f64)| 10 * entry.0 >= 9 * lmax);
    let (low, corner) = (low.clone().count(), low.filter(corner).count());
    let measured = format!(
        "At lmax {lmax}, {} % of the Re a_lm are off by more than 0.01 %, {} % by more than 0.1 %, and {} % by more than 10 %. \
         Of those last {large}, {low} have m ≤ 10, and {corner} have l ≥ 0.9·lmax as well.",
        rounded(share(0.01), 2),
        rounded(share(0.1), 2),
        rounded(share(10.0), 2),
    );
    let verdict = match (share(10.0) < 1.0 && 2 * low > large, 10 * corner >= 9 * large) {
        (true, false) => {
            "Holds in part. They are few and mostly at small m, but many lie outside that corner."
        }
        (holds, _) => verdict(holds),
    };
    claim("Errors of a_lm are large only near l = lmax at small m.", measured, verdict)
}

fn whole_set(coefficients: &Coefficients) -> Claim {
    let lmax = coefficients.trapezoid[0].lmax();
    let [real, imaginary] = coefficients
        .trapezoid
        .each_ref()
        .map(|plane| plane.errors().last().map_or(f64::NAN, |entry| entry.2));
    let exact =
        Errors::of(coefficients.exact.iter().flat_map(|plane| plane.errors()).map(|entry| entry.2)).max;
    let measured = format!(
        "At l = m = {lmax}, the Nyquist frequency, Re a_lm is off by {real:.0} % and Im a_lm by {imaginary:.0} %. With lmax {} \
         the exact rule's worst part is off by {} %.",
        lmax - 1,
        rounded(exact, 2)
    );
    let verdict = match (real.max(imaginary) < 10.0, exact < 0.01) {
        (false, true) => "Holds to lmax = Nφ/2 − 1, with the exact rule.",
        (holds, _) => verdict(holds),
    };
    claim("A map gives back every a_lm up to lmax = Nφ/2.", measured, verdict)
}

fn spectrum(size: &SpectrumErrors) -> Claim {
    let worst = size.worst(size.reach());
    let measured = format!(
        "At Nφ = {}, the worst error to l = {} is {} % over {REALIZATIONS} realizations. All stay within 0.1 % to l = {}.",
        2 * size.rings,
        size.reach(),
        span(worst),
        size.good_until()
    );
    let verdict = if worst.1 < 0.033 {
        "Holds, and our error is several times smaller."
    } else {
        verdict(worst.1 < 0.15)
    };
    claim("C_l is within about 0.1 % up to l ≈ 1500 at Nφ = 4096.", measured, verdict)
}

fn equal_area(trips: &RoundTrips) -> Claim {
    let (healpix, (projection, _, [copied, ..])) = (trips.healpix.1.max, trips.images[0]);
    let measured = format!(
        "From the {}, through {} and harmonics, the worst pixel is off by {} of the rms. Copying pixels to a {projection} image \
         of the same size and back leaves an rms error of {} ([all cases](projections.md#round-trips)).",
        trips.grid,
        trips.healpix.0,
        rounded(healpix, 2),
        rounded(copied.rms, 2)
    );
    let verdict = match (healpix < 1e-9, copied.max < 1e-9) {
        (true, false) => "Holds for a band-limited sky through HEALPix, but not for copied pixels.",
        (holds, _) => verdict(holds),
    };
    claim("ECP to equal area and back is exact.", measured, verdict)
}
