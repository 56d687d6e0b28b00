//! Maps, images and coefficients from a `.npy` array.

use super::file::File;
use super::grids::GRIDS;
use super::header::tuple;
use crate::base::error::{Cause, refuse};
use crate::base::quote::quoted;
use crate::bytes::element::{copy_pixels, pixel};
use crate::bytes::extent::Extent;
use crate::model::options::{NpyGrid, Ordering};
use crate::model::reading::{Preview, Purpose, Reading};
use crate::sky::fields::{self, MODES, STOKES};
use crate::sky::pixels::{Placer, nside_for};
use crate::sky::pole;
use crate::table::sheet::MAX_ROWS;
use projections::{Image, Projection};
use runtime::ensure_memory;
use sht::{Alm, Complex, Grid, GridKind, Map, Real};

impl File<'_> {
    fn pick(
        &self,
        length: usize,
        letters: [&'static str; 3],
        reading: &mut Reading,
    ) -> Result<Vec<usize>, Cause> {
        match self.labels.get("field").filter(|_| length == self.array.count()) {
            Some(name) => {
                let names = [name.to_owned()];
                fields::asked(&names, letters, reading)?;
                fields::name_fields(&names, &[0], letters, reading);
                Ok(vec![0])
            }
            None => fields::pick_planes(self.array.count() / length, letters, reading),
        }
    }

    /// Planes of `length` pixels. Only maps have a `grid`, and only HEALPix maps a `placer`.
    fn planes<T: Real>(
        &mut self,
        length: usize,
        grid: Option<&Grid>,
        mut placer: Option<Placer>,
        reading: &mut Reading,
    ) -> Result<Vec<Vec<T>>, Cause> {
        let picks = self.pick(length, STOKES, reading)?;
        reading.before_data(match grid {
            Some(grid) => Some(Preview::of_maps(grid, picks.len())),
            None => self.rectangle().map(|(rows, columns)| Preview::of_images(rows, columns, picks.len()))?,
        })?;
        let mut planes = fields::allocate::<T>(picks.len(), grid.map_or(length, Grid::pixels))?;
        let mut extent = Extent::reading::<T>(self.array.element.fits_single());
        self.scan(&picks, length, |slot, at, run| {
            extent.include(run);
            match &mut placer {
                Some(placer) => placer.place(at, run, &mut planes[slot]),
                None => copy_pixels(run, &mut planes[slot][at..]),
            }
        })?;
        extent.check()?;
        fields::to_cosmo(self.labels.get("polcconv"), &mut planes, reading)?;
        Ok(planes)
    }

    fn rectangle(&self) -> Result<(usize, usize), Cause> {
        match self.array.shape[..] {
            [rows, columns] | [_, rows, columns] | [1, _, rows, columns] => Ok((rows, columns)),
            [count] => refuse!(
                Unsupported,
                "{count} values are no HEALPix map, and a spectrum has at most {MAX_ROWS}"
            ),
            _ => refuse!(Unsupported, "an array of shape {} is no map", tuple(&self.array.shape)),
        }
    }

    fn lacks_south_pole(&self, reading: &Reading) -> bool {
        reading.options.npy_grid == Some(NpyGrid::DriscollHealy) && self.labels.get("grid").is_none()
    }

    fn grid(&self, reading: &mut Reading) -> Result<Grid, Cause> {
        let kind = match self.labels.get("grid") {
            Some(name) => match GRIDS.iter().find(|known| known.1 == name) {
                Some(known) => known.0,
                None => {
                    refuse!(Unsupported, "its grid is {}, which this release does not know", quoted(name))
                }
            },
            None if self.is_healpix() && reading.options.npy_grid.is_none() => GridKind::Healpix,
            None => match (reading.options.npy_grid, self.rectangle()?) {
                (Some(NpyGrid::Centred), _) => GridKind::Ecp,
                (Some(NpyGrid::Poles | NpyGrid::DriscollHealy), _) => GridKind::EcpWithPoles,
                (None, (rows, columns)) if columns / 2 + 1 == rows && columns % 2 == 0 => {
                    reading.warn(format!("{rows} × {columns} is taken to have a ring on each pole"));
                    GridKind::EcpWithPoles
                }
                (None, (rows, columns)) => {
                    if columns / 2 != rows || columns % 2 == 1 {
                        reading.warn(format!("{rows} × {columns} is taken as a whole sky of oblong pixels"));
                    }
                    let option = reading.options.spell("npy-grid", "dh");
                    reading.found.format +=
                        &format!(", taken as cell-centred: give {option} if it starts on the pole");
                    GridKind::Ecp
                }
            },
        };
        if kind == GridKind::Healpix {
            match self.array.shape.last().and_then(|&pixels| nside_for(pixels)) {
                Some(nside) => return Ok(Grid::healpix(nside)?),
                None => {
                    refuse!(Malformed, "an array of shape {} is no HEALPix map", tuple(&self.array.shape))
                }
            }
        }
        let (rows, columns) = self.rectangle()?;
        let grid = match kind {
            GridKind::EcpWithPoles => {
                Grid::ecp_with_poles(rows + usize::from(self.lacks_south_pole(reading)))
            }
            GridKind::GaussLegendre => Grid::gauss_legendre(rows),
            GridKind::Ecp => Grid::ecp(rows),
            other => refuse!(Unsupported, "a grid of the kind {other:?} is not read"),
        };
        Ok(grid?
            .with_columns(columns)?
            .with_first_longitude(self.labels.number("first longitude")?.unwrap_or(0.0))?)
    }

    pub fn maps<T: Real>(&mut self, reading: &mut Reading) -> Result<Vec<Map<T>>, Cause> {
        let (grid, ordering) = (self.grid(reading)?, reading.options.ordering.unwrap_or(Ordering::Ring));
        let placer = grid.nside().map(|_| Placer::new(&grid, ordering)).transpose()?;
        reading.found.format +=
            &format!(", {}", if placer.is_some() { ordering.keyword() } else { "north first" });
        let absent = grid.columns().filter(|_| self.lacks_south_pole(reading)).unwrap_or(0);
        let mut planes = self.planes(grid.pixels() - absent, Some(&grid), placer, reading)?;
        if absent > 0 {
            reading.found.format += ", Driscoll–Healy, with the south pole added";
            for (plane, name) in planes.iter_mut().zip(reading.found.metadata.fields()) {
                let start = plane.len() - absent;
                match reading.purpose {
                    // A mask has no band limit, and must stay from 0 to 1.
                    Purpose::Mask => plane.copy_within(start - absent..start, start),
                    Purpose::Part => {
                        refuse!(Unsupported, "save the fields of a Driscoll–Healy map as one array")
                    }
                    Purpose::Whole => pole::fill_south(
                        plane,
                        absent,
                        if STOKES[1..].contains(&name.as_str()) { 2 } else { 0 },
                    )?,
                }
            }
        }
        planes.into_iter().map(|values| Ok(Map::from_vec(&grid, values)?)).collect()
    }

    pub fn images<T: Real>(&mut self, reading: &mut Reading) -> Result<Vec<Image<T>>, Cause> {
        let projection = match self.labels.get("projection").unwrap_or_default() {
            "MOL" => Projection::Mollweide,
            "CEA" => Projection::CylindricalEqualArea,
            other => {
                refuse!(Unsupported, "its projection is {}, which this release does not know", quoted(other))
            }
        };
        let (rows, columns) = self.rectangle()?;
        let planes = self.planes(rows * columns, None, None, reading)?.into_iter();
        let images = planes.map(|values| Image::from_vec(projection, rows, columns, values));
        images.collect::<Result<_, _>>().map_err(|error| Cause::Unsupported(error.to_string()))
    }

    pub fn alms<T: Real>(&mut self, reading: &mut Reading) -> Result<Vec<Alm<T>>, Cause> {
        let ([length] | [_, length]) = self.array.shape[..] else {
            refuse!(
                Unsupported,
                "coefficients have one or two axes, not the shape {}",
                tuple(&self.array.shape)
            );
        };
        let mmax = self.labels.number("mmax")?.or(reading.options.mmax);
        let lmax = Alm::lmax_for_count(length, mmax).map_err(|error| match mmax {
            Some(_) => error.into(),
            None => Cause::Ambiguous(format!(
                "{error}; if mmax is below lmax, give {}",
                reading.options.spell("mmax", "M")
            )),
        })?;
        let picks = self.pick(length, MODES, reading)?;
        reading.before_data(None)?;
        ensure_memory(length as u64 * (picks.len() * size_of::<Complex<T>>()) as u64)?;
        let mut alms =
            picks.iter().map(|_| Alm::zeros(lmax, mmax.unwrap_or(lmax))).collect::<Result<Vec<_>, _>>()?;
        let (mut unusable, mut extent) = (None, Extent::reading::<T>(self.array.element.fits_single()));
        self.scan(&picks, length, |slot, at, run| {
            extent.include(run);
            let bad = run.iter().position(|&part| !pixel::<f64>(part).is_finite());
            unusable = unusable.or(bad.map(|bad| ((at + bad) / 2, run[bad])));
            copy_pixels(run, &mut bytemuck::cast_slice_mut::<_, T>(alms[slot].as_mut_slice())[at..]);
        })?;
        if let Some((index, value)) = unusable {
            refuse!(Malformed, "coefficient {index} has the part {value:e}, which is not a usable number");
        }
        extent.check()?;
        Ok(alms)
    }
}
