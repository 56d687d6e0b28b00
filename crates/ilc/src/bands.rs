//! Cosine windows h_j(l) with Σ h_j² = 1, each wide enough for its covariance.

use std::f64::consts::FRAC_PI_2;
use std::ops::RangeInclusive;

/// A channel's limit is no edge if it is nearer than this ratio above the edge below.
const CLOSEST_LIMITS: f64 = 1.05;

/// From the first multipole to the second, one window falls to 0 and the next rises to 1.
pub(crate) type Slope = [usize; 2];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Window {
    pub rise: Option<Slope>,
    pub fall: Option<Slope>,
    pub lmax: usize,
}

impl Window {
    /// The windows that meet at these slopes.
    pub fn all(slopes: &[Slope], lmax: usize) -> Vec<Self> {
        let below = |j: usize| j.checked_sub(1).map(|j| slopes[j]);
        (0..=slopes.len()).map(|j| Self { rise: below(j), fall: slopes.get(j).copied(), lmax }).collect()
    }

    pub fn at(&self, l: usize) -> f64 {
        let angle = |[from, to]: Slope| FRAC_PI_2 * (l - from) as f64 / (to - from) as f64;
        match (self.rise, self.fall) {
            _ if !self.multipoles().contains(&l) => 0.0,
            (Some(rise), _) if l < rise[1] => angle(rise).sin(),
            (_, Some(fall)) if l > fall[0] => angle(fall).cos(),
            _ => 1.0,
        }
    }

    /// Where it is not zero.
    pub fn multipoles(&self) -> RangeInclusive<usize> {
        self.rise.map_or(0, |rise| rise[0] + 1)..=self.top()
    }

    pub fn top(&self) -> usize {
        self.fall.map_or(self.lmax, |fall| fall[1] - 1)
    }

    /// The effective number of modes on the whole sky, (Σ(2l+1)p)²/Σ(2l+1)p², where p = (h·B)² is the power of a
    /// sky of flat D_l once it is whitened. Below B = 0.01 noise is taken to hold the power up.
    pub fn modes(&self, beam: &[f64]) -> f64 {
        let (mut sum, mut squares) = (0.0, 0.0);
        for l in self.multipoles().filter(|&l| l >= 2) {
            let power = (self.at(l) * beam[l].max(0.01)).powi(2);
            sum += (2 * l + 1) as f64 * power;
            squares += (2 * l + 1) as f64 * power * power;
        }
        if sum > 0.0 { sum * sum / squares } else { 0.0 }
    }
}

/// Windows whose peaks are about `ratio` apart, merged until each is `enough`. A window ends at each of the channels'
/// `limits` even if that leaves it too narrow, since merging there would drop the channel.
pub(crate) fn windows(
    lmax: usize,
    ratio: f64,
    limits: &[usize],
    enough: impl Fn(&Window) -> bool,
) -> Vec<Window> {
    let mut ends = Vec::from_iter(limits.iter().filter(|&&limit| limit < lmax).map(|limit| limit + 1));
    ends.sort_unstable();
    let (mut edges, mut fixed) = (vec![2], Vec::new());
    for (end, is_limit) in ends.into_iter().map(|end| (end, true)).chain([(lmax, false)]) {
        let start = edges[edges.len() - 1] as f64;
        let span = end as f64 / start;
        if span > CLOSEST_LIMITS {
            let steps = (span.ln() / ratio.ln()).round().max(1.0);
            edges
                .extend((1..=steps as usize).map(|k| (start * span.powf(k as f64 / steps)).round() as usize));
            fixed.extend(is_limit.then_some(end));
        }
    }
    edges.dedup();

    let mut slopes: Vec<Slope> = Vec::new();
    for fall in edges.windows(2).map(|pair| Some([pair[0], pair[1]])).chain([None]) {
        let is_enough = |slopes: &[Slope]| enough(&Window { rise: slopes.last().copied(), fall, lmax });
        if fall.is_none_or(|fall| fixed.contains(&fall[1])) {
            while !is_enough(&slopes) && slopes.pop_if(|below| !fixed.contains(&below[1])).is_some() {}
            slopes.extend(fall);
        } else if is_enough(&slopes) {
            slopes.extend(fall);
        }
    }
    Window::all(&slopes, lmax)
}
