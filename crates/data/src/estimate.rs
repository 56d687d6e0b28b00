//! What the numerical crates report, as labelled data.

use crate::message::{option, setting};
use crate::{Error, Message, Note, Power, Topic, message};
use sht::Convergence;
use spectra::Estimate;

impl Note {
    /// How least squares ended, or `None` after a quadrature.
    pub fn of_convergence(convergence: &Convergence) -> Option<Self> {
        let (iterations, residual) = (convergence.iterations(), convergence.residual());
        let outcome = format!("residual {residual:.1e} after {iterations} iterations");
        if convergence.regularised() {
            let text = format!(
                "the grid does not determine this map to lmax, so its highest multipoles are regularised, not exact: {outcome}"
            );
            return Some(Self::new(Topic::Convergence, text));
        }
        if convergence.converged() {
            return (iterations > 0)
                .then(|| Self::new(Topic::Convergence, format!("least squares converged: {outcome}")));
        }
        let text = message![format!("least squares did not converge: {outcome}; lower "), option("lmax")];
        Some(Self::warning(Topic::Convergence, text))
    }
}

impl From<&spectra::Note> for Note {
    fn from(note: &spectra::Note) -> Self {
        use spectra::Note::*;
        let as_it_is = |topic| match note.is_warning() {
            true => Self::warning(topic, note.to_string()),
            false => Self::new(topic, note.to_string()),
        };
        let with = |topic, way: Message| {
            let text = message![format!("{note} with "), way];
            if note.is_warning() { Self::warning(topic, text) } else { Self::new(topic, text) }
        };
        match note.cause() {
            SolvedPastLmax { .. } => as_it_is(Topic::Mask),
            PowerPastLmax { .. } | AliasedNoise { .. } => with(Topic::Multipoles, option("lmax")),
            LeakingOffset { what, .. } => with(Topic::Removal, setting("remove", what)),
            DistortedBands { better: Some(weight), .. } => with(Topic::Bands, setting("weight", weight)),
            DistortedBands { better: None, .. } => with(Topic::Bands, option("bin_edges")),
            SmallErrors { .. } => with(Topic::Bands, option("errors")),
            Covariance { .. } => as_it_is(Topic::Bands),
            ImpureB { .. } => as_it_is(Topic::Mask),
            MissingPixels { .. } => as_it_is(Topic::Pixels),
            Masked { .. } => as_it_is(Topic::Mask),
            DefaultBins { .. } => as_it_is(Topic::Bands),
            Removed { .. } | FitTakesPower => as_it_is(Topic::Removal),
            FaintBeam { .. } => as_it_is(Topic::Beam),
            LeastSquares(end) => Self::of_convergence(end).unwrap_or_else(|| as_it_is(Topic::Convergence)),
            _ => as_it_is(Topic::Other),
        }
    }
}

impl TryFrom<&Estimate> for Power {
    type Error = Error;

    fn try_from(estimate: &Estimate) -> Result<Self, Error> {
        let power = estimate
            .band_powers()
            .cloned()
            .map(Self::from)
            .or_else(|| estimate.spectrum().cloned().map(Self::from));
        let power =
            power.ok_or_else(|| Error::Invalid("the estimate has neither multipoles nor bands".into()))?;
        Ok(power
            .with_windows(estimate.windows().cloned())
            .with_covariance(estimate.covariance().cloned())
            .with_notes(estimate.notes().iter().map(Note::from)))
    }
}
