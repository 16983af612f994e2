//! Vectors of symbols.

use std::fmt::Debug;
use std::ops::{Deref, Index, Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};

use crate::graph::recording::with_graph;
use crate::graph::tape::Kind;
use crate::{Error, Expr};

/// Symbols that act as a slice, except that an index past the end makes the recording return an
/// [`Error`] and does not panic.
#[derive(Clone, Debug, Default)]
pub struct Vector(Vec<Expr>);

/// `len` new variables of the graph being recorded.
pub fn variables(len: usize) -> Vector {
    with_graph(|graph| {
        let len = if graph.tape.has_room(len) { len } else { 0 };
        let variable = |_| {
            let term = graph.tape.push(Kind::Leaf, &[]);
            graph.symbol(term)
        };
        (0..len).map(variable).collect()
    })
}

/// Σ leftᵢ rightᵢ. With data on one side it is a single node, however long.
pub fn dot(left: &[impl Into<Expr> + Copy], right: &[impl Into<Expr> + Copy]) -> Expr {
    if left.len() != right.len() {
        with_graph(|graph| graph.tape.fail(Error::DotLengths { left: left.len(), right: right.len() }));
        return Expr::INVALID;
    }
    left.iter().zip(right).map(|(&left, &right)| left.into() * right).sum()
}

impl Vector {
    #[cold]
    fn refuse(&self, index: impl Debug) {
        with_graph(|graph| graph.tape.fail(Error::Index { index: format!("{index:?}"), len: self.len() }));
    }
}

macro_rules! index {
    ($($index:ty),* => $output:ty, $fallback:expr) => {$(
        impl Index<$index> for Vector {
            type Output = $output;

            fn index(&self, index: $index) -> &$output {
                self.0.get(index.clone()).unwrap_or_else(|| {
                    self.refuse(index);
                    $fallback
                })
            }
        }
    )*};
}

index!(usize => Expr, &Expr::INVALID);
index!(
    Range<usize>, RangeFrom<usize>, RangeTo<usize>, RangeInclusive<usize>, RangeToInclusive<usize>, RangeFull
    => [Expr], &[]
);

impl Deref for Vector {
    type Target = [Expr];

    fn deref(&self) -> &[Expr] {
        &self.0
    }
}

impl FromIterator<Expr> for Vector {
    fn from_iter<I: IntoIterator<Item = Expr>>(symbols: I) -> Self {
        Self(symbols.into_iter().collect())
    }
}

impl IntoIterator for Vector {
    type Item = Expr;
    type IntoIter = std::vec::IntoIter<Expr>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a> IntoIterator for &'a Vector {
    type Item = &'a Expr;
    type IntoIter = std::slice::Iter<'a, Expr>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}
