//! `serde`. Each type has a stored form, and is read back through the constructor that checks it.

use crate::{Alm, Angle, Complex, Error, Grid, GridKind, Map, Real, Ring};
use serde::de::{self, Unexpected};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::{borrow::Cow, fmt, marker::PhantomData};

/// Implements `Serialize` and `Deserialize` for `Type` or `Type<T>`, given a function to its stored form and one,
/// which may fail, back from it.
#[doc(hidden)]
#[macro_export]
macro_rules! stored_as {
    ($(#[$doc:meta])* $name:ident $(<$T:ident>)?, $store:expr, $restore:expr $(,)?) => {
        $(#[$doc])*
        impl<$($T: $crate::Real)?> serde::Serialize for $name<$($T)?> {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serde::Serialize::serialize(&$store(self), serializer)
            }
        }

        /// Refuses what the type's constructors refuse.
        impl<'de, $($T: $crate::Real)?> serde::Deserialize<'de> for $name<$($T)?> {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $restore(serde::Deserialize::deserialize(deserializer)?).map_err(serde::de::Error::custom)
            }
        }
    };
}

/// A number that survives JSON, which would write both NaN and an infinity as `null`. In formats for people, NaN is
/// `null` and the infinities are `"inf"` and `"-inf"`.
struct Number<T>(T);

const fn is_single<T>() -> bool {
    size_of::<T>() == size_of::<f32>()
}

impl<T: Real> Serialize for Number<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match (self.0.to_f64(), serializer.is_human_readable()) {
            (value, true) if value.is_nan() => serializer.serialize_none(),
            (value, true) if value.is_infinite() => serializer.collect_str(&value),
            (value, _) if is_single::<T>() => serializer.serialize_f32(value as f32),
            (value, _) => serializer.serialize_f64(value),
        }
    }
}

impl<'de, T: Real> Deserialize<'de> for Number<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let visitor = NumberVisitor(PhantomData);
        match deserializer.is_human_readable() {
            true => deserializer.deserialize_any(visitor),
            false if is_single::<T>() => deserializer.deserialize_f32(visitor),
            false => deserializer.deserialize_f64(visitor),
        }
    }
}

struct NumberVisitor<T>(PhantomData<T>);

impl<T: Real> de::Visitor<'_> for NumberVisitor<T> {
    type Value = Number<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a number that fits {}, null, \"inf\" or \"-inf\"", std::any::type_name::<T>())
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Number<T>, E> {
        let rounded = T::from_f64(value);
        if value.is_finite() && rounded.to_f64().is_infinite() {
            return Err(E::invalid_value(Unexpected::Float(value), &self));
        }
        Ok(Number(rounded))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Number<T>, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Number<T>, E> {
        self.visit_f64(value as f64)
    }

    fn visit_unit<E: de::Error>(self) -> Result<Number<T>, E> {
        self.visit_f64(f64::NAN)
    }

    fn visit_none<E: de::Error>(self) -> Result<Number<T>, E> {
        self.visit_unit()
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Number<T>, E> {
        match text {
            "inf" => self.visit_f64(f64::INFINITY),
            "-inf" => self.visit_f64(f64::NEG_INFINITY),
            _ => Err(E::invalid_value(Unexpected::Str(text), &self)),
        }
    }
}

/// A sequence in which missing and infinite pixels survive any format.
pub struct Pixels<'a, T: Real>(pub Cow<'a, [T]>);

impl<T: Real> Serialize for Pixels<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().copied().map(Number))
    }
}

impl<'de, T: Real> Deserialize<'de> for Pixels<'_, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(Vec::<Number<T>>::deserialize(deserializer)?.into_iter().map(|number| number.0).collect()))
    }
}

/// A sequence of (real part, imaginary part).
struct Coefficients<'a, T: Real>(Cow<'a, [Complex<T>]>);

impl<T: Real> Serialize for Coefficients<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(|a| (Number(a.re), Number(a.im))))
    }
}

impl<'de, T: Real> Deserialize<'de> for Coefficients<'_, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let pairs = Vec::<(Number<T>, Number<T>)>::deserialize(deserializer)?;
        Ok(Self(pairs.into_iter().map(|(re, im)| Complex::new(re.0, im.0)).collect()))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Angle", deny_unknown_fields)]
struct StoredAngle {
    radians: Number<f64>,
}

stored_as! {
    /// `{"radians": 0.5}`.
    Angle,
    |angle: &Angle| StoredAngle { radians: Number(angle.radians()) },
    |stored: StoredAngle| Ok::<_, Error>(Angle::from_radians(stored.radians.0)),
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Ring", deny_unknown_fields)]
struct StoredRing {
    colatitude: f64,
    pixels: usize,
    first_longitude: f64,
}

stored_as! {
    /// The arguments of [`Ring::new`], by name. The pixels' area comes from a grid, and is not stored.
    Ring,
    |ring: &Ring| StoredRing {
        colatitude: ring.colatitude(),
        pixels: ring.pixels(),
        first_longitude: ring.longitude(0),
    },
    |stored: StoredRing| {
        let ring = Ring::new(stored.colatitude, stored.pixels, stored.first_longitude);
        Grid::from_rings([ring]).map(|_| ring)
    },
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Grid", rename_all = "snake_case", deny_unknown_fields)]
enum StoredGrid {
    Ecp(Rectangle),
    EcpWithPoles(Rectangle),
    GaussLegendre(Rectangle),
    Healpix { nside: usize },
    Rings(Vec<Ring>),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Rectangle {
    rings: usize,
    columns: usize,
    first_longitude: f64,
}

impl StoredGrid {
    fn new(grid: &Grid) -> Self {
        let (rings, first) = (grid.rings().len(), grid.rings()[0]);
        let rectangle = Rectangle { rings, columns: first.pixels(), first_longitude: first.longitude(0) };
        match grid.kind() {
            GridKind::Ecp => Self::Ecp(rectangle),
            GridKind::EcpWithPoles => Self::EcpWithPoles(rectangle),
            GridKind::GaussLegendre => Self::GaussLegendre(rectangle),
            GridKind::Healpix => Self::Healpix { nside: rings.div_ceil(4) },
            GridKind::Rings => Self::Rings(grid.rings().to_vec()),
        }
    }

    fn restore(self) -> Result<Grid, Error> {
        let (grid, rectangle) = match self {
            Self::Ecp(rectangle) => (Grid::ecp(rectangle.rings)?, rectangle),
            Self::EcpWithPoles(rectangle) => (Grid::ecp_with_poles(rectangle.rings)?, rectangle),
            Self::GaussLegendre(rectangle) => (Grid::gauss_legendre(rectangle.rings)?, rectangle),
            Self::Healpix { nside } => return Grid::healpix(nside),
            Self::Rings(rings) => return Grid::from_rings(rings),
        };
        grid.with_columns(rectangle.columns)?.with_first_longitude(rectangle.first_longitude)
    }
}

stored_as! {
    /// Its family and size: `{"healpix": {"nside": 4}}`, `{"ecp": {"rings": 4, "columns": 8, "first_longitude": 0.0}}`
    /// (likewise `ecp_with_poles` and `gauss_legendre`), or `{"rings": […]}`.
    Grid,
    StoredGrid::new,
    StoredGrid::restore,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Map", bound = "", deny_unknown_fields)]
struct StoredMap<'a, T: Real> {
    grid: Grid,
    values: Pixels<'a, T>,
}

impl<'a, T: Real> StoredMap<'a, T> {
    fn new(map: &'a Map<T>) -> Self {
        Self { grid: map.grid().clone(), values: Pixels(map.as_slice().into()) }
    }
}

stored_as! {
    /// `{"grid": …, "values": […]}`. In text formats NaN is `null`, and the infinities are `"inf"` and `"-inf"`.
    /// `serde_json` reads the last bit of a number only with its feature `float_roundtrip`.
    Map<T>,
    StoredMap::new,
    |stored: StoredMap<'_, T>| Map::from_vec(&stored.grid, stored.values.0.into_owned()),
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Alm", bound = "", deny_unknown_fields)]
struct StoredAlm<'a, T: Real> {
    lmax: usize,
    mmax: usize,
    values: Coefficients<'a, T>,
}

impl<'a, T: Real> StoredAlm<'a, T> {
    fn new(alm: &'a Alm<T>) -> Self {
        Self { lmax: alm.lmax(), mmax: alm.mmax(), values: Coefficients(alm.as_slice().into()) }
    }
}

stored_as! {
    /// `{"lmax": 1, "mmax": 1, "values": [[re, im], …]}`, in healpy's order.
    Alm<T>,
    StoredAlm::new,
    |stored: StoredAlm<'_, T>| Alm::from_vec(stored.lmax, stored.mmax, stored.values.0.into_owned()),
}
