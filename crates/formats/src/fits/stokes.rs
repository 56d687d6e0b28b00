//! Which columns of a HEALPix table are the sky, or the mask.

use super::table::Column;
use crate::base::error::Cause;
use crate::base::quote::listed;
use crate::model::reading::Reading;
use crate::sky::fields::{self, STOKES, counts_hits, is_auxiliary, role};
use data::internal::microkelvin;

/// I, Q and U where the names say so, and else the first column that does not count hits.
pub(super) fn pick<'a>(columns: &[&'a Column], reading: &mut Reading) -> Result<Vec<&'a Column>, Cause> {
    let names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
    let with_role = |wanted| names.iter().position(|name| role(name, STOKES) == Some(wanted));
    // A column before Q and U is I by its place, unless its name or its unit says otherwise.
    let from_the_first = || {
        let temperatures =
            [0, 1].map(|at| columns[at].unit.as_deref().map(|unit| microkelvin(unit).is_some()));
        let other = is_auxiliary(&names[0]) || temperatures == [Some(false), Some(true)];
        (usize::from(other)..3).collect()
    };
    let asked = fields::asked(&names, STOKES, reading)?;
    let picks = asked.clone().unwrap_or_else(|| match [0, 1, 2].map(with_role) {
        [Some(i), Some(q), Some(u)] => vec![i, q, u],
        [None, Some(1), Some(2)] => from_the_first(),
        [None, Some(q), Some(u)] => vec![q, u],
        // As in Q_ML and U_ML.
        _ if names.len() >= 3
            && names[1].strip_prefix('Q').is_some_and(|it| names[2] == format!("U{it}")) =>
        {
            from_the_first()
        }
        [i, ..] => vec![
            i.or(names.iter().position(|name| !is_auxiliary(name)).filter(|_| counts_hits(&names[0])))
                .unwrap_or(0),
        ],
    });
    if let Some(other) = (0..names.len()).find(|at| asked.is_none() && !picks.contains(at)) {
        let (read, option) =
            (listed(picks.iter().map(|&at| &names[at])), reading.options.spell("field", &other.to_string()));
        let mut text = format!(
            "of the columns {}, only {read} is read; {option} picks {}",
            listed(&names),
            listed([&names[other]])
        );
        let could_be =
            |at: usize| !is_auxiliary(&names[at]) && role(&names[at], STOKES).is_none_or(|role| role == at);
        if picks.len() == 1 && names.len() >= 3 && (0..3).all(could_be) {
            text += &format!(
                ", and if the first three are I, Q, U, give {}",
                reading.options.spell("field", "0,1,2")
            );
        }
        reading.warn(text);
    }
    fields::name_fields(&names, &picks, STOKES, reading);
    Ok(picks.iter().map(|&pick| columns[pick]).collect())
}

/// Where a mask may be, if the first column is none: Planck's TMASK beside a map, or WMAP's N_OBS.
pub(super) fn other_masks<'a>(columns: &[&'a Column]) -> Vec<&'a Column> {
    let named =
        |word| columns[1..].iter().copied().filter(move |column| column.name.to_uppercase().contains(word));
    named("MASK").chain(named("N_OBS")).collect()
}

/// Warns of masks that were passed over, such as those for Planck's other fractions of the sky.
pub(super) fn mention_masks(columns: &[&Column], read: &Column, reading: &mut Reading) {
    let is_other = |name: &str| name != read.name && role(name, STOKES).is_none() && !counts_hits(name);
    let others: Vec<&str> =
        columns.iter().map(|column| column.name.as_str()).filter(|name| is_other(name)).collect();
    if let Some(next) = others.first() {
        let option = reading.options.spell("field", next);
        reading.warn(format!(
            "the mask is the column {}, and not {}; {option} picks another",
            read.name,
            listed(&others)
        ));
    }
}
