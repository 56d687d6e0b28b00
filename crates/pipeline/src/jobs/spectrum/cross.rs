//! Making one or two skies ready for an estimate.

use crate::context::Run;
use crate::error::Result;
use crate::{input::warn_of_lone_stokes, range};
use data::{Labels, Sky, Topic};
use sht::Real;
use std::borrow::Cow;

/// What messages call the first and the second sky, if they have no names.
const ROLES: [&str; 2] = ["the sky", "the other sky"];

/// One sky, or the two of a cross-spectrum.
pub(super) struct Skies<'a, T: Real> {
    pub all: Vec<Cow<'a, Sky<T>>>,
    /// Those of their spectra.
    pub labels: Labels,
}

impl<'a, T: Real> Skies<'a, T> {
    /// Checks their fields and frames. A second sky in another unit of temperature is converted to the first's.
    pub fn new(first: Cow<'a, Sky<T>>, second: Option<Cow<'a, Sky<T>>>, run: &mut Run) -> Result<Self> {
        let mut skies =
            Self { labels: first.labels().clone(), all: [first].into_iter().chain(second).collect() };
        for sky in &skies.all {
            sky.check_cmb_spins()?;
            warn_of_lone_stokes(sky, run);
        }
        if let [first, second] = &mut skies.all[..] {
            skies.labels = reconcile(first.labels(), second, run)?;
        }
        skies.all.iter().try_for_each(|sky| range::check_square(sky))?;
        Ok(skies)
    }

    pub fn name(&self, index: usize) -> &str {
        self.all[index].labels().name().unwrap_or(ROLES[index])
    }

    /// The arrays of the larger.
    pub fn components(&self) -> usize {
        self.all.iter().map(|sky| sky.values().components()).max().unwrap_or(0)
    }

    pub fn names(&self) -> String {
        Vec::from_iter((0..self.all.len()).map(|index| self.name(index))).join(" and ")
    }
}

fn reconcile<T: Real>(ours: &Labels, second: &mut Cow<Sky<T>>, run: &mut Run) -> Result<Labels> {
    let theirs = second.labels().clone();
    run.tell(ours.check_frame(&theirs, ROLES)?);
    let labels = Labels::new().with_name(ours.name()).with_frame(ours.frame().or(theirs.frame()));
    let labels = labels.with_records(theirs.name().map(|name| ("second input", name)));
    let [unit, other] = [ours, &theirs].map(|labels| labels.unit().unwrap_or("no stated unit"));
    match theirs.factor_to(ours) {
        Some(factor) if factor != 1.0 => {
            run.note(
                Topic::Unit,
                format!("{} is converted from {other} to {unit}", theirs.name().unwrap_or(ROLES[1])),
            );
            second.to_mut().scale(factor);
        }
        None if unit != other => {
            run.note(
                Topic::Unit,
                format!("neither sky is converted: the cross-spectra are in {unit} times {other}"),
            );
            return Ok(labels.with_record("units", format!("{unit} times {other}")));
        }
        _ => {}
    }
    Ok(labels.with_unit(ours.unit()))
}
