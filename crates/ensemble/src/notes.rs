//! What a reader should know of all of an ensemble's spectra.

use crate::{Error, Plan};
use data::internal::option;
use data::{Note, Topic, message};
use spectra::Pair;

/// A bias is named from this share of a band's power.
const NOTICEABLE: f64 = 0.02;

impl Plan {
    /// The notes that hold for all its skies: the mask, bands that distort the input, and any bias that the
    /// estimator leaves. With a mask and noise it takes twice as long as [`Plan::expected`], and fails as that does.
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
        notes.extend(self.unsubtracted()?);
        Ok(notes)
    }

    /// The warning that the noise which is subtracted is not the noise which is drawn.
    fn unsubtracted(&self) -> Result<Option<Note>, Error> {
        let configuration = self.configuration();
        if !configuration.subtracts() {
            return Ok(None);
        }
        let (sky, total, subtracted) = (self.mean(false)?, self.mean(true)?, self.subtracted()?);
        let cmb =
            configuration.pairs().into_iter().map(|it| (it.to_string(), it.fields().0 == it.fields().1));
        let named = configuration.field_pairs().into_iter().map(|(x, y)| (format!("{x:?}"), x == y));
        let rows = cmb
            .chain(named)
            .enumerate()
            .filter(|(row, (_, is_own))| *is_own && subtracted.row(*row).iter().any(|&cl| cl != 0.0));
        let (l, mut worst) = (configuration.l(), None);
        for (row, (name, _)) in rows {
            for (column, l) in l.iter().enumerate() {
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
