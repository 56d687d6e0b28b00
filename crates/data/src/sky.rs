//! Named fields on the sphere.

use crate::{Error, Field, Frame, Labels, Note};
use projections::Image;
use sht::{Alm, Grid, Map, Real, is_missing};
use std::{borrow::Cow, ops::Range};

/// The numbers of a [`Sky`]: an array for each component of each field, all of one size.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Values<T: Real = f64> {
    /// Pixels on a grid.
    Maps(Vec<Map<T>>),
    /// Pixels in an equal-area projection.
    Images(Vec<Image<T>>),
    /// Harmonic coefficients.
    Alms(Vec<Alm<T>>),
}

impl<T: Real> Values<T> {
    /// What they are, in a few words: "a map".
    pub fn name(&self) -> &'static str {
        match self {
            Self::Maps(_) => "a map",
            Self::Images(_) => "an equal-area image",
            Self::Alms(_) => "harmonic coefficients",
        }
    }

    /// How many arrays there are.
    pub fn components(&self) -> usize {
        match self {
            Self::Maps(maps) => maps.len(),
            Self::Images(images) => images.len(),
            Self::Alms(alms) => alms.len(),
        }
    }

    fn are_alike(&self) -> bool {
        let shape = |image: &Image<T>| (image.projection(), image.rows(), image.columns());
        match self {
            Self::Maps(maps) => maps.iter().all(|map| map.grid() == maps[0].grid()),
            Self::Images(images) => images.iter().all(|image| shape(image) == shape(&images[0])),
            Self::Alms(alms) => {
                alms.iter().all(|alm| (alm.lmax(), alm.mmax()) == (alms[0].lmax(), alms[0].mmax()))
            }
        }
    }
}

impl<T: Real> From<Map<T>> for Values<T> {
    fn from(map: Map<T>) -> Self {
        Self::Maps(vec![map])
    }
}

impl<T: Real> From<Alm<T>> for Values<T> {
    fn from(alm: Alm<T>) -> Self {
        Self::Alms(vec![alm])
    }
}

impl<T: Real> From<Vec<Map<T>>> for Values<T> {
    fn from(maps: Vec<Map<T>>) -> Self {
        Self::Maps(maps)
    }
}

impl<T: Real> From<Vec<Image<T>>> for Values<T> {
    fn from(images: Vec<Image<T>>) -> Self {
        Self::Images(images)
    }
}

impl<T: Real> From<Vec<Alm<T>>> for Values<T> {
    fn from(alms: Vec<Alm<T>>) -> Self {
        Self::Alms(alms)
    }
}

/// Named fields, each with its spin, as maps, images or coefficients; their unit and frame; and the notes of the
/// job that made them. The crate's front page has an example.
#[derive(Debug, Clone, PartialEq)]
pub struct Sky<T: Real = f64> {
    values: Values<T>,
    fields: Vec<Field>,
    labels: Labels,
    notes: Vec<Note>,
}

impl<T: Real> Sky<T> {
    /// The CMB, from one array (I, or T), two (Q, U, or E, B) or three. Fails for another count, or if their sizes
    /// differ.
    pub fn new(values: impl Into<Values<T>>) -> Result<Self, Error> {
        let values = values.into();
        Self::of_fields(Field::of_cmb(values.components())?, values)
    }

    /// Any fields, whose components are the arrays in order. Fails if there are none, a name repeats, the counts
    /// do not match, or the arrays' sizes differ.
    pub fn of_fields(fields: Vec<Field>, values: impl Into<Values<T>>) -> Result<Self, Error> {
        let (values, needed) = (values.into(), fields.iter().map(Field::components).sum::<usize>());
        let repeats = |(k, field): &(usize, &Field)| fields[..*k].iter().any(|it| it.name() == field.name());
        let fault = if needed == 0 || needed != values.components() {
            format!("its fields have {needed} components, but there are {} arrays", values.components())
        } else if let Some((_, field)) = fields.iter().enumerate().find(repeats) {
            format!("two fields are named {:?}", field.name())
        } else if !values.are_alike() {
            "its arrays differ in their grid or size".into()
        } else {
            return Ok(Self { values, fields, labels: Labels::new(), notes: Vec::new() });
        };
        Err(Error::Invalid(format!("this is no sky: {fault}")))
    }

    /// [`Sky::new`], with the names that a file or [`Sky::component_names`] gave. A lone array keeps its name, as
    /// `Q` or `N_OBS`; two are always Q, U, and three I, Q, U.
    pub fn named(names: &[impl AsRef<str>], values: impl Into<Values<T>>) -> Result<Self, Error> {
        match (names, values.into()) {
            ([name], values) if values.components() == 1 => {
                Self::of_fields(vec![Field::new(name.as_ref(), 0)], values)
            }
            (_, values) => Self::new(values),
        }
    }

    /// The same with these labels.
    #[must_use]
    pub fn with_labels(self, labels: Labels) -> Self {
        Self { labels, ..self }
    }

    /// The same with another unit, which converts nothing.
    #[must_use]
    pub fn with_unit(self, unit: &str) -> Self {
        Self { labels: self.labels.with_unit(unit), ..self }
    }

    /// The same with another frame, which rotates nothing.
    #[must_use]
    pub fn with_frame(self, frame: Frame) -> Self {
        Self { labels: self.labels.with_frame(frame), ..self }
    }

    /// The same with these notes in place of its own.
    #[must_use]
    pub fn with_notes(self, notes: impl IntoIterator<Item = Note>) -> Self {
        Self { notes: notes.into_iter().collect(), ..self }
    }

    /// The fields, in order.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// Each field, with its place among the arrays.
    pub fn places(&self) -> impl Iterator<Item = (&Field, Range<usize>)> {
        self.fields.iter().scan(0, |end, field| {
            *end += field.components();
            Some((field, *end - field.components()..*end))
        })
    }

    /// A name for each array: `I`, `Q`, `U`; `T`, `E`, `B`; `N_OBS`; or `shear.E`, `shear.B`.
    pub fn component_names(&self) -> Vec<String> {
        self.fields
            .iter()
            .flat_map(|field| field.component_names(matches!(self.values, Values::Alms(_))))
            .collect()
    }

    /// Fails unless the spins are the CMB's: 0; 2; or 0 and then 2. Spectra, files and pictures need that.
    pub fn check_cmb_spins(&self) -> Result<(), Error> {
        let spins = |fields: &[Field]| Vec::from_iter(fields.iter().map(Field::spin));
        let own = spins(&self.fields);
        if Field::of_cmb(self.values.components()).is_ok_and(|usual| spins(&usual) == own) {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "expected fields of spin 0, of spin 2, or of 0 and then 2, but {} has {own:?}",
            self.name()
        )))
    }

    /// The unit, the frame, and how it was made.
    pub fn labels(&self) -> &Labels {
        &self.labels
    }

    /// What a reader of it should know, from the job that made it.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The arrays.
    pub fn values(&self) -> &Values<T> {
        &self.values
    }

    /// Gives up the arrays without a copy.
    pub fn into_values(self) -> Values<T> {
        self.values
    }

    /// The grid, if it is maps.
    pub fn grid(&self) -> Option<&Grid> {
        self.maps().ok().map(|maps| maps[0].grid())
    }

    /// The maps. Fails with [`Error::WrongKind`] if it is something else.
    pub fn maps(&self) -> Result<&[Map<T>], Error> {
        if let Values::Maps(maps) = &self.values { Ok(maps) } else { Err(self.is_not("a map")) }
    }

    /// The images. Fails with [`Error::WrongKind`] if it is something else.
    pub fn images(&self) -> Result<&[Image<T>], Error> {
        if let Values::Images(images) = &self.values {
            Ok(images)
        } else {
            Err(self.is_not("an equal-area image"))
        }
    }

    /// The coefficients. Fails with [`Error::WrongKind`] if it is something else.
    pub fn alms(&self) -> Result<&[Alm<T>], Error> {
        if let Values::Alms(alms) = &self.values {
            Ok(alms)
        } else {
            Err(self.is_not("harmonic coefficients"))
        }
    }

    /// [`Sky::maps`], to change their pixels.
    pub fn maps_mut(&mut self) -> Result<&mut [Map<T>], Error> {
        let refusal = self.is_not("a map");
        if let Values::Maps(maps) = &mut self.values { Ok(maps) } else { Err(refusal) }
    }

    /// [`Sky::alms`], to change their coefficients.
    pub fn alms_mut(&mut self) -> Result<&mut [Alm<T>], Error> {
        let refusal = self.is_not("harmonic coefficients");
        if let Values::Alms(alms) = &mut self.values { Ok(alms) } else { Err(refusal) }
    }

    /// [`Sky::maps`], given up without a copy.
    pub fn into_maps(self) -> Result<Vec<Map<T>>, Error> {
        let refusal = self.is_not("a map");
        if let Values::Maps(maps) = self.values { Ok(maps) } else { Err(refusal) }
    }

    /// The refusal of a job that takes something else.
    pub fn is_not(&self, expected: &'static str) -> Error {
        Error::WrongKind { name: self.name().into(), expected, found: self.values.name() }
    }

    /// How many pixels are missing from the map that lacks most; 0 if it is not maps.
    pub fn missing(&self) -> usize {
        let count = |map: &Map<T>| map.as_slice().iter().filter(|&&pixel| is_missing(pixel)).count();
        self.maps().unwrap_or_default().iter().map(count).max().unwrap_or(0)
    }

    /// Multiplies every value. Missing pixels stay missing.
    pub fn scale(&mut self, factor: f64) {
        let scale = |pixels: &mut [T]| {
            let known = pixels.iter_mut().filter(|pixel| !is_missing(**pixel));
            known.for_each(|pixel| *pixel = T::from_f64(pixel.to_f64() * factor));
        };
        match &mut self.values {
            Values::Maps(maps) => maps.iter_mut().map(Map::as_mut_slice).for_each(scale),
            Values::Images(images) => images.iter_mut().map(Image::as_mut_slice).for_each(scale),
            Values::Alms(alms) => alms.iter_mut().for_each(|alm| alm.scale(|_| factor)),
        }
    }

    /// What messages call it: [`Labels::name`], or else "the sky".
    pub fn name(&self) -> &str {
        self.labels.name().unwrap_or("the sky")
    }
}

impl<'a, T: Real> From<&'a Sky<T>> for Cow<'a, Sky<T>> {
    fn from(sky: &'a Sky<T>) -> Self {
        Self::Borrowed(sky)
    }
}

impl<T: Real> From<Sky<T>> for Cow<'_, Sky<T>> {
    fn from(sky: Sky<T>) -> Self {
        Self::Owned(sky)
    }
}
