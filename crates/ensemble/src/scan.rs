//! Walking through a file of records, past any damage.

use crate::frame::{Flaw, HEADER, Header, MAGIC, RECORD_LIMIT};
use crate::{Error, Record};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::{fmt, ops::ControlFlow};

/// A stretch of a file that is not a whole record. Whatever it held counts as not done.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Damage {
    path: PathBuf,
    offset: u64,
    realization: Option<u64>,
    cause: String,
}

impl Damage {
    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whose record it was, if that can still be read.
    pub fn realization(&self) -> Option<u64> {
        self.realization
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let whose = self.realization.map_or(String::new(), |k| format!(" of realization {k}"));
        write!(
            f,
            "the record{whose} at byte {} of {} is damaged: {}",
            self.offset,
            self.path.display(),
            self.cause
        )
    }
}

/// What a scan comes across.
pub(crate) enum Found {
    /// A whole record, and where it starts.
    Record(u64, Record),
    /// A header whose payload was not wanted.
    Skipped(Header),
    Damage(Damage),
}

/// A file of records, up to the length that it had when opened: its writer may still be at work.
pub(crate) struct RecordFile {
    path: PathBuf,
    file: File,
    length: u64,
    /// The bytes from `start` on that were read last.
    buffer: Vec<u8>,
    start: u64,
    /// How much to read at once.
    ahead: u64,
}

/// Records up to this size are read many at a time, which is cheaper than a call for each header.
const SMALL_RECORD: u64 = 4 << 10;

/// Opens a file, but no folder, device or pipe, which might never answer.
pub(crate) fn open_regular(path: &Path) -> io::Result<File> {
    if !std::fs::metadata(path)?.is_file() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a regular file"));
    }
    File::open(path)
}

impl RecordFile {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let opened = open_regular(path).and_then(|file| Ok((file.metadata()?.len(), file)));
        let (length, file) = opened.map_err(Error::io("read", path))?;
        Ok(Self { path: path.into(), file, length, buffer: Vec::new(), start: 0, ahead: HEADER as u64 })
    }

    /// Reports everything in order. Only the payloads of `wanted` realizations are read.
    pub fn scan(
        &mut self,
        wanted: impl Fn(u64) -> bool,
        mut visit: impl FnMut(Found) -> Result<ControlFlow<()>, Error>,
    ) -> Result<(), Error> {
        let mut offset = 0;
        while offset < self.length {
            let (found, next) = self.at(offset, &wanted)?;
            if visit(found)?.is_break() {
                break;
            }
            self.ahead =
                if next.is_some_and(|next| next - offset <= SMALL_RECORD) { 1 << 18 } else { HEADER as u64 };
            offset = next.map_or_else(|| self.next_magic(offset + 1), Ok)?;
        }
        Ok(())
    }

    /// What is at `offset`, and where the next record starts if that is certain.
    pub fn at(&mut self, offset: u64, wanted: impl Fn(u64) -> bool) -> Result<(Found, Option<u64>), Error> {
        let (realization, flaw) = match Header::parse(self.read(offset, HEADER as u64)?) {
            Err(flaw) => (None, flaw),
            Ok(header) if header.length > RECORD_LIMIT as u64 => (None, Flaw::damaged("it is too long")),
            Ok(header) => {
                let (start, end) = (offset + HEADER as u64, offset + HEADER as u64 + header.length);
                // Bytes lost from this record would shift the next, so the length is trusted only if one is there.
                if !wanted(header.realization)
                    && (end == self.length || self.read(end, MAGIC.len() as u64)? == MAGIC)
                {
                    return Ok((Found::Skipped(header), Some(end)));
                }
                match Record::parse(&header, self.read(start, header.length)?) {
                    Ok(record) if wanted(record.realization) => {
                        return Ok((Found::Record(offset, record), Some(end)));
                    }
                    Ok(_) => return Ok((Found::Skipped(header), Some(end))),
                    Err(flaw) => (Some(header.realization), flaw),
                }
            }
        };
        match flaw {
            Flaw::Damaged(cause) => {
                Ok((Found::Damage(Damage { path: self.path.clone(), offset, realization, cause }), None))
            }
            newer => Err(newer.of(self.path.display())),
        }
    }

    /// Where the magic next appears, or the end of the file.
    fn next_magic(&mut self, mut offset: u64) -> Result<u64, Error> {
        const STEP: u64 = 1 << 16;
        while offset < self.length {
            let bytes = self.read(offset, STEP + MAGIC.len() as u64)?;
            if let Some(place) = bytes.windows(MAGIC.len()).position(|window| window == MAGIC) {
                return Ok(offset + place as u64);
            }
            offset += STEP;
        }
        Ok(self.length)
    }

    /// `count` bytes, or as many as there are.
    fn read(&mut self, offset: u64, count: u64) -> Result<&[u8], Error> {
        let count = count.min(self.length.saturating_sub(offset));
        if offset < self.start || offset + count > self.start + self.buffer.len() as u64 {
            let wanted = count.max(self.ahead).min(self.length.saturating_sub(offset));
            self.start = offset;
            self.buffer.clear();
            self.buffer.reserve(wanted as usize);
            let read: io::Result<usize> = self
                .file
                .seek(SeekFrom::Start(offset))
                .and_then(|_| (&self.file).take(wanted).read_to_end(&mut self.buffer));
            read.map_err(Error::io("read", &self.path))?;
        }
        let held = &self.buffer[(offset - self.start) as usize..];
        Ok(&held[..held.len().min(count as usize)])
    }
}
