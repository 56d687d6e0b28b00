//! Writing `.npy` files.

use super::grids::GRIDS;
use super::header;
use crate::base::error::{Cause, refuse};
use crate::bytes::encoder::Encoder;
use crate::model::labels::Labels;
use crate::model::metadata::Metadata;
use crate::sky::fields::lone_name;
use crate::table::write::Table;
use projections::Image;
use sht::{Alm, Map, Real};

fn trailer(text: &str) -> Vec<u8> {
    [&header::format(&format!("|S{}", text.len()), &[]), text.as_bytes()].concat()
}

/// A lone field has no axis for the fields.
fn write_fields<T: Real>(
    to: &mut Encoder,
    fields: &[&[T]],
    shape: &[usize],
    labels: Labels,
    metadata: &Metadata,
) -> Result<(), Cause> {
    let descr = match labels.get("mmax") {
        Some(_) => format!("<c{}", 2 * to.size()),
        None => format!("<f{}", to.size()),
    };
    let shape = [&[fields.len()][..usize::from(fields.len() > 1)], shape].concat();
    to.bytes(&header::format(&descr, &shape))?;
    fields.iter().try_for_each(|field| to.slice(field))?;
    let labels = labels.with("unit", metadata.unit()).with("field", lone_name(metadata, fields.len()));
    Ok(to.bytes(&trailer(&labels.with("polcconv", Some("COSMO")).with_metadata(metadata).to_text()))?)
}

pub(crate) fn write_maps<T: Real>(
    to: &mut Encoder,
    maps: &[Map<T>],
    metadata: &Metadata,
) -> Result<(), Cause> {
    let grid = maps[0].grid();
    let shape = grid.columns().map_or(vec![grid.pixels()], |columns| vec![grid.rings().len(), columns]);
    let first = grid.columns().map(|_| grid.rings()[0].longitude(0)).filter(|&first| first != 0.0);
    let name = GRIDS.iter().find(|known| known.0 == grid.kind()).map(|known| known.1);
    let labels = Labels::new("map").with("grid", name).with("first longitude", first);
    write_fields(to, &maps.iter().map(Map::as_slice).collect::<Vec<_>>(), &shape, labels, metadata)
}

pub(crate) fn write_images<T: Real>(
    to: &mut Encoder,
    images: &[Image<T>],
    metadata: &Metadata,
) -> Result<(), Cause> {
    let labels = Labels::new("image").with("projection", Some(images[0].projection().wcs_code()));
    let shape = [images[0].rows(), images[0].columns()];
    write_fields(to, &images.iter().map(Image::as_slice).collect::<Vec<_>>(), &shape, labels, metadata)
}

pub(crate) fn write_alms<T: Real>(
    to: &mut Encoder,
    alms: &[Alm<T>],
    metadata: &Metadata,
) -> Result<(), Cause> {
    let labels = Labels::new("alm").with("mmax", Some(alms[0].mmax()));
    let fields: Vec<&[T]> = alms.iter().map(|alm| bytemuck::cast_slice(alm.as_slice())).collect();
    write_fields(to, &fields, &[alms[0].as_slice().len()], labels, metadata)
}

pub(crate) fn write_table(to: &mut Encoder, table: &Table, metadata: &Metadata) -> Result<(), Cause> {
    let (l, columns) = (table.l(), table.columns());
    to.bytes(&header::format("<f8", &[l.len(), 1 + columns.len()]))?;
    for (row, l) in l.iter().enumerate() {
        to.slice(&[*l])?;
        to.values(columns.iter().map(|column| column[row]))?;
    }
    Ok(to.bytes(&trailer(&table.header(metadata)))?)
}

/// The header, and how many values must follow it.
pub(crate) fn array_header(shape: &[usize]) -> Result<(Vec<u8>, usize), Cause> {
    match shape.iter().try_fold(1usize, |count, &axis| count.checked_mul(axis)) {
        Some(count) if shape.len() <= header::MAX_AXES => Ok((header::format("<f8", shape), count)),
        _ => refuse!(Invalid, "the array has too many axes or values"),
    }
}

pub(crate) fn array_trailer(metadata: &Metadata) -> Vec<u8> {
    trailer(&Labels::new("array").with("unit", metadata.unit()).with_metadata(metadata).to_text())
}
