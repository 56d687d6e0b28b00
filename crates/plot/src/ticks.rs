//! Round numbers along an axis.

use crate::text::Text;

/// Values are held to this size, so that their differences stay finite.
const LARGEST: f64 = 1e300;

/// The values that an axis or a colour bar spans: always finite, and far enough apart to label.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Scale {
    pub low: f64,
    pub high: f64,
    pub logarithmic: bool,
}

/// Labelled values, and unlabelled ones between them.
#[derive(Debug, Default)]
pub(crate) struct Ticks {
    pub major: Vec<(f64, Text)>,
    pub minor: Vec<f64>,
}

impl Scale {
    /// From `low` to `high`, widened if they all but coincide, and −1 to 1 if they are out of order.
    pub fn linear(low: f64, high: f64) -> Self {
        let (low, high) = if low <= high {
            (low.clamp(-LARGEST, LARGEST), high.clamp(-LARGEST, LARGEST))
        } else {
            (0.0, 0.0)
        };
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            _ if size < 1.0 / LARGEST => 1.0,
            span if span <= 1e-12 * size => 0.1 * size,
            _ => 0.0,
        };
        Self { low: low - margin, high: high + margin, logarithmic: false }
    }

    /// As [`Scale::linear`], for positive values.
    pub fn logarithmic(low: f64, high: f64) -> Self {
        let hold = |x: f64| x.clamp(1.0 / LARGEST, LARGEST);
        let (low, high) = if low <= high { (hold(low), hold(high)) } else { (1.0, 1.0) };
        let margin = if high < 3.0 * low { 2.0 } else { 1.0 };
        Self { low: low / margin, high: high * margin, logarithmic: true }
    }

    /// Longer at each end by a share of its length.
    pub fn padded(self, below: f64, above: f64) -> Self {
        if self.logarithmic {
            let decades = (self.high.log10() - self.low.log10()).min(50.0);
            return Self {
                low: self.low / 10f64.powf(below * decades),
                high: self.high * 10f64.powf(above * decades),
                ..self
            };
        }
        let span = self.high - self.low;
        Self { low: self.low - below * span, high: self.high + above * span, ..self }
    }

    /// 0 at the low end and 1 at the high; NaN for what a logarithmic scale cannot show.
    pub fn share(&self, value: f64) -> f64 {
        match self.logarithmic {
            true if value <= 0.0 => f64::NAN,
            true => (value.ln() - self.low.ln()) / (self.high.ln() - self.low.ln()),
            false => (value - self.low) / (self.high - self.low),
        }
    }

    /// Ticks for an axis this long, on which a label takes `room(label)`. `whole` forbids fractions.
    pub fn ticks(&self, length: f64, whole: bool, room: impl Fn(&Text) -> f64) -> Ticks {
        if self.logarithmic {
            return self.decades(length, room);
        }
        let span = self.high - self.low;
        let finest = (span / 20.0).log10().floor() as i32;
        let steps = (if whole { finest.max(0) } else { finest }..)
            .flat_map(|power| [1, 2, 5].map(|digit| (digit, power)));
        for (digit, power) in steps.take(12) {
            let step = f64::from(digit) * 10f64.powi(power);
            let major: Vec<_> = self.multiples(step).map(|value| (value, self.label(value, power))).collect();
            if major.iter().all(|(_, label)| room(label) <= length * (step / span)) {
                let fine = step / if digit == 2 { 4.0 } else { 5.0 };
                let minor =
                    if whole && fine.fract() != 0.0 { Vec::new() } else { self.multiples(fine).collect() };
                return Ticks { major, minor };
            }
        }
        Ticks::default()
    }

    fn multiples(&self, step: f64) -> impl Iterator<Item = f64> {
        ((self.low / step - 1e-9).ceil() as i64..=(self.high / step + 1e-9).floor() as i64)
            .map(move |k| k as f64 * step)
    }

    /// A value whose last digit is worth 10^`power`.
    fn label(&self, value: f64, power: i32) -> Text {
        let exponent = (self.low.abs().max(self.high.abs()).log10() + 1e-9).floor() as i32;
        let decimal =
            |value: f64, power: i32| format!("{value:.*}", (-power).max(0) as usize).replace('-', "−");
        if value == 0.0 {
            "0".into()
        } else if (-3..=5).contains(&exponent) {
            decimal(value, power).into()
        } else {
            let mantissa = decimal(value / 10f64.powi(exponent), power - exponent);
            Text::from(mantissa + "×10").superscript(&decimal(exponent.into(), 0))
        }
    }

    fn decades(&self, length: f64, room: impl Fn(&Text) -> f64) -> Ticks {
        let (low, high) = (self.low.log10(), self.high.log10());
        let plain = low > -3.99 && high < 4.99;
        let label = |digit: i32, power: i32| match (plain, digit) {
            (true, _) => {
                format!("{:.*}", (-power).max(0) as usize, f64::from(digit) * 10f64.powi(power)).into()
            }
            (false, 1) => Text::from("10").superscript(&power.to_string().replace('-', "−")),
            (false, _) => Text::from(format!("{digit}×10")).superscript(&power.to_string().replace('-', "−")),
        };
        let powers = low.floor() as i32..=high.ceil() as i32;
        let widest = powers.clone().map(|power| room(&label(1, power))).fold(0.0, f64::max);
        let stride = (0.75 * widest * (high - low) / length).ceil().max(1.0) as i32;
        let mut ticks = Ticks::default();
        for (power, digit) in powers.flat_map(|power| (1..10).map(move |digit| (power, digit))) {
            let value = f64::from(digit) * 10f64.powi(power);
            if !(-1e-9..=1.0 + 1e-9).contains(&self.share(value)) {
                continue;
            }
            if (digit == 1 && power % stride == 0) || (high - low < 1.7 && matches!(digit, 2 | 5)) {
                ticks.major.push((value, label(digit, power)));
            } else if digit == 1 || (stride == 1 && high - low < 10.0) {
                ticks.minor.push(value);
            }
        }
        ticks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The number that a reader takes a label for.
    fn read(label: &Text) -> f64 {
        let spans: Vec<String> = label.spans.iter().map(|(_, span)| span.replace('−', "-")).collect();
        match &spans[..] {
            [plain] => plain.parse().unwrap(),
            [ten, power] if ten == "10" => format!("1e{power}").parse().unwrap(),
            [mantissa, power] => {
                format!("{}e{power}", mantissa.strip_suffix("×10").unwrap()).parse().unwrap()
            }
            _ => panic!("{spans:?}"),
        }
    }

    #[test]
    fn every_scale_gets_labels_that_say_their_values() {
        let ends =
            [-f64::MAX, -3e7, -1.0, 0.0, 1e-320, 2e-12, 0.004, 2.7255, 2.72551, 1000.0, 6e5, f64::INFINITY];
        for (low, high) in ends.iter().flat_map(|&low| ends.map(|high| (low, high))) {
            for scale in [Scale::linear(low, high), Scale::logarithmic(low, high)] {
                let ticks = scale.padded(0.05, 0.05).ticks(400.0, false, |label| label.width(11.0) + 20.0);
                assert!((2..=20).contains(&ticks.major.len()), "{scale:?}: {ticks:?}");
                for (value, label) in &ticks.major {
                    assert!(
                        (scale.share(read(label)) - scale.share(*value)).abs() < 1e-6,
                        "{value} as {label:?}"
                    );
                }
            }
        }
    }
}
