//! The ends of the range of numbers and of memory, and being stopped.

use crate::shell::Shell;
use formats::Metadata;
use sht::Grid;

#[test]
fn a_result_beyond_its_precision_is_refused_by_name() {
    let (shell, grid) = (Shell::new(), Grid::ecp(8).unwrap());
    for (name, size) in
        [("f32.fits", 3e38), ("f64.fits", 1.7e308), ("large.fits", 1e200), ("small.fits", 1e-200)]
    {
        shell.write_map(name, &grid, &Metadata::new(), |_, _| size);
    }
    shell.write("faint.txt", "# l TT\n0 0\n1 0\n2 1e-120\n");
    let faint = "simulate --rings 8 --lmax 2 --cl faint.txt --cl-kind cl --cl-unit uK --seed 1 -o out.npy";
    for (line, cause) in [
        ("simulate --rings 8 --noise 1e42 --f32 --seed 1 -o out.npy", "overflows f32"),
        (&format!("{faint} --f32"), "too small for f32"),
        ("analyze f32.fits --f32 -o out.npy", "overflows f32"),
        ("analyze f64.fits -o out.npy", "overflows f64"),
        ("project f64.fits --to ecp --rings 2 --sampling sum -o out.npy", "overflows f64"),
        ("spectrum large.fits", "beyond the range of f64"),
        ("spectrum small.fits", "beyond the range of f64"),
    ] {
        shell.refuses(1, line, cause);
    }
    shell.ok(faint);
    shell.ok("analyze small.fits -o out.npy");
    assert!(
        (shell.alm("out.npy")[0].as_slice()[0].re / 1e-200 - (4.0 * std::f64::consts::PI).sqrt()).abs()
            < 1e-14
    );
}

#[test]
fn a_picture_has_the_same_colours_at_any_scale() {
    let shell = Shell::new();
    let colours = |size: f64| {
        shell.write_map("sky.fits", &Grid::ecp(8).unwrap(), &Metadata::new(), |theta, _| size * theta.cos());
        shell.ok("plot sky.fits --width 200 -o sky.svg");
        let svg = String::from_utf8(shell.bytes("sky.svg")).unwrap();
        svg.split("base64,").nth(1).unwrap().split('"').next().unwrap().to_owned()
    };
    for size in [1.7e308, 1e-305] {
        assert!(colours(size) == colours(1.0), "{size:e}");
    }
    assert!(shell.ok("plot sky.fits --title 宇宙 --width 200 -o sky.png").err.contains("font lacks 宇宙"));
    assert!(!shell.ok("plot sky.fits --title 宇宙 --width 200 -o sky.svg").err.contains("font"));
}

#[test]
fn a_spectrum_that_is_not_the_cmbs_keeps_its_name_in_a_picture() {
    let shell = Shell::new();
    shell.write(
        "gg.txt",
        (2..50).fold("# ell cl_gg\n".to_owned(), |text, l| format!("{text}{l} {}\n", 1e-5 / f64::from(l))),
    );
    shell.ok("plot gg.txt -o gg.svg");
    let svg = String::from_utf8(shell.bytes("gg.svg")).unwrap();
    assert!(svg.contains("gg   ℓ") && !svg.contains("TT   ℓ") && !svg.contains("µK"));
}

#[cfg(target_os = "linux")]
#[test]
fn plans_and_pictures_count_against_the_limit_which_can_be_set() {
    let shell = Shell::new();
    shell.ok("simulate --rings 8 --seed 1 -o sky.fits");
    let (wide, long) =
        ("plot sky.fits --width 8192 -o a.png", "simulate --rings 16 --columns 1048573 --seed 1 -o a.fits");
    let large = "simulate --rings 1024 --seed 1 -o a.npy";
    for (setup, line, cause) in [
        ("ulimit -v 400000", wide, "of memory"),
        ("ulimit -v 400000", long, "of memory"),
        ("export FULLSKY_MEMORY=20M", large, "FULLSKY_MEMORY sets another limit"),
        ("export FULLSKY_MEMORY=lots", large, "must be a size"),
        (
            "export PMI_RANK=1 PMI_SIZE=100000 MPI_LOCALNRANKS=100000",
            "ensemble --count 2 --out-dir skies",
            "of memory",
        ),
    ] {
        let done = shell.run_after(setup, &format!("{line} --threads 1"));
        assert!(done.status == Some(1) && done.err.contains(cause), "{line}: {done:#?}");
    }
    let shared = "export PMI_RANK=7 PMI_SIZE=100000 MPI_LOCALNRANKS=100000 FULLSKY_MEMORY=unlimited";
    assert_eq!(shell.run_after(shared, "ensemble --count 2 --out-dir skies").status, Some(0));
}

#[cfg(unix)]
#[test]
fn a_signal_in_the_middle_of_a_write_leaves_nothing() {
    use std::os::unix::process::ExitStatusExt;
    let shell = Shell::new();
    let call = "simulate --nside 1024 --lmax 8 --seed 1 --quiet -o a.fits.gz".split(' ');
    let mut child = shell.command(crate::shell::PROGRAM).args(call).spawn().unwrap();
    while !shell.names().iter().any(|name| shell.path(name).metadata().is_ok_and(|file| file.len() > 0)) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    shell.command("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap();
    assert_eq!((child.wait().unwrap().signal(), shell.names()), (Some(15), vec![]));
}

#[cfg(target_os = "linux")]
#[test]
fn a_false_length_in_a_configuration_takes_no_memory() {
    let (shell, spectrum) = (Shell::new(), spectra::Spectrum::lcdm());
    let builder = ensemble::Configuration::builder(&Grid::ecp(4).unwrap(), &spectrum, 1);
    let mut frame = builder.statistic("name").build().unwrap().to_bytes();
    let length = frame.len() - 12;
    frame[length..][..8].copy_from_slice(&(1u64 << 32).to_le_bytes());
    for (at, covered) in [(32, 40..frame.len()), (36, 0..36)] {
        let checksum = crc32fast::hash(&frame[covered]);
        frame[at..][..4].copy_from_slice(&checksum.to_le_bytes());
    }
    shell.write("configuration.bin", frame);
    let done = shell.run_after("ulimit -v 1000000", "merge . --threads 1");
    assert!(done.status == Some(1) && done.err.contains("damaged"), "{done:#?}");
}
