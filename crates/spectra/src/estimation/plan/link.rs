//! Two fields: from their pseudo-spectra to bands, and from a theory to the mean of those bands.

use super::Plan;
use super::field::Observer;
use crate::estimation::coupling::derivatives::PureCoupling;
use crate::estimation::coupling::kernel::{Kind, Route};
use crate::estimation::coupling::master::Master;
use crate::estimation::coupling::once;
use crate::estimation::coupling::removal::Removal;
use crate::estimation::coupling::wigner::Sums;
use crate::estimation::matrix;
use crate::estimation::table::{Both, Component, Part, Table, at};
use crate::{Error, Mask, Remove};
use ndarray::{Array1, Array2};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Link<'a> {
    pub plan: &'a Plan,
    pub fields: [usize; 2],
}

/// Band powers as a linear function of pseudo-spectra, but for the small part that the tail has in them.
pub(crate) struct Filter {
    /// What is summed of each pseudo-spectrum.
    pub rows: Sums,
    /// Each pseudo-spectrum, with the matrix from those sums to the bands.
    pub terms: Vec<(Both, Array2<f64>)>,
}

impl Plan {
    /// The link of a spectrum's two fields, and its two parts.
    pub fn link_of(&self, both: Both) -> (Link<'_>, [Part; 2]) {
        (self.link(both.map(|it| it.field)), both.map(|it| it.part))
    }
}

impl<'a> Link<'a> {
    pub fn observers(self) -> [&'a Observer; 2] {
        self.fields.map(|field| &self.plan.observers[field])
    }

    pub fn spins(self) -> [usize; 2] {
        self.observers().map(|it| it.field.spin)
    }

    fn index(self) -> usize {
        self.fields[0] * self.plan.observers.len() + self.fields[1]
    }

    pub fn master(self) -> Option<&'a Master> {
        self.plan.masters.get(self.index()).map(|master| &**master)
    }

    pub fn both(self, parts: [Part; 2]) -> Both {
        [0, 1].map(|side| Component { field: self.fields[side], part: parts[side] })
    }

    /// The parts of each spectrum that is reported. A field with itself has no BE beside its EB.
    pub fn outputs(self) -> Vec<[Part; 2]> {
        let [first, second] = self.observers();
        let all = first.reported().flat_map(|x| second.reported().map(move |y| [x, y]));
        all.filter(|[x, y]| self.fields[0] != self.fields[1] || x <= y).collect()
    }

    /// The factor of the two transfer functions on C_l, which is zero past their end.
    pub fn beam(self, l: usize) -> f64 {
        self.observers().map(|it| at(&it.transfer, l)).iter().product()
    }

    /// The last multipole of its pseudo-spectra.
    pub fn analysed(self) -> usize {
        self.master().map_or(self.plan.settings.lmax, |master| master.layout().analysed())
    }

    /// The last multipole of a theory that counts.
    pub fn held(self) -> usize {
        self.master().map_or(self.plan.settings.lmax, |master| master.overlap.held())
    }

    /// ⟨w₁w₂⟩, which the pseudo-spectra are in proportion to where a mask is corrected for.
    pub fn mean_weight(self) -> f64 {
        self.master().map_or(1.0, Master::mean_weight)
    }

    /// The share of the modes that the masks leave.
    pub fn sky_fraction(self) -> f64 {
        let own = || self.observers().map(|it| it.field.mask.as_ref().map_or(1.0, Mask::sky_fraction));
        self.master().map_or_else(|| own()[0].min(own()[1]), |master| master.overlap.masks.sky_fraction)
    }

    /// Without a correction, the first l that has power: removal leaves exactly nothing below it on the whole sky.
    pub fn first_l(self) -> usize {
        let removed = |it: &Observer| {
            it.field.remove.filter(|_| !self.plan.is_uncorrected()).map_or(0, Remove::multipoles)
        };
        self.observers().into_iter().map(|it| it.field.spin.max(removed(it))).max().unwrap_or(0)
    }

    /// Without a correction, the weight of each multipole in its band, with the beam divided out.
    pub fn means(self) -> Sums {
        let mut sums = Sums { shares: vec![None; self.plan.settings.lmax + 1], count: self.plan.bands.len() };
        for (index, &band) in self.plan.bands.iter().enumerate() {
            for l in band.first().max(self.first_l())..=band.last() {
                sums.shares[l] = Some((
                    index,
                    self.plan.settings.weight.factor(band, l) / band.width() as f64 / self.beam(l),
                ));
            }
        }
        sums
    }

    fn binned(self, cl: impl Fn(usize) -> f64) -> Vec<f64> {
        let sharp = |l| if l < self.first_l() { 0.0 } else { cl(l) / self.beam(l) };
        let Plan { settings, bands, binned, .. } = self.plan;
        bands
            .iter()
            .map(|&band| if *binned { settings.weight.mean(band, sharp) } else { sharp(band.first()) })
            .collect()
    }

    /// The band powers of maps with these pseudo-spectra, noise included.
    pub fn decouple(self, output: [Part; 2], pseudo: &Table) -> Result<Vec<f64>, Error> {
        let Some(master) = self.master() else {
            let cl = pseudo.get(self.both(output));
            return Ok(self.binned(|l| at(cl, l)));
        };
        let mut sum = Array1::zeros(self.plan.bands.len());
        for route in Route::all(self.spins(), output) {
            let cl = route.combine(master.zero_lag(), |parts| pseudo.get(self.both(parts)));
            sum += &master.decouple(route.kernel, |l| cl[l])?;
        }
        Ok(sum.to_vec())
    }

    pub fn filter(self, output: [Part; 2]) -> Result<Filter, Error> {
        let Some(master) = self.master() else {
            return Ok(Filter {
                rows: self.means(),
                terms: vec![(self.both(output), Array2::eye(self.plan.bands.len()))],
            });
        };
        let mut terms: Vec<(Both, Array2<f64>)> = Vec::new();
        for route in Route::all(self.spins(), output) {
            let decoupling = master.decoupling(route.kernel)?;
            for (index, &(parts, factor)) in route.inputs.iter().enumerate() {
                match terms.get_mut(index) {
                    Some((_, matrix)) => matrix.scaled_add(factor, &decoupling),
                    None => terms.push((self.both(parts), &decoupling * factor)),
                }
            }
        }
        Ok(Filter { rows: master.overlap.rows[0].clone(), terms })
    }

    /// The true spectra of its two fields, times the beam, as far as they count.
    pub fn observed(self, theory: &Table) -> Table {
        let own = theory
            .iter()
            .filter(|([a, b], _)| [[a.field, b.field], [b.field, a.field]].contains(&self.fields));
        let smooth = |cl: &[f64]| (0..=self.held()).zip(cl).map(|(l, cl)| cl * self.beam(l)).collect();
        own.map(|(both, cl)| (both, smooth(cl))).collect()
    }

    /// The mean of each of its outputs, for maps with the spectra `observed`, and in the pixels of a field with
    /// itself `white` noise at this N_l.
    pub fn mean(self, observed: &Table, white: f64) -> Result<Table, Error> {
        let spectra = |parts: [Part; 2]| observed.get(self.both(parts.map(Part::on_sky)));
        let noise = |[x, y]: [Part; 2]| if x == y { white } else { 0.0 };
        let Some(master) = self.master() else {
            let mean = |output| (self.both(output), self.binned(|l| at(spectra(output), l) + noise(output)));
            return Ok(self.outputs().into_iter().map(mean).collect());
        };
        let (last, reach) = (observed.last_l(), master.layout().reach);
        let removal = self.removal(master, last)?;
        let derivatives = self.observers()[0].purifier.as_ref().map_or([0.0; 2], |it| it.white);
        let mean = |output| {
            let change = removal
                .as_ref()
                .map(|it| it.of_spectra(output, spectra, white))
                .transpose()?
                .unwrap_or_default();
            let mut sum = Array1::zeros(self.plan.bands.len());
            let pure = if last > 0 { self.pure_coupling(output)? } else { None };
            for (coupling, kernel, factor) in pure.iter().flat_map(|pure| pure.terms()) {
                let cl =
                    |l| [Part::E, Part::B].map(|part| factor(part) * at(spectra([part; 2]), l)).iter().sum();
                sum += &master.pure_response(coupling, kernel, &Sums::one(last, cl))?.column(0);
            }
            for route in Route::all(self.spins(), output) {
                let (kernel, cl) = (route.kernel, route.combine(last, spectra));
                if pure.is_none() {
                    sum += &master.response(kernel, &Sums::one(last.min(reach), |l| cl[l]))?.column(0);
                }
                if pure.is_none() && last > reach {
                    sum += &master
                        .response(kernel, &Sums::one(last, |l| f64::from(l > reach) * cl[l]))?
                        .column(0);
                }
                let level = if kernel.kind == Kind::Opposite { 0.0 } else { noise(output) };
                sum += &master
                    .decouple(kernel, |l| level * master.white(kernel, derivatives, l) + at(&change, l))?;
            }
            Ok((self.both(output), sum.to_vec()))
        };
        self.outputs().into_iter().map(mean).collect()
    }

    /// How much of the true `input` at each l to lmax (the column) is in the mean of `output` in each band.
    pub fn window(self, output: [Part; 2], input: [Part; 2]) -> Result<Array2<f64>, Error> {
        let lmax = self.plan.settings.lmax;
        let mut sum = matrix::zeros(self.plan.bands.len(), lmax + 1)?;
        let Some(master) = self.master() else {
            for (l, band, weight) in self.means().terms().filter(|_| output == input) {
                sum[[band, l]] = weight * self.beam(l);
            }
            return Ok(sum);
        };
        if let Some(pure) = self.pure_coupling(output)? {
            for (coupling, kernel, factor) in pure.terms().into_iter().filter(|_| input[0] == input[1]) {
                let spectra = Sums::each(lmax).times(|l| self.beam(l));
                sum.scaled_add(factor(input[0]), &master.pure_response(coupling, kernel, &spectra)?);
            }
            return Ok(sum);
        }
        for route in Route::all(self.spins(), output) {
            if let Some(factor) = route.factor(input) {
                sum.scaled_add(
                    factor,
                    &master.response(route.kernel, &Sums::each(lmax).times(|l| self.beam(l)))?,
                );
            }
        }
        if let Some(removal) = self.removal(master, lmax)? {
            let change = removal.of_windows(output, input)?;
            sum.indexed_iter_mut().for_each(|((band, l), sum)| *sum += change[[band, l]] * self.beam(l));
        }
        Ok(sum)
    }

    /// The exact coupling into `output`, if that is between two pure B.
    pub fn pure_coupling(self, output: [Part; 2]) -> Result<Option<&'a PureCoupling>, Error> {
        let sides = self.observers().map(|it| it.purifier.as_deref().zip(it.field.mask.as_ref()));
        let (Some(master), [Some(first), Some(second)], [Part::PureB, Part::PureB]) =
            (self.master(), sides, output)
        else {
            return Ok(None);
        };
        let make = || {
            let (workers, mask_lmax) =
                (&self.plan.settings.workers, (self.held() + self.analysed()).min(sht::MAX_LMAX));
            let own = first.0.summed(first.1, mask_lmax, workers)?;
            let other = (!first.1.is_shared_with(second.1))
                .then(|| second.0.summed(second.1, mask_lmax, workers))
                .transpose()?;
            PureCoupling::new(
                [&own, other.as_ref().unwrap_or(&own)],
                self.held().max(self.analysed()),
                workers,
            )
        };
        once(&master.pure, make).map(Some)
    }

    fn removal(self, master: &'a Master, lmax: usize) -> Result<Option<Removal<'a>>, Error> {
        Removal::new(
            master,
            self.observers().map(|it| &it.field).map(|it| (it.spin, it.mask.as_ref(), it.remove)),
            lmax,
        )
    }

    /// The mean band powers of the known noise. Noise goes on past its table at the last value, as white noise in
    /// the pixels does, unless the maps are band-limited.
    pub fn bias(self) -> Result<&'a Table, Error> {
        once(&self.plan.biases[self.index()], || {
            let (settings, is_one) = (&self.plan.settings, self.fields[0] == self.fields[1]);
            let last = if settings.band_limited { settings.lmax } else { self.held() };
            let own = self.plan.noise.iter().filter(|(both, _)| both.map(|it| it.field) == self.fields);
            let mut noise =
                Table::from_iter(own.map(|(both, cl)| (both, cl[..cl.len().min(last + 1)].into())));
            let shot = if is_one { self.shot_noise() } else { 0.0 };
            if noise.iter().next().is_none() && shot == 0.0 {
                return Ok(Table::default());
            }
            let mut white = 0.0;
            if is_one && !settings.band_limited {
                let autos =
                    Vec::from_iter(Part::of_spin(self.spins()[0]).iter().map(|&part| self.both([part; 2])));
                let end = |both| noise.get(both).last().copied().unwrap_or(0.0);
                white = autos.iter().map(|&both| end(both)).sum::<f64>() / autos.len() as f64;
                let length = noise.iter().map(|(_, cl)| cl.len()).max().unwrap_or(0);
                let rest = |&both: &Both| {
                    let cl = noise.get(both);
                    (both, (0..length).map(|l| cl.get(l).copied().unwrap_or(end(both)) - white).collect())
                };
                for (both, cl) in Vec::from_iter(autos.iter().map(rest)) {
                    noise.insert(both, cl);
                }
            }
            self.mean(&noise, white + shot)
        })
    }

    /// The N_l of the white noise that has the pseudo-spectrum of a field's shot noise: N·⟨w⟩/⟨w²⟩.
    fn shot_noise(self) -> f64 {
        let field = &self.observers()[0].field;
        let Some(mask) = field.mask.as_ref().filter(|_| field.shot_noise > 0.0) else {
            return field.shot_noise;
        };
        let moment = |power: i32| {
            let rings = mask.as_map().rings().zip(mask.areas());
            let sum = |weights: &[f64]| weights.iter().map(|w| w.powi(power)).sum::<f64>();
            rings.map(|((ring, weights), area)| sum(weights) * area * area / ring.pixel_area()).sum::<f64>()
        };
        field.shot_noise * moment(1) / moment(2)
    }
}
