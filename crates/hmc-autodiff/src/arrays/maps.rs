//! Functions of a matrix's entries, one by one. Over a whole array they are traced once, as a term of its rows.

use std::ops::{Add, Mul, Sub};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::matrix::{Form, symbols};
use crate::graph::recording::{is_recording, with_graph};
use crate::graph::tape::{Tape, Term};
use crate::{Expr, Graph, Matrix};

impl Tape {
    /// In each row of `set`, that one of `entries`. If many are equal their rows form groups, which can be merged.
    fn pick_each(&mut self, set: u32, entries: &[Term]) -> Term {
        let (mut distinct, mut places) = (Vec::new(), FxHashMap::default());
        let group = |entry: &Term| {
            *places.entry((entry.node, entry.scale.to_bits())).or_insert_with(|| {
                distinct.push(*entry);
                distinct.len() as u32 - 1
            })
        };
        let groups = entries.iter().map(group).collect();
        let (grouping, effects) = match 2 * distinct.len() <= entries.len() {
            true => (self.data.add_grouping(set, groups, distinct.len()), &distinct[..]),
            false => (self.each_row(set), entries),
        };
        self.pick(grouping, effects)
    }
}

impl Matrix {
    /// In each row of `set`, that entry.
    pub(super) fn by_row(&self, graph: &mut Graph, set: u32) -> Term {
        match self.form {
            Form::Rows(term) => {
                let term = graph.term(term);
                if graph.tape.set_of(term.node).is_none_or(|own| own == set) {
                    return term;
                }
            }
            Form::Entries => {
                let entries = graph.terms(self.entries());
                if !entries.iter().any(|entry| graph.tape.varies(entry.node)) {
                    return graph.tape.pick_each(set, &entries);
                }
            }
            Form::Data(_) | Form::Block(..) | Form::Patched(_) => {}
        }
        let span = self.span(graph);
        graph.tape.element(set, &span)
    }

    /// The matrix with a `term` of the rows of `set` as its entries.
    pub(super) fn of_rows(rows: usize, columns: usize, set: u32, term: Expr) -> Self {
        let form = with_graph(|graph| {
            let (inner, tape) = (graph.term(term), &mut graph.tape);
            if tape.set_of(inner.node).is_some_and(|own| own != set) {
                tape.fail(crate::Error::escaped_row());
            }
            if !tape.is_fixed(inner.node) || tape.failure.is_some() {
                return Form::Rows(term);
            }
            let inner = tape.fold_data(&[inner])[0];
            Form::Data(Arc::new(tape.tabulate(set, inner)))
        });
        Self::with_form(rows, columns, form)
    }

    /// `function` of each entry. On a large matrix it runs once, on a symbol that stands for any entry.
    pub fn map(&self, function: impl Fn(Expr) -> Expr) -> Self {
        Self::map_together(&[self], &mut |entries| function(entries[0]))
    }

    /// `function` of each entry and the same entry of `other`, as in [`map`](Self::map).
    pub fn zip_with(&self, other: &Self, function: impl Fn(Expr, Expr) -> Expr) -> Self {
        Self::map_together(&[self, other], &mut |entries| function(entries[0], entries[1]))
    }

    /// The same for one or more matrices of one shape; not part of the API.
    #[doc(hidden)]
    pub fn map_together(matrices: &[&Self], function: &mut dyn FnMut(&[Expr]) -> Expr) -> Self {
        let (rows, columns) = (matrices[0].rows, matrices[0].columns);
        if let Some(other) = matrices.iter().find(|other| (other.rows, other.columns) != (rows, columns)) {
            return matrices[0].mismatch("a function of each entry", other.describe());
        }
        let is_long = rows * columns >= super::crossover::FEWEST_ROWS;
        if !is_long || !is_recording() || !matrices.iter().any(|matrix| matrix.is_whole()) {
            let mut entries = Vec::new();
            let entry = |at: usize| {
                entries.clear();
                entries.extend(matrices.iter().map(|matrix| matrix.entry(at)));
                function(&entries)
            };
            return Self::of(rows, columns, (0..rows * columns).map(entry).collect());
        }
        let matrices = Vec::from_iter(matrices.iter().map(|matrix| matrix.unpatched()));
        let (set, entries) = with_graph(|graph| {
            let set = graph.tape.data.array_set(rows * columns, graph.tape.open_maps);
            graph.tape.open_maps += 1;
            let terms: Vec<Term> = matrices.iter().map(|matrix| matrix.by_row(graph, set)).collect();
            (set, terms.into_iter().map(|term| graph.symbol(term)).collect::<Vec<_>>())
        });
        let term = function(&entries);
        with_graph(|graph| graph.tape.open_maps -= 1);
        Self::of_rows(rows, columns, set, term)
    }

    /// The same, as one term of its rows, so that maps over it are traced once; not part of the API.
    #[doc(hidden)]
    pub fn by_rows(&self) -> Self {
        let (set, term) = with_graph(|graph| {
            let set = graph.tape.data.array_set(self.len(), graph.tape.open_maps);
            let term = self.by_row(graph, set);
            (set, graph.symbol(term))
        });
        Self { entries: self.entries.clone(), ..Self::of_rows(self.rows, self.columns, set, term) }
    }

    /// The sum of all the entries.
    pub fn sum(&self) -> Expr {
        match &self.form {
            Form::Entries => self.entries().iter().sum(),
            Form::Data(table) => table.numbers().iter().sum::<f64>().into(),
            Form::Patched(_) => self.unpatched().sum(),
            Form::Rows(_) | Form::Block(..) => with_graph(|graph| {
                let own = if let Form::Rows(term) = self.form { graph.term(term).node } else { 0 };
                let tape = &mut graph.tape;
                let set = tape.set_of(own).unwrap_or_else(|| tape.data.array_set(self.len(), tape.open_maps));
                let term = self.by_row(graph, set);
                let total = graph.tape.total_as_written(set, term);
                graph.symbol(total)
            }),
        }
    }

    /// Each entry times `factor`.
    pub fn scaled(&self, factor: impl Into<Expr>) -> Self {
        let factor = factor.into();
        self.map(|entry| entry * factor)
    }

    /// With `row` added to each of its rows, as a layer's biases are.
    pub fn plus_each_row(&self, row: &[impl Into<Expr> + Copy]) -> Self {
        if row.len() != self.columns {
            return self.mismatch("plus_each_row", format!("a row of length {}", row.len()));
        }
        self + Self::of(row.len(), 1, symbols(row)).gather(self.rows, self.columns, |_, j| j)
    }

    fn plus(&self, other: &Self, sign: f64) -> Self {
        if (self.rows, self.columns) != (other.rows, other.columns) {
            return self.mismatch("a sum of matrices", other.describe());
        }
        self.zip_with(other, |left, right| left + sign * right)
    }
}

macro_rules! operator {
    ($trait:ident $method:ident, |$left:ident, $right:ident| $body:expr) => {
        operator!($trait $method, |$left, $right| $body,
            (Matrix, Matrix) (Matrix, &Matrix) (&Matrix, Matrix) (&Matrix, &Matrix));
    };
    ($trait:ident $method:ident, |$left:ident, $right:ident| $body:expr, $(($first:ty, $second:ty))*) => {$(
        impl $trait<$second> for $first {
            type Output = Matrix;

            fn $method(self, other: $second) -> Matrix {
                let ($left, $right): (&Matrix, &Matrix) = (&self, &other);
                $body
            }
        }
    )*};
}

operator!(Add add, |left, right| left.plus(right, 1.0));
operator!(Sub sub, |left, right| left.plus(right, -1.0));
operator!(Mul mul, |left, right| left.product(right));
