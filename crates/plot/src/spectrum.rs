//! Pictures of spectra.

use crate::chart::{Axis, Chart, Mark};
use crate::figure::{COLOURS, Figure};
use crate::scene::{Format, Pen};
use crate::{DEFAULT_WIDTH, Error, text::Text};
use spectra::{BandPowers, Pair, Spectrum};
use std::f64::consts::TAU;

/// A picture of D_l = l(l+1)C_l/2π from l = 2, with one panel for each pair.
///
/// ```
/// use plot::{Format, SpectrumPlot};
/// use spectra::{Band, BandPowers, Spectrum};
///
/// let model = Spectrum::lcdm();
/// let powers = BandPowers::from_spectrum(&model, &Band::linear(50, 2000)?)?;
/// let svg = SpectrumPlot::from_band_powers(&powers).model(&model).unit("µK").render(Format::Svg)?;
/// assert!(String::from_utf8(svg)?.contains("µK²"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct SpectrumPlot<'a> {
    data: Data<'a>,
    model: Option<&'a Spectrum>,
    title: String,
    label: String,
    unit: String,
    logarithmic: bool,
    width: usize,
}

#[derive(Debug, Clone, Copy)]
enum Data<'a> {
    Spectrum(&'a Spectrum),
    Bands(&'a BandPowers),
}

impl<'a> SpectrumPlot<'a> {
    /// Every multipole of a spectrum.
    pub fn new(spectrum: &'a Spectrum) -> Self {
        Self::of(Data::Spectrum(spectrum))
    }

    /// Band powers, with their error bars if they have any.
    pub fn from_band_powers(powers: &'a BandPowers) -> Self {
        Self::of(Data::Bands(powers))
    }

    fn of(data: Data<'a>) -> Self {
        let (title, label, unit) = (String::new(), "estimate".into(), String::new());
        Self { data, model: None, title, label, unit, logarithmic: false, width: DEFAULT_WIDTH }
    }

    /// Adds a model as far as the data go, with ±1σ of the cosmic variance of one full sky: in one
    /// multipole, or in one band for band powers.
    pub fn model(self, model: impl Into<Option<&'a Spectrum>>) -> Self {
        Self { model: model.into(), ..self }
    }

    /// A line of plain text above the picture.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// The name of the data in the legend, which there is only beside a model. The default is "estimate".
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// The unit of the **map**, such as "µK". The axis shows its square.
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: unit.into(), ..self }
    }

    /// Makes l logarithmic, and the power too in each panel whose data are all positive.
    pub fn logarithmic(self, logarithmic: bool) -> Self {
        Self { logarithmic, ..self }
    }

    /// The width in pixels, from 200 to 8192; the default is 1600. Text and lines scale with it.
    pub fn width(self, pixels: usize) -> Self {
        Self { width: pixels, ..self }
    }

    /// The bytes of the picture's file. Fails if the width is past its limits.
    pub fn render(&self, format: Format) -> Result<Vec<u8>, Error> {
        let pairs = match self.data {
            Data::Spectrum(spectrum) => spectrum.pairs(),
            Data::Bands(powers) => powers.pairs(),
        };
        let (columns, panel_height) = if pairs.len() == 1 { (1, 400.0) } else { (2, 200.0) };
        let mut charts: Vec<Chart> = pairs.into_iter().map(|pair| self.chart(pair)).collect();
        charts.iter_mut().rev().take(columns).for_each(|chart| chart.x.label = "multipole ℓ".into());
        Figure { title: self.title.clone(), charts, columns, panel_height, width: self.width }.render(format)
    }

    fn chart(&self, pair: Pair) -> Chart {
        let (l, dl, errors, lmax) = match self.data {
            Data::Spectrum(spectrum) => {
                ((0..=spectrum.lmax()).map(|l| l as f64).collect(), spectrum.dl(pair), None, spectrum.lmax())
            }
            Data::Bands(powers) => {
                let lmax = powers.bands().last().map_or(0, |band| band.last());
                (powers.mean_l(), powers.dl(pair), powers.dl_errors(pair), lmax)
            }
        };
        let skipped = if matches!(self.data, Data::Spectrum(_)) && lmax >= 2 { 2 } else { 0 };
        let points: Vec<(f64, f64)> = l.into_iter().zip(dl.unwrap_or_default()).skip(skipped).collect();
        let positive = points.iter().all(|point| point.1 > 0.0);
        let [blue, red, ..] = COLOURS;

        let mut marks = Vec::new();
        let (curve, band) = self.model.map(|model| self.expectation(model, pair, lmax)).unwrap_or_default();
        if !band.is_empty() {
            marks.push(("±1σ cosmic variance".into(), Mark::Band(band, [248, 206, 170, 255])));
        }
        let has_model = !curve.is_empty();
        let mut curve = has_model.then(|| ("model".into(), Mark::Line(curve, Pen::new(red, 1.2))));
        // The model goes under a few points, and over a cloud of them.
        marks.extend(curve.take_if(|_| points.len() <= 300));
        if let Some(errors) = errors {
            let bars = points.iter().zip(errors).map(|(&(l, dl), error)| [l, dl - error, dl + error]);
            marks.push((Text::default(), Mark::Bars(bars.collect(), Pen::new(blue, 1.0))));
        }
        let radius = (22.0 / (points.len() as f64).sqrt()).clamp(0.7, 2.4);
        let joined = self.model.is_none() && matches!(self.data, Data::Spectrum(_)) && points.len() > 12;
        let data =
            if joined { Mark::Line(points, Pen::new(blue, 1.0)) } else { Mark::Dots(points, radius, blue) };
        marks.push((if has_model { self.label.as_str() } else { "" }.into(), data));
        marks.extend(curve);

        let last = lmax as f64;
        let range = if self.logarithmic {
            (1.7, 1.1 * last.max(2.0))
        } else {
            (-0.012 * last.max(20.0), 1.012 * last + 0.5)
        };
        let x = Axis { logarithmic: self.logarithmic, whole: true, range: Some(range), ..Axis::default() };
        let y = Axis {
            label: self.power_label(pair),
            logarithmic: self.logarithmic && positive,
            ..Axis::default()
        };
        Chart { title: Text::default(), x, y, marks }
    }

    fn power_label(&self, pair: Pair) -> Text {
        let label = Text::from(format!("{pair}   ℓ(ℓ+1)C")).subscript("ℓ").then("/2π");
        match self.unit.trim() {
            "" => label,
            unit if unit.chars().all(|c| c.is_alphabetic() || c == '_') => {
                label.then(&format!("  [{unit}²]"))
            }
            unit => label.then(&format!("  [({unit})²]")),
        }
    }

    /// The model's D_l, and the band around it, where Var C_l^XY = (C_l^XX C_l^YY + (C_l^XY)²)/(2l + 1).
    fn expectation(&self, model: &Spectrum, pair: Pair, lmax: usize) -> (Vec<(f64, f64)>, Vec<[f64; 3]>) {
        let name: Vec<char> = pair.to_string().chars().collect();
        let find = |a: usize, b: usize| model.cl(String::from_iter([name[a], name[b]]).parse().ok()?);
        let (cross, autos) = (find(0, 1).or(find(1, 0)), find(0, 0).zip(find(1, 1)));
        // Parity makes TB and EB zero; a TE that the model lacks is unknown.
        if cross.is_none() && !(autos.is_some() && name.contains(&'B')) {
            return Default::default();
        }
        let (mut curve, mut band) = (Vec::new(), Vec::new());
        for l in 2..=lmax.min(model.lmax()) {
            let (x, cl) = (l as f64, cross.map_or(0.0, |cl| cl[l]));
            let factor = x * (x + 1.0) / TAU;
            curve.push((x, factor * cl));
            if let Some((first, second)) = autos {
                let geometric = first[l].max(0.0).sqrt() * second[l].max(0.0).sqrt();
                let sigma = geometric.hypot(cl) / ((2.0 * x + 1.0) * self.multipoles_averaged(l)).sqrt();
                band.push([x, factor * (cl - sigma), factor * (cl + sigma)]);
            }
        }
        (curve, band)
    }

    fn multipoles_averaged(&self, l: usize) -> f64 {
        let Data::Bands(powers) = self.data else { return 1.0 };
        let bands = powers.bands();
        bands.get(bands.partition_point(|band| band.last() < l)).map_or(1.0, |band| band.width() as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_band_is_the_cosmic_variance_of_a_multipole_or_of_a_band() {
        let model = Spectrum::new(
            [(Pair::TT, 4.0), (Pair::EE, 3.0), (Pair::BB, 1.0), (Pair::TE, -2.0)]
                .map(|(p, c)| (p, vec![c; 10])),
        )
        .unwrap();
        let powers = BandPowers::from_spectrum(&model, &spectra::Band::linear(4, 9).unwrap()).unwrap();
        for (plot, modes) in
            [(SpectrumPlot::new(&model), 9.0), (SpectrumPlot::from_band_powers(&powers), 36.0)]
        {
            for (pair, mean, variance) in
                [(Pair::TT, 4.0, 32.0), (Pair::ET, -2.0, 16.0), (Pair::EB, 0.0, 3.0)]
            {
                let [l, low, high] = plot.expectation(&model, pair, 9).1[2];
                let sigma = f64::sqrt(variance / modes);
                assert_eq!(l, 4.0);
                assert!(
                    (low * TAU / 20.0 - (mean - sigma)).abs() + (high * TAU / 20.0 - (mean + sigma)).abs()
                        < 1e-14
                );
            }
        }
    }
}
