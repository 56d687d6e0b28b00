//! The square root of the covariance of T, E and B at one multipole.

use crate::{Error, Pair, Spectrum};

/// How far a correlation may pass 1, since tables are often written with four or five digits.
const ROUNDING: f64 = 1e-3;

/// The lower-triangular A with A·Aᵀ = C_l. Its first row depends on TT alone, so T is the same with and
/// without polarisation. It works on correlations, which makes a singular C_l no special case.
pub(crate) fn cholesky(spectrum: &Spectrum, l: usize, pol: bool) -> Result<[[f64; 3]; 3], Error> {
    let refuse = |cause: String| Err(Error::NotACovariance { l, cause });
    // E and B start at l = 2.
    let cl = |pair| if pair == Pair::TT || (pol && l >= 2) { spectrum.at(pair, l) } else { 0.0 };
    let autos = [Pair::TT, Pair::EE, Pair::BB];
    if let Some(pair) = autos.into_iter().find(|&pair| cl(pair) < 0.0) {
        return refuse(format!("{pair} is negative ({:e})", cl(pair)));
    }
    let sigma = autos.map(|pair| cl(pair).sqrt());
    let mut correlations = [0.0; 3];
    for (pair, correlation) in [Pair::TE, Pair::TB, Pair::EB].into_iter().zip(&mut correlations) {
        let (x, y) = pair.fields();
        if cl(pair).abs() > sigma[x] * sigma[y] * (1.0 + ROUNDING) {
            return refuse(format!("{pair}² is more than {}·{}", autos[x], autos[y]));
        }
        if cl(pair) != 0.0 {
            *correlation = (cl(pair) / (sigma[x] * sigma[y])).clamp(-1.0, 1.0);
        }
    }
    let [te, tb, eb] = correlations;
    let (ee, room, shared) = ((1.0 - te * te).sqrt(), (1.0 - tb * tb).sqrt(), eb - te * tb);
    if shared.abs() > ee * room + ROUNDING {
        return refuse("TE, TB and EB contradict each other".into());
    }
    let be = if ee > 0.0 { (shared / ee).clamp(-room, room) } else { 0.0 };
    let rows = [[1.0, 0.0, 0.0], [te, ee, 0.0], [tb, be, (room * room - be * be).sqrt()]];
    Ok([0, 1, 2].map(|field| rows[field].map(|value| value * sigma[field])))
}
