//! Numbers on a coarse ECP grid: a band's local covariances, or its weights.

use crate::error::Result;
use runtime::internal::zeroed;
use std::f64::consts::PI;

/// The most rings of cells.
pub(crate) const MOST_RINGS: usize = 256;

/// `depth` numbers for each pixel of `Grid::ecp(rings)`, or with no rings for the whole sky.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Cells {
    pub rings: usize,
    pub depth: usize,
    pub values: Vec<f64>,
}

/// A place between two neighbouring rings, or columns.
#[derive(Clone, Copy)]
pub(crate) struct Between {
    pub first: usize,
    pub second: usize,
    /// The second's share.
    pub share: f64,
}

impl Cells {
    pub fn zeros(rings: usize, depth: usize) -> Result<Self> {
        Ok(Self { rings, depth, values: zeroed(Self::count(rings) * depth)? })
    }

    pub fn uniform(values: Vec<f64>) -> Self {
        Self { rings: 0, depth: values.len(), values }
    }

    pub fn count(rings: usize) -> usize {
        (2 * rings * rings).max(1)
    }

    pub fn columns(&self) -> usize {
        2 * self.rings
    }

    pub fn colatitude(&self, ring: usize) -> f64 {
        (ring as f64 + 0.5) * PI / self.rings as f64
    }

    pub fn get(&self, ring: usize, column: usize) -> &[f64] {
        &self.values[(ring * self.columns() + column) * self.depth..][..self.depth]
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = (usize, &mut [f64])> + Send {
        let length = self.columns() * self.depth;
        self.values.chunks_mut(length).enumerate()
    }

    /// The sum over the cells, each times `weight(colatitude)`.
    pub fn sum(&self, weight: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut sum = vec![0.0; self.depth];
        for (index, cell) in self.values.chunks(self.depth).enumerate() {
            let weight = weight(self.colatitude(index / self.columns()));
            sum.iter_mut().zip(cell).for_each(|(sum, value)| *sum += weight * value);
        }
        sum
    }

    /// The sums over cells twice as wide. Column 0 is centred on φ = 0 in both, so odd columns are split.
    pub fn halved(&self) -> Result<Self> {
        let mut coarse = Self::zeros(self.rings / 2, self.depth)?;
        let columns = self.columns();
        for (ring, row) in coarse.rows_mut() {
            for (column, sum) in row.chunks_mut(self.depth).enumerate() {
                for (step, share) in [(columns - 1, 0.5), (0, 1.0), (1, 0.5)] {
                    for fine in
                        [2 * ring, 2 * ring + 1].map(|ring| self.get(ring, (2 * column + step) % columns))
                    {
                        sum.iter_mut().zip(fine).for_each(|(sum, value)| *sum += share * value);
                    }
                }
            }
        }
        Ok(coarse)
    }

    /// Where column `k` of a ring of `pixels` lies among the cells' columns.
    pub fn between_columns(&self, k: usize, pixels: usize) -> Between {
        let (first, rest) = (k * self.columns() / pixels, k * self.columns() % pixels);
        Between { first, second: (first + 1) % self.columns(), share: rest as f64 / pixels as f64 }
    }

    /// A ring of cells at any colatitude. Interpolation is linear, so weights still meet their constraints.
    pub fn row_at(&self, colatitude: f64) -> Vec<f64> {
        let place = (colatitude * self.rings as f64 / PI - 0.5).clamp(0.0, (self.rings - 1) as f64);
        let (length, first) = (self.columns() * self.depth, place as usize);
        let [north, south] =
            [first, (first + 1).min(self.rings - 1)].map(|ring| &self.values[ring * length..][..length]);
        north.iter().zip(south).map(|(north, south)| north + place.fract() * (south - north)).collect()
    }
}

impl Between {
    /// Number `index` of a row whose cells hold `depth` each.
    #[inline]
    pub fn of(self, row: &[f64], depth: usize, index: usize) -> f64 {
        let (first, second) = (row[self.first * depth + index], row[self.second * depth + index]);
        first + self.share * (second - first)
    }
}
