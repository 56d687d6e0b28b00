//! Files made byte by byte from their standards, and files that we write, through the public interface.

mod alm;
mod bytes;
mod cancelling;
mod car;
mod damage;
mod healpix;
mod npy;
mod npz;
mod output;
mod producers;
mod published;
mod quantities;
mod range;
mod round_trip;
mod several_hdus;
mod spectra;
