//! What the checkpoint target needs.

pub mod seeds;

use ensemble::Configuration;

const MAGIC: &[u8] = b"FULLSKYE";
const HEADER: usize = 40;

/// The configuration of the folder that is scanned.
pub fn configuration() -> Configuration {
    let grid = sht::Grid::ecp(4).unwrap();
    Configuration::builder(&grid, &spectra::Spectrum::lcdm(), 1).build().unwrap()
}

/// The same bytes with the checksums of every frame made right, so that a mutation reaches the parser behind them.
///
/// Half of the frames are also given the length that they have, so that they can grow and shrink.
pub fn repaired(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    // From the last, since an earlier frame's payload may hold a later frame.
    for start in (0..(bytes.len() + 1).saturating_sub(HEADER)).rev() {
        if !bytes[start..].starts_with(MAGIC) {
            continue;
        }
        let (header, rest) = bytes[start..].split_at_mut(HEADER);
        // The stored checksum is about to be replaced, so its lowest bit is free to choose this.
        if header[36] & 1 == 1 {
            let next = rest.windows(MAGIC.len()).position(|window| window == MAGIC).unwrap_or(rest.len());
            header[24..32].copy_from_slice(&(next as u64).to_le_bytes());
        }
        let length = u64::from_le_bytes(header[24..32].try_into().unwrap()).min(rest.len() as u64);
        let checksum = crc32fast::hash(&rest[..length as usize]).to_le_bytes();
        header[32..36].copy_from_slice(&checksum);
        if header[16..24] == [0xff; 8] {
            // A configuration's identity is its own checksum.
            header[12..16].copy_from_slice(&checksum);
        }
        let checksum = crc32fast::hash(&header[..36]).to_le_bytes();
        header[36..].copy_from_slice(&checksum);
    }
    bytes
}
