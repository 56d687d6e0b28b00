//! One field on an equal-area projection.

use crate::{Error, Projection};
use ndarray::ArrayView2;
use runtime::internal::zeroed;
use sht::Real;

const MAX_ROWS: usize = 65_536;
const MAX_COLUMNS: usize = 1 << 18;

/// One real field on a [`Projection`] of the whole sky: row after row, **north first**, each from left
/// to right. Longitude is 0 in the middle and **grows leftward**, from −180° at the right edge to 180°
/// at the left. NaN marks a pixel that is missing, or whose centre is outside the sky.
///
/// The sky just touches the four edges: pixel (row, column), counted from 0, has its centre at
/// x = (2·column + 1)/columns − 1, y = 1 − (2·row + 1)/rows.
///
/// A FITS image with the rows reversed (south first) and the columns as they are has exactly this WCS:
///
/// | keyword | Mollweide | cylindrical equal-area |
/// |---|---|---|
/// | CTYPE1, CTYPE2 end in | `-MOL` | `-CEA` |
/// | CRPIX1, CRPIX2 | (columns + 1)/2, (rows + 1)/2 | the same |
/// | CRVAL1, CRVAL2 | 0, 0 | the same |
/// | CDELT1 | −(720√2/π)/columns | −360/columns |
/// | CDELT2 | (360√2/π)/rows | (360/π)/rows |
/// | PV2_1 | none | 1 |
///
/// The numerators of CDELT are [`Projection::wcs_extent`].
///
/// ```
/// use projections::{Image, Projection};
/// let image: Image = Image::from_fn(Projection::Mollweide, 8, 16, |theta, _phi| theta.cos())?;
/// assert!(image.as_array()[[0, 0]].is_nan() && image.as_array()[[0, 8]] > 0.9);
/// # Ok::<(), projections::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Image<T: Real = f64> {
    projection: Projection,
    rows: usize,
    columns: usize,
    values: Vec<T>,
}

impl<T: Real> Image<T> {
    /// Takes pixels, north first, and sets those outside the sky to NaN.
    ///
    /// Fails if their number is not rows × columns, or a side is 0, or past 65 536 rows or 2¹⁸ columns.
    pub fn from_vec(
        projection: Projection,
        rows: usize,
        columns: usize,
        values: Vec<T>,
    ) -> Result<Self, Error> {
        check_shape(rows, columns)?;
        if rows.checked_mul(columns) != Some(values.len()) {
            return Err(Error::Invalid(format!(
                "{} values do not fill an image of {rows} × {columns}",
                values.len()
            )));
        }
        let mut image = Self { projection, rows, columns, values };
        for (row, pixels) in image.values.chunks_mut(columns).enumerate() {
            let inside = Row::new(projection, rows, columns, row).inside;
            pixels[..inside.start].fill(T::from_f64(f64::NAN));
            pixels[inside.end..].fill(T::from_f64(f64::NAN));
        }
        Ok(image)
    }

    /// Samples `value(θ, φ)`, in radians, at the pixel centres that are on the sky.
    ///
    /// Fails as [`Image::from_vec`] does, or for want of memory.
    pub fn from_fn(
        projection: Projection,
        rows: usize,
        columns: usize,
        mut value: impl FnMut(f64, f64) -> T,
    ) -> Result<Self, Error> {
        let mut image = Self::zeros(projection, rows, columns)?;
        for (row, pixels) in image.rows_mut() {
            for (k, pixel) in pixels.iter_mut().enumerate() {
                *pixel = value(row.theta, row.longitude(k).rem_euclid(std::f64::consts::TAU));
            }
        }
        Ok(image)
    }

    pub(crate) fn zeros(projection: Projection, rows: usize, columns: usize) -> Result<Self, Error> {
        check_shape(rows, columns)?;
        Self::from_vec(projection, rows, columns, zeroed(rows.saturating_mul(columns))?)
    }

    /// How the sky is laid out.
    pub fn projection(&self) -> Projection {
        self.projection
    }

    /// The height, in pixels.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The width, in pixels.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// (θ, φ) of a pixel's centre, in radians, or `None` outside the sky.
    pub fn direction(&self, row: usize, column: usize) -> Option<(f64, f64)> {
        let row = (row < self.rows).then(|| self.row(row))?;
        let k = row.inside.contains(&column).then(|| column - row.inside.start)?;
        Some((row.theta, row.longitude(k).rem_euclid(std::f64::consts::TAU)))
    }

    /// The (row, column) of a direction, in pixels: whole numbers are pixel centres.
    pub fn position(&self, theta: f64, phi: f64) -> (f64, f64) {
        let (x, y) = self.projection.to_plane(theta, phi);
        (((1.0 - y) * self.rows as f64 - 1.0) / 2.0, ((1.0 + x) * self.columns as f64 - 1.0) / 2.0)
    }

    /// All pixels.
    pub fn as_slice(&self) -> &[T] {
        &self.values
    }

    /// [`Image::as_slice`], to write. The corners of a Mollweide image should stay NaN.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// The pixels as rows × columns.
    pub fn as_array(&self) -> ArrayView2<'_, T> {
        ArrayView2::from_shape((self.rows, self.columns), &self.values)
            .expect("the constructors check the shape")
    }

    /// Gives up the pixels without a copy.
    pub fn into_vec(self) -> Vec<T> {
        self.values
    }

    /// A copy in another precision. Fails for want of memory.
    pub fn cast<U: Real>(&self) -> Result<Image<U>, Error> {
        let mut values = zeroed(self.values.len())?;
        values.iter_mut().zip(&self.values).for_each(|(to, from)| *to = U::from_f64(from.to_f64()));
        Ok(Image { projection: self.projection, rows: self.rows, columns: self.columns, values })
    }

    pub(crate) fn row(&self, row: usize) -> Row {
        Row::new(self.projection, self.rows, self.columns, row)
    }

    /// Each row with its pixels that are on the sky.
    pub(crate) fn rows_mut(&mut self) -> impl Iterator<Item = (Row, &mut [T])> + Send {
        let (projection, rows, columns) = (self.projection, self.rows, self.columns);
        self.values.chunks_mut(columns).enumerate().map(move |(index, pixels)| {
            let row = Row::new(projection, rows, columns, index);
            let inside = &mut pixels[row.inside.clone()];
            (row, inside)
        })
    }
}

/// A row of an image: a parallel whose pixel step need not divide 2π.
#[derive(Debug, Clone)]
pub(crate) struct Row {
    pub theta: f64,
    /// The columns whose centres are on the sky; empty near the poles of a very narrow image.
    pub inside: std::ops::Range<usize>,
    /// How far φ falls from one column to the next.
    pub step: f64,
}

impl Row {
    pub fn new(projection: Projection, rows: usize, columns: usize, row: usize) -> Self {
        let (theta, half_width) = projection.parallel_at((rows as f64 - (2 * row + 1) as f64) / rows as f64);
        let start = (((1.0 - half_width) * columns as f64 - 1.0) / 2.0).ceil() as usize;
        Self {
            theta,
            inside: start..columns - start,
            step: std::f64::consts::TAU / (half_width * columns as f64),
        }
    }

    /// φ, in [−π, π], of the `k`th pixel on the sky.
    pub fn longitude(&self, k: usize) -> f64 {
        ((self.inside.len() as f64 - 1.0) / 2.0 - k as f64) * self.step
    }
}

pub(crate) fn check_shape(rows: usize, columns: usize) -> Result<(), Error> {
    if (1..=MAX_ROWS).contains(&rows) && (1..=MAX_COLUMNS).contains(&columns) {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "an image of {rows} × {columns} is refused: it must have 1 to {MAX_ROWS} rows and 1 to {MAX_COLUMNS} columns"
    )))
}
