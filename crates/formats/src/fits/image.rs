//! FITS images: ECP and Gauss–Legendre maps, and equal-area projections.

use super::car;
use super::cards::Cards;
use super::hdu::Hdu;
use super::header::{BLOCK, Header};
use super::layout::{Axis, Layout};
use super::wcs::{self, Line, Wcs};
use crate::base::error::{Cause, refuse};
use crate::base::quote::quoted;
use crate::bytes::element::{Element, Scalar};
use crate::bytes::encoder::Encoder;
use crate::bytes::extent::Extent;
use crate::bytes::source::Source;
use crate::model::document::Contents;
use crate::model::metadata::{Frame, Metadata};
use crate::model::reading::{Preview, Purpose, Reading};
use crate::sky::fields::{self, STOKES};
use projections::{Image, Projection};
use sht::{Grid, GridKind, Map, Real};

const GAUSS_LEGENDRE: &str = "GAUSS-LEGENDRE";
const MAX_SIDE: u64 = 1 << 21;

pub(super) fn read<T: Real>(
    source: &mut Source,
    hdu: &Hdu,
    reading: &mut Reading,
) -> Result<Contents<T>, Cause> {
    let header = &hdu.header;
    let lengths = match hdu.axes[..] {
        [width @ 1..=MAX_SIDE, height @ 1..=MAX_SIDE, ..] if !hdu.axes.contains(&0) => {
            [width as usize, height as usize]
        }
        _ => refuse!(
            Unsupported,
            "an image with axes {:?} is no map: it needs two, within the limits",
            &hdu.axes[..hdu.axes.len().min(9)]
        ),
    };
    reading.found.metadata.set_unit(header.text("BUNIT"));
    let first_longitude = header.real("FIRSTLON")?;
    let (grid, layout, form) = if header.text("GRID") == Some(GAUSS_LEGENDRE) && !header.has("CTYPE1") {
        let [columns, rows] = lengths;
        let layout =
            Layout { rows: Axis::whole(rows, true), columns: Axis::whole(columns, false), transposed: false };
        let grid = Grid::gauss_legendre(rows)?.with_columns(columns)?;
        (grid.with_first_longitude(first_longitude.unwrap_or(0.0))?, layout, "FITS image")
    } else {
        let wcs = Wcs::read(header, lengths)?;
        let stand_in = reading.found.metadata.is_ours() && header.text("COORDSYS") == Some("unknown");
        reading.found.metadata.frame = wcs.frame.filter(|&frame| !(stand_in && frame == Frame::Equatorial));
        if wcs.projection != "CAR" {
            let (projection, layout) = equal_area(&wcs)?;
            let form = format!("{} FITS image", wcs.projection);
            let image = |values| Image::from_vec(projection, layout.rows.full, layout.columns.full, values);
            let images = read_planes(source, hdu, &layout, None, &form, reading)?.into_iter().map(image);
            let images =
                images.collect::<Result<_, _>>().map_err(|error| Cause::Unsupported(error.to_string()))?;
            return Ok(Contents::Images(images));
        }
        let (grid, layout) = car::locate(&wcs, first_longitude)?;
        (grid, layout, "CAR FITS image")
    };
    let maps = read_planes(source, hdu, &layout, Some(&grid), form, reading)?.into_iter();
    Ok(Contents::Maps(maps.map(|values| Map::from_vec(&grid, values)).collect::<Result<_, _>>()?))
}

/// An equal-area image must be the whole sky, just touching the edges.
fn equal_area(wcs: &Wcs) -> Result<(Projection, Layout), Cause> {
    let projection = match wcs.projection.as_str() {
        "MOL" => Projection::Mollweide,
        "CEA" => Projection::CylindricalEqualArea,
        other => refuse!(Unsupported, "the projection {} is not read", quoted(other)),
    };
    let (width, mut height) = projection.wcs_extent();
    if projection == Projection::CylindricalEqualArea {
        height /= wcs.lambda;
    }
    let fills = |line: &Line, extent: f64| {
        let slack = Some(line.rounding).filter(|&slack| slack < 1e-4).unwrap_or(0.0) + 2e-7;
        (line.step.abs() * line.length as f64 / extent - 1.0).abs() <= slack
            && (line.reference - (line.length - 1) as f64 / 2.0).abs() < 1e-6
    };
    if !(fills(&wcs.longitude, width) && fills(&wcs.latitude, height) && wcs.centre.rem_euclid(360.0) == 0.0)
    {
        refuse!(
            Unsupported,
            "a {projection} ({}) image is read only if it is centred on longitude 0 and the whole sky \
             just fills it; reproject it to CAR first",
            wcs.projection
        );
    }
    let rows = Axis::whole(wcs.latitude.length, wcs.latitude.step > 0.0);
    let columns = Axis::whole(wcs.longitude.length, wcs.longitude.step > 0.0);
    Ok((projection, Layout { rows, columns, transposed: wcs.transposed }))
}

pub(super) fn element(header: &Header) -> Result<Element, Cause> {
    let scalar = match header.integer("BITPIX")? {
        Some(8) => Scalar::U8,
        Some(16) => Scalar::I16,
        Some(32) => Scalar::I32,
        Some(64) => Scalar::I64,
        Some(-32) => Scalar::F32,
        _ => Scalar::F64,
    };
    let mut element = Element::new(scalar, true);
    element.scale = header.real("BSCALE")?.unwrap_or(1.0);
    element.zero = header.real("BZERO")?.unwrap_or(0.0);
    if !element.is_float() {
        element.blank = header.null("BLANK")?;
    }
    Ok(element)
}

fn pick(hdu: &Hdu, reading: &mut Reading) -> Result<Vec<usize>, Cause> {
    let header = &hdu.header;
    let count = hdu.axes[2..].iter().fold(1usize, |count, &axis| count.saturating_mul(axis as usize));
    let axis = (3..).zip(&hdu.axes[2..]).find(|&(n, &length)| {
        length as usize == count && (count > 1 || header.text(&format!("CTYPE{n}")) == Some("STOKES"))
    });
    let key = |stem: &str| format!("{stem}{}", axis.map_or(3, |axis| axis.0));
    let names: Vec<String> = match header.text(&key("CTYPE")).filter(|_| axis.is_some()) {
        Some("STOKES") if count <= 4 => {
            let [value, step, pixel] = ["CRVAL", "CDELT", "CRPIX"].map(|stem| header.real(&key(stem)));
            let (value, step, pixel) = (value?.unwrap_or(0.0), step?.unwrap_or(1.0), pixel?.unwrap_or(0.0));
            let name = |plane: usize| {
                let code = value + step * (plane as f64 + 1.0 - pixel);
                let known = (1..).zip(["I", "Q", "U", "V"]).find(|known| f64::from(known.0) == code);
                known.map_or(format!("Stokes {code}"), |known| known.1.into())
            };
            (0..count).map(name).collect()
        }
        Some(other) if reading.options.field.is_none() && reading.purpose != Purpose::Mask => {
            return Err(fields::must_pick(
                &format!("it has {count} planes along {}", quoted(other)),
                reading,
            ));
        }
        _ => match header.text("FIELD").filter(|_| count == 1 && reading.found.metadata.is_ours()) {
            Some(name) => vec![name.into()],
            None => return fields::pick_planes(count, STOKES, reading),
        },
    };
    let by_name = |count| {
        fields::usual(STOKES, count).iter().map(|usual| names.iter().position(|name| name == usual)).collect()
    };
    let picks: Option<Vec<usize>> = if count == 1 { Some(vec![0]) } else { by_name(count.min(3)) };
    let Some(picks) = fields::asked(&names, STOKES, reading)?.or(picks) else {
        return Err(fields::must_pick(&format!("its planes are {}", names.join(", ")), reading));
    };
    fields::name_fields(&names, &picks, STOKES, reading);
    if picks.len() > 1 && header.polarisation().is_none() {
        reading.warn(
            "a STOKES axis often means the IAU convention, but there is no POLCCONV: U is taken as COSMO",
        );
    }
    Ok(picks)
}

/// Equal-area images have no `grid`.
fn read_planes<T: Real>(
    source: &mut Source,
    hdu: &Hdu,
    layout: &Layout,
    grid: Option<&Grid>,
    form: &str,
    reading: &mut Reading,
) -> Result<Vec<Vec<T>>, Cause> {
    let (element, picks) = (element(&hdu.header)?, pick(hdu, reading)?);
    let Layout { rows, columns, .. } = *layout;
    let partial = rows.length < rows.full || columns.length < columns.full;
    let part =
        if partial { format!(", a part of {} × {}", rows.length, columns.length) } else { String::new() };
    reading.found.format = format!("{form}, {}{part}", element.name());
    reading.before_data(match grid {
        Some(grid) => Some(Preview::of_maps(grid, picks.len())),
        None => Preview::of_images(rows.full, columns.full, picks.len()),
    })?;
    let mut planes = fields::allocate::<T>(picks.len(), rows.full.saturating_mul(columns.full))?;
    let (mut bytes, mut run) = (vec![0; hdu.axes[0] as usize * element.size()], Vec::new());
    let mut order: Vec<_> = picks.iter().zip(&mut planes).collect();
    order.sort_by_key(|(pick, _)| **pick);
    let (mut seam, mut extent) = (false, Extent::reading::<T>(element.fits_single()));
    for (&pick, plane) in order {
        if partial {
            fields::update(plane, |_| f64::NAN)?;
        }
        source.seek(hdu.start + pick as u64 * hdu.axes[1] * bytes.len() as u64)?;
        let mut difference = 0f64;
        for j in 0..hdu.axes[1] as usize {
            source.fill(&mut bytes)?;
            difference = difference.max(layout.place(j, &bytes, &element, plane, &mut run, &mut extent)?);
        }
        seam |= difference > 0.0
            && plane.iter().all(|value| value.to_f64().is_nan() || value.to_f64().abs() < 1e4 * difference);
    }
    extent.check()?;
    if seam {
        reading.warn("the columns past 360° differ from those that they repeat, and are left out");
    }
    fields::to_cosmo(hdu.header.polarisation(), &mut planes, reading)?;
    Ok(planes)
}

fn primary(to: &Encoder, columns: usize, rows: usize, count: usize) -> Cards {
    Cards::primary(-8 * to.size() as i32, &[columns, rows, count][..if count == 1 { 2 } else { 3 }])
}

fn finish_header(cards: Cards, to: &mut Encoder, count: usize, metadata: &Metadata) -> std::io::Result<()> {
    let cards =
        cards.optional("BUNIT", metadata.unit()).optional("FIELD", fields::lone_name(metadata, count));
    cards.metadata(metadata).write(to)
}

/// South first. An ECP map runs westward from the column half-way round, as pixell's do.
pub(crate) fn write_rectangle<T: Real>(
    to: &mut Encoder,
    maps: &[Map<T>],
    metadata: &Metadata,
) -> Result<(), Cause> {
    let grid = maps[0].grid();
    let (rows, columns, first) = (grid.rings().len(), grid.rings()[0].pixels(), grid.rings()[0].longitude(0));
    let mut cards = primary(to, columns, rows, maps.len());
    let intervals = match grid.kind() {
        GridKind::Ecp => Some(rows),
        GridKind::EcpWithPoles => Some(rows - 1),
        GridKind::GaussLegendre => None,
        _ => refuse!(Unsupported, "no FITS image describes a grid of {grid}"),
    };
    if let Some(intervals) = intervals {
        let pixel = [(columns / 2) as f64 + 0.5, (rows + 1) as f64 / 2.0];
        let step = [-360.0 / columns as f64, 180.0 / intervals as f64];
        cards = wcs::write(cards, "CAR", metadata, pixel, step, 180.0 / columns as f64 + first.to_degrees());
    } else {
        cards = cards.text("GRID", GAUSS_LEGENDRE);
    }
    if first != 0.0 {
        cards = cards.real("FIRSTLON", first);
    }
    finish_header(cards, to, maps.len(), metadata)?;
    for ring in maps.iter().flat_map(|map| map.as_slice().rchunks(columns)) {
        if intervals.is_none() {
            to.slice(ring)?;
        } else {
            let (near, far) = ring.split_at(columns / 2 + 1);
            to.values(near.iter().rev().map(|value| value.to_f64()))?;
            to.values(far.iter().rev().map(|value| value.to_f64()))?;
        }
    }
    Ok(to.pad(BLOCK)?)
}

pub(crate) fn write_images<T: Real>(
    to: &mut Encoder,
    images: &[Image<T>],
    metadata: &Metadata,
) -> Result<(), Cause> {
    let (projection, rows, columns) = (images[0].projection(), images[0].rows(), images[0].columns());
    let (width, height) = projection.wcs_extent();
    let pixel = [(columns + 1) as f64 / 2.0, (rows + 1) as f64 / 2.0];
    let step = [-width / columns as f64, height / rows as f64];
    let cards = primary(to, columns, rows, images.len());
    let cards = wcs::write(cards, projection.wcs_code(), metadata, pixel, step, 0.0);
    finish_header(cards, to, images.len(), metadata)?;
    images.iter().flat_map(|image| image.as_slice().rchunks(columns)).try_for_each(|row| to.slice(row))?;
    Ok(to.pad(BLOCK)?)
}
