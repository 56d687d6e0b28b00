//! Joining the covariance of a few hundred simulations to the analytic one.

use crate::Error;
use crate::estimation::matrix;
use crate::simulation::correlated::root;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use runtime::Workers;

/// For the doubtful bands of one spectrum.
#[derive(Debug)]
pub(super) struct Blend {
    pub covariance: Array2<f64>,
    /// T, with T·A·Tᵀ that covariance. It is upper triangular, so the highest band is only scaled, and keeps its
    /// analytic correlation with those above it.
    pub transform: Array2<f64>,
}

/// The standard deviations and the correlations. A band with no variance is correlated with no other.
fn normalised(covariance: ArrayView2<f64>) -> (Array1<f64>, Array2<f64>) {
    let sigma = covariance.diag().mapv(|variance| variance.max(0.0).sqrt());
    let correlation = |(x, y)| match sigma[x] > 0.0 && sigma[y] > 0.0 && x != y {
        true => covariance[[x, y]] / sigma[x] / sigma[y],
        false => f64::from(x == y),
    };
    (sigma.clone(), Array2::from_shape_fn(covariance.dim(), correlation))
}

/// The upper-triangular U with U·Uᵀ the correlation, and whether it can be inverted.
fn upper_root(correlation: &Array2<f64>) -> (Array2<f64>, bool) {
    let (root, fault) = root(correlation.slice(s![..;-1, ..;-1]));
    (
        root.slice(s![..;-1, ..;-1]).to_owned(),
        fault.is_none() && root.diag().iter().all(|&pivot| pivot > 1e-3),
    )
}

impl Blend {
    /// From the `samples`, a row for each sky. Each estimate is drawn toward the `analytic` one by as much as their
    /// difference is only the samples' noise.
    pub fn new(
        samples: ArrayView2<f64>,
        analytic: ArrayView2<f64>,
        workers: &Workers,
    ) -> Result<Self, Error> {
        let (count, bands) = (samples.nrows() as f64, samples.ncols());
        let centred = &samples - &(samples.sum_axis(Axis(0)) / count);
        let (mut sigma, sampled) = normalised((centred.t().dot(&centred) / (count - 1.0)).view());
        let (analytic_sigma, mut prior) = normalised(analytic);
        for (band, sigma) in
            sigma.iter_mut().enumerate().filter(|it| *it.1 > 0.0 && analytic_sigma[it.0] > 0.0)
        {
            let kurtosis = centred.column(band).mapv(|it| (it / *sigma).powi(4)).sum() / count;
            let (difference, noise) =
                ((*sigma / analytic_sigma[band]).ln(), (kurtosis - 1.0) / (4.0 * count));
            *sigma = analytic_sigma[band] * (difference * (1.0 - noise / difference.powi(2)).max(0.0)).exp();
        }

        let (mut prior_root, is_sound) = upper_root(&prior);
        if !is_sound {
            (prior, prior_root) = (Array2::eye(bands), Array2::eye(bands));
        }
        let noise = sampled.mapv(|r| (1.0 - r * r).powi(2)).sum() / count;
        let kept = (1.0 - noise / (&sampled - &prior).mapv(|it| it * it).sum()).max(0.0);
        let correlation = &prior + (sampled - &prior) * kept;

        let turn = match is_sound {
            true => upper_root(&correlation).0.dot(&matrix::inverse(prior_root.view(), workers)?),
            false => prior_root,
        };
        let scaled = |(x, y): (usize, usize)| {
            if analytic_sigma[y] > 0.0 { sigma[x] * turn[[x, y]] / analytic_sigma[y] } else { 0.0 }
        };
        Ok(Self {
            covariance: Array2::from_shape_fn((bands, bands), |(x, y)| {
                sigma[x] * sigma[y] * correlation[[x, y]]
            }),
            transform: Array2::from_shape_fn((bands, bands), scaled),
        })
    }
}
