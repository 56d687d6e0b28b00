//! Spectra that are not the CMB's.

use crate::bytes::*;
use crate::round_trip::written;
use formats::{ReadOptions, Table};
use spectra::Pair::TT;
use spectra::Spectrum;
use std::f64::consts::TAU;

fn rows(extra: &str) -> String {
    (2..40).map(|l| format!("{l} {:e}{extra}\n", 6e-9 / f64::from(l))).collect()
}

#[test]
fn they_keep_their_names_values_and_units_through_every_format() {
    for (header, name, c2, unit, square) in [
        ("# ell cl_gg", "gg", 3e-9, None, None),
        ("# ell C_ell^{kk}", "kk", 3e-9, None, None),
        (
            "# dimensionless total [l(l+1)/2pi] C_l's\n# 1:l 2:lens[1]-lens[1]",
            "lens[1]-lens[1]",
            3e-9 * TAU / 6.0,
            None,
            Some("dimensionless"),
        ),
        ("# l Dl_tSZ [uK^2]", "tSZ", 3e-9 * TAU / 6.0, Some("uK"), None),
        ("# l Cl_HI [mK^2]", "HI", 3e-9, Some("mK"), None),
        ("# l Cl_CIB [Jy^2/sr]", "CIB", 3e-9, None, Some("Jy^2/sr")),
    ] {
        let file = read(format!("{header}\n{}", rows("")));
        let table = Table::with_sigma(spectrum_of(&file), spectrum_of(&file)).unwrap();
        let copies = ["a.txt", "a.fits", "a.npy"]
            .map(|name| read(written(name, |to| to.write_table(&table, file.metadata()))));
        for read in copies.iter().chain([&file]) {
            let metadata = read.metadata();
            assert_eq!(
                (metadata.quantity(), metadata.unit(), metadata.record("power unit")),
                (Some(name), unit, square)
            );
            assert_eq!((read.labels().record("quantity"), read.warnings()), (Some(name), &[][..]));
            close(spectrum_of(read).cl(TT).unwrap()[2], c2);
        }
        assert!(copies.iter().all(|copy| copy.sigma().is_some()));
    }
    let file = read(format!("# ell cl_gg\n{}", rows("")));
    let text = written("a.txt", |to| to.write_table(&spectrum_of(&file).into(), file.metadata()));
    assert!(String::from_utf8(text).unwrap().contains("\n# l Cl_gg\n"));
}

#[test]
fn one_of_several_is_picked_by_name_and_its_kind_is_asked() {
    let text = format!("# ell cl_gg cl_gk cl_kk\n{}", rows(" 2 3"));
    refused(&text, "--cl-columns l,gg");
    let file = read_with(&text, &ReadOptions::new().cl_columns("l,kk")).unwrap();
    assert_eq!((file.metadata().quantity(), spectrum_of(&file).cl(TT).unwrap()[5]), (Some("kk"), 3.0));
    refused(format!("# ell kappa\n{}", rows("")), "--cl-kind");
}

#[test]
fn the_lensing_potential_is_undone_from_each_codes_scaling() {
    let (model, phi) = (Spectrum::lcdm(), |l: f64| 1e-7 / l.powi(4));
    let dl = |l: f64| l * (l + 1.0) / TAU;
    let scalings: [(&str, &dyn Fn(f64) -> f64); 3] = [
        ("# L TT PP", &|l| (l * (l + 1.0)).powi(2) / TAU),
        ("# L TT PP", &|l| l.powi(4) * 2.7255e6f64.powi(2)),
        ("# dimensionless [l(l+1)/2pi] C_l's\n# 1:l 2:TT 3:phiphi", &dl),
    ];
    for (header, scaling) in scalings {
        let row = |l: u32| {
            let (tt, l) = (model.cl(TT).unwrap()[l as usize], f64::from(l));
            format!("{l} {:e} {:e}\n", tt * dl(l), phi(l) * scaling(l))
        };
        let text = format!("{header}\n{}", (2..500).map(row).collect::<String>());
        for list in ["l,-,TT", if header.contains("PP") { "l,PP" } else { "phiphi" }] {
            let file = read_with(&text, &ReadOptions::new().cl_columns(list)).unwrap();
            close(spectrum_of(&file).cl(TT).unwrap()[100], phi(100.0));
            assert!(file.metadata().quantity().is_some() && file.metadata().unit().is_none());
        }
    }
}

#[test]
fn a_lone_pair_of_the_cmb_is_not_taken_for_one() {
    for &pair in spectra::Pair::ALL {
        let cl = Spectrum::new([(pair, vec![1.0, 2.0, 3.0])]).unwrap();
        for name in ["a.txt", "a.fits", "a.npy"] {
            let file = read(written(name, |to| to.write_table(&Table::from(&cl), &formats::Metadata::new())));
            assert_eq!((spectrum_of(&file), file.metadata().quantity()), (&cl, None));
        }
    }
}
