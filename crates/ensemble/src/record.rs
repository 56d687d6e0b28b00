//! What is kept of one realization.

use crate::frame::{self, CONFIGURATION, FIRST_VERSION, Flaw, HEADER, Header, RECORD_LIMIT};
use crate::{Configuration, Error, stored};
use ndarray::{Array2, ArrayD, ArrayView2, ArrayViewD};

/// One realization's spectra, and the caller's own statistic of its maps.
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    pub(crate) identity: u32,
    pub(crate) seed: u64,
    pub(crate) realization: u64,
    pub(crate) converged: bool,
    pub(crate) cl: Array2<f64>,
    pub(crate) statistic: Option<ArrayD<f64>>,
}

impl Record {
    /// Which sky it is.
    pub fn realization(&self) -> u64 {
        self.realization
    }

    /// Raw C_l, with a row for each of [`Configuration::pairs`] and a column for each of [`Configuration::l`].
    pub fn cl(&self) -> ArrayView2<'_, f64> {
        self.cl.view()
    }

    /// What the caller computed from the maps.
    pub fn statistic(&self) -> Option<ArrayViewD<'_, f64>> {
        self.statistic.as_ref().map(|statistic| statistic.view())
    }

    /// False if the analysis was by least squares, and fell short.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// The record as a folder stores it; also the way to send it to another process.
    pub fn to_bytes(&self) -> Vec<u8> {
        let flat = |array: &ArrayD<f64>| {
            (array.shape().iter().map(|&n| n as u64).collect(), array.iter().copied().collect())
        };
        let stored = stored::Record {
            seed: self.seed,
            converged: self.converged,
            pairs: self.cl.nrows() as u32,
            cl: self.cl.iter().copied().collect(),
            statistic: self.statistic.as_ref().map(flat),
        };
        frame::encode(FIRST_VERSION, Some(self.identity), self.realization, &stored)
    }

    /// Reads [`Record::to_bytes`] of this or any earlier release. Fails if the bytes are damaged or newer.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Header::parse(bytes)
            .and_then(|header| Self::parse(&header, &bytes[HEADER..]))
            .map_err(|flaw| flaw.of("the record"))
    }

    pub(crate) fn parse(header: &Header, payload: &[u8]) -> Result<Self, Flaw> {
        if header.realization == CONFIGURATION {
            return Err(Flaw::damaged("it is a configuration"));
        }
        if header.version != FIRST_VERSION {
            return Err(Flaw::Newer(header.version));
        }
        let stored::Record { seed, converged, pairs, cl, statistic } =
            header.decode::<_, RECORD_LIMIT>(payload)?;
        let cl = Array2::from_shape_vec((pairs as usize, cl.len() / pairs.max(1) as usize), cl)
            .map_err(Flaw::damaged)?;
        let shaped = |(shape, values): (Vec<u64>, _)| {
            ArrayD::from_shape_vec(Vec::from_iter(shape.iter().map(|&n| n as usize)), values)
        };
        let statistic = statistic.map(shaped).transpose().map_err(Flaw::damaged)?;
        Ok(Self {
            identity: header.identity,
            seed,
            realization: header.realization,
            converged,
            cl,
            statistic,
        })
    }

    pub(crate) fn check_belongs_to(&self, configuration: &Configuration) -> Result<(), Error> {
        if (self.identity, self.seed, self.cl.dim())
            == (configuration.identity, configuration.seed(), configuration.shape())
        {
            return Ok(());
        }
        Err(Error::Invalid(format!(
            "realization {} was made with another configuration or seed",
            self.realization
        )))
    }
}
