//! What a reader of an estimate should know.

use super::plan::field::Field;
use crate::{Band, Fit, Pair, Remove, Weight};
use sht::Convergence;
use std::fmt;

/// Something that happened on the way to an [`Estimate`](crate::Estimate). It displays as one line for the user.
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
    /// The mask has fine structure, so the power past lmax that it scatters into the bands was solved for too.
    #[non_exhaustive]
    SolvedPastLmax {
        /// The last multipole that was solved for in bands. Power past it counts as white.
        l: usize,
    },
    /// The map has power past lmax that was not solved for, and it raises the last bands.
    #[non_exhaustive]
    PowerPastLmax {
        /// Where the first such band starts.
        l: usize,
    },
    /// Noise in HEALPix pixels, or power past what they hold, lowers the bands near 3·nside.
    #[non_exhaustive]
    AliasedNoise {
        /// Where the first such band starts.
        l: usize,
    },
    /// Under a mask, the monopole or dipole that is fitted holds some of the sky's own power.
    FitTakesPower,
    /// The map has a mean or a dipole that was not removed, and the mask leaks it into the bands.
    #[non_exhaustive]
    LeakingOffset {
        /// What to remove.
        what: Remove,
        /// Its size, in map units.
        amplitude: f64,
        /// Where the last band that it spoils ends.
        l: usize,
    },
    /// The spectrum is far from flat within bands, so under the mask they are not its means over them.
    #[non_exhaustive]
    DistortedBands {
        /// In which spectrum.
        pair: Pair,
        /// The band that is furthest off, for its error.
        band: Band,
        /// What was taken to be flat.
        weight: Weight,
        /// A weight that suits the spectrum better.
        better: Option<Weight>,
        /// Whether flat C_l puts the first spectrum off by twice its error, which makes this a warning.
        serious: bool,
    },
    /// Some errors are marked in [`BandPowers::errors_too_small`](crate::BandPowers::errors_too_small).
    #[non_exhaustive]
    SmallErrors {
        /// Each pair that has marks, and how many.
        counts: Vec<(Pair, usize)>,
    },
    /// In spite of purification, E modes raise some bands of BB: the pixels make the mask's taper too rough.
    #[non_exhaustive]
    ImpureB {
        /// Where the first such band starts.
        first: usize,
        /// Where the last ends.
        last: usize,
    },
    /// How a covariance was found.
    #[non_exhaustive]
    Covariance {
        /// The last multipole of the bands where its analytic form fails, if there are any.
        analytic_past: Option<usize>,
        /// The fewest skies that any of those bands is simulated with. 0 is a warning.
        simulations: usize,
    },
    /// A note on some of the fields alone.
    #[non_exhaustive]
    OfField {
        /// Their names.
        name: String,
        /// The note.
        note: Box<Note>,
    },
}

impl Note {
    /// What it says, whichever field it is about.
    pub fn cause(&self) -> &Self {
        if let Self::OfField { note, .. } = self { note } else { self }
    }

    pub(crate) fn of_field(self, name: &str) -> Self {
        Self::OfField { name: name.into(), note: Box::new(self) }
    }

    /// With the field's name, if the user gave it one.
    pub(crate) fn of(self, field: &Field) -> Self {
        if field.is_named { self.of_field(&field.name) } else { self }
    }

    /// Whether the result may be wrong because of it.
    pub fn is_warning(&self) -> bool {
        match self {
            Self::LeastSquares(convergence) => !convergence.converged(),
            Self::DistortedBands { serious, .. } => *serious,
            Self::OfField { note, .. } => note.is_warning(),
            Self::Covariance { analytic_past, simulations } => analytic_past.is_some() && *simulations == 0,
            Self::FaintBeam { .. }
            | Self::ImpureB { .. }
            | Self::AliasedNoise { .. }
            | Self::PowerPastLmax { .. }
            | Self::LeakingOffset { .. } => true,
            Self::MissingPixels { .. }
            | Self::Masked { .. }
            | Self::DefaultBins { .. }
            | Self::Removed { .. }
            | Self::SolvedPastLmax { .. }
            | Self::FitTakesPower
            | Self::SmallErrors { .. } => false,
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
            Self::Removed { what: Remove::Dipole, fit } => {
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
            Self::SolvedPastLmax { l } => {
                write!(
                    f,
                    "the mask has fine structure: also solved for the power to l = {l}, and for white power past it"
                )
            }
            Self::PowerPastLmax { l } => {
                write!(f, "power past lmax leaks through the mask, and raises the bands from l = {l}; ")?;
                write!(f, "leave those out, or estimate further")
            }
            Self::AliasedNoise { l } => {
                write!(
                    f,
                    "near 3·nside the correction cannot tell noise from an aliased sky, and lowers the bands "
                )?;
                write!(f, "from l = {l}; leave those out, or stop sooner")
            }
            Self::FitTakesPower => f.write_str(
                "under a mask the fit also takes power from the lowest bands, which the windows allow for",
            ),
            Self::LeakingOffset { what, amplitude, l } => {
                write!(
                    f,
                    "a {what} of {amplitude:.3e} leaks through the mask, and spoils bands up to l = {l}; "
                )?;
                write!(f, "remove it first")
            }
            Self::DistortedBands { pair, band, weight, better, .. } => {
                let flat = |weight: &Weight| match weight {
                    Weight::Cl => "flat C_l",
                    Weight::Dl => "flat D_l",
                };
                let (first, last) = (band.first(), band.last());
                write!(
                    f,
                    "under this mask, bands of {} distort {pair}, most at l = {first} to {last}; ",
                    flat(weight)
                )?;
                let advice = better.as_ref().map_or("narrower bands", flat);
                write!(f, "compare theory through the windows, or use {advice}")
            }
            Self::SmallErrors { counts } => {
                let list = Vec::from_iter(counts.iter().map(|(pair, count)| format!("{count} of {pair}")));
                write!(f, "some error bars are too small, and are marked ({}): ", list.join(", "))?;
                write!(
                    f,
                    "the Knox formula fails where the spectrum is steep or leaked power dominates; ask for the true ones"
                )
            }
            Self::ImpureB { first, last } => write!(
                f,
                "in spite of purification, E modes raise BB between l = {first} and {last}; compare theory through the windows, or taper the mask more smoothly"
            ),
            Self::Covariance { analytic_past, simulations } => {
                f.write_str(
                    "errors are those of a Gaussian sky and noise that are statistically alike everywhere",
                )?;
                match (analytic_past, simulations) {
                    (None, _) => Ok(()),
                    (Some(l), 0) => write!(
                        f,
                        "; the analytic covariance fails in some bands up to l = {l}, but none is simulated"
                    ),
                    (Some(l), count) => write!(
                        f,
                        "; the analytic covariance fails in some bands up to l = {l}, so theirs come from {count} or more simulations"
                    ),
                }
            }
            Self::OfField { name, note } => {
                // A field of spin 0 is judged as temperature is, but has a name of its own.
                write!(f, "{name}: {}", note.to_string().replace("distort TT", "distort its spectrum"))
            }
        }
    }
}
