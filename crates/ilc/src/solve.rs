//! The weights of least variance, wᵀCw, under the constraints Aᵀw = (1, 0, …).

/// Added to the diagonal of the correlation matrix, so that a singular one gives the smallest of its best weights.
const RIDGE: f64 = 1e-12;

/// A response with less than this share of its length outside the span of the others cannot be told from them.
const DEGENERATE: f64 = 1e-8;

/// How many numbers the lower triangle of an `n` × `n` matrix has.
pub(crate) fn triangle(n: usize) -> usize {
    n * (n + 1) / 2
}

/// Each row and column of a lower triangle, in the order that it is stored.
pub(crate) fn pairs(n: usize) -> impl Iterator<Item = (usize, usize)> + Send {
    (0..n).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

/// Eight partial sums, so that the loop is vectorised.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for k in 0..8 {
            sums[k] += a[k] * b[k];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

fn add(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}

/// Removes from `vector` its parts along an orthonormal `basis`. The second pass removes the first's rounding.
fn project_out(vector: &mut [f64], basis: &[Vec<f64>]) {
    for unit in basis.iter().chain(basis) {
        add(vector, -dot(vector, unit), unit);
    }
}

/// An orthonormal basis for `responses`, with the least share of its length that any had left.
fn orthonormal(responses: &[Vec<f64>]) -> (Vec<Vec<f64>>, f64) {
    let (mut basis, mut least) = (Vec::new(), 1.0f64);
    for response in responses {
        let mut rest = response.clone();
        project_out(&mut rest, &basis);
        let length = dot(&rest, &rest).sqrt();
        least = least.min(if length > 0.0 { length / dot(response, response).sqrt() } else { 0.0 });
        rest.iter_mut().for_each(|value| *value /= length);
        basis.push(rest);
    }
    (basis, least)
}

/// The responses of a set of channels: first the kept component's, and then each nulled one's.
#[derive(Debug, Clone)]
pub(crate) struct Constraints(pub Vec<Vec<f64>>);

impl Constraints {
    /// Those of some of the channels.
    pub fn of(&self, channels: &[usize]) -> Self {
        Self(self.0.iter().map(|response| channels.iter().map(|&c| response[c]).collect()).collect())
    }

    pub fn channels(&self) -> usize {
        self.0[0].len()
    }

    /// The number of weights that the data choose.
    pub fn freedom(&self) -> usize {
        self.channels().saturating_sub(self.0.len())
    }

    pub fn can_be_met(&self) -> bool {
        self.channels() >= self.0.len() && orthonormal(&self.scaled(&self.largest())).1 > DEGENERATE
    }

    /// Each channel's largest response.
    fn largest(&self) -> Vec<f64> {
        let most =
            |c| self.0.iter().fold(f64::MIN_POSITIVE, |most, row: &Vec<f64>| f64::abs(row[c]).max(most));
        (0..self.channels()).map(most).collect()
    }

    fn scaled(&self, scales: &[f64]) -> Vec<Vec<f64>> {
        self.0.iter().map(|row| row.iter().zip(scales).map(|(a, scale)| a / scale).collect()).collect()
    }

    /// The weights for a covariance, which is a lower triangle. They are the shortest that meet the constraints, plus
    /// the best step that leaves those alone, so no fault of the covariance can break a constraint.
    pub fn weights(&self, covariance: &[f64]) -> Vec<f64> {
        let n = self.channels();
        let mut scales = Vec::from_iter((0..n).map(|c| covariance[triangle(c) + c].sqrt()));
        let loudest = scales.iter().copied().fold(0.0, f64::max);
        // An empty channel has no scale of its own.
        let least = if loudest > 0.0 { 1e-30 * loudest } else { 1.0 };
        scales.iter_mut().filter(|scale| **scale < least).for_each(|scale| *scale = loudest.max(least));

        let responses = self.scaled(&scales);
        let (basis, _) = orthonormal(&responses);
        // basis[k] is orthogonal to the responses before k, so each step leaves the earlier constraints met.
        let meet = |weights: &mut [f64]| {
            for (k, (response, unit)) in responses.iter().zip(&basis).enumerate() {
                add(weights, (f64::from(k == 0) - dot(weights, response)) / dot(unit, response), unit);
            }
        };
        let mut weights = vec![0.0; n];
        meet(&mut weights);

        let correlation =
            |i: usize, j: usize| covariance[triangle(i.max(j)) + i.min(j)] / scales[i] / scales[j];
        let rows = Vec::from_iter((0..n).map(|i| Vec::from_iter((0..n).map(|j| correlation(i, j)))));
        // P·C·v, where P projects out the responses.
        let projected = |vector: &[f64]| {
            let mut product = Vec::from_iter(rows.iter().map(|row| dot(row, vector)));
            project_out(&mut product, &basis);
            product
        };
        // P·C·P + (1 − P) + ridge.
        let row = |i: usize| {
            let mut free = Vec::from_iter((0..n).map(|j| f64::from(i == j)));
            project_out(&mut free, &basis);
            let mut row = projected(&free);
            basis.iter().for_each(|unit| add(&mut row, unit[i], unit));
            row[i] += RIDGE;
            row
        };
        let step = cholesky_solve((0..n).map(row).collect(), projected(&weights));
        add(&mut weights, -1.0, &step);
        meet(&mut weights);
        meet(&mut weights);
        weights.iter().zip(&scales).map(|(weight, scale)| weight / scale).collect()
    }
}

/// x, where (C + shift)·x = `right`. C is a lower triangle with a positive diagonal.
pub(crate) fn solve_shifted(covariance: &[f64], shift: f64, right: &[f64]) -> Vec<f64> {
    let scales = Vec::from_iter((0..right.len()).map(|c| (covariance[triangle(c) + c] + shift).sqrt()));
    let scaled = |vector: &[f64]| Vec::from_iter(vector.iter().zip(&scales).map(|(it, scale)| it / scale));
    let row = |i: usize| {
        let below = (0..i).map(|j| covariance[triangle(i) + j] / scales[i] / scales[j]);
        below.chain([1.0 + RIDGE]).collect()
    };
    scaled(&cholesky_solve((0..right.len()).map(row).collect(), scaled(right)))
}

/// Reads only the lower triangle.
fn cholesky_solve(mut matrix: Vec<Vec<f64>>, mut x: Vec<f64>) -> Vec<f64> {
    let n = x.len();
    for (i, j) in pairs(n) {
        let rest = matrix[i][j] - dot(&matrix[i][..j], &matrix[j][..j]);
        matrix[i][j] = if i == j { rest.max(RIDGE).sqrt() } else { rest / matrix[j][j] };
    }
    for i in 0..n {
        x[i] = (x[i] - dot(&matrix[i][..i], &x[..i])) / matrix[i][i];
    }
    for i in (0..n).rev() {
        x[i] = (x[i] - (i + 1..n).map(|j| matrix[j][i] * x[j]).sum::<f64>()) / matrix[i][i];
    }
    x
}
