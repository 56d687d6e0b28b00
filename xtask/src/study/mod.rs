//! `cargo xtask study`: the figures of Muciaccia, Natoli & Vittorio (1997), and their claims measured.

mod claims;
mod coefficients;
mod equal_area;
mod output;
mod paper;
mod plane;
mod spectrum;
mod timing;

use crate::{page, process::root};
use anyhow::Result;
use output::Output;
use sht::{Alm, Grid, Rule, Transform};
use spectra::{Simulation, Spectrum};

const SEED: u64 = 1997;

/// Remakes the paper's figures, and the tables of docs/study.md. Run nothing else meanwhile.
#[derive(clap::Args)]
pub struct Arguments {
    /// Use an eighth of the rings, and write to target/study rather than to docs.
    #[arg(long)]
    pub quick: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let shrink = if arguments.quick { 8 } else { 1 };
    let mut output = Output::default();
    plane::figure(&mut output)?;
    let timings =
        timing::measure(&[128, 256, 512, 1024, 2048, 4096].map(|rings| rings / shrink), &mut output)?;
    let coefficients = coefficients::measure(1024 / shrink, &mut output)?;
    let spectra = spectrum::measure(&[256, 512, 1024, 2048].map(|rings| rings / shrink), &mut output)?;
    equal_area::plate(1024 / shrink, &mut output)?;
    let equal_area = equal_area::measure(512 / shrink, &mut output)?;

    let source = format!(
        "Measured by `cargo xtask study{}` on {}.",
        if arguments.quick { " --quick" } else { "" },
        page::hardware()
    );
    let claims = format!("{source}\n\n{}", claims::table(&timings, &coefficients, &spectra, &equal_area));
    let blocks = [
        ("study.md", "claims", claims),
        ("study.md", "times", timing::table(&timings)),
        ("study.md", "spectra", spectrum::table(&spectra)),
        ("projections.md", "round trips", format!("{source}\n\n{}", equal_area.table())),
    ];
    let tables = blocks.iter().map(|block| block.2.as_str()).collect::<Vec<_>>().join("\n");
    let caveat = "These sizes are not the paper's, so the verdicts only try out the code.\n\n";
    let tables = if arguments.quick { caveat.to_owned() + &tables } else { tables };
    println!("{tables}");
    let folder = root().join(if arguments.quick { "target" } else { "docs" }).join("study");
    if arguments.quick {
        output.add("tables.md", tables.into_bytes());
    } else {
        blocks.iter().try_for_each(|(page, name, block)| page::rewrite(page, name, block))?;
    }
    output.write(&folder)?;
    eprintln!("Wrote {}", folder.display());
    Ok(())
}

/// A standard CDM sky, in µK. A larger lmax adds smaller scales to the same sky.
fn sky(lmax: usize, realization: u64) -> Result<Alm> {
    Ok(Simulation::builder(&Spectrum::scdm(), lmax, SEED).build()?.alm(realization)?.remove(0))
}

/// A sky's coefficients before and after synthesis and analysis. The trapezoid has the paper's
/// lmax = Nφ/2; the exact rule has the most that the grid determines, which is one less.
fn round_trip(grid: &Grid, rule: Rule, realization: u64) -> Result<[Alm; 2]> {
    let lmax = grid.max_lmax() + usize::from(rule == Rule::Trapezoid);
    let (transform, drawn) = (Transform::builder(grid, lmax).rule(rule).build()?, sky(lmax, realization)?);
    let found = transform.analysis(&transform.synthesis(&drawn)?)?;
    Ok([drawn, found])
}
