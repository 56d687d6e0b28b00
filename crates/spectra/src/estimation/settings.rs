//! The choices that hold for all of an estimator's fields.

use crate::spectrum::bands::check_bands;
use crate::{Band, Error, Weight};
use runtime::Workers;
use runtime::internal::Threads;

/// Fewer simulations than this tell less about an error bar than the analytic covariance does.
const FEWEST_SIMULATIONS: usize = 20;
const MOST_SIMULATIONS: usize = 100_000;

#[derive(Debug, Clone)]
pub(crate) enum Bins {
    Width(usize),
    Bands(Vec<Band>),
}

/// As a builder collects them.
#[derive(Debug, Clone, Default)]
pub(crate) struct Choices {
    pub lmax: usize,
    pub mask_lmax: Option<usize>,
    pub bins: Option<Bins>,
    pub weight: Weight,
    pub pseudo: bool,
    pub band_limited: bool,
    pub unchecked: bool,
    pub simulations: Option<usize>,
    pub threads: Threads,
}

/// Once they are checked.
#[derive(Debug)]
pub(crate) struct Settings {
    pub lmax: usize,
    pub mask_lmax: Option<usize>,
    pub bands: Option<Vec<Band>>,
    pub weight: Weight,
    pub pseudo: bool,
    pub band_limited: bool,
    pub checks: bool,
    pub simulations: Option<usize>,
    pub workers: Workers,
}

impl Choices {
    pub fn check(self) -> Result<Settings, Error> {
        let Self { lmax, mask_lmax, weight, pseudo, band_limited, simulations, .. } = self;
        sht::Alm::count(lmax, 0)?;
        let bands = match self.bins {
            Some(Bins::Width(width)) => Some(Band::linear(width, lmax)?),
            Some(Bins::Bands(bands)) => Some(bands),
            None => None,
        };
        if let Some(bands) = &bands {
            check_bands(bands)?;
            if let Some(last) = bands.iter().map(|band| band.last()).find(|&last| last > lmax) {
                return Err(Error::Invalid(format!("a band ends at l = {last}, past lmax {lmax}")));
            }
            weight.check(bands)?;
        }
        let allowed = |&count: &usize| count == 0 || (FEWEST_SIMULATIONS..=MOST_SIMULATIONS).contains(&count);
        if let Some(count) = simulations.filter(|count| !allowed(count)) {
            return Err(Error::Invalid(format!(
                "there are {count} simulations, but must be none, or from {FEWEST_SIMULATIONS} to {MOST_SIMULATIONS}"
            )));
        }
        let (checks, workers) = (!self.unchecked, self.threads.start()?);
        Ok(Settings { lmax, mask_lmax, bands, weight, pseudo, band_limited, checks, simulations, workers })
    }
}

/// The setters of a builder that keeps [`Choices`] in its field `choices`.
macro_rules! choices {
    () => {
        /// How far to take a mask's own spectrum. 2·lmax makes the coupling exact, and costs about four
        /// transforms. The default is that or lmax + 512, whichever is less, and more for a mask with fine
        /// structure.
        pub fn mask_lmax(mut self, mask_lmax: usize) -> Self {
            self.choices.mask_lmax = Some(mask_lmax);
            self
        }

        /// Gives band powers, in [`Band::linear`](crate::Band::linear) bands of this width.
        pub fn bin(mut self, width: usize) -> Self {
            self.choices.bins = Some($crate::estimation::settings::Bins::Width(width));
            self
        }

        /// Gives band powers, in any bands that rise without overlap, such as
        /// [`Band::from_edges`](crate::Band::from_edges).
        pub fn bands(mut self, bands: Vec<$crate::Band>) -> Self {
            self.choices.bins = Some($crate::estimation::settings::Bins::Bands(bands));
            self
        }

        /// What bands average, and what the correction for a mask takes to be flat in them. The default is C_l.
        pub fn weight(mut self, weight: $crate::Weight) -> Self {
            self.choices.weight = weight;
            self
        }

        /// Whether maps are known to have no power past lmax, not even noise. The correction is then standard
        /// MASTER for any mask, with no unknowns but the bands asked for.
        pub fn band_limited(mut self, band_limited: bool) -> Self {
            self.choices.band_limited = band_limited;
            self
        }

        /// Whether to look in each estimate for leaks, distorted bands and errors that are too small, which is
        /// the default. It changes no value, so a run of many like skies can save the time.
        pub fn checks(mut self, checks: bool) -> Self {
            self.choices.unchecked = !checks;
            self
        }

        /// How many skies a covariance simulates for the bands where its analytic form fails. The default is from
        /// 200 to 1000, by their cost. 0 keeps the analytic form everywhere, with a warning.
        pub fn simulations(mut self, simulations: usize) -> Self {
            self.choices.simulations = Some(simulations);
            self
        }

        /// How many threads work, but for those of a transform that is given. The default, 0, is that of
        /// [`Workers::new`](sht::Workers::new).
        pub fn threads(mut self, threads: usize) -> Self {
            self.choices.threads = runtime::internal::Threads::Own(threads);
            self
        }

        /// Works with these threads, which other plans may share, rather than with its own.
        pub fn workers(mut self, workers: &runtime::Workers) -> Self {
            self.choices.threads = runtime::internal::Threads::Shared(workers.clone());
            self
        }
    };
}
pub(crate) use choices;
