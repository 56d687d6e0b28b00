//! What a reader of a cleaned map should know about its weights.

use crate::context::{Run, percent};
use data::{Topic, internal::option, message};
use ilc::{DEFAULT_BIAS, Field, FieldWeights, Method, Weights};

/// A result whose beam is sharper than the channels' by more than the first gets a warning if that beam was asked for,
/// and by more than the second in any case.
const SHARPENING: [f64; 2] = [1.01, 10.0];

/// Where the result's beam is below this, its faults are not worth telling.
const FADED: f64 = 0.01;

/// Small maps cannot meet the default bound on the bias. That is only a note, up to this bias.
const SLIGHT_BIAS: f64 = 0.005;

/// What the job asked of the weights.
pub(super) struct Asked<'a> {
    pub names: &'a [String],
    /// How far each channel was analysed.
    pub limits: &'a [usize],
    pub method: Method,
    pub bias: Option<f64>,
    pub chose_beam: bool,
    /// Whether the maps hold multipoles past an lmax that nobody chose, as HEALPix does.
    pub could_go_on: bool,
}

pub(super) fn tell(weights: &Weights, asked: &Asked, run: &mut Run) {
    // B has the bands of E.
    for field in weights.fields().iter().filter(|field| field.field() != Field::B) {
        let part = if field.field() == Field::T { "T" } else { "E and B" };
        tell_reach(field, part, asked, run);
        let gain = field.sharpening();
        if gain > SHARPENING[usize::from(!asked.chose_beam)] {
            let text = format!(
                "{part}: the result's beam is narrower than every channel's, so noise is magnified up to {gain:.2} times"
            );
            run.warn(Topic::Beam, text);
        }
        if asked.method == Method::Needlet && !field.bands().iter().any(ilc::Band::is_local) {
            let text =
                format!("{part}: the weights do not vary over the sky, as no band has modes to spare under ");
            run.note(Topic::Bands, message![text, option("bias")]);
        }
    }
    if let Some((lmax, beam)) = weights.fields().first().map(|field| (field.lmax(), field.beam()))
        && asked.could_go_on
        && asked.limits.iter().all(|&limit| limit <= lmax)
        && beam[lmax] > FADED
    {
        let text = format!(
            "any power past l = {lmax} is dropped, though the result's beam is still {:.2} there; see ",
            beam[lmax]
        );
        run.note(Topic::Multipoles, message![text, option("lmax"), " and ", option("to_fwhm")]);
    }
    let (bias, bound) = (percent(weights.bias()), asked.bias.unwrap_or(DEFAULT_BIAS));
    if weights.bias() > bound * (1.0 + 1e-9) {
        let bound = percent(bound);
        let text = format!(
            "the sky has too few modes for so many channels: the ILC's bias reaches {bias} of the signal, above the bound of {bound}; use finer maps, fewer channels or less mask, or raise "
        );
        let text = message![text, option("bias")];
        match asked.bias.is_some() || weights.bias() > SLIGHT_BIAS {
            true => run.warn(Topic::Bands, text),
            false => run.note(Topic::Bands, text),
        }
    } else {
        run.note(Topic::Bands, format!("the ILC's bias is expected to be at most {bias} of the signal"));
    }
}

fn tell_reach(field: &FieldWeights, part: &str, asked: &Asked, run: &mut Run) {
    let (lmax, mut early) = (field.lmax(), Vec::new());
    for (channel, name) in asked.names.iter().enumerate() {
        match field.reach(channel) {
            Some(reach) if reach < lmax => early.push(format!("{name} at l = {reach}")),
            Some(_) => {}
            None if field.field() == Field::T => run.warn(Topic::Fields, format!("{name} adds nothing to T")),
            None => run.note(Topic::Fields, format!("{name} adds nothing to E and B")),
        }
    }
    let bands = field.bands();
    let local = bands.iter().filter(|band| band.is_local()).count();
    let mut text = format!(
        "{part}: {} bands up to l = {lmax}, {local} with weights that vary over the sky",
        bands.len()
    );
    if !early.is_empty() {
        text += &format!("; its beam or grid ends {}", early.join(", "));
    }
    run.note(Topic::Bands, text);
    if let Some(band) = bands.iter().find(|band| band.channels().len() == 1) {
        let (first, name) = (*band.multipoles().start(), &asked.names[band.channels()[0]]);
        let text = format!("{part}: from l = {first} only {name} is left, so nothing is cleaned there");
        if field.beam()[first] > FADED {
            run.warn(
                Topic::Multipoles,
                message![text, "; end it sooner with ", option("lmax"), " or ", option("to_fwhm")],
            );
        } else {
            run.note(Topic::Multipoles, text);
        }
    }
    let most = asked.limits.iter().copied().max().unwrap_or(0);
    if lmax < most {
        let text = format!(
            "{part}: lmax is {lmax}, not {most}: beyond it the beams and grids leave too few channels"
        );
        run.note(Topic::Multipoles, text);
    }
}
