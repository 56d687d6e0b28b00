//! A sky's values at a list of directions.

use crate::harmonic::{self, Limits};
use crate::resampler::check_maps;
use crate::source::{Source, Step};
use crate::{Error, Report, Resampler, Sampling};
use points::Planner;
use sht::internal::sky_parts;
use sht::{Map, Real};

impl Resampler {
    /// Each field's values at these directions. Harmonic sampling has this `tolerance`, as [`Planner::tolerance`] does.
    ///
    /// Also fails if the lists differ in length, a θ is outside [0, π] or a φ is not finite, there is a rotation, or the
    /// sampling is a mean or a sum.
    ///
    /// ```
    /// use sht::{Grid, Map};
    /// let sky = [Map::from_fn(&Grid::healpix(4)?, |theta, _| theta.cos())?];
    /// let (values, _) = projections::Resampler::new().evaluate(&sky, &[1.0], &[2.0], None)?;
    /// assert!((values[0][0] - 1f64.cos()).abs() < 1e-10);
    /// # Ok::<(), projections::Error>(())
    /// ```
    pub fn evaluate<T: Real>(
        &self,
        sky: &[Map<T>],
        theta: &[f64],
        phi: &[f64],
        tolerance: Option<f64>,
    ) -> Result<(Vec<Vec<T>>, Report), Error> {
        let workers = self.start::<T>(check_maps(sky)?, theta.len())?;
        if self.rotation.is_some() || matches!(self.sampling, Sampling::Mean | Sampling::Sum) {
            return Err(Error::Invalid(
                "values at directions are harmonic, bilinear or nearest, and unrotated".into(),
            ));
        }
        // A plan with nothing to sum checks the directions before any long work.
        let blank = Planner::new(0).tolerance(tolerance).workers(&workers).points(theta, phi)?;
        let (mut values, mut report, step) = if self.sampling == Sampling::Harmonic {
            drop(blank);
            let (alms, report) =
                harmonic::analyse(sky, Limits::new(sky[0].grid(), None, self.lmax), &workers)?;
            let points = Planner::like(&alms[0]).tolerance(tolerance).workers(&workers).points(theta, phi)?;
            let mut values = Vec::new();
            for part in sky_parts(alms.len())? {
                values.extend(points.evaluate(part.spin, &alms[part.fields])?);
            }
            (values, report, Step::Mask)
        } else {
            let zeros =
                sky.iter().map(|_| runtime::internal::zeroed(theta.len())).collect::<Result<_, _>>()?;
            (
                zeros,
                Report::default(),
                if self.sampling == Sampling::Nearest { Step::Nearest } else { Step::Bilinear },
            )
        };
        report.missing = Source::of_maps(sky).apply_at(step, theta, phi, &mut values, &workers)?;
        Ok((values, report))
    }
}
