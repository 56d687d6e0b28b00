//! A sky's values at directions.

use crate::context::{Context, Run, percent};
use crate::error::{About, Error, Result, refuse_unused};
use crate::input::{Input, warn_of_lone_stokes};
use crate::options::turn::{
    are_weights_of_stokes, each_alone, frame_rotation, refuse_lone_stokes, refuse_other_axes, sampling_for,
};
use crate::{history::derived, memory};
use data::{Frame, Labels, Note, Sky, Topic};
use formats::{Catalogue, Output, ReadOptions, Staged};
use points::Planner;
use projections::{Resampler, Sampling};
use runtime::internal::stage;
use sht::Complex;
use std::borrow::Cow;
use std::f64::consts::PI;
use std::path::PathBuf;

/// Where [`evaluate`] looks.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum At<'a> {
    /// Colatitudes θ and longitudes φ, in radians.
    Directions(&'a [f64], &'a [f64]),
    /// The rows of a catalogue, which is read as [`formats::read_catalogue`] says.
    Catalogue(PathBuf),
}

/// Finds the values of maps or coefficients at any directions: I, or I, Q, U.
///
/// ```
/// use pipeline::{At, WithDraw, draw, evaluate};
/// let alm = draw("lcdm").polarised().lmax(20).seed(1).run()?;
/// let found = evaluate(&alm, At::Directions(&[0.0, 1.0], &[0.0, 2.0])).run()?;
/// assert_eq!((found.names(), found.values()[2].len()), (&["I", "Q", "U"].map(String::from)[..], 2));
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn evaluate<'a>(sky: impl Into<Input<'a>>, at: At<'a>) -> Evaluate<'a> {
    let (frame, lonlat, sampling, tolerance, context) = Default::default();
    Evaluate { input: sky.into(), at, frame, lonlat, sampling, tolerance, context }
}

/// The options of [`evaluate`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Evaluate<'a> {
    input: Input<'a>,
    at: At<'a>,
    frame: Option<Frame>,
    lonlat: Option<String>,
    sampling: Option<Sampling>,
    tolerance: Option<f64>,
    context: Context,
}

/// What [`evaluate`] found.
#[derive(Debug, Clone)]
pub struct Evaluated {
    names: Vec<String>,
    values: Vec<Vec<f64>>,
    catalogue: Option<Catalogue>,
    labels: Labels,
    notes: Vec<Note>,
}

shares!([] Evaluate<'_>: Job in context);

impl Evaluate<'_> {
    optional! {
        /// The frame of the directions, and of the Q and U that are found. The default is the one that a catalogue's columns
        /// are named for, or else the sky's.
        frame: Frame;
        /// How a map's values are found. By default masks, counts and maps with gaps go by pixels, and the rest by harmonics.
        sampling: Sampling;
        /// The rms error over the sky's rms, from 1e-13 to 1e-4. The default is 1e-10.
        tolerance: f64;
    }

    /// A catalogue's columns of longitude and latitude, by name or by number from 0: `RA,DEC`.
    pub fn lonlat<'n>(self, columns: impl Into<Option<&'n str>>) -> Self {
        Self { lonlat: columns.into().map(str::to_owned), ..self }
    }

    /// The values. Fails if a direction is out of range, a catalogue cannot be read, a frame is given for a sky that has
    /// none, a pixel is infinite, or for want of memory.
    pub fn run(self) -> Result<Evaluated> {
        let mut run = self.context.start()?;
        let sky = self.input.clone().load(None, &mut run)?.sky()?;
        let (catalogue, named) = match &self.at {
            At::Directions(..) => {
                refuse_unused(&[("lonlat", self.lonlat.is_some())], "there is no catalogue")
                    .map(|()| (None, None))?
            }
            At::Catalogue(path) => {
                let (options, frame) =
                    (ReadOptions::new().spelling(run.spelling().into()), self.frame.or(sky.labels().frame()));
                let file = formats::read_catalogue(path, self.lonlat.as_deref(), frame, &options)?;
                run.tell(file.notes());
                let named = file.labels().with_frame(file.contents().frame());
                (Some(file.into_contents()), Some(named))
            }
        };
        let (theta, phi) = match (&self.at, &catalogue) {
            (At::Directions(theta, phi), _) => (*theta, *phi),
            (_, catalogue) => catalogue.as_ref().map(|it| (it.theta(), it.phi())).unwrap_or_default(),
        };
        let frame = self.frame_of_directions(&sky, named.as_ref(), &mut run)?;
        let has_spin = !are_weights_of_stokes(&sky, &mut run);
        let mut moved = (Cow::Borrowed(theta), Cow::Borrowed(phi), Vec::new());
        // Directions that are out of range are left for the plan to refuse.
        let is_valid = theta.len() == phi.len()
            && theta.iter().zip(phi).all(|(t, p)| (0.0..=PI).contains(t) && p.is_finite());
        if let Some((from, to)) = frame.zip(sky.labels().frame()).filter(|(from, to)| from != to && is_valid)
        {
            named
                .iter()
                .chain([sky.labels()])
                .try_for_each(|it| refuse_other_axes(it, it.name().unwrap_or(sky.name())))?;
            refuse_lone_stokes(&sky)?;
            let basis = if has_spin && sky.values().components() > 1 {
                format!(", and Q and U are in the {from} basis")
            } else {
                String::new()
            };
            run.note(
                Topic::Frame,
                format!("the {from} directions are rotated to the {to} frame of {}{basis}", sky.name()),
            );
            let rotation = frame_rotation(from, to)?;
            let ((theta, phi), turns) =
                theta.iter().zip(phi).map(|(&theta, &phi)| rotation.carry(theta, phi)).unzip();
            moved = (Cow::Owned(theta), Cow::Owned(phi), turns);
        }

        let mut values = self.values(&sky, has_spin, (&moved.0, &moved.1), &mut run)?;
        for (field, place) in sky.places().filter(|(field, _)| has_spin && field.spin() > 0) {
            let [q, u] = &mut values[place] else { continue };
            for ((q, u), turn) in q.iter_mut().zip(u).zip(&moved.2) {
                let turned = Complex::new(*q, *u) * turn.conj().powu(field.spin() as u32);
                (*q, *u) = (turned.re, turned.im);
            }
        }
        if values.iter().flatten().any(|value| value.is_infinite() || value.is_nan() && sky.missing() == 0) {
            return Err(Error::Invalid("the result overflows f64: scale the input down".into()));
        }
        let blank = vec![sht::Map::<f32>::zeros(&sht::Grid::ecp(1)?)?; values.len()];
        let names = Sky::of_fields(sky.fields().into(), blank)?.component_names();
        let labels = derived(sky.labels(), "evaluate", &[]).with_frame(frame);
        Ok(Evaluated { names, values, catalogue, labels, notes: run.notes })
    }

    fn frame_of_directions(&self, sky: &Sky, named: Option<&Labels>, run: &mut Run) -> Result<Option<Frame>> {
        let implied = named.and_then(Labels::frame);
        match (self.frame, implied, sky.labels().frame()) {
            (Some(_), _, None) => {
                refuse_unused(&[("frame", true)], format!("{} does not say its own frame", sky.name()))?
            }
            (Some(given), Some(implied), _) if given != implied => {
                run.warn(
                    Topic::Frame,
                    format!("the catalogue's columns are named as {implied}, but are taken as {given}"),
                );
            }
            (None, Some(implied), None) => {
                run.note(
                    Topic::Frame,
                    format!("{} does not say its frame, and is taken to be {implied} too", sky.name()),
                );
            }
            (None, None, Some(own)) if named.is_some() => {
                run.note(Topic::Frame, format!("the directions are taken to be {own}, as {} is", sky.name()));
            }
            _ => {}
        }
        Ok(self.frame.or(implied).or(sky.labels().frame()))
    }

    fn values(
        &self,
        sky: &Sky,
        has_spin: bool,
        (theta, phi): (&[f64], &[f64]),
        run: &mut Run,
    ) -> Result<Vec<Vec<f64>>> {
        if let Ok(alms) = sky.alms() {
            refuse_unused(&[("sampling", self.sampling.is_some())], "coefficients have no pixels")?;
            let points =
                Planner::like(&alms[0]).tolerance(self.tolerance).workers(&run.workers).points(theta, phi)?;
            memory::reserve(points.bytes(alms.len()) + memory::maps::<f64>(theta.len(), alms.len()))?;
            check_rounding(self.tolerance, alms[0].lmax(), run);
            stage("evaluating")?;
            let fields = sky
                .places()
                .map(|(field, place)| points.evaluate(field.spin(), &alms[place]).about(sky.name()));
            return Ok(fields.collect::<Result<Vec<_>>>()?.concat());
        }
        sky.check_cmb_spins()?;
        let (maps, sampling) = (sky.maps()?, self.sampling.unwrap_or_else(|| sampling_for(sky, run)));
        if sampling == Sampling::Harmonic {
            warn_of_lone_stokes(sky, run);
        } else {
            run.ignores(&[("tolerance", self.tolerance.is_some())], "the values are found from pixels")?;
        }
        stage("evaluating")?;
        let resampler = Resampler::new().sampling(sampling).workers(&run.workers);
        let evaluate = |maps: &[sht::Map]| resampler.evaluate(maps, theta, phi, self.tolerance);
        let (values, report) =
            if has_spin { evaluate(maps) } else { each_alone(maps, evaluate) }.about(sky.name())?;
        report.convergence().into_iter().for_each(|convergence| run.convergence(convergence));
        report.lmax().into_iter().for_each(|lmax| check_rounding(self.tolerance, lmax, run));
        if report.unresolved_power() > 0.0 {
            let (share, grid) = (percent(report.unresolved_power()), maps[0].grid());
            run.note(
                Topic::Multipoles,
                format!(
                    "the values lack {share} of the variance, which is on finer scales than {grid} resolves"
                ),
            );
        }
        if report.missing() > 0 {
            run.warn(
                Topic::Pixels,
                format!("{} of the directions are in missing pixels, and get NaN", report.missing()),
            );
        }
        Ok(values)
    }
}

/// Warns of a tolerance that the transform's own rounding passes.
pub(crate) fn check_rounding(tolerance: Option<f64>, lmax: usize, run: &mut Run) {
    let floor = 3e-17 * lmax as f64;
    if tolerance.is_some_and(|tolerance| tolerance < floor) {
        run.warn(
            Topic::Other,
            format!("at lmax {lmax}, rounding alone leaves errors of about {floor:.0e}, above the tolerance"),
        );
    }
}

impl Evaluated {
    /// A name for each list of values: `I`, `Q`, `U`.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// For each name, the value at each direction. NaN is a missing pixel.
    pub fn values(&self) -> &[Vec<f64>] {
        &self.values
    }

    /// Gives up the values without a copy.
    pub fn into_values(self) -> Vec<Vec<f64>> {
        self.values
    }

    /// The values' unit, and the directions' frame.
    pub fn labels(&self) -> &Labels {
        &self.labels
    }

    /// What a reader of the values should know.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Stages the catalogue, with the values as new columns. Fails if there was none, or as
    /// [`Output::write_catalogue`] does.
    pub fn write(&self, output: Output) -> Result<Staged> {
        let catalogue =
            self.catalogue.as_ref().ok_or_else(|| Error::Options("there is no catalogue to write".into()))?;
        let columns: Vec<_> =
            self.names.iter().zip(&self.values).map(|(name, values)| (name.as_str(), &values[..])).collect();
        Ok(output.write_catalogue(catalogue, &columns, self.labels.unit())?)
    }
}
