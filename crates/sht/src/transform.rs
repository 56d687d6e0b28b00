//! The plan, and the road that data takes: coefficients → panels → phases → rings, or back.

use crate::bundles::Bundles;
use crate::excess::Excess;
use crate::meridian::{Mirror, circle};
use crate::panels::PanelSpace;
use crate::phases::{Layout, Store};
use crate::pool::Pool;
use crate::resampling::Resampling;
use crate::rings::RingSpace;
use crate::tables::Tables;
use crate::{
    Alm, Arithmetic, Complex, Convergence, Error, Grid, GridKind, Real, Rule, TransformBuilder, quadrature,
};
use legendre::internal::{Correction, Kernel, Row};
use ring_fft::RingFft;
use runtime::Workers;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::OnceLock;

/// Fields of a batch that share one pass of the recurrence. More would only take more memory.
const FIELDS_A_PASS: usize = 4;

/// A plan for transforms between one grid and one band limit.
///
/// It is cheap to make, unless it [compresses](TransformBuilder::compress), and can be used from several threads at once.
/// It keeps its scratch, less than one map for each field in flight, until it is dropped.
///
/// The calls that end in `_into` write into the caller's arrays. Each takes a list of fields: several are a
/// batch, and with a spin above 0 they come in pairs, (E, B) ↔ (Q, U). They fail if the lists or their arrays
/// have the wrong length, if an input holds NaN, an infinity or HEALPix's mark for a missing pixel, or for want
/// of memory.
///
/// ```
/// use sht::{Alm, Complex, Grid, Transform};
///
/// let grid = Grid::healpix(8)?;
/// let transform = Transform::new(&grid, 16)?;
/// let (mut e, b) = (Alm::<f32>::zeros(16, 16)?, Alm::zeros(16, 16)?);
/// e.order_mut(0)[2] = Complex::new(1.0, 0.0);
///
/// let (mut q, mut u) = (vec![0.0; grid.pixels()], vec![0.0; grid.pixels()]);
/// transform.synthesis_into(2, &[e.as_slice(), b.as_slice()], &mut [&mut q, &mut u])?;
/// assert!(q[grid.pixels() / 2] < -0.3 && u[grid.pixels() / 2].abs() < 1e-6);
/// # Ok::<(), sht::Error>(())
/// ```
pub struct Transform {
    pub(crate) options: TransformBuilder,
    pub(crate) workers: Workers,
    pub(crate) kernel: Kernel,
    pub(crate) mirrors: Vec<Mirror>,
    /// Where each ring starts in a map, and where the last ends.
    pub(crate) offsets: Vec<usize>,
    pub(crate) ffts: BTreeMap<usize, RingFft>,
    pub(crate) bundles: Bundles,
    pub(crate) weights: Vec<f64>,
    /// Made by the first exact analysis, since synthesis has no use for them.
    pub(crate) corrections: OnceLock<[Correction; 2]>,
    /// Made with the first layout, if the grid has rings enough to gain from it.
    pub(crate) resampling: OnceLock<Option<Resampling>>,
    /// Empty unless it was asked to compress.
    pub(crate) tables: Tables,
    /// For each spin below 32, without and with the correction.
    pub(crate) layouts: Box<[[OnceLock<Layout>; 2]; 32]>,
    /// The plan up to 2·nside, made by the first analysis of a steep sky beyond that.
    pub(crate) large_scales: OnceLock<Box<Transform>>,
    /// Made by the first analysis that takes one pass, for the spins from 0 to 2.
    pub(crate) excess: OnceLock<Box<Excess>>,
    /// Whether the rings stand for what a normal matrix has beyond the identity.
    pub(crate) adds_identity: bool,
    pub(crate) store: Store,
    pub(crate) panel_spaces: Pool<PanelSpace>,
    pub(crate) ring_spaces: Pool<RingSpace>,
}

/// The arrays of one call.
pub enum Call<'a, 'b, T> {
    Synthesis(&'a [&'a [Complex<T>]], &'a mut [&'b mut [T]]),
    Adjoint(&'a [&'a [T]], &'a mut [&'b mut [Complex<T>]]),
    Analysis(&'a [&'a [T]], &'a mut [&'b mut [Complex<T>]]),
}

impl Transform {
    /// A plan with the default options: mmax = lmax, the exact rule, and all cores.
    ///
    /// Synthesis takes any lmax up to [`MAX_LMAX`](crate::MAX_LMAX), and aliases as the sum over Y_lm does.
    pub fn new(grid: &Grid, lmax: usize) -> Result<Self, Error> {
        Self::builder(grid, lmax).build()
    }

    /// Starts a plan with other options.
    pub fn builder(grid: &Grid, lmax: usize) -> TransformBuilder {
        TransformBuilder::new(grid, lmax)
    }

    /// The grid of the maps.
    pub fn grid(&self) -> &Grid {
        &self.options.grid
    }

    /// The largest multipole.
    pub fn lmax(&self) -> usize {
        self.options.lmax
    }

    /// The largest order.
    pub fn mmax(&self) -> usize {
        self.options.mmax
    }

    /// The rule for analysis.
    pub fn rule(&self) -> Rule {
        self.options.rule
    }

    /// The precision of its sums over l.
    pub fn arithmetic(&self) -> Arithmetic {
        self.options.arithmetic
    }

    /// How many threads work.
    pub fn threads(&self) -> usize {
        self.workers.threads()
    }

    /// Its threads, for another plan to share.
    pub fn workers(&self) -> &Workers {
        &self.workers
    }

    /// About how much memory an analysis of this many `fields` at once takes beside its arrays. Synthesis takes
    /// no more.
    pub fn scratch_bytes<T: Real>(&self, fields: usize) -> u64 {
        let phases = self.analysis_layout(0).rows() * size_of::<Row<T>>();
        let resampling = self.resampling().map_or(0, Resampling::bytes);
        let panels = self.threads() * ((self.lmax() + 1) * size_of::<Row>() + resampling);
        let coefficients = crate::alm::order_range(self.lmax(), self.mmax()).end * size_of::<Complex<T>>();
        let vectors = if self.has_excess(2) { 1 } else { 3 };
        let iterates = if self.iterates() { vectors * coefficients * fields.min(2) } else { 0 };
        // The fit up to 2·nside has its own phases, and leaves a map of what it misses.
        let large_scales =
            self.oversteps_healpix().map_or(0, |_| phases + self.grid().pixels() * size_of::<T>());
        let arrays = fields.min(FIELDS_A_PASS) * (phases + panels) + iterates + fields.min(2) * large_scales;
        arrays as u64 + self.ring_bytes()
    }

    /// Fails with [`Error::BeyondGrid`] if analysis would refuse this lmax, so that a caller can know before
    /// other work. The limit is [`Grid::max_lmax`], but HEALPix can be analysed up to 3·nside − 1, and
    /// a lower mmax needs fewer columns.
    pub fn check_analysis(&self) -> Result<(), Error> {
        let grid = self.grid();
        let limit = match grid.nside() {
            Some(nside) => 3 * nside - 1,
            None if self.mmax() <= grid.max_lmax() => grid.meridian_lmax(),
            None => grid.max_lmax(),
        };
        if self.lmax() <= limit || self.rule() == Rule::Trapezoid {
            return Ok(());
        }
        Err(Error::BeyondGrid { lmax: self.lmax(), limit, grid: grid.to_string() })
    }

    /// Coefficients to maps, in the caller's arrays.
    pub fn synthesis_into<T: Real>(
        &self,
        spin: usize,
        alms: &[&[Complex<T>]],
        maps: &mut [&mut [T]],
    ) -> Result<(), Error> {
        T::run(self, spin, Call::Synthesis(alms, maps)).map(drop)
    }

    /// The adjoint of synthesis, in the caller's arrays.
    pub fn adjoint_synthesis_into<T: Real>(
        &self,
        spin: usize,
        maps: &[&[T]],
        alms: &mut [&mut [Complex<T>]],
    ) -> Result<(), Error> {
        T::run(self, spin, Call::Adjoint(maps, alms)).map(drop)
    }

    /// Maps to coefficients, in the caller's arrays. It also fails as [`Transform::check_analysis`] does.
    ///
    /// Least squares that falls short is no error here: the result says so, for the worst field of a batch.
    pub fn analysis_into<T: Real>(
        &self,
        spin: usize,
        maps: &[&[T]],
        alms: &mut [&mut [Complex<T>]],
    ) -> Result<Convergence, Error> {
        self.check_analysis()?;
        T::run(self, spin, Call::Analysis(maps, alms))
    }

    pub(crate) fn call<T: Real>(&self, spin: usize, call: Call<'_, '_, T>) -> Result<Convergence, Error> {
        match call {
            Call::Synthesis(alms, maps) => {
                self.check_lengths(spin, alms, maps)?;
                let layout = self.layout(spin, false);
                for (alms, maps) in alms.chunks(FIELDS_A_PASS).zip(maps.chunks_mut(FIELDS_A_PASS)) {
                    self.store.with(layout.rows() * alms.len(), |phases| {
                        self.coefficients_to_phases(&layout, alms, phases)?;
                        self.phases_to_pixels(&layout, phases, maps)
                    })?;
                }
            }
            Call::Adjoint(maps, alms) => {
                self.check_lengths(spin, alms, maps)?;
                self.integrate(&self.layout(spin, false), maps, None, alms)?;
            }
            Call::Analysis(maps, alms) => {
                self.check_lengths(spin, alms, maps)?;
                if self.iterates() {
                    return self.least_squares(&self.layout(spin, false), maps, alms);
                }
                self.integrate(&self.analysis_layout(spin), maps, Some(&self.weights), alms)?;
            }
        }
        Ok(Convergence::DIRECT)
    }

    /// Σ weight · f · Y*_lm over the pixels, with the exact rule's correction where `layout` asks for it.
    pub(crate) fn integrate<T: Real>(
        &self,
        layout: &Layout,
        maps: &[&[T]],
        weights: Option<&[f64]>,
        alms: &mut [&mut [Complex<T>]],
    ) -> Result<(), Error> {
        if layout.strips.is_empty() {
            alms.iter_mut().for_each(|alm| alm.fill(Complex::default()));
        }
        if layout.strips.iter().any(|strip| strip.corrected) && self.corrections.get().is_none() {
            let corrections = quadrature::corrections(self.grid(), &self.mirrors, &self.weights)?;
            self.corrections.get_or_init(|| corrections);
        }
        for (maps, alms) in maps.chunks(FIELDS_A_PASS).zip(alms.chunks_mut(FIELDS_A_PASS)) {
            self.store.with(layout.rows() * maps.len(), |phases| {
                self.pixels_to_phases(layout, maps, weights, phases)?;
                self.phases_to_coefficients(layout, phases, alms)
            })?;
        }
        Ok(())
    }

    /// Whether results in arrays of `T` have only the digits of `f32`.
    pub(crate) fn rounds_to_single<T>(&self) -> bool {
        size_of::<T>() == 4 || self.is_single()
    }

    fn iterates(&self) -> bool {
        let no_quadrature = matches!(self.grid().kind(), GridKind::Healpix | GridKind::Rings);
        self.rule() == Rule::LeastSquares || (self.rule() == Rule::Exact && no_quadrature)
    }

    pub(crate) fn resampling(&self) -> Option<&Resampling> {
        self.resampling.get_or_init(|| Resampling::new(self.grid(), &self.kernel, self.lmax())).as_ref()
    }

    pub(crate) fn layout(&self, spin: usize, corrected: bool) -> Cow<'_, Layout> {
        let make = || {
            let layout =
                Layout::new(&self.kernel, self.resampling(), &self.tables, self.lmax(), self.mmax(), spin);
            let highest = quadrature::highest_corrected_order(self.lmax());
            if corrected { layout.corrected_up_to(highest, self.mirrors.len()) } else { layout }
        };
        match self.layouts.get(spin) {
            Some(kept) => Cow::Borrowed(kept[usize::from(corrected)].get_or_init(make)),
            None => Cow::Owned(make()),
        }
    }

    fn analysis_layout(&self, spin: usize) -> Cow<'_, Layout> {
        self.layout(spin, self.rule() == Rule::Exact && circle(self.grid()).is_some())
    }

    pub(crate) fn check_lengths<T>(
        &self,
        spin: usize,
        alms: &[impl AsRef<[Complex<T>]>],
        maps: &[impl AsRef<[T]>],
    ) -> Result<(), Error> {
        let (lmax, mmax, grid) = (self.lmax(), self.mmax(), self.grid());
        let count = Alm::count(lmax, mmax)?;
        if alms.len() != maps.len() {
            Err(Error::mismatch(format!("as many maps as sets of coefficients ({})", alms.len()), maps.len()))
        } else if spin > 0 && maps.len() % 2 == 1 {
            Err(Error::mismatch(format!("fields in pairs for spin {spin}"), maps.len()))
        } else if let Some(alm) = alms.iter().find(|alm| alm.as_ref().len() != count) {
            Err(Error::mismatch(
                format!("{count} coefficients for lmax {lmax}, mmax {mmax}"),
                alm.as_ref().len(),
            ))
        } else if let Some(map) = maps.iter().find(|map| map.as_ref().len() != grid.pixels()) {
            Err(Error::mismatch(format!("{} pixels for {grid}", grid.pixels()), map.as_ref().len()))
        } else {
            Ok(())
        }
    }
}

impl fmt::Debug for Transform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Transform").field(&self.options).finish()
    }
}
