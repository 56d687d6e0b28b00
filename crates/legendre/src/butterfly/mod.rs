//! An anchor's matrix λ(ring, l) as a butterfly factorisation (Tygert 2010).
//!
//! On a narrow range of rings, the columns of a narrow range of l have a low rank. So some are kept, and the coefficients
//! of the others are folded into theirs. That is repeated on each half of the rings, down to a few dozen, where the
//! columns that are left are summed plainly. Each step is a small dense product, for all the orders of a panel at once.

mod apply;
mod cost;
mod decomposition;
mod factorise;

pub use factorise::Factoriser;

use crate::product::GROUP;
use std::ops::Range;

/// The tables of one anchor. They serve any panel of its parity whose orders are at or a little above it.
#[derive(Debug)]
pub struct Butterfly {
    pub(crate) anchor: usize,
    /// For even and for odd l − m.
    halves: [Half; 2],
    /// The lines of coefficients that a product needs: the even ones, the odd ones, and then a stack of folded ones.
    lines: usize,
}

/// The steps of one parity, in the order of synthesis, with their indices and matrices in the same order.
#[derive(Debug, Clone, Default)]
struct Half {
    steps: Vec<Step>,
    indices: Vec<u32>,
    /// In the precision of the products, so each may be two `f32`.
    words: Vec<f64>,
}

/// One product. Its matrix has a row of `outputs` entries for each of its `inputs`, and both are whole [`GROUP`]s.
#[derive(Debug, Clone)]
struct Step {
    /// The nodes that its result reaches.
    nodes: Range<usize>,
    inputs: usize,
    outputs: usize,
    target: Target,
    /// Where its inputs' lines are listed. The kept ones follow.
    indices: usize,
    /// Where its matrix starts, in groups of entries.
    matrix: usize,
}

/// Where a step's result goes.
#[derive(Debug, Clone, Copy)]
enum Target {
    /// To the lines from `first` on, each with a kept line added.
    Lines { first: usize },
    /// To the phases of its nodes, which it overwrites if `fresh`, and else adds to.
    Phases { fresh: bool },
}

impl Butterfly {
    /// How far above the anchor a panel's first order may be.
    pub const SPAN: usize = 64;

    /// The memory that it holds.
    pub fn bytes(&self) -> u64 {
        let bytes = |half: &Half| {
            size_of_val(&half.steps[..]) + size_of_val(&half.indices[..]) + size_of_val(&half.words[..])
        };
        self.halves.iter().map(bytes).sum::<usize>() as u64
    }

    /// The entries of its matrices, each of which is a multiply-add for every column of a panel.
    pub fn entries(&self) -> usize {
        self.halves.iter().flat_map(|half| &half.steps).map(|step| step.inputs * step.outputs).sum()
    }
}

impl Step {
    fn groups(&self) -> Range<usize> {
        self.matrix..self.matrix + self.inputs * self.outputs / GROUP
    }
}
