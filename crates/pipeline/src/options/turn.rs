//! How a sky is rotated, and how its pixels are then looked up.

use crate::context::Run;
use crate::error::{Error, Result, refuse_unused};
use crate::history::Records;
use data::internal::{SYSTEM, option, setting};
use data::{Frame, Labels, Sky, Topic, message};
use points::Rotation;
use projections::{Report, Sampling};
use sht::{Angle, Map, Real, is_missing};

/// The rotation that takes a sky from one frame to another, all of J2000. Fails for a frame that has no fixed axes.
///
/// ```
/// use data::Frame;
/// let north = pipeline::frame_rotation(Frame::Ecliptic, Frame::Equatorial)?.direction(0.0, 0.0);
/// assert!((north.0.to_degrees() - 23.4393).abs() < 1e-4);
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn frame_rotation(from: Frame, to: Frame) -> Result<Rotation> {
    let from_equatorial = |frame: Frame| match frame {
        Frame::Equatorial => Ok(Rotation::IDENTITY),
        Frame::Galactic => Ok(Rotation::equatorial_to_galactic()),
        Frame::Ecliptic => Ok(Rotation::equatorial_to_ecliptic()),
        other => Err(Error::Invalid(format!("the axes of the {other} frame are not known").into())),
    };
    if from == to {
        Ok(Rotation::IDENTITY)
    } else {
        Ok(from_equatorial(from)?.inverse().then(&from_equatorial(to)?))
    }
}

/// Fails if the labels name axes, such as those of B1950, that no [`Frame`] stands for.
pub(crate) fn refuse_other_axes(labels: &Labels, name: &str) -> Result<()> {
    let refusal = |axes| {
        format!("{name}: its axes are {axes}, but only those of J2000 can be rotated to another frame")
    };
    labels.record(SYSTEM).map_or(Ok(()), |axes| Err(Error::Invalid(refusal(axes).into())))
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Turn {
    pub from: Option<Frame>,
    pub to: Option<Frame>,
    pub euler: Option<[Angle; 3]>,
}

/// A [`Turn`] of one sky.
pub(crate) struct Turned {
    /// `None` if the sky stays as it is.
    pub rotation: Option<Rotation>,
    /// The sky's labels afterwards.
    pub labels: Labels,
    pub records: Records,
}

impl Turn {
    pub fn is_asked(&self) -> bool {
        self.to.is_some() || self.euler.is_some()
    }

    /// `to` is the name of the option for the new frame.
    pub fn check(&self, to: &'static str) -> Result<()> {
        if self.euler.is_some() {
            refuse_unused(&[(to, self.to.is_some())], "the Euler angles say how to rotate")?;
        }
        refuse_unused(
            &[("from_frame", self.from.is_some() && self.to.is_none())],
            message!["there is no ", option(to)],
        )
    }

    pub fn of<T: Real>(&self, sky: &Sky<T>, run: &mut Run) -> Result<Turned> {
        let (labels, name) = (sky.labels().clone(), sky.name());
        let turned = if let Some([psi, theta, phi]) = self.euler {
            if let Some(frame) = labels.frame() {
                run.note(Topic::Frame, format!("the result is no longer {frame}, and names no frame"));
            }
            let records = vec![("euler", format!("{psi} {theta} {phi}"))];
            Turned {
                rotation: Some(Rotation::from_euler(psi, theta, phi)?),
                labels: labels.with_frame(None),
                records,
            }
        } else if let Some(to) = self.to {
            let from = self.origin(&labels, name, run)?;
            if from == to {
                run.note(Topic::Frame, format!("{name} is {to} already, and is not rotated"));
            } else {
                refuse_other_axes(&labels, name)?;
            }
            let (rotation, records) =
                (frame_rotation(from, to)?, vec![("frame", format!("{} to {}", from.name(), to.name()))]);
            Turned { rotation: (from != to).then_some(rotation), labels: labels.with_frame(to), records }
        } else {
            Turned { rotation: None, labels, records: Vec::new() }
        };
        if turned.rotation.is_some() { refuse_lone_stokes(sky).map(|()| turned) } else { Ok(turned) }
    }

    fn origin(&self, labels: &Labels, name: &str, run: &mut Run) -> Result<Frame> {
        match (self.from, labels.frame()) {
            (Some(from), Some(stated)) if from != stated && !labels.frame_is_assumed() => {
                run.warn(Topic::Frame, format!("{name} is labelled {stated}, but is taken as {from}"));
            }
            (None, Some(stated)) if labels.frame_is_assumed() => {
                let text =
                    format!("{name} is taken as {stated}, which may be only a default label; say so with ");
                run.warn(Topic::Frame, message![text, setting("from_frame", stated.name())]);
            }
            _ => {}
        }
        let unknown = || {
            message![
                format!("{name} does not say its frame: give it, as in "),
                setting("from_frame", "galactic")
            ]
        };
        self.from.or(labels.frame()).ok_or_else(|| Error::Invalid(unknown()))
    }
}

/// Q and U turn into each other.
pub(crate) fn refuse_lone_stokes<T: Real>(sky: &Sky<T>) -> Result<()> {
    let lone = sky.fields().iter().find(|field| field.spin() == 0 && matches!(field.name(), "Q" | "U"));
    let refusal =
        |field| format!("{}: {field} alone cannot change its frame; that needs Q and U together", sky.name());
    lone.map_or(Ok(()), |field| Err(Error::Invalid(refusal(field.name()).into())))
}

/// What pixels are, if they are no measure of the sky.
enum Weights {
    Whole,
    Tapered,
}

fn weights_in<T: Real>(sky: &Sky<T>) -> Option<Weights> {
    let maps = sky.maps().ok()?;
    let pixels = || maps.iter().flat_map(|map| map.as_slice()).map(|pixel| pixel.to_f64());
    let all = |test: &dyn Fn(f64) -> bool| pixels().all(|pixel| is_missing(pixel) || test(pixel));
    // From 2²⁴ on, every f32 is whole. Polarisation has both signs.
    if all(&|pixel| pixel.fract() == 0.0 && pixel.abs() < 1e7 && (pixel >= 0.0 || maps.len() == 1)) {
        return Some(Weights::Whole);
    }
    let has_ends = || [0.0, 1.0].iter().all(|&end| pixels().any(|pixel| pixel == end));
    (all(&|pixel| (0.0..=1.0).contains(&pixel)) && has_ends()).then_some(Weights::Tapered)
}

/// Whether these are masks or counts for each of I, Q and U, which stay apart where Q and U would turn into each other.
pub(crate) fn are_weights_of_stokes<T: Real>(sky: &Sky<T>, run: &mut Run) -> bool {
    let found = sky.values().components() > 1 && weights_in(sky).is_some();
    if found {
        run.note(
            Topic::Fields,
            format!("each field of {} is taken as a mask or counts, with no spin", sky.name()),
        );
    }
    found
}

/// Resamples each map as a scalar. The report is the first one's.
pub(crate) fn each_alone<T: Real, V>(
    maps: &[Map<T>],
    resample: impl FnMut(&[Map<T>]) -> Result<(Vec<V>, Report), projections::Error>,
) -> Result<(Vec<V>, Report), projections::Error> {
    let (values, reports): (Vec<_>, Vec<_>) = maps.chunks(1).map(resample).collect::<Result<_, _>>()?;
    Ok((values.into_iter().flatten().collect(), reports.into_iter().next().unwrap_or_default()))
}

/// Harmonics, unless they would ring at the edges of a mask or a gap, or make fractions of counts. A note says which.
pub(crate) fn sampling_for<T: Real>(sky: &Sky<T>, run: &mut Run) -> Sampling {
    let between = "each value is interpolated between four pixels";
    let (sampling, why) = match weights_in(sky) {
        Some(Weights::Whole) => (
            Sampling::Nearest,
            "holds whole numbers, as a mask or counts do, so each value is the nearest pixel's".into(),
        ),
        Some(Weights::Tapered) => {
            (Sampling::Bilinear, format!("runs from 0 to 1, as a mask does, so {between}"))
        }
        None if sky.missing() > 0 => {
            (Sampling::Bilinear, format!("has missing pixels, so {between}, which smooths the finest scales"))
        }
        None => return Sampling::Harmonic,
    };
    run.note(
        Topic::Pixels,
        message![format!("{} {why}; ", sky.name()), option("sampling"), " chooses another way"],
    );
    sampling
}
