//! Associated Legendre functions, and SIMD sums over them.

mod gauss;

pub use gauss::gauss_legendre;
