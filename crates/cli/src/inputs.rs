//! Reading files, and saying how they were read.

use crate::args::{ClArgs, FieldArgs};
use crate::console::Console;
use anyhow::Result;
use formats::internal::{Preview, preview};
use formats::{Document, Kind, Metadata, ReadOptions};
use sht::{Map, Real};
use spectra::Spectrum;
use std::path::Path;

/// Tells the user how a file was read.
pub fn announced<C>(file: Document<C>, console: &Console) -> Document<C> {
    console.note_later(file.description());
    file.warnings().iter().for_each(|warning| console.warn(warning));
    file
}

/// A file that must hold maps on a grid.
pub fn maps<T: Real>(path: &Path, fields: &FieldArgs, console: &Console) -> Result<(Vec<Map<T>>, Metadata)> {
    let file = formats::read_maps::<T>(path, &fields.options())?;
    fields.check_hdu(&file)?;
    fields.check_ordering(path, Some(file.contents()[0].grid()))?;
    Ok(announced(file, console).into_parts())
}

/// The size of what [`maps`] would read, if the header tells it.
pub fn preview_maps(path: &Path, fields: &FieldArgs) -> Option<Preview> {
    preview(path, &fields.options().prefer(Kind::Map)).filter(|input| input.is_map)
}

/// For a sky that is about to be analysed: Q or U alone has no harmonics of its own.
pub fn warn_of_lone_stokes(path: &Path, metadata: &Metadata, console: &Console) {
    if let [name] = metadata.fields()
        && (name == "Q" || name == "U")
    {
        console.warn(format!(
            "{}: {name} alone is analysed as a temperature, which it is not; polarisation needs Q and U together",
            path.display()
        ));
    }
}

/// How many pixels are missing from the field that lacks most.
pub fn missing<T: Real>(maps: &[Map<T>]) -> usize {
    let count = |map: &Map<T>| map.as_slice().iter().filter(|pixel| pixel.to_f64().is_nan()).count();
    maps.iter().map(count).max().unwrap_or(0)
}

/// A spectrum at every l, from a file or built in.
pub struct Model {
    pub spectrum: Spectrum,
    pub metadata: Metadata,
}

impl Model {
    /// The built-in spectrum of this name. A file of the same name is reached as `./lcdm`.
    pub fn built_in(name: &Path) -> Option<Self> {
        let spectrum = match name.to_str()? {
            "lcdm" => Spectrum::lcdm(),
            "scdm" => Spectrum::scdm(),
            _ => return None,
        };
        Some(Self { spectrum, metadata: Metadata::new().with_unit("uK") })
    }

    pub fn read(name: &Path, layout: &ClArgs, console: &Console) -> Result<Self> {
        if let Some(model) = Self::built_in(name) {
            layout.refuse(format!("{} is built in", name.display()))?;
            return Ok(model);
        }
        let file = formats::read_spectrum(name, &layout.options(ReadOptions::new()))?;
        // At once, since a spectrum that cannot be drawn from has often been misread.
        console.note(file.description());
        file.warnings().iter().for_each(|warning| console.warn(warning));
        let (spectrum, metadata) = file.into_parts();
        Ok(Self { spectrum, metadata })
    }
}
