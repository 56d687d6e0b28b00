//! One panel with two axes.

use crate::scene::{Anchor, Bitmap, Colour, LABEL, NUMBER, Pen, Point, Rect, Scene, Shape};
use crate::{text::Text, ticks::Scale, ticks::Ticks};

/// One axis of a [`Chart`].
#[derive(Debug, Clone, Default)]
pub struct Axis {
    /// What it measures.
    pub label: Text,
    /// Values that are not positive are then left out.
    pub logarithmic: bool,
    /// Only whole numbers are marked.
    pub whole: bool,
    /// Its ends, if they are not to follow the data.
    pub range: Option<(f64, f64)>,
    /// The values to label, if they are not to be chosen.
    pub marked: Vec<f64>,
}

/// Data, and how they are drawn. A line breaks at a point that is not finite.
#[derive(Debug, Clone)]
pub enum Mark {
    /// Joined points.
    Line(Vec<Point>, Pen),
    /// Points, and their radius.
    Dots(Vec<Point>, f64, Colour),
    /// Upright bars: x, lower y, upper y.
    Bars(Vec<[f64; 3]>, Pen),
    /// The area between two curves: x, lower y, upper y.
    Band(Vec<[f64; 3]>, Colour),
    /// Colours that fill the whole panel.
    Cells(Bitmap),
}

/// A panel of a [`Figure`](crate::internal::Figure).
#[derive(Debug, Clone, Default)]
pub struct Chart {
    /// Stands above it.
    pub title: Text,
    /// Across.
    pub x: Axis,
    /// Up.
    pub y: Axis,
    /// In the order of drawing, each with its name in the legend, or none.
    pub marks: Vec<(Text, Mark)>,
}

impl Mark {
    fn points(&self) -> Vec<Point> {
        match self {
            Self::Line(points, _) | Self::Dots(points, ..) => points.clone(),
            Self::Bars(spans, _) | Self::Band(spans, _) => {
                spans.iter().flat_map(|&[x, a, b]| [(x, a), (x, b)]).collect()
            }
            Self::Cells(_) => Vec::new(),
        }
    }

    /// The mark in the scene, where `place` puts each point.
    pub(crate) fn shape(&self, area: Rect, place: impl Fn(f64, f64) -> Point) -> Shape {
        let shown = |point: &Point| point.0.is_finite() && point.1.is_finite();
        let placed = |points: &[Point]| points.iter().map(|&(x, y)| place(x, y)).collect::<Vec<_>>();
        // A span may start below a logarithmic axis.
        let ends = |&[x, low, high]: &[f64; 3]| {
            let (low, high) = (place(x, low), place(x, high));
            shown(&high).then_some([if shown(&low) { low } else { (high.0, area.bottom) }, high])
        };
        match self {
            Self::Line(points, pen) => {
                Shape::Lines(placed(points).split(|p| !shown(p)).map(thinned).collect(), *pen)
            }
            Self::Dots(points, radius, colour) => {
                Shape::Dots(placed(points).into_iter().filter(shown).collect(), *radius, *colour)
            }
            Self::Bars(spans, pen) => {
                Shape::Lines(spans.iter().filter_map(ends).map(Vec::from).collect(), *pen)
            }
            Self::Band(spans, colour) => {
                let (lower, mut upper): (Vec<Point>, Vec<Point>) =
                    spans.iter().filter_map(ends).map(<(_, _)>::from).unzip();
                upper.reverse();
                Shape::Polygon([thinned(&lower), thinned(&upper)].concat(), *colour)
            }
            Self::Cells(bitmap) => Shape::Bitmap(area, bitmap.clone()),
        }
    }
}

/// Of many points in a quarter of a unit of x, only the ends and the extremes can be seen.
fn thinned(points: &[Point]) -> Vec<Point> {
    let keep = |run: &[Point]| {
        if run.len() <= 4 {
            return run.to_vec();
        }
        let (top, bottom) = extent(run.iter().map(|point| point.1));
        vec![run[0], (run[1].0, top), (run[2].0, bottom), run[run.len() - 1]]
    };
    points.chunk_by(|a, b| (4.0 * a.0).floor() == (4.0 * b.0).floor()).flat_map(keep).collect()
}

/// The least and the greatest finite value; out of order if there is none.
pub(crate) fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values
        .filter(|v| v.is_finite())
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)))
}

impl Axis {
    fn scale(&self, values: impl Iterator<Item = f64>) -> Scale {
        let (low, high) =
            self.range.unwrap_or_else(|| extent(values.filter(|&v| v > 0.0 || !self.logarithmic)));
        let scale = if self.logarithmic { Scale::logarithmic(low, high) } else { Scale::linear(low, high) };
        let from_zero = scale.low == 0.0;
        if self.range.is_some() { scale } else { scale.padded(if from_zero { 0.0 } else { 0.05 }, 0.05) }
    }

    fn ticks(&self, scale: Scale, length: f64, room: impl Fn(&Text) -> f64) -> Ticks {
        if self.marked.is_empty() {
            return scale.ticks(length, self.whole, room);
        }
        Ticks {
            major: self.marked.iter().map(|&v| (v, v.to_string().replace('-', "−").into())).collect(),
            minor: Vec::new(),
        }
    }
}

impl Chart {
    fn y_axis(&self, height: f64) -> (Scale, Ticks) {
        let scale = self.y.scale(self.marks.iter().flat_map(|(_, mark)| mark.points()).map(|point| point.1));
        (scale, self.y.ticks(scale, height, |_| (height / 9.0).max(2.2 * NUMBER)))
    }

    /// The room that the y axis needs to the left of a panel this high.
    pub(crate) fn margin(&self, height: f64) -> f64 {
        let widest =
            self.y_axis(height).1.major.iter().map(|(_, label)| label.width(NUMBER)).fold(0.0, f64::max);
        widest + if self.y.label.is_empty() { 12.0 } else { 34.0 }
    }

    /// Draws the data in `area`, and the labels around it as far as `margin` to its left.
    pub(crate) fn draw(&self, scene: &mut Scene, area: Rect, margin: f64) {
        let x = self.x.scale(self.marks.iter().flat_map(|(_, mark)| mark.points()).map(|point| point.0));
        let x_ticks =
            self.x.ticks(x, area.width(), |label| (label.width(NUMBER) + 22.0).max(area.width() / 11.0));
        let (y, y_ticks) = self.y_axis(area.height());
        let across = |value| area.left + area.width() * x.share(value).clamp(-20.0, 20.0);
        let up = |value| area.bottom - area.height() * y.share(value).clamp(-20.0, 20.0);

        let mut shapes = Vec::new();
        if y.low < 0.0 && y.high > 0.0 && !y.logarithmic && !self.y.whole {
            shapes.push(Shape::Lines(
                vec![vec![(area.left, up(0.0)), (area.right, up(0.0))]],
                Pen::new([170, 170, 170, 255], 0.6),
            ));
        }
        shapes.extend(self.marks.iter().map(|(_, mark)| mark.shape(area, |x, y| (across(x), up(y)))));
        scene.shapes.push(Shape::Clipped(area, shapes));

        let lengths = |ticks: &Ticks| {
            ticks
                .major
                .iter()
                .map(|tick| (tick.0, 5.0))
                .chain(ticks.minor.iter().map(|&value| (value, 2.5)))
                .collect::<Vec<_>>()
        };
        let mut rules = Vec::new();
        for (x, length) in lengths(&x_ticks).into_iter().map(|(value, length)| (across(value), length)) {
            rules.extend([
                vec![(x, area.bottom), (x, area.bottom - length)],
                vec![(x, area.top), (x, area.top + length)],
            ]);
        }
        for (y, length) in lengths(&y_ticks).into_iter().map(|(value, length)| (up(value), length)) {
            rules.extend([
                vec![(area.left, y), (area.left + length, y)],
                vec![(area.right, y), (area.right - length, y)],
            ]);
        }
        scene.rules(rules);
        scene.outline(area.corners());

        for (value, label) in x_ticks.major {
            scene.text(label, (across(value), area.bottom + 16.0), NUMBER, Anchor::Middle);
        }
        for (value, label) in y_ticks.major {
            scene.text(label, (area.left - 5.0, up(value) + 0.36 * NUMBER), NUMBER, Anchor::End);
        }
        let (middle, level) = area.centre();
        scene.fitted_text(self.title.clone(), (middle, area.top - 7.0), LABEL, area.width());
        scene.fitted_text(self.x.label.clone(), (middle, area.bottom + 34.0), LABEL, area.width());
        scene.turned_text(self.y.label.clone(), (area.left - margin + 20.0, level), area.height() + 20.0);
    }
}
