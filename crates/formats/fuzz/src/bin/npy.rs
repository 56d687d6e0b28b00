//! A byte of options, then a `.npy` or `.npz` file.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match bytes {
    [choice, file @ ..] if file.starts_with(b"\x93NUMPY") || file.starts_with(b"PK\x03\x04") => {
        fullsky_formats_fuzz::exercise(file, *choice)
    }
    _ => {}
});
