//! Undoing a mask's coupling in bands: bin, then solve.
//!
//! The data are the pseudo-spectrum's mean in each band of the [`Layout`], and one for the tail. The unknowns are
//! the power in each band, and the level of white noise past the last. A pseudo-spectrum here is a function of l
//! that ends with the covariance at zero lag, at [`Master::zero_lag`].

use super::coupling::mask_spectrum;
use super::layout::{Layout, Tail, held_by};
use super::matrix;
use super::pseudo::white_noise;
use super::settings::Settings;
use super::wigner::{Kernel, Sums};
use crate::{Band, Coupling, Error, Mask};
use ndarray::{Array1, Array2, Axis, s};
use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

/// Bands are too narrow once their likeness to each other multiplies the variance of one by this much.
const MAX_INFLATION: f64 = 10.0;

/// A mask's coupling between bands, with each kernel's inverse made when it is first needed.
#[derive(Debug)]
pub(crate) struct Master {
    settings: Arc<Settings>,
    mask: Mask,
    layout: Layout,
    coupling: Coupling,
    /// The coupling from all that the grid holds, for theories that go on past the layout's reach.
    far: OnceLock<Coupling>,
    /// The data, but for the covariance at zero lag: the bands' means, and the tail's datum.
    rows: [Sums; 2],
    /// [`white_noise`] under the mask.
    white: [f64; 2],
    systems: [OnceLock<System>; 4],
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

/// A failure is not kept: it may be a cancelled call's, and the next must not inherit it.
fn once<T>(kept: &OnceLock<T>, make: impl FnOnce() -> Result<T, Error>) -> Result<&T, Error> {
    kept.get().map_or_else(|| make().map(|value| kept.get_or_init(|| value)), Ok)
}

fn modes(l: usize) -> f64 {
    (2 * l + 1) as f64 / (4.0 * PI)
}

impl Master {
    /// Fails if the bands are too narrow for temperature.
    pub fn new(
        settings: &Arc<Settings>,
        mask: &Mask,
        layout: Layout,
        coupling: Coupling,
    ) -> Result<Self, Error> {
        let mut means = Sums { shares: vec![None; layout.reach + 1], count: layout.bands.len() };
        for (index, &band) in layout.bands.iter().enumerate() {
            for l in band.first()..=band.last() {
                means.shares[l] = Some((index, settings.weight.factor(band, l) / band.width() as f64));
            }
        }
        let datum = Sums::one(layout.analysed(), |l| match layout.tail {
            Tail::Ignored | Tail::Variance => -modes(l),
            Tail::Multipoles(band) => f64::from(l >= band.first()) / band.width() as f64,
        });
        let master = Self {
            white: white_noise(mask, &settings.workers)?,
            settings: settings.clone(),
            mask: mask.clone(),
            layout,
            coupling,
            far: OnceLock::new(),
            rows: [means, datum],
            systems: Default::default(),
        };
        master.system(Kernel::Scalar)?;
        Ok(master)
    }

    pub fn mask(&self) -> &Mask {
        &self.mask
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Where a pseudo-spectrum holds the covariance at zero lag.
    pub fn zero_lag(&self) -> usize {
        self.layout.analysed() + 1
    }

    /// The last multipole of a theory that counts.
    pub fn held(&self) -> usize {
        held_by(self.mask.grid()).max(self.layout.reach)
    }

    /// The mean pseudo-spectrum of white noise in the pixels, with N_l = 1.
    pub fn white(&self, kernel: Kernel, l: usize) -> f64 {
        if l == self.zero_lag() { self.white[1] } else { f64::from(l >= kernel.first_l()) * self.white[0] }
    }

    /// The reported band powers, from a pseudo-spectrum.
    pub fn decouple(&self, kernel: Kernel, pseudo: impl Fn(usize) -> f64) -> Result<Array1<f64>, Error> {
        Ok(self.solve(kernel, &self.data(pseudo))?.select(Axis(0), &self.layout.reported))
    }

    /// The weight of each value of a pseudo-spectrum in one reported band.
    pub fn filter(&self, kernel: Kernel, band: usize) -> Result<Vec<f64>, Error> {
        let row = self.system(kernel)?.inverse.row(self.layout.reported[band]);
        let tail = row.get(self.layout.bands.len()).copied().unwrap_or(0.0);
        let mut weights = Vec::from_iter(self.rows[1].terms().map(|(_, _, weight)| tail * weight));
        for (l, index, weight) in self.rows[0].terms() {
            weights[l] += weight * row.get(index).unwrap_or(&0.0);
        }
        weights.push(tail * self.variance_weight());
        Ok(weights)
    }

    /// The mean band powers of skies whose spectra, with the beam, are these sums of multipoles.
    pub fn response(&self, kernel: Kernel, spectra: &Sums) -> Result<Array2<f64>, Error> {
        let far = || {
            let workers = &self.settings.workers;
            let (mask_cl, _) = mask_spectrum(&self.mask, self.held() + self.layout.analysed(), workers)?;
            Coupling::on(&mask_cl, self.held(), workers.clone())
        };
        let near = spectra.shares.len() <= self.layout.reach + 1;
        self.response_through(if near { &self.coupling } else { once(&self.far, far)? }, kernel, spectra)
    }

    /// The mean band powers for C_l = 1, with the beam, from the layout's reach to a quarter further.
    pub fn response_past_reach(&self, kernel: Kernel) -> Result<Array1<f64>, Error> {
        let last = self.just_past_reach().last().unwrap_or(0);
        let coupling = Coupling::on(self.coupling.mask_cl(), last, self.settings.workers.clone())?;
        let spectrum = Sums::one(last, |l| f64::from(l > self.layout.reach));
        Ok(self.response_through(&coupling, kernel, &spectrum)?.column(0).to_owned())
    }

    /// The most C_l, with the beam, that a map can have just past the bands and that is not solved for.
    pub fn unsolved_level(&self, kernel: Kernel, pseudo: impl Fn(usize) -> f64) -> Result<f64, Error> {
        let unit = match self.layout.tail {
            Tail::Multipoles(_) => self.white[0],
            Tail::Ignored | Tail::Variance => {
                self.mask.mean_square() * self.just_past_reach().map(modes).sum::<f64>()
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
        let tail = self.system(kernel)?.coupled.column(self.layout.bands.len()).to_owned();
        let level = self.excess(kernel, pseudo)? / tail[self.layout.bands.len()];
        Ok(self.solve(kernel, &tail)?.select(Axis(0), &self.layout.reported) * level)
    }

    /// The tail's datum less what the bands account for; zero if that is less than half of it, or is solved for.
    fn excess(&self, kernel: Kernel, pseudo: impl Fn(usize) -> f64) -> Result<f64, Error> {
        let (system, data, tail) = (self.system(kernel)?, self.data(pseudo), self.layout.bands.len());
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
        let (same, opposite) = (&self.system(Kernel::Same)?.coupled, &self.system(Kernel::Opposite)?.coupled);
        let (bands, means) = (self.layout.bands.len(), self.data(pseudo));
        let leak = |&row: &usize| {
            let term = |band: usize| (same[[row, band]] - opposite[[row, band]]) / 2.0 * means[band];
            (0..bands).map(term).sum::<f64>() / self.mask.mean_square()
        };
        Ok(self.layout.reported.iter().map(leak).collect())
    }

    /// What the mask does to the variance of each reported band, apart from the shape of its weights.
    pub fn gain(&self) -> Result<Array1<f64>, Error> {
        Ok(self.system(Kernel::Scalar)?.gain.select(Axis(0), &self.layout.reported))
    }

    fn just_past_reach(&self) -> impl Iterator<Item = usize> {
        self.layout.reach + 1..=self.layout.reach + (self.layout.reach / 4).max(4)
    }

    /// The weight of the covariance at zero lag in the tail's datum.
    fn variance_weight(&self) -> f64 {
        f64::from(!matches!(self.layout.tail, Tail::Multipoles(_)))
    }

    fn data(&self, pseudo: impl Fn(usize) -> f64) -> Array1<f64> {
        let means = self.layout.bands.iter().map(|&band| self.settings.weight.mean(band, &pseudo));
        let multipoles: f64 = self.rows[1].terms().map(|(l, _, weight)| weight * pseudo(l)).sum();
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
        let reported = inverse.select(Axis(0), &self.layout.reported);
        matrix::product(reported.view(), data.slice(s![..inverse.ncols(), ..]), &self.settings.workers)
    }

    /// The mean of the data, with a column for each spectrum.
    fn mean_data(
        &self,
        coupling: &Coupling,
        kernel: Kernel,
        spectra: &[&Sums],
    ) -> Result<Array2<f64>, Error> {
        let mut data = coupling.summed(kernel, &self.rows.each_ref(), spectra)?;
        let (tail, factor) = (self.layout.bands.len(), self.variance_weight() * self.mask.mean_square());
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
        once(&self.systems[kernel as usize], || self.invert(kernel))
    }

    fn invert(&self, kernel: Kernel) -> Result<System, Error> {
        let (Layout { bands, reported, reach, tail }, settings) = (&self.layout, &*self.settings);
        if bands[0].last() < kernel.first_l() {
            return Err(Error::Invalid(
                "polarisation starts at l = 2, but the first band ends below that".into(),
            ));
        }
        // Past lmax the unknowns are the power with the beam, which need not be known there.
        let beam = |l| if l <= settings.lmax { settings.transfer.power(kernel.fields(), l) } else { 1.0 };
        let beams: Array1<f64> = bands.iter().map(|band| band.mean(beam)).chain([1.0]).collect();
        // The model is flat in each band. Multipoles in no band leak in too, so from l = 2 they count as having
        // the power of the band before them (or of the first): a flat spectrum then comes out exactly.
        let share = |l: usize| {
            let index = bands.partition_point(|band| band.first() <= l).saturating_sub(1);
            let cl = settings.weight.shape(bands[index], l) / beams[index] * beam(l);
            (l >= bands[0].first().min(2)).then_some((index, cl))
        };
        let model = Sums { shares: (0..=*reach).map(share).collect(), count: bands.len() };
        let mut coupled = self.mean_data(&self.coupling, kernel, &[&model, &Sums::one(*reach, |_| 1.0)])?;
        // The tail is white noise, less its part up to the reach.
        let noise = self.data(|l| self.white(kernel, l));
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
        let natural = self.coupling.natural_width()?;
        let widest = settings.lmax.saturating_sub(1).max(width + 1);
        Err(Error::BinsTooNarrow {
            width,
            suggested: if natural > width { natural } else { 2 * width }.min(widest),
        })
    }
}
