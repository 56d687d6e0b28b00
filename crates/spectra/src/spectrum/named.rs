//! Spectra between any number of named fields.

use crate::Error;

/// Raw C_l from l = 0, for pairs of named components. A pair that is left out is zero, as is C_l past its last value.
///
/// A field of spin 0 is one component, with the field's name. Any other is two, such as `shear.E` and `shear.B`.
/// The order within a pair does not matter.
///
/// ```
/// use spectra::FieldSpectra;
/// let theory = FieldSpectra::new([(("g", "g"), vec![4.0; 65]), (("g", "shear.E"), vec![1.0; 65])])?;
/// assert_eq!(theory.names(), ["g", "shear.E"]);
/// assert_eq!(theory.cl("shear.E", "g").map(|cl| cl[10]), Some(1.0));
/// assert_eq!(theory.cl("shear.E", "shear.E"), None);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct FieldSpectra(Vec<([String; 2], Vec<f64>)>);

impl FieldSpectra {
    /// Fails if there is no pair, a name or a spectrum is empty, a value is not finite, or a pair is given twice with
    /// different values.
    pub fn new<S: Into<String>>(cl: impl IntoIterator<Item = ((S, S), Vec<f64>)>) -> Result<Self, Error> {
        let mut spectra = Self(Vec::new());
        for ((first, second), cl) in cl {
            let (first, second) = (first.into(), second.into());
            let fault = match (spectra.cl(&first, &second), cl.iter().position(|cl| !cl.is_finite())) {
                _ if first.is_empty() || second.is_empty() => "has an empty name".into(),
                _ if cl.is_empty() => "has no values".into(),
                (_, Some(l)) => format!("is {} at l = {l}, but must be finite", cl[l]),
                (Some(earlier), _) if earlier == cl => continue,
                (Some(_), _) => "is given twice, with different values".into(),
                (None, None) => {
                    spectra.0.push(([first, second], cl));
                    continue;
                }
            };
            return Err(Error::Invalid(format!("the spectrum of {first:?} and {second:?} {fault}")));
        }
        if spectra.0.is_empty() {
            return Err(Error::Invalid("there are no spectra".into()));
        }
        Ok(spectra)
    }

    /// The components, in the order in which they first appear.
    pub fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for name in self.0.iter().flat_map(|(pair, _)| pair) {
            if !names.contains(&name.as_str()) {
                names.push(name.as_str());
            }
        }
        names
    }

    /// The last multipole of the longest spectrum.
    pub fn lmax(&self) -> usize {
        self.0.iter().map(|(_, cl)| cl.len() - 1).max().unwrap_or(0)
    }

    /// C_l of a pair, if it was given.
    pub fn cl(&self, first: &str, second: &str) -> Option<&[f64]> {
        self.iter().find_map(|(pair, cl)| (pair == (first, second) || pair == (second, first)).then_some(cl))
    }

    /// Each pair with its C_l, as they were given.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = ((&str, &str), &[f64])> {
        self.0.iter().map(|([first, second], cl)| ((first.as_str(), second.as_str()), cl.as_slice()))
    }
}
