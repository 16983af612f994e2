//! Recording a graph on the current thread, and compiling it.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::lower::lower;
use crate::order::sort_by_number;
use crate::tape::{Kind, Tape, Term, UNIT};
use crate::{Error, Expr, Program};

thread_local! {
    /// The graphs being recorded, innermost last. They live here so that symbols can be `Copy`.
    static RECORDING: RefCell<Vec<Graph>> = const { RefCell::new(Vec::new()) };
}

/// The owner of constants, which are at home in any graph.
pub(crate) const ANY_GRAPH: u64 = 0;

/// Runs `action` on the graph being recorded. Outside a recording it gets one that is then
/// thrown away, so constants still fold and anything else is foreign everywhere.
pub(crate) fn with_graph<R>(action: impl FnOnce(&mut Graph) -> R) -> R {
    RECORDING.with_borrow_mut(|stack| match stack.last_mut() {
        Some(graph) => action(graph),
        None => action(&mut Graph::new()),
    })
}

/// Whether the graph being recorded has met an error; not part of the API.
#[doc(hidden)]
pub fn has_failed() -> bool {
    RECORDING.with_borrow(|stack| stack.last().is_some_and(|graph| graph.tape.failure.is_some()))
}

/// An expression graph. A clone accepts the symbols made before it was taken.
#[derive(Debug)]
pub struct Graph {
    pub(crate) tape: Tape,
    pub(crate) identity: u64,
    /// The graphs that this one was cloned from, and how many nodes each had then.
    ancestors: Vec<(u64, usize)>,
}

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

fn fresh_identity() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(ANY_GRAPH + 1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Default for Graph {
    fn default() -> Self {
        Self::new()
    }
}

impl Clone for Graph {
    fn clone(&self) -> Self {
        let ancestors = self.ancestors.iter().copied().chain([(self.identity, self.tape.len())]).collect();
        Self { tape: self.tape.clone(), identity: fresh_identity(), ancestors }
    }
}

/// Takes a graph back from the thread, even if the closure panics.
struct Loan<'a>(&'a mut Graph);

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        *self.0 = RECORDING.with_borrow_mut(Vec::pop).unwrap_or_default();
    }
}

impl Graph {
    /// An empty graph.
    pub fn new() -> Self {
        Self { tape: Tape::new(), identity: fresh_identity(), ancestors: Vec::new() }
    }

    /// Runs `closure`, adding to this graph whatever it does with symbols on this thread.
    ///
    /// After an error the graph is of no further use.
    pub fn record<R>(&mut self, closure: impl FnOnce() -> R) -> Result<R, Error> {
        RECORDING.with_borrow_mut(|stack| stack.push(std::mem::take(self)));
        let loan = Loan(self);
        let result = closure();
        drop(loan);
        self.checked(result)
    }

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
        let (output, nodes) = (self.term(output), self.variables(variables));
        let (value, slopes) = self.tape.value_and_gradient(output, &nodes);
        let slopes: Vec<Expr> = slopes.into_iter().map(|slope| self.symbol(slope)).collect();
        self.compile(&[variables], &[&[self.symbol(value)], &slopes])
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
        let (mut output, mut roots) = (self.term(output), self.terms(variables));
        if self.tape.varies(output.node) {
            self.tape.fail(Error::escaped_row());
        } else if collapses {
            output = self.tape.collapse(output);
        }
        output = self.tape.settle_guards(output);
        roots.push(self.checked(output)?);
        let (tape, roots) = self.tape.extract(&roots);
        let graph = Self { tape, ..Self::new() };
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
        // What has a value in each row is computed again, and never cached.
        (0..is_late.len()).for_each(|node| is_late[node] |= self.tape.varies(node));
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

    fn checked<R>(&self, result: R) -> Result<R, Error> {
        self.tape.failure.clone().map_or(Ok(result), Err)
    }

    fn optimise(&mut self, groups: &[&[Expr]]) -> Vec<Vec<Term>> {
        let roots = self.terms(&groups.concat());
        let roots = self.tape.settle_data(&roots);
        let roots = self.tape.simplify(&roots);
        let mut roots = self.tape.share_exponentials(&roots).into_iter();
        groups.iter().map(|group| roots.by_ref().take(group.len()).collect()).collect()
    }

    pub(crate) fn term(&mut self, Expr { term, graph }: Expr) -> Term {
        let inherited = |&(ancestor, len): &(u64, usize)| ancestor == graph && term.node < len;
        if graph == self.identity || graph == ANY_GRAPH || self.ancestors.iter().any(inherited) {
            return term;
        }
        self.tape.fail(Error::ForeignSymbol)
    }

    pub(crate) fn terms(&mut self, symbols: &[Expr]) -> Vec<Term> {
        symbols.iter().map(|&symbol| self.term(symbol)).collect()
    }

    /// The nodes of `symbols`, which must be distinct variables.
    pub(crate) fn variables(&mut self, symbols: &[Expr]) -> Vec<usize> {
        let (terms, mut seen) = (self.terms(symbols), vec![false; self.tape.len()]);
        seen[UNIT] = true;
        for &Term { scale, node } in &terms {
            if scale != 1.0 || self.tape.kind(node) != Kind::Leaf || std::mem::replace(&mut seen[node], true)
            {
                self.tape.fail(Error::NotVariables);
            }
        }
        terms.iter().map(|term| term.node).collect()
    }

    pub(crate) fn symbol(&self, term: Term) -> Expr {
        let portable = term.node == UNIT && self.tape.failure.is_none();
        Expr { term, graph: if portable { ANY_GRAPH } else { self.identity } }
    }
}
