//! One sky from fields that are kept apart, in several HDUs or arrays.

use super::fields::{self, MODES, STOKES};
use crate::base::error::{Cause, refuse};
use crate::base::quote::printable;
use crate::model::document::Contents;
use crate::model::options::ReadOptions;
use crate::model::reading::{Findings, Preview, Purpose, Reading};
use sht::Real;

/// Where one field is kept.
pub(crate) struct Part {
    /// For messages: "HDU 2".
    pub place: String,
    /// What the file calls the field, if anything.
    pub name: Option<String>,
}

/// Reads one to three parts, each with `options`, as I; Q, U; or I, Q, U (or T, E and B).
pub(crate) fn join<T: Real>(
    parts: &[Part],
    options: &ReadOptions,
    reading: &mut Reading,
    mut read: impl FnMut(usize, &mut Reading) -> Result<Contents<T>, Cause>,
) -> Result<Contents<T>, Cause> {
    let repeated = (0..parts.len()).any(|at| parts[..at].iter().any(|part| part.place == parts[at].place));
    let places = printable(&parts.iter().map(|part| part.place.as_str()).collect::<Vec<_>>().join(", "));
    let (mut sky, mut findings): (Option<Contents<T>>, Vec<Findings>) = (None, Vec::new());
    for (at, part) in parts.iter().enumerate().take_while(|_| !repeated && parts.len() <= 3) {
        let (found, previewing, name) = (Findings::default(), reading.previewing, reading.name.clone());
        let mut own = Reading { options, found, previewing, purpose: Purpose::Part, name };
        let next = read(at, &mut own);
        reading.found.preview = own.found.preview.take().map(|one| Preview { fields: parts.len(), ..one });
        let (next, place) = (next?, printable(&part.place));
        if own.found.metadata.fields().len() != 1 {
            refuse!(Invalid, "each of {places} must hold one field of a sky, but {place} does not");
        }
        let frames = findings.iter().filter_map(|earlier| earlier.metadata.frame());
        if own.found.metadata.frame().is_some_and(|frame| frames.clone().any(|earlier| earlier != frame)) {
            refuse!(Mismatch, "{places} are in different frames");
        }
        match (&mut sky, next) {
            (None, first) => sky = Some(first),
            (Some(Contents::Maps(all)), Contents::Maps(one)) if all[0].grid() == one[0].grid() => {
                all.extend(one)
            }
            (Some(Contents::Images(all)), Contents::Images(one))
                if (all[0].projection(), all[0].rows(), all[0].columns())
                    == (one[0].projection(), one[0].rows(), one[0].columns()) =>
            {
                all.extend(one)
            }
            (Some(Contents::Alms(all)), Contents::Alms(one))
                if (all[0].lmax(), all[0].mmax()) == (one[0].lmax(), one[0].mmax()) =>
            {
                all.extend(one)
            }
            _ => refuse!(Mismatch, "{places} are not one sky: {place} has another kind, grid or size"),
        }
        findings.push(own.found);
    }
    let Some(mut sky) = sky else { refuse!(Invalid, "a sky has one to three different parts, not {places}") };

    let (letters, mut values): (_, Vec<&mut [T]>) = match &mut sky {
        Contents::Maps(maps) => (STOKES, maps.iter_mut().map(|map| map.as_mut_slice()).collect()),
        Contents::Images(images) => (STOKES, images.iter_mut().map(|image| image.as_mut_slice()).collect()),
        Contents::Alms(alms) => {
            (MODES, alms.iter_mut().map(|alm| bytemuck::cast_slice_mut(alm.as_mut_slice())).collect())
        }
        Contents::Spectrum(_) | Contents::BandPowers(_) | Contents::Array(_) => {
            refuse!(Invalid, "{places} hold no sky")
        }
    };
    reading.found.format = format!("{}, from {places}", findings[0].format);
    reading.found.metadata = findings[0].metadata.clone();
    reading.found.metadata.frame = findings.iter().find_map(|found| found.metadata.frame());
    for warning in findings.iter().flat_map(|found| &found.warnings) {
        if !reading.found.warnings.contains(warning) {
            reading.warn(warning);
        }
    }
    // Any lone field is called I or T by default, so that says nothing.
    let name = |(part, found): (&Part, &Findings)| {
        let own = fields::lone_name(&found.metadata, 1).map(str::to_owned);
        part.name.clone().or(own).unwrap_or_default()
    };
    let names: Vec<String> = parts.iter().zip(&findings).map(name).collect();
    fields::name_fields(&names, &Vec::from_iter(0..parts.len()), letters, reading);
    let units: Vec<_> = findings.iter().map(|found| found.metadata.unit()).collect();
    fields::to_one_unit(&units, &mut values, reading)?;
    let convention = findings.iter().rev().find_map(|found| found.convention.as_deref());
    fields::to_cosmo(convention, &mut values, reading)?;
    Ok(sky)
}
