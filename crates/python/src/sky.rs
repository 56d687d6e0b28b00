//! Skies as they cross the boundary.

use crate::arrays::{Any, fields, is_single, stack};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::watch::{Notes, notes};
use fullsky::sht::internal::is_usable;
use fullsky::{Alm, Complex, Frame, Image, Labels, Map, Real, Sky, Values};
use numpy::{Element, PyArrayMethods};
use pyo3::prelude::*;

/// The record of a sky's frequency in GHz.
const FREQUENCY: &str = "frequency";
/// The other records that jobs act on.
const RECORDS: [&str; 3] = ["lensed", "spectrum", "reference system"];

#[derive(FromPyObject, IntoPyObject)]
pub enum Layout {
    Grid(Grid),
    /// The projection, and the number of rows.
    Image((String, usize)),
    /// mmax.
    Alm(usize),
}

/// The attributes that `Map`, `Image` and `Alm` share.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct Tags {
    name: Option<String>,
    unit: Option<String>,
    frame: Option<String>,
    frame_is_assumed: bool,
    fields: Vec<String>,
    frequency: Option<f64>,
    #[pyo3(item("_records"))]
    records: Vec<(String, String)>,
}

/// Fields × values, where they are, and what they are.
#[derive(FromPyObject, IntoPyObject)]
pub struct Given<'py>(Any<'py>, Layout, Tags);

pub type Made<'py> = (Given<'py>, Notes);

impl Given<'_> {
    pub fn is_single(&self) -> bool {
        is_single(&self.0)
    }

    /// A copy, with NaN for HEALPix's mark of a missing pixel.
    pub fn sky<T: Real + Element>(&self) -> Result<Sky<T>>
    where
        Complex<T>: Element,
    {
        let Self(array, layout, tags) = self;
        let values: Values<T> = match layout {
            Layout::Grid(grid) => each(array, |field| Ok(Map::from_vec(&grid.0, pixels(field)?)?))?.into(),
            Layout::Image((name, rows)) => {
                let image = |field: &[T]| {
                    Ok(Image::from_vec(name.parse()?, *rows, field.len() / rows.max(&1), pixels(field)?)?)
                };
                each(array, image)?.into()
            }
            Layout::Alm(mmax) => each(array, |field| coefficients(field, *mmax))?.into(),
        };
        let labels = Labels::new().with_name(tags.name.as_deref()).with_unit(tags.unit.as_deref());
        let labels = labels
            .with_records(tags.records.iter().map(|(key, value)| (key.as_str(), value)))
            .with_records(tags.frequency.map(|gigahertz| (FREQUENCY, gigahertz)));
        let labels = match tags.frame.as_deref().map(str::parse::<Frame>).transpose()? {
            Some(frame) if tags.frame_is_assumed => labels.with_assumed_frame(frame),
            frame => labels.with_frame(frame),
        };
        Ok(Sky::named(&tags.fields, values)?.with_labels(labels))
    }
}

pub fn made<T: Real + Element>(py: Python<'_>, sky: Sky<T>) -> Result<Made<'_>>
where
    Complex<T>: Element,
{
    let (labels, told) = (sky.labels(), notes(sky.notes()));
    let [name, unit, frame] =
        [labels.name(), labels.unit(), labels.frame().map(Frame::name)].map(|it| it.map(str::to_owned));
    let tags = Tags {
        name,
        unit,
        frame,
        frame_is_assumed: labels.frame_is_assumed(),
        fields: sky.component_names(),
        frequency: labels
            .record(FREQUENCY)
            .and_then(|text| text.parse().ok())
            .filter(|it: &f64| it.is_finite() && *it > 0.0),
        records: RECORDS.iter().filter_map(|&key| Some((key.into(), labels.record(key)?.into()))).collect(),
    };
    let (layout, array) = match sky.into_values() {
        Values::Maps(maps) => {
            (Layout::Grid(Grid(maps[0].grid().clone())), stack(py, maps.into_iter().map(Map::into_vec)))
        }
        Values::Images(images) => (
            Layout::Image((images[0].projection().name().into(), images[0].rows())),
            stack(py, images.into_iter().map(Image::into_vec)),
        ),
        Values::Alms(alms) => (Layout::Alm(alms[0].mmax()), stack(py, alms.into_iter().map(Alm::into_vec))),
        other => return Err(Error::value(format!("Python has no type for {}", other.name()))),
    };
    Ok((Given(array?, layout, tags), told))
}

/// Calls `make` on each field, without the GIL.
fn each<T: Element, U: Send>(array: &Any, make: impl Fn(&[T]) -> Result<U> + Sync) -> Result<Vec<U>> {
    let (array, length) = fields::<T>(array)?;
    let borrow = array.try_readonly()?;
    let values = borrow.as_slice().map_err(Error::value)?;
    crate::watch::watched(array.py(), || values.chunks(length).map(&make).collect::<Result<_>>())
}

fn pixels<T: Real>(field: &[T]) -> Result<Vec<T>> {
    let mut pixels: Vec<T> = runtime::internal::zeroed(field.len())?;
    for (to, from) in pixels.chunks_mut(1 << 20).zip(field.chunks(1 << 20)) {
        runtime::internal::checkpoint()?;
        let known = |&pixel: &T| if fullsky::sht::is_missing(pixel) { T::from_f64(f64::NAN) } else { pixel };
        to.iter_mut().zip(from).for_each(|(to, from)| *to = known(from));
    }
    Ok(pixels)
}

fn coefficients<T: Real>(field: &[Complex<T>], mmax: usize) -> Result<Alm<T>> {
    if let Some(index) = field.iter().position(|a| !(is_usable(a.re.to_f64()) && is_usable(a.im.to_f64()))) {
        return Err(Error::value(format!("coefficient {index} is masked, missing or infinite")));
    }
    let mut alm = Alm::zeros(Alm::lmax_for_count(field.len(), Some(mmax))?, mmax)?;
    alm.as_mut_slice().copy_from_slice(field);
    Ok(alm)
}
