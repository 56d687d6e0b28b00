//! The recorded errors, and what counts as worse than them.

use super::errors::Errors;
use anyhow::{Context, Result};

/// Ends the name of a row that is measured once for each instruction set, before the set's name.
pub const FORCED: &str = ", forced to ";

/// What kind of error a row has, which decides how far it may move.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// Differs between processors, so it may reach twice the rms and four times the largest.
    Rounding,
    /// Belongs to a method that could be bettered: it may fall, but not rise by 1 %.
    Interpolation,
    /// A result of the paper's rule: it may neither rise nor fall by 1 %.
    Trapezoid,
}

/// One measurement.
pub struct Row {
    pub name: String,
    pub kind: Kind,
    pub errors: Errors,
}

impl Row {
    /// Why the row fails, if it does.
    pub fn fault(&self, baseline: Option<Errors>) -> Option<&'static str> {
        let Some(baseline) = baseline else { return Some("NO BASELINE") };
        let (rms, max) = (self.errors.rms / baseline.rms, self.errors.max / baseline.max);
        let (rms_limit, max_limit) = if self.kind == Kind::Rounding { (2.0, 4.0) } else { (1.01, 1.01) };
        if !(rms <= rms_limit && max <= max_limit) {
            return Some("WORSE");
        }
        (self.kind == Kind::Trapezoid && rms.min(max) < 0.99).then_some("CHANGED")
    }
}

/// Names with their errors, in order.
#[derive(Debug, Default, PartialEq)]
pub struct Baseline(pub Vec<(String, Errors)>);

impl Baseline {
    pub fn parse(text: &str) -> Result<Self> {
        let entry = |line: &str| {
            let (rms, rest) = line.trim().split_once(' ')?;
            let (max, name) = rest.trim_start().split_once(' ')?;
            let [rms, max] = [rms, max].map(|word| word.parse().ok().filter(|value: &f64| value.is_finite()));
            Some((name.trim().to_owned(), Errors { rms: rms?, max: max? }))
        };
        let lines = text.lines().filter(|line| !line.starts_with('#') && !line.trim().is_empty());
        let entries =
            lines.map(|line| entry(line).with_context(|| format!("expected rms, max and name in {line:?}")));
        Ok(Self(entries.collect::<Result<_>>()?))
    }

    pub fn text(&self) -> String {
        let lines = self
            .0
            .iter()
            .map(|(name, errors)| format!("{:<10.3e} {:<10.3e} {name}\n", errors.rms, errors.max));
        "# Written by `cargo xtask accuracy --bless`; docs/accuracy.md explains the rows.\n# rms      max        what\n".to_owned()
            + &lines.collect::<String>()
    }

    /// A row's errors. An instruction set that was never recorded is held to the worst of the others.
    pub fn get(&self, name: &str) -> Option<Errors> {
        let own = self.0.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
        let siblings = self.0.iter().filter(|entry| stem(&entry.0) == stem(name)).map(|entry| entry.1);
        own.or(siblings.reduce(|a, b| Errors { rms: a.rms.max(b.rms), max: a.max.max(b.max) }))
    }

    /// Names that nothing measures any more, on any instruction set.
    pub fn stale<'a>(&'a self, rows: &'a [Row]) -> impl Iterator<Item = &'a str> {
        self.0
            .iter()
            .map(|entry| entry.0.as_str())
            .filter(|name| rows.iter().all(|row| stem(&row.name) != stem(name)))
    }

    /// These rows, and the old ones of instruction sets that this machine lacks.
    pub fn blessed(&self, rows: &[Row]) -> Self {
        let elsewhere =
            |name: &str| rows.iter().all(|row| row.name != name) && self.stale(rows).all(|old| old != name);
        let kept = self.0.iter().filter(|entry| elsewhere(&entry.0)).cloned();
        Self(rows.iter().map(|row| (row.name.clone(), row.errors)).chain(kept).collect())
    }
}

fn stem(name: &str) -> &str {
    name.split_once(FORCED).map_or(name, |(stem, _)| stem)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(name: &str, kind: Kind, rms: f64, max: f64) -> Row {
        Row { name: name.into(), kind, errors: Errors { rms, max } }
    }

    #[test]
    fn worse_rows_fail_and_so_does_a_better_trapezoid() {
        let baseline = Some(Errors { rms: 1.0, max: 10.0 });
        for (kind, rms, max, fault) in [
            (Kind::Rounding, 1.9, 39.0, None),
            (Kind::Rounding, 0.0, 0.0, None),
            (Kind::Rounding, 2.1, 10.0, Some("WORSE")),
            (Kind::Rounding, 1.0, 41.0, Some("WORSE")),
            (Kind::Rounding, f64::NAN, f64::NAN, Some("WORSE")),
            (Kind::Interpolation, 0.5, 10.0, None),
            (Kind::Interpolation, 1.02, 10.0, Some("WORSE")),
            (Kind::Trapezoid, 1.001, 9.99, None),
            (Kind::Trapezoid, 0.98, 10.0, Some("CHANGED")),
        ] {
            assert_eq!(row("", kind, rms, max).fault(baseline), fault, "{kind:?} {rms} {max}");
        }
        assert!(row("", Kind::Rounding, 0.0, 0.0).fault(None).is_some());
    }

    #[test]
    fn another_machine_is_held_to_the_recorded_sets_and_keeps_their_rows() {
        let old = Baseline::parse("# note\r\n1 5 a, forced to AVX2\r\n2 3 a, forced to scalar\n1 1 gone\n")
            .unwrap();
        assert_eq!(old.get("a, forced to NEON"), Some(Errors { rms: 2.0, max: 5.0 }));
        assert_eq!(old.get("b"), None);
        let rows = [
            row("a, forced to NEON", Kind::Rounding, 7.0, 8.0),
            row("a, forced to scalar", Kind::Rounding, 2.0, 4.0),
        ];
        assert_eq!(old.stale(&rows).collect::<Vec<_>>(), ["gone"]);
        let expected =
            Baseline::parse("7 8 a, forced to NEON\n2 4 a, forced to scalar\n1 5 a, forced to AVX2").unwrap();
        assert_eq!(Baseline::parse(&old.blessed(&rows).text()).unwrap(), expected);
    }
}
