//! Spectra at every l, or in bands.

use crate::{Error, Labels, Note, unit};
use spectra::{BandPowers, Covariance, Pair, Potential, Spectrum, Windows};

/// Raw C_l at every l or in bands, with what is known of their errors and windows; their labels; and the notes of
/// the job that made them.
///
/// ```
/// use {data::Power, spectra::Pair};
/// let model = Power::built_in("lcdm").unwrap().up_to(100)?;
/// assert_eq!((model.l().len(), model.labels().unit()), (101, Some("uK")));
/// assert!(model.cl(Pair::EE).is_some() && model.errors(Pair::EE).is_none());
/// # Ok::<(), data::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Power {
    rows: Rows,
    windows: Option<Windows>,
    covariance: Option<Covariance>,
    potential: Option<Potential>,
    labels: Labels,
    notes: Vec<Note>,
}

#[derive(Debug, Clone)]
enum Rows {
    Multipoles { cl: Spectrum, errors: Option<Spectrum> },
    Bands(BandPowers),
}

/// The record that names a spectrum that is not the CMB's.
pub const QUANTITY: &str = "quantity";
/// The record of a spectrum's unit, where that is the square of no unit.
pub const POWER_UNIT: &str = "power unit";

/// The record of a sky or a spectrum that is lensed.
pub const LENSED: &str = "lensed";
/// The record of axes that are not those of J2000, such as `FK4 1950`.
pub const SYSTEM: &str = "reference system";

const BUILT_IN: [&str; 3] = ["lcdm", "scdm", "lcdm-unlensed"];

impl From<Rows> for Power {
    fn from(rows: Rows) -> Self {
        Self {
            rows,
            windows: None,
            covariance: None,
            potential: None,
            labels: Labels::new(),
            notes: Vec::new(),
        }
    }
}

impl From<Spectrum> for Power {
    fn from(cl: Spectrum) -> Self {
        Rows::Multipoles { cl, errors: None }.into()
    }
}

/// A built-in spectrum is recognised, and gets its name and unit.
impl From<&Spectrum> for Power {
    fn from(cl: &Spectrum) -> Self {
        let built_in = BUILT_IN.into_iter().filter_map(Self::built_in).find(|it| it.spectrum() == Some(cl));
        built_in.unwrap_or_else(|| cl.clone().into())
    }
}

impl From<BandPowers> for Power {
    fn from(powers: BandPowers) -> Self {
        Rows::Bands(powers).into()
    }
}

impl Power {
    /// [`Spectrum::lcdm`] or [`Spectrum::scdm`], by name, in µK²; or `lcdm-unlensed`, with its potential.
    pub fn built_in(name: &str) -> Option<Self> {
        let make = [Spectrum::lcdm, Spectrum::scdm, Spectrum::lcdm_unlensed]
            [BUILT_IN.iter().position(|known| *known == name)?];
        let power = Self::from(make()).with_potential((name == BUILT_IN[2]).then(Potential::lcdm));
        Some(power.with_labels(Labels::new().with_name(name).with_unit("uK")))
    }

    /// The same with standard errors of C_l, for some or all pairs. Fails if a length is wrong, or a value is not
    /// finite.
    pub fn with_errors(self, errors: impl IntoIterator<Item = (Pair, Vec<f64>)>) -> Result<Self, Error> {
        let rows = match self.rows {
            Rows::Bands(powers) => Rows::Bands(powers.with_errors(errors)?),
            Rows::Multipoles { cl, .. } => match Spectrum::new(errors)? {
                errors if errors.lmax() == cl.lmax() => Rows::Multipoles { cl, errors: Some(errors) },
                _ => return Err(Error::Invalid("expected an error for each C_l".into())),
            },
        };
        Ok(Self { rows, ..self })
    }

    /// The same with the windows of its bands.
    #[must_use]
    pub fn with_windows(self, windows: impl Into<Option<Windows>>) -> Self {
        Self { windows: windows.into(), ..self }
    }

    /// The same with the covariance of its bands.
    #[must_use]
    pub fn with_covariance(self, covariance: impl Into<Option<Covariance>>) -> Self {
        Self { covariance: covariance.into(), ..self }
    }

    /// The same with errors from its [covariance](Power::covariance), in place of the Knox formula's, and a note on
    /// how they were found. With no covariance it is unchanged. Fails as [`Covariance::as_errors_of`] does.
    pub fn with_true_errors(mut self) -> Result<Self, Error> {
        if let (Some(covariance), Rows::Bands(powers)) = (&self.covariance, &mut self.rows) {
            *powers = covariance.as_errors_of(powers)?;
            self.notes.push(Note::from(&covariance.note()?));
        }
        Ok(self)
    }

    /// The same with the spectra of the lensing potential that goes with it. Files are read with them, but not written.
    #[must_use]
    pub fn with_potential(self, potential: impl Into<Option<Potential>>) -> Self {
        Self { potential: potential.into(), ..self }
    }

    /// The spectra of its lensing potential, where known.
    pub fn potential(&self) -> Option<&Potential> {
        self.potential.as_ref()
    }

    /// The same with these labels. The unit is the field's, but the square of a temperature is understood too.
    #[must_use]
    pub fn with_labels(self, labels: Labels) -> Self {
        let root = labels.unit().and_then(unit::square_root).filter(|root| unit::microkelvin(root).is_some());
        Self { labels: labels.clone().with_unit(root.or(labels.unit())), ..self }
    }

    /// The same with these notes in place of its own.
    #[must_use]
    pub fn with_notes(self, notes: impl IntoIterator<Item = Note>) -> Self {
        Self { notes: notes.into_iter().collect(), ..self }
    }

    /// The unit, the frame, and how it was made.
    pub fn labels(&self) -> &Labels {
        &self.labels
    }

    /// What a reader of it should know, from the job that made it.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// What messages call it: [`Labels::name`], or else "the spectrum".
    pub fn name(&self) -> &str {
        self.labels.name().unwrap_or("the spectrum")
    }

    /// C_l from l = 0, unless it is in bands.
    pub fn spectrum(&self) -> Option<&Spectrum> {
        if let Rows::Multipoles { cl, .. } = &self.rows { Some(cl) } else { None }
    }

    /// [`Power::spectrum`] for a job that needs every l. Fails with [`Error::WrongKind`] for bands.
    pub fn at_every_l(&self) -> Result<&Spectrum, Error> {
        let (expected, found) = ("C_l at every l", "band powers");
        self.spectrum().ok_or_else(|| Error::WrongKind { name: self.name().into(), expected, found })
    }

    /// The band powers, if it is in bands.
    pub fn band_powers(&self) -> Option<&BandPowers> {
        if let Rows::Bands(powers) = &self.rows { Some(powers) } else { None }
    }

    /// How the bands respond to the true spectrum, where known.
    pub fn windows(&self) -> Option<&Windows> {
        self.windows.as_ref()
    }

    /// The Gaussian covariance of an estimate's bands, for a sky like the smoothed estimate. It is computed when it
    /// is first used, and files do not keep it.
    pub fn covariance(&self) -> Option<&Covariance> {
        self.covariance.as_ref()
    }

    /// The l of each value: 0 to lmax, or each band's mean.
    pub fn l(&self) -> Vec<f64> {
        match &self.rows {
            Rows::Multipoles { cl, .. } => (0..=cl.lmax()).map(|l| l as f64).collect(),
            Rows::Bands(powers) => powers.mean_l(),
        }
    }

    /// The pairs that it holds, in order.
    pub fn pairs(&self) -> Vec<Pair> {
        match &self.rows {
            Rows::Multipoles { cl, .. } => cl.pairs(),
            Rows::Bands(powers) => powers.pairs(),
        }
    }

    /// C_l at [`Power::l`], if it holds this pair.
    pub fn cl(&self, pair: Pair) -> Option<&[f64]> {
        match &self.rows {
            Rows::Multipoles { cl, .. } => cl.cl(pair),
            Rows::Bands(powers) => powers.cl(pair),
        }
    }

    /// D_l = l(l+1)C_l/2π at [`Power::l`], if it holds this pair.
    pub fn dl(&self, pair: Pair) -> Option<Vec<f64>> {
        match &self.rows {
            Rows::Multipoles { cl, .. } => cl.dl(pair),
            Rows::Bands(powers) => powers.dl(pair),
        }
    }

    /// The standard error of each C_l, where known.
    pub fn errors(&self, pair: Pair) -> Option<&[f64]> {
        match &self.rows {
            Rows::Multipoles { errors, .. } => errors.as_ref()?.cl(pair),
            Rows::Bands(powers) => powers.cl_errors(pair),
        }
    }

    /// For each band, whether its error is known to be too small. `None` if none of this pair's is.
    pub fn errors_too_small(&self, pair: Pair) -> Option<&[bool]> {
        self.band_powers()?.errors_too_small(pair)
    }

    /// Whether any pair has errors.
    pub fn has_errors(&self) -> bool {
        self.pairs().into_iter().any(|pair| self.errors(pair).is_some())
    }

    /// The multipoles, padded with zeros if need be, or the whole bands, up to `lmax`. Fails if no band is left.
    pub fn up_to(&self, lmax: usize) -> Result<Self, Error> {
        let powers = match &self.rows {
            Rows::Multipoles { cl, errors } => {
                let errors = errors.as_ref().map(|errors| errors.resized(lmax)).transpose()?;
                return Ok(Self { rows: Rows::Multipoles { cl: cl.resized(lmax)?, errors }, ..self.clone() });
            }
            Rows::Bands(powers) => powers,
        };
        match powers.bands().partition_point(|band| band.last() <= lmax) {
            0 => Err(Error::Invalid(format!("no band ends by lmax {lmax}"))),
            all if all == powers.bands().len() => Ok(self.clone()),
            rows => Ok(self.select(&self.pairs(), rows, true)?.with_windows(None).with_covariance(None)),
        }
    }

    /// Without the pairs that are zero throughout, unless all are.
    pub fn without_empty_pairs(&self) -> Result<Self, Error> {
        let mut pairs = self.pairs();
        pairs.retain(|&pair| self.cl(pair).is_some_and(|cl| cl.iter().any(|&cl| cl != 0.0)));
        if pairs.is_empty() { Ok(self.clone()) } else { self.select(&pairs, usize::MAX, true) }
    }

    /// The columns of a standard table: TT alone, the six of one sky, or the nine of two skies, which `cross` asks
    /// for whenever there is more than TT. Those that it lacks are zero, and a record names them. The errors stay
    /// only if they are wanted.
    pub fn as_table(&self, cross: bool, errors: bool) -> Result<Self, Error> {
        let held = self.pairs();
        let pairs = match held.last() {
            None | Some(Pair::TT) => &Pair::ALL[..1],
            Some(&last) if last <= Pair::TB && !cross => &Pair::ALL[..6],
            Some(_) => Pair::ALL,
        };
        let absent: Vec<_> = pairs.iter().filter(|pair| !held.contains(pair)).map(Pair::to_string).collect();
        let record =
            (!absent.is_empty()).then(|| ("not in the input", format!("{}, listed as 0", absent.join(" "))));
        Ok(self.select(pairs, usize::MAX, errors)?.with_labels(self.labels.clone().with_records(record)))
    }

    /// The first `rows` of `pairs`, with zeros for the pairs that it lacks.
    fn select(&self, pairs: &[Pair], rows: usize, errors: bool) -> Result<Self, Error> {
        let rows = rows.min(self.l().len());
        let cut =
            |values: Option<&[f64]>| values.map_or_else(|| vec![0.0; rows], |values| values[..rows].into());
        let cl = pairs.iter().map(|&pair| (pair, cut(self.cl(pair))));
        let values = match &self.rows {
            Rows::Multipoles { .. } => Rows::Multipoles { cl: Spectrum::new(cl)?, errors: None },
            Rows::Bands(powers) => {
                Rows::Bands(BandPowers::new(powers.bands()[..rows].into(), cl)?.with_weight(powers.weight()))
            }
        };
        let selected = Self { rows: values, ..self.clone() };
        if !(errors && self.has_errors()) {
            return Ok(selected);
        }
        let known = pairs.iter().filter(|&&pair| self.errors(pair).is_some() || self.cl(pair).is_none());
        let selected = selected.with_errors(known.map(|&pair| (pair, cut(self.errors(pair)))))?;
        let Rows::Bands(powers) = selected.rows else { return Ok(selected) };
        let marks =
            pairs.iter().filter_map(|&pair| Some((pair, self.errors_too_small(pair)?[..rows].into())));
        Ok(Self { rows: Rows::Bands(powers.with_errors_too_small(marks)?), ..selected })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use spectra::{Band, Weight};

    #[test]
    fn cutting_and_filling_keep_the_weight_and_the_marks() {
        let column = || [(Pair::BB, vec![1.0; 3])];
        let powers = BandPowers::new(Band::linear(2, 7).unwrap(), column()).unwrap().with_weight(Weight::Dl);
        let powers = powers.with_errors(column()).unwrap();
        let power = Power::from(powers.with_errors_too_small([(Pair::BB, vec![false, true, true])]).unwrap());
        let table = power.up_to(5).unwrap().as_table(false, true).unwrap();
        assert_eq!(table.band_powers().unwrap().weight(), Weight::Dl);
        assert_eq!(table.errors_too_small(Pair::BB), Some(&[false, true][..]));
        assert_eq!(table.errors_too_small(Pair::TT), None);
        assert_eq!(power.as_table(false, false).unwrap().errors_too_small(Pair::BB), None);
    }
}
