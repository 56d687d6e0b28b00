//! Images as `ndarray`'s arrays.

use ndarray::{Array2, arr0, array};
use projections::Image;
use projections::Projection::{CylindricalEqualArea, Mollweide};

#[test]
fn an_image_goes_through_arrays_row_after_row() {
    let by_column = array![[0.0, 3.0], [1.0, 4.0], [2.0, 5.0]];
    let mut image: Image = Image::from_array(CylindricalEqualArea, by_column.t()).unwrap();
    assert_eq!(image.as_flat_array(), array![0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    image.as_array_mut()[[1, 0]] = -3.0;
    image.as_flat_array_mut()[2] = -2.0;
    assert_eq!(image.clone().into_flat_array()[3], -3.0);
    assert_eq!(image.into_array(), array![[0.0, 1.0, -2.0], [-3.0, 4.0, 5.0]]);
}

#[test]
fn an_array_gets_the_checks_of_a_vector() {
    let image: Image<f32> = Image::from_array(Mollweide, Array2::ones((8, 16))).unwrap();
    assert!(image.as_slice()[0].is_nan());
    assert!(Image::<f64>::from_array(Mollweide, Array2::ones((0, 16))).is_err());
    assert!(Image::from_array(Mollweide, arr0(1.0).broadcast((1 << 20, 1 << 20)).unwrap()).is_err());
}
