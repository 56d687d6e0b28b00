//! How a spectrum is estimated: the mask, the bands, and what is removed first.

use super::mask::{GivenMask, Weights};
use crate::context::Run;
use crate::error::{About, Error, Result, refuse_unused};
use crate::file::File;
use crate::history::Records;
use crate::input::Model;
use data::internal::option;
use data::{Labels, Sky, Topic, message};
use formats::internal::read_edges;
use sht::{Angle, Grid};
use spectra::{Band, Mask, Pair, Remove, Spectrum, Weight};
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Default)]
pub struct Estimation {
    mask: GivenMask,
    pol_mask: GivenMask,
    pub(crate) purify_b: bool,
    pub(crate) noise_cl: Option<Model>,
    latitude_cut: Option<Angle>,
    pub(crate) apodize: Option<Angle>,
    bin: Option<usize>,
    bands: Option<Vec<Band>>,
    bin_edges: Option<Vec<usize>>,
    bin_edges_file: Option<PathBuf>,
    pub(crate) weight: Weight,
    pub(crate) pseudo: bool,
    pub(crate) remove: Option<Remove>,
}

/// The options of the jobs that estimate spectra.
pub trait WithEstimation: Sized {
    #[doc(hidden)]
    fn estimation(&mut self) -> &mut Estimation;

    /// A map of weights, 0 where the sky is hidden. The spectrum is corrected for it by MASTER, in bands.
    fn mask(mut self, mask: impl Into<Option<Sky>>) -> Self {
        self.estimation().mask.sky = mask.into();
        self
    }

    /// The same from a file, of which the first field is read unless another is chosen.
    fn mask_file(mut self, file: impl Into<Option<File>>) -> Self {
        self.estimation().mask.file = file.into();
        self
    }

    /// A mask for Q and U, in place of the other. The latitude cut and the taper apply to it too.
    fn pol_mask(mut self, mask: impl Into<Option<Sky>>) -> Self {
        self.estimation().pol_mask.sky = mask.into();
        self
    }

    /// The same from a file.
    fn pol_mask_file(mut self, file: impl Into<Option<File>>) -> Self {
        self.estimation().pol_mask.file = file.into().map(File::for_polarisation);
        self
    }

    /// Whether to measure pure B modes, into which the mask leaks no E. The mask must be apodised.
    fn purify_b(mut self, purify_b: bool) -> Self {
        self.estimation().purify_b = purify_b;
        self
    }

    /// Subtracts noise with these N_l, which no beam has smoothed. They must reach lmax.
    fn noise_cl(mut self, noise: impl Into<Option<Model>>) -> Self {
        self.estimation().noise_cl = noise.into();
        self
    }

    /// Masks the sky within this latitude of the equator.
    fn latitude_cut(mut self, latitude: impl Into<Option<Angle>>) -> Self {
        self.estimation().latitude_cut = latitude.into();
        self
    }

    /// Tapers the mask to zero over this distance from every hidden pixel.
    fn apodize(mut self, width: impl Into<Option<Angle>>) -> Self {
        self.estimation().apodize = width.into();
        self
    }

    /// Gives band powers of this many multipoles, from l = 2. The default is none, or what a mask needs.
    fn bin(mut self, width: impl Into<Option<usize>>) -> Self {
        self.estimation().bin = width.into();
        self
    }

    /// Gives band powers, in any bands that rise without overlap.
    fn bands(mut self, bands: impl Into<Option<Vec<Band>>>) -> Self {
        self.estimation().bands = bands.into();
        self
    }

    /// Gives band powers between these edges. Each is the first l of a band, so the last is one past the last band.
    fn bin_edges(mut self, edges: impl Into<Option<Vec<usize>>>) -> Self {
        self.estimation().bin_edges = edges.into();
        self
    }

    /// The same from a file, which has them in one column or one row.
    fn bin_edges_file<'a>(mut self, path: impl Into<Option<&'a Path>>) -> Self {
        self.estimation().bin_edges_file = path.into().map(Path::to_owned);
        self
    }

    /// What bands average, and what the correction for a mask takes to be flat in them. The default is C_l; D_l
    /// suits the CMB's temperature far better.
    fn weight(mut self, weight: impl Into<Option<Weight>>) -> Self {
        self.estimation().weight = weight.into().unwrap_or_default();
        self
    }

    /// Whether to leave the mask and missing pixels uncorrected, as anafast does.
    fn pseudo(mut self, pseudo: bool) -> Self {
        self.estimation().pseudo = pseudo;
        self
    }

    /// Fits this to the unmasked temperature, and subtracts it first.
    fn remove(mut self, what: impl Into<Option<Remove>>) -> Self {
        self.estimation().remove = what.into();
        self
    }
}

impl Estimation {
    /// Whether a mask or a cut was given.
    pub(crate) fn is_masked(&self) -> bool {
        self.mask.is_given() || self.pol_mask.is_given() || self.latitude_cut.is_some()
    }

    /// Whether bands were given.
    pub(crate) fn is_binned(&self) -> bool {
        self.given_for_bands().iter().any(|(_, given)| *given)
    }

    /// Each option that chooses bands, and whether it was given.
    pub(crate) fn given_for_bands(&self) -> [(&'static str, bool); 4] {
        [
            ("bin", self.bin.is_some()),
            ("bands", self.bands.is_some()),
            ("bin_edges", self.bin_edges.is_some()),
            ("bin_edges", self.bin_edges_file.is_some()),
        ]
    }

    /// Refuses a weight, unless there are bands to weigh.
    pub(crate) fn check_weight(&self, binned: bool) -> Result<()> {
        let reason = message!["there are no bands; give ", option("bin")];
        refuse_unused(&[("weight", self.weight != Weight::Cl && !binned)], reason)
    }

    /// The bands that were given, up to `lmax`.
    pub(crate) fn chosen_bands(&self, lmax: usize) -> Result<Option<Vec<Band>>> {
        if let [(one, _), (other, _), ..] =
            Vec::from_iter(self.given_for_bands().into_iter().filter(|it| it.1))[..]
        {
            return Err(Error::Options(message!["give ", option(one), " or ", option(other), ", not both"]));
        }
        Ok(match (self.bin, &self.bin_edges, &self.bin_edges_file) {
            (Some(width), ..) => Some(Band::linear(width, lmax)?),
            (_, Some(edges), _) => Some(Band::from_edges(edges)?),
            (.., Some(path)) => Some(Band::from_edges(read_edges(path)?.contents()).about(path.display())?),
            (None, None, None) => self.bands.clone(),
        })
    }

    /// Takes the mask that was given, as a map or a file. Fails as [`Weights::new`] does.
    pub(crate) fn weights(&mut self, grid: &Grid, owner: &str, run: &mut Run) -> Result<Option<Weights>> {
        self.mask.take(["mask", "mask_file"], grid, owner, run)
    }

    /// The same for the mask of Q and U.
    pub(crate) fn pol_weights(&mut self, grid: &Grid, owner: &str, run: &mut Run) -> Result<Option<Weights>> {
        self.pol_mask.take(["pol_mask", "pol_mask_file"], grid, owner, run)
    }

    /// The noise to subtract, in the unit of a sky with these `labels`, and the labels that it then has. It warns of
    /// any of the sky's auto-spectra, which are among `pairs`, that it lacks.
    pub(crate) fn noise(
        &self,
        labels: &Labels,
        pairs: &[Pair],
        run: &mut Run,
    ) -> Result<Option<(Spectrum, Labels)>> {
        let Some(noise) = self.noise_cl.as_ref().map(|noise| noise.load(run)).transpose()? else {
            return Ok(None);
        };
        let name = noise.labels().name().unwrap_or("the noise spectrum");
        let (factor, units) = (noise.labels().factor_to(labels), noise.labels().unit().zip(labels.unit()));
        match (factor, units) {
            (Some(1.0), _) | (_, None) => {}
            (Some(_), Some((from, to))) => {
                run.note(Topic::Unit, format!("{name} is converted from ({from})² to ({to})²"))
            }
            (None, Some((from, to))) if from == to => {}
            (None, Some((from, to))) => {
                run.warn(
                    Topic::Unit,
                    format!("{name} is in ({from})², but the sky is in {to}: it is subtracted as it is"),
                );
            }
        }
        let is_absent = |pair: &&Pair| noise.cl(**pair).is_none_or(|cl| cl.iter().all(|&cl| cl == 0.0));
        let absent = Vec::from_iter(pairs.iter().filter(is_absent).map(Pair::to_string));
        if !absent.is_empty() {
            run.warn(
                Topic::Noise,
                format!("{name} has no {}, from which no noise is subtracted", absent.join(" or ")),
            );
        }
        let scaled = |(pair, cl): (Pair, &[f64])| {
            (pair, cl.iter().map(|cl| cl * factor.unwrap_or(1.0).powi(2)).collect())
        };
        let now = if factor.is_some() { labels } else { noise.labels() };
        Ok(Some((Spectrum::new(noise.at_every_l()?.iter().map(scaled))?, now.clone())))
    }

    /// The product of `parts` and the latitude cut, apodised.
    pub(crate) fn combine(&self, grid: &Grid, mut parts: Vec<Mask>, run: &Run) -> Result<Option<Mask>> {
        parts.extend(self.latitude_cut.map(|latitude| Mask::latitude_cut(grid, latitude)).transpose()?);
        let mut parts = parts.into_iter();
        let mask = parts.next().map(|first| parts.try_fold(first, |product, part| product.times(&part)));
        match (mask.transpose()?, self.apodize) {
            (Some(mask), Some(width)) => Ok(Some(mask.apodized_with(width, &run.workers)?)),
            (None, Some(_)) => {
                let reason =
                    message!["nothing is masked; give ", option("mask"), " or ", option("latitude_cut")];
                Err(Error::unused("apodize", reason))
            }
            (mask, None) => Ok(mask),
        }
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        let noise = self.noise_cl.as_ref().and_then(Model::path);
        [self.mask.path(), self.pol_mask.path(), noise, self.bin_edges_file.as_deref()].into_iter().flatten()
    }

    /// Each option that needs pixels, and whether it was given.
    pub(crate) fn given_for_pixels(&self) -> [(&'static str, bool); 6] {
        [
            ("mask", self.mask.is_given()),
            ("pol_mask", self.pol_mask.is_given()),
            ("purify_b", self.purify_b),
            ("latitude_cut", self.latitude_cut.is_some()),
            ("apodize", self.apodize.is_some()),
            ("pseudo", self.pseudo),
        ]
    }

    /// Each option that needs Q and U, and whether it was given.
    pub(crate) fn given_for_polarisation(&self) -> [(&'static str, bool); 2] {
        [("pol_mask", self.pol_mask.is_given()), ("purify_b", self.purify_b)]
    }

    pub(crate) fn records(&self) -> Records {
        let records = [
            self.latitude_cut.map(|angle| ("latitude cut", angle.to_string())),
            self.apodize.map(|angle| ("apodize", angle.to_string())),
            self.remove.map(|what| ("removed", what.to_string())),
            self.purify_b.then(|| ("purified", "B".into())),
            self.noise_cl.as_ref().map(|noise| {
                ("noise subtracted", noise.path().map_or("a table".into(), |it| it.display().to_string()))
            }),
        ];
        let masks = [
            self.mask.records(["mask", "mask field"]),
            self.pol_mask.records(["pol mask", "pol mask field"]),
        ];
        masks.into_iter().flatten().chain(records.into_iter().flatten()).collect()
    }
}
