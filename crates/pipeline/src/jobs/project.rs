//! A sky in another layout.

use crate::context::{Context, Run, percent};
use crate::error::{About, Error, Result, refuse_unused};
use crate::input::{Input, warn_of_lone_stokes};
use crate::options::size::GridSize;
use crate::options::turn::{Turn, are_weights_of_stokes, each_alone, sampling_for};
use crate::output::check_output;
use crate::{history::derived, memory, range};
use data::{Frame, Message, Sky, Topic, Values, internal::option, message};
use formats::{Kind, Output};
use points::Rotation;
use projections::{Projection, Report, Resampler, Sampling, matching_grid, matching_shape};
use runtime::internal::stage;
use sht::{Grid, GridKind, Real};

/// Where [`project`] moves a sky to. Each converts from what it holds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Target {
    /// This grid.
    Grid(Grid),
    /// A grid of this kind, of the [`Project::size`] or else at the input's resolution.
    Kind(GridKind),
    /// An equal-area image, sized likewise.
    Image(Projection),
}

impl From<&Grid> for Target {
    fn from(grid: &Grid) -> Self {
        Self::Grid(grid.clone())
    }
}

impl From<GridKind> for Target {
    fn from(kind: GridKind) -> Self {
        Self::Kind(kind)
    }
}

impl From<Projection> for Target {
    fn from(projection: Projection) -> Self {
        Self::Image(projection)
    }
}

/// Moves maps to another grid or to equal-area images, or images to either.
///
/// ```
/// use pipeline::{WithDraw, project, simulate};
/// let sky = simulate("lcdm", &sht::Grid::ecp(32)?).seed(1).run()?;
/// assert_eq!(project(&sky, sht::GridKind::Healpix).run()?.grid().unwrap().nside(), Some(16));
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn project<'a, T: Real>(sky: impl Into<Input<'a, T>>, to: impl Into<Target>) -> Project<'a, T> {
    let (size, sampling, turn, context) = Default::default();
    let choices = Choices { to: to.into(), size, sampling, lmax: None, output: None, rotation: None };
    Project { input: sky.into(), choices, sampling: None, turn, context }
}

/// The options of [`project`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Project<'a, T: Real = f64> {
    input: Input<'a, T>,
    choices: Choices,
    sampling: Option<Sampling>,
    turn: Turn,
    context: Context,
}

#[derive(Debug, Clone)]
struct Choices {
    to: Target,
    size: GridSize,
    sampling: Sampling,
    lmax: Option<usize>,
    output: Option<Output>,
    rotation: Option<Rotation>,
}

/// A [`Target`] with its size settled.
enum Layout {
    Grid(Grid),
    Image(Projection, (usize, usize)),
}

shares!([T: Real] Project<'_, T>: Job in context);

impl<T: Real> Project<'_, T> {
    /// The size of a target that is not a grid already.
    pub fn size(mut self, size: GridSize) -> Self {
        self.choices.size = size;
        self
    }

    /// How values are found between the input's pixels. The default is [`Sampling::Harmonic`], but masks, counts and
    /// maps with gaps change their frame by pixels.
    pub fn sampling(self, sampling: Sampling) -> Self {
        Self { sampling: Some(sampling), ..self }
    }

    /// Rotates the sky to this frame on its way, as [`rotate`](crate::rotate) does.
    pub fn frame(mut self, frame: impl Into<Option<Frame>>) -> Self {
        self.turn.to = frame.into();
        self
    }

    /// The frame that the sky is in now, whatever it says.
    pub fn from_frame(mut self, frame: impl Into<Option<Frame>>) -> Self {
        self.turn.from = frame.into();
        self
    }

    /// The largest multipole that harmonic sampling keeps. The default is the most that both grids hold.
    pub fn lmax(mut self, lmax: impl Into<Option<usize>>) -> Self {
        self.choices.lmax = lmax.into();
        self
    }

    /// Where the result will be written, so that a map which it cannot hold is refused before the work.
    pub fn output(mut self, output: impl Into<Option<Output>>) -> Self {
        self.choices.output = output.into();
        self
    }

    /// The sky in the new layout. Its notes say which multipoles were lost. Fails if a pixel is infinite, lmax is
    /// more than the input can give, or for want of memory.
    pub fn run(self) -> Result<Sky<T>> {
        self.turn.check("frame")?;
        let run = self.context.start()?;
        self.run_as("project", run)
    }

    /// The work of [`rotate`](crate::rotate) on maps and images.
    pub(super) fn run_turned(self, turn: Turn, sampling: Option<Sampling>, run: Run) -> Result<Sky<T>> {
        Self { turn, sampling, ..self }.run_as("rotate", run)
    }

    fn run_as(self, job: &str, mut run: Run) -> Result<Sky<T>> {
        let mut choices = Choices { sampling: self.sampling.unwrap_or_default(), ..self.choices };
        refuse_unused(
            &[("lmax", choices.lmax.is_some() && choices.sampling != Sampling::Harmonic)],
            "only harmonic sampling has multipoles",
        )?;
        // A size that was asked for and cannot be had is refused before a long read.
        memory::reserve(memory::maps::<T>(choices.layout(&Grid::ecp(1)?)?.pixels(), 1))?;
        if let Some(input) = self.input.preview(Some(Kind::Map), &run) {
            let source = if input.is_map { input.grid.clone() } else { Grid::ecp(input.grid.rings().len())? };
            let (_, bytes) = choices.plan::<T>(&source, input.is_map, input.fields, &run)?;
            memory::reserve(bytes.saturating_add(memory::input::<T>(&input)))?;
        }
        let sky = self.input.sky(Kind::Map, &mut run)?;
        sky.check_cmb_spins()?;
        let turned = self.turn.of(&sky, &mut run)?;
        choices.rotation = turned.rotation;
        if turned.rotation.is_some() && self.sampling.is_none() && choices.lmax.is_none() {
            choices.sampling = sampling_for(&sky, &mut run);
        }
        let source = match sky.images() {
            Ok(images) => images[0].matching_grid(GridKind::Ecp)?,
            Err(_) => sky.maps()?[0].grid().clone(),
        };
        let (layout, bytes) =
            choices.plan::<T>(&source, sky.grid().is_some(), sky.values().components(), &run)?;
        memory::reserve(bytes)?;

        stage("resampling")?;
        if choices.sampling == Sampling::Harmonic {
            warn_of_lone_stokes(&sky, &mut run);
        }
        if matches!(choices.sampling, Sampling::Mean | Sampling::Sum)
            && sky.fields().iter().any(|it| it.spin() > 0)
        {
            run.note(
                Topic::Fields,
                "Q and U are averaged as they are, which mixes them within a few pixels of a pole",
            );
        }
        let resampler = choices.resampler(&run);
        let resampled = match choices.rotation.is_some() && are_weights_of_stokes(&sky, &mut run) {
            true => resample_apart(&resampler, sky.maps()?, &layout),
            false => resample(&resampler, &sky, &source, &layout),
        };
        let (values, report) = resampled.about(format!("cannot {job} {}", sky.name()))?;
        choices.tell(&report, &source, &layout, &mut run);

        let lmax = report.lmax().map(|lmax| ("lmax", lmax.to_string()));
        let sampling = ("sampling", choices.sampling.name().to_owned());
        let steps = Vec::from_iter(turned.records.into_iter().chain([sampling]).chain(lmax.clone()));
        let labels = derived(&turned.labels, job, &steps).with_records(lmax);
        let result = Sky::of_fields(sky.fields().into(), values)?;
        range::check(&result, || range::largest(&sky))?;
        Ok(result.with_labels(labels).with_notes(run.notes))
    }
}

impl Choices {
    fn layout(&self, source: &Grid) -> Result<Layout> {
        let (size, steps) = (&self.size, matching_shape(source).0);
        let given = [
            ("nside", size.nside.is_some()),
            ("poles", size.poles),
            ("rings", size.rings.is_some()),
            ("resolution", size.resolution.is_some()),
            ("columns", size.columns.is_some()),
        ];
        let sized_by = |what: &str| {
            message![
                format!("{what} is sized by "),
                option("rings"),
                " or ",
                option("resolution"),
                ", and ",
                option("columns")
            ]
        };
        Ok(match self.to {
            Target::Image(projection) => {
                refuse_unused(&given[..2], sized_by("an image"))?;
                let rows = size.rings.or(size.steps()?).unwrap_or(steps);
                Layout::Image(projection, (rows, size.columns.unwrap_or(rows.saturating_mul(2))))
            }
            Target::Kind(GridKind::Healpix) => {
                Layout::Grid(size.healpix()?.map_or_else(|| matching_grid(source, GridKind::Healpix), Ok)?)
            }
            Target::Kind(kind @ (GridKind::Ecp | GridKind::EcpWithPoles)) => {
                refuse_unused(&given[..1], sized_by("an ECP"))?;
                let poles = size.poles || kind == GridKind::EcpWithPoles;
                Layout::Grid(match given[2..].iter().any(|(_, given)| *given) {
                    true => size.clone().poles(poles).ecp(steps)?,
                    false => matching_grid(source, if poles { GridKind::EcpWithPoles } else { kind })?,
                })
            }
            Target::Kind(kind) => {
                refuse_unused(&given, "a grid of this kind is given whole, or matches the input")?;
                Layout::Grid(matching_grid(source, kind)?)
            }
            Target::Grid(ref grid) => {
                refuse_unused(&given, "the grid is given whole")?;
                Layout::Grid(grid.clone())
            }
        })
    }

    fn resampler(&self, run: &Run) -> Resampler {
        Resampler::new().sampling(self.sampling).lmax(self.lmax).rotation(self.rotation).workers(&run.workers)
    }

    /// The layout, and the memory that the job needs beside its input. For images, `source` is their matching ECP.
    fn plan<T: Real>(&self, source: &Grid, is_map: bool, fields: usize, run: &Run) -> Result<(Layout, u64)> {
        use projections::Layout::{Grid, Image};
        let layout = self.layout(source)?;
        check_output(self.output.as_ref(), layout.grid())?;
        let from = if is_map { Grid(source) } else { Image(matching_shape(source)) };
        let to = match &layout {
            Layout::Grid(grid) => Grid(grid),
            Layout::Image(_, shape) => Image(*shape),
        };
        let bytes = self.resampler(run).bytes::<T>(from, to, fields)?;
        Ok((layout, bytes))
    }

    fn tell(&self, report: &Report, source: &Grid, layout: &Layout, run: &mut Run) {
        if let Some(dropped) = report.dropped() {
            let why: Message = match (layout.grid(), self.lmax) {
                (Some(grid), None) => format!("{grid} cannot hold them").into(),
                _ => message!["they are above ", option("lmax")],
            };
            let (first, last, share) = (dropped.start(), dropped.end(), percent(report.dropped_power()));
            let text =
                format!("dropped the multipoles l = {first} to {last}, with {share} of the variance: ");
            run.note(Topic::Multipoles, message![text, why]);
        }
        if report.unresolved_power() > 0.0 {
            let share = percent(report.unresolved_power());
            run.note(
                Topic::Multipoles,
                format!("lost {share} of the variance, which is on finer scales than {source} resolves"),
            );
        }
        report.convergence().into_iter().for_each(|convergence| run.convergence(convergence));
        let samples_points = matches!(self.sampling, Sampling::Nearest | Sampling::Bilinear);
        match (layout.grid(), report.lmax()) {
            (Some(grid), Some(lmax)) => run.aliasing(grid, lmax),
            (Some(grid), None) if samples_points && grid.max_lmax() < source.max_lmax() => {
                let limit = grid.max_lmax();
                run.note(
                    Topic::Multipoles,
                    format!("{grid} is coarser: the multipoles above l = {limit} are aliased, not dropped"),
                );
            }
            _ => {}
        }
        if self.rotation.is_some() && self.sampling == Sampling::Sum {
            run.warn(Topic::Pixels, "counts are rotated by the nearest pixel before they are summed, so their total is kept only on average");
        }
        if report.missing() > 0 {
            run.note(
                Topic::Pixels,
                format!("missing pixels stay missing: the output has {}", report.missing()),
            );
        }
    }
}

impl Layout {
    fn grid(&self) -> Option<&Grid> {
        if let Self::Grid(grid) = self { Some(grid) } else { None }
    }

    fn pixels(&self) -> usize {
        match self {
            Self::Grid(grid) => grid.pixels(),
            Self::Image(_, (rows, columns)) => rows.saturating_mul(*columns),
        }
    }
}

/// One image becomes another by way of `between`.
fn resample_apart<T: Real>(
    resampler: &Resampler,
    maps: &[sht::Map<T>],
    layout: &Layout,
) -> Result<(Values<T>, Report), Error> {
    Ok(match *layout {
        Layout::Grid(ref grid) => {
            let (maps, report) = each_alone(maps, |map| resampler.regrid(map, grid))?;
            (Values::Maps(maps), report)
        }
        Layout::Image(to, shape) => {
            let (images, report) = each_alone(maps, |map| resampler.project(map, to, shape))?;
            (Values::Images(images), report)
        }
    })
}

fn resample<T: Real>(
    resampler: &Resampler,
    sky: &Sky<T>,
    between: &Grid,
    layout: &Layout,
) -> Result<(Values<T>, Report), Error> {
    let on_grid = |(maps, report)| (Values::Maps(maps), report);
    let on_image = |(images, report)| (Values::Images(images), report);
    Ok(match (sky.images(), layout) {
        (Err(_), Layout::Grid(grid)) => on_grid(resampler.regrid(sky.maps()?, grid)?),
        (Err(_), &Layout::Image(to, shape)) => on_image(resampler.project(sky.maps()?, to, shape)?),
        (Ok(images), Layout::Grid(grid)) => on_grid(resampler.unproject(images, grid)?),
        (Ok(images), &Layout::Image(to, shape)) => {
            let (maps, _) = resampler.clone().lmax(None).unproject(images, between)?;
            on_image(resampler.project(&maps, to, shape)?)
        }
    })
}
