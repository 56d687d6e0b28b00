//! Pictures of skies and spectra.

use super::synthesize::synthesize;
use crate::context::{Context, Job, Run};
use crate::error::{Error, Result, refuse_unused};
use crate::input::{Input, Loaded, Model};
use crate::{memory, mistakes, output::Picture};
use data::internal::{POWER_UNIT, QUANTITY, job, option};
use data::{Labels, Note, Power, Sky, Topic, Values, message};
use formats::Output;
use plot::{ColourScale, Format, MapPlot, SpectrumPlot, View, internal::Drawing};
use runtime::internal::stage;
use sht::{Angle, Grid, Real};
use spectra::{Spectrum, Weight};
use std::path::Path;

/// Coefficients are drawn on at least this many rings, which is more than a default picture has rows.
const LEAST_RINGS: usize = 1024;
/// The width of a zoom that has only its centre.
const ZOOM_DEGREES: f64 = 20.0;

/// Draws a sky or spectra. Coefficients are drawn as their map.
///
/// ```
/// let svg = pipeline::plot("scdm").model("lcdm").lmax(1500).render(plot::Format::Svg)?.0;
/// assert!(String::from_utf8_lossy(&svg).contains("<svg"));
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn plot<'a, T: Real>(input: impl Into<Input<'a, T>>) -> Plot<'a, T> {
    Plot { input: input.into(), look: Look::default(), context: Context::new() }
}

/// The options of [`plot`](fn@plot).
#[derive(Debug, Clone)]
#[must_use]
pub struct Plot<'a, T: Real = f64> {
    input: Input<'a, T>,
    look: Look,
    context: Context,
}

#[derive(Debug, Clone, Default)]
struct Look {
    title: String,
    width: Option<usize>,
    unit: Option<String>,
    /// `Some(None)` is no model, and `None` the built-in one that the input records.
    model: Option<Option<Model>>,
    log: bool,
    lmax: Option<usize>,
    projection: Option<View>,
    graticule: bool,
    range: Option<(f64, f64)>,
    scale: Option<ColourScale>,
    centre: Option<(Angle, Angle)>,
    zoom: Option<Angle>,
    power: Option<Weight>,
}

shares!([T: Real] Plot<'_, T>: Job in context);

impl<T: Real> Plot<'_, T> {
    fn with(mut self, change: impl FnOnce(&mut Look)) -> Self {
        change(&mut self.look);
        self
    }

    /// A line of plain text above the picture.
    pub fn title<'t>(self, title: impl Into<Option<&'t str>>) -> Self {
        self.with(|look| look.title = title.into().unwrap_or_default().into())
    }

    /// The width in pixels, from 200 to 8192. The default is 1600.
    pub fn width(self, pixels: impl Into<Option<usize>>) -> Self {
        self.with(|look| look.width = pixels.into())
    }

    /// The unit to show, which converts nothing. The default is the input's.
    pub fn unit<'t>(self, unit: impl Into<Option<&'t str>>) -> Self {
        self.with(|look| look.unit = unit.into().map(str::to_owned))
    }

    /// A spectrum to draw beside spectra, converted to their unit. The default is a built-in one that they record.
    pub fn model(self, model: impl Into<Model>) -> Self {
        self.with(|look| look.model = Some(Some(model.into())))
    }

    /// Draws no model.
    pub fn without_model(self) -> Self {
        self.with(|look| look.model = Some(None))
    }

    /// Whether spectra have logarithmic axes, and a sky logarithmic colours.
    pub fn log(self, log: bool) -> Self {
        self.with(|look| look.log = log)
    }

    /// The last multipole of spectra to draw.
    pub fn lmax(self, lmax: impl Into<Option<usize>>) -> Self {
        self.with(|look| look.lmax = lmax.into())
    }

    /// How a sky is laid out. The default is Mollweide's ellipse.
    pub fn projection(self, view: impl Into<Option<View>>) -> Self {
        self.with(|look| look.projection = view.into())
    }

    /// Whether to draw meridians and parallels on a sky.
    pub fn graticule(self, graticule: bool) -> Self {
        self.with(|look| look.graticule = graticule)
    }

    /// The ends of a sky's colour bar. By default they follow the values.
    pub fn range(self, range: impl Into<Option<(f64, f64)>>) -> Self {
        self.with(|look| look.range = range.into())
    }

    /// How a sky's values become colours. The default is linear.
    pub fn scale(self, scale: impl Into<Option<ColourScale>>) -> Self {
        self.with(|look| look.scale = scale.into())
    }

    /// Zooms in on a square of sky about this longitude and latitude.
    pub fn centre(self, centre: impl Into<Option<(Angle, Angle)>>) -> Self {
        self.with(|look| look.centre = centre.into())
    }

    /// The width of that square, up to 120°. The default is 20°, and the default centre is at 0°, 0°.
    pub fn zoom(self, width: impl Into<Option<Angle>>) -> Self {
        self.with(|look| look.zoom = width.into())
    }

    /// Whether spectra are drawn as D_l, the default, or as C_l.
    pub fn power(self, power: impl Into<Option<Weight>>) -> Self {
        self.with(|look| look.power = power.into())
    }

    /// Writes a `.png` or an `.svg`, and returns the notes. Fails for another name, or as [`Plot::render`] does.
    pub fn save(self, path: impl AsRef<Path>) -> Result<Vec<Note>> {
        let mut notes = Vec::new();
        let keep_notes = |(bytes, told)| {
            notes = told;
            bytes
        };
        Picture::new(Output::new(path)?)?.write(|format| self.render(format).map(keep_notes))?.commit()?;
        Ok(notes)
    }

    /// The bytes of the picture's file, and the notes. Fails if an option is for the other kind of picture or past
    /// its limits, or for want of memory.
    pub fn render(self, format: Format) -> Result<(Vec<u8>, Vec<Note>)> {
        let (drawing, notes) = self.drawing(format)?;
        Ok((drawing.render(format)?, notes))
    }

    /// The picture before it is a file, with the notes that `format` calls for.
    #[doc(hidden)]
    pub fn drawing(self, format: Format) -> Result<(Drawing, Vec<Note>)> {
        let mut run = self.context.start()?;
        memory::reserve(memory::PICTURES)?;
        let drawing = match self.input.load(None, &mut run)? {
            Loaded::Power(power) => self.look.chart(&power, format, &mut run)?,
            Loaded::Sky(sky) => self.look.sky(&sky, format, &mut run)?,
        };
        Ok((drawing, run.notes))
    }
}

impl Look {
    fn chart(&self, power: &Power, format: Format, run: &mut Run) -> Result<Drawing> {
        let for_skies = [
            ("projection", self.projection.is_some()),
            ("graticule", self.graticule),
            ("range", self.range.is_some()),
            ("scale", self.scale.is_some()),
            ("centre", self.centre.is_some()),
            ("zoom", self.zoom.is_some()),
        ];
        refuse_unused(&for_skies, format!("{} is a spectrum", power.name()))?;
        let model = self.model_for(power.labels(), run)?;
        let names = [QUANTITY, POWER_UNIT].map(|key| power.labels().record(key).unwrap_or_default());
        self.check_font(power.labels(), &names.concat(), format, run);
        stage("drawing")?;
        let power =
            self.lmax.map_or_else(|| Ok(power.clone()), |lmax| power.up_to(lmax))?.without_empty_pairs()?;
        let mut chart =
            SpectrumPlot::of_power(&power)?.model(model.as_ref()).logarithmic(self.log).title(&self.title);
        if let Some(width) = self.width {
            chart = chart.width(width);
        }
        if let Some(unit) = &self.unit {
            chart = chart.unit(plot::internal::shown_unit(unit));
        }
        Ok(chart.power(self.power.unwrap_or(Weight::Dl)).drawing()?)
    }

    /// An SVG's text is left to the viewer's fonts.
    fn check_font(&self, labels: &Labels, names: &str, format: Format, run: &mut Run) {
        let unit = self.unit.as_deref().or(labels.unit()).unwrap_or_default();
        let missing = plot::internal::missing_glyphs(&[&self.title, unit, names].concat());
        if format == Format::Png && !missing.is_empty() {
            let text = format!(
                "the built-in font lacks {missing}: a PNG shows boxes there, but an SVG keeps the text"
            );
            run.warn(Topic::Other, text);
        }
    }

    /// The model in the unit of the data that have these labels.
    fn model_for(&self, labels: &Labels, run: &mut Run) -> Result<Option<Spectrum>> {
        let model = match &self.model {
            Some(model) => model.as_ref().map(|model| model.load(run)).transpose()?,
            None => labels.record("spectrum").and_then(Power::built_in),
        };
        let Some(model) = model else { return Ok(None) };
        let factor = model.labels().factor_to(labels).unwrap_or(1.0).powi(2);
        let scaled = |(pair, cl): (_, &[f64])| (pair, cl.iter().map(|cl| cl * factor).collect());
        Ok(Some(Spectrum::new(model.at_every_l()?.iter().map(scaled))?))
    }

    fn sky<T: Real>(&self, sky: &Sky<T>, format: Format, run: &mut Run) -> Result<Drawing> {
        let for_spectra =
            [("model", self.model.is_some()), ("power", self.power.is_some()), ("lmax", self.lmax.is_some())];
        refuse_unused(&for_spectra, format!("{} holds {}", sky.name(), sky.values().name()))?;
        let zooms = self.centre.is_some() || self.zoom.is_some();
        refuse_unused(&[("projection", zooms && self.projection.is_some())], "a zoom is gnomonic")?;
        let scale = match (self.log, self.scale) {
            (false, scale) => scale.unwrap_or_default(),
            (true, None | Some(ColourScale::Logarithmic)) => ColourScale::Logarithmic,
            (true, Some(_)) => {
                return Err(Error::Options(message![
                    "give ",
                    option("log"),
                    " or ",
                    option("scale"),
                    ", not both"
                ]));
            }
        };
        if let Values::Alms(alm) = sky.values() {
            let grid = Grid::ecp(LEAST_RINGS.max(alm[0].lmax() + 1))?;
            run.note(
                Topic::Fields,
                message!["coefficients are drawn as their map; ", job("spectrum"), " finds their spectrum"],
            );
            return self.sky(&synthesize(sky, &grid).workers(&run.workers).run()?, format, run);
        }
        self.check_font(sky.labels(), &sky.component_names().concat(), format, run);
        stage("drawing")?;
        let maps = sky.maps().unwrap_or_default().iter().flat_map(|map| map.as_slice());
        let images = sky.images().unwrap_or_default().iter().flat_map(|image| image.as_slice());
        if let infinite @ 1.. = maps.chain(images).filter(|pixel| pixel.to_f64().is_infinite()).count() {
            run.warn(
                Topic::Pixels,
                format!("{}: infinite pixels ({infinite}) are drawn grey, as missing ones are", sky.name()),
            );
        }
        mistakes::warn_of_scaled_marks(sky, run);
        let mut plot =
            MapPlot::of_sky(sky)?.view(self.projection.unwrap_or_default()).graticule(self.graticule);
        if zooms {
            let (longitude, latitude) = self.centre.unwrap_or([Angle::from_degrees(0.0); 2].into());
            plot = plot.zoom(longitude, latitude, self.zoom.unwrap_or(Angle::from_degrees(ZOOM_DEGREES)));
        }
        if let Some((low, high)) = self.range {
            plot = plot.range(low, high);
        }
        if let Some(width) = self.width {
            plot = plot.width(width);
        }
        if let Some(unit) = &self.unit {
            plot = plot.unit(plot::internal::shown_unit(unit));
        }
        Ok(plot.scale(scale).title(&self.title).workers(&run.workers).drawing()?)
    }
}
