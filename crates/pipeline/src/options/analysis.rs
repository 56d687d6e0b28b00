//! How maps become coefficients.

use crate::context::Run;
use crate::error::{Error, Result, refuse_unused};
use sht::{Grid, Rule, Transform};

#[derive(Debug, Clone, Default)]
pub struct Analysis {
    pub(crate) rule: Option<Rule>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_iterations: Option<usize>,
}

/// The options of the jobs that analyse a map.
pub trait WithAnalysis: Sized {
    #[doc(hidden)]
    fn analysis(&mut self) -> &mut Analysis;

    /// How pixels are summed. The default is [`Rule::Exact`].
    fn rule(mut self, rule: impl Into<Option<Rule>>) -> Self {
        self.analysis().rule = rule.into();
        self
    }

    /// The relative residual at which least squares stops. The default is 1e-12, or 1e-7 in `f32`.
    fn tolerance(mut self, tolerance: impl Into<Option<f64>>) -> Self {
        self.analysis().tolerance = tolerance.into();
        self
    }

    /// The most iterations of least squares. The default is 100.
    fn max_iterations(mut self, iterations: impl Into<Option<usize>>) -> Self {
        self.analysis().max_iterations = iterations.into();
        self
    }
}

impl Analysis {
    /// A plan whose analysis is known to accept this lmax, which is by default the most that the grid determines.
    pub(crate) fn plan(
        &self,
        grid: &Grid,
        lmax: Option<usize>,
        mmax: Option<usize>,
        run: &Run,
    ) -> Result<Transform> {
        let (rule, lmax) = (self.rule_on(grid)?, lmax.unwrap_or(grid.max_lmax()));
        let mut plan = run.transform(grid, lmax).mmax(mmax.unwrap_or(lmax)).rule(rule);
        if let Some(tolerance) = self.tolerance {
            plan = plan.tolerance(tolerance);
        }
        if let Some(iterations) = self.max_iterations {
            plan = plan.max_iterations(iterations);
        }
        let transform = plan.build()?;
        transform.check_analysis()?;
        Ok(transform)
    }

    /// Fails if there are options for iterations that this rule does not make on this grid.
    pub(crate) fn rule_on(&self, grid: &Grid) -> Result<Rule> {
        let rule = self.rule.unwrap_or_default();
        if !(rule == Rule::LeastSquares || (rule == Rule::Exact && grid.columns().is_none())) {
            refuse_unused(&self.given()[1..], format!("this analysis of {grid} makes no iterations"))?;
        }
        Ok(rule)
    }

    /// Each option, and whether it was given.
    pub(crate) fn given(&self) -> [(&'static str, bool); 3] {
        [
            ("rule", self.rule.is_some()),
            ("tolerance", self.tolerance.is_some()),
            ("max_iterations", self.max_iterations.is_some()),
        ]
    }
}

/// The rule of this name: `exact`, `trapezoid`, or `least-squares`, which may have `_` for its hyphen.
pub fn parse_rule(name: &str) -> Result<Rule> {
    let known = [Rule::Exact, Rule::Trapezoid, Rule::LeastSquares]
        .into_iter()
        .find(|rule| rule.name() == name.replace('_', "-"));
    let refusal = || format!("the rule is {name:?}, but must be exact, trapezoid or least_squares");
    known.ok_or_else(|| Error::Options(refusal().into()))
}
