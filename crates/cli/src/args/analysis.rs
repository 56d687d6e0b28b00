//! How maps become coefficients.

use super::{ArithmeticArgs, positive};
use clap::{Args, ValueEnum};
use pipeline::{WithAnalysis, WithArithmetic};
use sht::Rule;

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum RuleName {
    /// Exact to rounding: a quadrature on the ECP, least squares on HEALPix
    Exact,
    /// The paper's sum over pixels: one pass at any lmax, but inexact
    Trapezoid,
    /// Iterate on any grid
    #[value(alias = "least_squares")]
    LeastSquares,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Analysis")]
pub struct AnalysisArgs {
    /// How pixels are summed [default: exact]
    #[arg(long)]
    pub rule: Option<RuleName>,
    /// The relative residual at which least squares stops [default: 1e-12, or 1e-7 in f32]
    #[arg(long, value_name = "RESIDUAL", value_parser = tolerance)]
    pub tolerance: Option<f64>,
    /// The most iterations of least squares [default: 100]
    #[arg(long, value_name = "N", value_parser = positive)]
    pub max_iterations: Option<usize>,
    #[command(flatten)]
    arithmetic: ArithmeticArgs,
}

impl AnalysisArgs {
    pub fn apply<J: WithAnalysis + WithArithmetic>(&self, job: J) -> J {
        let rule = self.rule.map(|name| match name {
            RuleName::Exact => Rule::Exact,
            RuleName::Trapezoid => Rule::Trapezoid,
            RuleName::LeastSquares => Rule::LeastSquares,
        });
        self.arithmetic.apply(job).rule(rule).tolerance(self.tolerance).max_iterations(self.max_iterations)
    }
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value| (0.0..1.0).contains(value)).ok_or("give a number from 0 to below 1")
}
