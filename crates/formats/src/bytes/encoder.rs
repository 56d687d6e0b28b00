//! Numbers on their way to a file.

use super::source::CHUNK;
use sht::{Real, internal::vectorized};
use std::io::{self, Write};

/// Turns values into bytes, and writes them a chunk at a time.
pub(crate) struct Encoder<'a> {
    to: &'a mut dyn Write,
    buffer: Vec<u8>,
    single: bool,
    big_endian: bool,
    written: u64,
}

impl<'a> Encoder<'a> {
    pub fn new(to: &'a mut dyn Write, single: bool, big_endian: bool) -> Self {
        Self { to, buffer: Vec::with_capacity(2 * CHUNK), single, big_endian, written: 0 }
    }

    /// The bytes in one value.
    pub fn size(&self) -> usize {
        if self.single { 4 } else { 8 }
    }

    /// The values should be few enough to stay in the cache.
    #[inline]
    pub fn values(&mut self, values: impl ExactSizeIterator<Item = f64>) -> io::Result<()> {
        match (self.single, self.big_endian) {
            (true, true) => self.push(values.map(|value| (value as f32).to_be_bytes())),
            (true, false) => self.push(values.map(|value| (value as f32).to_le_bytes())),
            (false, true) => self.push(values.map(f64::to_be_bytes)),
            (false, false) => self.push(values.map(f64::to_le_bytes)),
        }
        self.spill()
    }

    pub fn slice<T: Real>(&mut self, values: &[T]) -> io::Result<()> {
        values.chunks(CHUNK / 8).try_for_each(|chunk| self.values(chunk.iter().map(|value| value.to_f64())))
    }

    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.buffer.extend_from_slice(bytes);
        self.spill()
    }

    /// Adds zeros up to a multiple of `block` bytes.
    pub fn pad(&mut self, block: u64) -> io::Result<()> {
        let length = self.written + self.buffer.len() as u64;
        self.bytes(&vec![0; (length.next_multiple_of(block) - length) as usize])
    }

    pub fn finish(self) -> io::Result<()> {
        self.to.write_all(&self.buffer)
    }

    #[inline]
    fn push<const N: usize>(&mut self, items: impl ExactSizeIterator<Item = [u8; N]>) {
        let start = self.buffer.len();
        self.buffer.resize(start + N * items.len(), 0);
        let mut pairs = Some(self.buffer[start..].as_chunks_mut().0.iter_mut().zip(items));
        vectorized(
            #[inline(always)]
            || {
                let Some(pairs) = pairs.take() else { return };
                for (to, from) in pairs {
                    *to = from;
                }
            },
        );
    }

    /// Writes whole chunks only, which keeps the file system's pages whole too.
    #[inline]
    fn spill(&mut self) -> io::Result<()> {
        let whole = self.buffer.len() / CHUNK * CHUNK;
        if whole > 0 {
            self.to.write_all(&self.buffer[..whole])?;
            self.written += whole as u64;
            self.buffer.drain(..whole);
        }
        Ok(())
    }
}
