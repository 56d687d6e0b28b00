//! Coefficient tables.

use crate::bytes::*;
use formats::{Contents, ReadOptions};
use sht::Complex;

fn field(rows: &[(i32, i32)], scale: f64) -> Vec<u8> {
    let column =
        |value: &dyn Fn(f64, f64) -> f64| rows.iter().map(|&(l, m)| value(l.into(), m.into())).collect();
    let index = ("INDEX", 'J', column(&|l, m| l * l + l + m + 1.0));
    table("", 1, &[index, ("REAL", 'E', column(&|l, _| scale * l)), ("IMAG", 'D', column(&|_, m| scale * m))])
}

fn fits(fields: &[Vec<u8>]) -> Vec<u8> {
    [empty_primary(), fields.concat()].concat()
}

const SHUFFLED: [(i32, i32); 7] = [(3, 1), (0, 0), (2, 1), (3, 0), (1, 1), (1, 0), (2, 0)];

#[test]
fn rows_in_any_order_give_each_coefficient_its_place() {
    let bytes = fits(&[1.0, 2.0, 3.0].map(|scale| field(&SHUFFLED, scale)));
    for bytes in [gzip(&bytes), bytes] {
        let Contents::Alms(alms) = read(bytes).into_contents() else { panic!() };
        assert_eq!((alms.len(), alms[0].lmax(), alms[0].mmax()), (3, 3, 1));
        for (alm, scale) in alms.iter().zip([1.0, 2.0, 3.0]) {
            for (l, m) in SHUFFLED {
                assert_eq!(alm.get(l as usize, m as usize), Some(Complex::new(l.into(), m.into()) * scale));
            }
        }
    }
}

#[test]
fn absent_repeated_and_impossible_rows_are_named() {
    warns(&read(fits(&[field(&SHUFFLED[..6], 1.0)])), "lacks 1 of the 7");
    refused(fits(&[field(&[(2, 1), (2, 1)], 1.0)]), "l = 2, m = 1 twice");
    refused(fits(&[field(&[(2, -1)], 1.0)]), "negative m");
    refused(fits(&[field(&[(2, 1)], f64::NAN)]), "not a usable number");
    refused(
        fits(&[table("", 1, &["index", "real", "imag"].map(|name| (name, 'D', vec![1e15])))]),
        "past the limit",
    );
}

#[test]
fn two_unnamed_tables_may_be_a_cut_file_so_the_user_is_asked() {
    let bytes = fits(&[field(&SHUFFLED, 1.0), field(&SHUFFLED, 2.0)]);
    refused(&bytes, "--field 0,1");
    assert_eq!(read_with(&bytes, &ReadOptions::new().field("0,1")).unwrap().metadata().fields(), ["E", "B"]);
}
