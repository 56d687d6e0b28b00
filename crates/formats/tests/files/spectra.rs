//! One spectrum, as many programs and people would save it.

use crate::bytes::*;
use formats::{ClKind, ClUnit, Contents, ReadOptions};
use spectra::Pair::{self, BB, EB, EE, TB, TE, TT};
use spectra::Spectrum;
use std::{f64::consts::TAU, ops::RangeInclusive, sync::LazyLock};

static MODEL: LazyLock<Spectrum> = LazyLock::new(Spectrum::lcdm);

fn cl(pair: Pair, l: usize) -> f64 {
    MODEL.cl(pair).unwrap()[l]
}

fn dl(pair: Pair, l: usize) -> f64 {
    cl(pair, l) * (l * (l + 1)) as f64 / TAU
}

/// Rows of l, the pairs, and `extra` columns that are not to be read.
fn rows(range: RangeInclusive<usize>, pairs: &[Pair], extra: usize, value: fn(Pair, usize) -> f64) -> String {
    let row = |l| {
        let cells = pairs.iter().map(|&pair| format!(" {:.12e}", value(pair, l)));
        format!("{l}{}{}\n", cells.collect::<String>(), " 1.000e6".repeat(extra))
    };
    range.map(row).collect()
}

fn camb() -> String {
    format!("#    L    TT    EE    BB    TE\n{}", rows(2..=500, &[TT, EE, BB, TE], 0, dl))
}

#[track_caller]
fn is_the_model_with(bytes: impl AsRef<[u8]>, pairs: &[Pair], options: ReadOptions) {
    let file = formats::read_spectrum(file(bytes), &options).unwrap();
    let (spectrum, mut pairs) = (file.contents(), pairs.to_vec());
    pairs.sort();
    assert_eq!(spectrum.pairs(), pairs, "{}", file.description());
    assert!(spectrum.lmax() >= 20);
    for (pair, values) in spectrum.iter() {
        for (l, value) in values.iter().enumerate() {
            assert!(
                (value - cl(pair, l)).abs() <= 1e-12 * cl(pair, l).abs(),
                "{pair} {l}: {}",
                file.description()
            );
        }
    }
}

#[track_caller]
fn is_the_model(bytes: impl AsRef<[u8]>, pairs: &[Pair]) {
    is_the_model_with(bytes, pairs, ReadOptions::new());
}

#[test]
fn each_programs_layout_is_known_with_or_without_its_header() {
    let layouts: [(&str, &[Pair], usize); 7] = [
        ("# L TT EE TE", &[TT, EE, TE], 0),
        ("# L TT EE TE PP TP", &[TT, EE, TE], 2),
        ("# l tt ee bb te", &[TT, EE, BB, TE], 0),
        ("# L TT EE BB TE PP TP EP", &[TT, EE, BB, TE], 3),
        ("# 1:l 2:TT 3:EE 4:TE 5:BB", &[TT, EE, TE, BB], 0),
        ("# 1:l 2:TT 3:EE 4:TE 5:BB 6:phiphi 7:TPhi 8:Ephi", &[TT, EE, TE, BB], 3),
        ("L TT TE EE BB PP", &[TT, TE, EE, BB], 1),
    ];
    for (header, pairs, extra) in layouts {
        for range in [2..=500, 0..=300, 1..=100, 2..=20] {
            for value in [dl, cl, |pair, l| dl(pair, l) / 2.7255e6f64.powi(2)] {
                let body = rows(range.clone(), pairs, extra, value);
                is_the_model(format!("{header}\n{body}"), pairs);
                is_the_model(body, pairs);
            }
        }
    }
}

#[test]
fn windows_fortran_and_spreadsheets_change_nothing() {
    let text = camb();
    let (header, body) = ("L TT EE BB TE\n", text.split_once('\n').unwrap().1);
    let plain = format!("{header}{body}");
    let utf16 = |to: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(to).collect::<Vec<u8>>();
    let quoted = |line: &str| format!("\"{}\"\n", line.replace('.', ",").replace(' ', "\",\""));
    let variants: Vec<Vec<u8>> = vec![
        format!("\u{feff}{text}").into(),
        utf16(u16::to_le_bytes, &format!("\u{feff}{}", text.replace('\n', "\r\n"))),
        utf16(u16::to_be_bytes, &text),
        [b"# \xb5K, caf\xe9 \x94\x5c\n", text.as_bytes()].concat(),
        text.replace('\n', "\r").into(),
        text.trim_end().into(),
        gzip(text.as_bytes()),
        plain.replace(' ', "\t").into(),
        plain.replace(' ', "\u{a0}").replace('-', "−").into(),
        plain.replace(' ', ", ").into(),
        plain.replace(' ', "\t").replace('.', ",").into(),
        format!("Planck 2018, best fit;;\n;;;;\n{}\n;;;;\n", plain.replace(' ', ";").replace('.', ","))
            .into(),
        plain.lines().map(|line| format!(",{},,\n\n", line.replace(' ', ","))).collect::<String>().into(),
        plain.lines().map(quoted).collect::<String>().into(),
        format!("% lensed TT and EE spectra\n{}", body.replace('e', "D")).into(),
        format!("# columns: l TT EE BB TE\n# made on 2 May\n{}", body.replace('\n', " # ok\n")).into(),
        format!("ell,Dl_TT [uK^2],Dl_EE [uK^2],Dl_BB [uK^2],Dl_TE [uK^2]\n{}", body.replace(' ', ",")).into(),
        format!("L TT EE BB TE from run seven\n{body}").into(),
        format!(
            "```\nL,TT,EE,BB,TE,note\n{}```",
            body.replace(' ', ",").replacen('\n', ",checked twice\n", 9)
        )
        .into(),
        format!(
            "run L TT EE BB TE\n{}",
            body.lines().map(|line| format!("best {line}\n")).collect::<String>()
        )
        .into(),
        format!("{header}--- --- --- --- ---\n{body}").into(),
        format!("{header}{}", body.lines().rev().map(|line| format!("{line}\n")).collect::<String>()).into(),
        format!(
            ",l,TT,EE,BB,TE\n{}",
            (0..)
                .zip(body.lines())
                .map(|(n, line)| format!("{n} {line}\n"))
                .collect::<String>()
                .replace(' ', ",")
        )
        .into(),
    ];
    for bytes in variants {
        is_the_model(bytes, &[TT, EE, BB, TE]);
    }
}

#[test]
fn one_or_two_bare_columns_are_cl_unless_they_look_like_dl() {
    let column =
        |value: fn(Pair, usize) -> f64| (0..=500).map(|l| format!("{}\n", value(TT, l))).collect::<String>();
    is_the_model(column(cl), &[TT]);
    is_the_model(column(cl).replace('.', ","), &[TT]);
    is_the_model(column(cl).replace('\n', " "), &[TT]);
    is_the_model(column(cl).replacen('0', "#DIV/0!", 1), &[TT]);
    is_the_model(rows(2..=500, &[TT], 0, cl).replace(' ', ","), &[TT]);
    for text in [column(dl), rows(2..=500, &[TT], 0, dl), rows(2..=30, &[TT], 0, dl)] {
        refused(&text, "--cl-kind dl");
        is_the_model_with(text, &[TT], ReadOptions::new().cl_kind(ClKind::Dl));
    }
    refused(format!("# l Cl\n{}", rows(2..=500, &[TT], 0, dl)), "--cl-kind");
    is_the_model(format!("# l Dl -dDl +dDl\n{}", rows(2..=500, &[TT], 2, dl)), &[TT]);
    let Contents::Spectrum(white) = read("1000\n".repeat(300)).into_contents() else { panic!() };
    assert_eq!(white.cl(TT).unwrap(), [1000.0; 300]);
    warns(&read(&column(cl)[4..]), "looks like l = 2");
    let grouped = read("l\tCl\n0\t0,5\n1\t1\u{a0}212,25\n").into_contents();
    assert_eq!(grouped, Contents::Spectrum(Spectrum::new([(TT, vec![0.5, 1212.25])]).unwrap()));
    refused(format!("0.0x\n{}", column(cl)), "line 1");
}

#[test]
fn options_override_the_file() {
    let text = format!("# L TT EE BB\n{}", rows(2..=100, &[TE, BB, TT], 0, |pair, l| dl(pair, l) * 1e-6));
    let options = ReadOptions::new().cl_kind(ClKind::Dl).cl_unit(ClUnit::Millikelvin);
    is_the_model_with(&text, &[TT, TE], options.clone().cl_columns("l,TE,-,TT"));
    is_the_model_with(&text, &[TE], options.clone().cl_columns("te"));
    for (list, words) in [("l,TT,XY", "\"XY\""), ("l,TT,TT", "two columns"), ("l,TT,EE,BB,TE", "has 4")] {
        assert!(read_with(&text, &options.clone().cl_columns(list)).unwrap_err().to_string().contains(words));
    }
}

#[test]
fn faults_are_named_with_their_line() {
    let text = camb();
    let with = |line: usize, new: &str| {
        let lines =
            (1..).zip(text.lines()).map(|(at, old)| format!("{}\n", if at == line { new } else { old }));
        lines.collect::<String>()
    };
    refused(with(10, ""), "gap from l = 9 to l = 11");
    refused(with(10, "9 1 1 1 1"), "l = 9 is repeated, in line 9 and line 10");
    refused(with(10, "10 1 1 1"), "line 10 has 4 columns");
    refused(with(10, "10 1 x 1 1"), "line 10: \"x\"");
    refused(with(2, "2 1 x 1 1"), "line 2: \"x\"");
    refused(with(10, "10 1 NaN 1 1"), "EE is NaN at l = 10");
    refused(with(10, "70000 1 1 1 1"), "65535");
    refused(with(1, "# L TT EE TE"), "--cl-columns");
    refused("l,Dl,-dDl,+dDl\nabout 2,226.0,1,1\n3,937.0,1,1\n", "line 2: \"about 2\"");
    refused(format!("nan 0 0 0 0\n{}", rows(1..=99, &[TT, EE, BB, TE], 0, dl)), "line 1: l is NaN");
    refused(with(1, "# TT EE BB and TE"), "counts as l does");
    refused(rows(2..=500, &[TT], 2, dl), "--cl-columns");
    refused(&text[..text.len() - 3], "cut short");
    refused("# nothing\n", "no row of numbers");
    refused("", "empty");
    refused(b"\x89PNG\r\n", "PNG");
    warns(&read(format!("l Dl\n{}", rows(30..=500, &[TT], 0, dl))), "starts at l = 30");
}

#[test]
fn evenly_spaced_rows_are_band_powers_and_no_spectrum() {
    let text = "4.0 0.5\n9.0 0.25\n14.0 0.125\n";
    let Contents::BandPowers(powers) = read(text).into_contents() else { panic!() };
    assert_eq!(powers.bands(), spectra::Band::linear(5, 16).unwrap());
    assert_eq!(powers.cl(TT).unwrap(), [0.5, 0.25, 0.125]);
    let error = formats::read_spectrum(file(text), &ReadOptions::new()).unwrap_err();
    assert!(error.to_string().contains("gap from l = 4 to l = 9"));
}

#[test]
fn anafasts_ascii_table_is_read_by_its_names() {
    let cards = "XTENSION='TABLE'; BITPIX=8; NAXIS=2; NAXIS1=27; NAXIS2=2; TFIELDS=3; NSIDE=32; \
                 TTYPE1='TEMPERATURE'; TFORM1='E9.2'; TBCOL1=1; TUNIT1='mK^2'; \
                 TTYPE2='C-T'; TFORM2='D9.2'; TBCOL2=10; TTYPE3='C-G'; TFORM3='E9.2'; TBCOL3=19";
    let file = read(
        [empty_primary(), hdu(cards, b" 1.00E+00-2.00D-01 0.30-100 4.00E+00 5.00D+00      600")].concat(),
    );
    let expected =
        Spectrum::new([(TT, vec![1.0, 4.0]), (TB, vec![-0.2, 5.0]), (EB, vec![3e-101, 6.0])]).unwrap();
    assert_eq!((file.contents(), file.metadata().unit()), (&Contents::Spectrum(expected), Some("mK")));
}

#[test]
fn beams_are_read_with_or_without_l_and_errors_are_not_beams() {
    let beam =
        |bytes: &[u8]| formats::read_beam(file(bytes), &ReadOptions::new()).map(|file| file.into_contents());
    let (t, e) = (vec![1.0, 1.0, 0.9, 0.8], vec![1.0, 1.0, 0.95, 0.85]);
    assert_eq!(beam(b"1\n1\n0.9\n0.8\n").unwrap(), std::slice::from_ref(&t));
    assert_eq!(beam(b"# l b_l error\n1 1 0.01\n2 0.9 0.01\n3 0.8 0.02\n").unwrap(), std::slice::from_ref(&t));
    let polarised = [t.clone(), e.clone(), e.clone()];
    assert_eq!(beam(b"1 1 1\n1 1 1\n0.9 0.95 0.95\n0.8 0.85 0.85\n").unwrap(), polarised);
    assert_eq!(
        beam(&table_file("NSIDE=1", 1, &[("TEMPERATURE", 'D', t), ("POLARIZATION", 'D', e)])).unwrap(),
        polarised
    );
    assert!(beam(b"0 1\n10 0.9\n20 0.8\n").unwrap_err().to_string().contains("gap"));
}
