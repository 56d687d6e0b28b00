//! Numbers as files store them.

use super::extent::Extent;
use crate::base::error::{Cause, refuse};
use sht::{Real, internal::vectorized};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scalar {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
    /// FITS's `T` or `F`.
    Logical,
}

/// How bytes become a value: value = zero + scale × stored, and NaN where `blank` is stored.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Element {
    pub scalar: Scalar,
    pub big_endian: bool,
    pub scale: f64,
    pub zero: f64,
    pub blank: Option<i64>,
}

impl Element {
    pub fn new(scalar: Scalar, big_endian: bool) -> Self {
        Self { scalar, big_endian, scale: 1.0, zero: 0.0, blank: None }
    }

    pub fn size(&self) -> usize {
        match self.scalar {
            Scalar::U8 | Scalar::I8 | Scalar::Logical => 1,
            Scalar::U16 | Scalar::I16 => 2,
            Scalar::U32 | Scalar::I32 | Scalar::F32 => 4,
            Scalar::U64 | Scalar::I64 | Scalar::F64 => 8,
        }
    }

    pub fn is_float(&self) -> bool {
        matches!(self.scalar, Scalar::F32 | Scalar::F64)
    }

    /// FITS keeps a `u64` as an `i64` less 2⁶³. Adding that back in floating point would lose the low 11 bits.
    fn is_offset_u64(&self) -> bool {
        self.scalar == Scalar::I64 && (self.scale, self.zero) == (1.0, 2f64.powi(63))
    }

    /// Whether `f32` has the range for any value.
    pub fn fits_single(&self) -> bool {
        self.scalar != Scalar::F64 && (self.scale, self.zero) == (1.0, 0.0)
    }

    pub fn name(&self) -> String {
        format!("{:?}", if self.is_offset_u64() { Scalar::U64 } else { self.scalar }).to_lowercase()
    }

    /// Replaces `values` with all those in `bytes`.
    pub fn decode(&self, bytes: &[u8], values: &mut Vec<f64>) -> Result<(), Cause> {
        self.decode_column(bytes, bytes.len().max(1), 0, bytes.len() / self.size(), values)
    }

    /// Replaces `values` with the `repeat` that start at `offset` in each row of `width` bytes.
    pub fn decode_column(
        &self,
        rows: &[u8],
        width: usize,
        offset: usize,
        repeat: usize,
        values: &mut Vec<f64>,
    ) -> Result<(), Cause> {
        values.clear();
        let cells = Cells { rows, width, offset, repeat };
        macro_rules! as_type {
            ($type:ty) => {
                match self.big_endian {
                    true => cells.convert(values, |bytes| <$type>::from_be_bytes(bytes) as f64),
                    false => cells.convert(values, |bytes| <$type>::from_le_bytes(bytes) as f64),
                }
            };
        }
        match self.scalar {
            Scalar::U8 => as_type!(u8),
            Scalar::I8 => as_type!(i8),
            Scalar::U16 => as_type!(u16),
            Scalar::I16 => as_type!(i16),
            Scalar::U32 => as_type!(u32),
            Scalar::I32 => as_type!(i32),
            Scalar::U64 => as_type!(u64),
            Scalar::I64 if self.big_endian => {
                let offset = self.is_offset_u64();
                cells.convert(values, |bytes| match i64::from_be_bytes(bytes) {
                    stored if Some(stored) == self.blank => f64::NAN,
                    stored if offset => (stored as u64 ^ 1 << 63) as f64,
                    stored => stored as f64,
                });
                return if offset { Ok(()) } else { self.calibrate(values) };
            }
            Scalar::I64 => as_type!(i64),
            Scalar::F32 => as_type!(f32),
            Scalar::F64 => as_type!(f64),
            Scalar::Logical => cells.convert(values, |[byte]| match byte {
                b'T' => 1.0,
                b'F' => 0.0,
                _ => f64::NAN,
            }),
        }
        if let Some(blank) = self.blank {
            values.iter_mut().filter(|value| **value == blank as f64).for_each(|value| *value = f64::NAN);
        }
        self.calibrate(values)
    }

    /// Fills `pixels` from as many values in `bytes`, last first if `reversed`. `scratch` is for those that
    /// need more than one pass.
    pub fn store<T: Real>(
        &self,
        bytes: &[u8],
        reversed: bool,
        pixels: &mut [T],
        scratch: &mut Vec<f64>,
        extent: &mut Extent,
    ) -> Result<(), Cause> {
        // Swapping bytes is quick only with vectors that the x86-64 baseline lacks.
        fn copy<T: Real, S: Copy>(from: &[S], value: impl Fn(S) -> f64, reversed: bool, to: &mut [T]) {
            vectorized(
                #[inline(always)]
                || {
                    if reversed {
                        for (to, &from) in to.iter_mut().zip(from.iter().rev()) {
                            *to = pixel(value(from));
                        }
                    } else {
                        for (to, &from) in to.iter_mut().zip(from) {
                            *to = pixel(value(from));
                        }
                    }
                },
            );
        }
        match (self.scalar, self.big_endian && (self.scale, self.zero) == (1.0, 0.0) && !extent.is_needed()) {
            (Scalar::F64, true) => copy(bytes.as_chunks().0, f64::from_be_bytes, reversed, pixels),
            (Scalar::F32, true) => {
                copy(bytes.as_chunks().0, |b| f32::from_be_bytes(b).into(), reversed, pixels)
            }
            _ => {
                self.decode(bytes, scratch)?;
                extent.include(scratch);
                copy(scratch, |value| value, reversed, pixels);
            }
        }
        Ok(())
    }

    /// Applies the scale and the zero. Fails if that overflows.
    pub fn calibrate(&self, values: &mut [f64]) -> Result<(), Cause> {
        let Self { scale, zero, .. } = *self;
        if (scale, zero) == (1.0, 0.0) {
            return Ok(());
        }
        for value in values {
            let stored = std::mem::replace(value, zero + scale * *value);
            if stored.is_finite() && !value.is_finite() {
                refuse!(OutOfRange, "the stored value {stored:e}, scaled by {scale:e}, overflows f64");
            }
        }
        Ok(())
    }
}

struct Cells<'a> {
    rows: &'a [u8],
    width: usize,
    offset: usize,
    repeat: usize,
}

impl Cells<'_> {
    fn convert<const N: usize>(&self, values: &mut Vec<f64>, value: impl Fn([u8; N]) -> f64) {
        let cells = self.rows.chunks_exact(self.width).map(|row| &row[self.offset..][..N * self.repeat]);
        if self.repeat == 1 {
            values.extend(cells.map(|cell| value(cell.as_chunks().0[0])));
        } else {
            cells.for_each(|cell| values.extend(cell.as_chunks().0.iter().map(|&bytes| value(bytes))));
        }
    }
}

/// A stored pixel, with NaN for UNSEEN in either precision.
#[inline]
pub(crate) fn pixel<T: Real>(value: f64) -> T {
    T::from_f64(if sht::is_missing(value) { f64::NAN } else { value })
}

pub(crate) fn copy_pixels<T: Real>(from: &[f64], to: &mut [T]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = pixel(from));
}
