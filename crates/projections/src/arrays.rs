//! Images to and from `ndarray`.

use crate::image::check_shape;
use crate::{Error, Image, Projection};
use ndarray::{Array1, Array2, ArrayBase, ArrayView1, ArrayViewMut1, ArrayViewMut2, Data, Ix2};
use sht::{Real, internal::into_values};

impl<T: Real> Image<T> {
    /// Takes an array or a view of rows × columns, north first, in any memory layout, and sets the pixels outside
    /// the sky to NaN. An owned array in standard layout is not copied.
    ///
    /// Fails as [`Image::from_vec`] does, or for want of memory.
    ///
    /// ```
    /// use projections::{Image, Projection};
    /// let image: Image = Image::from_array(Projection::Mollweide, ndarray::Array2::ones((8, 16)))?;
    /// assert!(image.as_array()[[0, 0]].is_nan() && image.into_array()[[4, 8]] == 1.0);
    /// # Ok::<(), projections::Error>(())
    /// ```
    pub fn from_array<S: Data<Elem = T>>(
        projection: Projection,
        array: ArrayBase<S, Ix2>,
    ) -> Result<Self, Error> {
        let (rows, columns) = array.dim();
        check_shape(rows, columns)?;
        Self::from_vec(projection, rows, columns, into_values(array)?)
    }

    /// [`Image::as_array`], to write. The corners of a Mollweide image should stay NaN.
    pub fn as_array_mut(&mut self) -> ArrayViewMut2<'_, T> {
        ArrayViewMut2::from_shape((self.rows(), self.columns()), self.as_mut_slice())
            .expect("the constructors check the shape")
    }

    /// Gives up the pixels as rows × columns, without a copy.
    pub fn into_array(self) -> Array2<T> {
        Array2::from_shape_vec((self.rows(), self.columns()), self.into_vec())
            .expect("the constructors check the shape")
    }

    /// All pixels, row after row.
    pub fn as_flat_array(&self) -> ArrayView1<'_, T> {
        self.as_slice().into()
    }

    /// [`Image::as_flat_array`], to write.
    pub fn as_flat_array_mut(&mut self) -> ArrayViewMut1<'_, T> {
        self.as_mut_slice().into()
    }

    /// Gives up all pixels, row after row, without a copy.
    pub fn into_flat_array(self) -> Array1<T> {
        self.into_vec().into()
    }
}
