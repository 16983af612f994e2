//! A loop that carries a state, as one operation. Its body is compiled once, for a few turns at a time, and the reverse
//! pass computes those again from the state that was kept before them.

use std::cell::Cell;
use std::sync::OnceLock;

use hmc_core::linalg::{add_scaled, all_finite};

use super::body::Body;
use crate::graph::hazards::Hazards;
use crate::graph::operation::MOST_INPUTS;
use crate::graph::recording::with_graph;
use crate::graph::tape::Kind;
use crate::{Expr, Failure, Operation, Program, Vector};

/// A stretch of turns is about this large, which spreads the cost of a call and still fits the processor's cache.
const STRETCH_SIZE: usize = 1500;
const LONGEST_STRETCH: usize = 16;

thread_local! {
    /// Kept from one call to the next, so that only a thread's first allocates.
    static SPACE: Cell<[Vec<f64>; 3]> = const { Cell::new([Vec::new(), Vec::new(), Vec::new()]) };
}

/// The programs for so many turns. They are compiled when first run, as many recurrences never are.
#[derive(Debug, Default)]
struct Stretch {
    turns: usize,
    forward: OnceLock<Option<Program>>,
    /// Without masks, and with them.
    backward: [OnceLock<Option<Program>>; 2],
}

/// From the first state, the shared numbers and the columns, to the last state and each shown value in every turn.
#[derive(Debug)]
pub(super) struct Recurrence {
    body: Body,
    turns: usize,
    /// The usual one, and one for the turns that are left over.
    stretches: [Stretch; 2],
    hazards: Hazards,
}

/// A library call would cost more than a short copy.
#[inline(always)]
fn copy(from: &[f64], to: &mut [f64]) {
    if let ([from], [to]) = (from, &mut *to) { *to = *from } else { to.copy_from_slice(from) }
}

fn grown(space: &mut Vec<f64>, len: usize) -> &mut [f64] {
    space.resize(space.len().max(len), 0.0);
    &mut space[..len]
}

impl Recurrence {
    pub(super) fn new(mut body: Body, turns: usize) -> Self {
        let usual = (STRETCH_SIZE / body.size().max(1)).clamp(1, LONGEST_STRETCH);
        let stretches = [usual, turns % usual].map(|turns| Stretch { turns, ..Stretch::default() });
        Self { hazards: body.settle_hazards(), body, turns, stretches }
    }

    fn count(&self) -> usize {
        self.turns.div_ceil(self.stretches[0].turns)
    }

    /// The first turn of the stretch of this number, and that stretch.
    #[inline(always)]
    fn stretch(&self, number: usize) -> (usize, &Stretch) {
        let first = number * self.stretches[0].turns;
        (first, &self.stretches[usize::from(first + self.stretches[0].turns > self.turns)])
    }

    /// Fills the start of `out` with so many entries of each column, from the turn `first` on, and returns the rest.
    #[inline(always)]
    fn load<'a>(
        &self,
        arrays: &[&[f64]],
        (first, turns): (usize, usize),
        mut out: &'a mut [f64],
    ) -> &'a mut [f64] {
        for array in arrays {
            let mut at = first;
            while let Some(entries) = array.get(at..at + turns) {
                copy(entries, out.split_off_mut(..turns).unwrap_or_default());
                at += self.turns;
            }
        }
        out
    }

    /// The reverse of [`load`](Self::load), for the columns of one array, as far as there are `entries`.
    #[inline(always)]
    fn store(&self, array: &mut [f64], (first, turns): (usize, usize), entries: &[f64]) {
        let (mut at, mut from) = (first, 0);
        while let Some((out, own)) = array.get_mut(at..at + turns).zip(entries.get(from..from + turns)) {
            copy(own, out);
            (at, from) = (at + self.turns, from + turns);
        }
    }

    fn reverse(
        &self,
        inputs: &[&[f64]],
        [kept, weights]: [&[f64]; 2],
        slopes: &mut [&mut [f64]],
        masks: bool,
    ) -> Option<()> {
        let (body @ Body { states, shared, .. }, longest) = (&self.body, self.stretches[0].turns);
        let [mut given, mut found, mut registers] = SPACE.take();
        let known = grown(&mut given, 2 * states + (body.columns + body.shown()) * longest);
        let (total, rest) =
            grown(&mut found, 2 * shared + states + body.active_columns * longest).split_at_mut(*shared);
        let (in_shared, in_inputs) = rest.split_at_mut(*shared);
        total.fill(0.0);
        in_inputs[..*states].copy_from_slice(&weights[..*states]);
        for number in (0..self.count()).rev() {
            let (first, Stretch { turns, backward, .. }) = self.stretch(number);
            let program =
                backward[usize::from(masks)].get_or_init(|| body.backward(*turns, masks)).as_ref()?;
            copy(&kept[number * states..][..*states], &mut known[..*states]);
            let rest = self.load(&inputs[2..], (first, *turns), &mut known[*states..]);
            copy(&in_inputs[..*states], &mut rest[..*states]);
            self.load(&[&weights[*states..]], (first, *turns), &mut rest[*states..]);
            program.run(
                [&*known, inputs[1]],
                [&mut *in_inputs, &mut *in_shared],
                grown(&mut registers, program.registers()),
            );
            add_scaled(1.0, in_shared, total);
            let mut entries = &in_inputs[*states..][..body.active_columns * turns];
            for (slopes, input) in slopes.iter_mut().zip(inputs).skip(2) {
                self.store(slopes, (first, *turns), entries);
                let columns = if input.len() == self.turns { 1 } else { input.len() / self.turns };
                entries = entries.get(columns * turns..).unwrap_or_default();
            }
        }
        slopes[0].iter_mut().zip(&*in_inputs).for_each(|(slope, found)| *slope = *found);
        slopes[1].iter_mut().zip(&*total).for_each(|(slope, found)| *slope = *found);
        SPACE.set([given, found, registers]);
        Some(())
    }
}

impl Operation for Recurrence {
    fn name(&self) -> &str {
        "a loop"
    }

    fn output_len(&self) -> usize {
        self.body.states + self.body.shown() * self.turns
    }

    fn kept_len(&self) -> usize {
        self.body.states * self.count()
    }

    fn work(&self) -> usize {
        let functions = self.body.steps.iter().filter(|step| matches!(step.0, Kind::Apply(_))).count();
        self.turns * (2 + self.body.size() / 3 + 6 * functions)
    }

    fn never_fails(&self) -> bool {
        !self.hazards.has(Hazards::NOT_FINITE)
    }

    fn may_be_infinite(&self) -> bool {
        self.hazards.has(Hazards::INFINITE)
    }

    fn overwrites_slopes(&self) -> bool {
        self.body.columns <= MOST_INPUTS - 2
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        let (body @ Body { states, .. }, longest) = (&self.body, self.stretches[0].turns);
        let [mut given, mut found, mut registers] = SPACE.take();
        let (known, entries) =
            (grown(&mut given, states + body.columns * longest), grown(&mut found, body.shown() * longest));
        let (state, rest) = output.split_at_mut(*states);
        let (shown, kept) = rest.split_at_mut(body.shown() * self.turns);
        state.copy_from_slice(inputs[0]);
        for number in 0..self.count() {
            let (first, Stretch { turns, forward, .. }) = self.stretch(number);
            let program = forward.get_or_init(|| body.forward(*turns));
            let program = program.as_ref().ok_or(Failure::NotSolved("its body is too large"))?;
            copy(state, &mut kept[number * states..][..*states]);
            copy(state, &mut known[..*states]);
            self.load(&inputs[2..], (first, *turns), &mut known[*states..]);
            program.run(
                [&*known, inputs[1]],
                [&mut *state, &mut *entries],
                grown(&mut registers, program.registers()),
            );
            self.store(shown, (first, *turns), entries);
        }
        SPACE.set([given, found, registers]);
        Ok(())
    }

    fn pull_back(
        &self,
        inputs: &[&[f64]],
        output: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        _: &mut [f64],
    ) {
        let known = [&output[self.output_len()..], weights];
        // Masks are dear, and matter only if something that is not finite goes unused.
        let is_done =
            self.reverse(inputs, known, slopes, false).is_some() && slopes.iter().all(|it| all_finite(it));
        if !is_done && self.reverse(inputs, known, slopes, true).is_none() {
            slopes.iter_mut().for_each(|slopes| slopes.fill(f64::NAN));
        }
    }

    fn unroll(&self, inputs: &[&[Expr]]) -> Option<Vector> {
        with_graph(|graph| {
            let [state, shared, columns] =
                [inputs[0], inputs[1], &inputs[2..].concat()].map(|it| graph.terms(it));
            let results = self.body.unroll(&mut graph.tape, self.turns, [&state, &columns, &shared]);
            Some(results.into_iter().map(|term| graph.symbol(term)).collect())
        })
    }
}
