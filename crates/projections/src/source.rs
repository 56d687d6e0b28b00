//! Visiting each pixel of a result with the source's value, or its gap, at that place.

use crate::local::Field;
use crate::parallels::{Latitude, Parallels};
use crate::{Error, Image};
use points::Rotation;
use runtime::Workers;
use sht::internal::sky_parts;
use sht::{Complex, Map, Real, is_missing};

/// A ring or row of the result, with pixel k at φ = first + k·step.
pub(crate) struct Line<'a, T> {
    theta: f64,
    first: f64,
    step: f64,
    pixels: &'a mut [T],
}

pub(crate) fn ring_lines<T: Real>(map: &mut Map<T>) -> Vec<Line<'_, T>> {
    let lines = map.rings_mut().map(|(ring, pixels)| {
        let step = std::f64::consts::TAU / pixels.len() as f64;
        Line { theta: ring.colatitude(), first: ring.longitude(0), step, pixels }
    });
    lines.collect()
}

pub(crate) fn row_lines<T: Real>(image: &mut Image<T>) -> Vec<Line<'_, T>> {
    let lines = image.rows_mut();
    lines
        .map(|(row, pixels)| Line { theta: row.theta, first: row.longitude(0), step: -row.step, pixels })
        .collect()
}

/// What the source does to each pixel of the result.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Step {
    /// Gives it the value of the pixel that holds its centre.
    Nearest,
    /// Gives it a bilinear value.
    Bilinear,
    /// Gives it a bilinear value if it has none.
    Patch,
    /// Takes its value away if the source is missing there.
    Mask,
}

pub(crate) struct Source<'a, T> {
    parallels: Parallels,
    fields: Vec<&'a [T]>,
    /// From the result's directions to the source's.
    back: Option<Rotation>,
}

impl<'a, T: Real> Source<'a, T> {
    pub fn of_maps(sky: &'a [Map<T>]) -> Self {
        Self {
            parallels: Parallels::of_grid(sky[0].grid()),
            fields: sky.iter().map(Map::as_slice).collect(),
            back: None,
        }
    }

    pub fn of_images(sky: &'a [Image<T>]) -> Self {
        Self {
            parallels: Parallels::of_image(&sky[0]),
            fields: sky.iter().map(Image::as_slice).collect(),
            back: None,
        }
    }

    pub fn rotated(self, rotation: Option<Rotation>) -> Self {
        Self { back: rotation.map(|rotation| rotation.inverse()), ..self }
    }

    /// [`Source::apply`] for each field's values at a list of directions.
    pub fn apply_at(
        &self,
        step: Step,
        theta: &[f64],
        phi: &[f64],
        values: &mut [Vec<T>],
        workers: &Workers,
    ) -> Result<usize, Error> {
        const JOB: usize = 1 << 12;
        for part in sky_parts(self.fields.len())? {
            let field = Field::new(&self.parallels, &self.fields[part.fields.clone()]);
            let Some((real, imaginary)) = values[part.fields].split_first_mut() else { continue };
            let mut imaginary = imaginary.iter_mut().flat_map(|values| values.chunks_mut(JOB));
            let jobs = real
                .chunks_mut(JOB)
                .map(|real| (real, imaginary.next()))
                .zip(theta.chunks(JOB).zip(phi.chunks(JOB)));
            workers.for_each(
                jobs,
                || (),
                |(), ((real, mut imaginary), (theta, phi))| {
                    for (k, (&theta, &phi)) in theta.iter().zip(phi).enumerate() {
                        if let Some(value) = step.value(&field, &self.parallels.at(theta), phi, false) {
                            real[k] = T::from_f64(value.re);
                            imaginary.iter_mut().for_each(|u| u[k] = T::from_f64(value.im));
                        }
                    }
                },
            )?;
        }
        Ok(values
            .iter()
            .map(|values| values.iter().filter(|it| it.to_f64().is_nan()).count())
            .max()
            .unwrap_or(0))
    }

    /// Returns the number of missing pixels in the field that lacks most.
    pub fn apply(
        &self,
        step: Step,
        mut targets: Vec<Vec<Line<T>>>,
        workers: &Workers,
    ) -> Result<usize, Error> {
        let mut most = 0;
        for part in sky_parts(self.fields.len())? {
            let (parts, targets) = (&self.fields[part.fields.clone()], &mut targets[part.fields.clone()]);
            let Some((real, imaginary)) = targets.split_first_mut() else { continue };
            let field = Field::new(&self.parallels, parts);
            if step == Step::Mask && !field.has_missing() {
                continue;
            }
            let mut imaginary = imaginary.iter_mut().flatten();
            let lines = real.iter_mut().map(|line| (line, imaginary.next()));
            workers.for_each(
                lines,
                || (),
                |(), (line, mut other)| {
                    let at = self.parallels.at(line.theta);
                    for (k, pixel) in line.pixels.iter_mut().enumerate() {
                        let other = other.as_mut().map(|other| &mut other.pixels[k]);
                        let lacking = is_missing(pixel.to_f64())
                            || other.as_ref().is_some_and(|u| is_missing(u.to_f64()));
                        let phi = line.first + line.step * k as f64;
                        let value = match self.back.map(|back| back.carry(line.theta, phi)) {
                            None => step.value(&field, &at, phi, lacking),
                            Some(((theta, phi), turn)) => {
                                step.value(&field, &self.parallels.at(theta), phi, lacking).map(|value| {
                                    if part.spin == 0 { value } else { value * (turn * turn).conj() }
                                })
                            }
                        };
                        if let Some(value) = value {
                            *pixel = T::from_f64(value.re);
                            other.into_iter().for_each(|u| *u = T::from_f64(value.im));
                        }
                    }
                },
            )?;
            most =
                most.max(real.iter().flat_map(|line| &*line.pixels).filter(|v| v.to_f64().is_nan()).count());
        }
        Ok(most)
    }
}

impl Step {
    /// The pixel's new value, if it changes.
    fn value<T: Real>(
        self,
        field: &Field<T>,
        at: &Latitude,
        phi: f64,
        lacking: bool,
    ) -> Option<Complex<f64>> {
        match self {
            Self::Nearest => Some(field.nearest(at, phi)),
            Self::Bilinear => Some(field.bilinear(at, phi)),
            Self::Patch => lacking.then(|| field.bilinear(at, phi)),
            Self::Mask => field.is_missing(at, phi).then_some(Complex::new(f64::NAN, f64::NAN)),
        }
    }
}
