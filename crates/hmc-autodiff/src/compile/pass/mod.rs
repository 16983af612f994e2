//! One pass over the rows of a data-parallel term, which computes all the totals that are due.

mod plan;
mod steps;

use std::cell::Cell;
use std::ops::Range;

use hmc_core::Real;

use crate::compile::arrays::in_each_lane;
use crate::compile::threads::{has_helpers, share};
use crate::graph::table::BLOCK;
use steps::{Operand, Step, Stores, Workspace};

/// A segment is at least this much work, so that it repays a thread.
const LEAST_SEGMENT_WORK: usize = 40_000;
const MOST_SEGMENTS: usize = 64;

thread_local! {
    /// Kept from one pass to the next, so that only a thread's first allocates.
    static SCRATCH: Cell<[Vec<f64>; 2]> = const { Cell::new([Vec::new(), Vec::new()]) };
    static SLOTS: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

#[derive(Clone, Debug)]
pub(crate) struct Pass {
    rows: usize,
    /// The numbers that all rows share, each a factor times a register.
    inputs: Vec<(f64, u32)>,
    steps: Vec<Step>,
    /// How many vectors are alive at once.
    slots: usize,
    /// How many totals it writes, and how many numbers of whole arrays after them.
    results: usize,
    collected: usize,
    /// The registers that it reads, if it reads or writes whole arrays.
    read: Vec<Range<usize>>,
    /// The blocks in a segment. Segments are summed apart and then in order, whichever thread had them.
    segment: usize,
}

impl Pass {
    fn new(rows: usize, inputs: Vec<(f64, u32)>, steps: Vec<Step>, slots: usize, results: usize) -> Self {
        let block_work = BLOCK * steps.iter().map(Step::work).sum::<usize>() / 4 + 1;
        let segment = (LEAST_SEGMENT_WORK.max(16 * results).div_ceil(block_work))
            .max(rows.div_ceil(BLOCK).div_ceil(MOST_SEGMENTS));
        let collected = rows * steps.iter().filter(|step| matches!(step, Step::Store(..))).count();
        let mut read: Vec<_> =
            steps.iter().filter_map(Step::loads).map(|first| first..first + rows).collect();
        if collected > 0 || !read.is_empty() {
            read.extend(inputs.iter().map(|&(_, from)| from as usize..from as usize + 1));
        }
        Self { rows, inputs, steps, slots, results, collected, read, segment }
    }

    /// How many registers it writes.
    pub(crate) fn written(&self) -> usize {
        self.results + self.collected
    }

    /// In the units of [`Program::work`](crate::Program::work).
    pub(crate) fn work(&self) -> usize {
        let steps = self.rows * self.steps.iter().map(Step::work).sum::<usize>() / 4;
        50 + self.inputs.len() + self.results + 10 * self.steps.len() + steps
    }

    fn blocks(&self, segment: usize) -> Range<usize> {
        segment * self.segment..((segment + 1) * self.segment).min(self.rows.div_ceil(BLOCK))
    }

    /// Writes the results from register `out` on. Lanes take turns, since the rows fill the vectors.
    #[inline(never)]
    pub(crate) fn run<T: Real>(&self, registers: &mut [T], out: usize) {
        if !self.read.is_empty() {
            let places = (&self.read[..], out..out + self.written());
            return in_each_lane(registers, places, &|known, fresh| self.run_on_arrays(known, fresh));
        }
        let [mut inputs, mut totals] = SCRATCH.take();
        for lane in 0..T::WIDTH {
            inputs.clear();
            inputs.extend(
                self.inputs.iter().map(|&(factor, from)| factor * registers[from as usize].lane(lane)),
            );
            self.sum((&inputs, &[]), &mut totals, &mut []);
            let results = registers[out..out + self.results].iter_mut().zip(&totals);
            results.for_each(|(register, &total)| register.set_lane(lane, total));
        }
        SCRATCH.set([inputs, totals]);
    }

    fn run_on_arrays(&self, known: &[f64], fresh: &mut [f64]) {
        let ([mut inputs, mut totals], (results, stores)) =
            (SCRATCH.take(), fresh.split_at_mut(self.results));
        inputs.clear();
        inputs.extend(self.inputs.iter().map(|&(factor, from)| factor * known[from as usize]));
        self.sum((&inputs, known), &mut totals, stores);
        results.copy_from_slice(&totals[..self.results]);
        SCRATCH.set([inputs, totals]);
    }

    /// Leaves the results at the start of `totals`, and what it collects in `stores`.
    fn sum(&self, known: (&[f64], &[f64]), totals: &mut Vec<f64>, stores: &mut [f64]) {
        let (segments, each) = (self.rows.div_ceil(BLOCK).div_ceil(self.segment).max(1), self.results.max(1));
        totals.clear();
        totals.resize(segments * each, 0.0);
        let work = |(segment, totals): (usize, &mut [f64]), mut stores: Stores<'_>| {
            let mut slots = SLOTS.take();
            let mut workspace = Workspace::new(known, &mut slots, self.slots);
            self.blocks(segment)
                .for_each(|block| workspace.run(&self.steps, block, self.rows, totals, &mut stores));
            SLOTS.set(slots);
        };
        let parts = totals.chunks_mut(each).enumerate();
        if segments > 2 && has_helpers() {
            let len = self.segment * BLOCK;
            let mut arrays = Vec::from_iter(stores.chunks_mut(self.rows).map(|array| array.chunks_mut(len)));
            let own =
                |first: usize| Stores::Parts(first, arrays.iter_mut().filter_map(Iterator::next).collect());
            share(segments, parts.zip((0..).step_by(len).map(own)), |(part, stores)| work(part, stores));
        } else {
            parts.for_each(|part| work(part, Stores::Whole(stores)));
        }
        let (first, others) = totals.split_at_mut(each);
        for other in others.chunks(each) {
            first.iter_mut().zip(other).for_each(|(total, part)| *total += part);
        }
    }

    /// Shows `visit` the `operands` in each row, for a pass whose inputs are constants.
    pub(crate) fn scan(&self, operands: &[Operand], visit: &mut dyn FnMut(usize, &[f64]) -> bool) -> bool {
        let (inputs, mut slots): (Vec<f64>, _) = (self.inputs.iter().map(|it| it.0).collect(), Vec::new());
        let (mut workspace, width) = (Workspace::new((&inputs, &[]), &mut slots, self.slots), operands.len());
        let mut values = vec![0.0; BLOCK * width];
        (0..self.rows).step_by(BLOCK).all(|first| {
            workspace.run(&self.steps, first / BLOCK, self.rows, &mut [], &mut Stores::Whole(&mut []));
            for (column, operand) in operands.iter().enumerate() {
                let (factor, vector) = workspace.read(operand, first / BLOCK);
                values[column..].iter_mut().step_by(width).zip(vector).for_each(|(out, x)| *out = factor * x);
            }
            (first..self.rows).zip(values.chunks(width)).all(|(row, values)| visit(row, values))
        })
    }
}
