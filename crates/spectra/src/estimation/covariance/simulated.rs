//! Which bands the analytic covariance cannot serve, and simulations of those.
//!
//! Low bands need only low multipoles of the sky and the masks, and then a small Gauss–Legendre grid gives the same
//! sums as the real one. What leaks down from further is drawn as that much more power on the sky.

use super::analytic::{Analytic, coupled};
use super::blend::Blend;
use super::matrix_at;
use crate::estimation::dipole::remove_on;
use crate::estimation::plan::field::Observer;
use crate::estimation::plan::link::Filter;
use crate::estimation::power::cross_power;
use crate::estimation::table::{Both, Component, Part, Table, at};
use crate::simulation::correlated::{draw_mixed, root};
use crate::{Error, sky};
use ndarray::{Array1, Array2, s};
use runtime::Workers;
use runtime::internal::{Counter, stage};
use sht::{Alm, Grid, Transform};
use std::collections::BTreeMap;

/// A band is doubtful if it starts below this many times the width of the bands that the mask leaves independent,
const LOWEST: usize = 2;
/// or if its pseudo-power is this many times its own. E in B lies along the mask's edges, in few modes, so less counts.
const LEAK: f64 = 1.15;
const LEAK_INTO_B: f64 = 1.08;
/// The second band is doubtful too if the first has this many times its power, since the decoupling subtracts that.
const FALL: f64 = 4.0;
/// Spectra that need about as many multipoles are simulated together: up to this l, up to twice it, and so on.
const FIRST_RUN: usize = 128;
/// The default number of simulations is this over rings·lmax² for each transform, within limits.
const EFFORT: f64 = 6e9;
const DEFAULT_SIMULATIONS: (usize, usize) = (200, 1000);
/// On grids with more pixels than this, the threads share each sky, rather than each holding one of its own.
const SMALL_GRID: usize = 1 << 20;
/// Any seed serves, but always the same, so that errors can be reproduced.
const SEED: u64 = 0x636f_7661_7269_616e;

#[derive(Debug)]
pub(super) struct Schedule {
    /// For each reported component, how many of its first bands are doubtful.
    doubtful: BTreeMap<Component, usize>,
    runs: BTreeMap<usize, Run>,
}

#[derive(Debug, Default)]
struct Run {
    spectra: Vec<Both>,
    fields: Vec<usize>,
    /// The last multipole of the pseudo-spectra.
    measured: usize,
    /// That of the skies.
    drawn: usize,
    count: usize,
}

impl Schedule {
    pub fn new(analytic: &Analytic, fields: &[usize]) -> Result<Self, Error> {
        let (plan, bands) = (&analytic.plan, &analytic.reported.bands);
        let (mut schedule, mut widths) =
            (Self { doubtful: BTreeMap::new(), runs: BTreeMap::new() }, BTreeMap::new());
        for it in plan.components(fields) {
            let Some(master) = plan.link([it.field; 2]).master() else { return Ok(schedule) };
            let (width, pseudo) = (master.overlap.coupling.natural_width()?, analytic.coupled([it; 2])?);
            let (own, limit) =
                (analytic.sky.get([it.on_sky(); 2]), if it.part == Part::E { LEAK } else { LEAK_INTO_B });
            let mean = |cl: &[f64], band: usize| plan.settings.weight.mean(bands[band], |l| at(cl, l));
            let is_doubtful = |&band: &usize| {
                let (is_low, power) = (bands[band].first() <= LOWEST * width.max(4), mean(&pseudo, band));
                let falls = band == 1 && mean(&pseudo, 0) > FALL * power;
                power > 0.0 && (is_low || falls || power > limit * mean(own, band))
            };
            schedule.doubtful.insert(it, (0..bands.len()).rfind(is_doubtful).map_or(0, |last| last + 1));
            widths.insert(it.field, width);
        }
        for both in plan.spectra(fields).into_iter().filter(|_| plan.settings.simulations != Some(0)) {
            let Some(last) = schedule.doubtful(both).checked_sub(1).map(|band| bands[band].last()) else {
                continue;
            };
            let link = plan.link_of(both).0;
            // The bands just above take part in the decoupling.
            let margin = 2 * widths[&link.fields[0]].max(widths[&link.fields[1]]);
            let above =
                link.master().and_then(|it| it.layout().bands.iter().find(|band| band.first() > last));
            let measured = above
                .map_or(last, |band| band.last())
                .clamp(last + margin, last + margin.max(last / 2))
                .min(link.analysed());
            let run = schedule.runs.entry(measured.div_ceil(FIRST_RUN).next_power_of_two()).or_default();
            run.spectra.push(both);
            run.fields.extend(link.fields);
            run.measured = run.measured.max(measured);
        }
        for run in schedule.runs.values_mut() {
            run.fields.sort_unstable();
            run.fields.dedup();
            run.drawn = (run.measured * 3 / 2).min(analytic.sky.last_l()).max(run.measured);
            let transforms: usize =
                run.fields.iter().map(|&field| plan.observers[field].measured().len()).sum();
            let cost = (transforms * (run.measured + run.drawn)) as f64 * (run.drawn as f64).powi(2);
            let affordable =
                ((EFFORT / cost) as usize / 100 * 100).clamp(DEFAULT_SIMULATIONS.0, DEFAULT_SIMULATIONS.1);
            run.count = plan.settings.simulations.unwrap_or(affordable);
        }
        Ok(schedule)
    }

    /// How many of a spectrum's first bands are doubtful.
    pub fn doubtful(&self, both: Both) -> usize {
        both.iter().filter_map(|it| self.doubtful.get(it)).copied().max().unwrap_or(0)
    }

    pub fn run_of(&self, both: Both) -> Option<usize> {
        self.runs.iter().find(|(_, run)| run.spectra.contains(&both)).map(|(&index, _)| index)
    }

    pub fn simulations(&self, both: Both) -> Option<usize> {
        self.run_of(both).map(|index| self.runs[&index].count)
    }

    pub fn simulate(&self, index: usize, analytic: &Analytic) -> Result<BTreeMap<Both, Blend>, Error> {
        let (run, workers) = (&self.runs[&index], &analytic.plan.settings.workers);
        stage("simulations")?;
        let survey = Survey::new(run, analytic)?;
        let filter = |&both: &Both| {
            let (link, parts) = analytic.reported.link_of(both);
            Ok((link.filter(parts)?, self.doubtful(both)))
        };
        let filters = run.spectra.iter().map(filter).collect::<Result<Vec<_>, Error>>()?;
        let mut skies = Vec::from_iter((0..run.count).map(|_| Ok(Vec::new())));
        let outer = if survey.workers.threads() == 1 { workers.clone() } else { Workers::new(1)? };
        let progress = Counter::new(Some(run.count as u64));
        outer.for_each(
            skies.iter_mut().enumerate(),
            || (),
            |(), (k, sky)| {
                *sky = survey.observe(k as u64, &filters);
                progress.advance();
            },
        )?;
        let skies = skies.into_iter().collect::<Result<Vec<_>, Error>>()?;
        let blend = |(k, &both): (usize, &Both)| {
            let bands = self.doubtful(both);
            let samples = Array2::from_shape_fn((run.count, bands), |(sky, band)| skies[sky][k][band]);
            Ok((
                both,
                Blend::new(
                    samples.view(),
                    analytic.between(both, both)?.slice(s![..bands, ..bands]),
                    workers,
                )?,
            ))
        };
        run.spectra.iter().enumerate().map(blend).collect()
    }
}

/// One field of the simulations.
struct Instrument {
    field: usize,
    observer: Observer,
    synthesis: Transform,
    analysis: Transform,
}

/// The fields of a run, each on the smaller of its own grid and one that is exact.
struct Survey {
    instruments: Vec<Instrument>,
    /// The root of the true components' covariance at each l.
    roots: Vec<Array2<f64>>,
    /// Those that work on one sky.
    workers: Workers,
}

impl Survey {
    fn new(run: &Run, analytic: &Analytic) -> Result<Self, Error> {
        let (plan, mask_lmax) = (&analytic.plan, run.drawn + run.measured);
        let exact = Grid::gauss_legendre(mask_lmax + 1)?;
        let grid_of = |field: usize| {
            let own = plan.observers[field].field.mask.as_ref().map(|mask| mask.grid());
            own.filter(|own| own.pixels() <= exact.pixels()).unwrap_or(&exact)
        };
        let is_small = run.fields.iter().all(|&field| grid_of(field).pixels() <= SMALL_GRID);
        let workers = if is_small { Workers::new(1)? } else { plan.settings.workers.clone() };
        let mut instruments: Vec<Instrument> = Vec::new();
        for &field in &run.fields {
            let (own, grid) = (&plan.observers[field], grid_of(field));
            let is_like = |it: &&Instrument| {
                let other = &plan.observers[it.field];
                other.field.shares_mask(&own.field) && other.purifier.is_some() == own.purifier.is_some()
            };
            let seen = match instruments.iter().find(is_like) {
                Some(like) => like.observer.clone(),
                None if *grid != exact => own.clone(),
                None => own
                    .reduced(&Transform::builder(grid, mask_lmax).workers(&plan.settings.workers).build()?)?,
            };
            let mut observer = Observer { purifier: seen.purifier, ..own.clone() };
            (observer.field.mask, observer.field.already_masked) = (seen.field.mask, false);
            let plan = |lmax| Transform::builder(grid, lmax).workers(&workers).build();
            instruments.push(Instrument {
                field,
                observer,
                synthesis: plan(run.drawn)?,
                analysis: plan(run.measured)?,
            });
        }

        let far = |(both, cl): (Both, &[f64])| {
            (both, cl.iter().enumerate().map(|(l, cl)| f64::from(l > run.drawn) * cl).collect())
        };
        let (far, mut sky) = (Table::from_iter(analytic.sky.iter().map(far)), analytic.sky.clone());
        for both in plan.spectra(&run.fields).into_iter().filter(|_| far.last_l() > 0) {
            let (link, parts) = plan.link_of(both);
            let (leak, own) =
                (coupled(link, parts, &far, run.measured)?, analytic.sky.get(both.map(Component::on_sky)));
            sky.insert(
                both.map(Component::on_sky),
                (0..=run.drawn).map(|l| at(own, l) + at(&leak, l)).collect(),
            );
        }
        let components = Vec::from_iter(plan.components(&run.fields).into_iter().map(Component::on_sky));
        let roots = (0..=run.drawn).map(|l| root(matrix_at(&sky, &components, l).view()).0).collect();
        Ok(Self { instruments, roots, workers })
    }

    /// So many of the first bands of each filter, for one sky.
    fn observe(&self, realization: u64, filters: &[(Filter, usize)]) -> Result<Vec<Array1<f64>>, Error> {
        let mut drawn = sky::zero_alm::<f64>(&self.instruments[0].synthesis, self.roots[0].nrows())?;
        draw_mixed(&self.roots, SEED, realization, &mut drawn, &self.workers)?;
        let (mut drawn, mut masked) = (&drawn[..], BTreeMap::<Component, Alm>::new());
        for Instrument { field, observer, synthesis, analysis } in &self.instruments {
            let own = drawn.split_off(..Part::of_spin(observer.field.spin).len()).unwrap_or_default();
            let (mut maps, mut alm) =
                (synthesis.spin_synthesis(observer.field.spin, own)?, sky::zero_alm(analysis, own.len())?);
            if let Some(what) = observer.field.remove {
                remove_on(&mut maps[0], what, observer.field.mask.as_ref(), &self.workers)?;
            }
            let pure = observer.sum(analysis, None, &mut maps, &mut alm)?;
            let components = observer.measured().into_iter().map(|part| Component { field: *field, part });
            masked.extend(components.zip(alm.into_iter().chain(pure)));
        }
        let bands = |(filter, count): &(Filter, usize)| {
            let mut sum = Array1::zeros(*count);
            for ([a, b], matrix) in &filter.terms {
                let (cl, mut data) = (
                    cross_power(&masked[a], &masked[b], masked[a].lmax(), &self.workers)?,
                    Array1::zeros(filter.rows.count),
                );
                filter
                    .rows
                    .terms()
                    .take_while(|term| term.0 < cl.len())
                    .for_each(|(l, row, weight)| data[row] += weight * cl[l]);
                sum += &matrix.slice(s![..*count, ..]).dot(&data);
            }
            Ok(sum)
        };
        filters.iter().map(bands).collect()
    }
}
