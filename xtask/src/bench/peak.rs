//! How many fused multiply-adds one core can do in a second.

use super::race::{ours, race};
use anyhow::Result;
use pulp::{Simd, WithSimd};
use sht::InstructionSet;
use std::hint::black_box;

/// Independent chains of FMAs, enough to fill the pipelines. Its output is how many it did.
struct Chains;

impl WithSimd for Chains {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        const STEPS: usize = 1 << 20;
        let (factor, term) = black_box((simd.splat_f64s(0.999), simd.splat_f64s(0.1)));
        let mut sums = black_box([term; 12]);
        for _ in 0..STEPS {
            for sum in &mut sums {
                *sum = simd.mul_add_f64s(*sum, factor, term);
            }
        }
        black_box(sums).len() * STEPS * S::F64_LANES
    }
}

/// `None` for an instruction set with no vectors.
pub fn fma_rate(set: InstructionSet) -> Result<Option<f64>> {
    let run = || match set {
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 => pulp::x86::V4::try_new().map(|simd| Simd::vectorize(simd, Chains)),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 => pulp::x86::V3::try_new().map(|simd| Simd::vectorize(simd, Chains)),
        InstructionSet::Neon => Some(pulp::Arch::new().dispatch(Chains)),
        _ => None,
    };
    run().map(|count| Ok(count as f64 / race(vec![ours(|| Ok(run()))])?[0])).transpose()
}
