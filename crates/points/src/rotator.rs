//! Rotating coefficients: evaluation at the rotated pixels of an ECP, and then exact analysis.

use crate::blocks::{SPAN, visit};
use crate::fine::Fine;
use crate::meridian::fast_length;
use crate::planner::Settings;
use crate::vectors::direction;
use crate::{Error, Planner, Rotation};
use sht::internal::{is_usable, vectorized};
use sht::{Alm, Complex, Grid, Map, Real, Transform};
use std::fmt;

/// Up to three fields share the kernel's weights, while their planes take no more than this.
const SHARED_BYTES: u64 = 1 << 30;

/// A plan for rotating coefficients of one size. E and B rotate as scalars do, so fields of any spin go alike.
///
/// Each multipole comes out exact to the tolerance, however faint it is beside the others.
///
/// ```
/// use points::{Planner, Rotation};
/// use sht::{Alm, Angle};
///
/// let mut north: Alm = Alm::zeros(1, 1)?;
/// north.set(1, 0, 1.0)?;
/// let [none, quarter] = [0.0, 90.0].map(Angle::from_degrees);
/// let turned = Planner::new(1).rotator()?.rotate(&Rotation::from_euler(none, quarter, none)?, &[north])?;
/// assert!((turned[0].get(1, 1).unwrap().re + 0.5_f64.sqrt()).abs() < 1e-13); // a dipole along x
/// # Ok::<(), points::Error>(())
/// ```
pub struct Rotator {
    settings: Settings,
    fine: Fine,
    grid: Grid,
}

impl Planner {
    /// The plan for rotations.
    pub fn rotator(self) -> Result<Rotator, Error> {
        let settings = self.settle(1e-13)?;
        let grid = Grid::ecp(fast_length(settings.lmax + 1))?;
        Ok(Rotator { fine: Fine::new(&settings, grid.pixels())?, settings, grid })
    }
}

impl Rotator {
    fn fields_a_pass(&self) -> usize {
        (SHARED_BYTES / self.fine.bytes()).clamp(1, 3) as usize
    }

    /// About how much memory rotating this many `fields` takes beside them and the result.
    pub fn bytes(&self, fields: usize) -> u64 {
        // Beside each plane are a map, and coefficients of half a map's size.
        fields.min(self.fields_a_pass()) as u64 * (self.fine.bytes() + 12 * self.grid.pixels() as u64)
    }

    /// The coefficients of the rotated fields, which have every order up to lmax.
    ///
    /// Fails if a field has another size than the plan's, a coefficient is not a usable number, or for want of memory.
    pub fn rotate<T: Real>(&self, rotation: &Rotation, alms: &[Alm<T>]) -> Result<Vec<Alm<T>>, Error> {
        self.settings.check_limits(alms)?;
        let mut rotated = Vec::with_capacity(alms.len());
        for alms in alms.chunks(self.fields_a_pass()) {
            let sizes = alms.iter().map(sizes).collect::<Result<Vec<_>, _>>()?;
            // No rotation mixes multipoles, so each goes through at unit size.
            let shrunk = |(alm, sizes): (&Alm<T>, &Vec<f64>)| {
                self.scaled(
                    alm,
                    &Vec::from_iter(sizes.iter().map(|size| size.max(f64::MIN_POSITIVE).recip())),
                )
            };
            let given = alms.iter().zip(&sizes).map(shrunk).collect::<Result<Vec<Alm>, _>>()?;
            for (alm, sizes) in self.rotate_together(rotation, given)?.into_iter().zip(&sizes) {
                rotated.push(self.scaled(&alm, sizes)?);
            }
        }
        Ok(rotated)
    }

    /// A copy, times a factor for each l.
    fn scaled<A: Real, B: Real>(&self, alm: &Alm<A>, factors: &[f64]) -> Result<Alm<B>, Error> {
        let mut copy = Alm::zeros(alm.lmax(), alm.mmax())?;
        let scale = |(): &mut (), (m, order): (usize, &mut [Complex<B>])| {
            for ((to, from), factor) in order.iter_mut().zip(alm.order(m)).zip(&factors[m..]) {
                *to = Complex::new(
                    B::from_f64(factor * from.re.to_f64()),
                    B::from_f64(factor * from.im.to_f64()),
                );
            }
        };
        self.settings.workers.for_each(copy.orders_mut(), || (), scale).map_err(Error::runtime)?;
        Ok(copy)
    }

    fn rotate_together(&self, rotation: &Rotation, mut alms: Vec<Alm>) -> Result<Vec<Alm>, Error> {
        let Settings { lmax, workers, .. } = &self.settings;
        if let Some(angle) = rotation.polar_angle() {
            for (m, order) in alms.iter_mut().flat_map(Alm::orders_mut) {
                let phase = Complex::cis(-angle * m as f64);
                order.iter_mut().for_each(|a| *a *= phase);
            }
            return alms.iter().map(|alm| alm.resized(*lmax, *lmax)).collect();
        }
        let mut planes = self.fine.planes(alms.len())?;
        self.fine.fill(0, &alms.iter().map(Alm::as_slice).collect::<Vec<_>>(), &mut planes)?;
        drop(alms);

        let mut maps = planes.iter().map(|_| Map::zeros(&self.grid)).collect::<Result<Vec<Map>, _>>()?;
        let (cells, back) = (planes.iter().map(Vec::as_slice).collect::<Vec<_>>(), rotation.inverse());
        let first = self.grid.rings()[0];
        let (sines, cosines): (Vec<f64>, Vec<f64>) =
            (0..first.pixels()).map(|k| first.longitude(k).sin_cos()).unzip();
        visit(&mut maps, workers, |ring, span, lines| {
            let ((sin, cos), count) = (ring.colatitude().sin_cos(), span.len());
            let (mut directions, mut values) = ([[0.0; 2]; SPAN], [0.0; 3 * SPAN]);
            vectorized(
                #[inline(always)]
                || {
                    for ((to, x), y) in
                        directions.iter_mut().zip(&cosines[span.clone()]).zip(&sines[span.clone()])
                    {
                        *to = direction(back.apply([sin * x, sin * y, cos]));
                    }
                },
            );
            self.fine.stencil.interpolate(&cells, &directions[..count], &mut values);
            lines
                .iter_mut()
                .zip(values.chunks(count))
                .for_each(|(to, from)| to[span.clone()].copy_from_slice(from));
        })?;
        drop(planes);

        Ok(Transform::builder(&self.grid, *lmax).workers(workers).build()?.spin_analysis(0, &maps)?.0)
    }
}

/// The largest part of any coefficient at each l. Fails if one is not a usable number.
fn sizes<T: Real>(alm: &Alm<T>) -> Result<Vec<f64>, Error> {
    // As integers, the sizes of floats are in order, with NaN last.
    let (mut bits, size) = (vec![0_u64; alm.lmax() + 1], |part: T| part.to_f64().abs().to_bits());
    vectorized(
        #[inline(always)]
        || {
            for m in 0..=alm.mmax() {
                for (largest, a) in bits[m..].iter_mut().zip(alm.order(m)) {
                    *largest = (*largest).max(size(a.re)).max(if m > 0 { size(a.im) } else { 0 });
                }
            }
        },
    );
    let is_unusable = |a: &Complex<T>| !(is_usable(a.re.to_f64()) && is_usable(a.im.to_f64()));
    let suspect = if bits.iter().any(|&it| it > 1e29_f64.to_bits()) { alm.as_slice() } else { alm.order(0) };
    if let Some(k) = suspect.iter().position(is_unusable) {
        let value = Complex::new(suspect[k].re.to_f64(), suspect[k].im.to_f64());
        return Err(Error::Invalid(format!("coefficient {k} is {value}, which is not a usable number")));
    }
    Ok(bits
        .into_iter()
        .map(|it| if it == 0 { 0.0 } else { f64::from_bits(it).max(f64::MIN_POSITIVE) })
        .collect())
}

impl fmt::Debug for Rotator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Rotator").field(&self.settings).finish()
    }
}
