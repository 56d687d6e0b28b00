//! The list of expected differences from the release.

use super::{Outcomes, Part};
use crate::process::root;
use anyhow::{Context, Result, bail, ensure};
use clap::ValueEnum;

pub const FILE: &str = "xtask/compat.txt";

/// The tests that must fail, each with its part.
pub struct Differences(Vec<(Part, String)>);

impl Differences {
    pub fn read() -> Result<Self> {
        Self::parse(&std::fs::read_to_string(root().join(FILE))?)
            .with_context(|| format!("cannot read {FILE}"))
    }

    fn parse(text: &str) -> Result<Self> {
        let mut lines =
            text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')).peekable();
        let mut entries = Vec::new();
        while let Some(line) = lines.next() {
            let (part, test) = line.split_once(' ').unwrap_or_default();
            let Ok(part) = Part::from_str(part, false) else { bail!("{line:?} is not a part and a test") };
            let reason = std::iter::from_fn(|| lines.next_if(|line| line.starts_with(' ')));
            ensure!(reason.count() > 0, "{line:?} has no reason under it");
            entries.push((part, test.trim().to_owned()));
        }
        Ok(Self(entries))
    }

    /// Each way in which the outcomes of `part` depart from the list.
    pub fn judge(&self, part: Part, outcomes: &Outcomes) -> Vec<String> {
        let word = format!("{part:?}").to_lowercase();
        let listed: Vec<_> = self.0.iter().filter(|entry| entry.0 == part).map(|entry| &entry.1).collect();
        let unlisted = outcomes.iter().filter(|&(test, passed)| !passed && !listed.contains(&test));
        let mut faults: Vec<_> =
            unlisted.map(|(test, _)| format!("fails, and is not listed: {word} {test}")).collect();
        for test in listed {
            match outcomes.get(test) {
                Some(false) => {}
                Some(true) => faults.push(format!("is listed, but passes: {word} {test}")),
                None => faults.push(format!("is listed, but was not seen: {word} {test}")),
            }
        }
        if outcomes.is_empty() {
            faults.push(format!("the part {part:?} checked nothing"));
        }
        faults
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_listed_tests_must_fail() {
        let list = Differences::parse("# note\nrust a\n  why\n  and why\n\npython b\n  why\n").unwrap();
        let judge = |outcomes: &[(&str, bool)]| {
            list.judge(Part::Rust, &outcomes.iter().map(|&(test, passed)| (test.into(), passed)).collect())
        };
        assert_eq!(judge(&[("a", false), ("b", true)]), [""; 0]);
        assert_eq!(judge(&[("a", false), ("b", false)]), ["fails, and is not listed: rust b"]);
        assert_eq!(judge(&[("a", true)]), ["is listed, but passes: rust a"]);
        assert_eq!(judge(&[]), ["is listed, but was not seen: rust a", "the part Rust checked nothing"]);
    }

    #[test]
    fn an_entry_needs_a_part_and_a_reason() {
        assert!(Differences::parse("rust a\nrust b\n  why").is_err());
        assert!(Differences::parse("rusty a\n  why").is_err());
        Differences::read().unwrap();
    }
}
