//! What a reader should know of all of an ensemble's spectra.

use crate::{Configuration, Error, Plan};
use data::internal::option;
use data::{Note, Topic, message};
use spectra::Pair;

/// A bias is named from this share of a band's power.
const NOTICEABLE: f64 = 0.02;
/// The same for one that is measured on a single sky.
const NOTICEABLE_IN_ONE: f64 = 0.1;

impl Configuration {
    /// The row and the name of each spectrum of a component with itself.
    fn auto_spectra(&self) -> Vec<(usize, String)> {
        let cmb = self.pairs().into_iter().map(|it| (it.fields().0 == it.fields().1).then(|| it.to_string()));
        let named = self.field_pairs().into_iter().map(|(x, y)| (x == y).then(|| format!("{x:?}")));
        cmb.chain(named).enumerate().filter_map(|(row, name)| Some((row, name?))).collect()
    }
}

impl Plan {
    /// The notes that hold for all its skies: the mask, bands that distort the input, and any bias that the
    /// estimator leaves. It takes a few times as long as [`Plan::expected`], and a sky more for pure B modes.
    /// Fails for want of memory.
    pub fn notes(&self) -> Result<Vec<Note>, Error> {
        let configuration = self.configuration();
        if let Some(cause) = configuration.closed() {
            return Ok(vec![Note::warning(Topic::Ensemble, cause)]);
        }
        let of_estimator = self.sky.notes(configuration)?;
        let mut notes = Vec::from_iter(of_estimator.iter().map(Note::from));
        let first = "this folder keeps the estimator of format version 1";
        let bias = self.bias_from_noise()?.map(|(l, most)| {
            format!("noise past lmax leaks through the mask, and shifts the bands from l = {l} by up to {most:.0} %")
        });
        notes.extend(match (configuration.has_first_estimator(), bias) {
            (true, Some(bias)) => Some(Note::warning(
                Topic::Ensemble,
                format!("{first}: {bias}; a new folder corrects that unless the mask is smooth"),
            )),
            (true, None) if !configuration.corrects_for_mask() && configuration.stored.noise > 0.0 => {
                let cause = "least squares multiplies the noise above l = 2.6·nside; a new folder does not";
                Some(Note::warning(Topic::Ensemble, format!("{first}: {cause}")))
            }
            (true, None) => Some(Note::new(Topic::Ensemble, first)),
            (false, Some(bias)) => Some(Note::warning(
                Topic::Multipoles,
                message![format!("{bias}; leave those out, or change "), option("lmax")],
            )),
            (false, None) => None,
        });
        notes.extend(self.unsubtracted()?.into_iter().chain(self.impure()?));
        Ok(notes)
    }

    /// The warnings that pure B modes hold some E, as they do if pixels are too coarse for the mask's taper.
    fn impure(&self) -> Result<Vec<Note>, Error> {
        let configuration = self.configuration();
        let fields = configuration.stored_fields().iter().filter(|field| field.purify_b);
        let mut pure =
            Vec::from_iter(fields.map(|field| format!("{:?}", field.components().pop().unwrap_or_default())));
        pure.extend(configuration.survey.purify_b.then(|| Pair::BB.to_string()));
        let Some(bands) =
            configuration.bands().filter(|_| !pure.is_empty() && configuration.corrects_for_mask())
        else {
            return Ok(Vec::new());
        };
        let (leak, total) = (self.without_b_modes()?, self.mean(true)?);
        let warning = |(row, name): (usize, String)| {
            let is_spoiled = |&b: &usize| leak[[row, b]].abs() > NOTICEABLE_IN_ONE * total[[row, b]].abs();
            let mut spoiled = (0..bands.len()).filter(is_spoiled);
            let (first, last) = (bands[spoiled.clone().next()?].first(), bands[spoiled.next_back()?].last());
            let text = format!(
                "in spite of purification, E modes raise {name} between l = {first} and {last}, as the expected mean \
                 allows for; taper the mask more smoothly, or use finer pixels"
            );
            Some(Note::warning(Topic::Mask, text))
        };
        Ok(configuration
            .auto_spectra()
            .into_iter()
            .filter(|(_, name)| pure.contains(name))
            .filter_map(warning)
            .collect())
    }

    /// The warning that the noise which is subtracted is not the noise which is drawn.
    fn unsubtracted(&self) -> Result<Option<Note>, Error> {
        let configuration = self.configuration();
        if !configuration.subtracts() {
            return Ok(None);
        }
        let (sky, total, subtracted) = (self.mean(false)?, self.mean(true)?, self.subtracted()?);
        let rows = configuration.auto_spectra().into_iter();
        let rows = rows.filter(|(row, _)| subtracted.row(*row).iter().any(|&cl| cl != 0.0));
        let (l, mut worst) = (configuration.l(), None);
        for (row, name) in rows {
            // Tables often start at l = 2.
            for (column, l) in l.iter().enumerate().filter(|(_, l)| **l >= 2.0) {
                let [sky, total, subtracted] = [&sky, &total, &subtracted].map(|it| it[[row, column]]);
                let share = (total - sky - subtracted).abs() / total.abs().max(subtracted.abs());
                if share > worst.as_ref().map_or(NOTICEABLE, |(most, _)| *most) {
                    let drawn = total - sky;
                    worst = Some((
                        share,
                        format!("in {name} at l = {l} they are {subtracted:.3e} and {drawn:.3e}"),
                    ));
                }
            }
        }
        let text =
            "the noise that is subtracted is not the noise that is drawn, so the mean is not the input's";
        Ok(worst.map(|(_, place)| Note::warning(Topic::Noise, format!("{text}: {place}"))))
    }

    /// Where the first band starts that the noise past lmax shifts, and the largest shift in per cent.
    fn bias_from_noise(&self) -> Result<Option<(usize, f64)>, Error> {
        let configuration = self.configuration();
        let leaks = configuration.corrects_for_mask()
            && configuration.is_noisy()
            && !configuration.has_splits()
            && !configuration.subtracts();
        let Some(windows) = self.windows().filter(|_| leaks) else { return Ok(None) };
        let Some(mean) = self.expected()? else { return Ok(None) };
        let unbiased = windows.apply(&configuration.observed_spectrum()?)?;
        // Purification raises the noise of the lowest bands by itself.
        let is_pure = |pair| pair == Pair::BB && configuration.survey.purify_b;
        let shift = |b: usize| {
            let own = unbiased
                .iter()
                .zip(mean.outer_iter())
                .filter(|((pair, _), _)| pair.fields().0 == pair.fields().1 && !is_pure(*pair));
            own.map(|((_, cl), mean)| (mean[b] / cl[b] - 1.0).abs()).fold(0.0, f64::max)
        };
        let shifts = Vec::from_iter((0..windows.bands().len()).map(shift));
        let first = shifts.iter().position(|&shift| shift > NOTICEABLE);
        Ok(first.map(|b| (windows.bands()[b].first(), 100.0 * shifts.iter().copied().fold(0.0, f64::max))))
    }
}
