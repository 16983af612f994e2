//! One turn of a recurrence, as a list of operations, and the programs for several turns at once.

use crate::compile::lower::lower;
use crate::compile::program::Program;
use crate::graph::hazards::Hazards;
use crate::graph::tape::{Kind, Tape, Term};
use crate::rewrite::FINISHING;

/// Its values are numbered: one, the state, the columns, the shared numbers, and then the steps.
#[derive(Debug)]
pub(super) struct Body {
    pub(super) states: usize,
    /// What differs between turns. Only the first so many depend on a variable.
    pub(super) columns: usize,
    pub(super) active_columns: usize,
    pub(super) shared: usize,
    /// Of those inputs.
    pub(super) hazards: Vec<Hazards>,
    pub(super) steps: Vec<(Kind, Vec<Term>)>,
    /// The next state, and then what each turn shows to the rest of the graph.
    pub(super) results: Vec<Term>,
}

/// Some turns, written out on variables.
struct Unrolled {
    tape: Tape,
    /// The state, and then each column's entries.
    inputs: Vec<usize>,
    shared: Vec<usize>,
    results: Vec<Term>,
}

impl Body {
    pub(super) fn shown(&self) -> usize {
        self.results.len() - self.states
    }

    pub(super) fn size(&self) -> usize {
        self.steps.iter().map(|step| 1 + step.1.len()).sum()
    }

    fn replay(&self, tape: &mut Tape, inputs: [&[Term]; 3]) -> Vec<Term> {
        let (mut images, mut operands) =
            ([&[Term::ONE], inputs[0], inputs[1], inputs[2]].concat(), Vec::new());
        for (kind, own) in &self.steps {
            operands.clear();
            operands.extend(own.iter().map(|&operand| tape.image(operand, &images)));
            images.push(tape.make(*kind, &mut operands));
        }
        self.results.iter().map(|&result| tape.image(result, &images)).collect()
    }

    /// The last state, and then each shown value in every turn. The `columns` stand end to end.
    pub(super) fn unroll(
        &self,
        tape: &mut Tape,
        turns: usize,
        [state, columns, shared]: [&[Term]; 3],
    ) -> Vec<Term> {
        let mut results = [state, &vec![Term::ZERO; self.shown() * turns]].concat();
        for turn in 0..turns {
            let entries = Vec::from_iter(columns.iter().skip(turn).step_by(turns).copied());
            let own = self.replay(tape, [&results[..self.states], &entries, shared]);
            results[..self.states].copy_from_slice(&own[..self.states]);
            results
                .iter_mut()
                .skip(self.states + turn)
                .step_by(turns)
                .zip(&own[self.states..])
                .for_each(|it| *it.0 = *it.1);
        }
        results
    }

    /// Unless it `is_wary`, it takes them to have no hazards.
    fn on_variables(&self, turns: usize, is_wary: bool) -> Unrolled {
        let (mut tape, (state, rest)) = (Tape::new(), self.hazards.split_at(self.states));
        let (columns, shared) = rest.split_at(self.columns);
        let columns = Vec::from_iter(columns.iter().flat_map(|&it| std::iter::repeat_n(it, turns)));
        let [state, columns, shared] = [state, &columns, shared]
            .map(|all| Vec::from_iter(all.iter().map(|&it| tape.stand_in(None, it.when(is_wary)))));
        let results = self.unroll(&mut tape, turns, [&state, &columns, &shared]);
        let nodes = |terms: &[Term]| terms.iter().map(|term| term.node).collect();
        Unrolled { tape, inputs: nodes(&[state, columns].concat()), shared: nodes(&shared), results }
    }

    /// Widens the hazards of the first state to those of every one, and returns all that its results have.
    pub(super) fn settle_hazards(&mut self) -> Hazards {
        loop {
            let (Unrolled { tape, results, .. }, before) = (self.on_variables(1, true), self.hazards.clone());
            let found = || results.iter().map(|&result| tape.hazards_of(result));
            self.hazards[..self.states].iter_mut().zip(found()).for_each(|(own, next)| *own = *own | next);
            if self.hazards == before {
                return found().fold(Hazards::NONE, |all, next| all | next);
            }
        }
    }

    /// From [the state and the columns, the shared numbers] to [the last state, what is shown].
    pub(super) fn forward(&self, turns: usize) -> Option<Program> {
        let Unrolled { mut tape, inputs, shared, results } = self.on_variables(turns, true);
        finish(&mut tape, [inputs, shared], results, self.states)
    }

    /// From the same, with the weights of those results after the columns, to the slopes in [the state and the active
    /// columns, the shared numbers]. Unless it `masks`, whatever is not finite spoils them, even if it has no weight.
    pub(super) fn backward(&self, turns: usize, masks: bool) -> Option<Program> {
        let Unrolled { mut tape, mut inputs, shared, results } = self.on_variables(turns, masks);
        let active = self.states + self.active_columns * turns;
        let (variables, mut terms) = ([&inputs[..active], &shared].concat(), Vec::new());
        for result in results {
            let weight = tape.stand_in(None, Hazards::NONE);
            inputs.push(weight.node);
            let term = tape.deriving(|tape| tape.multiply(weight, result));
            let size = tape.select([weight, Term::ZERO, weight.negated(), weight]);
            terms.push(if masks { tape.select([Term::ZERO, size, term, Term::ZERO]) } else { term });
        }
        let total = tape.sum(&mut terms);
        let slopes = tape.gradient(total, &variables);
        finish(&mut tape, [inputs, shared], slopes, active)
    }
}

/// `None` if it is too large.
fn finish(tape: &mut Tape, inputs: [Vec<usize>; 2], outputs: Vec<Term>, first: usize) -> Option<Program> {
    let mut outputs = tape.run_passes(FINISHING, outputs);
    let second = outputs.split_off(first);
    Some(lower(tape, &inputs, &[outputs, second]).ok()?.0.translated())
}
