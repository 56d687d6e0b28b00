//! An open `.npy` array, as runs of numbers or as a table.

use super::header::{Array, tuple};
use crate::base::error::{Cause, refuse};
use crate::bytes::source::{CHUNK, Source};
use crate::model::labels::Labels;
use crate::model::reading::Reading;
use crate::sky::pixels::nside_for;
use crate::table::sheet::{MAX_COLUMNS, MAX_ROWS, Origin, Sheet};
use ndarray::ArrayD;
use runtime::internal::zeroed;
use spectra::Pair;

/// An array, with our trailer if it has one.
pub(super) struct File<'a> {
    source: &'a mut Source,
    pub array: Array,
    trailer: String,
    pub labels: Labels,
}

impl<'a> File<'a> {
    pub fn open(source: &'a mut Source, reading: &mut Reading) -> Result<Self, Cause> {
        let array = Array::read(source)?;
        let trailer = array.trailer(source)?.unwrap_or_else(|()| {
            reading.warn("only the first of its arrays is read");
            String::new()
        });
        let labels =
            Labels::parse(trailer.lines().filter_map(|line| line.strip_prefix('#'))).unwrap_or_default();
        labels.fill(&mut reading.found.metadata);
        reading.found.metadata.set_unit(labels.get("unit"));
        let complex = if array.complex { "complex " } else { "" };
        reading.found.format =
            format!(".npy of shape {}, {complex}{}", tuple(&array.shape), array.element.name());
        Ok(Self { source, array, trailer, labels })
    }

    /// Whether the last axis is a HEALPix map, and any before it the fields.
    pub fn is_healpix(&self) -> bool {
        match self.array.shape[..] {
            [pixels] => nside_for(pixels).is_some(),
            [count, pixels] => nside_for(pixels).is_some() && (count <= 3 || pixels / 64 > count),
            _ => false,
        }
    }

    /// The side of a matrix of spectra, as pixell keeps them, and whether l is its last axis.
    pub fn matrix(&self) -> Option<(usize, bool)> {
        let is_matrix =
            |a: usize, b: usize, length: usize| a == b && a <= 4 && (4 * a + 1..=MAX_ROWS).contains(&length);
        match self.array.shape[..] {
            [a, b, length] if is_matrix(a, b, length) => Some((a, true)),
            [length, a, b] if is_matrix(a, b, length) => Some((a, false)),
            _ => None,
        }
    }

    /// Hands on the picked planes, each of `length` values, in runs: the pick's slot, the run's place among
    /// the plane's real numbers, and the run.
    pub fn scan(
        &mut self,
        picks: &[usize],
        length: usize,
        mut take: impl FnMut(usize, usize, &[f64]),
    ) -> Result<(), Cause> {
        let Self { source, array, .. } = self;
        let (parts, size) = (array.parts(), array.element.size());
        let (mut bytes, mut run) = (vec![0; CHUNK], Vec::new());
        let mut stream = |first: usize, count: usize, take: &mut dyn FnMut(usize, &[f64])| {
            source.seek(array.start + (first * parts * size) as u64)?;
            for at in (0..count * parts).step_by(CHUNK / 8) {
                let bytes = &mut bytes[..(count * parts - at).min(CHUNK / 8) * size];
                source.fill(bytes)?;
                array.element.decode(bytes, &mut run)?;
                take(at, &run);
            }
            Ok(())
        };
        if !array.fortran || array.shape.len() < 2 || length == 0 {
            let mut picks = picks.iter().enumerate();
            return picks.try_for_each(|(slot, pick)| {
                stream(pick * length, length, &mut |at, run| take(slot, at, run))
            });
        }
        // In Fortran order the first axis is fastest: count through it, and follow the row-major place.
        let shape = &array.shape;
        let strides: Vec<usize> = (1..=shape.len()).map(|axis| shape[axis..].iter().product()).collect();
        let (mut digits, mut place) = (vec![0; shape.len()], 0);
        stream(0, array.count(), &mut |_, run| {
            for value in run.chunks(parts) {
                if let Some(slot) = picks.iter().position(|&pick| pick == place / length) {
                    take(slot, place % length * parts, value);
                }
                for ((digit, &stride), &axis) in digits.iter_mut().zip(&strides).zip(shape) {
                    (*digit, place) = (*digit + 1, place + stride);
                    if *digit < axis {
                        break;
                    }
                    (*digit, place) = (0, place - axis * stride);
                }
            }
        })
    }

    fn values(&mut self) -> Result<Vec<f64>, Cause> {
        if self.array.complex {
            refuse!(Unsupported, "expected real numbers, but the array is complex");
        }
        let mut values = zeroed(self.array.count())?;
        self.scan(&[0], values.len(), |_, at, run| values[at..][..run.len()].copy_from_slice(run))?;
        Ok(values)
    }

    pub fn whole(&mut self, reading: &mut Reading) -> Result<ArrayD<f64>, Cause> {
        reading.found.read_as = format!("a plain array ({})", reading.found.format);
        let shape = self.array.shape.clone();
        ArrayD::from_shape_vec(shape, self.values()?)
            .map_err(|_| Cause::Unsupported("its shape is too large".into()))
    }

    /// The longer axis runs along l, unless the table is ours.
    pub fn sheet(&mut self, reading: &mut Reading) -> Result<Sheet, Cause> {
        let ours = self.labels.get("rows").is_some();
        let (rows, count, across) = match self.array.shape[..] {
            [rows] => (rows, 1, false),
            [a, b] if ours || a >= b => (a, b, false),
            [a, b] => (b, a, true),
            _ => match self.matrix() {
                Some((side, across)) => (self.array.shape[if across { 2 } else { 0 }], side * side, across),
                None => (0, 0, false),
            },
        };
        if !(1..=MAX_ROWS).contains(&rows) || !(1..=MAX_COLUMNS).contains(&count) {
            refuse!(Unsupported, "an array of shape {} is no table by multipole", tuple(&self.array.shape));
        }
        let values = self.values()?;
        let at = |row: usize, column: usize| {
            values[if across { column * rows + row } else { row * count + column }]
        };
        let columns = (0..count).map(|column| (0..rows).map(|row| at(row, column)).collect());
        let mut sheet = Sheet::new(Origin::Npy, columns.collect());
        if ours {
            let names = self.trailer.lines().last().unwrap_or_default().split_whitespace().skip(1);
            sheet.names =
                Some(names.map(str::to_owned).collect::<Vec<_>>()).filter(|names| names.len() == count);
            sheet.adopt(self.labels.clone(), reading)?;
        }
        match self.matrix().filter(|_| reading.options.cl_columns.is_none()) {
            None => Ok(sheet),
            Some((side @ (1 | 3), _)) => Ok(pairs_of_matrix(&sheet.columns, side)),
            Some((side, _)) => refuse!(
                Ambiguous,
                "a {side} × {side} matrix of spectra does not say which fields it is of: name its elements row by \
                 row, as in {} if they are T and E",
                reading.options.spell("cl-columns", if side == 2 { "TT,TE,-,EE" } else { "TT,TE,-,-,-,EE" })
            ),
        }
    }
}

/// The elements of a matrix over T, or over T, E and B. Those below the diagonal count only if it is not symmetric.
fn pairs_of_matrix(elements: &[Vec<f64>], side: usize) -> Sheet {
    let symmetric = (0..side * side).all(|at| elements[at] == elements[at % side * side + at / side]);
    let pairs = &Pair::ALL[..if symmetric { side * (side + 1) / 2 } else { side * side }];
    let columns = pairs.iter().map(|pair| elements[pair.fields().0 * side + pair.fields().1].clone());
    let mut sheet = Sheet::new(Origin::Npy, columns.collect());
    sheet.names = Some(pairs.iter().map(Pair::to_string).collect());
    sheet
}
