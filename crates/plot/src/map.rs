//! Pictures of maps.

use crate::average::{Unit, average};
use crate::colours::{Colours, MISSING};
use crate::scene::{Bitmap, Drawing, Format, Rect, Scene, Shape, WIDTH};
use crate::stretch::{ColourScale, Stretch};
use crate::zoom::{self, Zoom};
use crate::{DEFAULT_WIDTH, Error, graticule};
use projections::internal::Parallels;
use projections::{Image, Projection};
use runtime::Workers;
use runtime::internal::Threads;
use sht::internal::sky_parts;
use sht::{Angle, Map, Real};
use std::f64::consts::{FRAC_PI_2, PI};

/// For each pixel of a panel: its mean and its colour, and then a sorted copy, or the canvas and the file.
const BYTES_A_PIXEL: u64 = 8 + 4 + 14;

/// How the sky is laid out in a picture. North is up; longitude is 0 in the middle and grows leftward.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum View {
    /// The equal-area ellipse.
    #[default]
    Mollweide,
    /// The equidistant cylindrical rectangle.
    Ecp,
}

impl View {
    pub(crate) fn projection(self) -> Option<Projection> {
        (self == Self::Mollweide).then_some(Projection::Mollweide)
    }

    /// (x, y) in [−1, 1]², for φ in [−π, π].
    pub(crate) fn to_plane(self, theta: f64, phi: f64) -> (f64, f64) {
        self.projection()
            .map_or((-phi / PI, 1.0 - theta / FRAC_PI_2), |projection| projection.to_plane(theta, phi))
    }
}

/// A picture of a sky: one field; Q and U; or I, Q and U.
///
/// Each pixel of the picture is the mean of the map over it, and is grey if most of that is missing.
/// A field with both signs gets diverging colours with white at zero, and any other gets viridis.
///
/// ```
/// use plot::{Format, MapPlot, View};
/// use sht::{Grid, Map};
///
/// let sky = [Map::from_fn(&Grid::healpix(16)?, |theta, _phi| 3362.0 * theta.cos())?];
/// let png = MapPlot::new(&sky).view(View::Ecp).unit("µK").graticule(true).width(600).render(Format::Png)?;
/// assert!(png.starts_with(b"\x89PNG"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct MapPlot<'a, T: Real = f64> {
    fields: Vec<(Parallels, &'a [T])>,
    view: View,
    /// The longitude and latitude of the centre, and the width.
    zoom: Option<[Angle; 3]>,
    scale: ColourScale,
    frame: String,
    title: String,
    labels: Option<Vec<String>>,
    unit: String,
    graticule: bool,
    range: Option<(f64, f64)>,
    width: usize,
    threads: Threads,
}

impl<'a, T: Real> MapPlot<'a, T> {
    /// Maps on any grid.
    pub fn new(sky: &'a [Map<T>]) -> Self {
        Self::of(sky.iter().map(|map| (Parallels::of_grid(map.grid()), map.as_slice())).collect())
    }

    /// Equal-area images.
    pub fn from_images(sky: &'a [Image<T>]) -> Self {
        Self::of(sky.iter().map(|image| (Parallels::of_image(image), image.as_slice())).collect())
    }

    fn of(fields: Vec<(Parallels, &'a [T])>) -> Self {
        let (view, title, unit) = Default::default();
        Self {
            fields,
            view,
            zoom: None,
            scale: ColourScale::Linear,
            frame: String::new(),
            title,
            labels: None,
            unit,
            graticule: false,
            range: None,
            width: DEFAULT_WIDTH,
            threads: Threads::default(),
        }
    }

    /// The layout; the default is Mollweide.
    pub fn view(self, view: View) -> Self {
        Self { view, ..self }
    }

    /// In place of the whole sky, a square this wide about a direction, in the gnomonic projection. North is up.
    pub fn zoom(self, longitude: Angle, latitude: Angle, width: Angle) -> Self {
        Self { zoom: Some([longitude, latitude, width]), ..self }
    }

    /// How values become colours; the default is linear.
    pub fn scale(self, scale: ColourScale) -> Self {
        Self { scale, ..self }
    }

    /// The name of the coordinates, such as "Galactic".
    pub fn frame(self, frame: impl Into<String>) -> Self {
        Self { frame: frame.into(), ..self }
    }

    /// A line of plain text above the picture.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// A name for each panel, in place of I, Q and U. Each panel then gets its own colour scale.
    pub fn labels(self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { labels: Some(labels.into_iter().map(Into::into).collect()), ..self }
    }

    /// Plain text below the colour bar, such as "µK".
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: unit.into(), ..self }
    }

    /// Whether to draw meridians and parallels.
    pub fn graticule(self, graticule: bool) -> Self {
        Self { graticule, ..self }
    }

    /// The ends of every colour bar. By default they follow the values, and Q and U share them.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    /// The width in pixels, from 200 to 8192; the default is 1600. Text and lines scale with it.
    pub fn width(self, pixels: usize) -> Self {
        Self { width: pixels, ..self }
    }

    /// How many threads work. The default, 0, is that of [`Workers::new`].
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads::Own(threads), ..self }
    }

    /// Works with these threads, which other plans may share, rather than with its own.
    pub fn workers(self, workers: &Workers) -> Self {
        Self { threads: Threads::Shared(workers.clone()), ..self }
    }

    /// The bytes of the picture's file.
    ///
    /// Fails unless there are 1 to 3 fields with a label each, the range is finite and rises, and the
    /// width and any zoom are within their limits; or for want of memory.
    pub fn render(&self, format: Format) -> Result<Vec<u8>, Error> {
        self.drawing()?.render(format)
    }

    #[doc(hidden)]
    pub fn drawing(&self) -> Result<Drawing, Error> {
        let (labels, zoom) = (self.checked_labels()?, self.zoom.map(Zoom::new).transpose()?);
        let (mut scene, workers) = (Scene::new(self.width, &self.title)?, self.threads.start()?);
        // The scalar has a row of panels to itself, and Q and U share one.
        let parts =
            Vec::from_iter(sky_parts(self.fields.len())?.into_iter().map(|part| &self.fields[part.fields]));
        let pixels = |panels: usize| {
            let (rows, columns) = self.panel_shape(&scene, panels);
            (panels * rows * columns) as u64
        };
        runtime::ensure_memory(BYTES_A_PIXEL * parts.iter().map(|fields| pixels(fields.len())).sum::<u64>())?;
        let unit = match self.range {
            Some((low, high)) => Unit::for_values([low, high].into_iter()),
            None => {
                Unit::for_values(self.fields.iter().flat_map(|field| field.1).map(|value| value.to_f64()))
            }
        };
        let caption = match unit.exponent {
            0 => self.unit.clone(),
            exponent => format!("× 1e{exponent} {}", self.unit),
        };
        let mut rows = Vec::new();
        for fields in parts {
            let shape = self.panel_shape(&scene, fields.len());
            let pictures = fields.iter().map(|(parallels, values)| match zoom {
                Some(zoom) => zoom.average(parallels, values, unit, shape.0, &workers),
                None => average(parallels, values, unit, self.view, shape, &workers),
            });
            let pictures = pictures.collect::<Result<Vec<_>, _>>()?;
            let range = self.range.map(|(low, high)| (unit.express(low), unit.express(high)));
            let stretch = |pictures| Stretch::new(self.scale, pictures, range);
            let scales = match self.labels {
                Some(_) => pictures.chunks(1).map(stretch).collect(),
                None => vec![stretch(&pictures); pictures.len()],
            };
            rows.push((shape, pictures, scales));
        }
        let uses = |kind: bool| rows.iter().flat_map(|row| &row.2).any(|scale| scale.diverges() == kind);
        let levels = if uses(true) && uses(false) { 111 } else { 223 };

        let mut labels = labels.into_iter();
        scene.palette.push(MISSING);
        for (shape, pictures, scales) in &rows {
            let (top, cell) = (scene.height, WIDTH / pictures.len() as f64);
            for (index, (picture, scale)) in pictures.iter().zip(scales).enumerate() {
                let colours = Colours::new(scale.clone(), levels, picture);
                let (middle, label) = (cell * (index as f64 + 0.5), labels.next().unwrap_or_default());
                let bitmap = Bitmap {
                    columns: shape.1,
                    pixels: picture.iter().map(|&value| colours.of(value)).collect(),
                };
                scene.height =
                    self.draw_panel(&mut scene, (middle, top), [label, &caption], zoom, bitmap, &colours);
                if !colours.levels().iter().all(|colour| scene.palette.contains(colour)) {
                    scene.palette.extend(colours.levels());
                }
            }
        }
        Ok(Drawing(scene))
    }

    fn checked_labels(&self) -> Result<Vec<&str>, Error> {
        if let Some((low, high)) =
            self.range.filter(|(low, high)| !(low.is_finite() && high.is_finite() && low < high))
        {
            return Err(Error::Invalid(format!(
                "the colour range is {low} to {high}, but must be finite and rise"
            )));
        }
        match (&self.labels, self.fields.len()) {
            (_, count @ (0 | 4..)) => {
                Err(Error::Invalid(format!("a picture shows 1 to 3 fields, not {count}")))
            }
            (Some(labels), count) if labels.len() == count => Ok(labels.iter().map(String::as_str).collect()),
            (Some(labels), count) => {
                Err(Error::Invalid(format!("there are {} labels for {count} fields", labels.len())))
            }
            (None, 1) => Ok(vec![""]),
            (None, count) => Ok(["I", "Q", "U"][3 - count..].to_vec()),
        }
    }

    /// (rows, columns) of pixels in each of so many panels side by side.
    fn panel_shape(&self, scene: &Scene, panels: usize) -> (usize, usize) {
        let width = WIDTH / panels as f64 - 36.0 - self.margins().0;
        if self.zoom.is_some() {
            let side =
                (width.min(if self.fields.len() == 1 { 520.0 } else { 400.0 }) * scene.scale()) as usize;
            return (side, side);
        }
        let rows = (width * scene.scale() / 2.0) as usize;
        (rows, 2 * rows)
    }

    /// The room that a panel's labels take to its left and below it.
    fn margins(&self) -> (f64, f64) {
        if self.zoom.is_some() { zoom::MARGINS } else { graticule::margins(self.view, self.graticule) }
    }

    /// Draws a panel below the point `(middle, top)`, and returns the y at which it ends.
    fn draw_panel(
        &self,
        scene: &mut Scene,
        (middle, top): (f64, f64),
        [label, caption]: [&str; 2],
        zoom: Option<Zoom>,
        bitmap: Bitmap,
        colours: &Colours,
    ) -> f64 {
        let ((beside, below), height) = (self.margins(), bitmap.rows() as f64 / scene.scale());
        let (width, middle) = (bitmap.columns as f64 / scene.scale(), middle + beside / 2.0);
        scene.fitted_text(label.into(), (middle, top + 14.0), 14.0, width);
        let top = top + if self.fields.len() == 1 && label.is_empty() { 3.0 } else { 22.0 };
        let corner = scene.snapped(Rect { left: middle - width / 2.0, top, right: middle, bottom: top });
        let area = Rect { right: corner.left + width, bottom: corner.top + height, ..corner };
        scene.shapes.push(Shape::Bitmap(area, bitmap));
        // Small panels have no room for the frame's name, but for the corners of an ellipse.
        let frame = if width > 500.0 || self.view == View::Mollweide { &self.frame } else { "" };
        match zoom {
            Some(zoom) => zoom.draw(scene, area, self.graticule, &self.frame),
            None => graticule::draw(scene, area, self.view, self.graticule, frame),
        }
        let (half, top) = (85.0 + 0.14 * width, area.bottom + below + 12.0);
        colours.draw_bar(
            scene,
            Rect { left: middle - half, top, right: middle + half, bottom: top + 11.0 },
            caption,
        )
    }
}
