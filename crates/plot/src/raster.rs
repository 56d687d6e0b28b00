//! A scene as PNG.

use crate::scene::{Anchor, Bitmap, Colour, DASHES, Point, Rect, Scene, Shape};
use crate::{Error, text::FONT, text::Text};
use ab_glyph::{Font, OutlineCurve};
use tiny_skia::{FillRule, LineJoin, Mask, Paint, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};

pub(crate) fn render(scene: &Scene) -> Result<Vec<u8>, Error> {
    let (columns, rows) = (scene.pixels_across, scene.pixels_down());
    // The canvas, then a clip or the colours without opacity, then the file as it grows.
    runtime::ensure_memory((4 + 3 + 3) * (columns * rows) as u64)?;
    let mut pixmap =
        Pixmap::new(columns as u32, rows as u32).ok_or(Error::Encoding("it has no pixels".into()))?;
    pixmap.data_mut().fill(255);
    let mut canvas = Canvas { pixmap, scale: scene.scale() };
    scene.shapes.iter().for_each(|shape| canvas.draw(shape, None));
    let pixels = canvas.pixmap.data().as_chunks::<4>().0;
    if scene.palette.is_empty() {
        let mut rgb = Vec::with_capacity(3 * pixels.len());
        pixels.iter().for_each(|pixel| rgb.extend_from_slice(&pixel[..3]));
        return encode(columns, rows, png::ColorType::Rgb, &[], &rgb);
    }
    let greys = 256 - scene.palette.len();
    let grey = |level: usize| [(255 * level / (greys - 1)) as u8; 3];
    let palette: Vec<[u8; 3]> =
        scene.palette.iter().map(|&[r, g, b, _]| [r, g, b]).chain((0..greys).map(grey)).collect();
    encode(columns, rows, png::ColorType::Indexed, palette.as_flattened(), &indices(pixels, &palette))
}

pub(crate) fn encode(
    columns: usize,
    rows: usize,
    kind: png::ColorType,
    palette: &[u8],
    data: &[u8],
) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns as u32, rows as u32);
    encoder.set_color(kind);
    encoder.set_deflate_compression(png::DeflateCompression::Level(if palette.is_empty() { 6 } else { 2 }));
    encoder.set_filter(png::Filter::Up);
    if !palette.is_empty() {
        encoder.set_palette(palette);
    }
    let written = encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(data).and_then(|()| writer.finish()));
    written.map_err(|error| Error::Encoding(error.to_string()))?;
    Ok(bytes)
}

/// Each pixel's nearest colour in the palette.
fn indices(pixels: &[Colour], palette: &[[u8; 3]]) -> Vec<u8> {
    // Pixels are opaque, so no key is 0.
    let mut recent = vec![(0u32, 0u8); 1 << 16];
    let index = |pixel: &Colour| {
        let key = u32::from_le_bytes(*pixel);
        let slot = &mut recent[(key.wrapping_mul(0x9e37_79b1) >> 16) as usize];
        if slot.0 != key {
            let distance =
                |i: &usize| (0..3).map(|c| u32::from(palette[*i][c].abs_diff(pixel[c])).pow(2)).sum::<u32>();
            *slot = (key, (0..palette.len()).min_by_key(distance).unwrap_or(0) as u8);
        }
        slot.1
    };
    pixels.iter().map(index).collect()
}

struct Canvas {
    pixmap: Pixmap,
    scale: f64,
}

impl Canvas {
    fn draw(&mut self, shape: &Shape, clip: Option<&Mask>) {
        let to_pixels = Transform::from_scale(self.scale as f32, self.scale as f32);
        match shape {
            Shape::Lines(lines, pen) => {
                let dash = StrokeDash::new(DASHES.to_vec(), 0.0).filter(|_| pen.dashed);
                let stroke =
                    Stroke { width: pen.width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() };
                for path in lines.iter().filter_map(|line| polyline(line).finish()) {
                    self.pixmap.stroke_path(&path, &paint(pen.colour), &stroke, to_pixels, clip);
                }
            }
            Shape::Polygon(points, colour) => self.fill(polyline(points), *colour, to_pixels, clip),
            Shape::Dots(centres, radius, colour) => {
                for &(x, y) in centres {
                    let mut path = PathBuilder::new();
                    path.push_circle(x as f32, y as f32, *radius as f32);
                    self.fill(path, *colour, to_pixels, clip);
                }
            }
            Shape::Text { text, at, size, anchor, upright } => {
                let before = match anchor {
                    Anchor::Start => 0.0,
                    Anchor::Middle => text.width(*size) / 2.0,
                    Anchor::End => text.width(*size),
                };
                let place = to_pixels.pre_translate(at.0 as f32, at.1 as f32);
                let place = if *upright { place } else { place.pre_rotate(-90.0) };
                self.fill(
                    glyphs(text, *size),
                    crate::scene::INK,
                    place.pre_translate(-before as f32, 0.0),
                    clip,
                );
            }
            Shape::Bitmap(rect, bitmap) => self.copy(rect, bitmap),
            Shape::Clipped(rect, shapes) => {
                let mask = Mask::new(self.pixmap.width(), self.pixmap.height());
                if let (Some(mut mask), Some(path)) = (mask, polyline(&rect.corners()).finish()) {
                    mask.fill_path(&path, FillRule::Winding, false, to_pixels);
                    shapes.iter().for_each(|shape| self.draw(shape, Some(&mask)));
                }
            }
        }
    }

    fn fill(&mut self, path: PathBuilder, colour: Colour, transform: Transform, clip: Option<&Mask>) {
        if let Some(path) = path.finish() {
            self.pixmap.fill_path(&path, &paint(colour), FillRule::Winding, transform, clip);
        }
    }

    /// Stretches a bitmap over a rectangle, with no smoothing.
    fn copy(&mut self, rect: &Rect, bitmap: &Bitmap) {
        let [left, top, right, bottom] =
            [rect.left, rect.top, rect.right, rect.bottom].map(|x| (x * self.scale).round() as usize);
        let source = |i: usize, from: usize, to: usize| (2 * i + 1) * from / (2 * to);
        let columns: Vec<usize> =
            (0..right - left).map(|x| source(x, bitmap.columns, right - left)).collect();
        let width = self.pixmap.width() as usize;
        let rows = self.pixmap.data_mut().as_chunks_mut::<4>().0.chunks_mut(width);
        for (y, row) in rows.skip(top).take(bottom - top).enumerate() {
            let from = &bitmap.pixels[source(y, bitmap.rows(), bottom - top) * bitmap.columns..];
            for (pixel, &column) in row.iter_mut().skip(left).zip(&columns) {
                if from[column][3] != 0 {
                    *pixel = from[column];
                }
            }
        }
    }
}

fn paint([r, g, b, a]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, a);
    paint
}

fn polyline(points: &[Point]) -> PathBuilder {
    let mut path = PathBuilder::new();
    for (i, &(x, y)) in points.iter().enumerate() {
        if i == 0 { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
    }
    path
}

/// The outlines of a text that starts at the origin.
fn glyphs(text: &Text, size: f64) -> PathBuilder {
    let mut path = PathBuilder::new();
    text.lay_out(size, |glyph, x, rise, scale| {
        let place = |p: ab_glyph::Point| (x as f32 + scale as f32 * p.x, -(rise as f32) - scale as f32 * p.y);
        let mut pen = None;
        for curve in FONT.outline(glyph).into_iter().flat_map(|outline| outline.curves) {
            let (OutlineCurve::Line(start, end)
            | OutlineCurve::Quad(start, _, end)
            | OutlineCurve::Cubic(start, _, _, end)) = curve;
            if pen.replace(end) != Some(start) {
                path.move_to(place(start).0, place(start).1);
            }
            let (x, y) = place(end);
            match curve {
                OutlineCurve::Line(..) => path.line_to(x, y),
                OutlineCurve::Quad(_, a, _) => path.quad_to(place(a).0, place(a).1, x, y),
                OutlineCurve::Cubic(_, a, b, _) => {
                    path.cubic_to(place(a).0, place(a).1, place(b).0, place(b).1, x, y)
                }
            }
        }
    });
    path
}
