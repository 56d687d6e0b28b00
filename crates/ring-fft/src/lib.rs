//! The pixels of one parallel on the sphere, to and from their Fourier coefficients, the *phases* b_m.
//!
//! A ring of n pixels has them at φ_k = φ₀ + 2πk/n. The field is real, so only m ≥ 0 is given:
//!
//! - synthesis: f_k = Re b₀ + 2 Re Σ_{m>0} b_m e^{imφ_k}
//! - analysis: b_m = Σ_k f_k e^{−imφ_k}, with no factor 1/n
//!
//! Both hold for any n and any number of phases: orders past the Nyquist frequency alias as those sums say.
//! Two rings of one length share a complex FFT, so a pair costs as much as one.
//!
//! ```
//! use ring_fft::{Complex, Planner, Scratch};
//!
//! let (ring, mut scratch) = (Planner::new().plan(7)?, Scratch::new());
//! let phases = [Complex::new(1.0, 0.0), Complex::new(0.0, 0.5)]; // 1 − sin φ
//! let mut pixels = [0.0_f64; 7];
//! ring.synthesis([&phases], 0.25, [&mut pixels], &mut scratch)?;
//! assert!((pixels[0] - (1.0 - 0.25_f64.sin())).abs() < 1e-15);
//!
//! let mut back = [Complex::ZERO; 2];
//! ring.analysis([&pixels], 0.25, [&mut back], &mut scratch)?;
//! assert!((back[1] / 7.0 - phases[1]).norm() < 1e-15);
//! # Ok::<(), ring_fft::Error>(())
//! ```

mod bundle;
mod chirp;
mod fold;
mod lanes;
mod plan;
mod precision;
mod ring;
mod rotation;
mod transpose;
mod wide;

pub use num_complex::Complex;
pub use plan::Planner;
pub use ring::{Error, Pixel, RingFft, Scratch};

/// Eight rings to a vector, for `fullsky-sht`, which pins this crate exactly. Free to change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::bundle::{Bundle, Longitudes};
    pub use crate::lanes::LaneFft;
    pub use crate::plan::{complex_fft, plan_bytes};
    pub use crate::precision::Lane;
    pub use crate::ring::vectorized;
    pub use crate::transpose::transpose;
    pub use crate::wide::{Bin, LANES, Wide};
}
