//! Between eight values of one ring and one value of eight rings.

use crate::precision::Lane;
use crate::wide::LANES;
use pulp::Simd;

type Block<A = f64> = [[A; LANES]; LANES];

/// Swaps rows and columns. `pulp` has no portable shuffle across lanes, so x86 gets its own.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub fn transpose<S: Simd, A: Lane>(simd: S, rows: Block<A>) -> Block<A> {
    #[cfg(target_arch = "x86_64")]
    {
        let simd: &dyn std::any::Any = &simd;
        if let Some(&simd) = simd.downcast_ref() {
            return bytemuck::cast(x86::avx512(simd, bytemuck::cast(rows)));
        } else if let Some(&simd) = simd.downcast_ref() {
            return match size_of::<A>() {
                8 => bytemuck::cast(x86::avx2(simd, bytemuck::cast(rows))),
                _ => bytemuck::cast(x86::avx2_single(simd, bytemuck::cast(rows))),
            };
        }
    }
    std::array::from_fn(|i| std::array::from_fn(|j| rows[j][i]))
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::Block;
    use pulp::x86::{V3, V4};
    use std::arch::x86_64::{__m256, __m256d, __m512d};

    #[inline(always)]
    pub(super) fn avx512(simd: V4, rows: Block) -> Block {
        let (avx, mut rows) = (simd.avx512f, bytemuck::cast::<_, [__m512d; 8]>(rows));
        for i in [0, 2, 4, 6] {
            let (a, b) = (rows[i], rows[i + 1]);
            (rows[i], rows[i + 1]) = (avx._mm512_unpacklo_pd(a, b), avx._mm512_unpackhi_pd(a, b));
        }
        for (i, j) in [(0, 2), (1, 3), (4, 6), (5, 7), (0, 4), (1, 5), (2, 6), (3, 7)] {
            let (a, b) = (rows[i], rows[j]);
            (rows[i], rows[j]) =
                (avx._mm512_shuffle_f64x2::<0x88>(a, b), avx._mm512_shuffle_f64x2::<0xdd>(a, b));
        }
        bytemuck::cast(rows)
    }

    #[inline(always)]
    pub(super) fn avx2(simd: V3, rows: Block) -> Block {
        let (avx, rows) = (simd.avx, bytemuck::cast::<_, [[__m256d; 2]; 8]>(rows));
        let mut columns = rows;
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let [a, b, c, d] = [rows[4 * i][j], rows[4 * i + 1][j], rows[4 * i + 2][j], rows[4 * i + 3][j]];
            let even = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d));
            let odd = (avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d));
            for (k, (upper, lower)) in [(0, even), (1, odd)] {
                columns[4 * j + k][i] = avx._mm256_permute2f128_pd::<0x20>(upper, lower);
                columns[4 * j + k + 2][i] = avx._mm256_permute2f128_pd::<0x31>(upper, lower);
            }
        }
        bytemuck::cast(columns)
    }

    #[inline(always)]
    pub(super) fn avx2_single(simd: V3, rows: Block<f32>) -> Block<f32> {
        let (avx, mut rows) = (simd.avx, bytemuck::cast::<_, [__m256; 8]>(rows));
        for i in [0, 4] {
            let [a, b, c, d] = [rows[i], rows[i + 1], rows[i + 2], rows[i + 3]];
            let low = (avx._mm256_unpacklo_ps(a, b), avx._mm256_unpacklo_ps(c, d));
            let high = (avx._mm256_unpackhi_ps(a, b), avx._mm256_unpackhi_ps(c, d));
            for (k, (upper, lower)) in [(i, low), (i + 2, high)] {
                rows[k] = avx._mm256_shuffle_ps::<0x44>(upper, lower);
                rows[k + 1] = avx._mm256_shuffle_ps::<0xee>(upper, lower);
            }
        }
        for i in 0..4 {
            let (a, b) = (rows[i], rows[i + 4]);
            (rows[i], rows[i + 4]) =
                (avx._mm256_permute2f128_ps::<0x20>(a, b), avx._mm256_permute2f128_ps::<0x31>(a, b));
        }
        bytemuck::cast(rows)
    }
}
