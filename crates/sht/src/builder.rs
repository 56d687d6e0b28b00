//! A transform's options.

use crate::{Alm, Budget, Error, Grid, InstructionSet, Transform, bundles, meridian, quadrature, tables};
use legendre::internal::Kernel;
use runtime::Workers;
use runtime::internal::Threads;

/// The default limit on the iterations of least squares.
pub(crate) const MAX_ITERATIONS: usize = 100;

/// How analysis turns pixels into coefficients.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Rule {
    /// Exact to rounding for a sky that the grid determines: a quadrature on the ECP and Gauss–Legendre grids,
    /// and least squares on the others. It refuses an lmax that the grid cannot hold.
    ///
    /// Where least squares would magnify noise, which is on HEALPix above 2·nside and on some custom rings, a map
    /// that cannot be solved exactly gets a [regularised](crate::Convergence::regularised) answer in a few passes.
    #[default]
    Exact,
    /// The paper's weights sin θ·Δθ·Δφ on the ECP, and pixel areas on other grids. One pass, at any lmax, but
    /// inexact at large l and small m.
    Trapezoid,
    /// The coefficients whose map is nearest to the given one, weighing pixels by their area. It iterates to the
    /// end, whatever that does to noise.
    LeastSquares,
}

impl Rule {
    /// `"exact"`, `"trapezoid"` or `"least-squares"`, which is also how it is displayed.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Trapezoid => "trapezoid",
            Self::LeastSquares => "least-squares",
        }
    }
}

impl std::fmt::Display for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// The precision of a transform's sums over l, which is apart from that of its arrays.
///
/// ```
/// use sht::{Alm, Arithmetic, Grid, Transform};
/// let quick = Transform::builder(&Grid::ecp(64)?, 63).arithmetic(Arithmetic::F32).build()?;
/// let mut alm = Alm::<f32>::zeros(63, 63)?;
/// alm.set(40, 0, 1.0)?;
/// assert!((quick.analysis(&quick.synthesis(&alm)?)?.get(40, 0).unwrap().re - 1.0).abs() < 1e-6);
/// # Ok::<(), sht::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Arithmetic {
    /// Double precision throughout.
    #[default]
    F64,
    /// The matrix products, and the FFTs of `f32` arrays, are in single precision, which is faster.
    /// Errors are about 3e-7 of the field's rms, so scales
    /// with 1e-13 of its power are lost.
    F32,
}

impl Arithmetic {
    /// `"f64"` or `"f32"`, which is also how it is displayed and parsed.
    pub fn name(self) -> &'static str {
        match self {
            Self::F64 => "f64",
            Self::F32 => "f32",
        }
    }
}

impl std::fmt::Display for Arithmetic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

impl std::str::FromStr for Arithmetic {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let known = [Self::F64, Self::F32].into_iter().find(|it| it.name() == text);
        known.ok_or_else(|| Error::Invalid(format!("the arithmetic is {text:?}, but must be f64 or f32")))
    }
}

/// Options for a [`Transform`], from [`Transform::builder`].
///
/// ```
/// use sht::{Grid, Rule, Transform};
/// let paper = Transform::builder(&Grid::ecp(256)?, 256).rule(Rule::Trapezoid).threads(1).build()?;
/// assert_eq!(paper.lmax(), 256);
/// # Ok::<(), sht::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct TransformBuilder {
    pub(crate) grid: Grid,
    pub(crate) lmax: usize,
    pub(crate) mmax: usize,
    pub(crate) rule: Rule,
    pub(crate) arithmetic: Arithmetic,
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_iterations: usize,
    budget: Option<Budget>,
    threads: Threads,
    instruction_set: InstructionSet,
}

impl TransformBuilder {
    pub(crate) fn new(grid: &Grid, lmax: usize) -> Self {
        Self {
            grid: grid.clone(),
            lmax,
            mmax: lmax,
            rule: Rule::Exact,
            arithmetic: Arithmetic::F64,
            tolerance: None,
            max_iterations: MAX_ITERATIONS,
            budget: None,
            threads: Threads::default(),
            instruction_set: InstructionSet::best(),
        }
    }

    /// The largest order. The default is lmax.
    pub fn mmax(self, mmax: usize) -> Self {
        Self { mmax, ..self }
    }

    /// How many threads work. The default, 0, is that of [`Workers::new`].
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads::Own(threads), ..self }
    }

    /// Works with these threads, which other plans may share, rather than with its own.
    pub fn workers(self, workers: &Workers) -> Self {
        Self { threads: Threads::Shared(workers.clone()), ..self }
    }

    /// The rule for analysis. The default is [`Rule::Exact`].
    pub fn rule(self, rule: Rule) -> Self {
        Self { rule, ..self }
    }

    /// The precision of the sums over l. The default is [`Arithmetic::F64`], whatever the arrays are.
    pub fn arithmetic(self, arithmetic: Arithmetic) -> Self {
        Self { arithmetic, ..self }
    }

    /// Makes tables that take much of the arithmetic out of large transforms, within a memory budget. The default is `None`.
    ///
    /// Planning then takes as long as several transforms, so this is for a plan that runs
    /// [dozens or more](Transform::compression_forecast). It uses all the plan's threads, and a [`runtime::watch`] sees and can
    /// cancel it. The tables serve every call and spin, and results differ from those without by rounding. The panels that
    /// gain most come first, and the others stay dense: [`Transform::compression`] says how many.
    ///
    /// ```
    /// use sht::{Alm, Budget, Grid, Transform};
    /// let plan = Transform::builder(&Grid::ecp(1024)?, 1023).mmax(40).compress(Budget::Auto).build()?;
    /// let mut alm: Alm = Alm::zeros(1023, 40)?;
    /// alm.set(900, 0, 1.0)?;
    /// assert!((plan.analysis(&plan.synthesis(&alm)?)?.get(900, 0).unwrap().re - 1.0).abs() < 1e-13);
    /// # Ok::<(), sht::Error>(())
    /// ```
    pub fn compress(self, budget: impl Into<Option<Budget>>) -> Self {
        Self { budget: budget.into(), ..self }
    }

    /// The relative residual at which least squares stops. The default is 1e-12, or 1e-7 if the arrays or the arithmetic
    /// are f32.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The most iterations that least squares makes. The default is 100.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Forces the kernels' instruction set. The default is the best that the processor has.
    pub fn instruction_set(self, instruction_set: InstructionSet) -> Self {
        Self { instruction_set, ..self }
    }

    /// Makes the plan. Fails if lmax passes [`MAX_LMAX`](crate::MAX_LMAX), mmax passes lmax, the tolerance is
    /// negative, the processor lacks the instruction set, the threads cannot be started, for want of memory, or if
    /// compression is cancelled.
    pub fn build(mut self) -> Result<Transform, Error> {
        // The smaller plans that an analysis derives from these options stay dense.
        let budget = self.budget.take();
        Alm::count(self.lmax, self.mmax)?;
        if let Some(tolerance) = self.tolerance.filter(|tolerance| !(0.0..1.0).contains(tolerance)) {
            return Err(Error::Invalid(format!(
                "the tolerance is {tolerance}, but must be from 0 to below 1"
            )));
        }
        let (nodes, mirrors) = meridian::nodes(&self.grid);
        let kernel = Kernel::new(self.instruction_set, self.lmax, nodes, self.arithmetic == Arithmetic::F32)
            .ok_or_else(|| {
                Error::Invalid(format!("this processor does not have {}", self.instruction_set))
            })?;
        let ends = self.grid.rings().iter().scan(0, |end, ring| {
            *end += ring.pixels();
            Some(*end)
        });
        let (ffts, pixels) = meridian::plans(&self.grid)?;
        let mut plan = Transform {
            workers: self.threads.start().map_err(Error::runtime)?,
            bundles: kernel.dispatch(bundles::Plan {
                pixels,
                phases: self.mmax + 1,
                single: self.arithmetic == Arithmetic::F32,
            }),
            kernel,
            mirrors,
            offsets: std::iter::once(0).chain(ends).collect(),
            ffts,
            weights: quadrature::weights(&self.grid, self.rule),
            corrections: Default::default(),
            resampling: Default::default(),
            tables: Default::default(),
            layouts: Default::default(),
            large_scales: Default::default(),
            excess: Default::default(),
            adds_identity: false,
            store: Default::default(),
            panel_spaces: Default::default(),
            ring_spaces: Default::default(),
            options: self,
        };
        if let Some(budget) = budget {
            tables::compress(&mut plan, budget, 0)?;
        }
        Ok(plan)
    }
}
