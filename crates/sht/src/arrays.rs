//! Maps and coefficients to and from `ndarray`.

use crate::{Alm, Complex, Error, Grid, Map, Real};
use ndarray::{Array1, Array2, ArrayBase, ArrayView1, ArrayViewMut, ArrayViewMut1, ArrayViewMut2};
use ndarray::{Data, Dimension, Ix1};
use runtime::internal::zeroed;

/// The elements with the last axis fastest. An owned array that is laid out so gives up its memory.
pub fn into_values<S, D>(array: ArrayBase<S, D>) -> Result<Vec<S::Elem>, Error>
where
    S: Data<Elem: bytemuck::Pod>,
    D: Dimension,
{
    let copy = |view: ndarray::ArrayView<'_, S::Elem, D>| {
        let mut values = zeroed(view.len()).map_err(Error::runtime)?;
        ArrayViewMut::from_shape(view.raw_dim(), &mut values).expect("the lengths agree").assign(&view);
        Ok(values)
    };
    match array.try_into_owned_nocopy() {
        Ok(owned) if owned.is_standard_layout() => {
            // A sliced array still owns the elements before and after its own.
            let length = owned.len();
            let (mut values, offset) = owned.into_raw_vec_and_offset();
            values.drain(..offset.unwrap_or(0));
            values.truncate(length);
            Ok(values)
        }
        Ok(owned) => copy(owned.view()),
        Err(shared) => copy(shared.view()),
    }
}

impl<T: Real> Map<T> {
    /// Takes an array or a view, in any memory layout: flat, or rings × columns if the grid is rectangular. An owned
    /// array in standard layout is not copied.
    ///
    /// Fails for another shape, or for want of memory.
    ///
    /// ```
    /// use sht::{Grid, Map};
    /// let by_column = ndarray::Array2::from_shape_fn((8, 4), |(_column, ring)| ring as f64);
    /// let mut map = Map::from_array(&Grid::ecp(4)?, by_column.t())?;
    /// map.as_flat_array_mut().mapv_inplace(|pixel| 2.0 * pixel);
    /// assert_eq!(map.into_array()?[[3, 0]], 6.0);
    /// # Ok::<(), sht::Error>(())
    /// ```
    pub fn from_array<S: Data<Elem = T>, D: Dimension>(
        grid: &Grid,
        array: ArrayBase<S, D>,
    ) -> Result<Self, Error> {
        let rectangle = grid.columns().map(|columns| [grid.rings().len(), columns]);
        if array.shape() != [grid.pixels()] && rectangle.is_none_or(|shape| array.shape() != shape) {
            let other = rectangle.map(|shape| format!(" or {shape:?}")).unwrap_or_default();
            let expected = format!("the shape [{}]{other} for {grid}", grid.pixels());
            return Err(Error::mismatch(expected, format!("{:?}", array.shape())));
        }
        Self::from_vec(grid, into_values(array)?)
    }

    /// [`Map::as_array`], to write.
    pub fn as_array_mut(&mut self) -> Option<ArrayViewMut2<'_, T>> {
        ArrayViewMut2::from_shape(self.as_array()?.dim(), self.as_mut_slice()).ok()
    }

    /// Gives up the pixels as rings × columns, without a copy. Fails if the grid is not rectangular.
    pub fn into_array(self) -> Result<Array2<T>, Error> {
        let shape = self.as_array().ok_or_else(|| Error::mismatch("a rectangular grid", self.grid()))?.dim();
        Ok(Array2::from_shape_vec(shape, self.into_vec()).expect("the view had this shape"))
    }

    /// All pixels, on any grid.
    pub fn as_flat_array(&self) -> ArrayView1<'_, T> {
        self.as_slice().into()
    }

    /// [`Map::as_flat_array`], to write.
    pub fn as_flat_array_mut(&mut self) -> ArrayViewMut1<'_, T> {
        self.as_mut_slice().into()
    }

    /// Gives up all pixels without a copy, on any grid.
    pub fn into_flat_array(self) -> Array1<T> {
        self.into_vec().into()
    }
}

impl<T: Real> Alm<T> {
    /// Takes an array or a view in healpy's order, with any stride. An owned array with a stride of 1 is not copied.
    ///
    /// Fails as [`Alm::from_vec`] does, or for want of memory.
    ///
    /// ```
    /// use sht::{Alm, Complex};
    /// let mut alm = Alm::from_array(2, 2, ndarray::Array1::from_elem(6, Complex::new(1.0, 0.0)))?;
    /// alm.as_array_mut()[4] = Complex::I;
    /// assert_eq!(alm.get(2, 1), Some(Complex::I));
    /// # Ok::<(), sht::Error>(())
    /// ```
    pub fn from_array<S: Data<Elem = Complex<T>>>(
        lmax: usize,
        mmax: usize,
        array: ArrayBase<S, Ix1>,
    ) -> Result<Self, Error> {
        Self::from_vec(lmax, mmax, into_values(array)?)
    }

    /// All coefficients, in healpy's order.
    pub fn as_array(&self) -> ArrayView1<'_, Complex<T>> {
        self.as_slice().into()
    }

    /// [`Alm::as_array`], to write.
    pub fn as_array_mut(&mut self) -> ArrayViewMut1<'_, Complex<T>> {
        self.as_mut_slice().into()
    }

    /// Gives up the coefficients without a copy.
    pub fn into_array(self) -> Array1<Complex<T>> {
        self.into_vec().into()
    }
}
