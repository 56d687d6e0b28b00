//! What an estimator returns.

use crate::{BandPowers, Fit, Pair, Remove, Spectrum, Windows};
use sht::Convergence;
use std::fmt;

/// Estimated spectra, either at every l or in bands, with notes on how they were made.
#[derive(Debug, Clone)]
pub struct Estimate {
    pub(crate) power: Power,
    pub(crate) windows: Option<Windows>,
    pub(crate) notes: Vec<Note>,
}

#[derive(Debug, Clone)]
pub(crate) enum Power {
    Multipoles(Spectrum),
    Bands(BandPowers),
}

impl Estimate {
    /// C_l from l = 0, unless the estimate is in bands.
    pub fn spectrum(&self) -> Option<&Spectrum> {
        if let Power::Multipoles(spectrum) = &self.power { Some(spectrum) } else { None }
    }

    /// The band powers with approximate Gaussian errors, if bands were asked for or a mask was corrected.
    pub fn band_powers(&self) -> Option<&BandPowers> {
        if let Power::Bands(powers) = &self.power { Some(powers) } else { None }
    }

    /// The l of each value: 0 to lmax, or each band's mean.
    pub fn l(&self) -> Vec<f64> {
        match &self.power {
            Power::Multipoles(spectrum) => (0..=spectrum.lmax()).map(|l| l as f64).collect(),
            Power::Bands(powers) => powers.mean_l(),
        }
    }

    /// Each pair with its C_l at [`Estimate::l`], in order.
    pub fn iter(&self) -> impl Iterator<Item = (Pair, &[f64])> {
        let multipoles = self.spectrum().into_iter().flat_map(Spectrum::iter);
        multipoles.chain(self.band_powers().into_iter().flat_map(BandPowers::iter))
    }

    /// The bands' windows, missing pixels included. `None` without bands, or if a mask was left uncorrected.
    pub fn windows(&self) -> Option<&Windows> {
        self.windows.as_ref()
    }

    /// What a reader of the result should know.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

/// Something that happened on the way to an [`Estimate`]. It displays as one line for the user.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// Missing pixels were masked.
    #[non_exhaustive]
    MissingPixels {
        /// How many, outside the given mask.
        count: usize,
        /// Whether the spectrum was corrected for them.
        corrected: bool,
    },
    /// Part of the sky was masked.
    #[non_exhaustive]
    Masked {
        /// [`Mask::sky_fraction`](crate::Mask::sky_fraction), missing pixels included.
        sky_fraction: f64,
        /// Whether the coupling was undone.
        corrected: bool,
    },
    /// The correction needs bands, and none were given.
    #[non_exhaustive]
    DefaultBins {
        /// The width that was chosen.
        width: usize,
    },
    /// A monopole or dipole was subtracted, once for each sky.
    #[non_exhaustive]
    Removed {
        /// What was fitted.
        what: Remove,
        /// The fit.
        fit: Fit,
    },
    /// The analysis was by least squares, once for each sky and spin.
    LeastSquares(Convergence),
    /// The beam that was divided out is below 1e-6 of its peak.
    #[non_exhaustive]
    FaintBeam {
        /// The first such multipole.
        l: usize,
    },
}

impl Note {
    /// Whether the result may be wrong because of it.
    pub fn is_warning(&self) -> bool {
        match self {
            Self::LeastSquares(convergence) => !convergence.converged(),
            other => matches!(other, Self::FaintBeam { .. }),
        }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MissingPixels { count, corrected } => {
                let (not, s) = (if *corrected { "" } else { "not " }, if *count == 1 { "" } else { "s" });
                write!(
                    f,
                    "{count} missing pixel{s} masked: the spectrum is {not}corrected for missing pixels"
                )
            }
            Self::Masked { sky_fraction, corrected: true } => {
                write!(f, "corrected for the mask by MASTER; effective sky fraction {sky_fraction:.4}")
            }
            Self::Masked { sky_fraction, corrected: false } => {
                write!(f, "pseudo-spectrum of the masked sky; effective sky fraction {sky_fraction:.4}")
            }
            Self::DefaultBins { width } => write!(f, "bins of width {width} were chosen for the correction"),
            Self::Removed { what: Remove::Monopole, fit } => {
                write!(f, "removed a monopole of {:.6e}", fit.monopole())
            }
            Self::Removed { fit, .. } => {
                let [x, y, z] = fit.dipole();
                let (longitude, latitude) =
                    (y.atan2(x).to_degrees().rem_euclid(360.0), z.atan2(x.hypot(y)).to_degrees());
                write!(
                    f,
                    "removed a monopole of {:.6e} and a dipole of {:.6e} ",
                    fit.monopole(),
                    x.hypot(y).hypot(z)
                )?;
                write!(f, "toward longitude {longitude:.2}deg, latitude {latitude:.2}deg")
            }
            Self::LeastSquares(convergence) => {
                let (residual, iterations) = (convergence.residual(), convergence.iterations());
                let (verb, advice) = if convergence.converged() {
                    ("converged", "")
                } else {
                    ("did not converge", "; lower lmax")
                };
                write!(
                    f,
                    "least squares {verb}: residual {residual:.1e} after {iterations} iterations{advice}"
                )
            }
            Self::FaintBeam { l } => {
                write!(
                    f,
                    "the beam is below 1e-6 from l = {l}: dividing by it there magnifies noise and rounding"
                )
            }
        }
    }
}
