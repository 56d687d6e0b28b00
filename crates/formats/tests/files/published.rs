//! Tables as experiments and Boltzmann codes publish them. The numbers are made up.

use crate::bytes::*;
use formats::{ClKind, Contents, Document, ReadOptions};
use spectra::Pair::{EE, TE, TT};
use spectra::{BandPowers, Spectrum};
use std::f64::consts::TAU;

fn bands(file: &Document<Contents>) -> &BandPowers {
    let Contents::BandPowers(powers) = file.contents() else { panic!("{}", file.description()) };
    powers
}

#[test]
fn wmaps_columns_are_described_in_comments() {
    let file = read(
        "# Column 1 = mean multipole moment l for the bin\n# Column 2 = smallest l contributing to the bin\n\
         # Column 3 = largest l contributing to the bin\n\
         # Column 4 = mean value of TT power spectrum (= l(l+1)/2pi * C_l) in the bin,\n#   units = uK^2\n\
         # Column 5 = 'Error' for binned value\n# Column 6 = portion of column5 error attributed to noise\n\
         2 2 2 200.5 900.5 4.5\n3 3 3 1000.5 700.5 5.5\n4 4 5 1100.5 400.5 3.5\n",
    );
    assert_eq!((bands(&file).bands()[2].first(), bands(&file).bands()[2].last()), (4, 5));
    close(bands(&file).dl(TT).unwrap()[2], 1100.5);
    close(bands(&file).dl_errors(TT).unwrap()[2], 400.5);
    assert_eq!(file.metadata().unit(), Some("uK"));

    let cross = read(
        "# Column 1 = multipole moment l\n# Column 2 = TE power spectrum ( = (l+1)/2pi * C_l), units = uK^2\n\
         # Column 3 = its error\n2 3.0 1.5\n3 -2.0 1.0\n",
    );
    close(spectrum_of(&cross).cl(TE).unwrap()[3], -2.0 * TAU / 4.0);
    close(cross.sigma().unwrap().cl(TE).unwrap()[2], 1.5 * TAU / 3.0);
}

#[test]
fn plancks_bands_keep_their_values_errors_and_pair() {
    let text =
        "# l Dl -dDl +dDl BestFit\n47.7 1480 50 50 1460\n76.5 2030 54 56 2060\n105.9 2950 65 65 2900\n";
    let folder = tempfile::tempdir().unwrap();
    for (name, pair) in [("binned.txt", TT), ("COM_PowerSpect_CMB-EE-binned_R3.txt", EE)] {
        std::fs::write(folder.path().join(name), text).unwrap();
        let file = formats::read(folder.path().join(name), &ReadOptions::new()).unwrap();
        for (row, (value, error)) in [(1480.0, 50.0), (2030.0, 55.0), (2950.0, 65.0)].into_iter().enumerate()
        {
            close(bands(&file).dl(pair).unwrap()[row], value);
            close(bands(&file).dl_errors(pair).unwrap()[row], error);
        }
        warns(&file, "not symmetric");
        assert_eq!(file.metadata().unit(), Some("uK"));
    }
    let columns = [("ELL", 47.7), ("LMIN", 30.0), ("LMAX", 59.0), ("D_ELL", -1.5), ("ERR", 0.25)];
    let file =
        read(table_file("EXTNAME='TEHILBIN'; TUNIT4='muK^2'", 1, &columns.map(|it| (it.0, 'D', vec![it.1]))));
    close(bands(&file).dl(TE).unwrap()[0], -1.5);
    close(bands(&file).dl_errors(TE).unwrap()[0], 0.25);
}

#[test]
fn a_spectrum_that_goes_on_in_steps_is_read_to_where_they_start() {
    let with = |tail: &[usize]| {
        let rows = (2..=200).chain(tail.iter().copied()).map(|l| format!("{l} {}\n", l * (l + 1)));
        format!("# L Dl_TT\n{}", rows.collect::<String>())
    };
    for tail in [&[300, 400, 100_000][..], &[250]] {
        let file = read(with(tail));
        assert_eq!(spectrum_of(&file).lmax(), 200);
        close(spectrum_of(&file).cl(TT).unwrap()[200], TAU);
        warns(&file, "read to l = 200");
    }
    refused(with(&[202]), "gap");
    refused(with(&[300, 301, 302]), "gap");
}

#[test]
fn a_row_of_units_gives_each_column_its_own() {
    let expected = Spectrum::new([(TT, vec![2e6, 4e6]), (EE, vec![3.0, 5.0])]).unwrap();
    for header in [
        "l,Cl_TT,Cl_EE\n,mK^2,uK^2\n",
        "l,Cl_TT,Cl_EE\n1,mK2,µK²\n",
        "# l Cl_TT Cl_EE\n# [-] [mK^2] [uK^2]\n",
        "l Cl_TT Cl_EE\n(mK^2) (muK^2)\n--- --- ---\n",
        "l,Cl_TT [mK^2],Cl_EE (uK^2)\n",
    ] {
        let body = "0,2,3\n1,4,5\n".replace(',', if header.contains(',') { "," } else { " " });
        let file = read(format!("{header}{body}"));
        assert_eq!((spectrum_of(&file), file.metadata().unit()), (&expected, Some("uK")), "{header}");
    }
}

#[test]
fn units_stay_with_their_columns_in_any_order_and_odd_ones_are_named() {
    for text in
        ["Cl_EE,Cl_TT,l\nmK^2,uK^2,\n3,2,0\n", ",l,Cl_TT,Cl_EE,note\n,,uK^2,mK^2,see below\n,0,2,3,fine\n"]
    {
        assert_eq!(spectrum_of(&read(text)), &Spectrum::new([(TT, vec![2.0]), (EE, vec![3e6])]).unwrap());
    }
    for odd in ["furlongs", "\"rods, or poles\"", "rods &amp; poles"] {
        let file = read(format!("l,Cl_TT,Cl_EE\n,{odd},mK^2\n0,2,3\n"));
        assert_eq!(spectrum_of(&file), &Spectrum::new([(TT, vec![2.0]), (EE, vec![3e6])]).unwrap());
        warns(&file, "are not converted");
    }
    warns(&read("# TT is in uK^2 and EE in mK^2\nl,Cl_TT,Cl_EE\n0,2,3\n"), "both µK² and mK²");
}

#[test]
fn what_does_not_say_its_kind_and_is_not_the_cmb_is_questioned() {
    let table =
        |value: fn(f64) -> f64| (2..300).map(|l| format!("{l} {:e}\n", value(l.into()))).collect::<String>();
    refused(table(|l| l / (l + 3000.0)), "--cl-kind dl");
    warns(&read(table(|l| l.powf(-0.4))), "--cl-kind dl");
    warns(&read(table(|l| l.powi(-3))), "--cl-kind dl");
    // As small as the CMB's (ΔT/T)², but not of its shape.
    let small = read_with(table(|l| 1e-9 / l), &ReadOptions::new().cl_kind(ClKind::Dl)).unwrap();
    close(spectrum_of(&small).cl(TT).unwrap()[2], 0.5e-9 * TAU / 6.0);
    assert_eq!(small.metadata().unit(), None);
    refused((2..300).map(|l| format!("{l} 1e-5 1e-9 5e-8\n")).collect::<String>(), "--cl-columns");
}
