//! What a round trip prints: its setting, its times and its errors.

use crate::args::{SkyArgs, rule_name};
use crate::console::{Console, one_line};
use sht::{Alm, Real, Transform};
use spectra::{Pair, Spectrum};
use std::fmt::Display;
use std::time::{Duration, Instant};

type Rows = Vec<(String, String)>;

pub struct Report<'a> {
    console: &'a Console,
    start: Instant,
    setting: Rows,
    times: Rows,
    errors: Rows,
}

impl<'a> Report<'a> {
    pub fn new(console: &'a Console) -> Self {
        Self { console, start: Instant::now(), setting: Vec::new(), times: Vec::new(), errors: Vec::new() }
    }

    pub fn setting<T: Real>(&mut self, sky: &SkyArgs, seed: u64, transform: &Transform) {
        let fields = if sky.pol { "T, E, B" } else { "T" };
        let mut parts =
            vec![format!("{fields} from {}, seed {seed}, lmax {}", sky.cl.display(), transform.lmax())];
        parts.extend(sky.beam.records().iter().map(|(key, value)| format!("{key} {value}")));
        parts.extend(sky.noise.map(|level| format!("noise {level} µK·arcmin")));
        let threads = match transform.threads() {
            1 => "1 thread".into(),
            threads => format!("{threads} threads"),
        };
        let (grid, precision, rule) = (transform.grid(), std::any::type_name::<T>(), rule_name(transform));
        self.setting.push(("sky".into(), parts.join(", ")));
        self.setting.push(("map".into(), format!("{grid}, {precision}, {rule} rule, {threads}")));
    }

    /// Runs one step of the progress bar, and notes its time.
    pub fn timed<R>(&mut self, name: &'static str, work: impl FnOnce() -> R) -> R {
        self.console.step(name);
        let start = Instant::now();
        let result = work();
        self.times.push((name.into(), seconds(start.elapsed())));
        result
    }

    /// Compares what was recovered with what was drawn, each given in that order.
    ///
    /// B may be zero, so both E and B are measured against the larger of the two.
    pub fn errors<T: Real>(&mut self, alm: [&[Alm<T>]; 2], spectra: [&Spectrum; 2], noisy: bool) {
        let sums: Vec<Sums> =
            alm[0].iter().zip(alm[1]).map(|(drawn, found)| Sums::of(drawn, found)).collect();
        let label = |what: &str, name: &dyn Display| match sums.len() {
            1 => format!("{what} error"),
            _ => format!("{what} error {name}"),
        };
        let kin = |field: usize| if field == 0 { 0..1 } else { 1..3 };
        let noise = if noisy { ", noise included" } else { "" };
        for (field, own) in sums.iter().enumerate() {
            let power = sums[kin(field)].iter().map(|sums| sums.power).fold(0.0, f64::max);
            let count = alm[0][field].as_slice().len() as f64;
            let text = match power > 0.0 {
                true => {
                    let (rms, max) = ((own.error / power).sqrt(), (own.worst * count / power).sqrt());
                    format!("{}  of the rms coefficient{noise}", figures(rms, max))
                }
                false => "none: there is no power".into(),
            };
            self.errors.push((label("a_lm", &["T", "E", "B"][field]), text));
        }
        let cl = |spectrum: usize, field: usize| spectra[spectrum].cl(Pair::ALL[field]).unwrap_or_default();
        // Power below this share of the peak is lost in the rounding of the map.
        let floor = if size_of::<T>() == 4 { f32::EPSILON.into() } else { f64::EPSILON };
        for field in 0..sums.len() {
            let peak = kin(field).flat_map(|field| cl(0, field)).copied().fold(0.0, f64::max);
            let held =
                cl(0, field).iter().zip(cl(1, field)).enumerate().filter(|(_, cl)| *cl.0 > floor * peak);
            let (l, errors): (Vec<_>, Vec<_>) =
                held.map(|(l, (drawn, found))| (l, (found / drawn - 1.0).abs())).unzip();
            let text = match l.first().zip(l.last()) {
                Some((first, last)) => {
                    let rms = (errors.iter().map(|error| error * error).sum::<f64>() / l.len() as f64).sqrt();
                    let max = errors.into_iter().fold(0.0, f64::max);
                    format!("{}  of each C_l, l = {first} to {last}{noise}", figures(rms, max))
                }
                None => "none: there is no power".into(),
            };
            self.errors.push((label("C_l", &Pair::ALL[field]), text));
        }
    }

    /// The whole report, in paragraphs that share one margin.
    pub fn finish(mut self, written: String) -> String {
        self.times.push(("total".into(), seconds(self.start.elapsed())));
        let paragraphs = [self.setting, self.times, self.errors, vec![("wrote".into(), written)]];
        let rows = paragraphs.join(&(String::new(), String::new()));
        let width = rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
        let line = |(label, value): &(String, String)| {
            one_line(format!("{label:width$}  {value}").trim_end()) + "\n"
        };
        rows.iter().map(line).collect()
    }
}

/// Over one field: Σ|a|², Σ|Δa|² and the largest |Δa|².
struct Sums {
    power: f64,
    error: f64,
    worst: f64,
}

impl Sums {
    fn of<T: Real>(drawn: &Alm<T>, found: &Alm<T>) -> Self {
        let mut sums = Self { power: 0.0, error: 0.0, worst: 0.0 };
        for (a, b) in drawn.as_slice().iter().zip(found.as_slice()) {
            let (re, im) = (a.re.to_f64(), a.im.to_f64());
            let error = (b.re.to_f64() - re).powi(2) + (b.im.to_f64() - im).powi(2);
            sums.power += re * re + im * im;
            sums.error += error;
            sums.worst = sums.worst.max(error);
        }
        sums
    }
}

fn figures(rms: f64, max: f64) -> String {
    format!("rms {rms:<7.1e}  max {max:<7.1e}")
}

fn seconds(time: Duration) -> String {
    format!("{:7.3} s", time.as_secs_f64())
}
