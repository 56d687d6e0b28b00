//! Catalogues as text, whose lines are kept as they are and grow by the new columns.

use super::cells::Separator;
use super::decode::unicode;
use super::number::{Marks, is_number};
use crate::base::error::{Cause, refuse};
use crate::base::quote::{printable, quoted};
use crate::bytes::source::Source;
use crate::model::reading::Reading;
use crate::table::directions::{Added, Directions, Listed, Wanted, directions};
use runtime::internal::checkpoint;
use std::io::{self, Write};

/// A separator for the cells of lines. `None` is any run of blanks.
type Mark = Option<char>;

#[derive(Debug, Clone)]
pub(crate) struct TextCatalogue {
    text: String,
    pub mark: Mark,
    marks: Marks,
    /// The line that names the columns, if one does.
    header: Option<usize>,
    heads: Vec<Listed>,
    /// The line of each row.
    rows: Vec<usize>,
}

fn is_comment(line: &str) -> bool {
    line.trim().is_empty() || line.trim_start().starts_with(['#', '%', '!', '\\'])
}

/// Without their quotes. Empty cells keep their places.
fn cells(line: &str, mark: Mark) -> Vec<&str> {
    let mut quoted = false;
    let splits = |c: char| {
        quoted ^= c == '"';
        !quoted && mark.map_or(c.is_whitespace(), |mark| c == mark)
    };
    let cells = line.split(splits).filter(|cell| mark.is_some() || !cell.is_empty()).map(str::trim);
    cells.map(|cell| cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)).collect()
}

fn numbers_in(line: &str, mark: Mark) -> usize {
    cells(line, mark).into_iter().filter(|cell| is_number(&cell.replace('−', "-"))).count()
}

fn names_in(line: &str, mark: Mark) -> Vec<String> {
    cells(line.trim_start_matches(['#', '%', '!', ' ']), mark).into_iter().map(str::to_owned).collect()
}

/// How many of these lines are titles: they hold no direction, and come before the one that names the columns.
fn titles<'a>(lines: impl Iterator<Item = &'a str>, wanted: Wanted) -> usize {
    let mut heads =
        lines.map(|line| (line, mark_of(&[line]))).take_while(|&(line, mark)| numbers_in(line, mark) < 2);
    heads.position(|(line, mark)| wanted.among(&names_in(line, mark)).is_some()).unwrap_or(0)
}

/// The separator of the first of these lines. Tabs may only line up the columns.
fn mark_of(lines: &[&str]) -> Mark {
    let tabs = |line: &&str| line.matches('\t').count();
    let is_tabbed = |line: &&str| tabs(line) == tabs(&lines[0]) && !line.starts_with('\t');
    match Separator::of_line(lines[0]) {
        Separator::Mark(mark) if mark != ',' || !lines[0].contains('\t') => Some(mark),
        Separator::Spaces => None,
        _ => Some('\t').filter(|_| lines.iter().all(is_tabbed) && !lines[0].contains("\t\t")),
    }
}

pub(crate) fn read(
    source: &mut Source,
    wanted: Wanted,
    reading: &mut Reading,
) -> Result<(TextCatalogue, Directions), Cause> {
    // The text is held several times over while it is decoded.
    runtime::ensure_memory(source.file().metadata()?.len().saturating_mul(4))?;
    let text = unicode(source.read_up_to(u64::MAX)?).0.replace("\r\n", "\n").replace('\r', "\n");
    let text = text.replace(['\u{feff}', '\x1a'], "");
    let lines: Vec<&str> = text.lines().collect();
    let is_filled = |&at: &usize| !is_comment(lines[at]) && lines[at].contains(char::is_alphanumeric);
    let mut rows: Vec<usize> = (0..lines.len()).filter(is_filled).collect();
    let by_name =
        Wanted { columns: wanted.columns.filter(|list| list.contains(char::is_alphabetic)), ..wanted };
    rows.drain(..titles(rows.iter().map(|&at| lines[at]), by_name));
    let Some(&first) = rows.first() else { refuse!(Malformed, "it lists no directions") };
    let mark = mark_of(&rows.iter().take(100).map(|&at| lines[at]).collect::<Vec<_>>());
    let count = cells(lines[first], mark).len();
    let mut units = vec![None; count];
    let named = if numbers_in(lines[first], mark) > 0 {
        let candidates =
            (0..first).rev().flat_map(|at| [mark, None].map(|mark| (at, names_in(lines[at], mark))));
        let mut fitting = candidates.filter(|(_, names)| names.len() == count).peekable();
        // θ is no latitude, so a header that names it must not pass for a comment.
        let is_polar = |names: &[String]| names.iter().any(|name| name.to_lowercase().starts_with("theta"));
        fitting.find(|(_, names)| by_name.among(names).is_some() || is_polar(names))
    } else {
        rows.remove(0);
        if let Some(at) =
            rows.first().copied().filter(|&at| !lines[at].contains(|c: char| c.is_ascii_digit()))
        {
            units
                .iter_mut()
                .zip(cells(lines[at], mark))
                .for_each(|(unit, cell)| *unit = Some(cell.to_owned()));
            rows.remove(0);
        }
        Some((first, names_in(lines[first], mark)))
    };
    let (header, names) = named.unzip();
    let names = names.unwrap_or_else(|| (0..count).map(|at| format!("col{at}")).collect());
    let places = match (header, wanted.columns, count) {
        (_, _, 1) => {
            refuse!(Malformed, "it has one column, but a direction takes a longitude and a latitude")
        }
        (None, None, _) => {
            if count > 2 {
                let option = reading.options.spell("lonlat", "0,1");
                reading.warn(format!("it names no columns, so the first two are taken for longitude and latitude; {option} says which"));
            }
            [0, 1]
        }
        _ => wanted.find(&names, reading)?,
    };
    // An ECSV's header has a line for each column: `- {name: ra, unit: rad, datatype: float64}`.
    for (name, unit) in names.iter().zip(&mut units) {
        let own = lines[..first].iter().find_map(|line| line.split_once(&format!("{{name: {name}, unit: ")));
        *unit = own.and_then(|(_, rest)| rest.split([',', '}']).next()).map(str::to_owned).or(unit.take());
    }

    let mut chosen = Vec::with_capacity(rows.len());
    for &at in &rows {
        checkpoint()?;
        match &cells(lines[at], mark)[..] {
            cells if cells.len() == count => chosen.push(places.map(|place| cells[place])),
            cells => refuse!(
                Malformed,
                "line {} has {} cells, but line {} has {count}",
                at + 1,
                cells.len(),
                first + 1
            ),
        }
    }
    let place = |row: usize| format!("line {}", rows[row] + 1);
    let (marks, mut numbers) = (Marks::detect(chosen.iter().flatten().copied())?, [Vec::new(), Vec::new()]);
    for (row, pair) in chosen.iter().enumerate() {
        for (cell, numbers) in pair.iter().zip(&mut numbers) {
            let Some(number) = marks.parse(cell).or_else(|| marks.parse(&cell.replace(['−', '–'], "-")))
            else {
                refuse!(Malformed, "{}: {} is no angle in decimal degrees", place(row), quoted(cell));
            };
            numbers.push(number);
        }
    }
    let found =
        directions(places.map(|at| (names[at].as_str(), units[at].as_deref())), numbers, place, reading)?;
    let heads =
        names.into_iter().zip(units).map(|(name, unit)| Listed { name, unit, cells: Vec::new() }).collect();
    Ok((TextCatalogue { text, mark, marks, header, heads, rows }, found))
}

impl TextCatalogue {
    pub fn names(&self) -> Vec<String> {
        self.heads.iter().map(|head| head.name.clone()).collect()
    }

    /// Its columns, with decimal points.
    pub fn listed(&self) -> Vec<Listed> {
        let (mut columns, lines) = (self.heads.clone(), self.text.lines().collect::<Vec<_>>());
        for &at in &self.rows {
            for (column, cell) in columns.iter_mut().zip(cells(lines[at], self.mark)) {
                let number =
                    self.marks.parse(cell).filter(|_| self.marks == Marks::Comma && cell.contains(','));
                column
                    .cells
                    .push(number.map_or_else(|| cell.replace("\"\"", "\""), |number| format!("{number:?}")));
            }
        }
        columns
    }

    /// Every line as it was read, with the new cells after those of the header and the rows.
    pub fn write(&self, added: &[Added], to: &mut dyn Write) -> io::Result<()> {
        let (mark, mut rows) = (self.mark.unwrap_or(' '), self.rows.iter().enumerate().peekable());
        let names: String =
            added.iter().map(|column| format!("{mark}{}", cell(&column.name, self.mark))).collect();
        let lines: Vec<&str> = self.text.lines().collect();
        let described = lines.iter().rposition(|line| line.starts_with("# - {name: ") && line.ends_with('}'));
        for (at, line) in lines.into_iter().enumerate() {
            if self.header.is_none() && self.rows.first() == Some(&at) {
                writeln!(to, "# {}{names}", self.names().join(&mark.to_string()))?;
            }
            to.write_all(line.as_bytes())?;
            if let Some((row, _)) = rows.next_if(|(_, line)| **line == at) {
                for column in added {
                    let number = format!("{:?}", column.values[row]);
                    let number = if self.marks == Marks::Comma { number.replace('.', ",") } else { number };
                    write!(to, "{mark}{}", cell(&number, self.mark))?;
                }
            } else if self.header == Some(at) {
                to.write_all(names.as_bytes())?;
            } else if self.header < Some(at) && !is_comment(line) {
                // A row of units; or else a rule, or a row of empty cells.
                let filler =
                    if line.contains(char::is_alphanumeric) { None } else { cells(line, self.mark).pop() };
                for column in added {
                    write!(to, "{mark}{}", cell(filler.or(column.unit).unwrap_or("-"), self.mark))?;
                }
            }
            writeln!(to)?;
            for column in added.iter().filter(|_| described == Some(at)) {
                writeln!(
                    to,
                    "# - {{name: '{}', datatype: float64}}",
                    printable(&column.name).replace('\'', "''")
                )?;
            }
        }
        Ok(())
    }
}

/// The text as one cell, on one line.
fn cell(text: &str, mark: Mark) -> String {
    let text = text.replace(char::is_control, " ");
    let splits = |c: char| c == '"' || mark.map_or(c.is_whitespace(), |mark| c == mark);
    let is_lost = text.starts_with(['#', '%', '!', '\\']) || text.is_empty() && mark.is_none();
    if is_lost || text.contains(splits) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// A new table: a line of names, and then the rows.
pub(crate) fn write_new(
    columns: &[Listed],
    added: &[Added],
    mark: Mark,
    to: &mut dyn Write,
) -> io::Result<()> {
    let line = |cells: &mut dyn Iterator<Item = String>| {
        cells.map(|text| cell(&text, mark)).collect::<Vec<_>>().join(&mark.unwrap_or(' ').to_string())
    };
    // Degrees go without saying, but an angle in radians must keep its unit.
    let name = |column: &Listed| match column.unit.as_deref() {
        Some(unit) if unit.starts_with("rad") => format!("{}[{unit}]", column.name),
        _ => column.name.clone(),
    };
    let mut names = columns.iter().map(name).chain(added.iter().map(|column| column.name.clone()));
    writeln!(to, "{}{}", if mark.is_none() { "# " } else { "" }, line(&mut names))?;
    (0..columns.first().map_or(0, |column| column.cells.len())).try_for_each(|row| {
        let old = columns.iter().map(|column| column.cells[row].clone());
        writeln!(
            to,
            "{}",
            line(&mut old.chain(added.iter().map(|column| format!("{:?}", column.values[row]))))
        )
    })
}
