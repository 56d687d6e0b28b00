//! The channels' beams, and the result's.

use super::lists::{check_count, of_channel};
use crate::context::Run;
use crate::error::{Error, Result, refuse_unused};
use crate::file::File;
use crate::history::Records;
use crate::options::beam::Beams;
use data::{Topic, internal::option, message};
use sht::{Angle, Grid};
use spectra::Beam;

#[derive(Debug, Clone, Default)]
pub(super) struct ChannelBeams {
    pub fwhm: Vec<Angle>,
    pub tables: Vec<Beam>,
    pub files: Vec<File>,
    pub pixel_window: bool,
    pub target: Beams,
}

/// [`ChannelBeams`] with their files read.
pub(super) struct Loaded {
    own: Vec<Option<Beam>>,
    target: Option<Beam>,
    pixel_window: bool,
    /// What the result's beam is.
    pub records: Records,
}

impl ChannelBeams {
    /// Each option, and whether it was given.
    pub fn given(&self) -> [(&'static str, bool); 5] {
        [
            ("fwhm", !self.fwhm.is_empty()),
            ("beam", !self.tables.is_empty() || !self.files.is_empty()),
            ("to_fwhm", self.target.fwhm.is_some()),
            ("to_beam", self.target.beam.is_some() || self.target.file.is_some()),
            ("pixel_window", self.pixel_window),
        ]
    }

    pub fn has_target(&self) -> bool {
        self.given()[2..4].iter().any(|(_, given)| *given)
    }

    pub fn load(&self, channels: usize, run: &mut Run) -> Result<Loaded> {
        check_count("fwhm", self.fwhm.len(), channels, true)?;
        check_count("beam", self.tables.len(), channels, true)?;
        check_count("beam", self.files.len(), channels, true)?;
        if let [_, _, (one, true), (other, true), _] = self.given() {
            return Err(Error::Options(message!["give ", option(one), " or ", option(other), ", not both"]));
        }
        let choice = |channel| {
            let mut choice = Beams::default();
            choice.fwhm = of_channel(&self.fwhm, channel).copied();
            choice.beam = of_channel(&self.tables, channel).cloned();
            choice.file = of_channel(&self.files, channel).cloned();
            choice
        };
        let own = (0..channels).map(|channel| choice(channel).load(run)).collect::<Result<Vec<_>>>()?;
        if own[0].is_none() {
            let text = "the maps are taken to share one beam; if they do not, the result is wrong: give ";
            run.note(Topic::Beam, message![text, option("fwhm")]);
        }
        let chosen = if self.has_target() { self.target.clone() } else { choice(narrowest(&own)?) };
        let target = chosen.load(run)?;
        let mut records = chosen.records();
        records.extend(self.pixel_window.then(|| ("pixel window", "yes".into())));
        Ok(Loaded { own, target, pixel_window: self.pixel_window, records })
    }
}

/// The channel whose beam passes the most modes, Σ(2l+1)B_l².
fn narrowest(beams: &[Option<Beam>]) -> Result<usize> {
    let mut best = (0, 0.0);
    for (channel, beam) in
        beams.iter().enumerate().filter_map(|(channel, beam)| Some((channel, beam.as_ref()?)))
    {
        let factors = beam.temperature(beam.lmax().unwrap_or(sht::MAX_LMAX))?;
        let modes: f64 = factors.iter().enumerate().map(|(l, b)| (2 * l + 1) as f64 * b * b).sum();
        best = if modes > best.1 { (channel, modes) } else { best };
    }
    Ok(best.0)
}

impl Loaded {
    /// Each channel's beam, and the result's, times the pixel windows of their grids if those were asked for.
    pub fn on(&self, grids: &[Grid], output: &Grid) -> Result<(Vec<Option<Beam>>, Option<Beam>)> {
        let no_healpix = grids.iter().all(|grid| grid.nside().is_none());
        refuse_unused(&[("pixel_window", self.pixel_window && no_healpix)], "no map is HEALPix")?;
        let mut windows: Vec<(Grid, Beam)> = Vec::new();
        for grid in grids.iter().filter(|grid| self.pixel_window && grid.nside().is_some()) {
            if windows.iter().all(|known| known.0 != *grid) {
                windows.push((grid.clone(), Beam::pixel_window(grid)?));
            }
        }
        let whole = |beam: &Option<Beam>, grid: &Grid| {
            let window = windows.iter().find(|known| known.0 == *grid).map(|known| &known.1);
            beam.iter().chain(window).cloned().reduce(|beam, window| beam.times(&window))
        };
        let own = self.own.iter().zip(grids).map(|(beam, grid)| whole(beam, grid)).collect();
        let flat = Beam::gaussian(Angle::from_radians(0.0))?;
        Ok((own, whole(&self.target, output).or(Some(flat))))
    }
}
