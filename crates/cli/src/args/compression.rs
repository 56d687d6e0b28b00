//! Tables that make large transforms quicker.

use clap::Args;
use pipeline::WithCompression;
use sht::Budget;

#[derive(Debug, Args)]
pub struct CompressionArgs {
    /// Plan tables that make large transforms faster, in at most SIZE of memory, such as 2GiB [default SIZE: half of what is free]
    #[arg(long, value_name = "SIZE", num_args = 0..=1, default_missing_value = "auto", value_parser = budget)]
    compress: Option<Budget>,
}

impl CompressionArgs {
    pub fn apply<J: WithCompression>(&self, job: J) -> J {
        job.compress(self.compress)
    }
}

fn budget(text: &str) -> Result<Budget, &'static str> {
    text.parse().map_err(|_| "give a size such as 2GiB, or auto")
}
