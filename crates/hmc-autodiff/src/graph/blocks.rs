//! Making the nodes that hold a whole array, and those that lead out of them.
//!
//! Scalars go in by a pack and come out by an entry. The rows of a set go in by a collection and come out by
//! an element, so a map over an array is an ordinary term that varies by row.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::call::{Call, Input, Origin};
use super::operation::Operation;
use super::table::Table;
use super::tape::{Array, Kind, Tape, Term};
use crate::Error;

/// The most numbers in one array.
pub(crate) const LONGEST_ARRAY: usize = 1 << 27;

/// With so many entries, a node for each would slow the building of a model.
pub(crate) const LONG: usize = 50_000;

/// The numbers of an array.
#[derive(Clone, Debug)]
pub(crate) enum Span {
    Data(Arc<Table>),
    Block { node: usize, offset: usize, len: usize },
}

impl Span {
    pub(crate) fn of(numbers: &[f64]) -> Self {
        Self::Data(Arc::new(Table::of(numbers)))
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Data(table) => table.numbers().len(),
            Self::Block { len, .. } => *len,
        }
    }

    pub(crate) fn part(&self, first: usize, len: usize) -> Self {
        match *self {
            _ if len == self.len() => self.clone(),
            Self::Data(ref table) => Self::of(&table.numbers()[first..][..len]),
            Self::Block { node, offset, .. } => Self::Block { node, offset: offset + first, len },
        }
    }
}

impl Tape {
    /// How many numbers a node holds, if it is a whole array.
    pub(crate) fn block_len(&self, node: usize) -> Option<usize> {
        let Kind::Array(array) = self.kind(node) else { return None };
        match array {
            Array::Pack => Some(self.operands(node).len()),
            Array::Collect(set) => Some(self.data.rows(set)),
            Array::Call(call) => Some(self.calls.get(call).len()),
            Array::Entry(_) | Array::Element { .. } => None,
        }
    }

    /// Whether any of `roots` needs a whole array.
    pub(crate) fn needs_arrays(&self, roots: &[Term]) -> bool {
        let is_block = |(node, uses): (usize, u32)| uses > 0 && self.block_len(node).is_some();
        !self.calls.is_empty() && self.uses(roots, |_| false).into_iter().enumerate().any(is_block)
    }

    fn block(&mut self, array: Array, operands: &[Term], len: usize) -> Span {
        Span::Block { node: self.intern(Kind::Array(array), operands).node, offset: 0, len }
    }

    pub(crate) fn pack(&mut self, terms: &[Term]) -> Span {
        if let Some(numbers) = terms.iter().map(|term| term.as_constant()).collect::<Option<Vec<_>>>() {
            return Span::of(&numbers);
        }
        let place = |term: &Term| {
            let Kind::Array(Array::Entry(at)) = self.kind(term.node) else { return None };
            (term.scale == 1.0).then(|| (self.operands(term.node)[0].node, at as usize))
        };
        if let Some((node, offset)) = place(&terms[0])
            && terms.iter().zip(offset..).all(|(term, at)| place(term) == Some((node, at)))
        {
            return Span::Block { node, offset, len: terms.len() };
        }
        self.block(Array::Pack, terms, terms.len())
    }

    pub(crate) fn entry(&mut self, span: &Span, at: usize) -> Term {
        match *span {
            Span::Data(ref table) => Term::constant(table.numbers()[at]),
            Span::Block { node, offset, .. } if self.kind(node) == Kind::Array(Array::Pack) => {
                self.operands(node)[offset + at]
            }
            Span::Block { node, offset, .. } => {
                self.intern(Kind::Array(Array::Entry((offset + at) as u32)), &[Term::of(node)])
            }
        }
    }

    /// The value of `term` in each row of `set`.
    pub(crate) fn collect_rows(&mut self, set: u32, term: Term) -> Span {
        let len = self.data.rows(set);
        if let (Kind::Array(Array::Element { offset, .. }), 1.0) = (self.kind(term.node), term.scale) {
            return Span::Block { node: self.operands(term.node)[0].node, offset: offset as usize, len };
        }
        self.block(Array::Collect(set), &[term], len)
    }

    /// In each row of `set`, that row's entry of `span`.
    pub(crate) fn element(&mut self, set: u32, span: &Span) -> Term {
        match *span {
            Span::Data(ref table) => {
                let table = self.data.share_table(set, table);
                self.intern(Kind::Column { table, column: 0 }, &[])
            }
            Span::Block { node, offset, .. } => {
                self.intern(Kind::Array(Array::Element { set, offset: offset as u32 }), &[Term::of(node)])
            }
        }
    }

    /// All that `operation` writes. On data alone it runs now.
    pub(crate) fn call(&mut self, operation: Arc<dyn Operation>, spans: &[Span], origin: Origin) -> Span {
        let mut operands = Vec::new();
        let input = |span: &Span| match *span {
            Span::Data(ref table) => Input::Data(table.clone()),
            Span::Block { node, offset, len } => {
                operands.push(Term::of(node));
                Input::Operand { offset, len }
            }
        };
        let inputs = spans.iter().map(input).collect();
        let call = Call { operation, inputs, is_derived: origin == Origin::Derivative };
        let len = call.len();
        if len > LONGEST_ARRAY {
            self.fail(Error::TooLarge);
        }
        if operands.is_empty() && self.failure.is_none() {
            let mut out = vec![0.0; len];
            // It leaves NaN, as it would in a program.
            let _ = call.run(&|_| &[], &mut out);
            return Span::of(&out);
        }
        let call = self.calls.add(call, origin);
        self.block(Array::Call(call), &operands, len)
    }

    /// The inputs of a node that is this call.
    pub(crate) fn spans(&self, node: usize, call: u32) -> Vec<Span> {
        let mut operands = self.operands(node).iter().map(|operand| operand.node);
        let span = |input: &Input| match *input {
            Input::Data(ref table) => Span::Data(table.clone()),
            Input::Operand { offset, len } => {
                Span::Block { node: operands.next().unwrap_or(node), offset, len }
            }
        };
        self.calls.get(call).inputs.iter().map(span).collect()
    }

    /// What `term` is in each of some `rows`, as if it had been written for that row alone.
    pub(crate) fn in_rows(&mut self, term: Term, rows: impl Iterator<Item = usize>) -> Vec<Term> {
        let body = self.varying_under(&[term]);
        let places: FxHashMap<usize, usize> = body.iter().copied().zip(0..).collect();
        let (mut images, mut operands) = (vec![Term::ZERO; body.len()], Vec::new());
        let image = |tape: &mut Self, term: Term, images: &[Term]| match places.get(&term.node) {
            Some(&place) => tape.scale(images[place], term.scale),
            None => term,
        };
        let in_row = |row: usize| {
            for (place, &node) in body.iter().enumerate() {
                images[place] = match self.kind(node) {
                    _ if self.failure.is_some() => return Term::NAN,
                    Kind::Column { table, column } => {
                        Term::constant(self.data.table(table).at(row, column as usize))
                    }
                    Kind::Pick(grouping) => self.operands(node)[self.data.grouping(grouping).group(row)],
                    Kind::Array(Array::Element { offset, .. }) => {
                        let node = self.operands(node)[0].node;
                        self.entry(&Span::Block { node, offset: offset as usize, len: row + 1 }, row)
                    }
                    kind @ (Kind::Leaf
                    | Kind::Sum
                    | Kind::Product
                    | Kind::Select
                    | Kind::Apply(_)
                    | Kind::Residue
                    | Kind::Total { .. }
                    | Kind::Array(_)) => {
                        operands.clear();
                        for index in 0..self.operands(node).len() {
                            operands.push(image(self, self.operands(node)[index], &images));
                        }
                        self.make(kind, &mut operands)
                    }
                };
            }
            image(self, term, &images)
        };
        rows.map(in_row).collect()
    }
}
