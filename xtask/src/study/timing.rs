//! Figure 2: time against Nφ.

use super::output::{Output, rounded};
use super::{paper, sky};
use crate::{accuracy::errors::Errors, fit, page};
use anyhow::Result;
use plot::internal::{Axis, COLOURS, Chart, Mark, Pen, Text};
use sht::{Alm, Budget, Grid, Map, Transform};
use std::time::Instant;

/// The paper's Nφ and seconds on a DEC 1000, for either direction.
pub const DEC_1000: [(f64, f64); 2] = [(2048.0, 480.0), (4096.0, 3600.0)];

pub const PATHS: [&str; 4] =
    ["as written", "fullsky, one thread", "fullsky, all cores", "compressed, all cores"];
const DIRECTIONS: [&str; 2] = ["synthesis", "analysis"];

/// One size.
pub struct Timing {
    /// Nφ.
    pub columns: usize,
    /// For each of [`PATHS`]: synthesis and analysis.
    pub seconds: [[f64; 2]; 4],
    /// The share of the FFTs in the paper's synthesis.
    pub fft_share: f64,
    /// The worst pixel of the paper's synthesis against the tuned one, in units of the rms.
    pub disagreement: f64,
}

/// The least time of up to 20 runs that start within a second and a half, and the last result.
fn best<T>(mut work: impl FnMut() -> Result<T>) -> Result<(f64, T)> {
    let (begun, mut least, mut runs) = (Instant::now(), f64::INFINITY, 0);
    loop {
        let start = Instant::now();
        let result = work()?;
        least = least.min(start.elapsed().as_secs_f64());
        runs += 1;
        if runs == 20 || begun.elapsed().as_secs_f64() > 1.5 {
            return Ok((least, result));
        }
    }
}

fn time(rings: usize) -> Result<Timing> {
    eprintln!("Timing Nφ = {}", 2 * rings);
    let (grid, alm) = (Grid::ecp(rings)?, sky(rings, 0)?);
    let mut fft = f64::INFINITY;
    let (synthesis, map) = best(|| {
        let (map, seconds) = paper::synthesis(&alm)?;
        fft = fft.min(seconds);
        Ok(map)
    })?;
    let (analysis, _) = best(|| paper::analysis(&map))?;
    let disagreement = Errors::of_maps(&[map], &[Transform::new(&grid, rings)?.synthesis(&alm)?]).max;

    let lmax = grid.max_lmax();
    let (alm, mut map, mut found) = (alm.resized(lmax, lmax)?, Map::zeros(&grid)?, Alm::zeros(lmax, lmax)?);
    let mut tuned = |threads: usize, budget: Option<Budget>| -> Result<[f64; 2]> {
        let transform = Transform::builder(&grid, lmax).threads(threads).compress(budget).build()?;
        let mut least = [f64::INFINITY; 2];
        // In turns, so that both see the same machine; the first turn also touches the memory.
        for _ in 0..2 {
            let (there, ()) =
                best(|| Ok(transform.synthesis_into(0, &[alm.as_slice()], &mut [map.as_mut_slice()])?))?;
            let (back, _) =
                best(|| Ok(transform.analysis_into(0, &[map.as_slice()], &mut [found.as_mut_slice()])?))?;
            least = [least[0].min(there), least[1].min(back)];
        }
        Ok(least)
    };
    let seconds =
        [[synthesis, analysis], tuned(1, None)?, tuned(0, None)?, tuned(0, Some(Budget::Bytes(2 << 30)))?];
    Ok(Timing { columns: 2 * rings, seconds, fft_share: fft / synthesis, disagreement })
}

/// The least-squares slope of log time against log Nφ.
pub fn exponent(timings: &[Timing], path: usize, direction: usize) -> f64 {
    fit::exponent(timings.iter().map(|timing| (timing.columns as f64, timing.seconds[path][direction])))
}

pub fn measure(sizes: &[usize], output: &mut Output) -> Result<Vec<Timing>> {
    let timings = sizes.iter().map(|&rings| time(rings)).collect::<Result<Vec<_>>>()?;
    let mut marks = Vec::new();
    for (path, colour) in [COLOURS[1], COLOURS[0], COLOURS[2], COLOURS[3]].into_iter().enumerate() {
        for (direction, pen) in
            [Pen::new(colour, 1.4), Pen::new(colour, 1.4).dashed()].into_iter().enumerate()
        {
            let points: Vec<_> = timings
                .iter()
                .map(|timing| (timing.columns as f64, timing.seconds[path][direction]))
                .collect();
            let name = Text::from(format!("{}: {} ∝ N", PATHS[path], DIRECTIONS[direction])).subscript("φ");
            marks.push((
                name.superscript(&format!("{:.2}", exponent(&timings, path, direction))),
                Mark::Line(points.clone(), pen),
            ));
            marks.push((Text::default(), Mark::Dots(points, 2.2, colour)));
        }
    }
    marks.push(("DEC 1000 (1997)".into(), Mark::Dots(DEC_1000.into(), 4.0, [0, 0, 0, 255])));
    let marked = timings.iter().map(|timing| timing.columns as f64).collect();
    let x = Axis { label: Text::from("N").subscript("φ"), logarithmic: true, marked, ..Axis::default() };
    let y = Axis { label: "seconds".into(), logarithmic: true, ..Axis::default() };
    output.figure("figure2.png", "", vec![Chart { title: Text::default(), x, y, marks }], 420.0)?;

    let heads = "n_phi,written_synthesis_s,written_analysis_s,one_thread_synthesis_s,one_thread_analysis_s,\
                 all_cores_synthesis_s,all_cores_analysis_s,compressed_synthesis_s,compressed_analysis_s,\
                 written_fft_share,written_worst_pixel_over_rms";
    let line = |timing: &Timing| {
        let numbers = timing.seconds.as_flattened().iter().chain([&timing.fft_share, &timing.disagreement]);
        numbers.fold(timing.columns.to_string(), |line, number| format!("{line},{number:.3e}"))
    };
    output.csv("figure2.csv", heads, timings.iter().map(line));
    Ok(timings)
}

pub fn table(timings: &[Timing]) -> String {
    let row = |timing: &Timing| {
        let [written, one, all, compressed] =
            timing.seconds.map(|[there, back]| format!("{} / {}", rounded(there, 3), rounded(back, 3)));
        let dec = DEC_1000.iter().find(|point| point.0 == timing.columns as f64);
        [
            timing.columns.to_string(),
            dec.map(|point| point.1.to_string()).unwrap_or_default(),
            written,
            one,
            all,
            compressed,
        ]
    };
    "Seconds for synthesis / analysis:\n\n".to_owned()
        + &page::table(["Nφ", "DEC 1000", PATHS[0], PATHS[1], PATHS[2], PATHS[3]], timings.iter().map(row))
}
