//! Truth values as the numbers 0 and 1, which remember the comparison that made them.

use super::special::{bounds, is_finite, is_number};
use crate::{Condition, Expr};

/// A number, and if it is the result of a single comparison, that comparison; not part of the API.
#[derive(Clone, Debug)]
pub struct Logic {
    /// 0 or 1, if it is a truth value.
    pub number: Expr,
    test: Option<Box<Test>>,
}

#[derive(Clone, Copy, Debug)]
struct Test {
    condition: Condition,
    is_negated: bool,
}

impl From<Expr> for Logic {
    fn from(number: Expr) -> Self {
        Self { number, test: None }
    }
}

impl Logic {
    fn of(test: Test) -> Self {
        let number = test.condition.select(!test.is_negated, test.is_negated);
        Self { number, test: Some(Box::new(test)) }
    }

    fn holding(condition: Condition) -> Self {
        Self::of(Test { condition, is_negated: false })
    }

    /// Its truth, if that does not depend on a variable.
    pub fn known(&self) -> Option<bool> {
        self.number.as_constant().map(|number| number != 0.0)
    }

    /// Whether it is sure to be 0 or 1.
    pub fn is_truth(&self) -> bool {
        self.test.is_some()
    }

    fn test(&self) -> Test {
        self.test.as_deref().copied().unwrap_or(Test { condition: self.number.above(0.5), is_negated: false })
    }

    /// `condition` on `a` and `b`, unless the graph can tell that neither is NaN and that its `opposite`
    /// never holds. That is how the tests of support on a constrained parameter vanish.
    fn unless_certain(condition: Condition, opposite: Condition, [a, b]: [Expr; 2]) -> Self {
        match Self::holding(opposite).known() {
            Some(false) if is_number(a) && is_number(b) => Expr::from(true).into(),
            _ => Self::holding(condition),
        }
    }

    /// The condition a ≤ b, which like a < b fails on NaN. They may not be the same infinity.
    fn not_above(a: Expr, b: Expr) -> Condition {
        match (a.as_constant(), b.as_constant()) {
            (_, Some(b)) => a.below(b.next_up()),
            (Some(a), _) => b.above(a.next_down()),
            _ => (a - b).below(0.0_f64.next_up()),
        }
    }

    /// It is asked even of what is NaN only after an overflow, which the function may be mending.
    pub fn not_nan(x: Expr) -> Self {
        match bounds(x) {
            (least, most) if is_number(x) && (least.is_finite() || most.is_finite()) => {
                Expr::from(true).into()
            }
            _ => Self::holding(x.abs().above(-1.0)),
        }
    }

    fn unless_nan(self, x: Expr) -> Self {
        if is_number(x) { self } else { self.combine(&Self::not_nan(x), false) }
    }

    /// a < b.
    pub fn below(a: Expr, b: Expr) -> Self {
        match (a.as_constant(), b.as_constant()) {
            (Some(a), Some(b)) => Expr::from(a < b).into(),
            // An overflow can always reach an infinite bound.
            (Some(bound), _) | (_, Some(bound)) if !bound.is_finite() => Self::holding(a.below(b)),
            _ if !is_finite(a) && !is_finite(b) => Self::holding(a.below(b)),
            _ => Self::unless_certain(a.below(b), Self::not_above(b, a), [a, b]),
        }
    }

    /// a ≤ b.
    pub fn at_most(a: Expr, b: Expr) -> Self {
        match (a.as_constant(), b.as_constant()) {
            (Some(a), Some(b)) => Expr::from(a <= b).into(),
            (Some(bound), _) | (_, Some(bound)) if bound.is_nan() => Expr::from(false).into(),
            _ if !is_finite(a) && !is_finite(b) => {
                Self::holding(b.below(a)).not().unless_nan(a).unless_nan(b)
            }
            _ => Self::unless_certain(Self::not_above(a, b), b.below(a), [a, b]),
        }
    }

    /// a < b in the order of a sort, in which NaN is the largest.
    pub fn before(a: Expr, b: Expr) -> Self {
        let below = Self::holding(a.below(b));
        if is_number(b) { below } else { below.combine(&Self::not_nan(b).not(), true).unless_nan(a) }
    }

    /// Sorts rows of this width by their first numbers, with NaN last. Equal ones keep their order.
    pub fn sort_rows(table: &mut [Expr], width: usize) {
        let rows = table.len() / width;
        for sweep in 0..rows {
            for pair in table[sweep % 2 * width..].chunks_exact_mut(2 * width) {
                let (left, right) = pair.split_at_mut(width);
                let swaps = Self::before(right[0], left[0]);
                for (left, right) in left.iter_mut().zip(right) {
                    (*left, *right) = (swaps.select(*right, *left), swaps.select(*left, *right));
                }
            }
        }
    }

    /// `yes` where it holds.
    pub fn select(&self, yes: Expr, no: Expr) -> Expr {
        let Test { condition, is_negated } = self.test();
        match self.known() {
            Some(true) => yes,
            Some(false) => no,
            None if is_negated => condition.select(no, yes),
            None => condition.select(yes, no),
        }
    }

    /// Its opposite.
    pub fn not(&self) -> Self {
        let test = self.test();
        Self::of(Test { is_negated: !test.is_negated, ..test })
    }

    /// "And" if `decisive` is false, and "or" if it is true.
    pub fn combine(&self, other: &Self, decisive: bool) -> Self {
        match (self.known(), other.known()) {
            (Some(known), _) => if known == decisive { self } else { other }.clone(),
            (_, Some(known)) => if known == decisive { other } else { self }.clone(),
            // The graph stores each node once, so a check that was broadcast is made once.
            _ if (self.number - other.number).as_constant() == Some(0.0) => self.clone(),
            _ if decisive => self.select(1.0.into(), other.number).into(),
            _ => self.select(other.number, 0.0.into()).into(),
        }
    }
}
