//! NumPy's `.npz` files: a zip archive of named `.npy` arrays.

use super::read as npy;
use crate::base::error::{Cause, refuse};
use crate::base::quote::{listed, printable, quoted};
use crate::bytes::source::{Format, Source};
use crate::model::document::Contents;
use crate::model::options::Kind;
use crate::model::reading::{Purpose, Reading};
use crate::sky::fields::{self, MODES, STOKES};
use crate::sky::parts::{self, Part};
use crate::table::names::{self, Role};
use crate::table::sheet::{MAX_COLUMNS, MAX_ROWS, Origin, Sheet};
use crate::table::spectrum::interpret;
use runtime::ensure_memory;
use sht::Real;
use std::fs::File;
use std::io::Read;
use zip::{ZipArchive, result::ZipError};

struct Archive {
    zip: ZipArchive<File>,
    /// Without `.npy`.
    names: Vec<String>,
}

pub(crate) fn read<T: Real>(source: &mut Source, reading: &mut Reading) -> Result<Contents<T>, Cause> {
    let mut archive = Archive::open(source)?;
    let asked = archive.asked(reading)?;
    let names = asked.clone().unwrap_or_else(|| archive.names.clone());
    let with_roles = |letters, roles: &[usize]| -> Option<Vec<String>> {
        let named = |&role| names.iter().find(|name| fields::role(name, letters) == Some(role)).cloned();
        roles.iter().map(named).collect()
    };
    let by_name = [&[0, 1, 2][..], &[1, 2]]
        .into_iter()
        .find_map(|roles| with_roles(STOKES, roles).or(with_roles(MODES, roles)));
    // A lone `temperature` is a map's name too.
    let is_column = |name: &String| {
        matches!(names::role(name), Role::L | Role::Power(_)) && fields::role(name, STOKES).is_none()
    };
    if by_name.is_none() && names.iter().any(is_column) {
        return interpret(archive.sheet(&names, asked.is_some(), reading)?, reading);
    }
    let picks = asked.clone().or(by_name.filter(|_| reading.purpose == Purpose::Whole));
    let Some(picks) = picks.or((names.len() == 1).then(|| names.clone())) else {
        let option = reading.options.spell("array", &printable(&names[0]));
        refuse!(Ambiguous, "it has the arrays {}: pick one, as in {option}", listed(&names));
    };
    let contents = if let [name] = &picks[..] {
        let contents = npy::read(&mut archive.member(name)?, reading)?;
        reading.found.format += &format!(", array {} of a .npz", quoted(name));
        if let ([field], Some(role @ 1..)) =
            (&mut reading.found.metadata.fields[..], fields::role(name, STOKES))
        {
            *field = STOKES[role].into();
        }
        contents
    } else {
        let part =
            |name: &String| Part { place: format!("array {}", quoted(name)), name: Some(name.clone()) };
        let parts: Vec<Part> = picks.iter().map(part).collect();
        let options = reading.options.clone().prefer(Kind::Map);
        parts::join(&parts, &options, reading, |at, own| npy::read(&mut archive.member(&picks[at])?, own))?
    };
    mention(names.iter().filter(|name| !picks.contains(name)), reading);
    Ok(contents)
}

pub(crate) fn read_sheet(source: &mut Source, reading: &mut Reading) -> Result<Sheet, Cause> {
    let mut archive = Archive::open(source)?;
    let asked = archive.asked(reading)?;
    archive.sheet(&asked.clone().unwrap_or_else(|| archive.names.clone()), asked.is_some(), reading)
}

fn mention<'a>(unread: impl IntoIterator<Item = &'a String>, reading: &mut Reading) {
    let list = listed(unread);
    if !list.is_empty() {
        reading.warn(format!("arrays not read: {list}"));
    }
}

fn damaged(error: ZipError) -> Cause {
    match error {
        ZipError::Io(error) if error.raw_os_error().is_some() => Cause::Io(error),
        other => Cause::Malformed(format!(
            "the zip archive is damaged or cut short: {}",
            printable(&other.to_string())
        )),
    }
}

impl Archive {
    fn open(source: &Source) -> Result<Self, Cause> {
        if source.is_gzip() {
            refuse!(Unsupported, "this is a gzipped zip archive: unpack it with gunzip first");
        }
        let zip = ZipArchive::new(source.file().try_clone()?).map_err(damaged)?;
        let names: Vec<String> =
            zip.file_names().flatten().filter_map(|name| Some(name.strip_suffix(".npy")?.into())).collect();
        if names.is_empty() {
            refuse!(
                Unsupported,
                "this is a zip archive (such as .xlsx) with no .npy in it; only FITS, .npy, .npz and text tables are read"
            );
        }
        Ok(Self { zip, names })
    }

    fn asked(&self, reading: &Reading) -> Result<Option<Vec<String>>, Cause> {
        let Some(list) = reading.options.array.as_deref() else { return Ok(None) };
        let names: Vec<String> = list.split(',').map(|name| name.trim().to_owned()).collect();
        if let Some(name) = names.iter().find(|name| !self.names.contains(name)) {
            let option = reading.options.spell("array", list);
            refuse!(
                Invalid,
                "{option}: there is no array {}; the file has {}",
                quoted(name),
                listed(&self.names)
            );
        }
        Ok(Some(names))
    }

    fn size(&mut self, name: &str) -> Result<u64, Cause> {
        Ok(self.zip.by_name(&format!("{name}.npy")).map_err(damaged)?.size())
    }

    fn member(&mut self, name: &str) -> Result<Source, Cause> {
        let size = self.size(name)?;
        // What could not be held is not unpacked. The byte past its size lets the reader reach the checksum.
        ensure_memory(size / 2)?;
        let member = self.zip.by_name(&format!("{name}.npy")).map_err(damaged)?;
        match Source::unpack(member.take(size.saturating_add(1)))? {
            (source, Format::Npy) => Ok(source),
            _ => refuse!(Malformed, "its member {} is no .npy array", quoted(name)),
        }
    }

    /// The arrays side by side, each under its name. Unless they were `asked` for, those that do not fit are left out.
    fn sheet(&mut self, names: &[String], asked: bool, reading: &mut Reading) -> Result<Sheet, Cause> {
        let (mut sheets, mut unread) = (Vec::new(), Vec::from_iter(names.iter().skip(MAX_COLUMNS)));
        for name in names.iter().take(MAX_COLUMNS) {
            let known = asked || names::role(name) != Role::Unknown;
            if !known && self.size(name)? > 16 * MAX_ROWS as u64 {
                unread.push(name);
                continue;
            }
            match npy::read_sheet(&mut self.member(name)?, reading) {
                Ok(sheet) => sheets.push((name, sheet)),
                Err(Cause::Unsupported(_)) if !known => unread.push(name),
                Err(cause) => return Err(cause),
            }
        }
        // The column of l comes first.
        sheets.sort_by_key(|(name, _)| names::role(name) != Role::L);
        let known = sheets.iter().find(|(name, _)| names::role(name) != Role::Unknown).or(sheets.first());
        let Some(rows) = known.map(|(_, sheet)| sheet.rows()) else {
            refuse!(Unsupported, "none of its arrays ({}) is a table by multipole", listed(names));
        };
        let (mut columns, mut headings, mut kind) = (Vec::new(), Vec::new(), None);
        let alone = sheets.iter().filter(|(name, _)| names::role(name) != Role::L).count() == 1;
        for (name, sheet) in sheets {
            let known = asked || alone || names::role(name) != Role::Unknown;
            if !known && (sheet.rows() != rows || sheet.columns.len() > 1) {
                unread.push(name);
                continue;
            } else if sheet.rows() != rows {
                refuse!(
                    Malformed,
                    "its array {} has {} rows, but another has {rows}",
                    quoted(name),
                    sheet.rows()
                );
            }
            match sheet.columns.len() {
                1 => headings.push(name.clone()),
                _ => {
                    kind = kind.or(names::kind(name));
                    headings.extend(sheet.names.into_iter().flatten());
                }
            }
            columns.extend(sheet.columns);
        }
        if !(1..=MAX_COLUMNS).contains(&columns.len()) {
            let option = reading.options.spell("array", &printable(&names[0]));
            refuse!(
                Ambiguous,
                "its arrays ({}) are not the columns of one table: pick, as in {option}",
                listed(names)
            );
        }
        mention(unread, reading);
        reading.found.format = ".npz".into();
        let mut sheet = Sheet::new(Origin::Npy, columns);
        (sheet.names, sheet.kind) = (Some(headings).filter(|names| names.len() == sheet.columns.len()), kind);
        Ok(sheet)
    }
}
