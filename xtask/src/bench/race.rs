//! Timing contenders side by side.

use anyhow::Result;
use std::time::Instant;

/// How long one contender keeps the processor in a round, unless a single call takes longer.
const TURN_SECONDS: f64 = 0.1;
const ROUNDS: usize = 5;

/// Runs for about the given seconds, and returns its best time.
pub type Contender<'a> = Box<dyn FnMut(f64) -> Result<f64> + 'a>;

/// The result of `work`, and the seconds it took.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

/// A contender in this process.
pub fn ours<'a, T>(mut work: impl FnMut() -> Result<T> + 'a) -> Contender<'a> {
    Box::new(move |seconds| {
        let (start, mut best) = (Instant::now(), f64::INFINITY);
        loop {
            best = best.min(timed(&mut work)?.1);
            if start.elapsed().as_secs_f64() > seconds {
                return Ok(best);
            }
        }
    })
}

/// Each contender's best time. They take turns, so that a change in the machine's speed falls on all alike.
pub fn race(contenders: Vec<Contender<'_>>) -> Result<Vec<f64>> {
    race_for(ROUNDS, contenders)
}

/// A [`race`] of so many `rounds`.
pub fn race_for(rounds: usize, mut contenders: Vec<Contender<'_>>) -> Result<Vec<f64>> {
    let mut best = vec![f64::INFINITY; contenders.len()];
    for _ in 0..rounds {
        for (contender, best) in contenders.iter_mut().zip(&mut best) {
            // The last contender's threads spin for a while before they sleep.
            std::thread::sleep(std::time::Duration::from_millis(15));
            *best = best.min(contender(TURN_SECONDS)?);
        }
    }
    Ok(best)
}

/// The result of `work`, and how far the resident memory of process `id` rose meanwhile, in MiB. Linux only.
pub fn peak_rise<T>(id: u32, work: impl FnOnce() -> Result<T>) -> Result<(T, String)> {
    let peak = || {
        let status = std::fs::read_to_string(format!("/proc/{id}/status")).ok()?;
        status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))?
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()
    };
    // Writing 5 resets the peak to the present size.
    let before = std::fs::write(format!("/proc/{id}/clear_refs"), "5").ok().and_then(|()| peak());
    let result = work()?;
    Ok((
        result,
        before.zip(peak()).map_or("?".into(), |(before, after)| format!("{:.0}", (after - before) / 1024.0)),
    ))
}
