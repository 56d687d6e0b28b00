//! The internal linear combination, its weights, and the toy Galaxy.

use crate::arrays::{Any, Column, in_precision, stack, to_vec};
use crate::error::{Error, Result};
use crate::sky::{Given, Made, made};
use crate::{grid::Grid, options::Options, power::Table, watch::watched};
use fullsky::ilc::{Component, FieldWeights, Weights as Numbers};
use fullsky::{Angle, Beam, Frame, IlcWeights, Labels, Noise};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use std::path::PathBuf;

impl From<fullsky::ilc::Error> for Error {
    fn from(error: fullsky::ilc::Error) -> Self {
        fullsky::Error::from(error).into()
    }
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct IlcPlan(IlcWeights);

/// The frame, whether it is assumed, and the records.
type Described = (Option<String>, bool, Vec<(String, String)>);

#[pymethods]
impl IlcPlan {
    /// From what `state` gave.
    #[new]
    fn new(numbers: Column, described: Described) -> Result<Self> {
        let (frame, is_assumed, records) = described;
        let labels = match frame.as_deref().map(str::parse::<Frame>).transpose()? {
            Some(frame) if is_assumed => Labels::new().with_assumed_frame(frame),
            frame => Labels::new().with_frame(frame),
        };
        let labels = labels.with_records(records.iter().map(|(key, value)| (key.as_str(), value)));
        Ok(Self(IlcWeights::new(Numbers::from_numbers(&to_vec(&numbers)?)?, labels)))
    }

    fn state<'py>(&self, py: Python<'py>) -> (Column<'py>, Described) {
        let labels = self.0.labels();
        let records = labels.records().map(|(key, value)| (key.into(), value.into())).collect();
        let frame = labels.frame().map(|frame| frame.name().into());
        (self.0.weights().to_numbers().into_pyarray(py), (frame, labels.frame_is_assumed(), records))
    }

    #[staticmethod]
    fn read(py: Python, path: PathBuf) -> Result<Self> {
        watched(py, || IlcWeights::read(path)).map(Self)
    }

    fn write(&self, py: Python, path: PathBuf) -> Result<()> {
        watched(py, || self.0.write(path))
    }

    fn plot(&self, py: Python, path: PathBuf) -> Result<()> {
        watched(py, || self.0.plot(path))
    }

    fn frequencies(&self) -> Vec<Option<f64>> {
        self.0.weights().frequencies().into()
    }

    fn fields(&self) -> Vec<String> {
        self.0.weights().fields().iter().map(|field| field.field().to_string()).collect()
    }

    fn bias(&self) -> f64 {
        self.0.weights().bias()
    }

    fn beam(&self, field: &str) -> Result<Vec<f64>> {
        Ok(self.field(field)?.beam().into())
    }

    fn windows<'py>(&self, py: Python<'py>, field: &str) -> Result<Any<'py>> {
        let field = self.field(field)?;
        stack(py, field.bands().iter().map(|band| (0..=field.lmax()).map(|l| band.window(l)).collect()))
    }

    fn by_multipole<'py>(&self, py: Python<'py>, field: &str) -> Result<Any<'py>> {
        stack(py, self.field(field)?.by_multipole())
    }

    fn map<'py>(&self, py: Python<'py>, field: &str, band: usize, channel: usize) -> Result<Made<'py>> {
        made(py, self.0.map(field.parse()?, band, channel)?)
    }
}

impl IlcPlan {
    fn field(&self, name: &str) -> Result<&FieldWeights> {
        Ok(self.0.field(name.parse()?)?)
    }
}

#[pyfunction]
pub fn ilc<'py>(
    py: Python<'py>,
    maps: Vec<Given>,
    weights: Option<&IlcPlan>,
    o: Options,
) -> Result<(Made<'py>, IlcPlan)> {
    let table = |[t, p]: [Column; 2]| Ok(Beam::tabulated(to_vec(&t)?, Some(to_vec(&p)?))?);
    let beams = o.get::<Vec<_>>("beams")?.into_iter().flatten().map(table).collect::<Result<Vec<_>>>()?;
    let null = o.get::<Vec<String>>("null")?.unwrap_or_default();
    let null = null.iter().map(|name| name.parse()).collect::<std::result::Result<Vec<Component>, _>>()?;
    let widths = o.get::<Vec<f64>>("widths")?.unwrap_or_default();
    in_precision!(maps.iter().all(Given::is_single), T => {
        let job = o.job(fullsky::ilc(maps.iter().map(Given::sky::<T>).collect::<Result<Vec<_>>>()?))?;
        let job = job.frequencies(o.get::<Vec<f64>>("frequencies")?.unwrap_or_default());
        let job = job.units(o.get::<Vec<String>>("units")?.unwrap_or_default());
        let job = job.fwhm(widths.into_iter().map(Angle::from_radians)).beam(beams);
        let job = job.to_fwhm(o.angle("to_fwhm")?).to_beam(o.table("to_beam")?).pixel_window(o.flag("pixel_window")?);
        let job = job.method(o.parsed("method")?).keep(o.parsed("keep")?).null(null);
        let job = job.dust_index(o.get::<f64>("dust_index")?).dust_temperature(o.get::<f64>("dust_temperature")?);
        let job = job.bias(o.get::<f64>("bias")?).lmax(o.get::<usize>("lmax")?).mask(o.mask()?);
        let job = job.weights(weights.map(|weights| weights.0.clone()));
        let cleaned = watched(py, || job.run())?;
        Ok((made(py, cleaned.map)?, IlcPlan(cleaned.weights)))
    })
}

#[pyfunction]
pub fn galaxy<'py>(
    py: Python<'py>,
    frequency: f64,
    grid: &Grid,
    cmb: Option<Table>,
    o: Options,
) -> Result<Made<'py>> {
    let noise = o.parsed("noise")?.or(o.get("bare_noise")?.map(Noise::microkelvin_arcmin));
    let job = o.beam(o.job(fullsky::galaxy(frequency, &grid.0))?)?.lmax(o.get::<usize>("lmax")?);
    let mut job = job.pol(o.flag("pol")?).seed(o.get::<u64>("seed")?).noise(noise);
    if let Some(cmb) = cmb {
        job = job.cmb(cmb.power()?);
    }
    in_precision!(o.flag("single")?, T => made(py, watched(py, || job.run_in::<T>())?))
}
