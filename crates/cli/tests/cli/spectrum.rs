//! spectrum.

use crate::shell::{Shell, assert_close};
use formats::{Frame, Metadata};
use sht::Grid;
use std::f64::consts::{PI, TAU};

#[test]
fn a_monopole_and_a_dipole_have_their_closed_form_power_until_removed() {
    let shell = Shell::new();
    shell.write_map("map.fits", &Grid::ecp(4).unwrap(), &Metadata::new(), |theta, _| 2.0 + 3.0 * theta.cos());
    let table = shell.table("spectrum map.fits");
    assert_eq!((table.names.as_str(), table.column("l")), ("l TT", vec![0.0, 1.0, 2.0, 3.0]));
    assert_close(&table.column("TT"), &[16.0 * PI, 4.0 * PI, 0.0, 0.0], 1e-14);
    assert_close(&shell.table("spectrum map.fits --dl").column("TT"), &[0.0, 4.0, 0.0, 0.0], 1e-14);
    let removed = shell.table("spectrum map.fits --remove monopole").column("TT");
    assert_close(&removed, &[0.0, 4.0 * PI, 0.0, 0.0], 1e-14);
    assert!(shell.table("spectrum map.fits --remove dipole").column("TT").iter().all(|&cl| cl < 1e-28));
}

#[test]
fn bins_start_at_two_weigh_flat_and_drop_an_incomplete_last_one() {
    let shell = Shell::new();
    shell.ok("simulate --rings 16 --seed 1 -o sky.fits");
    let cl = shell.table("spectrum sky.fits").column("TT");
    let means: Vec<f64> = cl[2..].chunks_exact(4).map(|band| band.iter().sum::<f64>() / 4.0).collect();
    shell.ok("spectrum sky.fits -o cl.fits");
    for input in ["sky.fits", "cl.fits"] {
        let table = shell.table(&format!("spectrum {input} --bin 4"));
        assert_eq!((table.names.as_str(), table.column("l")), ("l TT", vec![3.5, 7.5, 11.5]));
        assert_close(&table.column("TT"), &means, 1e-15);
    }
}

#[test]
fn errors_on_the_whole_sky_are_cosmic_variance_however_steep_the_band() {
    // Each multipole has exactly its mean power, which is a power law.
    let (shell, cl) = (Shell::new(), |l: usize| if l < 2 { 0.0 } else { (l as f64).powi(-3) });
    let mut alm = sht::Alm::<f64>::zeros(21, 21).unwrap();
    (0..=21).for_each(|l| alm.set(l, 0, ((2 * l + 1) as f64 * cl(l)).sqrt()).unwrap());
    pipeline::ToFile::write(&data::Sky::new(alm).unwrap(), shell.path("alm.fits")).unwrap();
    let sigma = |first: usize| {
        (first..first + 10).map(|l| 2.0 * cl(l).powi(2) / (2 * l + 1) as f64).sum::<f64>().sqrt() / 10.0
    };
    let found = shell.table("spectrum alm.fits --bin 10 --errors").column("sigma_TT");
    assert!(
        [2, 12].into_iter().zip(&found).all(|(first, found)| (found / sigma(first) - 1.0).abs() < 0.02),
        "{found:?}"
    );
}

#[test]
fn a_spectrum_file_is_printed_as_it_was_understood() {
    let shell = Shell::new();
    shell.write("cl.txt", "2 600 -3 6\n3 1200 12 24\n");
    let line = "spectrum cl.txt --cl-kind dl --cl-columns l,TT,TE,EE";
    let done = shell.ok(line);
    assert!(done.err.starts_with("note: cl.txt: read as D_l") && done.out.contains("BB EB TB, listed as 0"));
    let table = shell.table(line);
    assert_eq!(table.names, "l TT EE BB TE EB TB");
    assert_close(&table.column("TE"), &[0.0, 0.0, -0.5 * TAU, TAU], 1e-15);
    assert_close(&table.column("EE"), &[0.0, 0.0, TAU, 2.0 * TAU], 1e-15);
    shell.ok(&format!("{line} --dl -o again.txt"));
    assert_close(&shell.table("spectrum again.txt").column("TT"), &table.column("TT"), 1e-15);
    assert!(shell.ok("spectrum again.txt --lmax 5").err.contains("warning: again.txt ends at l = 3"));
}

#[test]
fn two_skies_give_nine_spectra_from_maps_or_coefficients() {
    let shell = Shell::new();
    for (seed, name) in [(1, "a"), (2, "b")] {
        shell.ok(&format!("simulate --rings 12 --pol --seed {seed} -o {name}.fits --alm-out {name}.npy"));
    }
    let (a, b) = (shell.alm("a.npy"), shell.alm("b.npy"));
    let term =
        |l, m| (a[0].get(l, m).unwrap() * b[1].get(l, m).unwrap().conj()).re * if m == 0 { 1.0 } else { 2.0 };
    let te: Vec<f64> =
        (0..12).map(|l| (0..=l).map(|m| term(l, m)).sum::<f64>() / (2 * l + 1) as f64).collect();
    for (inputs, column) in [("a.fits b.fits", "TE"), ("b.npy a.npy", "ET"), ("a.fits b.npy", "TE")] {
        let table = shell.table(&format!("spectrum {inputs}"));
        assert_eq!(table.names, "l TT EE BB TE EB TB ET BE BT");
        assert_close(&table.column(column), &te, 1e-13);
    }
}

#[test]
fn a_second_sky_is_converted_to_the_unit_of_the_first() {
    let shell = Shell::new();
    for (unit, value) in [("mK", 1.0), ("uK", 1000.0)] {
        shell.write_map(
            &format!("{unit}.fits"),
            &Grid::ecp(2).unwrap(),
            &Metadata::new().with_unit(unit),
            |_, _| value,
        );
    }
    assert_close(&shell.table("spectrum mK.fits uK.fits").column("TT"), &[4.0 * PI, 0.0], 1e-14);
    assert!(shell.ok("spectrum mK.fits uK.fits").out.contains("# unit: mK^2"));
}

#[test]
fn a_file_a_latitude_cut_and_missing_pixels_are_the_same_mask() {
    let (shell, grid) = (Shell::new(), Grid::ecp(36).unwrap());
    let seen = |theta: f64| (theta.to_degrees() - 90.0).abs() > 20.0;
    let sky = |theta: f64, phi: f64| (9.0 * theta).cos() + theta.sin().powi(5) * (5.0 * phi).sin();
    let header = Metadata::new();
    shell.write_map("sky.fits", &grid, &header, sky);
    shell.write_map("mask.fits", &grid, &header, |theta, _| seen(theta).into());
    shell.write_map(
        "holes.fits",
        &grid,
        &header,
        |theta, phi| if seen(theta) { sky(theta, phi) } else { f64::NAN },
    );
    for rest in ["--bin 6", "--bin 6 --apodize 10deg", "--pseudo"] {
        let expected = shell.table(&format!("spectrum sky.fits --mask mask.fits {rest}")).column("TT");
        for input in ["sky.fits --latitude-cut 20deg", "holes.fits"] {
            assert_close(&shell.table(&format!("spectrum {input} {rest}")).column("TT"), &expected, 1e-14);
        }
    }
    assert!(shell.ok("spectrum holes.fits").err.contains("the spectrum is corrected for missing pixels"));
    shell.ok("spectrum holes.fits --mask-out used.fits");
    assert_eq!(shell.maps("used.fits"), shell.maps("mask.fits"));
    shell.ok("analyze holes.fits --zero-missing -o alm.fits");
    let pseudo = shell.table("spectrum holes.fits --pseudo").column("TT");
    assert_close(&shell.table("spectrum alm.fits").column("TT"), &pseudo, 1e-14);
    assert!(
        shell
            .ok("smooth holes.fits --fwhm 9deg -o smooth.fits")
            .err
            .contains("warning: missing pixels (576)")
    );
    assert_eq!(shell.maps("smooth.fits")[0].as_slice().iter().filter(|pixel| pixel.is_nan()).count(), 576);
}

#[test]
fn the_correction_restores_the_power_that_a_mask_hides() {
    let shell = Shell::new();
    shell.write("white.txt", format!("# C_l\n{}", "1\n".repeat(128)));
    shell.ok("simulate --cl white.txt --rings 128 --seed 1 -o sky.fits");
    let mean = |flags| {
        shell.table(&format!("spectrum sky.fits --latitude-cut 30deg --bin 100 {flags}")).column("TT")
    };
    // Half of 10 400 modes give the mean to 2 %.
    assert_close(&mean(""), &[1.0], 0.06);
    assert_close(&mean("--pseudo"), &[0.5], 0.06);
}

#[test]
fn windows_turn_a_flat_spectrum_into_itself() {
    let shell = Shell::new();
    shell.ok("simulate --rings 32 --pol --seed 1 -o sky.fits");
    shell.ok("spectrum sky.fits --latitude-cut 20deg --bin 10 --windows windows.npy");
    let windows = formats::read_array(shell.path("windows.npy")).unwrap().into_contents();
    assert_eq!(windows.shape(), [6, 3, 6, 32]);
    for (measured, band, truth, part) in (0..324).map(|k| (k % 6, k / 6 % 3, k / 18 % 6, k / 108)) {
        let sum: f64 = (0..10).map(|l| windows[[measured, band, truth, 2 + 10 * part + l]]).sum();
        assert!(
            (sum - f64::from(measured == truth && band == part)).abs() < 1e-12,
            "{measured} from {truth}"
        );
    }
}

#[test]
fn masks_on_other_grids_and_inputs_in_different_frames_are_refused_by_name() {
    let shell = Shell::new();
    for (name, rings, frame) in
        [("a", 8, Frame::Galactic), ("b", 8, Frame::Equatorial), ("c", 9, Frame::Galactic)]
    {
        let header = Metadata::new().with_frame(frame);
        shell.write_map(&format!("{name}.fits"), &Grid::ecp(rings).unwrap(), &header, |_, _| 1.0);
    }
    for second in ["b.fits", "--mask b.fits"] {
        let cause = "b.fits: its frame is equatorial, but that of a.fits is Galactic";
        shell.refuses(1, &format!("spectrum a.fits {second}"), cause);
    }
    shell.refuses(
        1,
        "spectrum a.fits c.fits --mask a.fits",
        "c.fits is on ECP 9 × 18, but the mask is on ECP 8 × 16",
    );
    shell.refuses(1, "spectrum a.fits --mask c.fits", "c.fits is on ECP 9 × 18, but a.fits is on ECP 8 × 16");
}
