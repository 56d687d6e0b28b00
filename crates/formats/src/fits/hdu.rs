//! Walking from one header and its data to the next.

use super::header::{BLOCK, Header};
use crate::base::error::{Cause, refuse};
use crate::bytes::source::Source;
use crate::sky::fields::{MODES, STOKES, is_auxiliary, role};

const MAX_HDUS: usize = 1000;

/// A header, and where its data are.
#[derive(Clone)]
pub(super) struct Hdu {
    pub number: usize,
    pub header: Header,
    /// The length of each axis, fastest first.
    pub axes: Vec<u64>,
    pub header_start: u64,
    pub start: u64,
    pub bytes: u64,
}

impl Hdu {
    /// Reads the header at the source's position. `None` if the file has no more.
    pub fn read(source: &mut Source, number: usize) -> Result<Option<Self>, Cause> {
        let header_start = source.position();
        let Some(header) = Header::read(source, if number == 0 { "SIMPLE  =" } else { "XTENSION=" })? else {
            return Ok(None);
        };
        if number >= MAX_HDUS {
            refuse!(Unsupported, "it has more than {MAX_HDUS} HDUs");
        }
        let bitpix = header.integer("BITPIX")?.unwrap_or(0);
        if ![8, 16, 32, 64, -32, -64].contains(&bitpix) {
            refuse!(Malformed, "BITPIX must be 8, 16, 32, 64, -32 or -64");
        }
        let axes = (1..=header.size("NAXIS")?.min(1000)).map(|axis| header.size(&format!("NAXIS{axis}")));
        let axes = axes.collect::<Result<Vec<u64>, _>>()?;
        let values = axes.iter().fold(u64::from(!axes.is_empty()), |count, &axis| count.saturating_mul(axis));
        let heap = if header.has("PCOUNT") { header.size("PCOUNT")? } else { 0 };
        let bytes = values.saturating_add(heap).saturating_mul(bitpix.unsigned_abs() / 8);
        source.require(bytes.div_ceil(BLOCK).saturating_mul(BLOCK))?;
        Ok(Some(Self { number, header, axes, header_start, start: source.position(), bytes }))
    }

    /// Where the next HDU starts.
    pub fn end(&self) -> u64 {
        self.start + self.bytes.next_multiple_of(BLOCK)
    }

    pub fn next(&self, source: &mut Source) -> Result<Option<Self>, Cause> {
        source.seek(self.end())?;
        Self::read(source, self.number + 1)
    }

    pub fn extension(&self) -> &str {
        self.header.text("XTENSION").unwrap_or("IMAGE")
    }

    /// A partial map with no pixels has no bytes, but is a map.
    pub fn has_data(&self) -> bool {
        self.bytes > 0 || self.header.has("PIXTYPE") && self.header.has("TFIELDS")
    }

    /// Walks on from this HDU to the first that `passes`, or else to the last.
    pub fn walk(mut self, source: &mut Source, mut passes: impl FnMut(&Self) -> bool) -> Result<Self, Cause> {
        while !passes(&self) {
            let Some(next) = self.next(source)? else { break };
            self = next;
        }
        Ok(self)
    }

    /// What the header calls its field, if that is I, Q or U, or plainly none of them.
    pub fn field_name(&self) -> Option<String> {
        let mut names = ["EXTNAME", "FIELD", "STOKES"].into_iter().filter_map(|key| self.header.text(key));
        let known =
            |name: &&str| [STOKES, MODES].iter().any(|&it| role(name, it).is_some()) || is_auxiliary(name);
        names.find(known).map(str::to_owned)
    }
}
