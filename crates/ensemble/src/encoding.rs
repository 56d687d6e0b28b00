//! A configuration as bytes, in the earliest version of the format that can hold it.

use crate::frame::{
    self, CONFIGURATION, CONFIGURATION_LIMIT, ESTIMATION_VERSION, FIRST_VERSION, Flaw, HEADER, Header,
    MAKING_VERSION, SURVEY_VERSION,
};
use crate::{Configuration, Error, stored};
use serde::de::DeserializeOwned;
use sht::Arithmetic;

impl Configuration {
    pub(crate) fn version(&self) -> u32 {
        match self.estimation {
            None => FIRST_VERSION,
            _ if *self.survey != stored::Survey::default() => SURVEY_VERSION,
            _ if self.arithmetic() == Arithmetic::F32 || self.lensing.is_some() => MAKING_VERSION,
            _ => ESTIMATION_VERSION,
        }
    }

    /// The contents of a folder's configuration file; also the way to send it to another process.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (version, first) = (self.version(), &*self.stored);
        let Some(estimation) = self.estimation else {
            return frame::encode(version, None, CONFIGURATION, first);
        };
        let making =
            stored::Making { single: self.arithmetic() == Arithmetic::F32, lensing: self.lensing.as_deref() };
        match version {
            ESTIMATION_VERSION => frame::encode(version, None, CONFIGURATION, &(first, estimation)),
            MAKING_VERSION => frame::encode(version, None, CONFIGURATION, &(first, estimation, making)),
            _ => frame::encode(version, None, CONFIGURATION, &(first, estimation, making, &*self.survey)),
        }
    }

    /// Reads [`Configuration::to_bytes`] of this or any earlier release. Fails if the bytes are damaged or newer.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::parse(bytes).map_err(|flaw| flaw.of("the configuration"))
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Flaw> {
        fn decode<T: DeserializeOwned>(header: &Header, bytes: &[u8]) -> Result<T, Flaw> {
            header.decode::<_, CONFIGURATION_LIMIT>(&bytes[HEADER..])
        }
        let header = Header::parse(bytes)?;
        if header.realization == CONFIGURATION && header.version == FIRST_VERSION {
            return Self::new(decode(&header, bytes)?, None).map_err(Flaw::damaged);
        }
        let (plain, none) = (stored::Making { single: false, lensing: None }, stored::Survey::default());
        let (first, estimation, making, survey) = match header.version {
            _ if header.realization != CONFIGURATION => return Err(Flaw::damaged("it is a record")),
            ESTIMATION_VERSION => decode(&header, bytes).map(|(first, second)| (first, second, plain, none)),
            MAKING_VERSION => {
                decode(&header, bytes).map(|(first, second, third)| (first, second, third, none))
            }
            _ => decode(&header, bytes),
        }?;
        Self::new(first, Some(estimation)).and_then(|it| it.extended(making, survey)).map_err(Flaw::damaged)
    }
}
