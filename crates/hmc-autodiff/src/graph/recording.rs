//! Recording a graph on the current thread.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::graph::tape::{Kind, Tape, Term, UNIT};
use crate::{Error, Expr};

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

pub(crate) fn is_recording() -> bool {
    RECORDING.with_borrow(|stack| !stack.is_empty())
}

/// Whether the graph being recorded has met an error; not part of the API.
#[doc(hidden)]
pub fn has_failed() -> bool {
    RECORDING.with_borrow(|stack| stack.last().is_some_and(|graph| graph.tape.failure.is_some()))
}

/// Whether a graph is being recorded, and no map or loop of a front end is open in it; not part of the API.
pub fn may_open_loop() -> bool {
    RECORDING.with_borrow(|stack| stack.last().is_some_and(|graph| graph.tape.open_maps == 0))
}

/// The nodes and operands of the graph being recorded; not part of the API.
pub fn recorded_size() -> usize {
    RECORDING.with_borrow(|stack| stack.last().map_or(0, |graph| graph.tape.size()))
}

/// An expression graph. A clone accepts the symbols made before it was taken.
#[derive(Debug)]
pub struct Graph {
    pub(crate) tape: Tape,
    pub(crate) identity: u64,
    /// The graphs that this one was cloned from, and how many nodes each had then.
    ancestors: Vec<(u64, usize)>,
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

    pub(crate) fn of(tape: Tape) -> Self {
        Self { tape, ..Self::new() }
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

    pub(crate) fn checked<R>(&self, result: R) -> Result<R, Error> {
        self.tape.failure.clone().map_or(Ok(result), Err)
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

/// Makes the recording fail with `error`; not part of the API.
#[cold]
pub fn refuse(error: Error) -> Expr {
    with_graph(|graph| graph.tape.fail(error));
    Expr::INVALID
}

/// Makes it fail because `left` does not fit `right`; not part of the API.
pub fn refuse_sizes(operation: &'static str, left: String, right: String) -> Expr {
    refuse(Error::Sizes { operation, left, right })
}
