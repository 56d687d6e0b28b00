//! The data of MASTER: the spectra of masked maps, and their covariance at zero lag.

use super::wigner::Kernel;
use crate::{Error, Mask, Pair, Spectrum, sky};
use runtime::Workers;
use sht::{Map, Real};
use std::f64::consts::PI;

/// `spectrum` with one more value after each pair's last multipole: the mean over the sphere of the product of
/// two masked maps, with Q standing for E and U for B. Then EE + BB and EB − BE are Σ (2l+1)/4π·C_l over all l.
///
/// The maps come multiplied by the mask and by the pixels' areas.
pub(crate) fn with_zero_lag<T: Real>(
    spectrum: &Spectrum,
    (first, second): (&[Map<T>], &[Map<T>]),
    mask: &Mask,
    workers: &Workers,
) -> Result<Spectrum, Error> {
    let starts = (sky::fields(first.len())?.start, sky::fields(second.len())?.start);
    let column = |(pair, cl): (Pair, &[f64])| {
        let (x, y) = pair.fields();
        let mut sums = vec![0.0; mask.areas().len()];
        // Between temperature and polarisation it is not a sum of their spectra, and has no use.
        if Kernel::between(pair, pair)[0].0.has_zero_lag() {
            let rings = first[x - starts.0].rings().zip(second[y - starts.1].rings()).zip(&mut sums);
            workers.for_each(rings, || (), |(), (((_, a), (_, b)), sum)| *sum = dot(a, b))?;
        }
        let rings = sums.iter().zip(mask.areas()).filter(|(_, area)| **area != 0.0);
        Ok((pair, [cl, &[rings.map(|(sum, area)| sum / area).sum::<f64>() / (4.0 * PI)]].concat()))
    };
    Spectrum::new(spectrum.iter().map(column).collect::<Result<Vec<_>, Error>>()?)
}

/// The mean pseudo-C_l, and the mean at zero lag, of masked noise whose variance in a pixel is 1/area.
pub(crate) fn white_noise(mask: &Mask, workers: &Workers) -> Result<[f64; 2], Error> {
    let mut sums = vec![0.0; mask.areas().len()];
    workers.for_each(
        mask.as_map().rings().zip(&mut sums),
        || (),
        |(), ((ring, weights), sum)| *sum = dot(weights, weights) / (4.0 * PI * ring.pixel_area()),
    )?;
    Ok([2, 1].map(|power| sums.iter().zip(mask.areas()).map(|(sum, area)| sum * area.powi(power)).sum()))
}

fn dot<T: Real>(a: &[T], b: &[T]) -> f64 {
    let (mut sums, (a, a_rest), (b, b_rest)) = ([0.0; 8], a.as_chunks::<8>(), b.as_chunks::<8>());
    for (a, b) in a.iter().zip(b) {
        for k in 0..8 {
            sums[k] += a[k].to_f64() * b[k].to_f64();
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a.to_f64() * b.to_f64()).sum::<f64>()
}
