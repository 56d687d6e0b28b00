//! `cargo xtask accuracy`: measures errors, and holds them against testdata/accuracy.txt.

mod baseline;
pub mod errors;
mod reference;
mod round_trips;

use crate::page;
use crate::process::root;
use anyhow::{Context, Result, ensure};
use baseline::{Baseline, Row};
use sht::InstructionSet;
use std::fs;

/// Measures errors, and fails if they are clearly worse than testdata/accuracy.txt.
#[derive(clap::Args, Default)]
pub struct Arguments {
    /// Record these errors as the baseline, and in docs/accuracy.md.
    #[arg(long)]
    bless: bool,
    /// Run the transforms as a machine would whose best instruction set is this: avx2, neon or scalar.
    #[arg(long, value_name = "SET", value_parser = instruction_set, conflicts_with = "bless")]
    instruction_set: Option<InstructionSet>,
}

fn instruction_set(name: &str) -> Result<InstructionSet, String> {
    let word = |name: &str| name.to_lowercase().replace('-', "");
    let names: Vec<String> = InstructionSet::available().iter().map(|set| word(&set.to_string())).collect();
    let index = names.iter().position(|known| *known == word(name));
    index
        .map(|index| InstructionSet::available()[index])
        .ok_or(format!("this processor has {}", names.join(", ")))
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let path = root().join("testdata").join("accuracy.txt");
    let baseline = match fs::read_to_string(&path) {
        Err(_) if arguments.bless => Baseline::default(),
        text => Baseline::parse(&text.context("cannot read testdata/accuracy.txt")?)
            .context("in testdata/accuracy.txt")?,
    };
    let set = arguments.instruction_set.unwrap_or_else(InstructionSet::best);
    let groups: [&dyn Fn() -> Result<Vec<Row>>; 4] = [
        &|| round_trips::transforms(set),
        &round_trips::instruction_sets,
        &|| reference::rows(set),
        &round_trips::equal_area,
    ];

    println!("{:>9} {:>9}  {:>19}  {:11}  what", "rms", "max", "against baseline", "");
    let (mut rows, mut failed) = (Vec::new(), 0);
    for group in groups {
        for row in group()? {
            let (old, new) = (baseline.get(&row.name), row.errors);
            let ratios = old.map(|old| format!("{:>8.2}× {:>8.2}×", new.rms / old.rms, new.max / old.max));
            let (ratios, fault) = (ratios.unwrap_or_default(), row.fault(old));
            println!(
                "{:>9.2e} {:>9.2e}  {ratios:>19}  {:11}  {}",
                new.rms,
                new.max,
                fault.unwrap_or("ok"),
                row.name
            );
            failed += usize::from(fault.is_some());
            rows.push(row);
        }
    }

    if arguments.bless {
        ensure!(
            rows.iter().all(|row| row.errors.rms.is_finite()),
            "an error that is not finite cannot be blessed"
        );
        fs::write(&path, baseline.blessed(&rows).text()).context("cannot write testdata/accuracy.txt")?;
        let cells = rows.iter().map(|row| {
            [row.name.clone(), format!("{:.1e}", row.errors.rms), format!("{:.1e}", row.errors.max)]
        });
        let table = page::table(["what", "rms", "max"], cells);
        page::rewrite(
            "accuracy.md",
            "errors",
            &format!("Measured by `cargo xtask accuracy --bless` on {}.\n\n{table}", page::hardware()),
        )?;
        println!("Rewrote testdata/accuracy.txt and docs/accuracy.md.");
        return Ok(());
    }
    let passed = rows.len() - failed;
    for name in baseline.stale(&rows) {
        println!("{:41} {:11}  {name}", "", "NOT RUN");
        failed += 1;
    }
    println!("accuracy: {passed} passed, {failed} failed");
    ensure!(
        failed == 0,
        "accuracy differs from testdata/accuracy.txt; if that is meant, run `cargo xtask accuracy --bless`"
    );
    Ok(())
}
