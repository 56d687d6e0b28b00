//! Columns that comments describe one by one, as WMAP's do: `Column 2 = smallest l contributing to the bin`.

use spectra::Pair;

/// A name for each of `count` columns, if the first two are described.
pub(super) fn names(heading: &[&str], count: usize) -> Option<Vec<String>> {
    let mut names = vec![None; count];
    for (number, text) in heading.iter().filter_map(|line| entry(line)) {
        *names.get_mut(number.checked_sub(1)?)? = Some(name(text));
    }
    if !matches!(names[..], [Some(_), Some(_), ..]) {
        return None;
    }
    // A second column of one kind is a model, or another estimate.
    let is_new = |at: usize| !names[..at].contains(&names[at]) || names[at].as_deref() == Some("err");
    Some((0..count).map(|at| names[at].clone().filter(|_| is_new(at)).unwrap_or("-".into())).collect())
}

/// The column's number, from 1, and its description.
fn entry(line: &str) -> Option<(usize, &str)> {
    let line = line.trim_start();
    let starts = |word: &&str| line.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    let rest = line[["column", "col.", "col"].into_iter().find(starts)?.len()..].trim_start();
    let (digits, rest) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
    Some((digits.parse().ok()?, rest.trim_start().strip_prefix(['=', ':', '-'])?.trim()))
}

fn name(text: &str) -> String {
    if !text.contains(' ') {
        return text.into();
    }
    let lower = text.to_lowercase();
    let words = |text: &str| -> Vec<String> {
        text.split(|c: char| !c.is_alphanumeric() && c != '_').map(str::to_owned).collect()
    };
    let lower = words(&lower);
    let has = |any: &[&str]| lower.iter().any(|word| any.contains(&word.as_str()));
    let pair =
        words(text).into_iter().find(|word| word.parse::<Pair>().is_ok() && *word == word.to_uppercase());
    let (low, high) =
        (has(&["smallest", "lowest", "lower", "minimum"]), has(&["largest", "highest", "upper", "maximum"]));
    let name = if has(&["portion", "attributed", "fractional", "relative", "percent"]) {
        "-"
    } else if has(&["error", "errors", "uncertainty", "sigma"]) {
        if low {
            "-err"
        } else if high {
            "+err"
        } else {
            "err"
        }
    } else if let Some(pair) = &pair {
        pair
    } else if has(&["beam", "transfer", "b_l"]) {
        "beam"
    } else if has(&["spectrum", "power", "c_l", "cl", "d_l", "dl"]) {
        "spectrum"
    } else if has(&["l", "ell", "multipole"]) {
        if low {
            "l_min"
        } else if high {
            "l_max"
        } else {
            "l"
        }
    } else {
        text
    };
    name.into()
}
