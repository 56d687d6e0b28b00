//! Pictures of sky maps and power spectra, as the bytes of a PNG or SVG file.
//!
//! [`MapPlot`] draws maps on any grid, and equal-area images; [`SpectrumPlot`] draws spectra and band
//! powers. The font, DejaVu Sans, is built in, so a PNG needs nothing from the system. Titles, labels and
//! units are plain text: no character in them is markup, and a line break becomes a space.
//!
//! ```
//! use plot::{Format, MapPlot, SpectrumPlot};
//! use sht::{Grid, Map};
//!
//! let sky = [Map::from_fn(&Grid::ecp(90)?, |theta, phi| theta.sin() * phi.cos())?];
//! let png = MapPlot::new(&sky).title("A dipole").unit("mK").render(Format::Png)?;
//! let svg = SpectrumPlot::new(&spectra::Spectrum::lcdm()).unit("µK").render(Format::Svg)?;
//! assert!(png.starts_with(b"\x89PNG") && svg.starts_with(b"<?xml"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod average;
mod chart;
mod colours;
mod error;
mod figure;
mod graticule;
mod labelled;
mod map;
mod raster;
mod scene;
mod spectrum;
mod stretch;
mod svg;
mod text;
mod ticks;
mod zoom;

pub use error::Error;
pub use map::{MapPlot, View};
pub use scene::Format;
pub use spectrum::SpectrumPlot;
pub use stretch::ColourScale;

const DEFAULT_WIDTH: usize = 1600;

/// General charts, for the figures of the study. Free to change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::chart::{Axis, Chart, Mark};
    pub use crate::figure::{COLOURS, Figure};
    pub use crate::scene::{Bitmap, Colour, Drawing, Pen};
    pub use crate::text::{Text, missing_glyphs, shown_unit};
}
