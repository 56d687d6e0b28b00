//! Spectra between the components of numbered fields.

use std::collections::BTreeMap;

/// What a field's coefficients come in. A field of spin 0 has only `E`, which is then the field itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Part {
    E,
    B,
    /// B, measured so that no E leaks into it. Its true spectra are B's.
    PureB,
}

impl Part {
    /// What it is a measure of.
    pub fn on_sky(self) -> Self {
        self.min(Self::B)
    }

    /// B for E, and E for B.
    pub fn other(self) -> Self {
        if self == Self::E { Self::B } else { Self::E }
    }

    /// Those that a sky of this spin has.
    pub fn of_spin(spin: usize) -> &'static [Self] {
        if spin == 0 { &[Self::E] } else { &[Self::E, Self::B] }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Component {
    pub field: usize,
    pub part: Part,
}

impl Component {
    pub fn on_sky(self) -> Self {
        Self { part: self.part.on_sky(), ..self }
    }
}

/// The two components of a spectrum.
pub(crate) type Both = [Component; 2];

pub(crate) fn sorted([a, b]: Both) -> Both {
    [a.min(b), a.max(b)]
}

/// Values at each l, or in each band, for pairs of components in either order. What it lacks is zero.
#[derive(Debug, Clone, Default)]
pub(crate) struct Table(BTreeMap<Both, Vec<f64>>);

impl Table {
    pub fn insert(&mut self, both: Both, values: Vec<f64>) {
        self.0.insert(sorted(both), values);
    }

    /// Empty if it lacks them.
    pub fn get(&self, both: Both) -> &[f64] {
        self.0.get(&sorted(both)).map_or(&[], Vec::as_slice)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Both, &[f64])> {
        self.0.iter().map(|(both, values)| (*both, values.as_slice()))
    }

    /// The last multipole with power.
    pub fn last_l(&self) -> usize {
        self.0.values().filter_map(|cl| cl.iter().rposition(|&cl| cl != 0.0)).max().unwrap_or(0)
    }
}

impl FromIterator<(Both, Vec<f64>)> for Table {
    fn from_iter<I: IntoIterator<Item = (Both, Vec<f64>)>>(columns: I) -> Self {
        Self(columns.into_iter().map(|(both, values)| (sorted(both), values)).collect())
    }
}

/// A spectrum at l, which is zero past its end.
pub(crate) fn at(cl: &[f64], l: usize) -> f64 {
    cl.get(l).copied().unwrap_or(0.0)
}
