//! The value of every node of a graph, without compiling it, and the search for what is not finite.

use rustc_hash::FxHashMap;

use crate::graph::recording::with_graph;
use crate::graph::tape::{Array, Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;
use crate::{Expr, Failure, Graph};

/// What is known of each node, given some of the variables; not part of the API.
///
/// A value that depends on an unknown variable is still known if it is that value or NaN whatever
/// the variable is, as a sum with an infinite term is. What varies by row is shown in one row: the
/// first whose term is not finite, if there is one.
#[doc(hidden)]
#[derive(Debug)]
pub struct Evaluation<'a> {
    tape: &'a Tape,
    values: Vec<Option<f64>>,
    /// How many nodes have been computed.
    done: usize,
    /// That row, for each set that has one.
    failed_rows: FxHashMap<u32, usize>,
    /// The whole arrays that are known. The value of each is one, or NaN if some entry is not finite.
    blocks: FxHashMap<usize, Vec<f64>>,
    failures: FxHashMap<usize, Failure>,
}

/// The nodes through which something that is not finite reaches a result; not part of the API.
#[doc(hidden)]
#[derive(Debug)]
pub struct Trail {
    reached: Vec<bool>,
    /// The first operation on the trail that is not finite, in words.
    pub origin: String,
    /// The row in which it is, if it is in a sum over rows.
    pub row: Option<usize>,
}

impl Trail {
    /// Whether `symbol` is on the trail.
    pub fn passes(&self, symbol: Expr) -> bool {
        symbol.term.node != UNIT && self.reached.get(symbol.term.node) == Some(&true)
    }
}

/// A constant that keeps a node of its own, so that a [`Trail`] can pass it; not part of the API.
#[doc(hidden)]
pub fn traceable(value: f64) -> Expr {
    with_graph(|graph| {
        let has_room = graph.tape.has_room(2);
        let term = if has_room { graph.tape.push(Kind::Sum, &[Term::constant(value)]) } else { Term::NAN };
        graph.symbol(term)
    })
}

/// The values at one point of the graph that is being recorded, which may grow; not part of the API.
#[derive(Debug)]
pub struct Witness {
    values: Vec<Option<f64>>,
    done: usize,
    blocks: FxHashMap<usize, Vec<f64>>,
}

impl Witness {
    /// Where the graph's first variables have these `values`.
    pub fn new(values: &[f64]) -> Self {
        let values = [1.0].iter().chain(values).copied().map(Some).collect();
        Self { values, done: 0, blocks: FxHashMap::default() }
    }

    /// That of a symbol.
    pub fn value(&mut self, symbol: Expr) -> Option<f64> {
        with_graph(|graph| {
            let (term, (failed_rows, failures)) = (graph.term(symbol), Default::default());
            let (mut values, blocks) = (std::mem::take(&mut self.values), std::mem::take(&mut self.blocks));
            values.resize(graph.tape.len(), None);
            let mut known =
                Evaluation { tape: &graph.tape, values, done: self.done, failed_rows, blocks, failures };
            let value = known.compute(term);
            *self = Self { values: known.values, done: known.done, blocks: known.blocks };
            value
        })
    }
}

impl<'a> Evaluation<'a> {
    /// With every variable unknown.
    pub fn new(graph: &'a Graph) -> Self {
        let mut values = vec![None; graph.tape.len()];
        values[UNIT] = Some(1.0);
        let (failed_rows, blocks, failures) = Default::default();
        Self { tape: &graph.tape, values, done: 0, failed_rows, blocks, failures }
    }

    /// Gives `variables` their values, before anything made after them is asked for.
    pub fn assign(&mut self, variables: &[Expr], values: &[f64]) {
        for (variable, &value) in variables.iter().zip(values) {
            self.values[variable.term.node] = Some(value);
        }
    }

    /// The value of a symbol of this graph.
    pub fn value(&mut self, symbol: Expr) -> Option<f64> {
        if symbol.term.node < self.values.len() { self.compute(symbol.term) } else { None }
    }

    fn compute(&mut self, term: Term) -> Option<f64> {
        while self.done <= term.node {
            self.values[self.done] = match self.tape.kind(self.done) {
                Kind::Total { grouping, group } => self.total(self.done, grouping, group as usize),
                Kind::Array(array @ (Array::Pack | Array::Collect(_) | Array::Call(_))) => {
                    self.block(self.done, array)
                }
                Kind::Leaf
                | Kind::Sum
                | Kind::Product
                | Kind::Select
                | Kind::Apply(_)
                | Kind::Residue
                | Kind::Column { .. }
                | Kind::Pick(_)
                | Kind::Array(Array::Entry(_) | Array::Element { .. }) => {
                    self.operate(self.done, self.row(self.done))
                }
            };
            self.done += 1;
        }
        self.known(term)
    }

    /// The row in which a node is shown.
    fn row(&self, node: usize) -> usize {
        self.tape.set_of(node).and_then(|set| self.failed_rows.get(&set).copied()).unwrap_or(0)
    }

    /// The nodes before `node` that vary with `set`.
    fn body(&self, node: usize, set: u32) -> Vec<usize> {
        (0..node).filter(|&it| self.tape.set_of(it) == Some(set)).collect()
    }

    fn show(&mut self, body: &[usize], row: usize, term: Term) -> Option<f64> {
        body.iter().for_each(|&node| self.values[node] = self.operate(node, row));
        self.known(term)
    }

    fn block(&mut self, node: usize, array: Array) -> Option<f64> {
        let operands = self.tape.operands(node);
        let numbers: Vec<f64> = match array {
            Array::Collect(set) => {
                let body = self.body(node, set);
                let rows = (0..self.tape.data.rows(set)).map(|row| self.show(&body, row, operands[0]));
                let numbers: Vec<f64> = rows.collect::<Option<_>>()?;
                if let Some(row) = numbers.iter().position(|x| !x.is_finite()) {
                    self.failed_rows.entry(set).or_insert(row);
                }
                self.show(&body, self.row(operands[0].node), operands[0]);
                numbers
            }
            Array::Call(call) => {
                let inputs: Vec<_> =
                    operands.iter().map(|it| self.blocks.get(&it.node)).collect::<Option<_>>()?;
                let (call, mut out) = (self.tape.calls.get(call), vec![0.0; self.tape.block_len(node)?]);
                self.failures
                    .extend(call.run(&|at| inputs[at], &mut out).err().map(|failure| (node, failure)));
                out.truncate(call.operation.output_len());
                out
            }
            Array::Entry(_) | Array::Element { .. } => return None,
            Array::Pack => operands.iter().map(|&operand| self.known(operand)).collect::<Option<_>>()?,
        };
        let is_finite = numbers.iter().all(|x| x.is_finite());
        self.blocks.insert(node, numbers);
        Some(if is_finite { 1.0 } else { f64::NAN })
    }

    fn total(&mut self, node: usize, grouping: u32, group: usize) -> Option<f64> {
        let (tape, term) = (self.tape, self.tape.operands(node)[0]);
        let grouping = tape.data.grouping(grouping);
        let body = self.body(node, grouping.set);
        let show = |known: &mut Self, row: usize| known.show(&body, row, term);
        let mut total = Some(0.0);
        for row in (0..tape.data.rows(grouping.set)).filter(|&row| grouping.group(row) == group) {
            let value = show(self, row);
            if value.is_some_and(|value| !value.is_finite()) {
                self.failed_rows.entry(grouping.set).or_insert(row);
                total = value;
                break;
            }
            total = total.zip(value).map(|(total, value)| total + value);
        }
        show(self, self.row(term.node));
        total
    }

    /// The operands that reach a node's value: one side of a select if its condition is known, and
    /// one effect of a pick.
    pub(crate) fn live_operands(&self, node: usize) -> &'a [Term] {
        let operands = self.tape.operands(node);
        let only = match self.tape.kind(node) {
            Kind::Select => self.taken(operands),
            Kind::Pick(grouping) => Some(self.tape.data.grouping(grouping).group(self.row(node))),
            Kind::Leaf
            | Kind::Sum
            | Kind::Product
            | Kind::Apply(_)
            | Kind::Residue
            | Kind::Column { .. }
            | Kind::Total { .. }
            | Kind::Array(_) => return operands,
        };
        only.map_or_else(|| &operands[2..], |only| &operands[only..=only])
    }

    /// The value of a term that has been computed.
    pub(crate) fn known(&self, Term { scale, node }: Term) -> Option<f64> {
        self.values[node].map(|value| scale * value).or(scale.is_nan().then_some(scale))
    }

    fn operate(&self, node: usize, row: usize) -> Option<f64> {
        let operands = self.tape.operands(node);
        let known = |index: usize| self.known(operands[index]);
        match self.tape.kind(node) {
            Kind::Leaf | Kind::Total { .. } => self.values[node],
            Kind::Array(Array::Pack | Array::Collect(_) | Array::Call(_)) => self.values[node],
            Kind::Array(Array::Entry(at)) => self.blocks.get(&operands[0].node)?.get(at as usize).copied(),
            Kind::Array(Array::Element { offset, .. }) => {
                self.blocks.get(&operands[0].node)?.get(offset as usize + row).copied()
            }
            // A sum over no rows leaves columns with no first.
            Kind::Column { table, .. }
                if self.tape.data.rows(self.tape.data.tables[table as usize].0) == 0 =>
            {
                None
            }
            Kind::Column { table, column } => Some(self.tape.data.table(table).at(row, column as usize)),
            Kind::Pick(grouping) => known(self.tape.data.grouping(grouping).group(row)),
            Kind::Apply(function) => known(0).map(|argument| function.of_number(argument)),
            Kind::Sum | Kind::Residue => {
                let (total, is_whole) =
                    (0..operands.len()).map(known).fold((0.0, true), |(total, whole), term| {
                        (total + term.unwrap_or(0.0), whole && term.is_some())
                    });
                (is_whole || !total.is_finite()).then_some(total)
            }
            Kind::Product => match (known(0), known(1)) {
                (Some(left), Some(right)) => Some(left * right),
                (None, None) => None,
                (left, right) => {
                    let (value, other) = (left.or(right)?, operands[usize::from(left.is_some())]);
                    let keeps_sign = value.is_infinite() && self.tape.range(other).0 >= 0.0;
                    (keeps_sign || value.is_nan() || value == 0.0).then_some(value)
                }
            },
            Kind::Select => match (self.taken(operands), known(2), known(3)) {
                (Some(side), ..) => known(side),
                (None, Some(yes), Some(no)) if yes == no || no.is_nan() => Some(yes),
                (None, Some(yes), Some(no)) if yes.is_nan() => Some(no),
                _ => None,
            },
        }
    }

    /// The place among a select's operands of the side that it takes.
    fn taken(&self, operands: &[Term]) -> Option<usize> {
        Some(if self.known(operands[0])? < self.known(operands[1])? { 2 } else { 3 })
    }

    /// The trail into `result`, if that is known not to be finite.
    pub fn trail(&mut self, result: Expr) -> Option<Trail> {
        self.value(result).filter(|value| !value.is_finite())?;
        let origin = "a constant is not finite".to_owned();
        let mut trail = Trail { reached: vec![false; self.done], origin, row: None };
        trail.reached[result.term.node] = true;
        let mut first = None;
        for node in (UNIT + 1..=result.term.node).rev() {
            if !trail.reached[node] {
                continue;
            }
            first = self.values[node].filter(|value| !value.is_finite()).map(|value| (node, value)).or(first);
            self.causes(node).iter().for_each(|cause| trail.reached[cause.node] = true);
        }
        if let Some((node, value)) = first {
            trail.origin = self.describe(node, value);
            trail.row = self.tape.varies(node).then(|| self.row(node));
        }
        Some(trail)
    }

    /// The operands that make a node not finite, or that make zero the argument of a logarithm.
    fn causes(&self, node: usize) -> Vec<Term> {
        let (kind, operands) = (self.tape.kind(node), self.live_operands(node));
        let follows_zeros =
            matches!(kind, Kind::Apply(Function::Ln | Function::LnAbs)) || self.values[node] == Some(0.0);
        let is_cause = |value: f64| !value.is_finite() || (follows_zeros && value == 0.0);
        operands.iter().copied().filter(|&operand| self.known(operand).is_some_and(is_cause)).collect()
    }

    fn describe(&self, node: usize, value: f64) -> String {
        let operands = self.tape.operands(node);
        if let Some(term) = self.causes(node).iter().find(|term| !term.scale.is_finite()) {
            let chosen = if self.tape.kind(node) == Kind::Select { " that a `select` takes" } else { "" };
            return format!("a constant{chosen} is {}", term.scale);
        }
        match self.tape.kind(node) {
            Kind::Leaf => format!("a coordinate is {value}"),
            Kind::Column { .. } => format!("a datum is {value}"),
            Kind::Apply(function) => {
                let argument = self.known(operands[0]).unwrap_or(f64::NAN);
                format!("`{}` of {argument:?} is {value}", function.name())
            }
            Kind::Array(Array::Call(call)) => {
                let why = match self.failures.get(&node) {
                    Some(Failure::Undefined(why) | Failure::NotSolved(why)) => why,
                    None => "its result is not finite",
                };
                format!("`{}` fails, as {why}", self.tape.calls.get(call).operation.name())
            }
            Kind::Sum
            | Kind::Product
            | Kind::Select
            | Kind::Residue
            | Kind::Pick(_)
            | Kind::Total { .. }
            | Kind::Array(_) => {
                format!("a sum or product overflows to {value}")
            }
        }
    }
}
