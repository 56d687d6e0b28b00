//! The precision of the sums over l.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pipeline::WithArithmetic;
use sht::Arithmetic;

#[derive(Debug, Args)]
pub struct ArithmeticArgs {
    /// The precision of the sums over l: f32 is faster, with errors of 3e-7 of the rms [default: f64]
    #[arg(long, value_parser = PossibleValuesParser::new(["f64", "f32"]).try_map(|name| name.parse::<Arithmetic>()))]
    arithmetic: Option<Arithmetic>,
}

impl ArithmeticArgs {
    pub fn apply<J: WithArithmetic>(&self, job: J) -> J {
        job.arithmetic(self.arithmetic)
    }
}
