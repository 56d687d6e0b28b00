//! roundtrip, simulate, synthesize, analyze, smooth and info.

use crate::shell::{Shell, Table, assert_close, assert_same_sky};
use formats::{Frame, Metadata};
use sht::{Alm, Grid, Map};
use std::f64::consts::{LN_2, PI};

fn parts(alm: &Alm) -> Vec<f64> {
    alm.as_slice().iter().flat_map(|a| [a.re, a.im]).collect()
}

/// The rms and the largest error on a line of roundtrip's report.
fn errors(report: &str, label: &str) -> [f64; 2] {
    let words: Vec<_> =
        report.lines().find_map(|line| line.strip_prefix(label)).unwrap().split_whitespace().collect();
    [1, 3].map(|at| words[at].parse().unwrap())
}

#[test]
fn roundtrip_writes_the_seeds_sky_and_its_recovered_spectrum() {
    let shell = Shell::new();
    let done = shell.ok("roundtrip --rings 48 --pol --seed 5");
    assert_eq!(done.err, "");
    for label in ["a_lm error T", "a_lm error B", "C_l error TT", "C_l error BB"] {
        assert!(errors(&done.out, label)[1] < 1e-12, "{}", done.out);
    }
    shell.ok("simulate --rings 48 --pol --seed 5 -o sky.fits --alm-out alm.fits");
    assert_eq!(shell.bytes("fullsky-out/sky.fits"), shell.bytes("sky.fits"));
    let table = Table::parse(&String::from_utf8(shell.bytes("fullsky-out/cl.txt")).unwrap());
    assert_eq!(table.names, "l TT EE BB TE EB TB");
    assert_close(&table.column("EE"), &shell.table("spectrum alm.fits").column("EE"), 1e-13);
    assert!(
        ["sky", "cl"]
            .iter()
            .all(|name| shell.bytes(&format!("fullsky-out/{name}.png")).starts_with(b"\x89PNG"))
    );
}

#[test]
fn a_compressed_roundtrip_says_what_its_tables_hold_and_is_as_exact() {
    let shell = Shell::new();
    let done = shell.ok("roundtrip --rings 1024 --seed 1 --compress 8MiB");
    assert!(done.err.contains("of 64 panels") && done.err.contains("of a budget of 8.0 MiB"), "{}", done.err);
    assert!(
        done.out.contains("\ncompression ") && errors(&done.out, "a_lm error")[0] < 5e-14,
        "{}",
        done.out
    );
    assert!(shell.ok("roundtrip --rings 16 --compress --seed 1").err.contains("no panel is compressed"));
}

#[test]
fn the_reported_errors_are_those_of_the_trapezoidal_rule() {
    let shell = Shell::new();
    let report = shell.ok("roundtrip --rings 32 --lmax 32 --rule trapezoid --seed 2").out;
    shell.ok("simulate --rings 32 --lmax 32 --seed 2 -o sky.fits --alm-out drawn.fits");
    shell.ok("analyze sky.fits --lmax 32 --rule trapezoid -o found.fits");
    let (drawn, found) = (shell.alm("drawn.fits").remove(0), shell.alm("found.fits").remove(0));
    let rms =
        |values: &[f64]| (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt();
    let size = rms(&drawn.as_slice().iter().map(|a| a.norm()).collect::<Vec<_>>());
    let alm: Vec<_> =
        drawn.as_slice().iter().zip(found.as_slice()).map(|(a, b)| (a - b).norm() / size).collect();
    let [before, after] =
        ["drawn", "found"].map(|name| shell.table(&format!("spectrum {name}.fits")).column("TT"));
    let cl: Vec<_> = (2..=32).map(|l| (after[l] / before[l] - 1.0).abs()).collect();
    for (label, misses) in [("a_lm error", alm), ("C_l error", cl)] {
        let expected = [rms(&misses), misses.iter().copied().fold(0.0, f64::max)];
        assert!(expected[0] > 1e-3);
        assert_eq!(
            errors(&report, label),
            expected.map(|value| format!("{value:.1e}").parse::<f64>().unwrap())
        );
    }
}

#[test]
fn a_chosen_seed_is_printed_and_recorded_and_gives_the_sky_again() {
    let shell = Shell::new();
    let printed = shell.ok("simulate --rings 8 -q -o a.fits").out;
    let seed = printed.trim().strip_prefix("seed ").unwrap();
    assert_eq!(shell.metadata("a.fits").record("seed"), Some(seed));
    assert_eq!(shell.ok(&format!("simulate --rings 8 --seed {seed} -o b.fits")).out, "");
    assert_eq!(shell.bytes("a.fits"), shell.bytes("b.fits"));
    shell.ok(&format!("simulate --rings 8 --seed {seed} --realization 1 -o c.fits"));
    assert_ne!(shell.maps("a.fits"), shell.maps("c.fits"));
}

#[test]
fn files_are_the_same_for_any_number_of_threads() {
    let shell = Shell::new();
    for threads in [1, 3] {
        shell.ok(&format!(
            "roundtrip --nside 16 --pol --noise 9 --seed 1 --threads {threads} --out-dir {threads}"
        ));
    }
    for name in ["sky.fits", "sky.png", "cl.txt", "cl.png"] {
        assert!(shell.bytes(&format!("1/{name}")) == shell.bytes(&format!("3/{name}")), "{name}");
    }
}

#[test]
fn grid_flags_give_the_grids_that_they_name() {
    let shell = Shell::new();
    for (flags, grid) in [
        ("--rings 9", Grid::ecp(9)),
        ("--resolution 10deg", Grid::ecp(18)),
        ("--resolution \"600'\" --poles", Grid::ecp_with_poles(19)),
        ("--rings 9 --poles --columns 21", Grid::ecp_with_poles(9).unwrap().with_columns(21)),
        ("--nside 3", Grid::healpix(3)),
    ] {
        shell.ok(&format!("simulate {flags} -o sky.fits"));
        let grid = grid.unwrap();
        assert_eq!(shell.maps("sky.fits")[0].grid(), &grid);
        assert_eq!(shell.metadata("sky.fits").record("lmax").unwrap(), grid.max_lmax().to_string());
    }
}

#[test]
fn a_dipole_has_its_closed_form_coefficients_and_comes_back_on_another_grid() {
    let shell = Shell::new();
    let dipole = |theta: f64, phi: f64| theta.cos() + theta.sin() * phi.sin();
    let header = Metadata::new().with_unit("mK").with_frame(Frame::Galactic).with_record("seed", 77);
    shell.write_map("map.fits", &Grid::ecp(6).unwrap(), &header, dipole);
    assert_eq!(shell.ok("analyze map.fits --lmax 1 -o alm.fits").err.lines().count(), 1);
    let expected = [0.0, 0.0, (4.0 * PI / 3.0).sqrt(), 0.0, 0.0, (2.0 * PI / 3.0).sqrt()];
    assert_close(&parts(&shell.alm("alm.fits")[0]), &expected, 1e-14);

    shell.ok("synthesize alm.fits --nside 4 -o back.npy");
    let expected = Map::from_fn(&Grid::healpix(4).unwrap(), dipole).unwrap();
    assert_same_sky(&shell.maps("back.npy"), &[expected], 1e-14);
    let info = shell.ok("info back.npy").out;
    for fact in ["HEALPix nside 4", "mK", "Galactic", "77", "analyze map.fits", "synthesize alm.fits"] {
        assert!(info.contains(fact), "{fact} is not in\n{info}");
    }
}

#[test]
fn analysis_returns_the_drawn_coefficients_on_every_grid_and_in_both_precisions() {
    let shell = Shell::new();
    for (grid, both, tolerance) in [
        ("--rings 24", "", 1e-13),
        ("--rings 24 --poles", "", 1e-13),
        ("--nside 8", "", 1e-11),
        ("--rings 24", "--mmax 5", 1e-13),
        ("--rings 24", "--f32", 2e-6),
    ] {
        shell.ok(&format!("simulate {grid} {both} --pol --seed 3 -o sky.fits --alm-out drawn.npy"));
        let notes = shell.ok(&format!("analyze sky.fits {both} -o found.fits")).err;
        assert_eq!(notes.contains("least squares converged: residual"), grid.contains("nside"));
        let (drawn, found) = (shell.alm("drawn.npy"), shell.alm("found.fits"));
        assert_eq!((found.len(), found[0].mmax() == 5), (3, both.contains("mmax")));
        assert_eq!(shell.ok("info sky.fits").out.contains("f32"), both == "--f32");
        for field in 0..2 {
            assert_close(&parts(&found[field]), &parts(&drawn[field]), tolerance);
        }
    }
}

#[test]
fn least_squares_that_stops_short_is_a_warning_even_when_quiet() {
    let shell = Shell::new();
    shell.ok("simulate --nside 8 --seed 1 -o sky.fits");
    let said = shell.ok("analyze sky.fits --max-iterations 2 --quiet -o alm.fits").err;
    assert!(
        said.starts_with("warning: least squares did not converge") && said.contains("after 2 iterations")
    );
    assert_eq!(shell.ok("analyze sky.fits --quiet -o alm.fits").err, "");
}

#[test]
fn smoothing_scales_a_quadrupole_by_the_beam() {
    let shell = Shell::new();
    let grid = Grid::ecp(8).unwrap();
    let quadrupole = |factor: f64| move |theta: f64, _| factor * (3.0 * theta.cos().powi(2) - 1.0);
    shell.write_map("map.fits", &grid, &Metadata::new(), quadrupole(1.0));
    shell.write("beam.txt", "# l b_l\n0 1\n1 0.9\n2 0.7\n3 0.4\n");
    let gaussian = (-3.0 * 40f64.to_radians().powi(2) / (8.0 * LN_2)).exp();
    for (beam, factor) in [("--fwhm 40deg", gaussian), ("--beam beam.txt --lmax 3", 0.7)] {
        shell.ok(&format!("smooth map.fits {beam} -o smooth.fits"));
        assert_same_sky(
            &shell.maps("smooth.fits"),
            &[Map::from_fn(&grid, quadrupole(factor)).unwrap()],
            1e-14,
        );
    }
    shell.refuses(1, "smooth map.fits --beam beam.txt -o out.fits", "ends at l = 3");
}

#[test]
fn simulate_synthesize_and_smooth_apply_the_same_beam_and_pixel_window() {
    let (shell, beam) = (Shell::new(), "--fwhm 9deg --pixel-window");
    shell.ok("simulate --nside 8 --pol --seed 1 -o sharp.fits --alm-out alm.fits");
    shell.ok(&format!("simulate --nside 8 --pol --seed 1 {beam} -o drawn.fits"));
    shell.ok(&format!("synthesize alm.fits --nside 8 {beam} -o made.fits"));
    shell.ok(&format!("smooth sharp.fits {beam} -o smoothed.fits"));
    assert_same_sky(&shell.maps("made.fits"), &shell.maps("drawn.fits"), 1e-14);
    assert_same_sky(&shell.maps("smoothed.fits"), &shell.maps("drawn.fits"), 1e-11);
    let [sharp, undone] =
        ["sharp.fits".into(), format!("drawn.fits {beam}")].map(|it| shell.table(&format!("spectrum {it}")));
    assert_close(&undone.column("EE"), &sharp.column("EE"), 1e-11);
}

#[test]
fn synthesize_leaves_out_the_multipoles_above_lmax() {
    let shell = Shell::new();
    shell.ok("simulate --rings 16 --seed 1 -o fine.fits --alm-out alm.fits");
    shell.ok("simulate --rings 16 --seed 1 --lmax 6 -o coarse.fits");
    shell.ok("synthesize alm.fits --rings 16 --lmax 6 -o cut.fits");
    assert_same_sky(&shell.maps("cut.fits"), &shell.maps("coarse.fits"), 1e-14);
    assert!(shell.ok("synthesize alm.fits --rings 8 -o aliased.fits").err.contains("alias"));
}

#[test]
fn noise_is_in_microkelvin_arcmin() {
    let shell = Shell::new();
    shell.write("zero.txt", "# l C_l\n0 0\n1 0\n2 0\n");
    let said = shell.ok("simulate --cl zero.txt --nside 32 --noise 60 --seed 1 -o noise.fits").err;
    assert!(said.contains("warning: zero.txt ends at l = 2"), "{said}");
    let pixels = shell.maps("noise.fits").remove(0).into_vec();
    let rms = (pixels.iter().map(|pixel| pixel * pixel).sum::<f64>() / pixels.len() as f64).sqrt();
    let side = (4.0 * PI / pixels.len() as f64).sqrt().to_degrees() * 60.0;
    // 12 288 pixels give the rms to 0.64 %.
    assert_close(&[rms], &[60.0 / side], 0.02);
    assert_eq!(shell.metadata("noise.fits").unit(), Some("uK"));
}
