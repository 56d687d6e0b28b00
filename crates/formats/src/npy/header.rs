//! The header of a `.npy` file: a Python dictionary with `descr`, `fortran_order` and `shape`.

use crate::base::error::{Cause, refuse};
use crate::base::quote::quoted;
use crate::bytes::element::{Element, Scalar};
use crate::bytes::source::Source;

const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: usize = 1 << 16;
const MAX_TRAILER: usize = 16 << 20;
pub(super) const MAX_AXES: usize = 32;

/// An array of numbers, and where they are.
#[derive(Debug, Clone)]
pub(super) struct Array {
    pub element: Element,
    pub complex: bool,
    pub fortran: bool,
    pub shape: Vec<usize>,
    pub start: u64,
}

struct Dictionary {
    descr: String,
    fortran: bool,
    shape: Vec<usize>,
}

impl Array {
    /// Fails if the file is too short for the shape.
    pub fn read(source: &mut Source) -> Result<Self, Cause> {
        let Some(Dictionary { descr, fortran, shape }) = Dictionary::read(source)? else {
            refuse!(Malformed, "it has no .npy header");
        };
        let code = descr.trim_start_matches(['<', '>', '|', '=']);
        let scalar = match code {
            "b1" | "u1" => Scalar::U8,
            "i1" => Scalar::I8,
            "u2" => Scalar::U16,
            "i2" => Scalar::I16,
            "u4" => Scalar::U32,
            "i4" => Scalar::I32,
            "u8" => Scalar::U64,
            "i8" => Scalar::I64,
            "f4" | "c8" => Scalar::F32,
            "f8" | "c16" => Scalar::F64,
            _ => refuse!(
                Unsupported,
                "its dtype is {}; save it as float32, float64, complex64 or complex128",
                quoted(&descr)
            ),
        };
        let element = Element::new(scalar, descr.starts_with('>'));
        let array =
            Self { element, complex: code.starts_with('c'), fortran, shape, start: source.position() };
        source.require(array.bytes())?;
        Ok(array)
    }

    pub fn count(&self) -> usize {
        self.shape.iter().fold(1, |count, &axis| count.saturating_mul(axis))
    }

    /// Real numbers in a value.
    pub fn parts(&self) -> usize {
        1 + usize::from(self.complex)
    }

    fn bytes(&self) -> u64 {
        (self.count() as u64).saturating_mul((self.parts() * self.element.size()) as u64)
    }

    /// The text after the array. `Err` inside says that some other array follows.
    pub fn trailer(&self, source: &mut Source) -> Result<Result<String, ()>, Cause> {
        source.seek(self.start + self.bytes())?;
        let Some(Dictionary { descr, shape, .. }) = Dictionary::read(source)? else {
            return Ok(Ok(String::new()));
        };
        let length = descr.strip_prefix("|S").and_then(|length| length.parse().ok());
        let Some(length) = length.filter(|&length| length <= MAX_TRAILER && shape.is_empty()) else {
            return Ok(Err(()));
        };
        source.require(length as u64)?;
        let mut bytes = vec![0; length];
        source.fill(&mut bytes)?;
        Ok(Ok(String::from_utf8_lossy(&bytes).into_owned()))
    }
}

impl Dictionary {
    /// `None` at the end of the file.
    fn read(source: &mut Source) -> Result<Option<Self>, Cause> {
        let start = source.read_up_to(10)?;
        if start.is_empty() {
            return Ok(None);
        }
        if !(start.starts_with(MAGIC) || MAGIC.starts_with(&start)) {
            refuse!(Malformed, "it has more data than the shape in its header calls for");
        }
        let mut length = [0; 4];
        match start[..] {
            [_, _, _, _, _, _, version @ 1..=3, _, low, high] => {
                length[..2].copy_from_slice(&[low, high]);
                source.fill(&mut length[2..if version == 1 { 2 } else { 4 }])?;
            }
            [_, _, _, _, _, _, version, _, _, _] => {
                refuse!(Unsupported, ".npy version {version} is not read")
            }
            _ => refuse!(Truncated, "it ends inside a .npy header"),
        }
        let length = u32::from_le_bytes(length) as usize;
        source.require(length as u64)?;
        if length > MAX_HEADER {
            refuse!(Unsupported, "its .npy header has {length} bytes, past the limit of {MAX_HEADER}");
        }
        let mut bytes = vec![0; length];
        source.fill(&mut bytes)?;
        let text = String::from_utf8_lossy(&bytes).replace('"', "'");
        match Self::parse(&text) {
            Some(dictionary) => Ok(Some(dictionary)),
            None if text.contains("[(") => refuse!(Unsupported, "it is a structured array; save a plain one"),
            None => refuse!(Malformed, "its .npy header makes no sense: {}", quoted(text.trim())),
        }
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.trim().strip_prefix('{')?.strip_suffix('}')?;
        let after = |key: &str| {
            Some(text.split_once(&format!("'{key}'"))?.1.trim_start().strip_prefix(':')?.trim_start())
        };
        let descr = after("descr")?.strip_prefix('\'')?.split_once('\'')?.0.into();
        let fortran = after("fortran_order")?.split(',').next()?.trim().to_lowercase().parse().ok()?;
        let axes = after("shape")?.strip_prefix('(')?.split_once(')')?.0.trim().split_terminator(',');
        // Python 2 marked long integers with L.
        let shape: Vec<usize> =
            axes.map(|axis| axis.trim().trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
        (shape.len() <= MAX_AXES).then_some(Self { descr, fortran, shape })
    }
}

/// A version 1.0 header, padded so that the data are aligned to 64 bytes.
pub(super) fn format(descr: &str, shape: &[usize]) -> Vec<u8> {
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {}, }}", tuple(shape));
    let length = (text.len() + 11).next_multiple_of(64) - 10;
    let text = format!("{text:0$}\n", length - 1);
    [MAGIC, &[1, 0], &(length as u16).to_le_bytes(), text.as_bytes()].concat()
}

/// A shape as Python writes it.
pub(super) fn tuple(shape: &[usize]) -> String {
    let axes: Vec<String> = shape.iter().map(usize::to_string).collect();
    format!("({}{})", axes.join(", "), if shape.len() == 1 { "," } else { "" })
}
