//! A smooth theory that fits measured pseudo-spectra, to stand for the sky in a covariance.
//!
//! Band powers would not do: they scatter, go negative, and say nothing of the shape within a band. Each
//! auto-spectrum is a chain of power laws, whose knots are multiplied by measured over predicted pseudo-power until
//! the two agree. That keeps it positive. Each cross-spectrum is a smoothed correlation between those.

use super::analytic::coupled;
use crate::Error;
use crate::estimation::plan::Plan;
use crate::estimation::plan::link::Link;
use crate::estimation::table::{Component, Table, at};

/// The fewest modes from one knot to the next.
const MODES: f64 = 10.0;
/// Knots are a third of l apart, but at most this, which follows the acoustic peaks.
const WIDEST: usize = 24;
const ROUNDS: usize = 16;
/// A knot changes by at most this factor in a round, and is taken to explain at least the inverse square of it.
const STEP: f64 = 2.5;
const SETTLED: f64 = 0.01;

/// For each l, the knot below it and how far it is toward the next, in ln l.
struct Knots {
    places: Vec<(usize, f64)>,
    count: usize,
    first: usize,
}

impl Knots {
    fn new(link: Link) -> Self {
        let (first, last) = (link.spins().into_iter().fold(2, usize::max), link.analysed());
        let mut knots = vec![first];
        while let Some(&l) = knots.last().filter(|&&l| l < last) {
            let enough = ((l * l) as f64 + MODES / link.sky_fraction()).sqrt().ceil() as usize;
            let next = enough.max(l + (l / 3).min(WIDEST));
            knots.push(if next + (next - l) / 2 < last { next } else { last });
        }
        let place = |l: usize| match knots.partition_point(|&knot| knot <= l).checked_sub(1) {
            Some(k) if k + 1 < knots.len() => {
                (k, (l as f64 / knots[k] as f64).ln() / (knots[k + 1] as f64 / knots[k] as f64).ln())
            }
            k => (k.unwrap_or(0), 0.0),
        };
        Self { places: (0..=last).map(place).collect(), count: knots.len(), first }
    }

    /// The mean of a value over the modes about each knot, of those where it is finite.
    fn means(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![[0.0; 2]; self.count + 1];
        for (l, &(knot, share)) in
            self.places.iter().enumerate().skip(self.first).filter(|it| value(it.0).is_finite())
        {
            for (sum, weight) in
                sums[knot..].iter_mut().zip([1.0 - share, share].map(|it| it * (2 * l + 1) as f64))
            {
                *sum = [sum[0] + weight * value(l), sum[1] + weight];
            }
        }
        sums[..self.count]
            .iter()
            .map(|[sum, weight]| if *weight > 0.0 { sum / weight } else { 0.0 })
            .collect()
    }

    /// From the first knot on, `between(below, above, share)`.
    fn spread(&self, values: &[f64], between: impl Fn(f64, f64, f64) -> f64) -> Vec<f64> {
        let value = |(l, &(knot, share)): (usize, &(usize, f64))| match l < self.first {
            true => 0.0,
            false => between(values[knot], values[(knot + 1).min(self.count - 1)], share),
        };
        self.places.iter().enumerate().map(value).collect()
    }
}

/// The spectra, with the beam, of a sky whose mean pseudo-spectra are about these.
pub(super) fn fit(plan: &Plan, fields: &[usize], pseudo: &Table) -> Result<Table, Error> {
    let (mut sky, mut predicted) = (Table::default(), Table::default());
    for &field in fields {
        let (link, components) = (plan.link([field; 2]), plan.components(&[field]));
        let (knots, last) = (Knots::new(link), link.analysed());
        let measured = |it: Component, l| at(pseudo.get([it; 2]), l) / link.mean_weight();
        let mut values = Vec::from_iter(components.iter().map(|&it| knots.means(|l| measured(it, l))));
        for round in 0..=ROUNDS {
            for (it, values) in components.iter().zip(&values) {
                sky.insert(
                    [it.on_sky(); 2],
                    knots.spread(values, |a, b, share| a.powf(1.0 - share) * b.powf(share)),
                );
            }
            let mut change = 0.0f64;
            for (&it, values) in components.iter().zip(&mut values) {
                let model = coupled(link, [it.part; 2], &sky, last)?;
                // Where most of the power has leaked in, a knot must change that much more.
                let shares = knots.means(|l| at(sky.get([it.on_sky(); 2]), l) / model[l].max(0.0));
                let ratios = knots.means(|l| measured(it, l) / model[l].max(0.0));
                for ((value, ratio), share) in values.iter_mut().zip(ratios).zip(shares) {
                    change = change.max(if *value > 0.0 { (ratio - 1.0).abs() } else { 0.0 });
                    *value *= ratio
                        .powf(share.clamp(STEP.powi(-2), 1.0).recip())
                        .clamp(STEP.recip().min(ratio), STEP);
                }
                predicted.insert([it; 2], model);
            }
            if change < SETTLED || round == ROUNDS {
                break;
            }
        }
    }
    for [a, b] in plan.spectra(fields).into_iter().filter(|[a, b]| a != b) {
        let (link, knots) = (plan.link_of([a, b]).0, Knots::new(plan.link_of([a, b]).0));
        let root = |table: &Table, both: [Component; 2], l| {
            both.map(|it| at(table.get([it; 2]), l).max(0.0).sqrt()).iter().product::<f64>()
        };
        let correlation =
            knots.means(|l| at(pseudo.get([a, b]), l) / link.mean_weight() / root(&predicted, [a, b], l));
        let correlation = knots.spread(&correlation, |a, b, share| (a + share * (b - a)).clamp(-1.0, 1.0));
        let both = [a, b].map(Component::on_sky);
        sky.insert(both, correlation.iter().enumerate().map(|(l, it)| it * root(&sky, both, l)).collect());
    }
    // On the whole sky a band may hold the monopole and the dipole, which follow no law.
    let unfitted = |(both, cl): (_, &[f64])| {
        let lowest = plan.link_of(both).0.first_l()..if plan.is_coupled() { 0 } else { 2 };
        (
            both,
            (0..cl.len())
                .map(|l| if lowest.contains(&l) { at(pseudo.get(both), l) } else { cl[l] })
                .collect(),
        )
    };
    Ok(sky.iter().map(unfitted).collect())
}
