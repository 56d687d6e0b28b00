//! One estimate, from whatever the inputs turn out to be.

use super::cross::Skies;
use super::masks::{Finished, Masks};
use super::recipe::{Recipe, Target};
use crate::context::{Context, Run};
use crate::error::{Error, Result, refuse_unused};
use crate::input::{Input, Loaded, Source};
use crate::jobs::analyze::coefficients;
use crate::{memory, mistakes};
use data::internal::{job, option};
use data::{Labels, Power, Sky, Topic, Values, message};
use formats::Kind;
use runtime::internal::stage;
use sht::Real;
use spectra::{BandPowers, Weight};
use std::borrow::Cow;

/// Estimates the power spectra of a sky, as maps or coefficients, or between two. A spectrum is only cut and binned.
///
/// A mask and missing pixels are corrected for by MASTER, and a beam is divided out. The result is raw C_l, in the
/// square of the sky's unit. The crate's front page has an example.
pub fn spectrum<'a, T: Real>(input: impl Into<Input<'a, T>>) -> Estimate<'a, T> {
    let (recipe, context) = Default::default();
    Estimate {
        input: input.into(),
        other: None,
        windows: false,
        covariance: false,
        recipe,
        context,
        run: None,
    }
}

/// The options of [`spectrum`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Estimate<'a, T: Real = f64> {
    input: Input<'a, T>,
    other: Option<Input<'a, T>>,
    windows: bool,
    covariance: bool,
    recipe: Recipe,
    context: Context,
    /// Begun, once the inputs are read.
    run: Option<Run>,
}

shares!([T: Real] Estimate<'_, T>: Job in context, WithEstimation in recipe.estimation, WithSecondSky in recipe.second, WithBeam in recipe.beams, WithAnalysis in recipe.analysis);
impl<T: Real> crate::context::WithArithmetic for Estimate<'_, T> {}

/// What the caller needs beside the spectra, so that it can be refused before the work.
#[derive(Clone, Copy)]
struct Wanted {
    errors: bool,
    windows: bool,
    covariance: bool,
    mask: bool,
}

impl<'a, T: Real> Estimate<'a, T> {
    /// A second sky, for the cross-spectra. It is converted to the first one's unit of temperature, and may be on
    /// another grid.
    pub fn other(self, other: impl Into<Input<'a, T>>) -> Self {
        Self { other: Some(other.into()), ..self }
    }

    /// The largest multipole. The default is the most that the inputs determine.
    pub fn lmax(mut self, lmax: impl Into<Option<usize>>) -> Self {
        self.recipe.lmax = lmax.into();
        self
    }

    /// How far to take the mask's own spectrum, as [`spectra::EstimatorBuilder::mask_lmax`] says.
    pub fn mask_lmax(mut self, mask_lmax: impl Into<Option<usize>>) -> Self {
        self.recipe.mask_lmax = mask_lmax.into();
        self
    }

    /// Whether maps are known to have no power past lmax, not even noise. Any mask then gets standard MASTER.
    pub fn band_limited(mut self, band_limited: bool) -> Self {
        self.recipe.band_limited = band_limited;
        self
    }

    /// Whether the bands' errors are wanted. If so, they come from the [covariance](Power::covariance), and an
    /// estimate with no bands is refused before the work. Otherwise they are the quick ones of the Knox formula, marked
    /// where they are too small, which a note says too unless this is `false`.
    pub fn errors(mut self, errors: bool) -> Self {
        self.recipe.errors = Some(errors);
        self
    }

    /// How many skies the covariance simulates, as [`spectra::EstimatorBuilder::simulations`] says.
    pub fn simulations(mut self, simulations: impl Into<Option<usize>>) -> Self {
        self.recipe.simulations = simulations.into();
        self
    }

    plain! {
        /// Whether to refuse, before the work, an estimate that would have no windows.
        windows: bool;
        /// The same for a covariance.
        covariance: bool;
    }

    /// The plain sums over m of coefficients, as healpy's `alm2cl`: no option applies, and E and B keep l = 0 and 1.
    #[doc(hidden)]
    pub fn raw(self) -> Result<Power> {
        let run = &mut self.context.start_alone()?;
        let (first, second) =
            (self.input.sky(Kind::Alm, run)?, self.other.map(|other| other.sky(Kind::Alm, run)));
        let skies = Skies::new(first, second.transpose()?, run)?;
        let spectrum = match &skies.all[..] {
            [first, second] => spectra::cross_estimate(first.alms()?, second.alms()?),
            skies => spectra::estimate(skies[0].alms()?),
        }?;
        Ok(Power::from(spectrum).with_labels(skies.labels).with_notes(run.notes.clone()))
    }

    /// Reads the inputs now, and says whether the first is a spectrum already.
    #[doc(hidden)]
    pub fn load(mut self) -> Result<(Self, bool)> {
        let mut run = self.run.take().map_or_else(|| self.context.start(), Ok)?;
        let is_sky = self.other.is_some() || self.recipe.estimation.given_for_pixels().iter().any(|it| it.1);
        let prefer = is_sky.then_some(Kind::Map);
        self.reserve_ahead(prefer, &run)?;
        self.input = self.input.load(prefer, &mut run)?.into();
        let is_spectrum = matches!(self.input.0, Source::Loaded(Loaded::Power(_)));
        if !is_spectrum {
            self.other = self.other.map(|other| other.load(prefer, &mut run).map(Input::from)).transpose()?;
        }
        Ok((Self { run: Some(run), ..self }, is_spectrum))
    }

    /// The spectra: TT; EE, BB and EB; all six; or between two skies all nine.
    ///
    /// Fails if an input and its mask differ in grid or frame, the mask cannot tell the bands apart, the inputs do
    /// not determine lmax, the beam ends or vanishes before it, a pixel is infinite, or for want of memory.
    pub fn run(self) -> Result<Power> {
        Ok(self.finish(false)?.0)
    }

    /// [`Estimate::run`], and the first sky's mask, with its cut, its taper and the missing pixels: one map, or I, Q,
    /// U if polarisation has its own. Also fails if nothing is masked.
    pub fn run_with_mask(self) -> Result<(Power, Sky)> {
        let records = self.recipe.estimation.records();
        let (power, mask) = self.finish(true)?;
        let mask = mask.first_sky()?.ok_or_else(|| Error::unused("mask_out", "nothing is masked"))?;
        let labels = Labels::new().with_frame(power.labels().frame()).with_records(records);
        Ok((power, mask.with_labels(labels)))
    }

    fn finish(self, mask: bool) -> Result<(Power, Finished)> {
        let (Self { input, other, windows, covariance, recipe, context, run }, _) = self.load()?;
        let errors = recipe.errors == Some(true);
        let (run, wanted) =
            (&mut run.map_or_else(|| context.start(), Ok)?, Wanted { errors, windows, covariance, mask });
        let first = match input.load(None, run)? {
            Loaded::Power(power) => {
                return Ok((as_given(&power, &recipe, other.is_some(), wanted, run)?, Finished::default()));
            }
            Loaded::Sky(sky) => sky,
        };
        let second = other.map(|other| other.load(None, run)?.sky()).transpose()?;
        [&first].into_iter().chain(&second).for_each(|sky| mistakes::warn_of_scaled_marks(sky, run));
        match second {
            Some(_) => refuse_unused(
                &[("noise_cl", recipe.estimation.noise_cl.is_some())],
                "independent noise does not bias the cross-spectra of two skies",
            ),
            None => refuse_unused(&recipe.second.given(), "there is no second sky"),
        }?;
        let skies = Skies::new(first, second, run)?;
        if skies.all.iter().all(|sky| sky.grid().is_some()) {
            return of_maps(skies, recipe, wanted, run);
        }
        Ok((of_coefficients(skies, &recipe, wanted, run)?, Finished::default()))
    }

    /// Refuses an estimate from maps whose headers already show that it cannot fit.
    fn reserve_ahead(&self, prefer: Option<Kind>, run: &Run) -> Result<()> {
        let inputs: Option<Vec<_>> =
            [&self.input].into_iter().chain(&self.other).map(|it| it.preview(prefer, run)).collect();
        let Some(inputs) = inputs.filter(|all| all.iter().all(|it| it.is_map && it.grid == all[0].grid))
        else {
            return Ok(());
        };
        // Options that do not apply are named later, once it is known whether pixels are missing.
        let Ok(transform) = self.recipe.analysis.plan(&inputs[0].grid, self.recipe.lmax, None, run) else {
            return Ok(());
        };
        let fields = inputs.iter().map(|input| input.fields).max().unwrap_or(1);
        let work = self.recipe.bytes::<T>(&transform, inputs.len(), fields, self.recipe.is_masked());
        memory::reserve(inputs.iter().map(memory::input::<T>).sum::<u64>() + work)
    }
}

impl Wanted {
    /// Refuses what needs bands where there will be none.
    fn check_bands(self, binned: bool, uncorrected: bool) -> Result<()> {
        if !binned {
            let reason = message!["there are no bands; give ", option("bin")];
            refuse_unused(
                &[("windows", self.windows), ("covariance", self.covariance), ("errors", self.errors)],
                reason,
            )?;
        }
        refuse_unused(&[("windows", self.windows && uncorrected)], "a pseudo-spectrum has no windows")
    }
}

fn of_maps<T: Real>(
    skies: Skies<T>,
    mut recipe: Recipe,
    wanted: Wanted,
    run: &mut Run,
) -> Result<(Power, Finished)> {
    let grid = &skies.all[0].maps()?[0].grid().clone();
    let other = &skies.all.get(1).and_then(|sky| sky.grid()).unwrap_or(grid).clone();
    let has_gaps = skies.all.iter().any(|sky| sky.missing() > 0);
    let (masked, description) = (has_gaps || recipe.is_masked(), recipe.description());
    let corrected = masked && !recipe.estimation.pseudo;
    recipe.estimation.check_weight(corrected || recipe.estimation.is_binned())?;
    wanted.check_bands(corrected || recipe.estimation.is_binned(), masked && !corrected)?;
    refuse_unused(&[("mask_out", wanted.mask && !masked)], "nothing is masked")?;
    run.ignores(
        &[("purify_b", recipe.estimation.purify_b && !masked)],
        "nothing is masked, so B is pure already",
    )?;
    if grid != other {
        let (lmax, coarser) =
            (grid.max_lmax().min(other.max_lmax()), usize::from(other.max_lmax() < grid.max_lmax()));
        if recipe.lmax.is_none() && grid.max_lmax() != other.max_lmax() {
            let text = format!(
                "the skies are on different grids, and {} determines only lmax {lmax}",
                skies.name(coarser)
            );
            run.note(Topic::Multipoles, text);
        }
        recipe.lmax = recipe.lmax.or(Some(lmax));
    }
    let transform = recipe.transform(grid, masked, run)?;
    memory::reserve(recipe.bytes::<T>(&transform, skies.all.len(), skies.components(), masked))?;

    let masks = Masks::take(
        &mut recipe.estimation,
        &mut recipe.second,
        [grid, other],
        [skies.name(0), skies.name(skies.all.len() - 1)],
        run,
    )?;
    skies.all.iter().enumerate().try_for_each(|(index, sky)| masks.check_frame(index, sky.labels(), run))?;
    stage("mask")?;
    // The estimator masks missing pixels by itself, but a taper or a caller must have them beforehand.
    let needs_gaps = has_gaps && (recipe.estimation.apodize.is_some() || wanted.mask);
    if needs_gaps {
        run.note(Topic::Pixels, "missing pixels are part of the mask");
    }
    let gaps = Vec::from_iter(skies.all.iter().map(|sky| &**sky).filter(|_| needs_gaps));
    let target = Target {
        grids: Some([grid, other]),
        masks: masks.finish(&recipe.estimation, &gaps, run)?,
        ..skies.target()
    };
    let prepared = recipe.prepare(description, transform.lmax(), &target, run)?;
    Ok((prepared.of_maps(&transform, skies, run)?, target.masks))
}

/// A map beside coefficients is analysed first.
fn of_coefficients<T: Real>(
    mut skies: Skies<T>,
    recipe: &Recipe,
    wanted: Wanted,
    run: &mut Run,
) -> Result<Power> {
    let limit = |sky: &Cow<Sky<T>>| match sky.values() {
        Values::Maps(maps) => Ok(maps[0].grid().max_lmax()),
        Values::Alms(alm) => Ok(alm[0].lmax()),
        other => Err(Error::Invalid(message![
            format!("{} is {}: ", sky.name(), other.name()),
            job("project"),
            " puts it on a grid"
        ])),
    };
    let limits = skies.all.iter().map(limit).collect::<Result<Vec<_>>>()?;
    let for_pixels = [
        &recipe.estimation.given_for_pixels()[..],
        &recipe.second.given_for_pixels(),
        &[("mask_out", wanted.mask)],
    ]
    .concat();
    refuse_unused(&for_pixels, "coefficients have no pixels to mask")?;
    recipe.estimation.check_weight(recipe.estimation.is_binned())?;
    wanted.check_bands(recipe.estimation.is_binned(), false)?;
    if skies.all.iter().all(|sky| sky.grid().is_none()) {
        let arithmetic = [("arithmetic", run.arithmetic_record().is_some())];
        refuse_unused(
            &[&recipe.analysis.given()[..], &arithmetic].concat(),
            "coefficients need no analysis",
        )?;
    }
    let lmax = recipe.lmax.unwrap_or(limits.iter().copied().fold(usize::MAX, usize::min));
    if let Some(longer) = limits.iter().position(|&limit| limit > lmax).filter(|_| recipe.lmax.is_none()) {
        let (name, shorter, limit) = (skies.name(longer), skies.name(1 - longer), limits[longer]);
        run.note(
            Topic::Multipoles,
            format!("{name} reaches l = {limit}, but is cut to lmax {lmax}, where {shorter} ends"),
        );
    }
    let prepared = recipe.prepare(recipe.description(), lmax, &skies.target(), run)?;
    for sky in &mut skies.all {
        let Some(grid) = sky.grid() else { continue };
        if sky.missing() > 0 {
            return Err(Error::Invalid(
                format!("{} has missing pixels, so the other input must be a map too", sky.name()).into(),
            ));
        }
        let transform = recipe.analysis.plan(grid, Some(lmax), None, run)?;
        memory::reserve(memory::analysis::<T>(&transform, sky.values().components()))?;
        *sky = Cow::Owned(coefficients(sky, &transform, run)?);
    }
    stage("spectra")?;
    prepared.of_coefficients(&skies, run)
}

/// A spectrum that needs no estimating, cut and binned.
fn as_given(given: &Power, recipe: &Recipe, has_other: bool, wanted: Wanted, run: &mut Run) -> Result<Power> {
    let (name, estimation) = (given.name(), &recipe.estimation);
    if has_other {
        return Err(Error::Options(
            format!("a second input does not apply: {name} is a spectrum already").into(),
        ));
    }
    let own = [
        ("remove", estimation.remove.is_some()),
        ("noise_cl", estimation.noise_cl.is_some()),
        ("simulations", recipe.simulations.is_some()),
        ("windows", wanted.windows),
        ("covariance", wanted.covariance),
        ("mask_out", wanted.mask),
        ("band_limited", recipe.band_limited),
        ("mask_lmax", recipe.mask_lmax.is_some()),
        ("arithmetic", run.arithmetic_record().is_some()),
    ];
    let options = [
        &own[..],
        &estimation.given_for_pixels(),
        &recipe.beams.given(),
        &recipe.analysis.given(),
        &recipe.second.given(),
    ];
    refuse_unused(&options.concat(), format!("{name} is a spectrum already"))?;
    if let Some((spectrum, lmax)) = given.spectrum().zip(recipe.lmax) {
        run.past_the_end(name, spectrum.lmax(), lmax);
    }
    let mut power = recipe.lmax.map_or_else(|| Ok(given.clone()), |lmax| given.up_to(lmax))?;
    match power.spectrum() {
        Some(spectrum) => {
            estimation.check_weight(estimation.is_binned())?;
            if let Some(bands) = estimation.chosen_bands(spectrum.lmax())? {
                power = BandPowers::from_spectrum_weighted(spectrum, &bands, estimation.weight)?.into();
            }
        }
        None => {
            let options = [&estimation.given_for_bands()[..], &[("weight", estimation.weight != Weight::Cl)]];
            refuse_unused(&options.concat(), format!("{name} is in bands already"))?;
        }
    }
    refuse_unused(&[("errors", wanted.errors && !power.has_errors())], "these spectra have none")?;
    let labels = given.labels().clone().with_records(given.labels().name().map(|name| ("input", name)));
    Ok(power.with_labels(labels).with_notes(run.notes.clone()))
}
