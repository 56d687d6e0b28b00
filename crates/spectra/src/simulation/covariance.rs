//! The square root of the covariance of T, E and B at one multipole.

use crate::{Error, Pair, Spectrum};

/// How far a correlation may pass 1, since tables are often written with four or five digits.
pub(super) const ROUNDING: f64 = 1e-3;

/// The lower-triangular A with A·Aᵀ = C_l. Its first row depends on TT alone, so T is the same with and
/// without polarisation. It works on correlations, which makes a singular C_l no special case.
pub(crate) fn cholesky(spectrum: &Spectrum, l: usize, pol: bool) -> Result<[[f64; 3]; 3], Error> {
    // E and B start at l = 2.
    root(|pair| if pair == Pair::TT || (pol && l >= 2) { spectrum.at(pair, l) } else { 0.0 }).map_err(
        |cause| {
            let hint = spectrum.old_order().filter(|_| pol).map(|hint| format!("; {hint}"));
            Error::NotACovariance { l, cause: cause + &hint.unwrap_or_default() }
        },
    )
}

impl Spectrum {
    /// What to say if these look like rows in healpy's old order, taken for rows in its new one.
    #[doc(hidden)]
    pub fn old_order(&self) -> Option<String> {
        use Pair::{BB, EB, EE, TB, TE, TT};
        let (names, old): (_, &[Pair]) = match self.pairs().len() {
            4 => ("TT, TE, EE, BB", &[TT, TE, EE, BB]),
            6 => ("TT, TE, TB, EE, EB, BB", &[TT, TE, TB, EE, EB, BB]),
            _ => return None,
        };
        let row = |pair| old.iter().position(|&it| it == pair).map(|row| [TT, EE, BB, TE, EB, TB][row]);
        let meant = |pair, l| row(pair).map_or(0.0, |row| self.at(row, l));
        let holds = |cl: &dyn Fn(Pair, usize) -> f64| (2..=self.lmax()).all(|l| root(|it| cl(it, l)).is_ok());
        // The CMB's TE is positive below l ≈ 50, where it can pass for EE. It is then known by its sizes: T and E
        // correlate well as they were meant and hardly at all as they were taken, and EE ≪ TE ≪ TT.
        let has_its_sizes = |l: &usize| {
            let [tt, te, ee, bb] = [TT, TE, EE, BB].map(|pair| meant(pair, *l));
            te * te > 0.01 * tt * ee && te < 0.007 * tt && ee < 0.05 * te && bb < ee
        };
        let is_short_cmb = (2..60).contains(&self.lmax())
            && 2 * (2..=self.lmax()).filter(has_its_sizes).count() >= self.lmax();
        ((is_short_cmb || !holds(&|pair, l| self.at(pair, l))) && holds(&meant)).then(|| {
            format!(
                "the rows seem to be in healpy's old order ({names}), but are taken as TT, EE, BB, TE and then EB, TB"
            )
        })
    }
}

/// [`cholesky`] of one multipole's spectra, or why they have none.
fn root(cl: impl Fn(Pair) -> f64) -> Result<[[f64; 3]; 3], String> {
    let autos = [Pair::TT, Pair::EE, Pair::BB];
    if let Some(pair) = autos.into_iter().find(|&pair| cl(pair) < 0.0) {
        return Err(format!("{pair} is negative ({:e})", cl(pair)));
    }
    let sigma = autos.map(|pair| cl(pair).sqrt());
    let mut correlations = [0.0; 3];
    for (pair, correlation) in [Pair::TE, Pair::TB, Pair::EB].into_iter().zip(&mut correlations) {
        let (x, y) = pair.fields();
        if cl(pair).abs() > sigma[x] * sigma[y] * (1.0 + ROUNDING) {
            return Err(format!("{pair}² is more than {}·{}", autos[x], autos[y]));
        }
        if cl(pair) != 0.0 {
            *correlation = (cl(pair) / (sigma[x] * sigma[y])).clamp(-1.0, 1.0);
        }
    }
    let [te, tb, eb] = correlations;
    let (ee, room, shared) = ((1.0 - te * te).sqrt(), (1.0 - tb * tb).sqrt(), eb - te * tb);
    if shared.abs() > ee * room + ROUNDING {
        return Err("TE, TB and EB contradict each other".into());
    }
    let be = if ee > 0.0 { (shared / ee).clamp(-room, room) } else { 0.0 };
    let rows = [[1.0, 0.0, 0.0], [te, ee, 0.0], [tb, be, (room * room - be * be).sqrt()]];
    Ok([0, 1, 2].map(|field| rows[field].map(|value| value * sigma[field])))
}
