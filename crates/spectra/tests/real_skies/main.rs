//! Skies as users have them: noisy, masked and not band-limited. The mean of their estimates is the truth, or
//! the estimates say why not.

mod error_bars;
mod fields;
mod means;
mod survey;
mod warnings;
mod windows;
