//! Coefficients and a potential to lensed maps.

use crate::context::Context;
use crate::error::{About, Error, Result};
use crate::input::Input;
use crate::options::lensing::{check_deflection, warn_if_lensed};
use crate::{history::derived, memory, range};
use data::{Sky, Topic, internal::LENSED};
use formats::Kind;
use points::Planner;
use runtime::internal::stage;
use sht::{Grid, Real};
use spectra::{Pair, Potential};

/// Makes the lensed maps of the coefficients T; E, B; or T, E, B, given those of the lensing potential φ.
///
/// Each pixel is the lensed sky's value at its centre, so the maps have power past the coefficients' lmax.
///
/// ```
/// use pipeline::{WithDraw, draw, lens};
/// let unlensed = || draw("lcdm-unlensed").lmax(30).seed(1);
/// let sky = lens(unlensed().polarised().run()?, unlensed().potential()?, &sht::Grid::healpix(16)?).run()?;
/// assert_eq!(sky.component_names(), ["I", "Q", "U"]);
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn lens<'a, T: Real>(
    coefficients: impl Into<Input<'a, T>>,
    potential: impl Into<Input<'a, T>>,
    grid: &Grid,
) -> Lens<'a, T> {
    Lens {
        input: coefficients.into(),
        potential: potential.into(),
        grid: grid.clone(),
        tolerance: None,
        context: Context::new(),
    }
}

/// The options of [`lens`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Lens<'a, T: Real = f64> {
    input: Input<'a, T>,
    potential: Input<'a, T>,
    grid: Grid,
    tolerance: Option<f64>,
    context: Context,
}

shares!([T: Real] Lens<'_, T>: Job in context);

impl<T: Real> Lens<'_, T> {
    optional! {
        /// The rms error over the sky's rms, from 1e-13 to 1e-4. The default is 1e-10.
        tolerance: f64;
    }

    /// The maps. Fails if an input is not coefficients, the potential is not one scalar field or deflects by over 180°,
    /// their frames differ, or for want of memory.
    pub fn run(self) -> Result<Sky<T>> {
        const ROLES: [&str; 2] = ["the sky", "the potential"];
        let (mut run, grid) = (self.context.start()?, &self.grid);
        memory::reserve(memory::maps::<T>(grid.pixels(), 2))?;
        let (sky, potential) =
            (self.input.sky(Kind::Alm, &mut run)?, self.potential.sky(Kind::Alm, &mut run)?);
        let (alms, name) = (sky.alms()?, potential.labels().name().unwrap_or(ROLES[1]));
        sky.check_cmb_spins()?;
        let [phi] = potential.alms()? else {
            return Err(Error::Invalid(
                format!("{name} has {} fields, but a potential is one", potential.values().components())
                    .into(),
            ));
        };
        run.tell(sky.labels().check_frame(potential.labels(), ROLES)?);
        let plan = Planner::like(&alms[0]).tolerance(self.tolerance).workers(&run.workers).lens(grid)?;
        memory::reserve(plan.bytes::<T>(alms.len()))?;

        warn_if_lensed(&spectra::estimate(alms).about(sky.name())?, sky.labels(), sky.name(), &mut run);
        let power = spectra::estimate(std::slice::from_ref(phi)).about(name)?;
        let deflection =
            Potential::new(power.cl(Pair::TT).unwrap_or_default().into(), None, None)?.rms_deflection();
        check_deflection(deflection, name, false, &mut run);
        run.note(Topic::Other, format!("the rms deflection is {:.2} arcmin", deflection.arcmin()));
        super::evaluate::check_rounding(self.tolerance, alms[0].lmax(), &mut run);
        run.aliasing(grid, alms[0].lmax());

        stage("lensing")?;
        let maps = plan.apply(alms, phi).about(format!("cannot lens {}", sky.name()))?;
        let result = Sky::of_fields(sky.fields().into(), maps)?;
        range::check(&result, || range::largest(&sky))?;
        let labels = derived(sky.labels(), "lens", &[("potential", name.into())]).with_record(LENSED, "yes");
        let frame = sky.labels().frame().or(potential.labels().frame());
        Ok(result.with_labels(labels.with_frame(frame)).with_notes(run.notes))
    }
}
