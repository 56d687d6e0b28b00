//! How maps become coefficients.

use super::positive;
use crate::{console::Console, failure::refuse_unused};
use anyhow::Result;
use clap::{Args, ValueEnum};
use sht::{Grid, Rule, Transform};

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub enum RuleName {
    /// Exact to rounding: a quadrature on the ECP, least squares on HEALPix
    Exact,
    /// The paper's sum over pixels: one pass at any lmax, but inexact
    Trapezoid,
    /// Iterate on any grid
    LeastSquares,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Analysis")]
pub struct AnalysisArgs {
    /// How pixels are summed [default: exact]
    #[arg(long)]
    pub rule: Option<RuleName>,
    /// The relative residual at which least squares stops [default: 1e-12, or 1e-7 with --f32]
    #[arg(long, value_name = "RESIDUAL", value_parser = tolerance)]
    pub tolerance: Option<f64>,
    /// The most iterations of least squares [default: 100]
    #[arg(long, value_name = "N", value_parser = positive)]
    pub max_iterations: Option<usize>,
}

impl AnalysisArgs {
    /// A plan whose analysis is known to accept this lmax.
    pub fn plan(
        &self,
        grid: &Grid,
        lmax: usize,
        mmax: Option<usize>,
        console: &Console,
    ) -> Result<Transform> {
        let rule = match self.rule.unwrap_or(RuleName::Exact) {
            RuleName::Exact => Rule::Exact,
            RuleName::Trapezoid => Rule::Trapezoid,
            RuleName::LeastSquares => Rule::LeastSquares,
        };
        if !(rule == Rule::LeastSquares || (rule == Rule::Exact && grid.nside().is_some())) {
            refuse_unused(&self.flags()[1..], format!("this analysis of {grid} makes no iterations"))?;
        }
        let mut plan = Transform::builder(grid, lmax).mmax(mmax.unwrap_or(lmax)).rule(rule);
        if let Some(tolerance) = self.tolerance {
            plan = plan.tolerance(tolerance);
        }
        if let Some(iterations) = self.max_iterations {
            plan = plan.max_iterations(iterations);
        }
        let transform = plan.threads(console.threads).build()?;
        transform.check_analysis()?;
        Ok(transform)
    }

    /// Each flag, and whether it was given.
    pub fn flags(&self) -> [(&'static str, bool); 3] {
        [
            ("--rule", self.rule.is_some()),
            ("--tolerance", self.tolerance.is_some()),
            ("--max-iterations", self.max_iterations.is_some()),
        ]
    }
}

/// The word that `--rule` has for a transform's rule.
pub fn rule_name(transform: &Transform) -> &'static str {
    match transform.rule() {
        Rule::Trapezoid => "trapezoid",
        Rule::LeastSquares => "least-squares",
        _ => "exact",
    }
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value| (0.0..1.0).contains(value)).ok_or("give a number from 0 to below 1")
}
