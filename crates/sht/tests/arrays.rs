//! Maps and coefficients as `ndarray`'s arrays, and coefficients by (l, m).

use ndarray::{Array1, Array2, Array3, ShapeBuilder, s};
use sht::{Alm, Complex, Error, Grid, Map};

fn counting(length: usize) -> Vec<f64> {
    (0..length).map(|k| k as f64).collect()
}

#[test]
fn every_layout_gives_the_same_map() {
    let grid = Grid::ecp(3).unwrap();
    let at = |ring: usize, column: usize| (6 * ring + column) as f64;
    let arrays = [
        Array2::from_shape_fn((3, 6), |(j, k)| at(j, k)),
        Array2::from_shape_fn((3, 6).f(), |(j, k)| at(j, k)),
        Array2::from_shape_fn((3, 6), |(j, k)| at(2 - j, 5 - k)).slice_move(s![..;-1, ..;-1]),
        Array2::from_shape_fn((3, 12), |(j, k)| at(j, k / 2)).slice_move(s![.., ..;2]),
        Array2::from_shape_fn((6, 6), |(j, k)| at(j, k) - 12.0).slice_move(s![2..5, ..]),
    ];
    let expected = Map::from_vec(&grid, counting(18));
    for mut array in arrays {
        assert_eq!(Map::from_array(&grid, array.view()), expected);
        assert_eq!(Map::from_array(&grid, array.view_mut().into_dyn()), expected);
        assert_eq!(Map::from_array(&grid, array.to_shared()), expected);
        assert_eq!(Map::from_array(&grid, array), expected);
    }
    let backwards = Array1::from_iter(counting(18).into_iter().rev());
    assert_eq!(Map::from_array(&grid, backwards.slice(s![..;-1])), expected);
}

#[test]
fn an_array_of_another_shape_is_refused_even_with_as_many_pixels() {
    let (ecp, healpix) = (Grid::ecp(3).unwrap(), Grid::healpix(1).unwrap());
    let transposed = Map::<f64>::from_array(&ecp, Array2::zeros((6, 3))).unwrap_err();
    assert_eq!(transposed.to_string(), "expected the shape [18] or [3, 6] for ECP 3 × 6, but got [6, 3]");
    assert!(Map::<f64>::from_array(&ecp, Array3::zeros((1, 3, 6))).is_err());
    assert!(Map::<f64>::from_array(&ecp, Array1::zeros(0)).is_err());
    assert!(Map::<f32>::from_array(&healpix, Array2::zeros((3, 4))).is_err());

    let mut map = Map::<f32>::from_array(&healpix, Array1::zeros(12)).unwrap();
    assert!(map.as_array_mut().is_none() && map.as_flat_array().len() == 12);
    assert!(matches!(map.into_array(), Err(Error::Mismatch { .. })));
}

#[test]
fn views_write_through_and_owned_arrays_are_not_copied() {
    let (grid, array) = (Grid::ecp(3).unwrap(), Array2::<f64>::zeros((3, 6)));
    let address = array.as_ptr();
    let mut map = Map::from_array(&grid, array).unwrap();
    map.as_array_mut().unwrap()[[2, 1]] = 1.0;
    map.as_flat_array_mut()[7] = 2.0;
    assert_eq!((map.as_slice()[13], map.clone().into_flat_array()[7]), (1.0, 2.0));
    let array = map.into_array().unwrap();
    assert_eq!((array.as_ptr(), array[[1, 1]]), (address, 2.0));
}

#[test]
fn coefficients_keep_healpys_order_through_arrays() {
    let doubled = Array1::from_shape_fn(14, |k| Complex::new((k / 2) as f32, 1.0));
    let mut alm = Alm::from_array(3, 1, doubled.slice(s![..;2])).unwrap();
    assert_eq!((alm.get(2, 1), alm.as_array()[3]), (Some(Complex::new(5.0, 1.0)), Complex::new(3.0, 1.0)));
    alm.as_array_mut()[6] = Complex::I;
    assert_eq!((alm.get(3, 1), alm.into_array()[6]), (Some(Complex::I), Complex::I));
    assert!(Alm::from_array(3, 1, doubled.view()).is_err());
    assert!(Alm::from_array(3, 1, doubled.slice_move(s![3..3])).is_err());
}

#[test]
fn a_coefficient_is_set_at_healpys_index_or_refused() {
    let (lmax, mmax) = (4, 2);
    let values = || (0..7).chain([usize::MAX]);
    for (l, m) in values().flat_map(|l| values().map(move |m| (l, m))) {
        let mut alm: Alm = Alm::zeros(lmax, mmax).unwrap();
        let mut expected = alm.as_slice().to_vec();
        if m <= mmax && m <= l && l <= lmax {
            alm.set(l, m, 2.0).unwrap();
            *alm.get_mut(l, m).unwrap() += Complex::I;
            expected[m * (2 * lmax + 1 - m) / 2 + l] = Complex::new(2.0, 1.0);
        } else {
            assert!(matches!(alm.set(l, m, 2.0), Err(Error::OutOfRange { .. })), "{l}, {m}");
            assert!(alm.get_mut(l, m).is_none() && alm.get(l, m).is_none());
        }
        assert_eq!(alm.as_slice(), expected);
    }
}
