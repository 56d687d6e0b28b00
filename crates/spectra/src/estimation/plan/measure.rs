//! From maps to the data of MASTER: the spectra of the masked maps, and their covariance at zero lag.

use super::{Plan, pairs_of};
use crate::estimation::dipole::remove_on;
use crate::estimation::power::cross_power;
use crate::estimation::table::{Both, Part, Table};
use crate::estimation::weigh::{count_missing, count_unmasked, dot, weigh_into};
use crate::{Error, Mask, Note, sky};
use sht::{Alm, Map, Real, Transform};
use std::f64::consts::PI;
use std::sync::Arc;

/// Arrays that are the caller's, to read or to spoil, or that are our own.
pub(crate) enum Held<'a, X> {
    Shared(&'a [X]),
    Lent(&'a mut [X]),
    Owned(Vec<X>),
}

impl<X> Held<'_, X> {
    pub fn get(&self) -> &[X] {
        match self {
            Self::Shared(items) => items,
            Self::Lent(items) => items,
            Self::Owned(items) => items,
        }
    }

    /// Empty if they are only to be read.
    fn get_mut(&mut self) -> &mut [X] {
        match self {
            Self::Shared(_) => &mut [],
            Self::Lent(items) => items,
            Self::Owned(items) => items,
        }
    }
}

/// One field's maps, which are on the transform's grid.
pub(crate) struct Input<'a, T: Real> {
    pub field: usize,
    pub transform: &'a Transform,
    pub maps: Held<'a, Map<T>>,
    /// Room for its coefficients, with the transform's limits.
    pub alm: Option<&'a mut [Alm<T>]>,
}

/// One field's coefficients.
pub(crate) struct Analysed<'a, T: Real> {
    pub field: usize,
    pub alm: Held<'a, Alm<T>>,
    pub pure: Option<Alm<T>>,
}

/// What was found in some fields' maps.
#[derive(Debug)]
pub(crate) struct Measured {
    /// The estimator's own, unless pixels were missing.
    pub plan: Arc<Plan>,
    /// Rising.
    pub fields: Vec<usize>,
    /// Under a correction, each ends with the covariance at zero lag.
    pub pseudo: Table,
    /// The band powers, noise included.
    pub totals: Table,
    /// C_0 and C_1 of each of the fields, where they stand out.
    pub offsets: Vec<[f64; 2]>,
    pub notes: Vec<Note>,
}

impl Measured {
    /// The band powers, less the known noise.
    pub fn power(&self, both: Both) -> Result<Vec<f64>, Error> {
        let [first, second] = both.map(|it| it.field);
        let (bias, mut power) =
            (self.plan.link([first.min(second), first.max(second)]).bias()?, self.totals.get(both).to_vec());
        power.iter_mut().zip(bias.get(both)).for_each(|(power, bias)| *power -= bias);
        Ok(power)
    }
}

impl Plan {
    /// The `inputs` are for rising fields.
    pub fn of_maps<T: Real>(self: &Arc<Self>, mut inputs: Vec<Input<T>>) -> Result<Measured, Error> {
        let mut notes = Vec::new();
        let plan = self.widened(&inputs, &mut notes)?;
        for input in &mut inputs {
            let field = &plan.given[input.field];
            notes.extend(plan.remove(input).map_err(|error| field.blame(error))?.map(|note| note.of(field)));
        }
        let zero_lag = plan.zero_lag(&inputs)?;
        let mut analysed = Vec::new();
        for input in inputs {
            let field = &plan.given[input.field];
            let (alm, note) = plan.analyse(input).map_err(|error| field.blame(error))?;
            notes.extend(note.map(|note| note.of(field)));
            analysed.push(alm);
        }
        plan.finish(&analysed, &zero_lag, notes)
    }

    /// Fails if there is a mask, which needs maps, or the coefficients end before lmax.
    pub fn of_alm<T: Real>(self: &Arc<Self>, analysed: &[Analysed<T>]) -> Result<Measured, Error> {
        let lmax = self.settings.lmax;
        if self.given.iter().any(|field| field.mask.is_some()) {
            return Err(Error::Invalid("a mask applies to maps, but the input is coefficients".into()));
        }
        if let Some(end) = analysed.iter().flat_map(|it| it.alm.get()).map(Alm::lmax).find(|&end| end < lmax)
        {
            return Err(Error::Invalid(format!("lmax is {lmax}, but the coefficients end at l = {end}")));
        }
        self.finish(analysed, &Table::default(), Vec::new())
    }

    /// Checks the input, and makes a new plan if pixels are missing. Fields that share a mask share those too.
    fn widened<T: Real>(
        self: &Arc<Self>,
        inputs: &[Input<T>],
        notes: &mut Vec<Note>,
    ) -> Result<Arc<Self>, Error> {
        let (workers, lmax, corrected) = (&self.settings.workers, self.settings.lmax, !self.settings.pseudo);
        let (mut fields, mut count) = (self.given.clone(), 0);
        for (index, input) in inputs.iter().enumerate() {
            let (field, grid) = (&self.given[input.field], input.transform.grid());
            let (mask, sharing) =
                (field.mask.as_ref(), |it: &&Input<T>| self.given[it.field].shares_mask(field));
            field.grid.iter().try_for_each(|own| sky::same_grid("the mask", own, "the map", grid))?;
            input.transform.check_analysis()?;
            if let Some(mask) = mask.filter(|_| field.already_masked) {
                let unmasked = count_unmasked(input.maps.get(), mask);
                if unmasked > 0 {
                    let text = format!(
                        "it is said to be already masked, but is not zero in {unmasked} pixels where its mask is"
                    );
                    return Err(field.blame(Error::Invalid(text)));
                }
            }
            if inputs[..index].iter().any(|it| sharing(&it)) {
                continue;
            }
            let maps = Vec::from_iter(inputs.iter().filter(sharing).map(|it| it.maps.get()));
            let missing = count_missing(&maps, mask, workers)?;
            if missing > 0 {
                let wider = Mask::excluding(mask, grid, &maps).map_err(|error| field.blame(error))?;
                let shared = fields.iter_mut().zip(&self.given).filter(|(_, given)| given.shares_mask(field));
                shared.for_each(|(field, _)| field.mask = Some(wider.clone()));
                notes.push(Note::MissingPixels { count: missing, corrected }.of(field));
                count += missing;
            }
        }
        let mmax = if corrected && (count > 0 || self.is_coupled()) { lmax } else { 0 };
        if let Some(short) =
            inputs.iter().map(|it| it.transform).find(|it| it.lmax() < lmax || it.mmax() < mmax)
        {
            return Err(Error::Invalid(format!(
                "the estimate needs lmax {lmax} and, to correct for a mask, every order, but the transform has lmax {} and mmax {}",
                short.lmax(),
                short.mmax()
            )));
        }
        if count == 0 { Ok(self.clone()) } else { Self::new(&self.settings, fields, self.noise.clone()) }
    }

    fn remove<T: Real>(&self, input: &mut Input<T>) -> Result<Option<Note>, Error> {
        let (field, workers) = (&self.observers[input.field].field, &self.settings.workers);
        let Some(what) = field.remove else { return Ok(None) };
        if let Held::Shared(maps) = input.maps {
            let mut copy = sky::zero_maps(input.transform.grid(), 1)?;
            weigh_into(Some(&maps[0]), &mut copy[0], None, None, workers)?;
            input.maps = Held::Owned(copy);
        }
        Ok(Some(Note::Removed {
            what,
            fit: remove_on(&mut input.maps.get_mut()[0], what, field.mask.as_ref(), workers)?,
        }))
    }

    /// The mean over the sphere of the product of each two masked maps of one spin and grid, with Q standing for E
    /// and U for B. Then EE + BB and EB − BE are Σ (2l+1)/4π·C_l over all l.
    fn zero_lag<T: Real>(&self, inputs: &[Input<T>]) -> Result<Table, Error> {
        let mut table = Table::default();
        for (index, first) in inputs.iter().enumerate() {
            let kind = |it: &Input<T>| (self.given[it.field].spin, it.transform.grid().clone());
            let Some(mask) = self.observers[first.field].field.mask.as_ref().filter(|_| self.is_coupled())
            else {
                continue;
            };
            if inputs[..index].iter().any(|it| kind(it) == kind(first)) {
                continue;
            }
            let (mut rings, mut components) = (Vec::new(), Vec::new());
            for input in inputs.iter().filter(|it| kind(it) == kind(first)) {
                let field = &self.observers[input.field].field;
                for (map, &part) in input.maps.get().iter().zip(Part::of_spin(field.spin)) {
                    components.push(self.link([input.field; 2]).both([part; 2])[0]);
                    let weights = Mask::rings_of(field.mask.as_ref()).flatten();
                    rings.push(
                        map.rings()
                            .zip(weights)
                            .map(|((_, values), weights)| (values, weights, field.already_masked)),
                    );
                }
            }
            let pairs = pairs_of(&Vec::from_iter(0..components.len()));
            let mut sums = vec![vec![0.0; pairs.len()]; mask.areas().len()];
            let jobs = sums
                .iter_mut()
                .map(|sums| (sums, Vec::from_iter(rings.iter_mut().filter_map(Iterator::next))));
            let scratch = || vec![Vec::new(); components.len()];
            self.settings.workers.for_each(jobs, scratch, |masked: &mut Vec<Vec<f64>>, (sums, rings)| {
                for (masked, (values, weights, already)) in masked.iter_mut().zip(rings) {
                    let weigh = |(value, &w): (&T, &f64)| {
                        if w == 0.0 { 0.0 } else { value.to_f64() * if already { 1.0 } else { w } }
                    };
                    masked.clear();
                    masked.extend(values.iter().zip(weights).map(weigh));
                }
                sums.iter_mut().zip(&pairs).for_each(|(sum, &[x, y])| *sum = dot(&masked[x], &masked[y]));
            })?;
            for (k, pair) in pairs.iter().enumerate() {
                let total: f64 = sums.iter().zip(mask.areas()).map(|(sums, area)| sums[k] * area).sum();
                table.insert(pair.map(|x| components[x]), vec![total / (4.0 * PI)]);
            }
        }
        Ok(table)
    }

    fn analyse<'a, T: Real>(&self, input: Input<'a, T>) -> Result<(Analysed<'a, T>, Option<Note>), Error> {
        let Input { field, transform, mut maps, alm } = input;
        let (observer, count) = (&self.observers[field], maps.get().len());
        let longer = observer.longer_than(transform);
        let transform = longer.unwrap_or(transform);
        let mut alm = match alm.filter(|_| longer.is_none()) {
            Some(alm) => Held::Lent(alm),
            None => Held::Owned(sky::zero_alm(transform, count)?),
        };
        let mut source = None;
        if let (Held::Shared(shared), Some(_)) = (&maps, &observer.field.mask) {
            (source, maps) = (Some(*shared), Held::Owned(sky::zero_maps(transform.grid(), count)?));
        }
        if self.is_coupled() {
            let pure = observer.sum(transform, source, maps.get_mut(), alm.get_mut())?;
            return Ok((Analysed { field, alm, pure }, None));
        }
        if observer.field.mask.is_some() {
            observer.weigh(source, maps.get_mut(), None, transform)?;
        }
        let pixels = Vec::from_iter(maps.get().iter().map(Map::as_slice));
        let mut room = Vec::from_iter(alm.get_mut().iter_mut().map(Alm::as_mut_slice));
        let convergence = transform.analysis_into(observer.field.spin, &pixels, &mut room)?;
        Ok((
            Analysed { field, alm, pure: None },
            (convergence.iterations() > 0).then_some(Note::LeastSquares(convergence)),
        ))
    }

    fn finish<T: Real>(
        self: &Arc<Self>,
        analysed: &[Analysed<T>],
        zero_lag: &Table,
        mut notes: Vec<Note>,
    ) -> Result<Measured, Error> {
        let (workers, mut pseudo, mut totals) = (&self.settings.workers, Table::default(), Table::default());
        // Where nothing is coupled, a mask that is corrected for is uniform, and only scales the sky.
        let scale = |field: usize| match &self.given[field].mask {
            Some(mask) if !self.is_coupled() && !self.settings.pseudo => mask.as_map().as_slice()[0],
            _ => 1.0,
        };
        let parts = |it: &'_ Analysed<T>| self.observers[it.field].measured().into_iter().enumerate();
        for two in pairs_of(&Vec::from_iter(analysed)) {
            let link = self.link(two.map(|it| it.field));
            let alm = |side: usize, k: usize| two[side].alm.get().iter().chain(&two[side].pure).nth(k);
            for ((j, x), (k, y)) in parts(two[0]).flat_map(|x| parts(two[1]).map(move |y| (x, y))) {
                let both = link.both([x, y]);
                let (Some(first), Some(second), true) = (alm(0, j), alm(1, k), both[0] <= both[1]) else {
                    continue;
                };
                let mut cl = cross_power(first, second, link.analysed(), workers)?;
                cl.iter_mut().for_each(|cl| *cl /= scale(link.fields[0]) * scale(link.fields[1]));
                if let Some(l) = cl.iter().position(|cl| !cl.is_finite()) {
                    return Err(Error::Invalid(format!(
                        "the spectrum at l = {l} is {}, but must be finite",
                        cl[l]
                    )));
                }
                cl.extend(link.master().map(|_| zero_lag.get(both).first().copied().unwrap_or(0.0)));
                pseudo.insert(both, cl);
            }
            for output in link.outputs() {
                totals.insert(link.both(output), link.decouple(output, &pseudo)?);
            }
        }
        let offsets = |it: &Analysed<T>| {
            let offsets = self.observers[it.field].offsets.as_ref();
            offsets.map_or(Ok([0.0; 2]), |offsets| offsets.power(&it.alm.get()[0], workers))
        };
        let offsets = analysed.iter().map(offsets).collect::<Result<_, _>>()?;
        notes.extend(self.notes.iter().cloned());
        let fields = analysed.iter().map(|it| it.field).collect();
        Ok(Measured { plan: self.clone(), fields, pseudo, totals, offsets, notes })
    }
}
