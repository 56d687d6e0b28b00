//! Reads a map or coefficients and writes them again, and prints the CPU seconds that each took.
//! `time_io.py` runs this beside astropy and healpy.

use formats::{Contents, Output, ReadOptions};
use std::error::Error;

/// Linux's count, which other work on the machine disturbs less than it does the clock.
fn cpu_seconds() -> Result<f64, Box<dyn Error>> {
    let text = std::fs::read_to_string("/proc/self/schedstat")?;
    Ok(text.split(' ').next().unwrap_or_default().parse::<f64>()? * 1e-9)
}

fn copy<T: sht::Real>(input: &str, output: &str) -> Result<(), Box<dyn Error>> {
    let start = cpu_seconds()?;
    let file = formats::read::<T>(input, &ReadOptions::new())?;
    let read = cpu_seconds()?;
    let output = Output::new(output)?.apart_from([input])?;
    match file.contents() {
        Contents::Maps(maps) => output.write_maps(maps, file.metadata())?.commit()?,
        Contents::Alms(alms) => output.write_alms(alms, file.metadata())?.commit()?,
        other => return Err(format!("{input} holds {}", other.name()).into()),
    }
    println!("{} {}", read - start, cpu_seconds()? - read);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    match &std::env::args().collect::<Vec<_>>()[..] {
        [_, input, output, precision] if precision == "f32" => copy::<f32>(input, output),
        [_, input, output, precision] if precision == "f64" => copy::<f64>(input, output),
        _ => Err("usage: time_io INPUT OUTPUT f32|f64".into()),
    }
}
