//! Numbers as C and Fortran print them.

/// A number with a decimal point. Fortran's `1.0D+03` counts, as does its `0.1-100` with the E dropped.
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let at = text.find(['d', 'D']).or_else(|| text.rfind(['+', '-']))?;
        let (mantissa, rest) = text.split_at(at);
        let exponent =
            rest.strip_prefix(['d', 'D']).or((rest.len() == 4 && mantissa.contains('.')).then_some(rest))?;
        format!("{mantissa}e{exponent}").parse().ok()
    })
}

/// Whether `text` gave `value` only by passing the range of `f64`: an infinity, or a zero, that it does not say.
pub(crate) fn out_of_range(text: &str, value: f64) -> bool {
    let mantissa =
        || text.trim_start_matches(['+', '-']).bytes().take_while(|byte| b"0123456789.,".contains(byte));
    (value.is_infinite() || value == 0.0) && mantissa().any(|byte| byte > b'0')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fortran_numbers_are_read_and_dates_are_not() {
        let read = ["1.0D+03", "0.1-100", "-0.25+101", "1d2", "2.", "+.5"].map(parse_number);
        assert_eq!(read, [1e3, 1e-101, -2.5e100, 100.0, 2.0, 0.5].map(Some));
        assert_eq!(["2018-07", "1.5-2", "2-100", "d", "-", "1.0E", ""].map(parse_number), [None; 7]);
    }
}
