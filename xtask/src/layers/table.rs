//! The table of crates in docs/architecture.md.

use anyhow::{Result, bail, ensure};

const HEADS: [&str; 4] = ["crate", "its job", "it may use", "it never knows"];

pub struct Row {
    /// The crate's folder.
    pub name: String,
    pub may_use: Vec<String>,
    pub never_knows: Vec<String>,
}

pub fn rows(page: &str) -> Result<Vec<Row>> {
    let table = page.lines().skip_while(|line| cells(line) != HEADS).skip(2);
    let rows: Vec<Row> = table.take_while(|line| line.starts_with('|')).map(row).collect::<Result<_>>()?;
    ensure!(!rows.is_empty(), "docs/architecture.md has no table headed {}", HEADS.join(" | "));
    Ok(rows)
}

fn cells(line: &str) -> Vec<&str> {
    line.trim().trim_matches('|').split('|').map(str::trim).collect()
}

fn row(line: &str) -> Result<Row> {
    let [name, _job, may_use, never_knows] = cells(line)[..] else {
        bail!("this row of docs/architecture.md does not have four cells: {line}")
    };
    let plain = |item: &str| item.trim().trim_matches('`').to_owned();
    let list = |cell: &str| cell.split(',').map(plain).filter(|item| !item.is_empty()).collect();
    Ok(Row { name: plain(name), may_use: list(may_use), never_knows: list(never_knows) })
}
