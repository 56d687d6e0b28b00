//! Choosing the instruction set at run time.

use pulp::{Simd, WithSimd};
use std::fmt;

/// What the kernels run on. The best is chosen unless a test or benchmark forces another.
///
/// ```
/// use legendre::InstructionSet;
/// assert_eq!(InstructionSet::available()[0], InstructionSet::best());
/// assert!(InstructionSet::available().contains(&InstructionSet::Scalar));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InstructionSet {
    /// x86-64 with AVX-512.
    Avx512,
    /// x86-64 with AVX2 and FMA.
    Avx2,
    /// 64-bit ARM.
    Neon,
    /// Any processor.
    Scalar,
}

impl InstructionSet {
    /// Those that this processor has, best first.
    pub fn available() -> Vec<Self> {
        let all = [Self::Avx512, Self::Avx2, Self::Neon, Self::Scalar];
        all.into_iter().filter(|&set| Dispatch::new(set).is_some()).collect()
    }

    /// The fastest that this processor has.
    pub fn best() -> Self {
        Self::available()[0]
    }
}

impl fmt::Display for InstructionSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Avx512 => "AVX-512",
            Self::Avx2 => "AVX2",
            Self::Neon => "NEON",
            Self::Scalar => "scalar",
        })
    }
}

/// Proof that the processor has an instruction set.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Dispatch {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Scalar,
}

impl Dispatch {
    pub(crate) fn new(set: InstructionSet) -> Option<Self> {
        match set {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => pulp::aarch64::Neon::try_new().map(Self::Neon),
            InstructionSet::Scalar => Some(Self::Scalar),
            _ => None,
        }
    }

    /// Everything under `op` needs `#[inline(always)]`, or it is compiled without the instruction set.
    pub(crate) fn run<Op: WithSimd>(self, op: Op) -> Op::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => Simd::vectorize(simd, op),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => Simd::vectorize(simd, op),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => Simd::vectorize(simd, op),
            Self::Scalar => Simd::vectorize(pulp::Scalar, op),
        }
    }

    /// The same with vectors of at most 256 bits.
    pub(crate) fn run_narrow<Op: WithSimd>(self, op: Op) -> Op::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => Simd::vectorize(*simd, op),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => Simd::vectorize(simd, op),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => Simd::vectorize(simd, op),
            Self::Scalar => Simd::vectorize(pulp::Scalar, op),
        }
    }
}

/// Runs `work` as a function of its own, so that its loops have the registers to themselves.
#[inline(always)]
pub(crate) fn outlined<S: Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
    #[inline(never)]
    fn call<S: Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
        simd.vectorize(work)
    }
    call(simd, work)
}

/// `values` as whole vectors.
#[inline(always)]
pub(crate) fn vectors<S: Simd>(values: &[f64]) -> &[S::f64s] {
    S::as_simd_f64s(values).0
}

#[inline(always)]
pub(crate) fn vectors_mut<S: Simd>(values: &mut [f64]) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(values).0
}

/// Asks for `value` to be brought into the cache, where the processor has a way to ask.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    for offset in (0..size_of::<T>()).step_by(64) {
        prefetch_at(std::slice::from_ref(value), 0, offset as isize);
    }
}

/// The same for the cache line that is `offset` bytes from `values[index]`, which need not lie within `values`.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(crate) fn prefetch_at<T>(values: &[T], index: usize, offset: isize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        let address = values.as_ptr().wrapping_add(index).cast::<i8>().wrapping_offset(offset);
        // SAFETY: every x86-64 processor has SSE, and a prefetch reads and writes nothing, whatever its address.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(address) };
    }
}
