//! A byte of options, then a FITS file; or, after `!`, one without its padding, which mutations seldom break.

#![no_main]

/// Cards end with a newline, a header with `~`, and data with `~~`.
fn padded(mut short: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    while let Some(end) = short.iter().position(|&byte| byte == b'~') {
        for card in short[..end].split(|&byte| byte == b'\n').chain([&b"END"[..]]) {
            file.extend(card.iter().copied().chain(std::iter::repeat(b' ')).take(80));
        }
        file.resize(file.len().next_multiple_of(2880), b' ');
        let rest = &short[end + 1..];
        let end = rest.windows(2).position(|two| two == b"~~").unwrap_or(rest.len());
        file.extend(&rest[..end]);
        file.resize(file.len().next_multiple_of(2880), 0);
        short = rest.get(end + 2..).unwrap_or_default();
    }
    file
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match bytes {
    [choice, b'!', short @ ..] => fullsky_formats_fuzz::exercise(&padded(short), *choice),
    [choice, file @ ..] if file.starts_with(b"SIMPLE") || file.starts_with(b"\x1f\x8b") => {
        fullsky_formats_fuzz::exercise(file, *choice)
    }
    _ => {}
});
