//! The `fullsky` command, for the wheel's console script.

use pyo3::prelude::*;
use std::{ffi::OsString, io::Write};

#[pyfunction]
pub fn run(py: Python, arguments: Vec<OsString>) -> u8 {
    let status = py.detach(|| fullsky::run(arguments));
    // Only a Rust `main` does this on its way out. The command has reported its own failures to write.
    let _ = std::io::stdout().flush();
    status
}
