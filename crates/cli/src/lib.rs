//! From a CMB spectrum to a full-sky map and back, fast and exactly.
//!
//! Each job of the `fullsky` command is a function here: [`simulate`], [`synthesize`], [`analyze`], [`smooth`],
//! [`project`], [`rotate`], [`evaluate`], [`lens`],
//! [`spectrum`], [`ensemble`](fn@ensemble), [`merge`] and [`plot`](fn@plot). Methods set its options,
//! and `run` gives a [`Sky`] or a [`Power`], which knows its unit and frame and carries the job's [`Note`]s.
//!
//! ```
//! use fullsky::prelude::*;
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//!
//! let sky = simulate(&Spectrum::lcdm(), &Grid::healpix(64)?).polarised().fwhm(arcmin(20.0)).seed(1).run()?;
//! sky.write("sky.fits")?;
//! let bands = spectrum(&Sky::read("sky.fits")?).latitude_cut(degrees(20.0)).bin(20).weight(Weight::Dl).run()?;
//! bands.plot().save("bands.png")?;
//! for note in bands.notes().iter().filter(|note| note.is_warning()) {
//!     eprintln!("warning: {note}");
//! }
//! # assert_eq!((bands.pairs().len(), bands.labels().unit()), (6, Some("uK")));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The library prints nothing, so show the warnings yourself, or listen with a [`Context`]. [`watch`] shows the
//! progress of any call, and can cancel it. For transforms alone, depend on `fullsky-sht`, which builds no file
//! formats, pictures or argument parser.

mod args;
mod commands;
mod console;
mod failure;
mod outputs;
mod signals;

pub use ::{data, ensemble, formats, ilc, plot, points, projections, sht, spectra};
pub use data::{Field, Frame, Labels, Message, Note, Power, Sky, Spelling, Topic, Values};
pub use pipeline::*;
pub use projections::{Image, Projection, Sampling};
pub use runtime::{Progress, Workers, watch};
pub use sht::{Alm, Angle, Arithmetic, Budget, Complex, Grid, GridKind, Map, Real, Rule, Transform};
pub use signals::clean_up_on_signals;
pub use spectra::{Band, BandPowers, Beam, Covariance, Pair, Potential, Remove, Spectrum, Weight, Windows};

/// The jobs, their traits, and the types that they take and give.
pub mod prelude {
    pub use crate::{Alm, Angle, Beam, Frame, Grid, GridKind, Map, Pair, Power, Projection, Sky, Spectrum};
    pub use crate::{Arithmetic, At, Budget, Noise, Remove, Rule, Sampling, Weight};
    pub use pipeline::{
        FromFile, Job, ToFile, WithAnalysis, WithArithmetic, WithBeam, WithCompression, WithDraw,
        WithEstimation, WithSecondSky, arcmin, degrees,
    };
    pub use pipeline::{
        analyze, draw, draw_fields, ensemble, ensemble_of_fields, estimator, evaluate, galaxy, ilc, lens,
        merge, plot, project, rotate, simulate, smooth, spectrum, synthesize,
    };
}

use clap::{CommandFactory, FromArgMatches, error::ErrorKind};
use commands::Call;
use console::{Console, say};
use std::ffi::OsString;

/// Runs a command line, whose first item is the program's name, and returns its exit status: 0, 1 for a
/// failure, or 2 for a wrong call.
///
/// It writes to the process's standard output and standard error, and never exits the process.
///
/// ```
/// assert_eq!(fullsky::run(["fullsky", "spectrum", "lcdm", "--lmax", "3"].map(Into::into)), 0);
/// ```
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    // A negative number is then refused as a flag's value, which names the flag.
    let parser = Call::command().mut_subcommands(|command| command.allow_negative_numbers(true));
    let outcome = match parser.try_get_matches_from(args).and_then(|matches| Call::from_arg_matches(&matches))
    {
        Ok(call) => call.run(),
        Err(help) if !help.use_stderr() => Console::new(0, true).print(help.to_string()),
        Err(usage) if usage.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => {
            let _ = usage.print();
            return 2;
        }
        Err(error) => Err(Error::Options(failure::complaint(&error).into()).into()),
    };
    outcome.map_or_else(
        |error| {
            say("error", failure::cause(&error));
            failure::status(&error)
        },
        |()| 0,
    )
}
