//! A mask that is given as a map or as a file.

use crate::context::Run;
use crate::error::{About, Error, Result};
use crate::file::File;
use crate::history::Records;
use data::internal::{job, option};
use data::{Labels, Sky, Topic, message};
use sht::{Grid, is_missing};
use spectra::Mask;
use std::path::Path;

/// One option that takes a mask.
#[derive(Debug, Clone, Default)]
pub(crate) struct GivenMask {
    pub sky: Option<Sky>,
    pub file: Option<File>,
}

impl GivenMask {
    pub fn is_given(&self) -> bool {
        self.sky.is_some() || self.file.is_some()
    }

    pub fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(File::path)
    }

    /// Reads it, or moves it out. `names` are those of its two setters. Fails as [`Weights::new`] does.
    pub fn take(
        &mut self,
        names: [&'static str; 2],
        grid: &Grid,
        owner: &str,
        run: &mut Run,
    ) -> Result<Option<Weights>> {
        let sky = match (&mut self.sky, &self.file) {
            (Some(_), Some(_)) => {
                return Err(Error::Options(message![
                    "give ",
                    option(names[0]),
                    " or ",
                    option(names[1]),
                    ", not both"
                ]));
            }
            (None, Some(file)) => Some(file.mask(run)?),
            (given, None) => given.take(),
        };
        sky.map(|sky| Weights::new(sky, grid, owner, run)).transpose()
    }

    /// `keys` are those of its name and of its field.
    pub fn records(&self, keys: [&'static str; 2]) -> Records {
        let records = [
            self.sky.as_ref().map(|mask| (keys[0], mask.labels().name().unwrap_or("a map").into())),
            self.file.as_ref().map(|file| (keys[0], file.name())),
            self.file.as_ref().and_then(File::chosen_field).map(|field| (keys[1], field.into())),
        ];
        records.into_iter().flatten().collect()
    }
}

/// A mask that was given as a map, with its labels.
#[derive(Debug, Clone)]
pub(crate) struct Weights {
    pub mask: Mask,
    pub labels: Labels,
}

/// The mask whose weights are this sky's one map, or its maps if they are all the same.
pub fn weights_of(sky: Sky) -> Result<Mask> {
    let (name, maps) = (sky.labels().name().map(str::to_owned), sky.maps()?);
    let same = |(&a, &b): (&f64, &f64)| a == b || (is_missing(a) && is_missing(b));
    if !maps[1..].iter().all(|map| map.as_slice().iter().zip(maps[0].as_slice()).all(same)) {
        let text =
            format!("expected one mask, but got {} that differ: pick one when it is read, with ", maps.len());
        return Err(Error::Invalid(message![text, option("field")]));
    }
    let mask = Mask::new(sky.into_maps()?.swap_remove(0));
    if let Some(name) = name { mask.about(name) } else { Ok(mask?) }
}

impl Weights {
    /// Fails, naming it, unless `sky` is on `grid`, the grid of `owner`.
    pub fn new(sky: Sky, grid: &Grid, owner: &str, run: &mut Run) -> Result<Self> {
        let (labels, own) = (sky.labels().clone(), sky.maps()?[0].grid());
        let name = labels.name().map_or("the mask".into(), |name| format!("the mask {name}"));
        if own != grid {
            let text = format!("{name} is on {own}, but {owner} is on {grid}: see ");
            return Err(Error::DifferentGrids(message![text, job("project")]));
        }
        let mask = weights_of(sky)?;
        // A smoothed mask dips below 0, and hit counts pass 1, but only a sky does both.
        let weights = mask.as_map().as_slice().iter();
        let (least, most) = weights.fold((0.0, 0.0), |(least, most), w| (w.min(least), w.max(most)));
        if least < 0.0 && most > 1.5 {
            let text = format!(
                "the weights of {name} run from {least:.2e} to {most:.2e}: are the map and the mask swapped?"
            );
            run.warn(Topic::Mask, text);
        }
        Ok(Self { mask, labels })
    }

    /// Fails, or warns, if a sky is in another frame.
    pub fn check_frame(&self, sky: &Labels, run: &mut Run) -> Result<()> {
        let clash = sky.check_frame(&self.labels, ["the sky", "the mask"])?;
        run.tell(clash);
        Ok(())
    }
}
