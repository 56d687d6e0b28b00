//! Wrong calls and bad files get their exit status and a one-line cause, and leave nothing behind.

use crate::shell::Shell;
use formats::Metadata;
use sht::Grid;

fn with_files() -> Shell {
    let shell = Shell::new();
    shell.ok("simulate --rings 16 --seed 1 -o map.fits --alm-out alm.fits");
    shell.ok("spectrum map.fits -o cl.txt");
    shell
}

/// Each command that reads a file, with `{}` for it, and a file that it takes.
const READERS: [(&str, &str); 9] = [
    ("analyze {} -o out.fits", "map.fits"),
    ("smooth {} --fwhm 9deg -o out.fits", "map.fits"),
    ("project {} --to healpix -o out.fits", "map.fits"),
    ("spectrum {} -o out.txt", "map.fits"),
    ("spectrum map.fits --mask {} -o out.txt", "map.fits"),
    ("plot {} -o out.png", "map.fits"),
    ("info {}", "alm.fits"),
    ("synthesize {} --rings 8 -o out.fits", "alm.fits"),
    ("roundtrip --rings 8 --cl {}", "cl.fits"),
];

#[test]
fn a_missing_empty_or_truncated_file_is_named() {
    let shell = with_files();
    shell.ok("spectrum lcdm -o cl.fits");
    shell.write("empty", "");
    for (line, good) in READERS {
        let whole = shell.bytes(good);
        shell.write("cut", &whole[..whole.len() - 3000]);
        for (name, cause) in
            [("absent", "absent: "), ("empty", "empty: "), ("cut", "cut: the file is cut short")]
        {
            shell.refuses(1, &line.replace("{}", name), cause);
        }
    }
}

#[test]
fn the_wrong_kind_of_file_is_named() {
    let shell = with_files();
    shell.ok("project map.fits --to cea -o image.fits");
    for (line, cause) in [
        ("analyze alm.fits -o out.fits", "holds harmonic coefficients"),
        ("analyze image.fits -o out.fits", "equal-area image"),
        ("spectrum image.fits", "equal-area image"),
        ("smooth cl.txt --fwhm 9deg -o out.fits", "holds a spectrum"),
        ("project cl.txt --to ecp -o out.fits", "holds a spectrum"),
        ("spectrum map.fits cl.txt", "holds a spectrum"),
        ("synthesize map.fits --rings 8 -o out.fits", "holds a map"),
        ("simulate --cl map.fits --rings 8 -o out.fits", "holds a map"),
    ] {
        shell.refuses(1, line, cause);
    }
}

#[test]
fn a_value_that_is_no_number_or_no_power_is_refused() {
    let shell = with_files();
    for (name, value) in [("nan.fits", f64::NAN), ("inf.fits", f64::INFINITY)] {
        let pixel = |theta, phi| if theta < 0.3 && phi == 0.0 { value } else { 1.0 };
        shell.write_map(name, &Grid::ecp(8).unwrap(), &Metadata::new(), pixel);
    }
    shell.write("nan.txt", "# l C_l\n2 1\n3 nan\n4 1\n");
    shell.write(
        "negative.txt",
        (4..30).fold("# l C_l\n2 1\n3 -1\n".into(), |text: String, l| format!("{text}{l} 1\n")),
    );
    shell.refuses(1, "analyze nan.fits -o out.fits", "nan.fits: missing (NaN or UNSEEN) pixels, 1 of 128");
    shell.refuses(1, "analyze inf.fits -o out.fits", "inf.fits");
    shell.refuses(1, "simulate --cl nan.txt --rings 5 -o out.fits", "NaN at l = 3");
    shell.refuses(1, "roundtrip --cl negative.txt --rings 5", "at l = 3");
    shell.refuses(1, "simulate --cl cl.txt --pol --rings 5 -o out.fits", "needs EE or BB");
    assert_eq!(shell.table("spectrum negative.txt").column("TT")[3], -1.0);
}

#[test]
fn an_lmax_above_the_grids_limit_names_the_limit_in_one_line() {
    let shell = with_files();
    for line in [
        "roundtrip --rings 16",
        "analyze map.fits -o out.fits",
        "spectrum map.fits",
        "smooth map.fits --fwhm 9deg -o out.fits",
        "project map.fits --to healpix -o out.fits",
    ] {
        let line = format!("{line} --lmax 16");
        shell.refuses(1, &line, "the limit is 15 for ECP 16 × 32");
        assert_eq!(shell.run(&line).err.lines().count(), 1);
    }
}

#[test]
fn an_impossible_size_is_refused_with_the_memory_that_it_needs() {
    let shell = with_files();
    for command in [
        "roundtrip",
        "simulate -o out.fits",
        "synthesize alm.fits -o out.fits",
        "project map.fits --to ecp -o out.fits",
    ] {
        shell.refuses(1, &format!("{command} --rings 10000000"), "1.4 PiB");
        shell.refuses(1, &format!("{command} --resolution 1e-300rad"), "EiB");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_job_is_refused_whole_when_only_its_parts_fit_in_memory() {
    let shell = Shell::new();
    // The map is 256 MiB, and each set of coefficients 128 MiB.
    let done = shell.run_after("ulimit -v 500000", "roundtrip --rings 4096 --threads 1");
    let needed = done.err.strip_prefix("error: the job is too large: this needs ").expect(&done.err);
    let needed: f64 = needed.split_once(" MiB").unwrap().0.parse().unwrap();
    assert!(done.status == Some(1) && (512.0..1024.0).contains(&needed) && shell.names().is_empty());
}

#[cfg(target_os = "linux")]
#[test]
fn a_job_is_refused_before_an_input_that_fits_is_read() {
    let shell = Shell::new();
    // Sparse files with 384 MiB of pixels, so that all of a job is larger than the cap, and the map is not.
    let fits = |cards: &str| {
        let cards = cards.split(',').map(|card| card.split_once('=').unwrap());
        let cards: String = cards.map(|(key, value)| format!("{key:8}= {value:70}")).collect();
        format!("{:2880}", cards + "END")
    };
    let table = "XTENSION='BINTABLE',BITPIX=8,NAXIS=2,NAXIS1=8,NAXIS2=50331648,PCOUNT=0,GCOUNT=1,TFIELDS=1,\
                 TTYPE1='T',TFORM1='D',PIXTYPE='HEALPIX',ORDERING='RING',NSIDE=2048";
    let image = "SIMPLE=T,BITPIX=-64,NAXIS=2,NAXIS1=12288,NAXIS2=4096,CTYPE1='RA---CAR',CTYPE2='DEC--CAR',\
                 CRVAL1=0,CRVAL2=0,CRPIX1=6144,CRPIX2=2048.5,CDELT1=-0.029296875,CDELT2=0.0439453125";
    let npy = "{'descr': '<f8', 'fortran_order': False, 'shape': (50331648,), }";
    for (name, header) in [
        ("table.fits", (fits("SIMPLE=T,BITPIX=8,NAXIS=0") + &fits(table)).into_bytes()),
        ("image.fits", fits(image).into_bytes()),
        ("array.npy", [b"\x93NUMPY\x01\x00\x76\x00", format!("{npy:117}\n").as_bytes()].concat()),
    ] {
        shell.write(name, &header);
        let block = if name.ends_with(".fits") { 2880 } else { 1 };
        let file = std::fs::File::options().write(true).open(shell.path(name)).unwrap();
        file.set_len(header.len() as u64 + (384u64 << 20).next_multiple_of(block)).unwrap();
        for job in ["analyze", "spectrum", "smooth --fwhm 1deg", "project --to ecp"] {
            let done = shell.run_after("ulimit -v 500000", &format!("{job} {name} --threads 1 -o out.fits"));
            // The room that is left shows that the map was not in memory.
            let room = done.err.strip_prefix("error: the job is too large: ").expect(&done.err);
            let room: f64 = room.rsplit_once(" MiB").unwrap().0.rsplit(' ').next().unwrap().parse().unwrap();
            assert!(done.status == Some(1) && (384.0..489.0).contains(&room), "{job} {name}: {done:?}");
        }
    }
}

#[test]
fn only_a_fits_file_has_an_hdu() {
    let shell = Shell::new();
    shell.ok("simulate --rings 8 --seed 1 -o map.npy --alm-out alm.npy");
    shell.ok("spectrum map.npy -o cl.txt");
    for line in [
        "analyze map.npy -o out.fits",
        "smooth map.npy --fwhm 9deg -o out.fits",
        "project map.npy --to healpix -o out.fits",
        "spectrum map.npy",
        "spectrum cl.txt",
        "plot map.npy -o out.png",
        "synthesize alm.npy --rings 8 -o out.fits",
        "info alm.npy",
    ] {
        shell.refuses(2, &format!("{line} --hdu 1"), "--hdu does not apply");
    }
}

#[test]
fn a_sky_given_as_a_mask_and_a_spectrum_given_as_a_beam_are_warned_of() {
    let shell = with_files();
    let grid = Grid::ecp(16).unwrap();
    // A bright Galaxy hides the negative pixels from the mask's own check.
    let bright = |theta: f64, _| if theta < 2.0 { 100.0 } else { -1.0 };
    shell.write_map("bright.fits", &grid, &Metadata::new(), bright);
    shell.write_map("hits.fits", &grid, &Metadata::new(), |theta, phi| bright(theta, phi).max(0.0));
    shell.write("beam.txt", "1\n".repeat(16));
    for (line, warned) in [
        ("spectrum map.fits --pseudo --mask bright.fits", true),
        ("spectrum map.fits --pseudo --mask hits.fits", false),
        ("smooth map.fits -o out.fits --beam cl.txt", true),
        ("smooth map.fits -o out.fits --beam beam.txt", false),
    ] {
        let err = shell.ok(line).err;
        assert_eq!(err.contains("swapped?") || err.contains("is it a spectrum?"), warned, "{line}: {err}");
    }
}

#[test]
fn the_harmonics_of_q_or_u_alone_are_warned_of() {
    let shell = Shell::new();
    shell.ok("simulate --rings 8 --pol --seed 1 -o map.fits");
    for job in ["analyze", "spectrum", "smooth --fwhm 9deg", "project --to healpix"] {
        for (field, warned) in [("Q", true), ("2", true), ("I", false), ("Q,U", false)] {
            let err = shell.ok(&format!("{job} map.fits --field {field} -o out.fits")).err;
            assert_eq!(err.contains("alone is analysed as a temperature"), warned, "{job} {field}: {err}");
        }
    }
}

#[test]
fn a_wrong_call_has_status_two() {
    let shell = with_files();
    assert_eq!(shell.run("").status, Some(2));
    for (line, cause) in [
        ("simulat", "'simulate'"),
        ("simulate --rings 8", "--output"),
        ("roundtrip --rings 0", "from 1"),
        ("roundtrip --seed -1", "--seed"),
        ("roundtrip --noise -1", "from 0"),
        ("roundtrip --resolution 5", "5arcmin, 5', 0.5deg, 30arcsec or 0.01rad"),
        ("roundtrip --fwhm -5arcmin", "negative"),
        ("roundtrip --rings 8 --nside 8", "cannot be used with"),
        ("roundtrip --nside 8 --poles", "cannot be used with"),
        ("roundtrip --fwhm 1deg --beam cl.txt", "cannot be used with"),
        ("smooth map.fits -o out.fits", "--fwhm"),
        ("plot map.fits --range 3,1 -o out.png", "rising"),
        ("plot map.fits -o out.jpg", ".png or .svg"),
        ("analyze map.fits -o out.txt", ".fits or .npy"),
    ] {
        shell.refuses(2, line, cause);
    }
}

#[test]
fn a_flag_that_would_be_ignored_is_refused() {
    let shell = with_files();
    for (line, flag) in [
        ("roundtrip --rings 8", "--cl-kind dl"),
        ("roundtrip --rings 8", "--pixel-window"),
        ("roundtrip --rings 8", "--tolerance 1e-3"),
        ("analyze map.fits -o out.fits", "--ordering nested"),
        ("synthesize alm.fits --rings 8 -o out.fits", "--mmax 3"),
        ("project map.fits --to ecp -o out.fits", "--nside 4"),
        ("project map.fits --to healpix -o out.fits", "--rings 4"),
        ("project map.fits --to cea -o out.fits", "--poles"),
        ("project map.fits --to ecp --sampling nearest -o out.fits", "--lmax 4"),
        ("spectrum map.fits", "--apodize 3deg"),
        ("spectrum map.fits", "--title text"),
        ("spectrum map.fits", "--errors"),
        ("spectrum map.fits", "--windows out.npy"),
        ("spectrum map.fits", "--mask-out out.fits"),
        ("spectrum map.fits", "--cl-columns l,TT"),
        ("spectrum map.fits --latitude-cut 9deg", "--rule trapezoid"),
        ("spectrum alm.fits", "--mask map.fits"),
        ("spectrum cl.txt", "--fwhm 1deg"),
        ("spectrum cl.txt", "--field 0"),
        ("plot cl.txt -o out.png", "--graticule"),
        ("plot map.fits -o out.png", "--model lcdm"),
        ("info map.fits", "--cl-kind dl"),
        ("info cl.txt", "--hdu 1"),
    ] {
        shell.refuses(
            2,
            &format!("{line} {flag}"),
            &format!("{} does not apply", flag.split(' ').next().unwrap()),
        );
    }
}

#[test]
fn a_line_break_in_a_name_does_not_break_the_line() {
    Shell::new().refuses(1, "spectrum 'two\nlines'", "two\\nlines");
}
