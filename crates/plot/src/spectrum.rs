//! Pictures of spectra.

use crate::chart::{Axis, Chart, Mark};
use crate::figure::{COLOURS, Figure};
use crate::scene::{Colour, Drawing, Format, Pen};
use crate::{DEFAULT_WIDTH, Error, text::Text};
use spectra::{Band, BandPowers, Pair, Spectrum, Weight, Windows};
use std::f64::consts::TAU;

const GREY: Colour = [140, 140, 140, 255];

/// A picture of D_l = l(l+1)C_l/2π, or of C_l, from l = 2, with one panel for each pair.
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
    windows: Option<&'a Windows>,
    title: String,
    label: String,
    unit: String,
    /// What a lone spectrum that is not the CMB's is called.
    pub(crate) quantity: Option<&'a str>,
    /// The unit of the power, where that is no square.
    pub(crate) power_unit: Option<&'a str>,
    power: Weight,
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

    /// Band powers, with their error bars if they have any. Those known to be too small are dashed, with grey points.
    pub fn from_band_powers(powers: &'a BandPowers) -> Self {
        Self::of(Data::Bands(powers))
    }

    fn of(data: Data<'a>) -> Self {
        let (title, label, unit) = (String::new(), "estimate".into(), String::new());
        Self {
            data,
            model: None,
            windows: None,
            title,
            label,
            unit,
            quantity: None,
            power_unit: None,
            power: Weight::Dl,
            logarithmic: false,
            width: DEFAULT_WIDTH,
        }
    }

    /// Adds a model as far as the data go, with ±1σ of the cosmic variance of one full sky. Beside
    /// band powers, that is shown about the model's own mean in each band, or as seen through the windows.
    pub fn model(self, model: impl Into<Option<&'a Spectrum>>) -> Self {
        Self { model: model.into(), ..self }
    }

    /// The bands' windows, through which the model is then seen. Give the model whole, not cut at lmax.
    pub fn windows(self, windows: impl Into<Option<&'a Windows>>) -> Self {
        Self { windows: windows.into(), ..self }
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

    /// Whether D_l, the default, or C_l is drawn.
    pub fn power(self, power: Weight) -> Self {
        Self { power, ..self }
    }

    /// Makes l logarithmic, and the power too in each panel whose data are all positive.
    pub fn logarithmic(self, logarithmic: bool) -> Self {
        Self { logarithmic, ..self }
    }

    /// The width in pixels, from 200 to 8192; the default is 1600. Text and lines scale with it.
    pub fn width(self, pixels: usize) -> Self {
        Self { width: pixels, ..self }
    }

    /// The bytes of the picture's file. Fails if the width is past its limits, or the windows are of other bands.
    pub fn render(&self, format: Format) -> Result<Vec<u8>, Error> {
        self.drawing()?.render(format)
    }

    #[doc(hidden)]
    pub fn drawing(&self) -> Result<Drawing, Error> {
        let pairs = match self.data {
            Data::Spectrum(spectrum) => spectrum.pairs(),
            Data::Bands(powers) => powers.pairs(),
        };
        let (columns, panel_height) = if pairs.len() == 1 { (1, 400.0) } else { (2, 200.0) };
        let windowed = self.windowed_model()?;
        let mut charts: Vec<Chart> =
            pairs.into_iter().map(|pair| self.chart(pair, windowed.as_ref())).collect();
        charts.iter_mut().rev().take(columns).for_each(|chart| chart.x.label = "multipole ℓ".into());
        Figure { title: self.title.clone(), charts, columns, panel_height, width: self.width }.drawing()
    }

    fn windowed_model(&self) -> Result<Option<BandPowers>, Error> {
        let (Data::Bands(powers), Some(windows), Some(model)) = (self.data, self.windows, self.model) else {
            return Ok(None);
        };
        if (windows.bands(), windows.weight()) != (powers.bands(), powers.weight()) {
            return Err(Error::Invalid("the windows are not those of these bands".into()));
        }
        // A model of polarisation may be drawn beside temperature alone, whose bands need not suit it.
        let temperature = model.cl(Pair::TT).filter(|_| powers.pairs() == [Pair::TT]);
        let applied = match temperature {
            Some(cl) => Spectrum::new([(Pair::TT, cl.to_vec())]).and_then(|model| windows.apply(&model)),
            None => windows.apply(model),
        };
        applied.map(Some).map_err(|error| match error {
            spectra::Error::Sht(error) => Error::Sht(error),
            other => Error::Invalid(other.to_string()),
        })
    }

    fn chart(&self, pair: Pair, windowed: Option<&BandPowers>) -> Chart {
        let is_dl = self.power == Weight::Dl;
        let factor = if is_dl { to_dl } else { |_| 1.0 };
        let (l, cl, errors, lmax) = match self.data {
            Data::Spectrum(spectrum) => {
                ((0..=spectrum.lmax()).map(|l| l as f64).collect(), spectrum.cl(pair), None, spectrum.lmax())
            }
            Data::Bands(powers) => {
                let lmax = powers.bands().last().map_or(0, |band| band.last());
                (powers.mean_l(), powers.cl(pair), powers.cl_errors(pair), lmax)
            }
        };
        let skipped = if matches!(self.data, Data::Spectrum(_)) && lmax >= 2 { 2 } else { 0 };
        let shown = |values: &[f64]| Vec::from_iter(l.iter().zip(values).map(|(&l, cl)| factor(l) * cl));
        let (values, errors) = (shown(cl.unwrap_or_default()), errors.map(shown));
        let points: Vec<(f64, f64)> = l.iter().copied().zip(values).skip(skipped).collect();
        let positive = points.iter().all(|point| point.1 > 0.0);
        let [blue, red, ..] = COLOURS;

        let mut marks = Vec::new();
        let moments = self.model.map(|model| moments(model, pair, lmax)).unwrap_or_default();
        let (name, areas) = match self.data {
            Data::Spectrum(_) => ("±1σ cosmic variance", vec![ribbon(&moments, factor)]),
            Data::Bands(powers) => {
                let name = match windowed {
                    Some(_) => "model through the windows, ±1σ cosmic variance",
                    None => "model in each band, ±1σ cosmic variance",
                };
                let means = windowed.and_then(|it| it.cl(pair).or_else(|| it.cl(mirrored(pair)?)));
                (name, boxes(&moments, powers.bands(), powers.weight(), means, factor))
            }
        };
        // Leaked power can take a band far from the curve, where its shading alone would be too thin to see.
        let middle =
            |area: &Vec<[f64; 3]>| area.iter().map(|&[l, low, high]| (l, (low + high) / 2.0)).collect();
        let levels = areas.iter().filter(|_| windowed.is_some()).map(middle);
        let levels =
            Vec::from_iter(levels.map(|level| Mark::Line(level, Pen::new([235, 160, 100, 255], 1.0))));
        let areas = areas.into_iter().filter(|area| !area.is_empty());
        marks.extend(areas.map(|area| (name.into(), Mark::Band(area, [248, 206, 170, 255]))));
        marks.extend(levels.into_iter().map(|level| (Text::default(), level)));
        let curve = moments.iter().enumerate().skip(2).map(|(l, (cl, _))| (l as f64, factor(l as f64) * cl));
        let curve: Vec<_> = curve.collect();
        let has_model = !curve.is_empty();
        let mut curve = has_model.then(|| ("model".into(), Mark::Line(curve, Pen::new(red, 1.2))));
        // The model goes under a few points, and over a cloud of them.
        marks.extend(curve.take_if(|_| points.len() <= 300));
        let radius = (22.0 / (points.len() as f64).sqrt()).clamp(0.7, 2.4);
        let too_small = match self.data {
            Data::Bands(powers) => powers.errors_too_small(pair).unwrap_or_default(),
            Data::Spectrum(_) => &[],
        };
        let having =
            |mark: bool| (0..points.len()).filter(move |&k| too_small.get(k).is_some_and(|&it| it) == mark);
        if let Some(errors) = errors {
            let bars = |mark| {
                having(mark)
                    .map(|k| [points[k].0, points[k].1 - errors[k], points[k].1 + errors[k]])
                    .collect()
            };
            marks.push((Text::default(), Mark::Bars(bars(false), Pen::new(blue, 1.0))));
            if !too_small.is_empty() {
                marks.push((Text::default(), Mark::Bars(bars(true), Pen::new(GREY, 1.0).dashed())));
                let dots = Mark::Dots(having(true).map(|k| points[k]).collect(), radius, GREY);
                marks.push(("error bar known to be too small".into(), dots));
            }
        }
        let points = Vec::from_iter(having(false).map(|k| points[k]));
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
        let name = self.quantity.filter(|_| pair == Pair::TT).map_or(pair.to_string(), str::to_owned);
        let label = match self.power == Weight::Dl {
            true => Text::from(format!("{name}   ℓ(ℓ+1)C")).subscript("ℓ").then("/2π"),
            false => Text::from(format!("{name}   C")).subscript("ℓ"),
        };
        match self.unit.trim() {
            "" => label.then(&self.power_unit.map(|unit| format!("  [{unit}]")).unwrap_or_default()),
            unit if unit.chars().all(|c| c.is_alphabetic() || c == '_') => {
                label.then(&format!("  [{unit}²]"))
            }
            unit => label.then(&format!("  [({unit})²]")),
        }
    }
}

/// A model's C_l, and its standard deviation on one full sky if the model tells it.
type Moments = (f64, Option<f64>);

fn to_dl(l: f64) -> f64 {
    l * (l + 1.0) / TAU
}

/// From l = 0, with Var C_l^XY = (C_l^XX C_l^YY + (C_l^XY)²)/(2l + 1). Empty if the model lacks the pair.
fn moments(model: &Spectrum, pair: Pair, lmax: usize) -> Vec<Moments> {
    let name: Vec<char> = pair.to_string().chars().collect();
    let find = |a: usize, b: usize| model.cl(String::from_iter([name[a], name[b]]).parse().ok()?);
    let (cross, autos) = (find(0, 1).or(find(1, 0)), find(0, 0).zip(find(1, 1)));
    // Parity makes TB and EB zero; a TE that the model lacks is unknown.
    if cross.is_none() && !(autos.is_some() && name.contains(&'B')) {
        return Vec::new();
    }
    let at = |l: usize| {
        let cl = cross.map_or(0.0, |cl| cl[l]);
        let geometric = autos.map(|(first, second)| first[l].max(0.0).sqrt() * second[l].max(0.0).sqrt());
        (cl, geometric.map(|geometric| geometric.hypot(cl) / ((2 * l + 1) as f64).sqrt()))
    };
    (0..=lmax.min(model.lmax())).map(at).collect()
}

/// l, and `factor`·C_l less and plus its standard deviation.
fn ribbon(moments: &[Moments], factor: fn(f64) -> f64) -> Vec<[f64; 3]> {
    let span = |(l, &(cl, sigma)): (usize, &Moments)| {
        let l = l as f64;
        Some([l, factor(l) * (cl - sigma?), factor(l) * (cl + sigma?)])
    };
    moments.iter().enumerate().skip(2).filter_map(span).collect()
}

/// TE for ET, and so on.
fn mirrored(pair: Pair) -> Option<Pair> {
    Pair::ALL.iter().copied().find(|other| other.fields() == (pair.fields().1, pair.fields().0))
}

/// The model binned as the data are, which in a wide band at low l is far from its curve. `means` are its C_l
/// through the windows.
fn boxes(
    moments: &[Moments],
    bands: &[Band],
    weight: Weight,
    means: Option<&[f64]>,
    factor: fn(f64) -> f64,
) -> Vec<Vec<[f64; 3]>> {
    let sides = |(index, &band): (usize, &Band)| {
        let (mut mean, mut sigma) = (0.0, 0f64);
        for (l, &(cl, deviation)) in (band.first()..).zip(moments.get(band.first()..=band.last())?) {
            let share = weight.factor(band, l) / band.width() as f64;
            (mean, sigma) = (mean + share * cl, sigma.hypot(share * deviation?));
        }
        let (mean, factor) = (means.map_or(mean, |means| means[index]), factor(band.mean_l()));
        let edges = [band.first() as f64 - 0.5, band.last() as f64 + 0.5];
        Some(edges.map(|l| [l, factor * (mean - sigma), factor * (mean + sigma)]).to_vec())
    };
    bands.iter().enumerate().filter_map(sides).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shading_is_the_cosmic_variance_of_a_multipole_or_of_a_band() {
        let flat = [(Pair::TT, 4.0), (Pair::EE, 3.0), (Pair::BB, 1.0), (Pair::TE, -2.0)];
        let model = Spectrum::new(flat.map(|(pair, cl)| (pair, vec![cl; 10]))).unwrap();
        for (pair, mean, variance) in [(Pair::TT, 4.0, 32.0), (Pair::ET, -2.0, 16.0), (Pair::EB, 0.0, 3.0)] {
            let moments = moments(&model, pair, 9);
            let (single, band) = (
                ribbon(&moments, to_dl)[2],
                boxes(&moments, &[Band::new(3, 5).unwrap()], Weight::Cl, None, to_dl)[0][0],
            );
            for ([_, low, high], share) in
                [(single, 1.0 / 9.0), (band, (1.0 / 7.0 + 1.0 / 9.0 + 1.0 / 11.0) / 9.0)]
            {
                let sigma = f64::sqrt(variance * share);
                assert!((low * TAU / 20.0 - (mean - sigma)).abs() < 1e-14, "{pair}");
                assert!((high * TAU / 20.0 - (mean + sigma)).abs() < 1e-14, "{pair}");
            }
        }
    }

    #[test]
    fn bands_with_windows_are_shaded_about_the_windowed_model() {
        let cut = spectra::Mask::latitude_cut(&sht::Grid::ecp(48).unwrap(), sht::Angle::from_degrees(20.0));
        let estimator = spectra::Estimator::builder(47).mask(cut.unwrap()).bin(20).build().unwrap();
        let (model, windows) = (Spectrum::lcdm(), estimator.windows().unwrap());
        let mean = windows.apply(&model).unwrap();
        let centre = |plot: SpectrumPlot| match &plot
            .chart(Pair::TT, plot.windowed_model().unwrap().as_ref())
            .marks[1]
            .1
        {
            Mark::Band(area, _) => (area[0][1] + area[0][2]) / 2.0 / mean.dl(Pair::TT).unwrap()[1],
            other => panic!("{other:?}"),
        };
        let plot = SpectrumPlot::from_band_powers(&mean).model(&model);
        assert!((centre(plot.clone().windows(windows)) - 1.0).abs() < 1e-14 && centre(plot) > 1.3);
    }
}
