//! Charts in rows and columns, under one title and one legend.

use crate::chart::{Chart, Mark};
use crate::scene::{Anchor, Drawing, Format, NUMBER, Rect, Scene, WIDTH};
use crate::{Error, text::Text};

/// Colours that stay apart for colour-blind readers (Okabe and Ito): blue, vermilion, green, purple,
/// orange, sky blue.
pub const COLOURS: [crate::scene::Colour; 6] = [
    [0, 114, 178, 255],
    [213, 94, 0, 255],
    [0, 158, 115, 255],
    [204, 121, 167, 255],
    [230, 159, 0, 255],
    [86, 180, 233, 255],
];

/// Charts, filled in row by row.
#[derive(Debug, Clone)]
pub struct Figure {
    /// Stands above everything; may be empty.
    pub title: String,
    /// The panels.
    pub charts: Vec<Chart>,
    /// Panels in a row, from 1.
    pub columns: usize,
    /// A panel's height, where the figure is 800 wide.
    pub panel_height: f64,
    /// In pixels.
    pub width: usize,
}

impl Figure {
    /// The bytes of the picture's file.
    pub fn render(&self, format: Format) -> Result<Vec<u8>, Error> {
        self.drawing()?.render(format)
    }

    pub(crate) fn drawing(&self) -> Result<Drawing, Error> {
        let mut scene = Scene::new(self.width, &self.title)?;
        self.legend(&mut scene);
        let margin = |column: usize| {
            let charts = self.charts.iter().skip(column).step_by(self.columns);
            charts.map(|chart| chart.margin(self.panel_height)).fold(0.0, f64::max)
        };
        let margins: Vec<f64> = (0..self.columns).map(margin).collect();
        let gap = 10.0;
        let width = (WIDTH - 12.0 - margins.iter().sum::<f64>()) / self.columns as f64 - gap;
        for row in self.charts.chunks(self.columns) {
            let top = scene.height + if row.iter().all(|chart| chart.title.is_empty()) { 5.0 } else { 22.0 };
            let (mut right, bottom) = (-gap, top + self.panel_height);
            for (chart, margin) in row.iter().zip(&margins) {
                let left = right + gap + margin;
                right = left + width;
                let area = scene.snapped(Rect { left, top, right, bottom });
                chart.draw(&mut scene, area, *margin);
            }
            scene.height =
                bottom + if row.iter().all(|chart| chart.x.label.is_empty()) { 24.0 } else { 42.0 };
        }
        scene.height += 3.0;
        Ok(Drawing(scene))
    }

    /// Each name once, in centred lines above the panels, where it hides no data.
    fn legend(&self, scene: &mut Scene) {
        let (sample, space) = (22.0, 18.0);
        let mut entries: Vec<(&Text, &Mark)> = Vec::new();
        for (name, mark) in self.charts.iter().flat_map(|chart| &chart.marks) {
            if !name.is_empty() && entries.iter().all(|entry| entry.0 != name) {
                entries.push((name, mark));
            }
        }
        let mut lines: Vec<(f64, Vec<_>)> = Vec::new();
        for (name, mark) in entries {
            let (name, size) = name.clone().fitted(NUMBER, WIDTH - 100.0);
            let width = sample + 6.0 + name.width(size) + space;
            match lines.last_mut() {
                Some((used, line)) if *used + width < WIDTH - 20.0 => {
                    line.push((*used, name, size, mark));
                    *used += width;
                }
                _ => lines.push((width, vec![(0.0, name, size, mark)])),
            }
        }
        for (used, line) in lines {
            for (offset, name, size, mark) in line {
                let left = (WIDTH - used + space) / 2.0 + offset;
                let area =
                    Rect { left, top: scene.height + 3.0, right: left + sample, bottom: scene.height + 13.0 };
                let specimen = match mark {
                    Mark::Line(_, pen) => Mark::Line(vec![(0.0, 0.5), (1.0, 0.5)], *pen),
                    Mark::Dots(_, radius, colour) => Mark::Dots(vec![(0.5, 0.5)], radius.max(2.0), *colour),
                    Mark::Bars(_, pen) => Mark::Bars(vec![[0.5, 0.0, 1.0]], *pen),
                    Mark::Band(_, colour) => Mark::Band(vec![[0.0, 0.0, 1.0], [1.0, 0.0, 1.0]], *colour),
                    Mark::Cells(_) => mark.clone(),
                };
                scene
                    .shapes
                    .push(specimen.shape(area, |x, y| (left + sample * x, area.bottom - area.height() * y)));
                scene.text(name, (area.right + 6.0, area.bottom - 1.0), size, Anchor::Start);
            }
            scene.height += 18.0;
        }
    }
}
