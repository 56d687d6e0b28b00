//! How an analysis ended.

/// How an analysis ended: directly, at its tolerance, [regularised](Convergence::regularised), or short.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Convergence {
    pub(crate) iterations: usize,
    pub(crate) residual: f64,
    pub(crate) end: End,
}

/// From the best to the worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum End {
    Solved,
    Regularised,
    Short,
}

impl Convergence {
    pub(crate) const DIRECT: Self = Self { iterations: 0, residual: 0.0, end: End::Solved };

    /// The iterations of least squares; 0 for a quadrature.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The relative residual of the normal equations; 0 for a quadrature.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// Whether analysis ended as its rule intends: the residual reached the tolerance, or the answer is
    /// [regularised](Convergence::regularised). A quadrature always does.
    pub fn converged(&self) -> bool {
        self.end != End::Short
    }

    /// Whether [`Rule::Exact`](crate::Rule::Exact) stopped before its tolerance on purpose, because the grid does not
    /// determine this map to this lmax, and more iterations would magnify its noise. The coefficients are then
    /// not exact, least of all the highest.
    pub fn regularised(&self) -> bool {
        self.end == End::Regularised
    }

    /// The worse of two in each respect, which is how a batch ended.
    #[must_use]
    pub fn worse(self, other: Self) -> Self {
        Self {
            iterations: self.iterations.max(other.iterations),
            residual: self.residual.max(other.residual),
            end: self.end.max(other.end),
        }
    }
}
