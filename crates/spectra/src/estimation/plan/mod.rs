//! The estimator of numbered fields, behind both public ones: maps → coefficients → pseudo-spectra → bands.

mod couple;
pub(crate) mod field;
pub(crate) mod link;
pub(crate) mod measure;
mod purify;
mod uneven;

use super::coupling::master::Master;
use super::settings::Settings;
use super::table::{Both, Component, Table};
use crate::{Band, Error, Mask, Note};
use field::{Field, Observer};
use link::Link;
use std::panic::RefUnwindSafe;
use std::sync::{Arc, OnceLock};

/// Everything that depends on the masks, and serves any number of maps.
#[derive(Debug)]
pub(crate) struct Plan {
    pub settings: Arc<Settings>,
    /// As they were described, but that equal masks are shared.
    pub given: Vec<Field>,
    pub observers: Vec<Observer>,
    /// Each l by itself, unless it is `binned`.
    pub bands: Vec<Band>,
    pub binned: bool,
    /// What holds for every sky.
    pub notes: Vec<Note>,
    /// N_l of the maps as they are, which no beam has smoothed.
    noise: Table,
    /// For each ordered pair of fields. None if no mask is corrected for.
    masters: Vec<Arc<Master>>,
    /// The mean band powers of the noise, for the same pairs.
    biases: Vec<OnceLock<Table>>,
}

// A plan changes only by filling caches, which a panic leaves empty. A picture that borrows its windows relies on this.
impl RefUnwindSafe for Plan {}

impl Plan {
    pub fn new(settings: &Arc<Settings>, mut given: Vec<Field>, noise: Table) -> Result<Arc<Self>, Error> {
        for index in 0..given.len() {
            let (earlier, [field, ..]) = given.split_at_mut(index) else { continue };
            let equal = |mask: &&Mask| {
                field.mask.as_ref().is_some_and(|own| own.is_shared_with(mask) || own == *mask)
            };
            if let Some(mask) = earlier.iter().filter_map(|it| it.mask.as_ref()).find(equal) {
                field.mask = Some(mask.clone());
            }
            field.check(settings).map_err(|error| field.blame(error))?;
        }
        let is_coupled =
            !settings.pseudo && given.iter().filter_map(|it| it.mask.as_ref()).any(|it| !it.is_uniform());
        let mut observers = field::observers(settings, &given, is_coupled)?;
        let mut notes = Vec::from_iter(
            observers
                .iter()
                .filter_map(|it| it.faint_beam(settings.lmax))
                .min()
                .map(|l| Note::FaintBeam { l }),
        );
        notes.extend(masked(&given, !settings.pseudo));
        let (bands, masters) = match is_coupled {
            true => couple::couple(settings, &mut observers, &mut notes)
                .map(|(bands, masters)| (Some(bands), masters))?,
            false => (settings.bands.clone(), Vec::new()),
        };
        let binned = bands.is_some();
        let bands = bands.map_or_else(|| (0..=settings.lmax).map(|l| Band::new(l, l)).collect(), Ok)?;
        let biases = (0..given.len().pow(2)).map(|_| OnceLock::new()).collect();
        let plan = Self {
            settings: settings.clone(),
            given,
            observers,
            bands,
            binned,
            notes,
            noise,
            masters,
            biases,
        };
        plan.check_noise()?;
        Ok(Arc::new(plan))
    }

    pub fn link(&self, fields: [usize; 2]) -> Link<'_> {
        Link { plan: self, fields }
    }

    /// Whether masks are corrected for. Maps are then summed pixel by pixel, as the coupling assumes.
    pub fn is_coupled(&self) -> bool {
        !self.masters.is_empty()
    }

    /// Whether a mask is left uncorrected, so that there are no windows.
    pub fn is_uncorrected(&self) -> bool {
        self.settings.pseudo && self.given.iter().any(|field| field.mask.is_some())
    }

    /// The reported components of these fields.
    pub fn components(&self, fields: &[usize]) -> Vec<Component> {
        let of = |&field: &usize| self.observers[field].reported().map(move |part| Component { field, part });
        fields.iter().flat_map(of).collect()
    }

    /// The reported component that stands for a true one.
    pub fn reported(&self, true_one: Component) -> Component {
        let found = self.components(&[true_one.field]).into_iter().find(|it| it.on_sky() == true_one);
        found.unwrap_or(true_one)
    }

    /// Each pair of the reported components of these rising fields, once.
    pub fn spectra(&self, fields: &[usize]) -> Vec<Both> {
        pairs_of(&self.components(fields))
    }

    fn check_noise(&self) -> Result<(), Error> {
        let lmax = self.settings.lmax;
        if self.settings.pseudo && self.noise.iter().next().is_some() {
            return Err(Error::Invalid(
                "noise is subtracted through the coupling, so not from a pseudo-spectrum".into(),
            ));
        }
        for ([a, b], cl) in self.noise.iter() {
            let fault = match cl.iter().position(|&cl| !cl.is_finite() || (a == b && cl < 0.0)) {
                Some(l) => {
                    format!("the noise spectrum is {} at l = {l}, but must be finite and not negative", cl[l])
                }
                None if cl.len() <= lmax => {
                    format!("the noise spectrum has {} values, but lmax is {lmax}", cl.len())
                }
                None => continue,
            };
            return Err(self.given[a.field].blame(Error::Invalid(fault)));
        }
        Ok(())
    }
}

/// Each pair once, an item with itself included.
pub(crate) fn pairs_of<T: Copy>(items: &[T]) -> Vec<[T; 2]> {
    (0..items.len()).flat_map(|i| items[i..].iter().map(move |&second| [items[i], second])).collect()
}

/// A note for each mask, which names its fields if there are others.
fn masked(fields: &[Field], corrected: bool) -> Vec<Note> {
    let note = |(index, field): (usize, &Field)| {
        let mask = field.mask.as_ref().filter(|_| !fields[..index].iter().any(|it| it.shares_mask(field)))?;
        let note = Note::Masked { sky_fraction: mask.sky_fraction(), corrected };
        let mut names =
            Vec::from_iter(fields.iter().filter(|it| it.shares_mask(field)).map(|it| it.name.as_str()));
        let is_shared_by_all = names.len() == fields.len();
        let mut seen = std::collections::BTreeSet::new();
        names.retain(|name| seen.insert(*name));
        Some(if is_shared_by_all { note } else { note.of_field(&names.join(", ")) })
    };
    fields.iter().enumerate().filter_map(note).collect()
}
