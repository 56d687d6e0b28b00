//! A table's numbers as raw C_l, with their errors.

use super::columns::Layout;
use super::kind::Scaling;
use super::names::{Role, Side};
use super::sheet::Sheet;
use crate::base::error::{Cause, refuse};
use crate::model::reading::Reading;
use spectra::Pair;

pub(super) type Columns = Vec<(Pair, Vec<f64>)>;

/// How to get from a sheet's cells to C_l.
pub(super) struct Values<'a> {
    pub sheet: &'a Sheet,
    pub layout: &'a Layout,
    /// In order of l.
    pub rows: &'a [usize],
    /// The l of each of `rows`. A band's is its mean, at which its D_l comes back as the file has it.
    pub l: &'a [f64],
    pub scaling: Scaling,
    /// For each column's unit.
    pub factors: &'a [f64],
}

impl Values<'_> {
    pub fn power(&self, reading: &mut Reading) -> Result<Columns, Cause> {
        let mut power = Vec::new();
        for (at, role) in self.layout.roles.iter().enumerate() {
            if let Role::Power(pair) = *role {
                power.push((pair, self.column(at, pair, reading)?));
            }
        }
        Ok(power)
    }

    pub fn errors(&self, reading: &mut Reading) -> Result<Columns, Cause> {
        let mut errors = Vec::new();
        for pair in self.layout.pairs() {
            let [sigma, below, above] =
                [Role::Sigma(pair), Role::Bar(pair, Side::Below), Role::Bar(pair, Side::Above)]
                    .map(|role| self.layout.find(role));
            let Some(sides) = sigma.map(|at| [at, at]).or(below.zip(above).map(<[usize; 2]>::from)) else {
                continue;
            };
            let name = self.layout.name(pair);
            let usable = |at: usize| {
                self.rows
                    .iter()
                    .zip(self.l)
                    .all(|(&row, &l)| l == 0.0 || self.sheet.columns[at][row].is_finite())
            };
            if !sides.into_iter().all(usable) {
                reading.warn(format!("some errors of {name} are not numbers, so none is read"));
                continue;
            }
            let mut values = self.column(sides[0], pair, reading)?;
            if sigma.is_none() {
                let above = self.column(sides[1], pair, reading)?;
                if values.iter().zip(&above).any(|(below, above)| below.abs() != above.abs()) {
                    reading.warn(format!(
                        "the error bars of {name} are not symmetric; each is read as its two sides' mean"
                    ));
                }
                values
                    .iter_mut()
                    .zip(above)
                    .for_each(|(below, above)| *below = below.abs() / 2.0 + above.abs() / 2.0);
            }
            errors.push((pair, values));
        }
        Ok(errors)
    }

    fn column(&self, at: usize, pair: Pair, reading: &mut Reading) -> Result<Vec<f64>, Cause> {
        let (name, mut values) = (self.layout.name(pair), Vec::new());
        for (&row, &l) in self.rows.iter().zip(self.l) {
            let (stored, scale) = (self.sheet.columns[at][row], self.scaling.at(l));
            values.push(match self.factors[at] * stored / scale {
                // As dividing D_l by l(l+1) leaves it.
                _ if !stored.is_finite() && l == 0.0 => {
                    reading.warn(format!("{name} is {stored} at l = 0, and is taken as zero"));
                    0.0
                }
                _ if !stored.is_finite() => refuse!(
                    Malformed,
                    "{}: {name} is {stored} at l = {l}, which is not a usable number",
                    self.sheet.place(row)
                ),
                _ if scale == 0.0 => 0.0,
                value if value.is_finite() => value,
                _ => refuse!(
                    OutOfRange,
                    "{}: {name} is {stored:e} at l = {l}, which overflows f64 on conversion",
                    self.sheet.place(row)
                ),
            });
        }
        Ok(values)
    }
}
