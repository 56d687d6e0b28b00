//! A scene as SVG.

use crate::scene::{Anchor, Colour, DASHES, Point, Rect, Scene, Shape, WIDTH};
use crate::{Error, raster, text::Text};
use base64::{Engine, prelude::BASE64_STANDARD};

pub(crate) fn render(scene: &Scene) -> Result<Vec<u8>, Error> {
    let (across, down, height) =
        (scene.pixels_across, scene.pixels_down(), scene.pixels_down() as f64 / scene.scale());
    let mut lines = vec![
        r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_owned(),
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{across}" height="{down}" viewBox="0 0 {WIDTH} {height:.2}" font-family="DejaVu Sans, Verdana, sans-serif" stroke-linejoin="round">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned(),
    ];
    scene.shapes.iter().try_for_each(|shape| write(shape, &mut lines))?;
    lines.push("</svg>\n".into());
    Ok(lines.join("\n").into_bytes())
}

fn write(shape: &Shape, out: &mut Vec<String>) -> Result<(), Error> {
    let element = match shape {
        Shape::Lines(lines, pen) => {
            let path: String = lines.iter().map(|line| polyline(line)).collect();
            let dashes = if pen.dashed {
                format!(r#" stroke-dasharray="{} {}""#, DASHES[0], DASHES[1])
            } else {
                String::new()
            };
            format!(
                r#"<path d="{path}" fill="none" {} stroke-width="{}"{dashes}/>"#,
                paint("stroke", pen.colour),
                pen.width
            )
        }
        Shape::Polygon(points, colour) => {
            format!(r#"<path d="{}" {}/>"#, polyline(points), paint("fill", *colour))
        }
        Shape::Dots(centres, radius, colour) => {
            let path: String = centres.iter().map(|(x, y)| format!("M{x:.2} {y:.2}h.01")).collect();
            let stroke = paint("stroke", *colour);
            format!(
                r#"<path d="{path}" fill="none" {stroke} stroke-width="{}" stroke-linecap="round"/>"#,
                2.0 * radius
            )
        }
        Shape::Text { text, at: (x, y), size, anchor, upright } => {
            let anchor = match anchor {
                Anchor::Start => "start",
                Anchor::Middle => "middle",
                Anchor::End => "end",
            };
            let turn =
                if *upright { String::new() } else { format!(r#" transform="rotate(-90 {x:.2} {y:.2})""#) };
            let spans = spans(text, *size);
            format!(
                r#"<text x="{x:.2}" y="{y:.2}" font-size="{size:.2}" text-anchor="{anchor}" xml:space="preserve"{turn}>{spans}</text>"#
            )
        }
        Shape::Bitmap(rect, bitmap) => {
            let png = raster::encode(
                bitmap.columns,
                bitmap.rows(),
                png::ColorType::Rgba,
                &[],
                bitmap.pixels.as_flattened(),
            )?;
            let (place, data) = (place(rect), BASE64_STANDARD.encode(png));
            format!(
                r#"<image {place} preserveAspectRatio="none" xlink:href="data:image/png;base64,{data}"/>"#
            )
        }
        Shape::Clipped(rect, shapes) => {
            let (id, place) = (out.len(), place(rect));
            out.push(format!(
                r#"<clipPath id="clip{id}"><rect {place}/></clipPath><g clip-path="url(#clip{id})">"#
            ));
            shapes.iter().try_for_each(|shape| write(shape, out))?;
            "</g>".into()
        }
    };
    out.push(element);
    Ok(())
}

fn spans(text: &Text, size: f64) -> String {
    let mut level = 0.0;
    let spans = text.spans.iter().map(|(script, span)| {
        let (shrink, rise) = script.metrics();
        let drop = size * (std::mem::replace(&mut level, rise) - rise);
        let span = span.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        if drop == 0.0 && rise == 0.0 {
            return span;
        }
        format!(r#"<tspan dy="{drop:.2}" font-size="{:.2}">{span}</tspan>"#, size * shrink)
    });
    spans.collect()
}

fn polyline(points: &[Point]) -> String {
    points
        .iter()
        .enumerate()
        .map(|(i, (x, y))| format!("{}{x:.2} {y:.2}", if i == 0 { 'M' } else { 'L' }))
        .collect()
}

fn place(rect: &Rect) -> String {
    format!(
        r#"x="{:.2}" y="{:.2}" width="{:.2}" height="{:.2}""#,
        rect.left,
        rect.top,
        rect.width(),
        rect.height()
    )
}

fn paint(role: &str, [r, g, b, a]: Colour) -> String {
    let opacity =
        if a == 255 { String::new() } else { format!(r#" {role}-opacity="{:.2}""#, f64::from(a) / 255.0) };
    format!(r##"{role}="#{r:02x}{g:02x}{b:02x}"{opacity}"##)
}
