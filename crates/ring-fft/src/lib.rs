//! Pixels of a ring on the sphere to and from their Fourier coefficients.
