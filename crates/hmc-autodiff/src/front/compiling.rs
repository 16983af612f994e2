//! From a recorded graph to its programs.

use crate::compile::lower::lower;
use crate::graph::tape::{Term, UNIT};
use crate::numbers::order::sort_by_number;
use crate::rewrite::{COLLAPSING, FINISHING, GUARDS};
use crate::{Error, Expr, Graph, Program};

/// A computation split by [`Graph::compile_split`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Split<const N: usize> {
    /// From `[early inputs]` to `[early outputs, cache]`.
    pub prepare: Program,
    /// Each from `[cache, late inputs]` to `[its late outputs]`.
    pub finish: [Program; N],
    /// The length of the cache.
    pub cache_len: usize,
}

impl Graph {
    /// A program from groups of variables to groups of expressions.
    pub fn compile(&mut self, inputs: &[&[Expr]], outputs: &[&[Expr]]) -> Result<Program, Error> {
        self.variables(&inputs.concat());
        let inputs: Vec<_> = inputs.iter().map(|group| self.variables(group)).collect();
        let outputs = self.optimise(outputs);
        Ok(lower(&mut self.tape, &inputs, &outputs)?.0.translated())
    }

    /// A program from `variables` to `output` and its gradient, which share their work; not part of
    /// the API.
    #[doc(hidden)]
    pub fn compile_with_gradient(&mut self, output: Expr, variables: &[Expr]) -> Result<Program, Error> {
        let (value, slopes) = self.value_and_gradient(output, variables);
        self.compile(&[variables], &[&[value], &slopes])
    }

    /// With arrays kept whole, so these may have no further derivative; not part of the API.
    #[doc(hidden)]
    pub fn value_and_gradient(&mut self, output: Expr, variables: &[Expr]) -> (Expr, Vec<Expr>) {
        let (output, nodes) = (self.term(output), self.variables(variables));
        let (value, slopes) = self.tape.value_and_gradient(output, &nodes);
        (self.symbol(value), slopes.into_iter().map(|slope| self.symbol(slope)).collect())
    }

    /// A new graph of `output` alone, with its `variables` and itself there; not part of the API.
    /// If `collapses`, the data are reduced first, which adds a few nodes to this graph.
    #[doc(hidden)]
    pub fn distil(
        &mut self,
        output: Expr,
        variables: &[Expr],
        collapses: bool,
    ) -> Result<(Self, Vec<Expr>, Expr), Error> {
        let (output, mut roots) = (self.term(output), self.terms(variables));
        if self.tape.varies(output.node) {
            self.tape.fail(Error::escaped_row());
        }
        self.checked(())?;
        let output = self.tape.run_passes(if collapses { COLLAPSING } else { &[GUARDS] }, vec![output])[0];
        roots.push(self.checked(output)?);
        let (tape, roots) = self.tape.extract(&roots);
        let graph = Self::of(tape);
        let mut symbols: Vec<Expr> = roots.into_iter().map(|root| graph.symbol(root)).collect();
        let output = symbols.pop().unwrap_or(Expr::INVALID);
        Ok((graph, symbols, output))
    }

    /// Splits a computation, so that what depends on the early inputs alone runs once and the rest
    /// can run many times. The cache holds just the values that the late programs read.
    pub fn compile_split<const N: usize>(
        &mut self,
        (early_inputs, early_outputs): (&[Expr], &[Expr]),
        (late_inputs, late_outputs): (&[Expr], [&[Expr]; N]),
    ) -> Result<Split<N>, Error> {
        self.variables(&[early_inputs, late_inputs].concat());
        let (early_inputs, late_inputs) = ([self.variables(early_inputs)], self.variables(late_inputs));
        let mut late_outputs = self.optimise(&[&late_outputs[..], &[early_outputs]].concat());
        let early_outputs = late_outputs.pop().unwrap_or_default();
        let mut is_late = self.tape.dependants(&late_inputs);
        // What is more than one number is computed again, and never cached.
        for (node, is_late) in is_late.iter_mut().enumerate() {
            *is_late |= self.tape.varies(node) || self.tape.block_len(node).is_some();
        }
        let uses = self.tape.uses(&late_outputs.concat(), |node| !is_late[node]);
        let kept = (UNIT + 1..uses.len()).filter(|&node| uses[node] > 0 && !is_late[node]);
        let mut prepared = [early_outputs, kept.map(Term::of).collect()];
        // In the order in which it is computed, the cache is written and read in long runs.
        let registers = lower(&mut self.tape, &early_inputs, &prepared)?.1;
        sort_by_number(&mut prepared[1], |term| registers[term.node].into());
        let prepare = lower(&mut self.tape, &early_inputs, &prepared)?.0.translated();
        let inputs = [prepared[1].iter().map(|term| term.node).collect(), late_inputs];
        let mut finish = std::array::from_fn(|_| Program::empty());
        for (program, outputs) in finish.iter_mut().zip(late_outputs) {
            *program = lower(&mut self.tape, &inputs, &[outputs])?.0.translated();
        }
        Ok(Split { prepare, finish, cache_len: inputs[0].len() })
    }

    /// Whether `output` needs an operation on whole arrays; not part of the API.
    #[doc(hidden)]
    pub fn needs_arrays(&self, output: Expr) -> bool {
        self.tape.needs_arrays(&[output.term])
    }

    fn optimise(&mut self, groups: &[&[Expr]]) -> Vec<Vec<Term>> {
        let roots = self.terms(&groups.concat());
        let mut roots = self.tape.run_passes(FINISHING, roots).into_iter();
        groups.iter().map(|group| roots.by_ref().take(group.len()).collect()).collect()
    }

    /// The nodes of `output`, one to a line: as recorded, and then after each pass that changes them,
    /// under its name. Not part of the API.
    #[doc(hidden)]
    pub fn print_passes(&mut self, output: Expr) -> String {
        let mut roots = vec![self.term(output)];
        let mut pages = vec![("recorded", self.tape.print(&roots))];
        for pass in [COLLAPSING, FINISHING].concat() {
            roots = self.tape.run_passes(&[pass], roots);
            pages.push((pass.0, self.tape.print(&roots)));
        }
        pages.dedup_by(|next, kept| next.1 == kept.1);
        pages.iter().map(|(name, nodes)| format!("# {name}\n{nodes}")).collect::<Vec<_>>().join("\n")
    }
}
