//! Gaussian CMB skies and their power spectra, with beams, noise and masks.
