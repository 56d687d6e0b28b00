//! The `fullsky` command.

use clap::Parser;
use std::ffi::OsString;

#[derive(Parser)]
#[command(name = "fullsky", version)]
struct Call {}

/// Runs the command line `args`, whose first item is the program's name, and returns the exit status.
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    Call::try_parse_from(args).map_or_else(|error| error.print().map_or(1, |()| error.exit_code() as u8), |_| 0)
}
