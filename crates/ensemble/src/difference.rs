//! A configuration in words, and how two differ.

use crate::{Configuration, stored};
use std::fmt;

impl Configuration {
    /// Each choice but the tables of numbers, by name.
    fn choices(&self) -> [(&'static str, String); 24] {
        let stored = &*self.stored;
        let switch = |on: bool| String::from(if on { "on" } else { "off" });
        let names = Vec::from_iter(self.fields().into_iter().map(|(name, ..)| name));
        let bands = match self.bands() {
            Some(bands @ [first, ..]) if bands.iter().all(|band| band.width() == first.width()) => {
                format!("{} of width {} from l = {}", bands.len(), first.width(), first.first())
            }
            Some(bands) => format!("{} of several widths", bands.len()),
            None => "off".into(),
        };
        [
            ("grid", self.grid().to_string()),
            ("fields", if names.is_empty() { "off".into() } else { format!("{names:?}") }),
            ("lmax", self.lmax().to_string()),
            ("seed", stored.seed.to_string()),
            ("pol", switch(stored.spectrum.len() > 1)),
            ("lensed", self.unlensed_lmax().map_or("off".into(), |lmax| format!("from l ≤ {lmax}"))),
            ("arithmetic", self.arithmetic().to_string()),
            ("compress", self.budget().map_or("off".into(), |bytes| format!("{bytes} bytes"))),
            ("beam", switch(stored.beam.is_some())),
            ("pixel window", switch(stored.pixel_window)),
            ("keep beam", switch(stored.keep_beam)),
            ("noise", if stored.noise == 0.0 { "off".into() } else { stored.noise.to_string() }),
            ("noise map", switch(!self.survey.noise_maps.is_empty())),
            ("channel", self.survey.channel.to_string()),
            ("splits", switch(self.has_splits())),
            ("mask", switch(stored.mask.is_some())),
            ("pol mask", switch(self.survey.pol_mask.is_some())),
            ("purify B", switch(self.survey.purify_b)),
            ("noise spectrum", switch(!self.survey.subtracted.is_empty())),
            ("bins", bands),
            ("weight", self.weight().to_string()),
            ("pseudo", switch(stored.pseudo)),
            ("remove", stored.remove.map_or("off".into(), |what| what.restore().to_string())),
            ("statistic", self.statistic().map_or("off".into(), |name| format!("{name:?}"))),
        ]
    }

    /// How `new` differs from this stored one. Empty only if they are equal.
    pub(crate) fn differences(&self, new: &Self) -> Vec<String> {
        let choices = self.choices().into_iter().zip(new.choices()).filter(|(old, new)| old != new);
        let mut found: Vec<_> =
            choices.map(|((name, old), (_, new))| format!("{name} is {old} there, but {new} here")).collect();
        let mut table = |name: String, old: &[f64], new: &[f64]| {
            let first = old.iter().zip(new).enumerate().find(|(_, (old, new))| old != new);
            found.extend(
                first.map(|(l, (old, new))| format!("{name} at l = {l} is {old:e} there, but {new:e} here")),
            );
            first.is_some()
        };
        let (old_columns, new_columns) = match (&self.lensing, &new.lensing) {
            (Some(old), Some(new)) => (&old.columns[..], &new.columns[..]),
            _ => (&self.stored.spectrum[..], &new.stored.spectrum[..]),
        };
        let names = ["TT", "EE", "BB", "TE", "EB", "TB", "PP", "TP", "EP"];
        let mut spectra = names.iter().zip(old_columns.iter().zip(new_columns));
        let _ = spectra.any(|(name, (old, new))| table(format!("the spectrum's {name}"), old, new));
        let mut known = names.iter().zip(self.survey.subtracted.iter().zip(&new.survey.subtracted));
        let _ = known.any(|(name, (old, new))| table(format!("the noise spectrum's {name}"), old, new));
        if let (Some(old), Some(new)) = (&self.stored.beam, &new.stored.beam) {
            let _ = table("the beam".into(), &old.0, &new.0)
                || table("the polarised beam".into(), &old.1, &new.1);
        }
        if self.grid() == new.grid() {
            found.extend(pixels("the mask", self.stored.mask.as_slice(), new.stored.mask.as_slice()));
            let [old_mask, new_mask] = [self, new].map(|it| it.survey.pol_mask.as_slice());
            found.extend(pixels("the polarisation mask", old_mask, new_mask));
            found.extend(pixels("the noise map", &self.survey.noise_maps, &new.survey.noise_maps));
        }
        if let (Some(old), Some(new)) = (&self.survey.fields, &new.survey.fields) {
            found.extend(of_fields(old, new));
        }
        if found.is_empty() && self.survey != new.survey {
            found.push("the noise spectrum has other columns or another length".into());
        }
        if found.is_empty() && self.stored != new.stored {
            found.push(
                if self.bands() == new.bands() { "the rings differ" } else { "the bands' edges differ" }
                    .into(),
            );
        }
        if found.is_empty() && self.estimation != new.estimation {
            found.push("the estimator is that of another format version".into());
        }
        found
    }
}

fn of_fields(old: &stored::Fields, new: &stored::Fields) -> Vec<String> {
    let mut found = Vec::new();
    if let Some(((x, y, _), _)) = old.theory.iter().zip(&new.theory).find(|(old, new)| old != new) {
        found.push(format!("the spectrum of {:?} and {:?} differs, or comes in another place", x.0, y.0));
    } else if old.theory.len() != new.theory.len() {
        found.push(format!("it has {} spectra there, but {} here", old.theory.len(), new.theory.len()));
    }
    for (a, b) in old.list.iter().zip(&new.list).filter(|(a, b)| a.name == b.name) {
        let masks = [(old, a), (new, b)].map(|(all, own)| own.mask.map(|index| &all.masks[index as usize]));
        let parts = [
            ("spin", a.spin == b.spin),
            ("grid", a.grid == b.grid),
            ("mask", masks[0] == masks[1] && (a.mask, a.already_masked) == (b.mask, b.already_masked)),
            ("beam", a.beam == b.beam),
            ("pixel window", a.pixel_window == b.pixel_window),
            ("purification", a.purify_b == b.purify_b),
            ("removal", a.remove == b.remove),
            ("known noise", a.subtracted == b.subtracted && a.shot_noise == b.shot_noise),
            ("noise", a.noise == b.noise && a.noise_map == b.noise_map),
            ("channel", a.channel == b.channel),
        ];
        let differing = parts.into_iter().filter(|(_, is_same)| !is_same);
        found.extend(differing.map(|(part, _)| format!("the {part} of {:?} differs", a.name.0)));
    }
    found
}

/// How two lists of maps on one grid differ, if neither is empty.
fn pixels(name: &str, old: &[stored::Runs], new: &[stored::Runs]) -> Option<String> {
    if old.len() != new.len() && old.len().min(new.len()) > 0 {
        return Some(format!("{name} has {} fields there, but {} here", old.len(), new.len()));
    }
    let pairs = old.iter().zip(new).flat_map(|(old, new)| stored::weights(old).zip(stored::weights(new)));
    let changes = pairs.map(|(old, new)| (old - new).abs()).filter(|&by| by > 0.0);
    let (count, most) = changes.fold((0u64, 0.0), |(count, most), by| (count + 1, by.max(most)));
    (count > 0).then(|| format!("{name} differs in {count} of its pixels, by up to {most:.1e}"))
}

/// One line with the choices that are not off.
impl fmt::Display for Configuration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_usual = |name, value: &str| {
            value == "off" || [("weight", "cl"), ("channel", "0")].contains(&(name, value))
        };
        let on = self.choices().into_iter().filter(|(name, value)| !is_usual(name, value));
        let words =
            on.map(|(name, value)| if value == "on" { name.into() } else { format!("{name} {value}") });
        f.write_str(&words.collect::<Vec<_>>().join(", "))
    }
}
