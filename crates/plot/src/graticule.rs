//! The frame of a map, and its meridians and parallels.

use crate::View;
use crate::scene::{Anchor, NUMBER, Pen, Point, Rect, Scene, Shape};
use crate::text::Text;

pub(crate) const PEN: Pen = Pen::new([40, 40, 40, 170], 0.6);

/// An angle in degrees, to the last digit that a picture can show.
pub(crate) fn degrees(angle: f64) -> String {
    format!("{}°", (angle * 1e4).round() / 1e4 + 0.0).replace('-', "−")
}

/// The room that a frame's labels take to its left and below it.
pub(crate) fn margins(view: View, graticule: bool) -> (f64, f64) {
    match view {
        View::Ecp => (32.0, 18.0),
        View::Mollweide => (if graticule { 10.0 } else { 0.0 }, 0.0),
    }
}

/// An ECP always has its axes labelled; a Mollweide has labels with the graticule. `frame` names the coordinates.
pub(crate) fn draw(scene: &mut Scene, area: Rect, view: View, graticule: bool, frame: &str) {
    let place = |latitude: f64, longitude: f64| -> Point {
        let (x, y) = view.to_plane((90.0 - latitude).to_radians(), longitude.to_radians());
        (area.centre().0 + x * area.width() / 2.0, area.centre().1 - y * area.height() / 2.0)
    };
    // Points crowd toward the poles, where a Mollweide meridian bends most.
    let meridian =
        |longitude: f64| (-90..=90).map(move |i| place(90.0 * f64::from(i).to_radians().sin(), longitude));
    let small = area.width() < 500.0;
    let longitudes = (-180..=180).step_by(if small { 60 } else { 30 }).map(f64::from);
    let latitudes = (-90..=90).step_by(30).map(f64::from);
    if graticule {
        let meridians =
            longitudes.clone().filter(|l| l.abs() < 180.0).map(|longitude| meridian(longitude).collect());
        let parallels =
            latitudes.clone().filter(|b| b.abs() < 90.0).map(|b| vec![place(b, 180.0), place(b, -180.0)]);
        scene.shapes.push(Shape::Lines(meridians.chain(parallels).collect(), PEN));
    }
    let (size, degrees) =
        (if small { 0.85 * NUMBER } else { NUMBER }, |angle: f64| Text::from(degrees(angle)));
    if !frame.is_empty() {
        // Beside the colour bar of a rectangle, and in the corner that an ellipse leaves free.
        let y = area.bottom + if view == View::Ecp { 40.0 } else { 0.0 };
        scene.text(frame.into(), (area.right, y), size, Anchor::End);
    }
    if view == View::Ecp {
        scene.outline(area.corners());
        for longitude in longitudes {
            let (x, y) = place(-90.0, longitude);
            scene.rules(vec![vec![(x, y), (x, y + 3.5)]]);
            scene.text(degrees((longitude + 360.0) % 360.0), (x, y + 16.0), size, Anchor::Middle);
        }
        for latitude in latitudes {
            let (x, y) = place(latitude, 180.0);
            scene.rules(vec![vec![(x - 3.5, y), (x, y)]]);
            scene.text(degrees(latitude), (x - 6.0, y + 0.3 * size), size, Anchor::End);
        }
        return;
    }
    scene.outline(meridian(180.0).chain(meridian(-180.0).rev()).collect());
    for longitude in (-120..=120).step_by(60).map(f64::from).filter(|_| graticule) {
        let ((x, y), label) = (place(0.0, longitude), degrees((longitude + 360.0) % 360.0));
        // On white, since the map may have any colour there.
        let (half, top) = (label.width(size) / 2.0 + 1.5, y + 2.0);
        let tag = Rect { left: x - half, top, right: x + half, bottom: top + 1.1 * size };
        scene.shapes.push(Shape::Polygon(scene.snapped(tag).corners(), [255; 4]));
        scene.text(label, (x, top + 0.92 * size), size, Anchor::Middle);
    }
    for latitude in latitudes.filter(|b| graticule && b.abs() < 90.0) {
        let (x, y) = place(latitude, 180.0);
        scene.text(degrees(latitude), (x - 5.0, y + size * (0.36 - latitude / 110.0)), size, Anchor::End);
    }
}
