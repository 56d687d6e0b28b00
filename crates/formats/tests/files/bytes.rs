//! Making FITS, `.npy` and gzip files with no code of the crate's, and reading bytes with it.

use formats::{Contents, Document, Error, ReadOptions};
use sht::Map;
use std::io::Write;

/// One HDU. `cards` is `KEY=value` pairs, separated by `;`.
pub fn hdu(cards: &str, data: &[u8]) -> Vec<u8> {
    let card = |pair: &str| pair.split_once('=').map(|(key, value)| format!("{:8}= {value:70}", key.trim()));
    let mut bytes = (cards.split(';').filter_map(card).collect::<String>() + "END").into_bytes();
    bytes.resize(bytes.len().next_multiple_of(2880), b' ');
    bytes.extend(data);
    bytes.resize(bytes.len().next_multiple_of(2880), 0);
    bytes
}

pub fn empty_primary() -> Vec<u8> {
    hdu("SIMPLE=T; BITPIX=8; NAXIS=0; EXTEND=T", &[])
}

pub fn doubles(values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    values.into_iter().flat_map(f64::to_be_bytes).collect()
}

/// A binary table. Each column is a name, a type (`D`, `E` or `J`) and its values.
pub fn table(cards: &str, repeat: usize, columns: &[(&str, char, Vec<f64>)]) -> Vec<u8> {
    let rows = columns[0].2.len() / repeat;
    let mut data = Vec::new();
    for row in 0..rows {
        for (_, letter, values) in columns {
            for &value in &values[row * repeat..][..repeat] {
                match letter {
                    'D' => data.extend(value.to_be_bytes()),
                    'E' => data.extend((value as f32).to_be_bytes()),
                    _ => data.extend((value as i32).to_be_bytes()),
                }
            }
        }
    }
    let (width, count) = (data.len() / rows, columns.len());
    let mut header = format!("XTENSION='BINTABLE'; BITPIX=8; NAXIS=2; NAXIS1={width}; NAXIS2={rows}");
    header += &format!("; PCOUNT=0; GCOUNT=1; TFIELDS={count}");
    for (n, (name, letter, _)) in (1..).zip(columns) {
        header += &format!("; TTYPE{n}='{name}'; TFORM{n}='{repeat}{letter}'");
    }
    hdu(&format!("{header}; {cards}"), &data)
}

pub fn table_file(cards: &str, repeat: usize, columns: &[(&str, char, Vec<f64>)]) -> Vec<u8> {
    [empty_primary(), table(cards, repeat, columns)].concat()
}

pub fn npy(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': ({shape}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), data].concat()
}

pub fn plain_npy(shape: &str, values: impl IntoIterator<Item = f64>) -> Vec<u8> {
    npy("<f8", "False", shape, &values.into_iter().flat_map(f64::to_le_bytes).collect::<Vec<_>>())
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn file(bytes: impl AsRef<[u8]>) -> tempfile::TempPath {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file.into_temp_path()
}

pub fn read_with(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Document<Contents>, Error> {
    formats::read(file(bytes), options)
}

pub fn read(bytes: impl AsRef<[u8]>) -> Document<Contents> {
    read_with(bytes, &ReadOptions::new()).unwrap()
}

pub fn maps(bytes: impl AsRef<[u8]>) -> Vec<Map> {
    read(bytes).into_maps().unwrap().into_contents()
}

pub fn maps_with(bytes: impl AsRef<[u8]>, options: ReadOptions) -> Vec<Map> {
    formats::read_maps(file(bytes), &options).unwrap().into_contents()
}

/// Checks that the file is refused with one line that has these words.
#[track_caller]
pub fn refused(bytes: impl AsRef<[u8]>, words: &str) {
    match read_with(bytes, &ReadOptions::new()) {
        Ok(file) => panic!("expected {words:?}, but {}", file.description()),
        Err(error) => {
            assert!(error.to_string().contains(words) && !error.to_string().contains('\n'), "{error}")
        }
    }
}

#[track_caller]
pub fn warns<C>(file: &Document<C>, words: &str) {
    assert!(file.warnings().iter().any(|warning| warning.contains(words)), "{:?}", file.warnings());
}

pub fn spectrum_of(file: &Document<Contents>) -> &spectra::Spectrum {
    let Contents::Spectrum(spectrum) = file.contents() else { panic!("{}", file.description()) };
    spectrum
}

#[track_caller]
pub fn close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-13 * expected.abs(), "{found:e} is not {expected:e}");
}
