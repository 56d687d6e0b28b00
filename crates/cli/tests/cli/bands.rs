//! Bands: their weight, their edges, and the marks on their errors.

use crate::shell::{Shell, assert_close};

#[test]
fn a_dl_band_is_the_mean_of_dl_between_edges_from_a_list_or_a_file() {
    let shell = Shell::new();
    let every = shell.table("spectrum lcdm --lmax 60 --dl").column("TT");
    let means =
        [2..30, 30..35, 35..60].map(|band| every[band.clone()].iter().sum::<f64>() / band.len() as f64);
    shell.write("column.txt", "# edges\r\n2.0e+00\r\n30\r\n35\r\n60\r\n");
    shell.write("row.csv", "2,30,35,60");
    for edges in ["2,30,35,60", "column.txt", "row.csv"] {
        let table = shell.table(&format!("spectrum lcdm --dl --weight dl --bin-edges {edges}"));
        assert_close(&table.column("TT"), &means, 1e-14);
    }
    shell.write("ranges.txt", "2 29\n30 59\n");
    shell.refuses(1, "spectrum lcdm --bin-edges ranges.txt", "one column or one row");
    shell.refuses(1, "spectrum lcdm --bin-edges 30,2", "must rise");
    shell.refuses(2, "spectrum lcdm --bin-edges 2,3.5", "whole numbers");
    shell.refuses(2, "spectrum lcdm --weight dl", "there are no bands");
    shell.refuses(2, "spectrum lcdm --bin-edges column.txt -o column.txt", "column.txt");
}

#[test]
fn every_format_keeps_the_weight_and_the_errors_that_are_too_small() {
    let shell = Shell::new();
    shell.ok("simulate --rings 64 --pol --seed 1 -o sky.fits");
    let estimate = "spectrum sky.fits --latitude-cut 30deg --bin 10 --weight dl --errors --simulations 0";
    let said = |table: &str| {
        let lines = table.lines().filter(|line| line.contains("band weight") || line.contains("too small"));
        lines.collect::<Vec<_>>().join("\n")
    };
    let direct = shell.ok(estimate);
    assert!(said(&direct.out).contains("weight: dl") && said(&direct.out).contains("BB 2-61"), "{direct:#?}");
    assert!(direct.err.contains("but none is simulated"));
    for name in ["cl.txt", "cl.fits", "cl.npy"] {
        shell.ok(&format!("{estimate} -o {name}"));
        assert_eq!(said(&shell.ok(&format!("spectrum {name} --errors")).out), said(&direct.out), "{name}");
        assert!(said(&shell.ok(&format!("spectrum {name} --errors --lmax 31")).out).contains("BB 2-31"));
        assert_eq!(said(&shell.ok(&format!("spectrum {name}")).out), "# band weight: dl");
    }
}

#[test]
fn an_ensemble_and_its_merge_warn_of_flat_bands_and_draw_through_the_windows() {
    let shell = Shell::new();
    let call = "ensemble --rings 64 --latitude-cut 20deg --bin 20 --seed 1 --count 2";
    for line in [&format!("{call} --out-dir flat"), "merge flat"] {
        assert!(shell.ok(&format!("{line} --quiet")).err.contains("--weight dl"), "{line}");
    }
    assert_eq!(shell.ok(&format!("{call} --weight dl --out-dir dl --quiet")).err, "");
    assert!(shell.ok("merge dl --plot mean.svg").out.contains("# band weight: dl"));
    assert!(String::from_utf8(shell.bytes("mean.svg")).unwrap().contains("through the windows"));
    shell.refuses(1, &format!("{call} --out-dir dl"), "another ensemble");
}
