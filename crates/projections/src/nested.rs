//! HEALPix's two orders of pixels (Górski et al. 2005).
//!
//! A NESTED index is a face, from 0 to 11, and the interleaved bits of (x, y) within it, counted from
//! its southern corner. Faces 0–3 touch the north pole, 4–7 lie on the equator, 8–11 touch the south.

use crate::Error;
use runtime::internal::zeroed;
use sht::{Grid, Map, Real};

/// The largest nside whose pixels a `usize` of 32 bits can count.
const MAX_NSIDE: usize = 1 << 14;

#[inline]
fn is_pixel(nside: usize, pixel: usize) -> bool {
    nside.is_power_of_two() && nside <= MAX_NSIDE && pixel < 12 * nside * nside
}

/// The RING index of a NESTED pixel. `None` unless `nside` is a power of two up to 2¹⁴ and the pixel
/// is below 12·`nside`².
///
/// ```
/// assert_eq!(projections::nested_to_ring(2, 0), Some(13));
/// assert_eq!(projections::nested_to_ring(3, 0), None);
/// ```
#[inline]
pub fn nested_to_ring(nside: usize, pixel: usize) -> Option<usize> {
    if !is_pixel(nside, pixel) {
        return None;
    }
    let (n, shift) = (nside as i64, 2 * nside.trailing_zeros());
    let (face, bits) = ((pixel >> shift) as i64, (pixel & ((1 << shift) - 1)) as u32);
    let (x, y) = (i64::from(even_bits(bits)), i64::from(even_bits(bits >> 1)));
    let ring = (face / 4 + 2) * n - x - y - 1;
    // The ring has 4·quarter pixels, and starts half a step from φ = 0 if it is shifted.
    let (quarter, before, shifted) = if ring < n {
        (ring, 2 * ring * (ring - 1), 1)
    } else if ring > 3 * n {
        let i = 4 * n - ring;
        (i, 12 * n * n - 2 * i * (i + 1), 1)
    } else {
        (n, 2 * n * (n - 1) + 4 * n * (ring - n), (ring - n + 1) & 1)
    };
    // The longitude of the face's centre, in units of 45°.
    let centre = 2 * (face % 4) + i64::from(face / 4 != 1);
    let k = (centre * quarter + x - y - shifted) >> 1;
    Some((before + if k < 0 { k + 4 * quarter } else { k }) as usize)
}

/// The NESTED index of a RING pixel. `None` where [`nested_to_ring`] gives it.
///
/// ```
/// assert_eq!(projections::ring_to_nested(2, 13), Some(0));
/// ```
#[inline]
pub fn ring_to_nested(nside: usize, pixel: usize) -> Option<usize> {
    if !is_pixel(nside, pixel) {
        return None;
    }
    let (n, order, p) = (nside as i64, nside.trailing_zeros(), pixel as i64);
    let cap = 2 * n * (n - 1);
    // Pixel `p` of a cap, counted from the pole: its ring, its face of four, and its place in that face.
    let in_cap = |p: i64| {
        let ring = (1 + ((1 + 2 * p) as f64).sqrt() as i64) / 2;
        let k = p - 2 * ring * (ring - 1);
        (ring, k / ring, k % ring)
    };
    let (face, x, y) = if p < cap {
        let (ring, face, k) = in_cap(p);
        (face, n - ring + k, n - 1 - k)
    } else if p >= 12 * n * n - cap {
        let (ring, face, k) = in_cap(12 * n * n - 1 - p);
        (11 - face, ring - 1 - k, k)
    } else {
        // Count the diagonals that cross the belt, which run north-east and south-east.
        let (down, k) = ((p - cap) >> (order + 2), (p - cap) & (4 * n - 1));
        let (east, west) = (k + n - (down + 1) / 2, k + down / 2);
        let (i, j) = (east >> order, west >> order);
        let face = match i.cmp(&j) {
            std::cmp::Ordering::Greater => j & 3,
            std::cmp::Ordering::Equal => 4 + (i & 3),
            std::cmp::Ordering::Less => 8 + (i & 3),
        };
        (face, east & (n - 1), n - 1 - (west & (n - 1)))
    };
    Some(((face as usize) << (2 * order)) | (spread(x as u32) | spread(y as u32) << 1) as usize)
}

/// Bit i moves to bit 2i.
#[inline]
fn spread(mut v: u32) -> u32 {
    v = (v | v << 8) & 0x00ff_00ff;
    v = (v | v << 4) & 0x0f0f_0f0f;
    v = (v | v << 2) & 0x3333_3333;
    (v | v << 1) & 0x5555_5555
}

/// Bit 2i moves to bit i.
#[inline]
fn even_bits(mut v: u32) -> u32 {
    v &= 0x5555_5555;
    v = (v | v >> 1) & 0x3333_3333;
    v = (v | v >> 2) & 0x0f0f_0f0f;
    v = (v | v >> 4) & 0x00ff_00ff;
    (v | v >> 8) & 0xffff
}

/// A HEALPix map's pixels in NESTED order.
///
/// Fails unless the grid is HEALPix with nside a power of two, or for want of memory.
///
/// ```
/// let map = sht::Map::from_vec(&sht::Grid::healpix(2)?, (0..48).map(f64::from).collect())?;
/// let nested = projections::to_nested(&map)?;
/// assert_eq!(nested[..4], [13.0, 5.0, 4.0, 0.0]);
/// assert_eq!(projections::from_nested(&nested)?, map);
/// # Ok::<(), projections::Error>(())
/// ```
pub fn to_nested<T: Real>(map: &Map<T>) -> Result<Vec<T>, Error> {
    let nside = map.grid().nside().filter(|nside| nside.is_power_of_two()).ok_or_else(|| {
        Error::Invalid(format!("NESTED order needs HEALPix with nside a power of two, not {}", map.grid()))
    })?;
    let mut nested = zeroed(map.grid().pixels())?;
    nested.iter_mut().zip(ring_indices(nside)).for_each(|(pixel, ring)| *pixel = map.as_slice()[ring]);
    Ok(nested)
}

/// The HEALPix map whose pixels these are in NESTED order.
///
/// Fails unless there are 12·nside² of them with nside a power of two, or for want of memory.
pub fn from_nested<T: Real>(pixels: &[T]) -> Result<Map<T>, Error> {
    let (count, nside) = (pixels.len(), (pixels.len() / 12).isqrt());
    if !nside.is_power_of_two() || count != 12 * nside * nside {
        return Err(Error::Invalid(format!(
            "NESTED order needs 12·nside² pixels with nside a power of two, not {count}"
        )));
    }
    let mut map = Map::zeros(&Grid::healpix(nside)?)?;
    pixels.iter().zip(ring_indices(nside)).for_each(|(pixel, ring)| map.as_mut_slice()[ring] = *pixel);
    Ok(map)
}

fn ring_indices(nside: usize) -> impl Iterator<Item = usize> {
    (0..).map_while(move |pixel| nested_to_ring(nside, pixel))
}
