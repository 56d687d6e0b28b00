//! Files to and from the labelled [`Sky`] and [`Power`].

use crate::base::error::{Cause, Error, from_spectra};
use crate::bytes::output::Output;
use crate::bytes::staged::Staged;
use crate::model::document::{Contents, Document};
use crate::model::metadata::Metadata;
use crate::table::write::Table;
use data::{Data, Labels, Note, Power, Sky, Topic, Values};
use sht::Real;
use spectra::{Pair, Spectrum};

impl<C> Document<C> {
    /// The unit, the frame and the records, named by the file's path.
    pub fn labels(&self) -> Labels {
        Labels::from(self.metadata()).with_name(&*self.path().to_string_lossy())
    }

    /// [`Document::description`], and then [`Document::warnings`].
    pub fn notes(&self) -> Vec<Note> {
        let warnings = self.warnings().iter().map(|warning| Note::warning(Topic::Reading, warning.as_str()));
        [Note::new(Topic::Reading, self.description())].into_iter().chain(warnings).collect()
    }
}

impl<T: Real> Document<Contents<T>> {
    /// The sky or the spectra, with [`Document::labels`] and [`Document::notes`]. Fails with [`Cause::WrongKind`]
    /// for a plain array.
    pub fn into_data(self) -> Result<Data<T>, Error> {
        let (labels, notes, sigma) = (self.labels(), self.notes(), self.sigma().cloned());
        let (path, potential) = (self.path().to_owned(), self.potential().cloned());
        let (contents, metadata) = self.into_parts();
        let sky = |values: Values<T>| Sky::named(metadata.fields(), values).map(Data::Sky);
        let data = match contents {
            Contents::Maps(maps) => sky(maps.into()),
            Contents::Images(images) => sky(images.into()),
            Contents::Alms(alms) => sky(alms.into()),
            Contents::Spectrum(cl) => match sigma {
                Some(sigma) => Power::from(cl).with_errors(sigma.iter().map(|(pair, cl)| (pair, cl.into()))),
                None => Ok(cl.into()),
            }
            .map(Data::Power),
            Contents::BandPowers(powers) => Ok(Data::Power(powers.into())),
            Contents::Array(_) => {
                let (expected, found) = ("a sky or a spectrum".into(), contents.name().into());
                return Err(Cause::WrongKind { expected, found }.at(&path));
            }
        };
        Ok(match data.map_err(|error| Cause::Malformed(error.to_string()).at(&path))? {
            Data::Sky(sky) => Data::Sky(sky.with_labels(labels).with_notes(notes)),
            Data::Power(power) => {
                Data::Power(power.with_potential(potential).with_labels(labels).with_notes(notes))
            }
        })
    }
}

impl Output {
    /// Writes a sky with its labels, as [`Output::write_maps`], [`Output::write_images`] or [`Output::write_alms`]
    /// does. Also fails if its spins are not the CMB's, which is all that the formats can say.
    pub fn write_sky<T: Real>(self, sky: &Sky<T>) -> Result<Staged, Error> {
        let path = self.path().to_owned();
        let refusal = |error: data::Error| Cause::Unsupported(error.to_string()).at(&path);
        sky.check_cmb_spins().map_err(refusal)?;
        let metadata = Metadata::from(sky.labels()).with_fields(sky.component_names());
        match sky.values() {
            Values::Maps(maps) => self.write_maps(maps, &metadata),
            Values::Images(images) => self.write_images(images, &metadata),
            Values::Alms(alms) => self.write_alms(alms, &metadata),
            _ => Err(Cause::Unsupported("no file format holds this kind of sky".into()).at(&path)),
        }
    }

    /// Writes spectra with their labels and errors, as D_l if `dl` is set. Fails as [`Output::write_table`] does.
    pub fn write_power(self, power: &Power, dl: bool) -> Result<Staged, Error> {
        let table = Table::try_from(power).map_err(|cause| cause.at(self.path()))?;
        self.write_table(&table.dl(dl), &power.labels().into())
    }

    /// Writes the windows of band powers as a `.npy`, W\[s, b, t, l\]: the mean of spectrum s in band b is Σ W·C_l
    /// over the true spectra t and over l. Both s and t run over `pairs`.
    ///
    /// Fails if there are no windows or no pairs, or as [`Output::array_writer`] does.
    pub fn write_windows(self, power: &Power, pairs: &[Pair]) -> Result<Staged, Error> {
        let path = self.path().to_owned();
        let none = || Cause::Invalid("this estimate has no windows".into()).at(&path);
        let (windows, &first) = power.windows().zip(pairs.first()).ok_or_else(none)?;
        let matrix =
            |output, input| windows.matrix(output, input).map_err(|error| from_spectra(error).at(&path));
        let (bands, multipoles) = matrix(first, first)?.dim();
        let names: Vec<_> = pairs.iter().map(Pair::to_string).collect();
        let header = Metadata::from(power.labels()).with_unit(None).with_record("spectra", names.join(" "));
        let header = header.with_record("axes", "spectrum, band, true spectrum, l");
        let mut file = self.array_writer(&[pairs.len(), bands, pairs.len(), multipoles], &header)?;
        for &measured in pairs {
            // In one sky BE is EB, so the column EB stands for both.
            let response = |&input: &Pair| match input == Pair::EB && !pairs.contains(&Pair::BE) {
                true => Ok(matrix(measured, input)? + matrix(measured, Pair::BE)?),
                false => matrix(measured, input),
            };
            let matrices = pairs.iter().map(response).collect::<Result<Vec<_>, Error>>()?;
            for band in 0..bands {
                matrices.iter().try_for_each(|matrix| file.push(&matrix.row(band).to_vec()))?;
            }
        }
        file.finish()
    }

    /// Writes the covariance of these `pairs` of an estimate, spectrum after spectrum, as that of D_l if `dl` is set.
    /// Pairs that it lacks are zero. Fails if it has no covariance, or that cannot be computed.
    pub fn write_covariance(self, power: &Power, pairs: &[Pair], dl: bool) -> Result<Staged, Error> {
        let path = self.path().to_owned();
        let covariance = power
            .covariance()
            .ok_or_else(|| Cause::Invalid("these spectra have no covariance".into()).at(&path))?;
        let factors = Vec::from_iter(
            power.l().into_iter().map(|l| if dl { l * (l + 1.0) / std::f64::consts::TAU } else { 1.0 }),
        );
        let (names, held) = (Vec::from_iter(pairs.iter().map(Pair::to_string)), covariance.pairs());
        let header = Metadata::from(power.labels()).with_unit(None).with_record("spectra", names.join(" "));
        let header = header.with_record("covariance of", if dl { "D_l" } else { "C_l" });
        let mut file = self.array_writer(&[pairs.len() * factors.len(); 2], &header)?;
        for first in pairs {
            let block = |second: &Pair| {
                (held.contains(first) && held.contains(second))
                    .then(|| covariance.between(*first, *second))
                    .transpose()
            };
            let blocks = pairs
                .iter()
                .map(block)
                .collect::<Result<Vec<_>, _>>()
                .map_err(|error| from_spectra(error).at(&path))?;
            for (row, block) in
                (0..factors.len()).flat_map(|row| blocks.iter().map(move |block| (row, block)))
            {
                let value = |column: usize| {
                    block.as_ref().map_or(0.0, |it| it[[row, column]] * (factors[row] * factors[column]))
                };
                file.push(&Vec::from_iter((0..factors.len()).map(value)))?;
            }
        }
        file.finish()
    }
}

/// With a `sigma_` column for each pair that has errors.
impl TryFrom<&Power> for Table {
    type Error = Cause;

    fn try_from(power: &Power) -> Result<Self, Cause> {
        if let Some(powers) = power.band_powers() {
            return Ok(powers.into());
        }
        let cl = power.at_every_l().map_err(|error| Cause::Unsupported(error.to_string()))?;
        if !power.has_errors() {
            return Ok(cl.into());
        }
        let errors = power.pairs().into_iter().filter_map(|pair| Some((pair, power.errors(pair)?.into())));
        let table = Spectrum::new(errors).ok().and_then(|sigma| Self::with_sigma(cl, &sigma));
        table.ok_or_else(|| Cause::Invalid("expected an error for each C_l".into()))
    }
}
