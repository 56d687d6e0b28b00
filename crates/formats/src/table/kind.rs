//! Whether a spectrum holds C_l or D_l.

use super::columns::Layout;
use super::names::{self, Role};
use super::shape::{T_CMB, is_cmb_either_way, rises, shape};
use super::sheet::{Origin, Sheet};
use crate::base::error::Cause;
use crate::model::options::ClKind::{self, Cl, Dl};
use crate::model::reading::Reading;
use spectra::Pair::{BB, EB, EE, TB, TE, TT};
use std::f64::consts::TAU;

/// What a file multiplies C_l by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Scaling {
    Cl,
    Dl,
    /// WMAP's TE and TB.
    WmapCross,
    /// The lensing potential in CAMB's `lenspotentialCls`, and in Planck's theory.
    Deflection,
    /// The lensing potential in CAMB's `scalCls`.
    Scalar,
}

impl Scaling {
    pub fn at(self, l: f64) -> f64 {
        match self {
            Self::Cl => 1.0,
            Self::Dl => l * (l + 1.0) / TAU,
            Self::WmapCross => (l + 1.0) / TAU,
            Self::Deflection => (l * (l + 1.0)).powi(2) / TAU,
            Self::Scalar => (l * l * T_CMB).powi(2),
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Cl => "C_l",
            Self::Dl => "D_l",
            Self::WmapCross => "(l+1)C_l/2π",
            Self::Deflection => "[l(l+1)]²C_l/2π",
            Self::Scalar => "l⁴C_l (2.7255e6 µK)²",
        }
    }
}

impl From<ClKind> for Scaling {
    fn from(kind: ClKind) -> Self {
        match kind {
            Cl => Self::Cl,
            Dl => Self::Dl,
        }
    }
}

/// The scaling, and how it is known.
pub(super) fn decide(
    sheet: &Sheet,
    layout: &Layout,
    l: &[f64],
    reading: &mut Reading,
) -> Result<(Scaling, &'static str), Cause> {
    let own = sheet.names.as_deref().unwrap_or_default();
    let column = |pair| own.iter().position(|name| names::role(name) == Role::Power(pair));
    let is_potential =
        layout.quantity.as_ref().is_some_and(|name| ["pp", "pxp"].contains(&name.to_lowercase().as_str()));
    if let (true, Some(tt), Some(pp), None) =
        (is_potential, column(TT), layout.find(Role::Power(TT)), reading.options.cl_kind)
        && shape(l, &sheet.columns[tt]) == Some(Dl)
    {
        // The first is near 1e-7, and the second near 1e7.
        let scaling = if sheet.columns[pp].iter().all(|value| value.abs() < 1.0) {
            Scaling::Deflection
        } else {
            Scaling::Scalar
        };
        return Ok((scaling, "as CAMB writes PP"));
    }
    let tight = tight(&sheet.comments);
    let cross = tight.contains("=(l+1)")
        && tight.contains("2pi")
        && !tight.contains("l(l+1)")
        && !tight.contains("(l+1)l");
    if cross && reading.options.cl_kind.is_none() {
        return Ok((Scaling::WmapCross, "by its comments"));
    }
    cl_or_dl(sheet, layout, l, reading).map(|(kind, basis)| (kind.into(), basis))
}

fn tight(comments: &str) -> String {
    comments.replace("ell", "l").replace('ℓ', "l").replace([' ', '*', '\\'], "")
}

/// What the text above the numbers says. CAMB and CLASS call D_l "Cls" too, so only "raw" says C_l.
fn commented(comments: &str) -> Option<ClKind> {
    let tight = tight(comments);
    let words: Vec<&str> = comments.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let has = |any: &[&str]| words.iter().any(|word| any.contains(word));
    match (tight.contains("l(l+1)") || has(&["dl", "d_l", "d_ell", "dls", "d_ℓ"]), has(&["raw", "raw_cl"]))
    {
        (true, false) => Some(Dl),
        (false, true) => Some(Cl),
        _ => None,
    }
}

fn cl_or_dl(
    sheet: &Sheet,
    layout: &Layout,
    l: &[f64],
    reading: &mut Reading,
) -> Result<(ClKind, &'static str), Cause> {
    let options = reading.options;
    let [cl, dl] = ["cl", "dl"].map(|value| options.spell("cl-kind", value));
    let ask = |why: &str| {
        Err(Cause::Ambiguous(format!("{why}: give {dl} if it holds D_l = l(l+1)C_l/2π, or {cl} if raw C_l")))
    };
    if let Some(kind) = options.cl_kind {
        return Ok((kind, "as given"));
    }
    if let Some(kind) = sheet.kind {
        return Ok((kind, "by its header"));
    }
    let given: Option<Vec<String>> =
        options.cl_columns.as_ref().map(|list| list.split(',').map(str::to_owned).collect());
    // Only the columns that are read have a say.
    let read = sheet.names.as_ref().map(|names| {
        let read = names.iter().zip(&layout.roles).filter(|(_, role)| matches!(role, Role::Power(_)));
        read.map(|(name, _)| name.clone()).collect()
    });
    let kinds_in = |names: &Option<Vec<String>>| {
        names.iter().flatten().filter_map(|name| names::kind(name)).collect::<Vec<_>>()
    };
    let named = Some(kinds_in(&given)).filter(|kinds| !kinds.is_empty()).unwrap_or_else(|| kinds_in(&read));
    if named.contains(&Cl) && named.contains(&Dl) {
        return ask("its columns are named for both kinds of spectrum");
    }
    let tt = layout.find(Role::Power(TT)).map(|at| &sheet.columns[at]);
    let shape = tt.filter(|_| layout.quantity.is_none()).and_then(|tt| shape(l, tt));
    let (pairs, has_l) = (layout.pairs(), layout.find(Role::L).is_some());
    // The layouts of CAMB, CLASS and Planck, all of which hold D_l.
    let theory = has_l
        && [&[TT, EE, TE][..], &[TT, EE, BB, TE], &[TT, EE, TE, BB], &[TT, TE, EE, BB]].contains(&&pairs[..]);
    match (named.first(), commented(&sheet.comments), shape) {
        (Some(Dl), ..) => Ok((Dl, "by name")),
        (Some(Cl), Some(Dl), Some(Dl)) => Ok((Dl, "by its comments")),
        (Some(Cl), Some(Dl), None) => ask("its comments and its column names disagree"),
        (Some(Cl), _, Some(Dl)) | (None, Some(Cl), Some(Dl)) => {
            ask("it is labelled C_l, but has the shape of the CMB's D_l")
        }
        (Some(Cl), ..) => Ok((Cl, "by name")),
        (None, Some(Dl), Some(Cl)) => ask("its comments speak of D_l, but it falls as C_l does"),
        (None, Some(kind), _) => Ok((kind, "by its comments")),
        (None, None, _) if sheet.origin == Origin::Fits && !has_l => {
            if shape == Some(Dl) {
                reading
                    .warn(format!("it has the shape of the CMB's D_l; if that is what it holds, give {dl}"));
            }
            Ok((Cl, "as in all of healpy's files"))
        }
        (None, None, Some(Dl)) if has_l && pairs.len() > 2 => Ok((Dl, "by its layout and shape")),
        (None, None, Some(Dl)) => ask("it does not say what it holds, and has the shape of the CMB's D_l"),
        (None, None, Some(Cl)) if pairs.len() > 1 || tt.is_some_and(|tt| is_cmb_either_way(l, tt)) => {
            Ok((Cl, "by its shape"))
        }
        (None, None, None) if theory && sheet.origin == Origin::Text => Ok((Dl, "by its layout")),
        (None, None, _) if has_l && pairs == [TT] && tt.is_some_and(|tt| l.len() > 4 && rises(l, tt)) => {
            ask("it does not say what it holds, and rises with l")
        }
        (None, None, _) if has_l && layout.quantity.as_deref().is_some_and(names::is_other) => {
            ask("it does not say what it holds")
        }
        (None, None, _) if !has_l || pairs == [TT] || pairs.starts_with(&[TT, EE, BB, TE, EB, TB]) => {
            if pairs == [TT] && (has_l || tt.is_some_and(|tt| rises(l, tt))) {
                reading.warn(format!(
                    "it does not say what it holds, and is taken as raw C_l; if it is D_l, give {dl}"
                ));
            }
            Ok((Cl, "by default"))
        }
        (None, None, _) => ask("it does not say what it holds"),
    }
}
