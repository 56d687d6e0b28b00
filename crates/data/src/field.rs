//! One quantity on the sphere.

use crate::Error;
use sht::internal::sky_parts;

/// A named quantity with its spin. Spin 0 has one component, and any other has two: Q and U, or E and B.
///
/// The CMB's fields are `T`, of spin 0, and `P`, of spin 2.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Field {
    name: String,
    spin: usize,
}

impl Field {
    /// A scalar named `I`, or with no name, is `T`.
    pub fn new(name: &str, spin: usize) -> Self {
        Self { name: if spin == 0 && matches!(name, "I" | "") { "T" } else { name }.into(), spin }
    }

    /// A scalar whose name is kept, even if it is `I`.
    #[doc(hidden)]
    pub fn scalar(name: &str) -> Self {
        Self { name: name.into(), spin: 0 }
    }

    /// The CMB's fields for so many components: T; P; or both.
    pub(crate) fn of_cmb(components: usize) -> Result<Vec<Self>, Error> {
        let field = |spin| Self::new(if spin == 0 { "T" } else { "P" }, spin);
        Ok(sky_parts(components)?.into_iter().map(|part| field(part.spin)).collect())
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its spin.
    pub fn spin(&self) -> usize {
        self.spin
    }

    /// 1 or 2.
    pub fn components(&self) -> usize {
        if self.spin == 0 { 1 } else { 2 }
    }

    pub(crate) fn component_names(&self, harmonic: bool) -> Vec<String> {
        let pair = if harmonic { ["E", "B"] } else { ["Q", "U"] };
        match (self.name(), self.spin) {
            ("T", 0) if !harmonic => vec!["I".into()],
            (name, 0) => vec![name.into()],
            ("P", 2) => pair.map(str::to_owned).into(),
            (name, _) => pair.map(|component| format!("{name}.{component}")).into(),
        }
    }
}
