//! Files made byte by byte from their standards, and files that we write, through the public interface.

mod alm;
mod bytes;
mod cancelling;
mod car;
mod damage;
mod healpix;
mod npy;
mod output;
mod round_trip;
mod spectra;
