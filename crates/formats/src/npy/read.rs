//! Telling what a `.npy` array is, and reading it.

use super::grids::GRIDS;
use super::header::{Array, tuple};
use crate::base::error::{Cause, refuse};
use crate::base::quote::quoted;
use crate::bytes::element::{copy_pixels, pixel};
use crate::bytes::source::{CHUNK, Source};
use crate::model::document::Contents;
use crate::model::labels::Labels;
use crate::model::options::{Kind, Ordering};
use crate::model::reading::{Preview, Reading};
use crate::sky::fields::{self, MODES, STOKES};
use crate::sky::pixels::{Placer, nside_for};
use crate::table::sheet::{MAX_COLUMNS, MAX_ROWS, Origin, Sheet};
use crate::table::spectrum::interpret;
use ndarray::ArrayD;
use projections::{Image, Projection};
use runtime::ensure_memory;
use runtime::internal::zeroed;
use sht::{Alm, Complex, Grid, GridKind, Map, Real};

/// An array, with our trailer if it has one.
struct File<'a> {
    source: &'a mut Source,
    array: Array,
    trailer: String,
    labels: Labels,
}

pub(crate) fn read<T: Real>(source: &mut Source, reading: &mut Reading) -> Result<Contents<T>, Cause> {
    let mut file = File::open(source, reading)?;
    match file.labels.get("holds") {
        Some("array") => return file.whole(reading).map(Contents::Array),
        _ if file.array.count() == 0 || file.array.shape.is_empty() => {
            refuse!(Unsupported, "an array of shape {} is no map, spectrum or alm", tuple(&file.array.shape))
        }
        _ if file.array.complex => return file.alms(reading).map(Contents::Alms),
        Some("image") => return file.images(reading).map(Contents::Images),
        Some("map") => return file.maps(reading).map(Contents::Maps),
        Some(_) => return interpret(file.sheet(reading)?, reading),
        None => {}
    }
    let options = reading.options;
    let hint = if options.cl_kind.is_some() || options.cl_columns.is_some() {
        Some(Kind::Spectrum)
    } else {
        (options.field.is_some() || options.ordering.is_some()).then_some(Kind::Map)
    };
    let (length, width) = match file.array.shape[..] {
        [length] => (length, 1),
        [a, b] => (a.max(b), a.min(b)),
        _ => return file.maps(reading).map(Contents::Maps),
    };
    let (can_be_table, healpix) = (length <= MAX_ROWS && width <= 19, file.is_healpix());
    let is_table = match options.prefer.filter(|kind| matches!(kind, Kind::Map | Kind::Spectrum)) {
        _ if !can_be_table => false,
        _ if !healpix && width == 1 => true,
        Some(kind) => kind == Kind::Spectrum,
        None if healpix && hint.is_none() => {
            // TT is never below zero, and has no missing values; a sky nearly always has one or the other.
            let maps = file.maps::<T>(reading)?;
            if maps[0].as_slice().iter().all(|value| value.to_f64() >= 0.0) {
                let (map, table) = (options.spell("ordering", "ring"), options.spell("cl-kind", "cl"));
                refuse!(
                    Ambiguous,
                    "{length} values may be a HEALPix map or a spectrum: give {map} or {table}"
                );
            }
            return Ok(Contents::Maps(maps));
        }
        None if healpix => hint == Some(Kind::Spectrum),
        None => length > 4 * width || hint == Some(Kind::Spectrum) && file.array.shape != [width, 2 * width],
    };
    if is_table { interpret(file.sheet(reading)?, reading) } else { file.maps(reading).map(Contents::Maps) }
}

pub(crate) fn read_sheet(source: &mut Source, reading: &mut Reading) -> Result<Sheet, Cause> {
    File::open(source, reading)?.sheet(reading)
}

pub(crate) fn read_array(source: &mut Source, reading: &mut Reading) -> Result<ArrayD<f64>, Cause> {
    File::open(source, reading)?.whole(reading)
}

impl<'a> File<'a> {
    fn open(source: &'a mut Source, reading: &mut Reading) -> Result<Self, Cause> {
        let array = Array::read(source)?;
        let trailer = array.trailer(source)?.unwrap_or_else(|()| {
            reading.warn("only the first of its arrays is read");
            String::new()
        });
        let labels =
            Labels::parse(trailer.lines().filter_map(|line| line.strip_prefix('#'))).unwrap_or_default();
        labels.fill(&mut reading.found.metadata);
        reading.found.metadata.set_unit(labels.get("unit"));
        let complex = if array.complex { "complex " } else { "" };
        reading.found.format =
            format!(".npy of shape {}, {complex}{}", tuple(&array.shape), array.element.name());
        Ok(Self { source, array, trailer, labels })
    }

    /// Whether the last axis is a HEALPix map, and any before it the fields.
    fn is_healpix(&self) -> bool {
        match self.array.shape[..] {
            [pixels] => nside_for(pixels).is_some(),
            [count, pixels] => nside_for(pixels).is_some() && (count <= 3 || pixels / 64 > count),
            _ => false,
        }
    }

    /// Hands on the picked planes, each of `length` values, in runs: the pick's slot, the run's place among
    /// the plane's real numbers, and the run.
    fn scan(
        &mut self,
        picks: &[usize],
        length: usize,
        mut take: impl FnMut(usize, usize, &[f64]),
    ) -> Result<(), Cause> {
        let Self { source, array, .. } = self;
        let (parts, size) = (array.parts(), array.element.size());
        let (mut bytes, mut run) = (vec![0; CHUNK], Vec::new());
        let mut stream = |first: usize, count: usize, take: &mut dyn FnMut(usize, &[f64])| {
            source.seek(array.start + (first * parts * size) as u64)?;
            for at in (0..count * parts).step_by(CHUNK / 8) {
                let bytes = &mut bytes[..(count * parts - at).min(CHUNK / 8) * size];
                source.fill(bytes)?;
                array.element.decode(bytes, &mut run);
                take(at, &run);
            }
            Ok(())
        };
        if !array.fortran || array.shape.len() < 2 || length == 0 {
            let mut picks = picks.iter().enumerate();
            return picks.try_for_each(|(slot, pick)| {
                stream(pick * length, length, &mut |at, run| take(slot, at, run))
            });
        }
        // In Fortran order the first axis is fastest: count through it, and follow the row-major place.
        let shape = &array.shape;
        let strides: Vec<usize> = (1..=shape.len()).map(|axis| shape[axis..].iter().product()).collect();
        let (mut digits, mut place) = (vec![0; shape.len()], 0);
        stream(0, array.count(), &mut |_, run| {
            for value in run.chunks(parts) {
                if let Some(slot) = picks.iter().position(|&pick| pick == place / length) {
                    take(slot, place % length * parts, value);
                }
                for ((digit, &stride), &axis) in digits.iter_mut().zip(&strides).zip(shape) {
                    (*digit, place) = (*digit + 1, place + stride);
                    if *digit < axis {
                        break;
                    }
                    (*digit, place) = (0, place - axis * stride);
                }
            }
        })
    }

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
        let mut planes = fields::allocate::<T>(picks.len(), length)?;
        self.scan(&picks, length, |slot, at, run| match &mut placer {
            Some(placer) => placer.place(at, run, &mut planes[slot]),
            None => copy_pixels(run, &mut planes[slot][at..]),
        })?;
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

    fn grid(&self, reading: &mut Reading) -> Result<Grid, Cause> {
        let kind = match self.labels.get("grid") {
            Some(name) => match GRIDS.iter().find(|known| known.1 == name) {
                Some(known) => known.0,
                None => {
                    refuse!(Unsupported, "its grid is {}, which this release does not know", quoted(name))
                }
            },
            None if self.is_healpix() => GridKind::Healpix,
            None => match self.rectangle()? {
                (rows, columns) if columns / 2 + 1 == rows && columns % 2 == 0 => {
                    reading.warn(format!("{rows} × {columns} is taken to have a ring on each pole"));
                    GridKind::EcpWithPoles
                }
                (rows, columns) => {
                    if columns / 2 != rows || columns % 2 == 1 {
                        reading.warn(format!("{rows} × {columns} is taken as a whole sky of oblong pixels"));
                    }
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
            GridKind::EcpWithPoles => Grid::ecp_with_poles(rows),
            GridKind::GaussLegendre => Grid::gauss_legendre(rows),
            GridKind::Ecp => Grid::ecp(rows),
            other => refuse!(Unsupported, "a grid of the kind {other:?} is not read"),
        };
        Ok(grid?
            .with_columns(columns)?
            .with_first_longitude(self.labels.number("first longitude")?.unwrap_or(0.0))?)
    }

    fn maps<T: Real>(&mut self, reading: &mut Reading) -> Result<Vec<Map<T>>, Cause> {
        let (grid, ordering) = (self.grid(reading)?, reading.options.ordering.unwrap_or(Ordering::Ring));
        let placer = grid.nside().map(|_| Placer::new(&grid, ordering)).transpose()?;
        reading.found.format +=
            &format!(", {}", if placer.is_some() { ordering.keyword() } else { "north first" });
        let planes = self.planes(grid.pixels(), Some(&grid), placer, reading)?;
        planes.into_iter().map(|values| Ok(Map::from_vec(&grid, values)?)).collect()
    }

    fn images<T: Real>(&mut self, reading: &mut Reading) -> Result<Vec<Image<T>>, Cause> {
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

    fn alms<T: Real>(&mut self, reading: &mut Reading) -> Result<Vec<Alm<T>>, Cause> {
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
        let mut unusable = None;
        self.scan(&picks, length, |slot, at, run| {
            let bad = run.iter().position(|&part| !pixel::<f64>(part).is_finite());
            unusable = unusable.or(bad.map(|bad| ((at + bad) / 2, run[bad])));
            copy_pixels(run, &mut bytemuck::cast_slice_mut::<_, T>(alms[slot].as_mut_slice())[at..]);
        })?;
        if let Some((index, value)) = unusable {
            refuse!(Malformed, "coefficient {index} has the part {value:e}, which is not a usable number");
        }
        Ok(alms)
    }

    fn values(&mut self) -> Result<Vec<f64>, Cause> {
        if self.array.complex {
            refuse!(Unsupported, "expected real numbers, but the array is complex");
        }
        let mut values = zeroed(self.array.count())?;
        self.scan(&[0], values.len(), |_, at, run| values[at..][..run.len()].copy_from_slice(run))?;
        Ok(values)
    }

    fn whole(&mut self, reading: &mut Reading) -> Result<ArrayD<f64>, Cause> {
        reading.found.read_as = format!("a plain array ({})", reading.found.format);
        let shape = self.array.shape.clone();
        ArrayD::from_shape_vec(shape, self.values()?)
            .map_err(|_| Cause::Unsupported("its shape is too large".into()))
    }

    /// The longer axis runs along l, unless the table is ours.
    fn sheet(&mut self, reading: &mut Reading) -> Result<Sheet, Cause> {
        let ours = self.labels.get("rows").is_some();
        let (rows, count, across) = match self.array.shape[..] {
            [rows] => (rows, 1, false),
            [a, b] if ours || a >= b => (a, b, false),
            [a, b] => (b, a, true),
            _ => (0, 0, false),
        };
        if !(1..=MAX_ROWS).contains(&rows) || !(1..=MAX_COLUMNS).contains(&count) {
            refuse!(Unsupported, "an array of shape {} is no table by multipole", tuple(&self.array.shape));
        }
        let values = self.values()?;
        let at = |row: usize, column: usize| {
            values[if across { column * rows + row } else { row * count + column }]
        };
        let columns = (0..count).map(|column| (0..rows).map(|row| at(row, column)).collect());
        let mut sheet = Sheet::new(Origin::Npy, columns.collect());
        if ours {
            let names = self.trailer.lines().last().unwrap_or_default().split_whitespace().skip(1);
            sheet.names =
                Some(names.map(str::to_owned).collect::<Vec<_>>()).filter(|names| names.len() == count);
            sheet.adopt(self.labels.clone(), reading)?;
        }
        Ok(sheet)
    }
}
