//! A sky in another frame.

use super::project::{Target, project};
use crate::context::{Context, Run};
use crate::error::{About, Error, Result, refuse_unused};
use crate::input::Input;
use crate::options::size::GridSize;
use crate::options::turn::Turn;
use crate::{history::derived, memory, range};
use data::{Frame, Sky, Values, internal::option, message};
use formats::{Kind, Output};
use points::Planner;
use projections::Sampling;
use runtime::internal::stage;
use sht::{Angle, Real};
use std::borrow::Cow;

/// Rotates coefficients, maps or images to another frame, or by Euler angles. The result has the input's layout.
///
/// ```
/// use data::Frame;
/// use pipeline::{WithDraw, rotate, simulate};
/// let sky = simulate("lcdm", &sht::Grid::ecp(16)?).polarised().seed(1).run()?.with_frame(Frame::Galactic);
/// assert_eq!(rotate(&sky).to(Frame::Equatorial).run()?.labels().frame(), Some(Frame::Equatorial));
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn rotate<'a, T: Real>(sky: impl Into<Input<'a, T>>) -> Rotate<'a, T> {
    Rotate {
        input: sky.into(),
        turn: Turn::default(),
        sampling: None,
        lmax: None,
        output: None,
        context: Context::new(),
    }
}

/// The options of [`rotate`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Rotate<'a, T: Real = f64> {
    input: Input<'a, T>,
    turn: Turn,
    sampling: Option<Sampling>,
    lmax: Option<usize>,
    output: Option<Output>,
    context: Context,
}

shares!([T: Real] Rotate<'_, T>: Job in context);

impl<T: Real> Rotate<'_, T> {
    /// The new frame.
    pub fn to(mut self, frame: impl Into<Option<Frame>>) -> Self {
        self.turn.to = frame.into();
        self
    }

    /// The frame that the sky is in now, whatever it says.
    pub fn from_frame(mut self, frame: impl Into<Option<Frame>>) -> Self {
        self.turn.from = frame.into();
        self
    }

    /// In place of a frame, ψ, θ and φ as [`points::Rotation::from_euler`] takes them. The result names no frame.
    pub fn euler(mut self, angles: impl Into<Option<[Angle; 3]>>) -> Self {
        self.turn.euler = angles.into();
        self
    }

    optional! {
        /// How a map's values are found. By default masks, counts and maps with gaps go by pixels, and the rest by harmonics.
        sampling: Sampling;
        /// The largest multipole of a map that is kept. The default is the most that its grid holds.
        lmax: usize;
        /// Where the result will be written, so that one which it cannot hold is refused before the work.
        output: Output;
    }

    /// The rotated sky. Fails if no rotation is asked for, the sky's frame is unknown or not of J2000, it is Q or U alone,
    /// or as [`Project::run`](crate::Project::run) does.
    pub fn run(self) -> Result<Sky<T>> {
        let Self { input, turn, sampling, lmax, output, context } = self;
        let mut run = context.start()?;
        turn.check("to")?;
        if !turn.is_asked() {
            return Err(Error::Options(message!["give ", option("to"), " or ", option("euler")]));
        }
        if let Some(preview) = input.preview(None, &run) {
            memory::reserve(2 * memory::input::<T>(&preview))?;
        }
        let sky = input.load(None, &mut run)?.sky()?;
        let (to, size) = match sky.values() {
            Values::Images(images) => (
                Target::Image(images[0].projection()),
                GridSize::new().rings(images[0].rows()).columns(images[0].columns()),
            ),
            Values::Alms(_) => {
                refuse_unused(
                    &[("sampling", sampling.is_some()), ("lmax", lmax.is_some())],
                    "coefficients have no pixels",
                )?;
                output.map(|output| output.holding(Kind::Alm)).transpose().map_err(crate::output::blame)?;
                return coefficients(&sky, &turn, run);
            }
            _ => (Target::from(sky.maps()?[0].grid()), GridSize::new()),
        };
        let input = match sky {
            Cow::Borrowed(sky) => Input::from(sky),
            Cow::Owned(sky) => sky.into(),
        };
        project(input, to).size(size).lmax(lmax).output(output).run_turned(turn, sampling, run)
    }
}

fn coefficients<T: Real>(sky: &Sky<T>, turn: &Turn, mut run: Run) -> Result<Sky<T>> {
    let (alms, turned) = (sky.alms()?, turn.of(sky, &mut run)?);
    let rotated = match turned.rotation {
        Some(rotation) => {
            let (rotator, lmax) = (Planner::like(&alms[0]).workers(&run.workers).rotator()?, alms[0].lmax());
            memory::reserve(
                rotator.bytes(alms.len()) + memory::maps::<T>(2 * sht::Alm::count(lmax, lmax)?, alms.len()),
            )?;
            stage("rotating")?;
            rotator.rotate(&rotation, alms).about(sky.name())?
        }
        None => alms.to_vec(),
    };
    let result = Sky::of_fields(sky.fields().into(), rotated)?;
    range::check(&result, || range::largest(sky))?;
    Ok(result.with_labels(derived(&turned.labels, "rotate", &turned.records)).with_notes(run.notes))
}
