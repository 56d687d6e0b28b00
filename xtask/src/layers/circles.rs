//! Circles in a graph of imports.

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;

/// For each file, the files that it uses, each with one item that it takes from there.
pub type Imports<'a> = BTreeMap<&'a Path, BTreeMap<&'a Path, String>>;

/// Files that all reach each other.
pub struct Knot<'a> {
    pub files: Vec<&'a Path>,
    pub start: &'a Path,
    /// A shortest circle: each file after `start`, back to `start`, with the item that leads to it.
    pub circle: Vec<(&'a Path, &'a str)>,
}

type Way<'a> = Vec<(&'a Path, &'a str)>;

pub fn knots<'a>(imports: &'a Imports<'a>) -> Vec<Knot<'a>> {
    let ways: BTreeMap<_, _> = imports.keys().map(|&file| (file, shortest_ways(imports, file))).collect();
    let reaches = |from: &Path, to: &Path| ways[from].contains_key(to);
    let knot = |&first: &&'a Path| {
        let files: Vec<_> =
            ways.keys().copied().filter(|file| reaches(first, file) && reaches(file, first)).collect();
        let start = *files.iter().min_by_key(|&file| ways[file][file].len())?;
        (files[0] == first).then(|| Knot { files, start, circle: ways[start][start].clone() })
    };
    ways.keys().filter_map(knot).collect()
}

/// Breadth first. `start` is among the results only if there is a way back to it.
fn shortest_ways<'a>(imports: &'a Imports<'a>, start: &'a Path) -> BTreeMap<&'a Path, Way<'a>> {
    let (mut ways, mut queue) = (BTreeMap::new(), VecDeque::from([(start, Way::new())]));
    while let Some((file, way)) = queue.pop_front() {
        for (&next, item) in imports.get(file).into_iter().flatten() {
            ways.entry(next).or_insert_with(|| {
                let longer = [&way[..], &[(next, item.as_str())]].concat();
                queue.push_back((next, longer.clone()));
                longer
            });
        }
    }
    ways
}
