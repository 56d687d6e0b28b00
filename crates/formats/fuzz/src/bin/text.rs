//! A byte of options, then a text table.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let [choice, file @ ..] = bytes {
        fullsky_formats_fuzz::exercise(file, *choice)
    }
});
