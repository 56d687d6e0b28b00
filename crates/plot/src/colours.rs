//! From values to colours, and the bar that explains them.

use crate::scene::{Anchor, Bitmap, Colour, LABEL, NUMBER, Rect, Scene, Shape};
use crate::{average::OUTSIDE, chart::extent, ticks::Scale};

pub(crate) const MISSING: Colour = [150, 150, 150, 255];

/// Blue through white to red where the scale holds both signs, with white at zero; otherwise viridis.
#[derive(Debug, Clone)]
pub(crate) struct Colours {
    scale: Scale,
    levels: Vec<Colour>,
    /// Whether any value is below the scale, and above it.
    passed: [bool; 2],
}

/// A scale for these pictures. With both signs it is centred on zero, and a few bright pixels, such as
/// the Galaxy's, may pass it rather than bleach the rest.
pub(crate) fn automatic_scale(pictures: &[Vec<f64>]) -> Scale {
    let values = || pictures.iter().flatten().copied();
    let (low, high) = extent(values());
    let largest = high.max(-low);
    // A sign that only rounding gave does not count.
    if !(low < -1e-9 * largest && high > 1e-9 * largest) {
        return Scale::linear(low, high);
    }
    let mut sizes: Vec<f64> =
        values().step_by(7).filter(|v| v.is_finite()).map(f64::abs).chain([largest]).collect();
    let mut quantile = |share: f64| {
        let index = (share * sizes.len() as f64) as usize;
        *sizes.select_nth_unstable_by(index, f64::total_cmp).1
    };
    // 2.2 times the ninth decile is 3.6σ of a Gaussian sky.
    let limit = (2.2 * quantile(0.9)).clamp(largest / 30.0, largest);
    Scale::linear(-limit, limit)
}

impl Colours {
    /// With `count` levels, which is odd, so that zero has its own.
    pub fn new(scale: Scale, count: usize, picture: &[f64]) -> Self {
        let gradient = if diverges(scale) { colorous::RED_BLUE } else { colorous::VIRIDIS };
        let colour = |level: usize| {
            let t = level as f64 / (count - 1) as f64;
            let colorous::Color { r, g, b } =
                gradient.eval_continuous(if diverges(scale) { 1.0 - t } else { t });
            [r, g, b, 255]
        };
        let (low, high) = extent(picture.iter().copied());
        let passed = [scale.share(low) < -1e-9, scale.share(high) > 1.0 + 1e-9];
        Self { scale, levels: (0..count).map(colour).collect(), passed }
    }

    pub fn levels(&self) -> &[Colour] {
        &self.levels
    }

    pub fn of(&self, value: f64) -> Colour {
        if !value.is_finite() {
            return if value == OUTSIDE { [0; 4] } else { MISSING };
        }
        let Scale { low, high, .. } = self.scale;
        let value = value.clamp(low, high);
        let t =
            if diverges(self.scale) { 0.5 + 0.5 * value / high.max(-low) } else { self.scale.share(value) };
        self.levels[(t * (self.levels.len() - 1) as f64 + 0.5) as usize]
    }

    /// Draws the bar, with a point at each end that values pass. Returns the y at which its labels end.
    pub fn draw_bar(&self, scene: &mut Scene, bar: Rect, unit: &str) -> f64 {
        let (bar, Scale { low, high, .. }) = (scene.snapped(bar), self.scale);
        let pixels = (0..512).map(|i| self.of(low + (high - low) * (f64::from(i) + 0.5) / 512.0)).collect();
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
        for (value, label) in
            self.scale.ticks(bar.width(), false, |label| label.width(NUMBER).max(22.0) + 14.0).major
        {
            let x = bar.left + bar.width() * self.scale.share(value);
            scene.rules(vec![vec![(x, bar.bottom), (x, bar.bottom + 3.5)]]);
            scene.text(label, (x, bar.bottom + 16.0), NUMBER, Anchor::Middle);
        }
        scene.fitted_text(unit.into(), (middle, bar.bottom + 33.0), LABEL, bar.width());
        bar.bottom + if unit.is_empty() { 24.0 } else { 41.0 }
    }
}

pub(crate) fn diverges(scale: Scale) -> bool {
    scale.low < 0.0 && scale.high > 0.0
}
