//! The release's Python tests.

use super::{Outcomes, scratch, unpack_with_todays_names};
use crate::ci::{environment, install_wheel};
use crate::process::transcript;
use crate::venv::Venv;
use anyhow::{Result, ensure};
use std::path::Path;

/// Runs them in `installed`, or else in the environment of the quick checks, with today's wheel.
pub fn released_tests(installed: Option<&Path>) -> Result<Outcomes> {
    let mut pytest = match installed {
        Some(folder) => Venv::existing(folder)?.command("python"),
        None => {
            let venv = environment()?;
            install_wheel(&venv)?;
            let mut python = venv.command("python");
            python.env_remove("FULLSKY");
            python
        }
    };
    let release = scratch("python");
    unpack_with_todays_names(&release)?;
    pytest.args(["-m", "pytest", "--verbose", "--color=no", "--override-ini=console_output_style=classic"]);
    let (text, status) = transcript(pytest.current_dir(release.join("crates").join("python")))?;
    let outcomes = read(&text);
    let expected = i32::from(outcomes.values().any(|passed| !passed));
    ensure!(status.code() == Some(expected), "pytest did not run to its end: {status}");
    Ok(outcomes)
}

/// A test whose fixture fails afterwards has two lines, and has failed.
fn read(text: &str) -> Outcomes {
    let mut outcomes = Outcomes::new();
    for (name, result) in
        text.lines().filter_map(|line| line.strip_prefix("tests/")?.trim_end().rsplit_once(' '))
    {
        if name.contains("::") && matches!(result, "PASSED" | "FAILED" | "ERROR") {
            *outcomes.entry(name.into()).or_insert(true) &= result == "PASSED";
        }
    }
    outcomes
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_error_is_a_failure_and_a_skip_is_nothing() {
        let text = "tests/a.py::x[1 - 2] PASSED\ntests/a.py::y PASSED\ntests/a.py::y ERROR\n\
                    tests/a.py::z SKIPPED (why)\nFAILED tests/a.py::y - why";
        assert_eq!(super::read(text), [("a.py::x[1 - 2]".into(), true), ("a.py::y".into(), false)].into());
    }
}
