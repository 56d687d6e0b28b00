//! How each component's thermodynamic temperature depends on the frequency.

use crate::error::{Error, Result, invalid};
use std::{fmt, str::FromStr};

/// The CMB's temperature.
pub const CMB_KELVIN: f64 = 2.7255;

/// h/k.
const KELVIN_PER_GHZ: f64 = 6.626_070_15e-25 / 1.380_649e-23;

/// Where the dust's response is 1.
pub(crate) const DUST_GHZ: f64 = 353.0;

/// A signal whose frequency dependence is known.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Component {
    /// The same in every channel.
    #[default]
    Cmb,
    /// The thermal Sunyaev–Zeldovich effect, ΔT = y·T·(x coth(x/2) − 4) with x = hν/kT. It is unpolarised.
    Sz,
    /// Thermal dust, by a [`DustLaw`].
    Dust,
}

impl Component {
    /// `"cmb"`, `"sz"` or `"dust"`, which is also how it is displayed and parsed.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cmb => "cmb",
            Self::Sz => "sz",
            Self::Dust => "dust",
        }
    }

    /// `None` if it needs the frequency, and that is unknown.
    pub(crate) fn response(self, ghz: Option<f64>, dust: DustLaw) -> Option<f64> {
        match self {
            Self::Cmb => Some(1.0),
            Self::Sz => ghz.map(|ghz| KELVIN_PER_GHZ * ghz / CMB_KELVIN).map(|x| x / (x / 2.0).tanh() - 4.0),
            Self::Dust => ghz.map(|ghz| dust.antenna(ghz) * thermodynamic(ghz) / thermodynamic(DUST_GHZ)),
        }
    }
}

impl fmt::Display for Component {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Component {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let known =
            [Self::Cmb, Self::Sz, Self::Dust].into_iter().find(|it| text.eq_ignore_ascii_case(it.name()));
        known.map_or_else(|| invalid(format!("the component is {text:?}, but must be cmb, sz or dust")), Ok)
    }
}

/// A modified black body: the intensity is ν^β·B_ν(T). The default is β = 1.54 and T = 20 K.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DustLaw {
    pub(crate) index: f64,
    pub(crate) kelvin: f64,
}

impl Default for DustLaw {
    fn default() -> Self {
        Self { index: 1.54, kelvin: 20.0 }
    }
}

impl DustLaw {
    /// Fails unless the index is from 0 to 4, and the temperature from 3 to 1000 K.
    pub fn new(index: f64, kelvin: f64) -> Result<Self> {
        if (0.0..=4.0).contains(&index) && (3.0..=1000.0).contains(&kelvin) {
            return Ok(Self { index, kelvin });
        }
        invalid(format!(
            "the dust's index is {index} and its temperature {kelvin} K, but they must be from 0 to 4, and from 3 to 1000 K"
        ))
    }

    /// β.
    pub fn index(self) -> f64 {
        self.index
    }

    /// T.
    pub fn kelvin(self) -> f64 {
        self.kelvin
    }

    /// The Rayleigh–Jeans temperature, over that at [`DUST_GHZ`].
    pub(crate) fn antenna(self, ghz: f64) -> f64 {
        let planck = |ghz: f64| (KELVIN_PER_GHZ * ghz / self.kelvin).exp_m1();
        (ghz / DUST_GHZ).powf(self.index + 1.0) * planck(DUST_GHZ) / planck(ghz)
    }
}

/// The thermodynamic temperature of a unit of Rayleigh–Jeans temperature: (sinh(x/2)/(x/2))².
pub(crate) fn thermodynamic(ghz: f64) -> f64 {
    let half = KELVIN_PER_GHZ * ghz / CMB_KELVIN / 2.0;
    (half.sinh() / half).powi(2)
}

/// Fails unless a frequency is from 0.01 to 5000 GHz, as one given in Hz or MHz is not.
pub fn check_frequency(ghz: f64) -> Result<()> {
    if (0.01..=5000.0).contains(&ghz) {
        return Ok(());
    }
    invalid(format!("a frequency is {ghz}, but must be in GHz, from 0.01 to 5000"))
}
