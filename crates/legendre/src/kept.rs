//! What a small transform keeps of each panel, since reading it is quicker than working it out again.

use crate::correction::Correction;
use crate::float::Float;
use crate::panel::{Kernel, Panel, Place};
use crate::product::{BLOCK, COLUMNS, DEPTH, GROUP, Row, Tile, tile_of};
use crate::scaled::ScaledSweeps;
use crate::tile::{flushed, started};
use pulp::{Simd, WithSimd};

/// Up to this many multipoles times nodes, the tables of all panels together take a few MiB.
const SMALL: usize = 260 * 130;

#[derive(Debug, Clone)]
pub(crate) struct Kept {
    pub sweeps: ScaledSweeps,
    tiles: Vec<KeptTile>,
}

#[derive(Debug, Clone)]
struct KeptTile {
    place: Place,
    /// With the scale of its multipoles, and in the precision of its kernel.
    memory: Box<Tile>,
    /// Those of its groups so far.
    starts: Vec<usize>,
}

impl Kernel {
    /// Whether its panels keep their tables.
    pub fn is_small(&self) -> bool {
        (self.lmax + 1) * self.nodes().len().max(self.lmax / 2) <= SMALL
    }

    /// Makes a [small](Kernel::is_small) transform's `correction` part of the tables of a panel that is not yet used. Its
    /// analysis then takes phases on every node, and it has no synthesis.
    pub fn absorb(&self, panel: &Panel, correction: &Correction) {
        panel.kept.get_or_init(|| self.dispatch(Keep { kernel: self, panel, correction: Some(correction) }));
    }

    pub(crate) fn kept<'a>(&self, panel: &'a Panel) -> Option<&'a Kept> {
        let make = || self.dispatch(Keep { kernel: self, panel, correction: None });
        self.is_small().then(|| panel.kept.get_or_init(make))
    }
}

impl Kept {
    /// As [`Kernel::climb`].
    #[inline(always)]
    pub fn tiles<A: Float>(
        &self,
        wanted: impl Fn(usize) -> bool,
        mut work: impl FnMut(Place, &Tile<A>, &[usize]),
    ) {
        for tile in self.tiles.iter().filter(|tile| wanted(tile.place.0)) {
            work(tile.place, &bytemuck::cast_slice(std::slice::from_ref(&*tile.memory))[0], &tile.starts);
        }
    }
}

struct Keep<'a> {
    kernel: &'a Kernel,
    panel: &'a Panel,
    correction: Option<&'a Correction>,
}

impl WithSimd for Keep<'_> {
    type Output = Kept;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Kept {
        let Self { kernel, panel, correction } = self;
        let (mut steps, mut tiles, rows) = (Vec::new(), Vec::new(), kernel.rows(panel.orders[0]).0);
        kernel.prepare(panel, &mut steps);
        let keep = |place: Place, tile: &Tile, starts: &[usize]| {
            let mut memory: Box<Tile> = bytemuck::zeroed_box();
            for (l, scale, values) in started(&steps, place.1, tile, starts) {
                memory[l % 2][l / 2].iter_mut().zip(values).for_each(|(to, from)| *to = scale * from);
            }
            tiles.push(KeptTile { place, memory, starts: starts.to_vec() });
        };
        kernel.climb(simd, panel, &steps, &mut bytemuck::zeroed_box::<Tile>(), |_| true, keep);
        if let Some(correction) = correction {
            tiles = corrected(simd, tiles, correction, kernel.nodes().len().next_multiple_of(GROUP), rows);
        }
        for tile in tiles.iter_mut().filter(|_| kernel.single) {
            let wide = *tile.memory;
            *tile_of(&mut tile.memory) =
                wide.map(|half| half.map(|row| row.map(|lambda| flushed::<S, f32>(lambda, 1.0))));
        }
        Kept { sweeps: ScaledSweeps::new(&panel.orders, rows), tiles }
    }
}

/// The tiles, on every node, whose analysis is that of `tiles` after the correction.
#[inline(always)]
fn corrected<S: Simd>(
    simd: S,
    mut tiles: Vec<KeptTile>,
    correction: &Correction,
    nodes: usize,
    rows: usize,
) -> Vec<KeptTile> {
    let places =
        (0..nodes).step_by(BLOCK).flat_map(|first| (0..rows).step_by(DEPTH).map(move |base| (first, base)));
    let blank = |place| KeptTile { place, memory: bytemuck::zeroed_box(), starts: Vec::new() };
    let count = tiles.len();
    tiles.extend(places.skip(count).map(blank));
    tiles.iter_mut().for_each(|tile| tile.starts = vec![0; BLOCK.min(nodes - tile.place.0) / GROUP]);
    // The multipoles go through the correction's transpose as a panel's columns would.
    let (mut lines, mut sums): (Vec<Row>, Vec<Row>) =
        (bytemuck::zeroed_vec(nodes), bytemuck::zeroed_vec(DEPTH));
    for start in (0..rows).step_by(COLUMNS) {
        let mut swap = |lines: &mut [Row]| {
            for KeptTile { place: (first, base), memory, .. } in &mut tiles {
                for row in start.max(*base)..(start + COLUMNS).min(*base + DEPTH) {
                    for (node, line) in lines[*first..].iter_mut().take(BLOCK).enumerate() {
                        (0..2).for_each(|it| {
                            std::mem::swap(&mut line[it][row - start], &mut memory[it][row - *base][node])
                        });
                    }
                }
            }
        };
        swap(&mut lines);
        correction.apply(simd, true, &mut lines, nodes, &mut sums);
        swap(&mut lines);
    }
    tiles
}
