//! `cargo xtask bench`: speed as ratios, each from one interleaved run.

mod against_peers;
mod case;
mod compressed;
mod directions;
pub mod healpix;
mod ilc;
mod namaster;
mod peak;
mod peer;
mod picture;
mod pipelines;
mod race;
mod scaling;
mod table;

use crate::{page, process::root, venv::Venv};
use anyhow::{Context, Result};
use clap::ValueEnum;

const THREADS: [usize; 2] = [1, 2];

/// Times fullsky beside ducc0, SHTns, healpy, pixell, lenspyx and NaMaster, which it installs. Run nothing else meanwhile.
#[derive(clap::Args)]
pub struct Arguments {
    /// Which tables to measure [default: all]
    sections: Vec<Section>,
    /// Stop at 1024 rings
    #[arg(long)]
    quick: bool,
    /// Put the tables and the picture into docs/performance.md
    #[arg(long, conflicts_with = "quick")]
    write: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Section {
    Scalar,
    Avx2,
    Compressed,
    Shapes,
    Healpix,
    HealpixSizes,
    HealpixBeyond,
    Single,
    Hidden,
    Planning,
    Threads,
    InstructionSets,
    Batches,
    Awkward,
    Masks,
    Namaster,
    TenFields,
    Ensembles,
    Directions,
    LensedSky,
    Ilc,
    Python,
    HealpyCompat,
}

pub struct Bench {
    venv: Venv,
    /// The most rings. Sections with one size take a share of it.
    largest: usize,
}

impl Bench {
    /// Powers of two from `least` on.
    fn sizes(&self, least: usize) -> impl Iterator<Item = usize> {
        (least.min(self.largest).ilog2()..=self.largest.ilog2()).map(|power| 1 << power)
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let venv = Venv::in_target("bench-venv")?;
    venv.install(["numpy", "ducc0", "healpy", "pixell"])?;
    venv.install(["shtns"]).context("SHTns builds against FFTW; on Debian, install libfftw3-dev")?;
    let bench = Bench { venv, largest: if arguments.quick { 1024 } else { 4096 } };
    println!("{}", page::hardware());
    for section in if arguments.sections.is_empty() { Section::value_variants() } else { &arguments.sections }
    {
        let table = match section {
            Section::Scalar => {
                let (table, results) = against_peers::scalar(&bench)?;
                if arguments.write {
                    std::fs::write(root().join("docs/images/speed.png"), picture::png(&results)?)?;
                }
                table
            }
            Section::Shapes => against_peers::other_shapes(&bench)?,
            Section::Healpix => against_peers::healpix(&bench)?,
            Section::Avx2 => against_peers::avx2(&bench)?,
            Section::Compressed => compressed::compressed(&bench)?,
            Section::HealpixSizes => healpix::sizes(&bench)?,
            Section::HealpixBeyond => healpix::beyond(&bench)?,
            Section::Single => scaling::single(&bench)?,
            Section::Hidden => scaling::hidden(&bench)?,
            Section::Planning => against_peers::planning(&bench)?,
            Section::Threads => scaling::threads(&bench)?,
            Section::InstructionSets => scaling::instruction_sets(&bench)?,
            Section::Batches => scaling::batches(&bench)?,
            Section::Awkward => scaling::awkward_sizes()?,
            Section::Masks => pipelines::masks(&bench)?,
            Section::Namaster => namaster::spectra(&bench)?,
            Section::TenFields => namaster::ten_fields(&bench)?,
            Section::Ensembles => pipelines::ensembles(&bench)?,
            Section::Directions => directions::directions(&bench)?,
            Section::LensedSky => directions::lensed_sky(&bench)?,
            Section::Ilc => ilc::nine_channels(&bench)?,
            Section::Python => pipelines::python(&bench)?,
            Section::HealpyCompat => pipelines::healpy_compat(&bench)?,
        };
        if arguments.write {
            let name = section.to_possible_value().context("a section has no name")?;
            page::rewrite("performance.md", name.get_name(), &table.to_string())?;
        }
    }
    Ok(())
}
