//! The `fullsky` command: from a CMB spectrum to a full-sky map and back.
//!
//! This crate knows arguments, progress and messages. The numerics are in `fullsky-sht`, `fullsky-spectra` and
//! `fullsky-projections`, which are the crates to depend on. It is a library only so that other programs, such
//! as the Python package, can install the same command.
//!
//! ```
//! let folder = tempfile::tempdir()?;
//! let call = ["fullsky", "roundtrip", "--rings", "32", "--seed", "1", "--out-dir"].map(Into::into);
//! assert_eq!(fullsky::run(call.into_iter().chain([folder.path().into()])), 0);
//! assert!(folder.path().join("sky.fits").exists());
//! # Ok::<(), std::io::Error>(())
//! ```

mod args;
mod commands;
mod console;
mod failure;
mod inputs;
mod memory;
mod outputs;
mod power;

use clap::{CommandFactory, FromArgMatches, error::ErrorKind};
use commands::Call;
use console::{Console, say};
use std::ffi::OsString;

/// Runs a command line, whose first item is the program's name, and returns its exit status: 0, 1 for a
/// failure, or 2 for a wrong call.
///
/// It writes to the process's standard output and standard error, and never exits the process.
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
        Err(error) => Err(failure::WrongCall(failure::complaint(&error)).into()),
    };
    outcome.map_or_else(
        |error| {
            say("error", failure::cause(&error));
            failure::status(&error)
        },
        |()| 0,
    )
}
