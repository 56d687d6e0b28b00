//! Equally long columns of finite numbers, one for each pair.

use crate::{Error, Pair};

/// Never empty, and sorted by pair.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Columns(Vec<(Pair, Vec<f64>)>);

impl Columns {
    /// `row` names what the index counts, for messages.
    pub fn new(columns: impl IntoIterator<Item = (Pair, Vec<f64>)>, row: &str) -> Result<Self, Error> {
        let mut columns: Vec<_> = columns.into_iter().collect();
        columns.sort_by_key(|(pair, _)| *pair);
        if columns.first().is_none_or(|(_, values)| values.is_empty()) {
            return Err(Error::Invalid("the spectrum has no values".into()));
        }
        for ((before, above), (pair, values)) in columns.iter().zip(&columns[1..]) {
            if before == pair {
                return Err(Error::Invalid(format!("{pair} is given twice")));
            }
            if above.len() != values.len() {
                let (above, values) = (above.len(), values.len());
                return Err(Error::Invalid(format!("{before} has {above} values, but {pair} has {values}")));
            }
        }
        for (pair, values) in &columns {
            if let Some(index) = values.iter().position(|value| !value.is_finite()) {
                let value = values[index];
                return Err(Error::Invalid(format!(
                    "{pair} at {row} {index} is {value}, but must be finite"
                )));
            }
        }
        Ok(Self(columns))
    }

    pub fn rows(&self) -> usize {
        self.0[0].1.len()
    }

    pub fn pairs(&self) -> Vec<Pair> {
        self.0.iter().map(|(pair, _)| *pair).collect()
    }

    pub fn get(&self, pair: Pair) -> Option<&[f64]> {
        self.iter().find_map(|(held, values)| (held == pair).then_some(values))
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Pair, &[f64])> {
        self.0.iter().map(|(pair, values)| (*pair, values.as_slice()))
    }
}
