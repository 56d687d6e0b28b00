//! Which two columns of a catalogue are its longitudes and latitudes, and what they mean.

use crate::base::error::{Cause, refuse};
use crate::base::quote::{listed, quoted};
use crate::model::reading::Reading;
use data::Frame;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The names of a longitude and of its latitude, and the frame that they imply.
const PAIRS: [(&[&str], &[&str], Option<Frame>); 4] = [
    (&["lon", "long", "longitude"], &["lat", "latitude"], None),
    (
        &["ra", "raj2000", "ra2000", "raicrs", "alphaj2000", "rightascension"],
        &[
            "dec",
            "de",
            "decl",
            "dej2000",
            "decj2000",
            "dec2000",
            "deicrs",
            "decicrs",
            "deltaj2000",
            "declination",
        ],
        Some(Frame::Equatorial),
    ),
    (&["glon", "l", "lii", "gall"], &["glat", "b", "bii", "galb"], Some(Frame::Galactic)),
    (&["elon", "ecllon"], &["elat", "ecllat"], Some(Frame::Ecliptic)),
];

/// A column of a catalogue, with each cell as text.
#[derive(Debug, Clone, Default)]
pub(crate) struct Listed {
    pub name: String,
    pub unit: Option<String>,
    pub cells: Vec<String>,
}

/// A column that is added to a catalogue.
pub(crate) struct Added<'a> {
    pub name: String,
    pub unit: Option<&'a str>,
    pub values: &'a [f64],
}

/// What the reader of a catalogue is told.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Wanted<'a> {
    /// The two columns, by name or by number from 0.
    pub columns: Option<&'a str>,
    /// Which frame's to take, if there are several.
    pub frame: Option<Frame>,
}

/// θ and φ in radians, and the frame that the columns' names imply.
#[derive(Debug, Clone)]
pub(crate) struct Directions {
    pub theta: Vec<f64>,
    pub phi: Vec<f64>,
    pub frame: Option<Frame>,
}

/// A name in lower-case letters and digits, and any unit that it ends with: `RA [deg]`, `dec_rad`.
fn split(name: &str) -> (String, Option<String>) {
    let lower = name.to_lowercase();
    let (word, unit) = lower.split_once(['[', '(']).unwrap_or((&lower, ""));
    let [word, unit] =
        [word, unit].map(|it| it.replace('°', "deg").replace(|c: char| !c.is_alphanumeric(), ""));
    let ending = ["deg", "rad"].into_iter().find_map(|unit| Some((word.strip_suffix(unit)?, unit)));
    match ending.filter(|(stem, _)| !stem.is_empty()) {
        Some((stem, unit)) => (stem.into(), Some(unit.into())),
        None if ["j2000", "icrs", ""].contains(&unit.as_str()) => (word, None),
        None => (word, Some(unit)),
    }
}

impl Wanted<'_> {
    /// The places of the longitude and the latitude among these names, if they are there.
    pub fn among(&self, names: &[String]) -> Option<[usize; 2]> {
        if let Some(list) = self.columns {
            let place = |given: &str| {
                let named = names.iter().position(|name| name.eq_ignore_ascii_case(given.trim()));
                named.or(given.trim().parse().ok().filter(|&at| at < names.len()))
            };
            return list
                .split_once(',')
                .and_then(|(a, b)| Some([place(a)?, place(b)?]))
                .filter(|[a, b]| a != b);
        }
        let words: Vec<String> = names.iter().map(|name| split(name).0).collect();
        let place = |known: &[&str]| words.iter().position(|word| known.contains(&word.as_str()));
        let found = PAIRS.iter().filter_map(|(lon, lat, frame)| Some(([place(lon)?, place(lat)?], *frame)));
        found.min_by_key(|(_, frame)| frame.is_none() || *frame != self.frame).map(|(places, _)| places)
    }

    /// [`Wanted::among`], or a refusal that says what to give.
    pub fn find(&self, names: &[String], reading: &Reading) -> Result<[usize; 2], Cause> {
        match (self.among(names), self.columns) {
            (Some(places), _) => Ok(places),
            (None, Some(list)) => {
                refuse!(
                    Invalid,
                    "{} must be two of its columns ({})",
                    reading.options.spell("lonlat", list),
                    listed(names)
                )
            }
            (None, None) => refuse!(
                Ambiguous,
                "none of its columns ({}) is named as a longitude or a latitude: name the two, as in {}",
                listed(names),
                reading.options.spell("lonlat", "RA,DEC")
            ),
        }
    }
}

/// The directions of two columns, each with its name and any unit that is stated beside it. `place` names a row.
pub(crate) fn directions(
    heads: [(&str, Option<&str>); 2],
    [mut phi, mut theta]: [Vec<f64>; 2],
    place: impl Fn(usize) -> String,
    reading: &mut Reading,
) -> Result<Directions, Cause> {
    let words = heads.map(|(name, _)| split(name).0);
    let is_pair =
        |lon: &[&str], lat: &[&str]| lon.contains(&words[0].as_str()) && lat.contains(&words[1].as_str());
    if PAIRS.iter().any(|(lon, lat, _)| is_pair(lat, lon)) {
        refuse!(Invalid, "the longitude comes first, but {} is a latitude", quoted(heads[0].0));
    }
    let stated = heads.map(|(name, unit)| unit.map(str::to_lowercase).or(split(name).1));
    let (mut half_turns, mut units) = ([180.0; 2], ["degrees"; 2]);
    for (k, unit) in stated.iter().enumerate() {
        match unit.as_deref().map(str::trim) {
            None | Some("" | "deg" | "degree" | "degrees" | "°") => {}
            Some("rad" | "radian" | "radians") => (half_turns[k], units[k]) = (PI, "radians"),
            Some(other) => refuse!(
                Unsupported,
                "{} is in {}, but must be in degrees or radians",
                quoted(heads[k].0),
                quoted(other)
            ),
        }
    }
    let small = phi.iter().all(|it| it.abs() <= TAU) && theta.iter().all(|it| it.abs() <= PI);
    if small && stated == [None, None] && phi.len() >= 10 {
        reading.warn("its directions are read as degrees, but are all small enough for radians; if so, name the columns with [rad]");
    }
    for (row, (phi, theta)) in phi.iter_mut().zip(&mut theta).enumerate() {
        for (k, value, most) in [(0, *phi, 2.0 * half_turns[0]), (1, *theta, half_turns[1] / 2.0)] {
            // In single precision π/2 rounds upward.
            if value.is_nan() || value.abs() > most * if half_turns[k] == PI { 1.0 + 1e-7 } else { 1.0 } {
                let what = ["longitude", "latitude"][k];
                refuse!(
                    OutOfRange,
                    "{}: the {what} is {value}, but must be from -{most} to {most} {}",
                    place(row),
                    units[k]
                );
            }
        }
        (*phi, *theta) =
            (*phi / half_turns[0] * PI, (FRAC_PI_2 - *theta / half_turns[1] * PI).clamp(0.0, PI));
    }
    let frame = PAIRS.iter().find(|(lon, lat, _)| is_pair(lon, lat)).and_then(|pair| pair.2);
    let [lon, lat] = heads.map(|(name, _)| quoted(name));
    let implied = frame.map(|frame| format!(", {frame}")).unwrap_or_default();
    reading.found.read_as =
        format!("{} directions, from {lon} and {lat} in {}{implied}", phi.len(), units[1]);
    Ok(Directions { theta, phi, frame })
}
