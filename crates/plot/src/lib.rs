//! Pictures of sky maps and power spectra.
