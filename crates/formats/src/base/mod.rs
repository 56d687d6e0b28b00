//! Errors, and the words and numbers that every format spells alike.

pub(crate) mod error;
pub(crate) mod number;
pub(crate) mod quote;
