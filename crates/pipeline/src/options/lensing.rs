//! Whether skies are lensed, and the checks that a sky and a potential are fit for that.

use crate::context::Run;
use crate::error::{Error, Result, refuse_unused};
use data::internal::{LENSED, option};
use data::{Labels, Power, Topic, message};
use sht::Angle;
use spectra::{Potential, Simulation, Spectrum};
use std::ops::RangeInclusive;

/// In arcminutes. The CMB's is 2.5, and that of its quadrupole alone 0.5.
const USUAL_DEFLECTION: RangeInclusive<f64> = 0.05..=30.0;

#[derive(Debug, Clone, Default)]
pub(crate) struct Lensing {
    pub lensed: bool,
    pub unlensed_lmax: Option<usize>,
}

impl Lensing {
    /// The spectrum to draw from. For lensed skies the built-in ΛCDM stands for its unlensed form.
    pub fn model(&self, model: Power) -> Power {
        match Power::built_in("lcdm-unlensed")
            .filter(|_| self.lensed && model.spectrum() == Some(&Spectrum::lcdm()))
        {
            Some(unlensed) => unlensed.with_labels(model.labels().clone()),
            None => model,
        }
    }

    /// The potential, and how far it and the unlensed sky are drawn.
    pub fn settle(&self, model: &Power, lmax: usize, run: &mut Run) -> Result<Option<(Potential, usize)>> {
        if !self.lensed {
            let given = [("unlensed_lmax", self.unlensed_lmax.is_some())];
            return refuse_unused(&given, message!["there is no ", option("lensed")]).map(|()| None);
        }
        let (name, spectrum, potential) = (model.name(), model.at_every_l()?, potential_of(model)?);
        warn_if_lensed(spectrum, model.labels(), name, run);
        check_deflection(potential.rms_deflection(), name, true, run);
        let (usual, end) = (Simulation::unlensed_lmax_for(lmax), spectrum.lmax().min(potential.lmax()));
        let top = self.unlensed_lmax.unwrap_or(usual.min(end.max(lmax)));
        let lacking =
            "the B modes and the smallest scales lack the power that lensing brings from there up to l =";
        if end < top || end < usual && self.unlensed_lmax.is_none() {
            run.warn(Topic::Multipoles, format!("{name} ends at l = {end}: {lacking} {}", usual.max(top)));
        } else if top < usual {
            run.note(Topic::Multipoles, format!("the unlensed sky ends at l = {top}: {lacking} {usual}"));
        }
        Ok(Some((potential.clone(), top)))
    }
}

pub(crate) fn potential_of(model: &Power) -> Result<&Potential> {
    model.potential().ok_or_else(|| {
        let lensed = model.spectrum().is_some_and(Spectrum::looks_lensed);
        let text = format!(
            "{} has no usable spectrum of the lensing potential{}: give unlensed spectra with PP, as CAMB's \
             lenspotentialCls and CLASS's cl have them, or lcdm",
            model.name(),
            if lensed { ", and is lensed already" } else { "" }
        );
        Error::Invalid(text.into())
    })
}

pub(crate) fn warn_if_lensed(spectrum: &Spectrum, labels: &Labels, name: &str, run: &mut Run) {
    let is_recorded = labels.record(LENSED).is_some() || labels.record("spectrum") == Some("lcdm");
    if is_recorded || spectrum.looks_lensed() {
        let why = if is_recorded { "by its header" } else { "by its B modes" };
        run.warn(
            Topic::Other,
            format!("{name} is lensed already, {why}, so this lenses it twice; lcdm-unlensed is not"),
        );
    }
}

/// A convergence, a deflection or a D_l in the place of φ moves the sky by degrees. One `too_small` is only suspect in
/// a spectrum.
pub(crate) fn check_deflection(rms: Angle, name: &str, too_small: bool, run: &mut Run) {
    let is_small = too_small && rms.arcmin() > 0.0 && rms.arcmin() < *USUAL_DEFLECTION.start();
    if is_small || rms.arcmin() > *USUAL_DEFLECTION.end() {
        let text = format!(
            "{name} deflects by {:.3} arcmin rms, where the CMB's potential gives 2.5: is it φ itself?",
            rms.arcmin()
        );
        run.warn(Topic::Other, text);
    }
}
