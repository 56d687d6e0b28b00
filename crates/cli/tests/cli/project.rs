//! project.

use crate::shell::{Shell, assert_same_sky};
use formats::{Contents, Frame, Metadata, ReadOptions};
use sht::{Grid, Map};

#[test]
fn a_polarised_sky_goes_to_healpix_and_back_with_default_options() {
    let shell = Shell::new();
    shell.ok("simulate --rings 32 --pol --seed 1 -o sky.fits");
    assert!(!shell.ok("project sky.fits --to healpix -o healpix.fits").err.contains("dropped"));
    assert!(shell.ok("project healpix.fits --to ecp -o back.fits").err.contains("least squares converged"));
    assert_same_sky(&shell.maps("back.fits"), &shell.maps("sky.fits"), 1e-10);
}

#[test]
fn a_coarser_grid_holds_the_large_scales_and_says_what_it_dropped() {
    let shell = Shell::new();
    shell.ok("simulate --rings 32 --seed 1 -o fine.fits");
    for (to, grid, dropped) in
        [("ecp", "--rings 10", "l = 10 to 31"), ("healpix", "--nside 4", "l = 9 to 31")]
    {
        let said = shell.ok(&format!("project fine.fits --to {to} {grid} -o coarse.fits")).err;
        assert!(said.contains(&format!("dropped the multipoles {dropped}")), "{said}");
        shell.ok(&format!("simulate {grid} --seed 1 -o drawn.fits"));
        assert_same_sky(&shell.maps("coarse.fits"), &shell.maps("drawn.fits"), 1e-13);
    }
    shell.ok("project fine.fits --to healpix --resolution 7deg -o coarse.fits");
    assert_eq!(shell.maps("coarse.fits")[0].grid().nside(), Some(8));
}

#[test]
fn images_hold_the_skys_values_and_are_inputs_too() {
    let (shell, grid) = (Shell::new(), Grid::ecp(16).unwrap());
    let dipole = |theta: f64, phi: f64| theta.cos() + theta.sin() * phi.sin();
    shell.write_map("map.fits", &grid, &Metadata::new().with_unit("K").with_frame(Frame::Ecliptic), dipole);
    shell.ok("project map.fits --to mollweide --rings 64 -o mollweide.fits");
    let file = formats::read::<f64>(shell.path("mollweide.fits"), &ReadOptions::new()).unwrap();
    let Contents::Images(images) = file.contents() else { panic!("{}", file.description()) };
    let (theta, phi) = images[0].direction(20, 40).unwrap();
    assert_eq!((images[0].rows(), images[0].columns()), (64, 128));
    assert!((images[0].as_array()[[20, 40]] - dipole(theta, phi)).abs() < 1e-13);

    shell.ok("project mollweide.fits --to cea --rings 256 --columns 128 -o cea.fits");
    shell.ok("project cea.fits --to ecp --rings 16 -o back.fits");
    assert_same_sky(&shell.maps("back.fits"), &[Map::from_fn(&grid, dipole).unwrap()], 1e-3);
    let header = shell.metadata("back.fits");
    assert_eq!((header.unit(), header.frame()), (Some("K"), Some(Frame::Ecliptic)));
    shell.ok("plot cea.fits --width 200 -o cea.png");
}

#[test]
fn nearest_sampling_keeps_a_masks_values_and_its_missing_pixels() {
    let shell = Shell::new();
    let mask = |theta: f64, _| if theta < 0.5 { f64::NAN } else { f64::from(theta > 2.0) };
    shell.write_map("mask.fits", &Grid::ecp(32).unwrap(), &Metadata::new(), mask);
    assert!(
        shell
            .ok("project mask.fits --to healpix --sampling nearest -o out.fits")
            .err
            .contains("stay missing")
    );
    let mut values: Vec<_> = shell.maps("out.fits")[0].as_slice().iter().map(f64::to_string).collect();
    values.dedup();
    assert_eq!(values, ["NaN", "0", "1"]);
}
