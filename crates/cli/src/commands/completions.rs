//! `fullsky completions`.

use super::Call;
use crate::console::Console;
use anyhow::Result;
use clap::{Args, CommandFactory};
use clap_complete::Shell;

const EXAMPLES: &str = "\
Examples:
  fullsky completions bash > fullsky.bash
  fullsky completions zsh > _fullsky";

/// Print a script that completes commands and flags in a shell
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Completions {
    /// The shell that is to read the script
    shell: Shell,
}

impl Completions {
    pub fn run(self, console: &Console) -> Result<()> {
        // The generator panics if a write fails, so it does not get standard output itself.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Call::command(), "fullsky", &mut script);
        console.print(script)
    }
}
