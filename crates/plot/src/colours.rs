//! From values to colours, and the bar that explains them.

use crate::scene::{Anchor, Bitmap, Colour, LABEL, NUMBER, Rect, Scene, Shape};
use crate::{average::OUTSIDE, chart::extent, stretch::Stretch};

pub(crate) const MISSING: Colour = [150, 150, 150, 255];

/// Blue through white to red where the scale holds both signs, with white at zero; otherwise viridis.
#[derive(Debug, Clone)]
pub(crate) struct Colours {
    stretch: Stretch,
    /// The share of the bar at which zero is, if the colours diverge from there.
    zero: Option<f64>,
    levels: Vec<Colour>,
    /// Whether any value is below the scale, and above it.
    passed: [bool; 2],
}

impl Colours {
    /// With `count` levels, which is odd, so that zero has its own.
    pub fn new(stretch: Stretch, count: usize, picture: &[f64]) -> Self {
        let zero = stretch.diverges().then(|| stretch.share(0.0));
        let colour = |level: usize| {
            let t = level as f64 / (count - 1) as f64;
            let colorous::Color { r, g, b } = match zero {
                Some(_) => colorous::RED_BLUE.eval_continuous(1.0 - t),
                None => colorous::VIRIDIS.eval_continuous(t),
            };
            [r, g, b, 255]
        };
        let ((least, most), (low, high)) = (extent(picture.iter().copied()), stretch.ends());
        let passed = [least < low - 1e-9 * low.abs().min(high - low), most > high + 1e-9 * (high - low)];
        Self { stretch, zero, levels: (0..count).map(colour).collect(), passed }
    }

    pub fn levels(&self) -> &[Colour] {
        &self.levels
    }

    pub fn of(&self, value: f64) -> Colour {
        if !value.is_finite() {
            return if value == OUTSIDE { [0; 4] } else { MISSING };
        }
        let (low, high) = self.stretch.ends();
        self.at(self.stretch.share(value.clamp(low, high)))
    }

    /// The colour at this share of the bar.
    fn at(&self, share: f64) -> Colour {
        let t = self.zero.map_or(share, |zero| 0.5 + 0.5 * (share - zero) / zero.max(1.0 - zero));
        self.levels[(t * (self.levels.len() - 1) as f64 + 0.5) as usize]
    }

    /// Draws the bar, with a point at each end that values pass. Returns the y at which its labels end.
    pub fn draw_bar(&self, scene: &mut Scene, bar: Rect, unit: &str) -> f64 {
        let (bar, (low, high)) = (scene.snapped(bar), self.stretch.ends());
        let pixels = (0..512).map(|i| self.at((f64::from(i) + 0.5) / 512.0)).collect();
        let (middle, level) = bar.centre();
        let mut outline = Vec::new();
        for (x, outward, value, passed) in
            [(bar.left, -1.0, low, self.passed[0]), (bar.right, 1.0, high, self.passed[1])]
        {
            let half = outward * bar.height() / 2.0;
            let end = vec![
                (x, level - half),
                (x + if passed { 2.0 * half } else { 0.0 }, level),
                (x, level + half),
            ];
            outline.extend(&end);
            scene.shapes.extend(passed.then(|| Shape::Polygon(end, self.of(value))));
        }
        scene.shapes.push(Shape::Bitmap(bar, Bitmap { columns: 512, pixels }));
        scene.outline(outline);
        for (value, label) in self.stretch.ticks(bar.width(), |label| label.width(NUMBER).max(22.0) + 14.0) {
            let x = bar.left + bar.width() * self.stretch.share(value);
            scene.rules(vec![vec![(x, bar.bottom), (x, bar.bottom + 3.5)]]);
            scene.text(label, (x, bar.bottom + 16.0), NUMBER, Anchor::Middle);
        }
        scene.fitted_text(unit.into(), (middle, bar.bottom + 33.0), LABEL, bar.width());
        bar.bottom + if unit.is_empty() { 24.0 } else { 41.0 }
    }
}
