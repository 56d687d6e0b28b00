//! Which of a file's columns, planes or tables make the sky.

use crate::base::error::{Cause, refuse};
use crate::base::quote::{listed, quoted};
use crate::model::metadata::Metadata;
use crate::model::reading::{Purpose, Reading};
use runtime::ensure_memory;
use runtime::internal::{checkpoint, zeroed};
use sht::Real;

pub(crate) const STOKES: [&str; 3] = ["I", "Q", "U"];
pub(crate) const MODES: [&str; 3] = ["T", "E", "B"];

/// The usual names of `count` fields: two are the polarised ones.
pub(crate) fn usual(names: [&'static str; 3], count: usize) -> Vec<&'static str> {
    names.into_iter().skip(usize::from(count == 2)).take(count).collect()
}

/// The name to write for a lone field, unless it is plain temperature.
pub(crate) fn lone_name(metadata: &Metadata, count: usize) -> Option<&str> {
    match metadata.fields() {
        [name] if count == 1 && !matches!(name.as_str(), "I" | "T" | "") => Some(name),
        _ => None,
    }
}

/// 0, 1 or 2 if a column's name says I, Q or U (or T, E or B, if those are the `letters`).
pub(crate) fn role(name: &str, letters: [&str; 3]) -> Option<usize> {
    let upper = name.to_uppercase();
    let mut word: String = upper.chars().filter(char::is_ascii_alphanumeric).collect();
    for filler in ["STOKES", "POLARISATION", "POLARIZATION", "POL", "MAP", "SIGNAL", "MODE", "MEAN", "ALM"] {
        word = word.replace(filler, "");
    }
    match word.as_str() {
        "I" | "T" | "TEMP" | "TEMPERATURE" | "INTENSITY" => Some(0),
        _ => letters.iter().position(|letter| *letter == word),
    }
}

/// Whether a name says that its field counts observations.
pub(crate) fn counts_hits(name: &str) -> bool {
    let word = name.to_uppercase().replace(['_', '-', ' '], "");
    ["HIT", "NOBS", "COUNT", "WEIGHT"].iter().any(|stem| word.contains(stem))
}

/// Whether a name says that its field describes a map: hits, errors, weights or a mask.
pub(crate) fn is_auxiliary(name: &str) -> bool {
    let upper = name.to_uppercase();
    counts_hits(name)
        || ["ERR", "COV", "VAR", "SIGMA", "RMS", "MASK", "FLAG"].iter().any(|stem| upper.contains(stem))
}

/// The fields that the user asked for, among those with these names.
pub(crate) fn asked(
    names: &[String],
    letters: [&str; 3],
    reading: &Reading,
) -> Result<Option<Vec<usize>>, Cause> {
    let Some(list) = reading.options.field.as_deref() else {
        return Ok((reading.purpose == Purpose::Mask).then(|| vec![0]));
    };
    let option = reading.options.spell("field", list);
    let mut picks = Vec::new();
    for item in list.split(',').map(str::trim) {
        let by_role = || {
            let wanted = role(item, letters)?;
            names.iter().position(|name| role(name, letters) == Some(wanted))
        };
        let found = match item.parse::<usize>() {
            Ok(number) => (number < names.len()).then_some(number),
            Err(_) => names.iter().position(|name| name.eq_ignore_ascii_case(item)).or_else(by_role),
        };
        match found {
            Some(pick) if picks.len() == 3 || picks.contains(&pick) => {
                refuse!(Invalid, "{option} must name one to three different fields")
            }
            Some(pick) => picks.push(pick),
            None => refuse!(
                Invalid,
                "{option}: there is no field {}; the file has {}, counted from 0: {}",
                quoted(item),
                names.len(),
                listed(names)
            ),
        }
    }
    Ok(Some(picks))
}

/// Picks among planes that have no names of their own.
pub(crate) fn pick_planes(
    count: usize,
    letters: [&'static str; 3],
    reading: &mut Reading,
) -> Result<Vec<usize>, Cause> {
    let names: Vec<String> = match count {
        1..=3 => usual(letters, count).into_iter().map(str::to_owned).collect(),
        4..=MAX_PLANES => (0..count).map(|plane| format!("plane {plane}")).collect(),
        _ => refuse!(Unsupported, "it has {count} fields, but must have from 1 to {MAX_PLANES}"),
    };
    let picks = match asked(&names, letters, reading)? {
        Some(picks) => picks,
        None if count <= 3 => (0..count).collect(),
        None => {
            let [one, three] = ["0", "0,1,2"].map(|value| reading.options.spell("field", value));
            let usual = letters.join(", ");
            refuse!(
                Ambiguous,
                "it has {count} fields: pick one with {one}, or three with {three} if those are {usual}"
            )
        }
    };
    if picks.len() == 2 && reading.options.field.is_none() && !reading.found.metadata.is_ours() {
        let option = reading.options.spell("field", "0");
        reading.warn(format!("its two fields are taken as {}; {option} reads one", names.join(", ")));
    }
    name_fields(&names, &picks, letters, reading);
    Ok(picks)
}

pub(crate) const MAX_PLANES: usize = 65_536;

pub(crate) fn must_pick(why: &str, reading: &Reading) -> Cause {
    Cause::Ambiguous(format!("{why}: pick one with {}", reading.options.spell("field", "0")))
}

/// Records the names of the picked fields.
pub(crate) fn name_fields(
    names: &[String],
    picks: &[usize],
    letters: [&'static str; 3],
    reading: &mut Reading,
) {
    for (&pick, taken) in picks.iter().zip(usual(letters, picks.len())).filter(|_| picks.len() > 1) {
        if role(&names[pick], letters).map_or(is_auxiliary(&names[pick]), |role| letters[role] != taken) {
            reading.warn(format!("the field {} is taken as {taken}", quoted(&names[pick])));
        }
    }
    reading.found.metadata.fields = match picks {
        &[pick] => {
            vec![role(&names[pick], letters).map_or(names[pick].as_str(), |role| letters[role]).into()]
        }
        _ => usual(letters, picks.len()).into_iter().map(str::to_owned).collect(),
    };
}

/// Zeroed arrays, if all of them together fit in memory.
pub(crate) fn allocate<T: Real>(count: usize, len: usize) -> Result<Vec<Vec<T>>, Cause> {
    ensure_memory((len as u64).saturating_mul((count * size_of::<T>()) as u64))?;
    (0..count).map(|_| Ok(zeroed(len)?)).collect()
}

/// Replaces each value of a field, in blocks between which the job can be cancelled.
pub(crate) fn update<T: Real>(field: &mut [T], new: impl Fn(f64) -> f64) -> Result<(), Cause> {
    for block in field.chunks_mut(1 << 20) {
        checkpoint()?;
        block.iter_mut().for_each(|value| *value = T::from_f64(new(value.to_f64())));
    }
    Ok(())
}

/// Brings fields to the first unit that any of them states, and records that unit.
pub(crate) fn to_one_unit<T: Real>(
    units: &[Option<&str>],
    fields: &mut [impl AsMut<[T]>],
    reading: &mut Reading,
) -> Result<(), Cause> {
    let stated = |unit: &Option<&str>| Metadata::new().with_unit(*unit);
    let units: Vec<Metadata> = units.iter().map(stated).collect();
    let Some(first) = units.iter().find(|it| it.unit().is_some()) else { return Ok(()) };
    reading.found.metadata.set_unit(first.unit());
    for (at, (own, field)) in units.iter().zip(fields).enumerate() {
        let Some((from, to)) = own.unit().zip(first.unit()).filter(|(from, to)| from != to) else { continue };
        let Some(factor) = own.microkelvin().zip(first.microkelvin()).map(|(from, to)| from / to) else {
            reading.warn(format!(
                "the fields are in different units ({}), and are not converted",
                listed([to, from])
            ));
            continue;
        };
        if factor != 1.0 {
            let overflows =
                |value: f64| value.is_finite() && !T::from_f64(value * factor).to_f64().is_finite();
            if field.as_mut().iter().any(|value| overflows(value.to_f64())) {
                refuse!(
                    OutOfRange,
                    "field {at} overflows f{} on conversion to {}",
                    8 * size_of::<T>(),
                    quoted(to)
                );
            }
            update(field.as_mut(), |value| value * factor)?;
            reading.warn(format!("field {at} is converted from {from} to {to}"));
        }
    }
    Ok(())
}

/// Brings U to the COSMO convention, given the header's POLCCONV.
pub(crate) fn to_cosmo<T: Real>(
    stated: Option<&str>,
    fields: &mut [impl AsMut<[T]>],
    reading: &mut Reading,
) -> Result<(), Cause> {
    if reading.purpose == Purpose::Part {
        reading.found.convention = stated.map(str::to_owned);
        return Ok(());
    }
    let Some(u) = reading.found.metadata.fields.iter().position(|name| name == "U") else { return Ok(()) };
    reading.found.polarisation = Some(match stated.map(str::to_uppercase).as_deref() {
        None | Some("" | "UNKNOWN") => "COSMO (assumed)",
        Some("COSMO" | "HEALPIX") => "COSMO",
        Some("IAU") => {
            update(fields[u].as_mut(), |value| -value)?;
            "IAU in the file; U is negated to give COSMO"
        }
        Some(other) => refuse!(Malformed, "POLCCONV is {}, but must be COSMO or IAU", quoted(other)),
    });
    Ok(())
}
