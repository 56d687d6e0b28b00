//! What can go wrong.

/// Why a spectrum, a beam, a mask or an estimate was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument makes no sense; the text says which and why.
    #[error("{0}")]
    Invalid(String),
    /// No sky has this spectrum.
    #[error("no sky has this spectrum: at l = {l}, {cause}")]
    #[non_exhaustive]
    NotACovariance {
        /// The first multipole at fault.
        l: usize,
        /// What is wrong there.
        cause: String,
    },
    /// The mask mixes neighbouring bands so thoroughly that undoing it would give noise.
    #[error(
        "bins of width {width} are too narrow for this mask, which cannot tell them apart: try {suggested} or wider"
    )]
    #[non_exhaustive]
    BinsTooNarrow {
        /// The width of the narrowest band.
        width: usize,
        /// A width that suits the mask.
        suggested: usize,
    },
    /// B modes were to be purified, but the mask has steps, and so no derivatives.
    #[error(
        "pure B modes need a mask that fades to zero over several pixels at every edge, hole and missing pixel: apodise it"
    )]
    SharpMask,
    /// A grid, an array or a transform was refused.
    #[error(transparent)]
    Sht(#[from] sht::Error),
}

impl From<runtime::Error> for Error {
    fn from(error: runtime::Error) -> Self {
        Self::Sht(sht::Error::runtime(error))
    }
}
