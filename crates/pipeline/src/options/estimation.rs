//! How a spectrum is estimated: the mask, the bands, and what is removed first.

use crate::context::Run;
use crate::error::{About, Error, Result, refuse_unused};
use crate::file::File;
use crate::history::Records;
use data::internal::{job, option};
use data::{Labels, Sky, Topic, message};
use formats::internal::read_edges;
use sht::{Angle, Grid, is_missing};
use spectra::{Band, Mask, Remove, Weight};
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Default)]
pub struct Estimation {
    mask: Option<Sky>,
    mask_file: Option<File>,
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
        self.estimation().mask = mask.into();
        self
    }

    /// The same from a file, of which the first field is read unless another is chosen.
    fn mask_file(mut self, file: impl Into<Option<File>>) -> Self {
        self.estimation().mask_file = file.into();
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

/// A mask that was given as a map, with its labels.
#[derive(Debug, Clone)]
pub(crate) struct Weights {
    pub mask: Mask,
    pub labels: Labels,
}

/// The mask whose weights are this sky's one map, or its maps if they are all the same.
pub fn weights_of(sky: Sky) -> Result<Mask> {
    let (name, maps) = (sky.labels().name().map(str::to_owned), sky.maps()?);
    let same = |(&a, &b): (&f64, &f64)| a == b || (is_missing(a) && is_missing(b));
    if !maps[1..].iter().all(|map| map.as_slice().iter().zip(maps[0].as_slice()).all(same)) {
        let text =
            format!("expected one mask, but got {} that differ: pick one when it is read, with ", maps.len());
        return Err(Error::Invalid(message![text, option("field")]));
    }
    let mask = Mask::new(sky.into_maps()?.swap_remove(0));
    if let Some(name) = name { mask.about(name) } else { Ok(mask?) }
}

impl Weights {
    /// Fails, naming it, unless `sky` is on `grid`, the grid of `owner`.
    pub fn new(sky: Sky, grid: &Grid, owner: &str, run: &mut Run) -> Result<Self> {
        let (labels, own) = (sky.labels().clone(), sky.maps()?[0].grid());
        let name = labels.name().map_or("the mask".into(), |name| format!("the mask {name}"));
        if own != grid {
            let text = format!("{name} is on {own}, but {owner} is on {grid}: see ");
            return Err(Error::DifferentGrids(message![text, job("project")]));
        }
        let mask = weights_of(sky)?;
        // A smoothed mask dips below 0, and hit counts pass 1, but only a sky does both.
        let weights = mask.as_map().as_slice().iter();
        let (least, most) = weights.fold((0.0, 0.0), |(least, most), w| (w.min(least), w.max(most)));
        if least < 0.0 && most > 1.5 {
            let text = format!(
                "the weights of {name} run from {least:.2e} to {most:.2e}: are the map and the mask swapped?"
            );
            run.warn(Topic::Mask, text);
        }
        Ok(Self { mask, labels })
    }

    /// Fails, or warns, if a sky is in another frame.
    pub fn check_frame(&self, sky: &Labels, run: &mut Run) -> Result<()> {
        let clash = sky.check_frame(&self.labels, ["the sky", "the mask"])?;
        run.tell(clash);
        Ok(())
    }
}

impl Estimation {
    /// Whether a mask or a cut was given.
    pub(crate) fn is_masked(&self) -> bool {
        self.mask.is_some() || self.mask_file.is_some() || self.latitude_cut.is_some()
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
        let sky = match (&mut self.mask, &self.mask_file) {
            (Some(_), Some(_)) => {
                return Err(Error::Options(message![
                    "give ",
                    option("mask"),
                    " or ",
                    option("mask_file"),
                    ", not both"
                ]));
            }
            (None, Some(file)) => Some(file.mask(run)?),
            (given, None) => given.take(),
        };
        sky.map(|sky| Weights::new(sky, grid, owner, run)).transpose()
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
        self.mask_file.iter().map(File::path).chain(self.bin_edges_file.as_deref())
    }

    /// Each option that needs pixels, and whether it was given.
    pub(crate) fn given_for_pixels(&self) -> [(&'static str, bool); 4] {
        [
            ("mask", self.mask.is_some() || self.mask_file.is_some()),
            ("latitude_cut", self.latitude_cut.is_some()),
            ("apodize", self.apodize.is_some()),
            ("pseudo", self.pseudo),
        ]
    }

    pub(crate) fn records(&self) -> Records {
        let records = [
            self.mask.as_ref().map(|mask| ("mask", mask.labels().name().unwrap_or("a map").into())),
            self.mask_file.as_ref().map(|file| ("mask", file.name())),
            self.mask_file.as_ref().and_then(File::chosen_field).map(|field| ("mask field", field.into())),
            self.latitude_cut.map(|angle| ("latitude cut", angle.to_string())),
            self.apodize.map(|angle| ("apodize", angle.to_string())),
            self.remove.map(|what| ("removed", what.to_string())),
        ];
        records.into_iter().flatten().collect()
    }
}
