//! Sky maps between the ECP, HEALPix and equal-area projections.
