//! What version 5 adds.

use super::{Grid, Remove, Runs, pixels};
use crate::Error;
use serde::{Deserialize, Deserializer, Serialize};

/// A configuration with the default needs no such version.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Survey {
    /// The levels of the noise, if it is not uniform: of I, or of I, Q and U.
    pub noise_maps: Vec<Runs>,
    pub channel: u32,
    /// Whether the next channel observes too, and the two are crossed.
    pub splits: bool,
    pub pol_mask: Option<Runs>,
    pub purify_b: bool,
    /// The N_l that are subtracted: none, or one for each row of the spectrum, which may be empty.
    pub subtracted: Vec<Vec<f64>>,
    /// The bytes that compressed tables may take.
    pub budget: Option<u64>,
    /// With these, the configuration's own grid is the first one's, and its own spectrum is zero.
    pub fields: Option<Fields>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fields {
    /// C_l of each pair of components, for l = 0 to lmax.
    pub theory: Vec<(Name, Name, Vec<f64>)>,
    /// Each mask once.
    pub masks: Vec<Runs>,
    pub list: Vec<Field>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Field {
    pub name: Name,
    pub spin: u32,
    pub grid: Grid,
    /// Which of the masks.
    pub mask: Option<u32>,
    pub already_masked: bool,
    pub beam: Option<Vec<f64>>,
    pub pixel_window: bool,
    pub purify_b: bool,
    pub remove: Option<Remove>,
    pub subtracted: Option<Vec<f64>>,
    pub shot_noise: f64,
    /// The noise that is drawn in each of its maps: a level, or a map of it.
    pub noise: f64,
    pub noise_map: Option<Runs>,
    pub channel: u32,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Name(pub String);

/// Text is borrowed first, so that a false length is found before any memory is taken for it.
impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Ok(Self(<&str>::deserialize(from)?.into()))
    }
}

impl Survey {
    /// The grid of each named field. Fails if a map does not fit its grid, which but for those is `grid`.
    pub fn check(&self, grid: &sht::Grid) -> Result<Vec<sht::Grid>, Error> {
        let wrong = || Error::Invalid("one of its maps has the wrong size".into());
        let fits = |runs: &Runs, grid: &sht::Grid| pixels(runs) == grid.pixels() as u64;
        if !self.noise_maps.iter().chain(&self.pol_mask).all(|runs| fits(runs, grid)) {
            return Err(wrong());
        }
        if self.splits && self.channel == u32::MAX {
            return Err(Error::Invalid(format!("splits need a channel below {}", u32::MAX)));
        }
        let Some(Fields { masks, list, .. }) = &self.fields else { return Ok(Vec::new()) };
        if list.is_empty() {
            return Err(Error::Invalid("there must be a field".into()));
        }
        let checked = |field: &Field| {
            let grid = field.grid.restore()?;
            let mask = field.mask.map(|index| masks.get(index as usize).ok_or_else(wrong)).transpose()?;
            let holds = mask.into_iter().chain(&field.noise_map).all(|runs| fits(runs, &grid));
            holds.then_some(grid).ok_or_else(wrong)
        };
        list.iter().map(checked).collect()
    }

    pub fn masks(&self) -> impl Iterator<Item = &Runs> {
        self.pol_mask.iter().chain(self.fields.iter().flat_map(|fields| &fields.masks))
    }

    pub fn masks_mut(&mut self) -> impl Iterator<Item = &mut Runs> {
        self.pol_mask.iter_mut().chain(self.fields.iter_mut().flat_map(|fields| &mut fields.masks))
    }
}

impl Field {
    /// The names of its components.
    pub fn components(&self) -> Vec<String> {
        let suffixes: &[&str] = if self.spin == 0 { &[""] } else { &[".E", ".B"] };
        suffixes.iter().map(|suffix| format!("{}{suffix}", self.name.0)).collect()
    }
}
