//! Coefficients → C_l.

use crate::{Error, Pair, Spectrum, sky};
use ndarray::Array1;
use runtime::Workers;
use sht::{Alm, Real};

/// Multipoles in one job.
const STRIP: usize = 256;

/// C_l = Σ_m |a_lm|²/(2l+1) of a sky: TT from T; EE, BB and EB from E, B; all six from T, E, B.
///
/// Orders past mmax count as zero. Fails if the fields differ in lmax, or a coefficient is not finite.
///
/// ```
/// use spectra::{Pair, Spectrum};
/// let white = Spectrum::new([(Pair::TT, vec![1.0; 501])])?;
/// let estimate = spectra::estimate(&[spectra::draw(&white, 500, 1)?])?;
/// assert!((estimate.cl(Pair::TT).unwrap()[500] - 1.0).abs() < 0.15);
/// # Ok::<(), spectra::Error>(())
/// ```
pub fn estimate<T: Real>(alm: &[Alm<T>]) -> Result<Spectrum, Error> {
    power(alm, None, common_lmax(alm.iter())?)
}

/// The cross-spectra of two skies: every pair of a field of the first and a field of the second, so all nine
/// for two of T, E, B. Fails as [`estimate`] does.
pub fn cross_estimate<T: Real>(first: &[Alm<T>], second: &[Alm<T>]) -> Result<Spectrum, Error> {
    power(first, Some(second), common_lmax(first.iter().chain(second))?)
}

fn common_lmax<'a, T: Real>(mut alm: impl Iterator<Item = &'a Alm<T>>) -> Result<usize, Error> {
    let lmax = alm.next().map_or(0, Alm::lmax);
    match alm.find(|alm| alm.lmax() != lmax) {
        Some(other) => {
            Err(Error::Invalid(format!("one field has lmax {lmax}, but another has {}", other.lmax())))
        }
        None => Ok(lmax),
    }
}

/// The spectra of one sky, or between two, up to `lmax`.
fn power<T: Real>(first: &[Alm<T>], second: Option<&[Alm<T>]>, lmax: usize) -> Result<Spectrum, Error> {
    let (pairs, second) = second.map_or((&Pair::ALL[..6], first), |second| (Pair::ALL, second));
    let (left, right, workers) = (sky::fields(first.len())?, sky::fields(second.len())?, Workers::new(1)?);
    let held = |pair: &&Pair| left.contains(&pair.fields().0) && right.contains(&pair.fields().1);
    let column = |&pair: &Pair| {
        let (x, y) = pair.fields();
        Ok((pair, cross_power(&first[x - left.start], &second[y - right.start], lmax, &workers)?))
    };
    Spectrum::new(pairs.iter().filter(held).map(column).collect::<Result<Vec<_>, Error>>()?)
}

/// C_l up to `lmax` between two sets of coefficients that reach it.
pub(crate) fn cross_power<T: Real>(
    first: &Alm<T>,
    second: &Alm<T>,
    lmax: usize,
    workers: &Workers,
) -> Result<Vec<f64>, Error> {
    let mut cl = vec![0.0; lmax + 1];
    let jobs = cl.chunks_mut(STRIP).enumerate().rev();
    workers.for_each(jobs, || (), |(), (strip, cl)| sum_orders(first, second, strip * STRIP, cl))?;
    Ok(cl)
}

/// Σ_m a_lm* b_lm at each l, for coefficients with the same limits.
pub(crate) fn products(a: &Alm, b: &Alm) -> Array1<f64> {
    let mut cl = vec![0.0; a.lmax() + 1];
    sum_orders(a, b, 0, &mut cl);
    cl.iter().enumerate().map(|(l, cl)| cl * (2 * l + 1) as f64).collect()
}

/// C_l from l = `start` on. Each l adds its orders in turn, whatever the strips are.
fn sum_orders<T: Real>(a: &Alm<T>, b: &Alm<T>, start: usize, cl: &mut [f64]) {
    for m in 0..(start + cl.len()).min(a.mmax().min(b.mmax()) + 1) {
        let (skip, copies) = (start.saturating_sub(m), if m == 0 { 1.0 } else { 2.0 });
        let products = a.order(m)[skip..].iter().zip(&b.order(m)[skip..]);
        for (sum, (a, b)) in cl[m.saturating_sub(start)..].iter_mut().zip(products) {
            *sum += copies * (a.re.to_f64() * b.re.to_f64() + a.im.to_f64() * b.im.to_f64());
        }
    }
    cl.iter_mut().zip(start..).for_each(|(sum, l)| *sum /= (2 * l + 1) as f64);
}
