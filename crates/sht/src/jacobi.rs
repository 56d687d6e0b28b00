//! HEALPix's own analysis: a sum over pixels, and a set number of Jacobi iterations.

use crate::{Complex, Error, Transform};
use runtime::internal::zeroed;

/// a₀ = Yᴴ W f, and then a ← a + Yᴴ W (f − Y a) so many times, for one field or one pair.
///
/// It is less exact than [`Transform::analysis_into`], and serves to repeat other programs' results. It fails as
/// [`Transform::adjoint_synthesis_into`] does.
pub fn jacobi(
    transform: &Transform,
    spin: usize,
    maps: &[&[f64]],
    alms: &mut [&mut [Complex<f64>]],
    iterations: usize,
) -> Result<(), Error> {
    transform.check_lengths(spin, alms, maps)?;
    let layout = transform.layout(spin, false);
    transform.integrate(&layout, maps, Some(&transform.weights), alms)?;
    let Some(count) = alms.first().map(|alm| alm.len()).filter(|_| iterations > 0) else { return Ok(()) };
    let vector = || zeroed::<Complex<f64>>(count * alms.len()).map_err(Error::runtime);
    let (mut step, mut image) = (vector()?, vector()?);
    step.chunks_mut(count).zip(&*alms).for_each(|(step, alm)| step.copy_from_slice(alm));
    for _ in 0..iterations {
        // Each step is (I − Yᴴ W Y) times the last.
        transform.normal(&layout, &step, &mut image)?;
        transform.combine(&mut step, 1.0, &image, -1.0)?;
        for (alm, step) in alms.iter_mut().zip(step.chunks(count)) {
            transform.combine(alm, 1.0, step, 1.0)?;
        }
    }
    Ok(())
}
