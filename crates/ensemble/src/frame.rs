//! The envelope of everything that is stored: a 40-byte header, then a bincode payload.
//!
//! The header's layout holds for every format version, so that a newer file is told from a damaged one.

use crate::Error;
use bincode::config::{self, Config};
use serde::{Serialize, de::DeserializeOwned};

pub(crate) const MAGIC: [u8; 8] = *b"FULLSKYE";
pub(crate) const HEADER: usize = 40;
/// The version of every record, and of a configuration that needs no more.
pub(crate) const FIRST_VERSION: u32 = 1;
/// The version of a configuration that says how its spectra are estimated.
pub(crate) const ESTIMATION_VERSION: u32 = 3;
/// The version of one that goes on to say how its skies are made: lensed, or in f32.
pub(crate) const MAKING_VERSION: u32 = 4;
/// The version of one that goes on to describe a survey: its noise, splits, masks and fields.
pub(crate) const SURVEY_VERSION: u32 = 5;

/// What a configuration has in place of a realization.
pub(crate) const CONFIGURATION: u64 = u64::MAX;
/// The largest payloads: a record, and a configuration with an arbitrary mask on the largest HEALPix grid.
pub(crate) const RECORD_LIMIT: usize = 1 << 28;
pub(crate) const CONFIGURATION_LIMIT: usize = if usize::BITS > 32 { (1u64 << 34) as usize } else { 1 << 30 };

#[derive(Debug, Clone, Copy)]
pub(crate) struct Header {
    pub version: u32,
    /// The CRC-32 of the configuration's payload, which ties records to it.
    pub identity: u32,
    pub realization: u64,
    pub length: u64,
    checksum: u32,
}

/// Why bytes are not a frame.
#[derive(Debug)]
pub(crate) enum Flaw {
    Damaged(String),
    Newer(u32),
}

impl Flaw {
    pub fn damaged(cause: impl ToString) -> Self {
        Self::Damaged(cause.to_string())
    }

    pub fn of(self, what: impl ToString) -> Error {
        match self {
            Self::Damaged(cause) => Error::Damaged { what: what.to_string(), cause },
            Self::Newer(version) => Error::NewerFormat { what: what.to_string(), version },
        }
    }
}

/// Little-endian, with integers of fixed width.
fn encoding<const LIMIT: usize>() -> impl Config {
    config::legacy().with_limit::<LIMIT>()
}

impl Header {
    /// From the start of `bytes`.
    pub fn parse(bytes: &[u8]) -> Result<Self, Flaw> {
        let bytes: &[u8; HEADER] = bytes.first_chunk().ok_or_else(|| Flaw::damaged("it is cut short"))?;
        let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|k| bytes[at + k]));
        let long = |at: usize| u64::from(word(at)) | u64::from(word(at + 4)) << 32;
        if !bytes.starts_with(&MAGIC) {
            return Err(Flaw::damaged("it does not start with FULLSKYE"));
        }
        match word(8) {
            _ if word(36) != crc32fast::hash(&bytes[..36]) => {
                Err(Flaw::damaged("its header's checksum is wrong"))
            }
            version @ (FIRST_VERSION | ESTIMATION_VERSION | MAKING_VERSION | SURVEY_VERSION) => Ok(Self {
                version,
                identity: word(12),
                realization: long(16),
                length: long(24),
                checksum: word(32),
            }),
            version => Err(Flaw::Newer(version)),
        }
    }

    /// Checks and decodes the payload that followed this header.
    pub fn decode<T: DeserializeOwned, const LIMIT: usize>(&self, payload: &[u8]) -> Result<T, Flaw> {
        if (payload.len() as u64) < self.length {
            return Err(Flaw::damaged("it is cut short"));
        }
        if crc32fast::hash(payload) != self.checksum {
            return Err(Flaw::damaged("its checksum is wrong"));
        }
        match bincode::serde::borrow_decode_from_slice(payload, encoding::<LIMIT>()) {
            Ok((value, used)) if used as u64 == self.length => Ok(value),
            _ => Err(Flaw::damaged("its contents do not have the right form")),
        }
    }
}

/// A whole frame. With no `identity` it is a configuration's, and gets its own.
pub(crate) fn encode(
    version: u32,
    identity: Option<u32>,
    realization: u64,
    value: &impl Serialize,
) -> Vec<u8> {
    let mut frame = vec![0; HEADER];
    bincode::serde::encode_into_std_write(value, &mut frame, config::legacy())
        .expect("plain data always encodes to memory");
    let (length, checksum) = ((frame.len() - HEADER) as u64, crc32fast::hash(&frame[HEADER..]));
    let fields: [&[u8]; 6] = [
        &MAGIC,
        &version.to_le_bytes(),
        &identity.unwrap_or(checksum).to_le_bytes(),
        &realization.to_le_bytes(),
        &length.to_le_bytes(),
        &checksum.to_le_bytes(),
    ];
    let header = fields.concat();
    frame[..36].copy_from_slice(&header);
    frame[36..HEADER].copy_from_slice(&crc32fast::hash(&header).to_le_bytes());
    frame
}
