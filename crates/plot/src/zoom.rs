//! A square of sky about one direction, in the gnomonic projection.

use crate::Error;
use crate::average::{Sum, Unit};
use crate::scene::{Anchor, NUMBER, Point, Rect, Scene, Shape};
use crate::{chart::extent, graticule};
use projections::internal::Parallels;
use runtime::Workers;
use runtime::internal::zeroed;
use sht::{Angle, Real};
use std::f64::consts::{FRAC_PI_2, PI};

/// The room that the labels take to the left of the square, and below it.
pub(crate) const MARGINS: (f64, f64) = (44.0, 34.0);
/// The most points, along each side, that a pixel of the picture is averaged over.
const MOST_SAMPLES: f64 = 8.0;
/// Degrees between meridians or parallels.
const STEPS: [f64; 16] =
    [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 15.0, 30.0, 45.0];

/// In degrees. The plane touches the sphere at the centre, with north up and longitude growing leftward.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Zoom {
    longitude: f64,
    latitude: f64,
    width: f64,
}

impl Zoom {
    pub fn new([longitude, latitude, width]: [Angle; 3]) -> Result<Self, Error> {
        if !(longitude.degrees().is_finite() && latitude.degrees().abs() <= 90.0) {
            return Err(Error::Invalid(format!(
                "the centre is at longitude {longitude} and latitude {latitude}, but they must be finite, and \
                 from -90 to 90deg"
            )));
        }
        if !(0.005..=120.0 + 1e-9).contains(&width.degrees()) {
            return Err(Error::Invalid(format!(
                "the zoom is {width} wide, but must be from 0.005 to 120deg"
            )));
        }
        let longitude = longitude.degrees().rem_euclid(360.0);
        Ok(Self { longitude, latitude: latitude.degrees(), width: width.degrees() })
    }

    /// Half the side of the square, on the plane that touches the unit sphere.
    fn reach(self) -> f64 {
        (self.width.to_radians() / 2.0).tan()
    }

    /// From (x, y) in [−1, 1]² to (θ, φ), with φ within π of the centre's.
    fn to_sky(self) -> impl Fn(f64, f64) -> (f64, f64) {
        let ((sin, cos), reach) = (self.latitude.to_radians().sin_cos(), self.reach());
        move |x, y| {
            let (out, east, up) = (cos - reach * y * sin, -reach * x, sin + reach * y * cos);
            ((out * out + east * east).sqrt().atan2(up), self.longitude.to_radians() + east.atan2(out))
        }
    }

    /// The inverse, from degrees of latitude and longitude. `None` near the horizon and beyond it.
    fn to_plane(self, latitude: f64, longitude: f64) -> Option<Point> {
        let ((sin, cos), (up, across)) =
            (self.latitude.to_radians().sin_cos(), latitude.to_radians().sin_cos());
        let (east, out) = (longitude - self.longitude).to_radians().sin_cos();
        let depth = across * out * cos + up * sin;
        let scale = depth * self.reach();
        (depth > 0.1).then(|| (-across * east / scale, (up * cos - across * out * sin) / scale))
    }

    /// The picture's values, top row first: each the mean of points that are closer than the field's pixels.
    pub fn average<T: Real>(
        self,
        parallels: &Parallels,
        values: &[T],
        unit: Unit,
        side: usize,
        workers: &Workers,
    ) -> Result<Vec<f64>, Error> {
        let (ours, theirs) = (2.0 * self.reach() / side as f64, (4.0 * PI / values.len() as f64).sqrt());
        let samples = (1.5 * ours / theirs).ceil().clamp(1.0, MOST_SAMPLES) as usize;
        let place = |pixel: usize, k: usize| {
            2.0 * (pixel as f64 + (k as f64 + 0.5) / samples as f64) / side as f64 - 1.0
        };
        let (mut picture, to_sky) = (zeroed(side * side)?, self.to_sky());
        workers.for_each(
            picture.chunks_mut(side).enumerate(),
            || (),
            |(), (row, out)| {
                for (column, pixel) in out.iter_mut().enumerate() {
                    let mut sum = Sum::new(unit);
                    for k in 0..samples * samples {
                        let (theta, phi) = to_sky(place(column, k % samples), -place(row, k / samples));
                        sum.add(values[parallels.at(theta).pixel(phi)].to_f64(), 1.0);
                    }
                    *pixel = sum.mean();
                }
            },
        )?;
        Ok(picture)
    }

    /// The frame, with longitudes below it and latitudes to its left, and a line that says what is shown.
    pub fn draw(self, scene: &mut Scene, area: Rect, with_lines: bool, frame: &str) {
        let (to_sky, steps) = (self.to_sky(), || (-20..=20).map(|k| f64::from(k) / 20.0));
        let seen =
            Vec::from_iter(steps().flat_map(|x| steps().map(move |y| (x, y))).map(|(x, y)| to_sky(x, y)));
        let mut latitudes = extent(seen.iter().map(|it| (FRAC_PI_2 - it.0).to_degrees()));
        let mut longitudes = extent(seen.iter().map(|it| it.1.to_degrees()));
        for pole in [-90f64, 90.0] {
            if self.to_plane(pole, 0.0).is_some_and(|(_, y)| y.abs() <= 1.0) {
                (latitudes, longitudes) = ((latitudes.0.min(pole), latitudes.1.max(pole)), (0.0, 360.0));
            }
        }
        let most = if area.width() < 400.0 { 6.0 } else { 8.0 };
        let round = |(low, high): (f64, f64)| {
            let step = STEPS.into_iter().find(|step| (high - low) / step <= most).unwrap_or(45.0);
            ((low / step).ceil() as i64..(high / step).ceil() as i64).map(move |k| k as f64 * step)
        };
        let along =
            |(low, high): (f64, f64)| (-10..=210).map(move |k| low + (high - low) * f64::from(k) / 200.0);
        let place = |(x, y): Point| {
            (area.centre().0 + x * area.width() / 2.0, area.centre().1 - y * area.height() / 2.0)
        };
        let meridians = round(longitudes).map(|longitude| {
            let points = along(latitudes).map(|b| self.to_plane(b.clamp(-90.0, 90.0), longitude));
            (longitude.rem_euclid(360.0), Vec::from_iter(points), true)
        });
        let parallels = round(latitudes).map(|latitude| {
            (latitude, Vec::from_iter(along(longitudes).map(|l| self.to_plane(latitude, l))), false)
        });
        let (mut lines, mut labelled) = (Vec::new(), Vec::<Point>::new());
        for (angle, points, is_meridian) in meridians.chain(parallels) {
            for run in points.split(Option::is_none) {
                let run = Vec::from_iter(run.iter().flatten().copied());
                for (x, y) in crossings(&run, is_meridian).map(place) {
                    if labelled.iter().any(|it| (it.0 - x).abs() < 42.0 && (it.1 - y).abs() < 14.0) {
                        continue;
                    }
                    let (end, at, anchor) = match is_meridian {
                        true => ((x, y + 3.5), (x, y + 16.0), Anchor::Middle),
                        false => ((x - 3.5, y), (x - 6.0, y + 0.3 * NUMBER), Anchor::End),
                    };
                    labelled.push((x, y));
                    scene.rules(vec![vec![(x, y), end]]);
                    scene.text(graticule::degrees(angle).into(), at, NUMBER, anchor);
                }
                lines.extend((run.len() > 1).then(|| Vec::from_iter(run.into_iter().map(place))));
            }
        }
        scene
            .shapes
            .extend(with_lines.then(|| Shape::Clipped(area, vec![Shape::Lines(lines, graticule::PEN)])));
        scene.outline(area.corners());
        let [width, longitude, latitude] =
            [self.width, self.longitude, self.latitude].map(graticule::degrees);
        let frame = if frame.is_empty() { String::new() } else { format!(", {frame}") };
        let caption = format!("{width} about longitude {longitude}, latitude {latitude}{frame}");
        scene.fitted_text(caption.into(), (area.centre().0, area.bottom + 33.0), NUMBER, area.width());
    }
}

/// Where a line crosses the bottom of the square, or else its left side.
fn crossings(line: &[Point], bottom: bool) -> impl Iterator<Item = Point> {
    let turned = move |(x, y): Point| if bottom { (y, x) } else { (x, y) };
    line.windows(2).filter_map(move |ends| {
        let (a, b) = (turned(ends[0]), turned(ends[1]));
        let height = a.1 + (b.1 - a.1) * (-1.0 - a.0) / (b.0 - a.0);
        ((a.0 < -1.0) != (b.0 < -1.0) && height.abs() <= 1.0).then(|| turned((-1.0, height)))
    })
}
