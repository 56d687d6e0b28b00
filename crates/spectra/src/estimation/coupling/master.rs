//! Undoing a mask's coupling in bands: bin, then solve.
//!
//! The data are the pseudo-spectrum's mean in each band of the [`Layout`], and one for the tail. The unknowns are
//! the power in each band, and the level of white noise past the last. A pseudo-spectrum here is a function of l
//! that ends with the covariance at zero lag, at [`Master::zero_lag`].

use super::derivatives::PureCoupling;
use super::kernel::{Kernel, Kind, term_weight};
use super::layout::{Layout, Tail};
use super::overlap::Overlap;
use super::wigner::Sums;
use super::{modes, once};
use crate::estimation::matrix;
use crate::{Band, Coupling, Error};
use ndarray::{Array1, Array2, Axis, s};
use std::sync::{Arc, OnceLock};

/// Bands are too narrow once their likeness to each other multiplies the variance of one by this much.
const MAX_INFLATION: f64 = 10.0;

/// The coupling between the bands of two fields, with each kernel's inverse made when it is first needed.
#[derive(Debug)]
pub(crate) struct Master {
    pub overlap: Arc<Overlap>,
    spins: [usize; 2],
    /// The product of the two transfer functions, to lmax.
    beam: Vec<f64>,
    systems: [OnceLock<System>; 5],
    /// Made by the first theory for two pure B.
    pub pure: OnceLock<PureCoupling>,
}

#[derive(Debug)]
struct System {
    /// From the unknowns, with the beam, to the mean of the data.
    coupled: Array2<f64>,
    /// From the first data to as many unknowns, with the beam divided out. The rest are taken to be zero.
    inverse: Array2<f64>,
    /// Its diagonal without the beam, which tends to 1/⟨w²⟩ for wide bands.
    gain: Array1<f64>,
    /// The mean B_l² of each unknown.
    beams: Array1<f64>,
}

impl Master {
    pub fn new(overlap: &Arc<Overlap>, spins: [usize; 2], beam: Vec<f64>) -> Self {
        Self { overlap: overlap.clone(), spins, beam, systems: Default::default(), pure: OnceLock::new() }
    }

    /// Whether it serves fields with these masks, spins and transfer functions.
    pub fn serves(&self, overlap: &Arc<Overlap>, spins: [usize; 2], beam: &[f64]) -> bool {
        Arc::ptr_eq(&self.overlap, overlap) && self.spins == spins && self.beam == beam
    }

    pub fn kernel(&self, kind: Kind) -> Kernel {
        Kernel { spins: self.spins, kind }
    }

    /// ⟨w₁w₂⟩.
    pub fn mean_weight(&self) -> f64 {
        self.overlap.masks.mean
    }

    pub fn layout(&self) -> &Layout {
        &self.overlap.layout
    }

    /// Where a pseudo-spectrum holds the covariance at zero lag.
    pub fn zero_lag(&self) -> usize {
        self.layout().analysed() + 1
    }

    /// The mean pseudo-spectrum of white noise in the pixels of one field, with N_l = 1. `derivatives` are what
    /// [`MaskPair::white`](super::masks::MaskPair::white) is for the mask's first and second.
    pub fn white(&self, kernel: Kernel, derivatives: [f64; 2], l: usize) -> f64 {
        let [multipoles, zero_lag] = self.overlap.masks.white;
        let term = |order: usize| term_weight(order, l).powi(2) * derivatives[order - 1];
        match kernel.kind {
            _ if l == self.zero_lag() => zero_lag,
            _ if l < kernel.first_l() => 0.0,
            Kind::PureBoth => multipoles + term(1) + term(2),
            _ => multipoles,
        }
    }

    /// The reported band powers, from a pseudo-spectrum.
    pub fn decouple(&self, kernel: Kernel, pseudo: impl Fn(usize) -> f64) -> Result<Array1<f64>, Error> {
        Ok(self.solve(kernel, &self.data(pseudo))?.select(Axis(0), &self.layout().reported))
    }

    /// The weight of each value of a pseudo-spectrum in one reported band.
    pub fn filter(&self, kernel: Kernel, band: usize) -> Result<Vec<f64>, Error> {
        let row = self.system(kernel)?.inverse.row(self.layout().reported[band]);
        let tail = row.get(self.layout().bands.len()).copied().unwrap_or(0.0);
        let mut weights = Vec::from_iter(self.overlap.rows[1].terms().map(|(_, _, weight)| tail * weight));
        for (l, index, weight) in self.overlap.rows[0].terms() {
            weights[l] += weight * row.get(index).unwrap_or(&0.0);
        }
        weights.push(tail * self.variance_weight());
        Ok(weights)
    }

    /// From the pseudo-spectrum's mean in each band of the layout (the column) to each reported band.
    pub fn decoupling(&self, kernel: Kernel) -> Result<Array2<f64>, Error> {
        let (inverse, Layout { bands, reported, .. }) = (&self.system(kernel)?.inverse, self.layout());
        let weight = |(row, column)| inverse.get([reported[row], column]).copied().unwrap_or(0.0);
        Ok(Array2::from_shape_fn((reported.len(), bands.len()), weight))
    }

    /// The mean band powers of skies whose spectra, with the beam, are these sums of multipoles.
    pub fn response(&self, kernel: Kernel, spectra: &Sums) -> Result<Array2<f64>, Error> {
        let near = spectra.shares.len() <= self.layout().reach + 1;
        self.response_through(
            if near { &self.overlap.coupling } else { self.overlap.far()? },
            kernel,
            spectra,
        )
    }

    /// The same for pure BB, through one term of its [`PureCoupling`].
    pub fn pure_response(
        &self,
        coupling: &Coupling,
        kernel: Kernel,
        spectra: &Sums,
    ) -> Result<Array2<f64>, Error> {
        let data = coupling.summed(kernel, &[&self.overlap.rows[0]], &[spectra])?;
        matrix::product(
            self.decoupling(self.kernel(Kind::PureBoth))?.view(),
            data.view(),
            &self.overlap.settings.workers,
        )
    }

    /// The mean band powers for C_l = 1, with the beam, from the layout's reach to a quarter further.
    pub fn response_past_reach(&self, kernel: Kernel) -> Result<Array1<f64>, Error> {
        let last = self.just_past_reach().last().unwrap_or(0);
        let spectrum = Sums::one(last, |l| f64::from(l > self.layout().reach));
        Ok(self.response_through(&self.overlap.extended(last), kernel, &spectrum)?.column(0).to_owned())
    }

    /// The most C_l, with the beam, that a map can have just past the bands and that is not solved for.
    pub fn unsolved_level(&self, kernel: Kernel, pseudo: impl Fn(usize) -> f64) -> Result<f64, Error> {
        let unit = match self.layout().tail {
            Tail::Multipoles(_) => self.overlap.masks.white[0],
            Tail::Ignored | Tail::Variance => {
                self.mean_weight() * self.just_past_reach().map(modes).sum::<f64>()
            }
        };
        Ok(self.excess(kernel, pseudo)? / unit)
    }

    /// What the reported bands gain, if the power that is not solved for is white noise in the pixels.
    pub fn unsolved_noise(
        &self,
        kernel: Kernel,
        pseudo: impl Fn(usize) -> f64,
    ) -> Result<Array1<f64>, Error> {
        let tail = self.system(kernel)?.coupled.column(self.layout().bands.len()).to_owned();
        let level = self.excess(kernel, pseudo)? / tail[self.layout().bands.len()];
        Ok(self.solve(kernel, &tail)?.select(Axis(0), &self.layout().reported) * level)
    }

    /// The tail's datum less what the bands account for; zero if that is less than half of it, or is solved for.
    fn excess(&self, kernel: Kernel, pseudo: impl Fn(usize) -> f64) -> Result<f64, Error> {
        let (system, data, tail) = (self.system(kernel)?, self.data(pseudo), self.layout().bands.len());
        let solved = system.inverse.nrows();
        if solved > tail {
            return Ok(0.0);
        }
        let observed = self.solve(kernel, &data)? * system.beams.slice(s![..solved]);
        let accounted = system.coupled.slice(s![tail, ..solved]).dot(&observed);
        Ok(Some(data[tail] - accounted).filter(|&excess| excess > accounted.abs()).unwrap_or(0.0))
    }

    /// What one of E and B, with this pseudo-spectrum, adds to the other's mean pseudo-C_l in each reported band.
    pub fn leak_between_e_and_b(&self, pseudo: impl Fn(usize) -> f64) -> Result<Array1<f64>, Error> {
        let coupled = |kind| self.system(self.kernel(kind)).map(|system| &system.coupled);
        let (same, opposite) = (coupled(Kind::Same)?, coupled(Kind::Opposite)?);
        let (bands, means) = (self.layout().bands.len(), self.data(pseudo));
        let leak = |&row: &usize| {
            let term = |band: usize| (same[[row, band]] - opposite[[row, band]]) / 2.0 * means[band];
            (0..bands).map(term).sum::<f64>() / self.mean_weight()
        };
        Ok(self.layout().reported.iter().map(leak).collect())
    }

    /// What the mask does to the variance of each reported band, apart from the shape of its weights. Fails if
    /// the bands are too narrow.
    pub fn gain(&self) -> Result<Array1<f64>, Error> {
        Ok(self.system(self.kernel(Kind::Same))?.gain.select(Axis(0), &self.layout().reported))
    }

    fn just_past_reach(&self) -> impl Iterator<Item = usize> {
        self.layout().reach + 1..=self.layout().reach + (self.layout().reach / 4).max(4)
    }

    /// The weight of the covariance at zero lag in the tail's datum.
    fn variance_weight(&self) -> f64 {
        f64::from(!matches!(self.layout().tail, Tail::Multipoles(_)))
    }

    fn data(&self, pseudo: impl Fn(usize) -> f64) -> Array1<f64> {
        let means = self.layout().bands.iter().map(|&band| self.overlap.settings.weight.mean(band, &pseudo));
        let multipoles: f64 = self.overlap.rows[1].terms().map(|(l, _, weight)| weight * pseudo(l)).sum();
        means.chain([multipoles + self.variance_weight() * pseudo(self.zero_lag())]).collect()
    }

    fn solve(&self, kernel: Kernel, data: &Array1<f64>) -> Result<Array1<f64>, Error> {
        let inverse = &self.system(kernel)?.inverse;
        Ok(inverse.dot(&data.slice(s![..inverse.ncols()])))
    }

    fn response_through(
        &self,
        coupling: &Coupling,
        kernel: Kernel,
        spectra: &Sums,
    ) -> Result<Array2<f64>, Error> {
        let (inverse, data) = (&self.system(kernel)?.inverse, self.mean_data(coupling, kernel, &[spectra])?);
        let reported = inverse.select(Axis(0), &self.layout().reported);
        matrix::product(
            reported.view(),
            data.slice(s![..inverse.ncols(), ..]),
            &self.overlap.settings.workers,
        )
    }

    /// The mean of the data, with a column for each spectrum.
    fn mean_data(
        &self,
        coupling: &Coupling,
        kernel: Kernel,
        spectra: &[&Sums],
    ) -> Result<Array2<f64>, Error> {
        let mut data = coupling.summed(kernel, &self.overlap.rows.each_ref(), spectra)?;
        let (tail, factor) = (self.layout().bands.len(), self.variance_weight() * self.mean_weight());
        let mut first = 0;
        for sums in spectra {
            for (l, column, cl) in sums.terms().filter(|term| term.0 >= kernel.first_l()) {
                data[[tail, first + column]] += factor * modes(l) * cl;
            }
            first += sums.count;
        }
        Ok(data)
    }

    fn system(&self, kernel: Kernel) -> Result<&System, Error> {
        once(&self.systems[kernel.kind as usize], || self.invert(kernel))
    }

    fn invert(&self, kernel: Kernel) -> Result<System, Error> {
        let (Layout { bands, reported, reach, tail }, settings) = (self.layout(), &*self.overlap.settings);
        if bands[0].last() < kernel.first_l() {
            let (spin, field) =
                (kernel.first_l(), if kernel.first_l() == 2 { "polarisation" } else { "the field" });
            return Err(Error::Invalid(format!(
                "{field} starts at l = {spin}, but the first band ends below that"
            )));
        }
        // Past lmax the unknowns are the power with the beam, which need not be known there.
        let beam = |l: usize| self.beam.get(l).copied().unwrap_or(1.0);
        let beams: Array1<f64> = bands.iter().map(|band| band.mean(beam)).chain([1.0]).collect();
        // The model is flat in each band. Multipoles in no band leak in too, so from l = 2 they count as having
        // the power of the band before them (or of the first): a flat spectrum then comes out exactly.
        let share = |l: usize| {
            let index = bands.partition_point(|band| band.first() <= l).saturating_sub(1);
            let cl = settings.weight.shape(bands[index], l) / beams[index] * beam(l);
            (l >= bands[0].first().min(2)).then_some((index, cl))
        };
        let model = Sums { shares: (0..=*reach).map(share).collect(), count: bands.len() };
        let mut coupled =
            self.mean_data(&self.overlap.coupling, kernel, &[&model, &Sums::one(*reach, |_| 1.0)])?;
        // The tail is white noise, less its part up to the reach.
        let noise = self.data(|l| self.white(kernel, [0.0; 2], l));
        coupled.column_mut(bands.len()).zip_mut_with(&noise, |within, all| *within = all - *within);

        // Unknowns that the mask cannot tell apart are given up: first the tail, then the bands past lmax.
        let with_tail = bands.len() + usize::from(*tail != Tail::Ignored && kernel.has_zero_lag());
        let mut sizes =
            vec![with_tail, bands.len(), bands.partition_point(|band| band.last() <= settings.lmax)];
        sizes.dedup();
        for size in sizes {
            let block = coupled.slice(s![..size, ..size]);
            let inverse = matrix::inverse(block, &settings.workers)?;
            let gain = inverse.diag().to_owned();
            let mut judged = reported.iter().copied().chain(bands.len()..size);
            let distinct = judged.all(|k| (0.0..MAX_INFLATION).contains(&(gain[k] * block[[k, k]])));
            if distinct && inverse.dot(&block.sum_axis(Axis(1))).iter().all(|one| (one - 1.0).abs() < 1e-8) {
                let inverse = inverse / beams.slice(s![..size]).insert_axis(Axis(1));
                return Ok(System { coupled, inverse, gain, beams });
            }
        }
        let width = reported.iter().map(|&k| bands[k]).map(Band::width).min().unwrap_or(1);
        let natural = self.overlap.coupling.natural_width()?;
        let widest = settings.lmax.saturating_sub(1).max(width + 1);
        Err(Error::BinsTooNarrow {
            width,
            suggested: if natural > width { natural } else { 2 * width }.min(widest),
        })
    }
}
