//! Sky maps, harmonic coefficients and power spectra in FITS, NumPy and text files.
