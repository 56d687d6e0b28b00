//! A file's bytes, whether plain, gzipped or piped, and what format they are in.

use crate::base::error::{Cause, a_folder, refuse};
use flate2::read::MultiGzDecoder;
use runtime::ensure_memory;
use runtime::internal::checkpoint;
use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

/// How many bytes are read and converted at a time: they stay in the second-level cache.
pub(crate) const CHUNK: usize = 1 << 17;

/// The longest text table.
pub(crate) const MAX_TEXT: u64 = 64 << 20;

/// Deflate cannot make more bytes than this from one.
const MAX_INFLATION: u64 = 1032;

const GZIP: &[u8] = &[0x1f, 0x8b];

#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum Format {
    Fits,
    Npy,
    /// A zip archive, which should be NumPy's.
    Npz,
    Text,
}

pub(crate) struct Source {
    file: BufReader<File>,
    inflater: Option<MultiGzDecoder<File>>,
    /// The length on disk.
    stored: u64,
    position: u64,
}

impl Source {
    pub fn open(path: &Path) -> Result<(Self, Format), Cause> {
        if path.is_dir() {
            return Err(a_folder(std::fs::read(path).err()).into());
        }
        let mut file = File::open(path)?;
        let mut start = Vec::new();
        copy((&file).take(512), &mut start)?;
        if !file.metadata()?.is_file() {
            file = spool(&start, file)?;
        }
        Self::new(file, start.starts_with(GZIP))
    }

    /// A member of an archive, copied to a nameless file so that it can be read in any order.
    pub fn unpack(member: impl Read) -> Result<(Self, Format), Cause> {
        let mut file = tempfile::tempfile()?;
        copy(member, &mut file).map_err(|cause| match cause {
            Cause::Io(error) if error.raw_os_error().is_none() => {
                Cause::Malformed(format!("the archive is damaged: {error}"))
            }
            other => other,
        })?;
        Self::new(file, false)
    }

    /// The file on disk.
    pub fn file(&self) -> &File {
        self.file.get_ref()
    }

    fn new(mut file: File, gzip: bool) -> Result<(Self, Format), Cause> {
        let stored = file.metadata()?.len();
        file.rewind()?;
        let inflater = gzip.then(|| file.try_clone()).transpose()?.map(MultiGzDecoder::new);
        let mut source = Self { file: BufReader::new(file), inflater, stored, position: 0 };
        let format = sniff(&source.read_up_to(512)?)?;
        source.seek(0)?;
        Ok((source, format))
    }

    pub fn is_gzip(&self) -> bool {
        self.inflater.is_some()
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// Fails if `bytes` more cannot be there. For gzip that is only an upper bound.
    pub fn require(&self, bytes: u64) -> Result<(), Cause> {
        let (needed, stored) = (self.position.saturating_add(bytes), self.stored);
        if !self.is_gzip() && needed > stored {
            refuse!(Truncated, "its header calls for {needed} bytes{}, but it has {stored}", rough(needed));
        }
        if needed / MAX_INFLATION > stored {
            let size = rough(needed);
            refuse!(
                Truncated,
                "its header calls for {needed} bytes{size}, more than {stored} of gzip can hold"
            );
        }
        Ok(())
    }

    /// Going back in a gzip stream inflates it again from the start.
    pub fn seek(&mut self, position: u64) -> Result<(), Cause> {
        if !self.is_gzip() {
            self.file.seek(SeekFrom::Start(position))?;
            self.position = position;
            return Ok(());
        }
        if position < self.position {
            let mut file = self.file.get_ref().try_clone()?;
            file.rewind()?;
            (self.inflater, self.position) = (Some(MultiGzDecoder::new(file)), 0);
        }
        let skip = position - self.position;
        // What could not be held is not inflated just to be passed over.
        ensure_memory(skip)?;
        if self.copy_up_to(skip, &mut io::sink())? < skip {
            return Err(cut_stream());
        }
        Ok(())
    }

    pub fn fill(&mut self, bytes: &mut [u8]) -> Result<(), Cause> {
        for block in bytes.chunks_mut(8 * CHUNK) {
            checkpoint()?;
            self.reader().read_exact(block).map_err(|error| self.explain(error))?;
        }
        self.position += bytes.len() as u64;
        Ok(())
    }

    pub fn read_up_to(&mut self, limit: u64) -> Result<Vec<u8>, Cause> {
        let mut bytes = Vec::new();
        self.copy_up_to(limit, &mut bytes)?;
        Ok(bytes)
    }

    /// All of a text file.
    pub fn read_text(&mut self) -> Result<Vec<u8>, Cause> {
        let bytes = if self.stored > MAX_TEXT { Vec::new() } else { self.read_up_to(MAX_TEXT + 1)? };
        if self.stored.max(bytes.len() as u64) > MAX_TEXT {
            refuse!(Unsupported, "not FITS or .npy, and longer than the 64 MiB that a text table may have");
        }
        Ok(bytes)
    }

    /// Reads on to a gzip stream's checksum, unless much else comes before it.
    pub fn finish(&mut self) -> Result<(), Cause> {
        if self.is_gzip() {
            self.copy_up_to(MAX_TEXT, &mut io::sink())?;
        }
        Ok(())
    }

    fn copy_up_to(&mut self, limit: u64, to: &mut impl Write) -> Result<u64, Cause> {
        let count = copy(self.reader().take(limit), to).map_err(|cause| match cause {
            Cause::Io(error) => self.explain(error),
            other => other,
        })?;
        self.position += count;
        Ok(count)
    }

    fn reader(&mut self) -> &mut dyn Read {
        match &mut self.inflater {
            Some(inflater) => inflater,
            None => &mut self.file,
        }
    }

    fn explain(&self, error: io::Error) -> Cause {
        match error.kind() {
            ErrorKind::UnexpectedEof => cut_stream(),
            ErrorKind::InvalidInput | ErrorKind::InvalidData if self.is_gzip() => {
                Cause::Malformed(format!("the gzip stream is damaged: {error}"))
            }
            _ => Cause::Io(error),
        }
    }
}

/// [`io::copy`] that can be cancelled, even while it waits on a pipe, if a signal ends the wait.
fn copy(mut from: impl Read, to: &mut impl Write) -> Result<u64, Cause> {
    let (mut block, mut count) = ([0; 1 << 15], 0);
    loop {
        checkpoint()?;
        match from.read(&mut block) {
            Ok(0) => return Ok(count),
            Ok(length) => {
                to.write_all(&block[..length])?;
                count += length as u64;
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
}

fn cut_stream() -> Cause {
    Cause::Truncated("it ends in the middle of its data".into())
}

fn rough(bytes: u64) -> String {
    let power = bytes.max(1).ilog2() / 10;
    let unit = ["", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][power as usize];
    let size = bytes as f64 / 1024f64.powi(power as i32);
    if power < 2 { String::new() } else { format!(" ({size:.1} {unit})") }
}

/// Copies a pipe to a nameless file, so that it has a length and can be read twice.
fn spool(start: &[u8], pipe: File) -> Result<File, Cause> {
    let text = !start.starts_with(GZIP) && sniff(start)? == Format::Text;
    let mut file = tempfile::tempfile()?;
    copy(start.chain(pipe.take(if text { MAX_TEXT } else { u64::MAX })), &mut file)?;
    Ok(file)
}

fn sniff(start: &[u8]) -> Result<Format, Cause> {
    let others: [(&[u8], &str); 9] = [
        (b"\x89PNG", "a PNG picture"),
        (b"\xff\xd8\xff", "a JPEG picture"),
        (b"%PDF", "a PDF document"),
        (b"\x89HDF", "an HDF5 file"),
        (b"BZh", "compressed with bzip2"),
        (b"\xfd7zXZ", "compressed with xz"),
        (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
        (b"version https://git-lfs", "a Git LFS pointer, without its data"),
        (b"<", "HTML or XML"),
    ];
    if start.is_empty() {
        refuse!(Malformed, "the file is empty");
    }
    for (magic, format) in [(&b"SIMPLE  ="[..], Format::Fits), (b"\x93NUMPY", Format::Npy)] {
        if start.starts_with(magic) || magic.starts_with(start) {
            return Ok(format);
        }
    }
    if start.starts_with(b"PK\x03\x04") {
        return Ok(Format::Npz);
    }
    if let Some((_, what)) = others.iter().find(|other| start.starts_with(other.0)) {
        refuse!(Unsupported, "this is {what}; only FITS, .npy and text tables are read");
    }
    let control = start.iter().filter(|byte| matches!(byte, 1..=8 | 14..=25 | 28..=31)).count();
    let marked = encoding_rs::Encoding::for_bom(start).is_some();
    if !marked && (control > start.len() / 32 || start.iter().all(|&byte| byte == 0)) {
        refuse!(Unsupported, "this is binary data, but neither FITS nor .npy");
    }
    Ok(Format::Text)
}
