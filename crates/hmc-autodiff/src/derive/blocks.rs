//! The adjoints of whole arrays.

use std::sync::Arc;

use crate::graph::blocks::Span;
use crate::graph::call::Origin;
use crate::graph::operation::{Failure, MOST_INPUTS, Operation};
use crate::graph::tape::{Tape, Term};

/// The contributions that one array has received.
#[derive(Default)]
pub(crate) struct Parts {
    /// Each to the entries from some place on.
    pub(crate) spans: Vec<(usize, Span)>,
    pub(crate) entries: Vec<(u32, Term)>,
    /// For each, whether it is in use.
    pub(crate) in_use: Vec<Term>,
}

/// From an operation's inputs, its output and the weights, to the slopes end to end.
#[derive(Debug)]
struct PullBack {
    operation: Arc<dyn Operation>,
    /// Zero for an input whose slopes are not needed.
    lengths: Vec<usize>,
}

/// The sum of arrays, each added from some place on; the last may have a place for each entry.
#[derive(Debug)]
struct Accumulation {
    len: usize,
    offsets: Vec<usize>,
    places: Vec<u32>,
}

/// The graph refuses to differentiate these, so neither has a reverse rule.
macro_rules! no_pull_back {
    () => {
        fn pull_back(&self, _: &[&[f64]], _: &[f64], _: &[f64], _: &mut [&mut [f64]], _: &mut [f64]) {
            unreachable!("a derivative's call is never differentiated")
        }
    };
}

impl Operation for PullBack {
    fn name(&self) -> &str {
        self.operation.name()
    }

    fn output_len(&self) -> usize {
        self.lengths.iter().sum()
    }

    fn work(&self) -> usize {
        2 * self.operation.work()
    }

    fn scratch_len(&self) -> usize {
        self.operation.scratch_len()
    }

    fn forward(&self, arrays: &[&[f64]], mut out: &mut [f64], scratch: &mut [f64]) -> Result<(), Failure> {
        let (inputs, rest) = arrays.split_at(self.lengths.len());
        // It may be on the untaken side of a select, and have failed.
        let is_in_use = rest[1].iter().any(|&weight| weight != 0.0);
        if !(is_in_use && self.operation.overwrites_slopes()) {
            out.fill(0.0);
        }
        if is_in_use {
            let mut lengths = self.lengths.iter();
            let mut slopes: [&mut [f64]; MOST_INPUTS] = std::array::from_fn(|_| {
                out.split_off_mut(..*lengths.next().unwrap_or(&0)).unwrap_or_default()
            });
            self.operation.pull_back(inputs, rest[0], rest[1], &mut slopes[..inputs.len()], scratch);
        }
        Ok(())
    }

    no_pull_back!();
}

impl Operation for Accumulation {
    fn name(&self) -> &str {
        "accumulate"
    }

    fn output_len(&self) -> usize {
        self.len
    }

    fn work(&self) -> usize {
        self.len * (1 + self.offsets.len()) / 4 + self.places.len()
    }

    fn forward(&self, parts: &[&[f64]], out: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        out.fill(0.0);
        for (&offset, part) in self.offsets.iter().zip(parts) {
            out[offset..].iter_mut().zip(*part).for_each(|(sum, value)| *sum += value);
        }
        self.places.iter().zip(parts[parts.len() - 1]).for_each(|(&at, value)| out[at as usize] += value);
        Ok(())
    }

    no_pull_back!();
}

impl Tape {
    /// The sum of the contributions to an array of `len` numbers.
    pub(crate) fn accumulate(&mut self, len: usize, Parts { mut spans, entries, .. }: Parts) -> Span {
        let (mut places, mut values): (Vec<u32>, Vec<Term>) = entries.into_iter().rev().unzip();
        if places.iter().copied().eq(0..len as u32) {
            spans.push((0, self.pack(&std::mem::take(&mut values))));
            places.clear();
        }
        while !matches!(&spans[..], [(_, whole)] if whole.len() == len && places.is_empty()) {
            let (offsets, mut parts): (_, Vec<Span>) =
                spans.drain(spans.len().saturating_sub(MOST_INPUTS - 1)..).unzip();
            parts.push(self.pack(&std::mem::take(&mut values)));
            let operation = Accumulation { len, offsets, places: std::mem::take(&mut places) };
            spans.push((0, self.call(Arc::new(operation), &parts, Origin::Derivative)));
        }
        spans.swap_remove(0).1
    }

    /// For a `node` that is this call, each `active` input with the slopes in it.
    pub(crate) fn pull_back_call(
        &mut self,
        node: usize,
        call: u32,
        weights: Span,
        active: &[bool],
    ) -> Vec<(Span, Span)> {
        let (mut inputs, call) = (self.spans(node, call), self.calls.get(call).clone());
        let wanted = |input: &Span| matches!(*input, Span::Block { node, .. } if active[node]);
        let lengths = inputs.iter().map(|input| if wanted(input) { input.len() } else { 0 }).collect();
        let arrays = [&inputs[..], &[Span::Block { node, offset: 0, len: call.len() }, weights]].concat();
        let operation = PullBack { operation: call.operation.clone(), lengths };
        let (slopes, mut end) = (self.call(Arc::new(operation), &arrays, Origin::Derivative), 0);
        inputs.retain(wanted);
        let with_slopes = |input: Span| {
            end += input.len();
            let own = slopes.part(end - input.len(), input.len());
            (input, own)
        };
        inputs.into_iter().map(with_slopes).collect()
    }
}
