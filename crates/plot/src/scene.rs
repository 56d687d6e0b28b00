//! A picture as a list of shapes, before it is PNG or SVG.
//!
//! Every scene is [`WIDTH`] units wide, whatever its width in pixels; y grows downward.

use crate::{Error, raster, svg, text::Text};

pub(crate) const WIDTH: f64 = 800.0;
/// The size of labels; numbers on axes are a little smaller.
pub(crate) const LABEL: f64 = 13.0;
pub(crate) const NUMBER: f64 = 11.5;
pub(crate) const INK: Colour = [0, 0, 0, 255];

/// Red, green, blue and opacity.
pub type Colour = [u8; 4];
pub(crate) type Point = (f64, f64);

/// The kind of file that a picture becomes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Pixels.
    Png,
    /// Lines and text, in UTF-8. A map's colours are a PNG inside it.
    Svg,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub fn width(&self) -> f64 {
        self.right - self.left
    }

    pub fn height(&self) -> f64 {
        self.bottom - self.top
    }

    pub fn centre(&self) -> Point {
        ((self.left + self.right) / 2.0, (self.top + self.bottom) / 2.0)
    }

    pub fn corners(&self) -> Vec<Point> {
        vec![
            (self.left, self.top),
            (self.right, self.top),
            (self.right, self.bottom),
            (self.left, self.bottom),
        ]
    }
}

/// How a line is drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pen {
    pub(crate) colour: Colour,
    pub(crate) width: f64,
    pub(crate) dashed: bool,
}

impl Pen {
    /// A solid line.
    pub const fn new(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashed: false }
    }

    /// The same, in dashes.
    pub const fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }
}

/// The length of a dash and of the gap after it.
pub(crate) const DASHES: [f32; 2] = [5.0, 3.5];

/// Opaque or wholly clear pixels, top row first.
#[derive(Debug, Clone, PartialEq)]
pub struct Bitmap {
    /// Pixels in a row.
    pub columns: usize,
    /// All pixels.
    pub pixels: Vec<Colour>,
}

impl Bitmap {
    pub(crate) fn rows(&self) -> usize {
        self.pixels.len() / self.columns
    }
}

/// Which part of a text stands at its position.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Debug, Clone)]
pub(crate) enum Shape {
    Lines(Vec<Vec<Point>>, Pen),
    Polygon(Vec<Point>, Colour),
    /// Centres, radius.
    Dots(Vec<Point>, f64, Colour),
    /// `at` is on the baseline. Text that is not upright reads upward.
    Text {
        text: Text,
        at: Point,
        size: f64,
        anchor: Anchor,
        upright: bool,
    },
    Bitmap(Rect, Bitmap),
    Clipped(Rect, Vec<Shape>),
}

/// A finished picture, which no longer needs its data and can become either kind of file.
#[derive(Debug)]
pub struct Drawing(pub(crate) Scene);

impl Drawing {
    /// The bytes of the picture's file.
    pub fn render(&self, format: Format) -> Result<Vec<u8>, Error> {
        self.0.render(format)
    }
}

#[derive(Debug)]
pub(crate) struct Scene {
    pub pixels_across: usize,
    pub height: f64,
    pub shapes: Vec<Shape>,
    /// If not empty, a PNG has only these colours and greys, which makes a noisy map a third as large.
    pub palette: Vec<Colour>,
}

impl Scene {
    /// A scene whose height so far is that of its title.
    pub fn new(pixels_across: usize, title: &str) -> Result<Self, Error> {
        if !(200..=8192).contains(&pixels_across) {
            return Err(Error::Invalid(format!(
                "the width is {pixels_across} pixels, but must be from 200 to 8192"
            )));
        }
        let mut scene = Self { pixels_across, height: 10.0, shapes: Vec::new(), palette: Vec::new() };
        if !title.is_empty() {
            scene.fitted_text(title.into(), (WIDTH / 2.0, 25.0), 16.0, WIDTH - 30.0);
            scene.height = 36.0;
        }
        Ok(scene)
    }

    /// Pixels in a unit.
    pub fn scale(&self) -> f64 {
        self.pixels_across as f64 / WIDTH
    }

    pub fn pixels_down(&self) -> usize {
        (self.height * self.scale()).ceil() as usize
    }

    /// The nearest rectangle of whole pixels.
    pub fn snapped(&self, rect: Rect) -> Rect {
        let snap = |x: f64| (x * self.scale()).round() / self.scale();
        Rect {
            left: snap(rect.left),
            top: snap(rect.top),
            right: snap(rect.right),
            bottom: snap(rect.bottom),
        }
    }

    pub fn text(&mut self, text: Text, at: Point, size: f64, anchor: Anchor) {
        self.shapes.push(Shape::Text { text, at, size, anchor, upright: true });
    }

    /// Centred text that takes no more than `room`.
    pub fn fitted_text(&mut self, text: Text, at: Point, size: f64, room: f64) {
        if !text.is_empty() {
            let (text, size) = text.fitted(size, room);
            self.text(text, at, size, Anchor::Middle);
        }
    }

    /// Centred text that reads upward.
    pub fn turned_text(&mut self, text: Text, at: Point, room: f64) {
        if !text.is_empty() {
            let (text, size) = text.fitted(LABEL, room);
            self.shapes.push(Shape::Text { text, at, size, anchor: Anchor::Middle, upright: false });
        }
    }

    /// Thin black lines.
    pub fn rules(&mut self, lines: Vec<Vec<Point>>) {
        self.shapes.push(Shape::Lines(lines, Pen::new(INK, 0.8)));
    }

    /// A thin black line around a polygon.
    pub fn outline(&mut self, mut points: Vec<Point>) {
        points.extend_from_within(..2);
        self.rules(vec![points]);
    }

    pub fn render(&self, format: Format) -> Result<Vec<u8>, Error> {
        match format {
            Format::Png => raster::render(self),
            Format::Svg => svg::render(self),
        }
    }
}
