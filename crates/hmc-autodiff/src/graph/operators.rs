//! Arithmetic on symbols, references to them and plain numbers.

use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use crate::Expr;
use crate::graph::expr::operate;
use crate::graph::recording::with_graph;
use crate::graph::tape::{SIZE_LIMIT, Term};

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl From<&f64> for Expr {
    fn from(value: &f64) -> Self {
        Self::constant(*value)
    }
}

/// Counts and outcomes, as data usually holds them. Integers past 2⁵³ are rounded.
macro_rules! from_whole_numbers {
    ($($whole:ty),*) => {$(
        impl From<$whole> for Expr {
            fn from(value: $whole) -> Self {
                Self::constant(value as i128 as f64)
            }
        }

        impl From<&$whole> for Expr {
            fn from(value: &$whole) -> Self {
                Self::from(*value)
            }
        }
    )*};
}

from_whole_numbers!(bool, u8, u16, u32, u64, usize, i32, i64);

impl From<&Expr> for Expr {
    fn from(symbol: &Expr) -> Self {
        *symbol
    }
}

/// Plain numbers need no graph.
#[inline]
fn of_constants(left: Expr, right: Expr, operation: fn(f64, f64) -> f64) -> Option<Expr> {
    Some(Expr::constant(operation(left.as_constant()?, right.as_constant()?)))
}

fn add(left: Expr, right: Expr) -> Expr {
    of_constants(left, right, f64::add)
        .unwrap_or_else(|| operate([left, right], |tape, [left, right]| tape.add(left, right)))
}

fn sub(left: Expr, right: Expr) -> Expr {
    add(left, -right)
}

fn mul(left: Expr, right: Expr) -> Expr {
    of_constants(left, right, f64::mul)
        .unwrap_or_else(|| operate([left, right], |tape, [left, right]| tape.multiply(left, right)))
}

fn div(left: Expr, right: Expr) -> Expr {
    of_constants(left, right, f64::div).unwrap_or_else(|| mul(left, right.recip()))
}

macro_rules! operator {
    ($trait:ident $method:ident, $assign_trait:ident $assign:ident) => {
        operator!($trait $method: [R: Into<Expr>] Expr, R);
        operator!($trait $method: [R: Into<Expr>] &Expr, R);
        operator!($trait $method: [] f64, Expr);
        operator!($trait $method: [] f64, &Expr);
        operator!($trait $method: [] &f64, Expr);
        operator!($trait $method: [] &f64, &Expr);
        operator!($trait $method: [] i32, Expr);
        operator!($trait $method: [] i32, &Expr);

        impl<R: Into<Expr>> $assign_trait<R> for Expr {
            fn $assign(&mut self, right: R) {
                *self = $method(*self, right.into());
            }
        }
    };
    ($trait:ident $method:ident: [$($generics:tt)*] $left:ty, $right:ty) => {
        impl<$($generics)*> $trait<$right> for $left {
            type Output = Expr;

            fn $method(self, right: $right) -> Expr {
                $method(self.into(), right.into())
            }
        }
    };
}

operator!(Add add, AddAssign add_assign);
operator!(Sub sub, SubAssign sub_assign);
operator!(Mul mul, MulAssign mul_assign);
operator!(Div div, DivAssign div_assign);

impl Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        Expr { term: self.term.negated(), ..self }
    }
}

impl Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        -*self
    }
}

/// Foresees that a sum of known length will outgrow the graph, long before it does.
#[derive(Default)]
struct Forecast {
    /// The number of terms and the size of the graph when the latest stretch began.
    mark: Option<(usize, usize)>,
    /// The growth for each term in the stretch before.
    rate: Option<f64>,
}

impl Forecast {
    const STRETCH: usize = SIZE_LIMIT / 16;

    /// The least that the remaining terms are expected to add. Terms that repeat add nothing, so it
    /// is zero unless the graph has grown as fast over two long stretches.
    fn growth(&mut self, terms: usize, size: usize, all_terms: usize) -> usize {
        let (earlier_terms, earlier_size) = *self.mark.get_or_insert((terms, size));
        if size < earlier_size + Self::STRETCH {
            return 0;
        }
        let rate = (size - earlier_size) as f64 / (terms - earlier_terms) as f64;
        let is_steady = self.rate.replace(rate).is_some_and(|earlier| rate > 0.99 * earlier);
        self.mark = Some((terms, size));
        if is_steady { (0.75 * rate * all_terms.saturating_sub(terms) as f64) as usize } else { 0 }
    }
}

/// The whole sum is one node.
impl<R: Into<Expr>> Sum<R> for Expr {
    fn sum<I: Iterator<Item = R>>(symbols: I) -> Self {
        let (mut terms, mut forecast, all_terms) = (Vec::new(), Forecast::default(), symbols.size_hint().0);
        let (mut symbols, mut known) = (symbols.map(Into::into).peekable(), 0.0);
        for _ in 0..SIZE_LIMIT {
            let Some(number) = symbols.peek().and_then(|symbol| symbol.as_constant()) else { break };
            known += number;
            symbols.next();
        }
        if symbols.peek().is_none() {
            return Self::constant(known);
        }
        terms.push(Term::constant(known));
        // The iterator records too, so the graph is borrowed between its items only.
        for symbol in symbols {
            let fits = with_graph(|graph| {
                terms.push(graph.term(symbol));
                let growth = forecast.growth(terms.len(), graph.tape.size(), all_terms);
                graph.tape.has_room(growth.saturating_add(terms.len()))
            });
            if !fits {
                return Self::INVALID;
            }
        }
        with_graph(|graph| {
            let sum = graph.tape.sum(&mut terms);
            graph.symbol(sum)
        })
    }
}

impl<R: Into<Expr>> Product<R> for Expr {
    fn product<I: Iterator<Item = R>>(symbols: I) -> Self {
        symbols.fold(Self::constant(1.0), |product, symbol| product * symbol)
    }
}
