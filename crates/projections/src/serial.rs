//! `serde`. Each type has a stored form, and is read back through the constructor that checks it.

use crate::{Image, Projection};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sht::{Real, internal::Pixels};

#[derive(Serialize, Deserialize)]
#[serde(remote = "Projection", rename = "Projection", rename_all = "snake_case")]
enum StoredProjection {
    Mollweide,
    CylindricalEqualArea,
}

/// `"mollweide"` or `"cylindrical_equal_area"`.
impl Serialize for Projection {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        StoredProjection::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for Projection {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        StoredProjection::deserialize(deserializer)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Image", bound = "", deny_unknown_fields)]
struct StoredImage<'a, T: Real> {
    projection: Projection,
    rows: usize,
    columns: usize,
    values: Pixels<'a, T>,
}

impl<'a, T: Real> StoredImage<'a, T> {
    fn new(image: &'a Image<T>) -> Self {
        let values = Pixels(image.as_slice().into());
        Self { projection: image.projection(), rows: image.rows(), columns: image.columns(), values }
    }
}

sht::stored_as! {
    /// The arguments of [`Image::from_vec`], by name. Pixels are written as a map's are.
    Image<T>,
    StoredImage::new,
    |stored: StoredImage<'_, T>| {
        Image::from_vec(stored.projection, stored.rows, stored.columns, stored.values.0.into_owned())
    },
}
