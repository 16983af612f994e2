//! The storage of a graph: nodes in an order in which operands come first, each stored once.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Error;
use crate::graph::call::Calls;
use crate::graph::hazards::Hazards;
use crate::graph::table::Data;
use crate::numbers::function::Function;

/// The most nodes and operands, counted together, that one graph may hold with its derivatives.
pub const SIZE_LIMIT: usize = 30_000_000;

/// The node that holds the number one.
pub(crate) const UNIT: usize = 0;

/// A constant times a node. Data lives in these factors, so multiplying by it makes no node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Term {
    pub(crate) scale: f64,
    pub(crate) node: usize,
}

impl Term {
    pub(crate) const ZERO: Self = Self::constant(0.0);
    pub(crate) const ONE: Self = Self::constant(1.0);
    pub(crate) const NAN: Self = Self::constant(f64::NAN);

    pub(crate) const fn constant(scale: f64) -> Self {
        Self { scale, node: UNIT }
    }

    pub(crate) const fn of(node: usize) -> Self {
        Self { scale: 1.0, node }
    }

    pub(crate) fn as_constant(self) -> Option<f64> {
        (self.node == UNIT).then_some(self.scale)
    }

    pub(crate) fn is_zero(self) -> bool {
        self.scale == 0.0
    }

    pub(crate) fn negated(self) -> Self {
        Self { scale: -self.scale, ..self }
    }

    /// The derivative in its node. What is infinite does not change.
    pub(crate) fn slope(self) -> f64 {
        if self.scale.is_finite() { self.scale } else { 0.0 }
    }

    fn bits(&self) -> (u64, usize) {
        (self.scale.to_bits(), self.node)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Kind {
    /// A variable, or [`UNIT`].
    Leaf,
    /// The sum of any number of operands.
    Sum,
    /// The product of two operands, whose scales are one.
    Product,
    /// Of four operands, the third if the first is below the second, and otherwise the fourth.
    Select,
    Apply(Function),
    /// A sum in twice the precision, of terms that cancel but for rounding. It has no derivative.
    Residue,
    /// A row's entry in a table of data.
    Column {
        table: u32,
        column: u32,
    },
    /// The operand that belongs to a row's group, in this grouping.
    Pick(u32),
    /// The sum of an operand, whose scale is one, over the rows of a group.
    Total {
        grouping: u32,
        group: u32,
    },
    Array(Array),
}

/// The first three hold a whole array, and are read only by the last three. Such an operand's scale is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Array {
    /// Its operands, side by side.
    Pack,
    /// Its operand in each row of this set.
    Collect(u32),
    /// What this one of the graph's calls writes.
    Call(u32),
    /// One number of its operand.
    Entry(u32),
    /// In each row, one number of its operand.
    Element { set: u32, offset: u32 },
}

/// Pairs of a coefficient, which is data, and an atom, which is a pick or is the same in every row.
pub(crate) type Form = Arc<[(Term, Term)]>;

#[derive(Clone, Copy, Debug)]
struct Node {
    kind: Kind,
    start: u32,
    end: u32,
    /// The first node whose newest operand this is, or 0. Most have no second, which spares the hash
    /// table and its cache misses.
    first_reader: u32,
    /// Twice one more than the set of rows that it varies with, plus one if it depends on a variable.
    dependence: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Tape {
    nodes: Vec<Node>,
    operands: Vec<Term>,
    by_hash: FxHashMap<u32, u32>,
    /// One for each node.
    pub(crate) hazards: Vec<Hazards>,
    /// Whether derivatives are being made, in which no operand is guarded.
    pub(crate) is_deriving: bool,
    /// For each node, whether only derivatives have asked for it.
    pub(crate) is_derived: Vec<bool>,
    pub(crate) data: Data,
    pub(crate) calls: Calls,
    /// How many maps over arrays are being traced, one inside another.
    pub(crate) open_maps: u32,
    /// The nodes that have been tried as affine forms.
    pub(crate) forms: FxHashMap<usize, Option<Form>>,
    /// The first error. Operators cannot return one, so it waits here and nothing more is stored.
    pub(crate) failure: Option<Error>,
}

impl Tape {
    pub(crate) fn new() -> Self {
        Self::with(Data::default(), Calls::default())
    }

    /// With no nodes, but all that this one's nodes refer to.
    pub(crate) fn emptied(&self) -> Self {
        Self::with(self.data.clone(), self.calls.clone())
    }

    fn with(data: Data, calls: Calls) -> Self {
        let nodes = vec![Node { kind: Kind::Leaf, start: 0, end: 0, first_reader: 0, dependence: 0 }];
        let (operands, by_hash, forms) = Default::default();
        let hazards = vec![Hazards::OF_UNIT];
        Self {
            nodes,
            operands,
            by_hash,
            hazards,
            is_deriving: false,
            is_derived: vec![false],
            data,
            calls,
            open_maps: 0,
            forms,
            failure: None,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn kind(&self, node: usize) -> Kind {
        self.nodes[node].kind
    }

    pub(crate) fn operands(&self, node: usize) -> &[Term] {
        let Node { start, end, .. } = self.nodes[node];
        &self.operands[start as usize..end as usize]
    }

    pub(crate) fn has_rows(&self) -> bool {
        !self.data.groupings.is_empty()
    }

    /// The set of rows in which a node has a value each, if it is not the same in all.
    pub(crate) fn set_of(&self, node: usize) -> Option<u32> {
        (self.nodes[node].dependence / 2).checked_sub(1)
    }

    pub(crate) fn varies(&self, node: usize) -> bool {
        self.set_of(node).is_some()
    }

    /// Whether a node depends on no variable.
    pub(crate) fn is_fixed(&self, node: usize) -> bool {
        self.nodes[node].dependence & 1 == 0
    }

    fn dependence(&mut self, kind: Kind, operands: &[Term]) -> u32 {
        let of_set = |set: u32| 2 * (set + 1);
        let mut dependence = match kind {
            Kind::Leaf => 1,
            Kind::Column { table, .. } => of_set(self.data.tables[table as usize].0),
            Kind::Pick(grouping) | Kind::Total { grouping, .. } => of_set(self.data.grouping(grouping).set),
            // No table holds it, so it does not count as data.
            Kind::Array(Array::Element { set, .. }) => of_set(set) | 1,
            Kind::Array(Array::Collect(set)) => of_set(set),
            Kind::Array(Array::Pack | Array::Call(_) | Array::Entry(_)) => 0,
            Kind::Sum | Kind::Product | Kind::Select | Kind::Apply(_) | Kind::Residue => 0,
        };
        for operand in operands {
            let other = self.nodes[operand.node].dependence;
            if other.min(dependence) > 1 && other / 2 != dependence / 2 {
                self.fail(Error::escaped_row());
            } else {
                dependence |= other;
            }
        }
        if kind == Kind::Array(Array::Pack) && dependence > 1 {
            self.fail(Error::escaped_row());
        }
        let leaves_rows = matches!(kind, Kind::Total { .. } | Kind::Array(Array::Collect(_) | Array::Pack));
        if leaves_rows { dependence & 1 } else { dependence }
    }

    pub(crate) fn fail(&mut self, error: Error) -> Term {
        self.failure.get_or_insert(error);
        Term::NAN
    }

    /// The nodes and operands, which together may not pass [`SIZE_LIMIT`].
    pub(crate) fn size(&self) -> usize {
        self.nodes.len() + self.operands.len()
    }

    /// Whether `more` nodes or operands would fit. If not, the tape has failed.
    pub(crate) fn has_room(&mut self, more: usize) -> bool {
        if more.saturating_add(self.size()) > SIZE_LIMIT {
            self.fail(Error::TooLarge);
        }
        self.failure.is_none()
    }

    /// Appends a node, for which there must be room.
    pub(crate) fn push(&mut self, kind: Kind, operands: &[Term]) -> Term {
        let (start, dependence) = (self.operands.len() as u32, self.dependence(kind, operands));
        self.hazards.push(self.assess(kind, operands));
        self.is_derived.push(self.is_deriving);
        self.operands.extend_from_slice(operands);
        self.nodes.push(Node { kind, start, end: self.operands.len() as u32, first_reader: 0, dependence });
        Term::of(self.nodes.len() - 1)
    }

    /// A variable with these `hazards`, which may stand for another number in each row of a `set`.
    pub(crate) fn stand_in(&mut self, set: Option<u32>, hazards: Hazards) -> Term {
        if !self.has_room(1) {
            return Term::NAN;
        }
        let leaf = self.push(Kind::Leaf, &[]);
        self.hazards[leaf.node] = hazards | Hazards::NON_ZERO;
        self.nodes[leaf.node].dependence |= set.map_or(0, |set| 2 * (set + 1));
        leaf
    }

    /// The nodes under `roots` that vary by row, in order.
    pub(crate) fn varying_under(&self, roots: &[Term]) -> Vec<usize> {
        let (mut seen, mut pending) = (FxHashSet::default(), Vec::from_iter(roots.iter().map(|it| it.node)));
        while let Some(node) = pending.pop() {
            if self.varies(node) && seen.insert(node) {
                pending.extend(self.operands(node).iter().map(|operand| operand.node));
            }
        }
        let mut nodes = Vec::from_iter(seen);
        nodes.sort_unstable();
        nodes
    }

    /// The node with exactly these operands, made if it is new.
    pub(crate) fn intern(&mut self, kind: Kind, operands: &[Term]) -> Term {
        if !self.has_room(1 + operands.len()) {
            return Term::NAN;
        }
        let (newest, next) = (newest(operands), self.nodes.len() as u32);
        if self.nodes[newest].first_reader == 0 {
            self.nodes[newest].first_reader = next;
            return self.push(kind, operands);
        }
        match self.find(kind, operands) {
            Ok(node) => {
                self.is_derived[node] &= self.is_deriving;
                Term::of(node)
            }
            Err(key) => {
                self.by_hash.insert(key, next);
                self.push(kind, operands)
            }
        }
    }

    /// The node with exactly these operands, or else its free key.
    fn find(&self, kind: Kind, operands: &[Term]) -> Result<usize, u32> {
        let is_it = |node: usize| {
            self.kind(node) == kind
                && self.operands(node).iter().map(Term::bits).eq(operands.iter().map(Term::bits))
        };
        let first = self.nodes[newest(operands)].first_reader as usize;
        if is_it(first) {
            return Ok(first);
        }
        let mut hasher = StableHasher::default();
        hasher.add_node(kind, operands);
        let mut key = hasher.finish() as u32;
        while let Some(&node) = self.by_hash.get(&key) {
            if is_it(node as usize) {
                return Ok(node as usize);
            }
            key = key.wrapping_add(1);
        }
        Err(key)
    }

    /// The node that holds `node` in each of its rows, if there is one.
    pub(crate) fn collection(&self, node: usize) -> Option<usize> {
        self.find(Kind::Array(Array::Collect(self.set_of(node)?)), &[Term::of(node)]).ok()
    }

    /// For a softplus, the logistic function of the same argument, and conversely.
    pub(crate) fn twin(&self, node: usize) -> Option<usize> {
        let Kind::Apply(function) = self.kind(node) else { return None };
        let other = match function {
            Function::Softplus => Function::Logistic,
            Function::Logistic => Function::Softplus,
            _ => return None,
        };
        self.find(Kind::Apply(other), self.operands(node)).ok()
    }

    /// How often each node is read in computing `roots`, without looking behind `given` nodes.
    pub(crate) fn uses(&self, roots: &[Term], given: impl Fn(usize) -> bool) -> Vec<u32> {
        let mut uses = vec![0; self.len()];
        roots.iter().for_each(|root| uses[root.node] += 1);
        for node in (0..self.len()).rev() {
            if uses[node] > 0 && !given(node) {
                self.operands(node).iter().for_each(|operand| uses[operand.node] += 1);
            }
        }
        uses
    }

    /// Which nodes depend on some of `variables`.
    pub(crate) fn dependants(&self, variables: &[usize]) -> Vec<bool> {
        let mut depends = vec![false; self.len()];
        variables.iter().for_each(|&node| depends[node] = true);
        for node in 0..self.len() {
            depends[node] |= self.operands(node).iter().any(|operand| depends[operand.node]);
        }
        depends
    }
}

fn newest(operands: &[Term]) -> usize {
    operands.iter().map(|operand| operand.node).max().unwrap_or(UNIT)
}

/// A quick hash with no random key, so that a closure always compiles to the same program.
#[derive(Default)]
struct StableHasher(u64);

impl StableHasher {
    fn add_node(&mut self, kind: Kind, operands: &[Term]) {
        kind.hash(self);
        self.write_usize(operands.len());
        operands.iter().for_each(|operand| operand.bits().hash(self));
    }
}

impl Hasher for StableHasher {
    fn write_u64(&mut self, word: u64) {
        let product = u128::from(self.0 ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
        self.0 = product as u64 ^ (product >> 64) as u64;
    }

    fn write_u32(&mut self, word: u32) {
        self.write_u64(word.into());
    }

    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
