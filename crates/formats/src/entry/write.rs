//! Writing skies, tables and arrays, in the format that the extension names.

use crate::base::error::{Cause, Error, refuse};
use crate::bytes::encoder::Encoder;
use crate::bytes::extent::Extent;
use crate::bytes::output::{Extension, Output};
use crate::bytes::staged::{Open, Staged};
use crate::model::metadata::Metadata;
use crate::model::options::Kind;
use crate::table::write::Table;
use crate::{fits, npy};
use projections::Image;
use sht::{Alm, GridKind, Map, Real};
use std::io::Write;

impl Output {
    /// Writes I; or Q, U; or I, Q, U, in the COSMO convention, with NaN for missing pixels.
    ///
    /// A `.fits` is pixell's CAR image for an ECP grid, healpy's table for HEALPix, and an image without a
    /// WCS for Gauss–Legendre. Fails if the maps' grids differ or are made of custom rings, if the
    /// extension is not `.fits` or `.npy`, as [`Output::check_grid`] does, or if the disk does.
    pub fn write_maps<T: Real>(self, maps: &[Map<T>], metadata: &Metadata) -> Result<Staged, Error> {
        maps.iter().try_for_each(|map| self.check_grid(map.grid()))?;
        let ordering = self.ordering;
        self.encode::<T>(Kind::Map, |extension, to| {
            check_fields(maps, "grid", |map| map.grid().clone())?;
            check_range(to, maps.iter().map(Map::as_slice))?;
            match (maps[0].grid().kind(), extension) {
                (GridKind::Healpix, Extension::Fits) => {
                    fits::healpix::write_healpix(to, maps, ordering, metadata)
                }
                (GridKind::Ecp | GridKind::EcpWithPoles | GridKind::GaussLegendre, Extension::Fits) => {
                    fits::image::write_rectangle(to, maps, metadata)
                }
                (
                    GridKind::Ecp | GridKind::EcpWithPoles | GridKind::GaussLegendre | GridKind::Healpix,
                    Extension::Npy,
                ) => npy::write::write_maps(to, maps, metadata),
                _ => refuse!(Unsupported, "no file format describes a grid of {}", maps[0].grid()),
            }
        })
    }

    /// Writes equal-area images; a `.fits` has a standard MOL or CEA WCS. Fails as [`Output::write_maps`]
    /// does.
    pub fn write_images<T: Real>(self, images: &[Image<T>], metadata: &Metadata) -> Result<Staged, Error> {
        self.check_ordering(None).map_err(|cause| cause.at(self.path()))?;
        self.encode::<T>(Kind::Map, |extension, to| {
            check_fields(images, "projection and size", |it| (it.projection(), it.rows(), it.columns()))?;
            check_range(to, images.iter().map(Image::as_slice))?;
            match extension {
                Extension::Fits => fits::image::write_images(to, images, metadata),
                Extension::Npy => npy::write::write_images(to, images, metadata),
                Extension::Text => refuse!(Invalid, "an image is not written as text"),
            }
        })
    }

    /// Writes T; or E, B; or T, E, B, as healpy's FITS or a complex `.npy`. Fails if their limits differ, a
    /// coefficient is not finite, the extension is neither, or the disk does.
    pub fn write_alms<T: Real>(self, alms: &[Alm<T>], metadata: &Metadata) -> Result<Staged, Error> {
        self.encode::<T>(Kind::Alm, |extension, to| {
            check_fields(alms, "lmax and mmax", |alm| (alm.lmax(), alm.mmax()))?;
            let parts = alms.iter().flat_map(|alm| bytemuck::cast_slice::<_, T>(alm.as_slice()));
            if let Some(part) = parts.map(|part| part.to_f64()).find(|part| !part.is_finite()) {
                refuse!(Invalid, "a coefficient is {part}, which is not a usable number");
            }
            check_range(to, alms.iter().map(|alm| bytemuck::cast_slice::<_, T>(alm.as_slice())))?;
            match extension {
                Extension::Fits => fits::alm::write_alms(to, alms, metadata),
                Extension::Npy => npy::write::write_alms(to, alms, metadata),
                Extension::Text => refuse!(Invalid, "coefficients are not written as text"),
            }
        })
    }

    /// Writes a spectrum or band powers, always in double precision: as text, as healpy's FITS, or as a
    /// `.npy` with the rows and columns of the text. Fails for another extension, if a D_l overflows, or
    /// if the disk does.
    pub fn write_table(self, table: &Table, metadata: &Metadata) -> Result<Staged, Error> {
        table.check_range().map_err(|cause| cause.at(self.path()))?;
        self.single_precision(false).encode::<f64>(Kind::Spectrum, |extension, to| match extension {
            Extension::Fits => fits::spectrum::write_table(to, table, metadata),
            Extension::Npy => npy::write::write_table(to, table, metadata),
            Extension::Text => Ok(to.bytes(table.to_text(metadata).as_bytes())?),
        })
    }

    /// Writes a `.npy` of any shape, from values in row-major order. Fails if their number is not the
    /// shape's, the extension is another, or the disk does.
    pub fn write_array(self, shape: &[usize], values: &[f64], metadata: &Metadata) -> Result<Staged, Error> {
        let mut writer = self.array_writer(shape, metadata)?;
        writer.push(values)?;
        writer.finish()
    }

    /// [`Output::write_array`] for an array that is never whole in memory.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("rows.npy");
    /// let mut writer = formats::Output::new(&path)?.array_writer(&[2, 3], &formats::Metadata::new())?;
    /// writer.push(&[1.0, 2.0, 3.0])?;
    /// writer.push(&[4.0, 5.0, 6.0])?;
    /// writer.finish()?.commit()?;
    /// assert_eq!(formats::read_array(&path)?.contents()[[1, 0]], 4.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn array_writer(self, shape: &[usize], metadata: &Metadata) -> Result<ArrayWriter, Error> {
        let mut open = self.holding(Kind::Array)?.open()?;
        let (header, left) = npy::write::array_header(shape).map_err(|cause| open.fail(cause))?;
        open.write_all(&header).map_err(|error| open.fail(error.into()))?;
        Ok(ArrayWriter { open, left, broken: false, trailer: npy::write::array_trailer(metadata) })
    }

    fn encode<T: Real>(
        self,
        kind: Kind,
        write: impl FnOnce(Extension, &mut Encoder) -> Result<(), Cause>,
    ) -> Result<Staged, Error> {
        let extension = self.extension(kind).map_err(|cause| cause.at(self.path()))?;
        let single = self.single || size_of::<T>() == 4;
        self.stage(|to| {
            let mut encoder = Encoder::new(to, single, extension == Extension::Fits);
            write(extension, &mut encoder)?;
            Ok(encoder.finish()?)
        })
    }
}

fn check_range<'a, T: Real>(to: &Encoder, fields: impl Iterator<Item = &'a [T]>) -> Result<(), Cause> {
    if to.size() < size_of::<T>() { Extent::check_writing(fields) } else { Ok(()) }
}

fn check_fields<F, K: PartialEq>(fields: &[F], what: &str, key: impl Fn(&F) -> K) -> Result<(), Cause> {
    if !(1..=3).contains(&fields.len()) {
        refuse!(Invalid, "a file holds one to three fields, not {}", fields.len());
    }
    if fields.iter().any(|field| key(field) != key(&fields[0])) {
        refuse!(Invalid, "the fields of one file must have the same {what}");
    }
    Ok(())
}

/// A `.npy` file that is being filled, from [`Output::array_writer`]. Dropping it removes the file.
#[derive(Debug)]
pub struct ArrayWriter {
    open: Open,
    left: usize,
    broken: bool,
    trailer: Vec<u8>,
}

impl ArrayWriter {
    /// Appends values, in row-major order. Fails if they pass the end of the array, or if the disk does.
    pub fn push(&mut self, values: &[f64]) -> Result<(), Error> {
        let Some(left) = self.left.checked_sub(values.len()) else {
            let text =
                format!("{} values were given, but the array has room for {}", values.len(), self.left);
            return Err(self.open.fail(Cause::Invalid(text)));
        };
        self.left = left;
        let written = values.iter().try_for_each(|value| self.open.write_all(&value.to_le_bytes()));
        self.broken |= written.is_err();
        written.map_err(|error| self.open.fail(error.into()))
    }

    /// Fails if the array is not full, or if the disk does or did.
    pub fn finish(mut self) -> Result<Staged, Error> {
        let fault = match (self.broken, self.left) {
            (true, _) => Cause::Invalid("an earlier write to the array failed".into()),
            (_, 1..) => Cause::Invalid(format!("the array still lacks {} values", self.left)),
            _ => match self.open.write_all(&self.trailer) {
                Ok(()) => return self.open.close(),
                Err(error) => error.into(),
            },
        };
        Err(self.open.fail(fault))
    }
}
