//! Which realizations a folder holds.

use crate::{Damage, Error, Shard};
use std::{collections::BTreeMap, ops::Range};

/// So many damaged records are listed, and runs of missing realizations named.
const NAMED: usize = 20;

/// Which of a shard's realizations had whole records when the folder was read, from
/// [`Folder::inventory`](crate::Folder::inventory).
#[derive(Debug, Clone)]
pub struct Inventory {
    shard: Shard,
    /// A bit for each realization, in words of 64.
    words: BTreeMap<u64, u64>,
    damage: Vec<Damage>,
}

impl Inventory {
    pub(crate) fn new(shard: Shard) -> Self {
        Self { shard, words: BTreeMap::new(), damage: Vec::new() }
    }

    pub(crate) fn insert(&mut self, realization: u64) {
        *self.words.entry(realization / 64).or_default() |= 1 << (realization % 64);
    }

    pub(crate) fn report(&mut self, damage: Damage) {
        if damage.realization().is_none_or(|k| self.shard.contains(k)) {
            self.damage.push(damage);
        }
    }

    /// Whether one of the shard's realizations is done.
    pub fn contains(&self, realization: u64) -> bool {
        self.words.get(&(realization / 64)).is_some_and(|word| word >> (realization % 64) & 1 == 1)
    }

    /// The shard's realizations below `count` that are done, rising.
    pub fn done(&self, count: u64) -> impl Iterator<Item = u64> + Send {
        let bits = |(&index, &word): (&u64, &u64)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| 64 * index + bit)
        };
        self.words.iter().flat_map(bits).take_while(move |&k| k < count)
    }

    /// The shard's realizations below `count` that are still to do, rising.
    pub fn pending(&self, count: u64) -> impl Iterator<Item = u64> + Send {
        self.shard.realizations(count).filter(|&k| !self.contains(k))
    }

    /// The first damaged records that may be why one of those is still to do. Damage that has been made good
    /// is not listed.
    pub fn damage(&self, count: u64) -> Vec<&Damage> {
        let any_pending = self.pending(count).next().is_some();
        let matters =
            |damage: &&Damage| damage.realization().map_or(any_pending, |k| k < count && !self.contains(k));
        self.damage.iter().filter(matters).take(NAMED).collect()
    }

    /// All damage that was found, made good or not.
    pub(crate) fn all_damage(&self) -> &[Damage] {
        &self.damage
    }

    /// Fails with the names of those below `count` that are not done. The shard must be the whole.
    pub(crate) fn check_complete(&self, count: u64) -> Result<(), Error> {
        let gap = |next: &mut u64, k: u64| Some(std::mem::replace(next, k.saturating_add(1))..k);
        let gaps = self.done(count).chain([count]).scan(0, gap);
        let first: Vec<Range<u64>> = gaps.filter(|gap| !gap.is_empty()).take(NAMED).collect();
        if first.is_empty() {
            return Ok(());
        }
        Err(Error::Missing { missing: count - self.done(count).count() as u64, count, first })
    }
}
