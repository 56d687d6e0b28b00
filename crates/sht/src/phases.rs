//! The phases b_m(θ), which wait between the Legendre stage and the FFTs.
//!
//! They are stored panel by panel, then field by field, then node by node from the equator. A panel stops
//! where its λ become negligible, so all of them take about three quarters of a map.

use crate::pool::Pool;
use crate::resampling::{Resampling, Shortcut};
use crate::tables::{Table, Tables};
use crate::{Error, Real};
use legendre::internal::{GROUP, Kernel, Panel, Row, SLOTS};
use memmap2::MmapMut;
use runtime::ensure_memory;

/// One panel's place among the phases.
#[derive(Debug, Clone)]
pub(crate) struct Strip {
    pub(crate) panel: Panel,
    /// The m in each slot. The panel's order there is |m − spin|.
    pub(crate) ms: Vec<usize>,
    /// The least m.
    pub(crate) begin: usize,
    /// One more than the largest m.
    pub(crate) end: usize,
    /// Rows stored for each field.
    pub(crate) nodes: usize,
    /// Whether the exact rule's correction applies.
    pub(crate) corrected: bool,
    /// The panel on fewer rings, where that is quicker.
    pub(crate) shortcut: Option<Shortcut>,
}

impl Strip {
    pub(crate) fn is_compressed(&self) -> bool {
        self.shortcut.as_ref().map_or(&self.panel, |it| &it.panel).is_compressed()
    }
}

/// How one spin's orders are dealt into panels, the costliest first.
#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub(crate) spin: usize,
    pub(crate) strips: Vec<Strip>,
}

impl Layout {
    /// Harmonics start at l = spin, so a spin above `lmax` has no panels.
    pub(crate) fn new(
        kernel: &Kernel,
        resampling: Option<&Resampling>,
        tables: &Tables,
        lmax: usize,
        mmax: usize,
        spin: usize,
    ) -> Self {
        let mut strips = Vec::new();
        for parity in (0..2).filter(|_| spin <= lmax) {
            let mut ms: Vec<usize> = (parity..=mmax).step_by(2).collect();
            ms.sort_by_key(|m| m.abs_diff(spin));
            for ms in ms.chunks(SLOTS) {
                let mut panel = kernel.panel(ms.iter().map(|m| m.abs_diff(spin)).collect());
                let (begin, end) =
                    ms.iter().fold((mmax, 0), |(begin, end), &m| (m.min(begin), end.max(m + 1)));
                let shortcut = match tables.serving(panel.orders()[0]) {
                    Some(Table { butterfly, coarse: false }) => {
                        panel.compress(butterfly);
                        None
                    }
                    table => {
                        resampling.and_then(|it| it.shortcut(kernel, &panel, table.map(|it| &it.butterfly)))
                    }
                };
                let nodes = panel.reach();
                strips.push(Strip { panel, ms: ms.to_vec(), begin, end, nodes, corrected: false, shortcut });
            }
        }
        strips.sort_by_key(|strip| strip.panel.orders()[0]);
        Self { spin, strips }
    }

    /// Marks the panels whose anchor is at most `order`, and gives them all the `nodes`.
    pub(crate) fn corrected_up_to(mut self, order: usize, nodes: usize) -> Self {
        for strip in self.strips.iter_mut().filter(|strip| strip.panel.orders()[0] <= order) {
            (strip.corrected, strip.nodes) = (true, nodes.next_multiple_of(GROUP));
        }
        self
    }

    /// Rows stored for each field.
    pub(crate) fn rows(&self) -> usize {
        self.strips.iter().map(|strip| strip.nodes).sum()
    }

    /// Each strip with its rows.
    pub(crate) fn split<'a, T: Real>(
        &self,
        mut rows: &'a mut [Row<T>],
        fields: usize,
    ) -> impl Iterator<Item = (&Strip, &'a mut [Row<T>])> + Send {
        self.strips.iter().filter_map(move |strip| Some((strip, rows.split_off_mut(..fields * strip.nodes)?)))
    }
}

/// Buffers for phases.
#[derive(Default)]
pub(crate) struct Store {
    buffers: Pool<Option<MmapMut>>,
}

impl Store {
    /// Lends `work` a buffer of `rows`, which holds whatever was last there.
    pub(crate) fn with<T: Real, R>(
        &self,
        rows: usize,
        work: impl FnOnce(&mut [Row<T>]) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let bytes = rows * size_of::<Row<T>>();
        let mut lease = self.buffers.lease();
        let buffer =
            lease.take().filter(|buffer| buffer.len() >= bytes).map_or_else(|| allocate(bytes), Ok)?;
        work(bytemuck::cast_slice_mut(&mut lease.insert(buffer)[..bytes]))
    }
}

fn allocate(bytes: usize) -> Result<MmapMut, Error> {
    ensure_memory(bytes as u64).map_err(Error::runtime)?;
    // Untouched pages are free, and the slack lets analysis reuse the slightly smaller buffer of a synthesis.
    let buffer = MmapMut::map_anon(bytes + bytes / 16 + 1)
        .map_err(|_| Error::OutOfMemory { needed: bytes as u64, available: None })?;
    // Huge pages only save time, so a refusal does not matter.
    #[cfg(target_os = "linux")]
    let _ = buffer.advise(memmap2::Advice::HugePage);
    Ok(buffer)
}
