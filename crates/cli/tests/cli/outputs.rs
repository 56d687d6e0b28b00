//! Outputs appear whole or not at all, and never replace an input.

use crate::shell::{PROGRAM, Shell};

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let shell = Shell::new();
    shell.ok("simulate --rings 8 --seed 1 -o map.fits --alm-out alm.fits");
    shell.ok("spectrum lcdm --lmax 9 -o cl.txt");
    shell.ok("spectrum map.fits -o cl.fits");
    std::fs::hard_link(shell.path("map.fits"), shell.path("link.fits")).unwrap();
    let before = ["map.fits", "alm.fits", "cl.txt", "cl.fits"].map(|name| (name, shell.bytes(name)));
    for line in [
        "analyze map.fits -o ./map.fits",
        "smooth map.fits --fwhm 9deg -o link.fits",
        "smooth map.fits --beam cl.fits -o cl.fits",
        "project map.fits --to healpix -o map.fits",
        "synthesize alm.fits -o alm.fits",
        "spectrum alm.fits map.fits -o map.fits",
        "spectrum alm.fits --mask map.fits --mask-out map.fits",
        "spectrum map.fits --model cl.txt --plot cl.png -o cl.txt",
        "simulate --rings 8 --cl cl.fits -o cl.fits",
        "simulate --rings 8 -o new.fits --alm-out new.fits",
        "roundtrip --rings 8 --cl cl.txt --out-dir .",
    ] {
        shell.refuses(2, line, "would replace");
    }
    assert!(before.iter().all(|(name, bytes)| shell.bytes(name) == *bytes));
}

#[test]
fn an_unwritable_output_is_reported_before_the_input_is_looked_at() {
    let shell = Shell::new();
    shell.write("file", "");
    for line in [
        "analyze absent -o nowhere/out.fits",
        "synthesize absent -o nowhere/out.fits",
        "smooth absent --fwhm 1deg -o nowhere/out.fits",
        "project absent --to ecp -o nowhere/out.fits",
        "plot absent -o nowhere/out.png",
        "spectrum absent -o out.txt --plot nowhere/out.png",
        "simulate --cl absent -o out.fits --alm-out nowhere/alm.fits",
    ] {
        shell.refuses(1, line, "cannot write: there is no folder");
    }
    shell.refuses(1, "roundtrip --rings 8 --out-dir file/out", "cannot make this folder");
}

/// Files of at most 64 blocks: 32 or 64 KiB, as the shell counts them.
#[cfg(unix)]
const SMALL_DISK: &str = "ulimit -c 0; ulimit -f 64";

#[cfg(unix)]
#[test]
fn a_failed_write_leaves_earlier_outputs_and_none_of_the_new_ones() {
    let shell = Shell::new();
    shell.ok("simulate --rings 8 --seed 1 -o map.fits");
    let before = shell.bytes("map.fits");
    // In the second, the map fits and only the coefficients do not.
    for line in [
        "simulate --rings 128 -o map.fits",
        "simulate --rings 8 --lmax 200 -o map.fits --alm-out alm.fits",
        "roundtrip --rings 128 --out-dir new/folder",
    ] {
        let done = shell.run_after(&format!("trap '' XFSZ; {SMALL_DISK}"), line);
        assert!(
            done.status == Some(1) && done.err.contains("cannot write") && done.out.is_empty(),
            "{done:?}"
        );
        assert!(shell.names() == ["map.fits"] && shell.bytes("map.fits") == before);
    }
}

#[cfg(unix)]
#[test]
fn a_kill_in_mid_write_leaves_the_earlier_output() {
    let shell = Shell::new();
    shell.ok("simulate --rings 8 --seed 1 -o map.fits");
    let before = shell.bytes("map.fits");
    // The system kills a process at the write that passes the limit.
    for name in ["map.fits", "new.fits"] {
        assert_eq!(shell.run_after(SMALL_DISK, &format!("simulate --rings 128 -o {name}")).status, None);
    }
    assert!(shell.bytes("map.fits") == before && !shell.path("new.fits").exists());
}

#[test]
fn a_closed_pipe_is_not_a_failure() {
    let shell = Shell::new();
    shell.ok("simulate --nside 4 --seed 1 -o map.fits");
    for line in [
        "spectrum lcdm",
        "spectrum map.fits",
        "info map.fits",
        "completions bash",
        "--help",
        "roundtrip --rings 4",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = shell.command(PROGRAM);
        let status =
            command.args(line.split(' ')).stdout(writer.try_clone().unwrap()).stderr(writer).status();
        assert_eq!(status.unwrap().code(), Some(0), "{line}");
    }
    assert!(shell.path("fullsky-out/cl.txt").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn a_table_that_cannot_be_printed_fails_and_leaves_no_picture() {
    let shell = Shell::new();
    let done = shell.run_after("exec >/dev/full", "spectrum lcdm --lmax 9 --plot cl.svg");
    assert!(done.status == Some(1) && done.err.contains("standard output") && shell.names().is_empty());
}
