//! The generated blocks of the pages under docs/.

use crate::process::root;
use anyhow::{Context, Result};
use std::fs;

/// Replaces what stands between `<!-- begin NAME -->` and `<!-- end NAME -->` in docs/`page`.
pub fn rewrite(page: &str, name: &str, block: &str) -> Result<()> {
    let path = root().join("docs").join(page);
    let text = fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    let (begin, end) = (format!("<!-- begin {name} -->"), format!("<!-- end {name} -->"));
    let parts = text.split_once(&begin).and_then(|(before, rest)| Some((before, rest.split_once(&end)?.1)));
    let (before, after) = parts.with_context(|| format!("docs/{page} lacks {begin} and {end}"))?;
    fs::write(&path, format!("{before}{begin}\n{}\n{end}{after}", block.trim_end()))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// A Markdown table.
pub fn table<const N: usize>(heads: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let lines: String = rows.into_iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
    format!("| {} |\n{}|\n{lines}", heads.join(" | "), "|---".repeat(N))
}

/// This machine, in words.
pub fn hardware() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let name = info.lines().find_map(|line| Some(line.strip_prefix("model name")?.split_once(':')?.1.trim()));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    format!("{cores} cores ({}, {})", name.unwrap_or(std::env::consts::ARCH), sht::InstructionSet::best())
}
