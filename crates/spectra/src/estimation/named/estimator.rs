//! Named fields' maps → all their spectra.

use super::Names;
use crate::estimation::covariance::Scatter;
use crate::estimation::plan::Plan;
use crate::estimation::plan::measure::{Held, Input};
use crate::estimation::settings::{Choices, choices};
use crate::estimation::table::{Component, Part};
use crate::{
    Band, Error, FieldCovariance, FieldEstimate, FieldSpectra, FieldWindows, Note, ObservedField, sky,
};
use sht::{Arithmetic, Map, Real, Transform};
use std::sync::Arc;

/// The choices for a [`FieldEstimator`].
#[derive(Debug, Clone)]
#[must_use]
pub struct FieldEstimatorBuilder {
    choices: Choices,
    fields: Vec<ObservedField>,
    noise: Option<FieldSpectra>,
    arithmetic: Arithmetic,
}

impl FieldEstimatorBuilder {
    /// One more field. With spin 0 it is one component of this name, and otherwise two: `name.E` and `name.B`.
    pub fn field(mut self, name: impl Into<String>, mut field: ObservedField) -> Self {
        field.field.name = name.into();
        self.fields.push(field);
        self
    }

    /// Subtracts noise with these N_l between any components, as [`ObservedField::noise`] does for one field.
    pub fn noise(self, noise: FieldSpectra) -> Self {
        Self { noise: Some(noise), ..self }
    }

    /// The precision of the transforms' sums.
    pub fn arithmetic(self, arithmetic: Arithmetic) -> Self {
        Self { arithmetic, ..self }
    }

    choices!();

    /// Computes the couplings. Fails as [`EstimatorBuilder::build`](crate::EstimatorBuilder::build) does; if there
    /// is no field, or two components have one name; if a grid does not determine lmax; or if a field's choices
    /// contradict each other.
    pub fn build(self) -> Result<FieldEstimator, Error> {
        let fields = Vec::from_iter(self.fields.iter().map(|it| it.field.clone()));
        let (names, settings) = (Names::of(&fields), Arc::new(self.choices.check()?));
        let all = [names.list(), fields.iter().filter(|it| it.spin > 0).map(|it| it.name.as_str()).collect()]
            .concat();
        if fields.is_empty() || all.contains(&"") {
            return Err(Error::Invalid("there must be a field, and each needs a name".into()));
        }
        if let Some(index) = (1..all.len()).find(|&index| all[..index].contains(&all[index])) {
            return Err(Error::Invalid(format!("two fields or components are called {:?}", all[index])));
        }

        let mut noise = self.noise.as_ref().map(|noise| names.table(noise)).transpose()?.unwrap_or_default();
        let mut transforms: Vec<Arc<Transform>> = Vec::new();
        for (field, own) in self.fields.iter().enumerate() {
            for (&part, cl) in Part::of_spin(own.spin()).iter().zip(own.noise.iter().cycle()) {
                let both = [Component { field, part }; 2];
                if !noise.get(both).is_empty() {
                    return Err(own.field.blame(Error::Invalid("its noise spectrum is given twice".into())));
                }
                noise.insert(both, cl.clone());
            }
            let plan = Transform::builder(own.grid(), settings.lmax)
                .arithmetic(self.arithmetic)
                .workers(&settings.workers);
            let earlier = transforms.iter().find(|it| it.grid() == own.grid()).cloned();
            transforms.push(earlier.map_or_else(|| plan.build().map(Arc::new), Ok)?);
            transforms[field].check_analysis()?;
        }
        let plan = Plan::new(&settings, fields, noise)?;
        // Bands that are too narrow for any spectrum are refused now.
        for both in plan.spectra(&Vec::from_iter(0..self.fields.len())) {
            let (link, parts) = plan.link_of(both);
            link.decouple(parts, &Default::default())?;
        }
        if !plan.binned {
            plan.settings.weight.check(&plan.bands)?;
        }
        Ok(FieldEstimator { windows: FieldWindows::new(&plan), transforms })
    }
}

/// Estimates all the spectra between any number of named fields, by MASTER.
///
/// Each field is transformed once, and fields that share a mask share its coupling. They may be on different grids.
/// With neither a mask nor bands, each l from 0 is a band. Pixels that are missing from a map are added to its mask,
/// for all the fields that have that mask, at the cost of new couplings for that call.
///
/// ```
/// use sht::{Angle, Grid, Map, Transform};
/// use spectra::{FieldEstimator, FieldSpectra, Mask, ObservedField, Pair, Simulation, Spectrum};
/// let (grid, model) = (Grid::ecp(64)?, Spectrum::lcdm());
/// let sky: Vec<Map> = Simulation::builder(&model, 63, 1).pol(true).build()?.maps(&Transform::new(&grid, 63)?, 0)?;
/// let cut = |degrees| Mask::latitude_cut(&grid, Angle::from_degrees(degrees))?.apodized(Angle::from_degrees(20.0), 0);
///
/// let estimator = FieldEstimator::builder(63)
///     .field("T", ObservedField::new(&grid, 0).mask(cut(10.0)?))
///     .field("P", ObservedField::new(&grid, 2).mask(cut(20.0)?).purify_b(true))
///     .bin(15)
///     .simulations(50)
///     .build()?;
/// let estimate = estimator.of_maps(&[&sky[..1], &sky[1..]])?;
///
/// let theory = FieldSpectra::new([(("T", "P.E"), model.cl(Pair::TE).unwrap().to_vec())])?;
/// let miss = estimate.powers().cl("T", "P.E")?[2] - estimator.windows().apply(&theory)?.cl("T", "P.E")?[2];
/// assert!(miss.abs() < 3.0 * estimate.covariance().errors("T", "P.E")?[2]);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug)]
pub struct FieldEstimator {
    windows: FieldWindows,
    /// For each field.
    transforms: Vec<Arc<Transform>>,
}

impl FieldEstimator {
    /// Starts with no field, and every l from 0 to `lmax`.
    pub fn builder(lmax: usize) -> FieldEstimatorBuilder {
        let choices = Choices { lmax, ..Choices::default() };
        FieldEstimatorBuilder { choices, fields: Vec::new(), noise: None, arithmetic: Arithmetic::F64 }
    }

    /// The components of its fields, in order.
    pub fn names(&self) -> Vec<&str> {
        self.windows.names.list()
    }

    /// The bands of its estimates, given or chosen, for maps with no further missing pixels.
    pub fn bands(&self) -> &[Band] {
        &self.windows.plan.bands
    }

    /// The windows of those bands.
    pub fn windows(&self) -> &FieldWindows {
        &self.windows
    }

    /// What is divided out of a field, by its number: its beam times its pixel window, from l = 0 to at least lmax.
    #[doc(hidden)]
    pub fn transfer(&self, field: usize) -> &[f64] {
        self.windows.plan.observers.get(field).map_or(&[], |it| &it.transfer)
    }

    /// The notes that hold for every sky.
    pub fn notes(&self) -> &[Note] {
        &self.windows.plan.notes
    }

    /// The spectra between the `maps` of each field, in the order in which the fields were given.
    ///
    /// Fails if a field has the wrong number of maps or another grid, a pixel is infinite, or for want of memory.
    pub fn of_maps<T: Real>(&self, maps: &[&[Map<T>]]) -> Result<FieldEstimate, Error> {
        self.estimate(maps.iter().map(|maps| Held::Shared(maps)).collect())
    }

    /// [`FieldEstimator::of_maps`] in less memory: it works in the maps, and frees each field's in turn.
    pub fn of_owned_maps<T: Real>(&self, maps: Vec<Vec<Map<T>>>) -> Result<FieldEstimate, Error> {
        self.estimate(maps.into_iter().map(Held::Owned).collect())
    }

    fn estimate<T: Real>(&self, maps: Vec<Held<Map<T>>>) -> Result<FieldEstimate, Error> {
        let plan = &self.windows.plan;
        if maps.len() != plan.given.len() {
            return Err(Error::Invalid(format!(
                "expected maps of {} fields, but got {}",
                plan.given.len(),
                maps.len()
            )));
        }
        let mut inputs = Vec::new();
        for (field, (held, transform)) in maps.into_iter().zip(&self.transforms).enumerate() {
            let maps = held.get();
            let (own, count) = (&plan.given[field], Part::of_spin(plan.given[field].spin).len());
            if maps.len() != count {
                let text = format!(
                    "spin {} has {}, but got {}",
                    own.spin,
                    ["one map", "two maps"][count - 1],
                    maps.len()
                );
                return Err(own.blame(Error::Invalid(text)));
            }
            let same = maps
                .iter()
                .try_for_each(|map| sky::same_grid("a map", map.grid(), "the field", transform.grid()));
            same.map_err(|error| own.blame(error))?;
            inputs.push(Input { field, transform, maps: held, alm: None });
        }
        FieldEstimate::new(plan.of_maps(inputs)?)
    }

    /// The covariance of the band powers, for a `theory` of the total power before the beam: C_l + N_l/B_l².
    ///
    /// Fails if the theory names a component that no field has, ends before the bands, or is not a covariance.
    pub fn covariance(&self, theory: &FieldSpectra) -> Result<FieldCovariance, Error> {
        let FieldWindows { plan, names } = &self.windows;
        let fields = (0..plan.given.len()).collect();
        Ok(FieldCovariance::new(Scatter::of_theory(plan, fields, &names.table(theory)?, |it| {
            names.name(it).into()
        })?))
    }
}
