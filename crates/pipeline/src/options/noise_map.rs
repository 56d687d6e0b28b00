//! A map of the level of white noise, and its unit.

use super::noise::without_arcmin;
use crate::context::Run;
use crate::error::{About, Error, Result};
use crate::file::File;
use data::internal::{job, microkelvin, option, square_root};
use data::{Labels, Sky, Topic, message};
use formats::Kind;
use sht::Grid;
use spectra::WhiteNoise;

/// The noise of a map of levels, for skies on `grid` that are in `unit`, and polarised or not. Its labels have the unit that they then have.
///
/// Levels that state no unit are in the skies' own × arcmin.
pub(crate) fn of_sky(
    mut levels: Sky,
    grid: &Grid,
    (unit, pol): (Option<&str>, bool),
    run: &mut Run,
) -> Result<(WhiteNoise, Labels)> {
    let labels = levels.labels().clone();
    let name = labels.name().map_or("the noise map".into(), |name| format!("the noise map {name}"));
    let own = levels.maps()?[0].grid();
    if own != grid {
        let text = format!("{name} is on {own}, but the sky is on {grid}: see ");
        return Err(Error::DifferentGrids(message![text, job("project")]));
    }
    let mut unit = unit;
    if let Some(stated) = labels.unit() {
        let plain = without_arcmin(stated).unwrap_or(stated);
        let implied = if microkelvin(plain).is_some() { Some("uK") } else { without_arcmin(stated) };
        unit = unit.or(implied);
        let side = "times the pixel's side in arcmin";
        match (microkelvin(plain), unit.and_then(microkelvin)) {
            (Some(from), Some(to)) => levels.scale(from / to),
            _ if unit == Some(plain) => {}
            _ => {
                let hint =
                    square_root(stated).map(|_| format!(": the root of each pixel's variance, {side}"));
                let needed = format!(" must be a level in {}-arcmin", unit.unwrap_or("uK"));
                let found = format!("{name} is in {stated}, but ");
                return Err(Error::Invalid(message![
                    found,
                    option("noise_map"),
                    needed,
                    hint.unwrap_or_default()
                ]));
            }
        }
        if plain == stated {
            let text = format!(
                "{name} is in {stated}, and is taken as a level in {stated}-arcmin: if it is each pixel's standard \
                 deviation, the level is that {side}"
            );
            run.warn(Topic::Noise, text);
        }
    } else if let Some(unit) = unit.filter(|unit| microkelvin(unit).is_some_and(|size| size != 1.0)) {
        run.warn(
            Topic::Noise,
            format!("{name} has no unit, so it is in {unit}·arcmin, as the spectrum is in {unit}²"),
        );
    }
    let mut maps = levels.into_maps()?;
    maps.truncate(if maps.len() == 3 && !pol { 1 } else { maps.len() });
    Ok((WhiteNoise::from_maps(maps).about(name)?, labels.clone().with_unit(unit)))
}

/// The levels in a file, which are in µK·arcmin unless it states a unit.
pub(crate) fn read(file: &File, run: &mut Run) -> Result<Sky> {
    let levels = file.sky(Some(Kind::Map), run)?;
    Ok(if levels.labels().unit().is_some() { levels } else { levels.with_unit("uK-arcmin") })
}
