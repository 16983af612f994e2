//! Differences that would cancel, such as the distance of a bounded parameter from its bounds.

use crate::graph::tape::{Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;

/// Whether two factors are equal but for the rounding of a division.
fn agree(left: f64, right: f64) -> bool {
    (left - right).abs() <= 2.0 * f64::EPSILON * left.abs() && left.is_finite()
}

impl Tape {
    /// `left` + `right`, if there is a way to it that does not cancel.
    pub(crate) fn without_cancelling(&mut self, left: Term, right: Term) -> Option<Term> {
        self.remainder(left, right)
            .or_else(|| self.complement(left, right))
            .or_else(|| self.complement(right, left))
    }

    /// The two terms of a short sum, the older first.
    pub(crate) fn halves(&self, Term { scale, node }: Term) -> Option<(Term, Term)> {
        let (Kind::Sum, &[first, second]) = (self.kind(node), self.operands(node)) else { return None };
        let [first, second] = [first, second].map(|half| Term { scale: half.scale * scale, ..half });
        (first.scale.is_normal() && second.scale.is_normal()).then_some((first, second))
    }

    /// (a + b) − a is b.
    fn remainder(&mut self, left: Term, right: Term) -> Option<Term> {
        let split = |(whole, taken): (Term, Term)| {
            let (first, second) = self.halves(whole)?;
            if first == taken { Some((second, taken)) } else { (second == taken).then_some((first, taken)) }
        };
        let (rest, taken) = [(left, right.negated()), (right, left.negated())].into_iter().find_map(split)?;
        Some(self.guarded(rest, taken))
    }

    /// (a + w) − (a + w σ(u)) is w σ(−u), and likewise for the other functions shaped like an S.
    fn complement(&mut self, whole: Term, other: Term) -> Option<Term> {
        use Function::{Erf, Erfc, Logistic, Tanh};
        let (rest, part) = self.halves(whole).unwrap_or((Term::ZERO, whole));
        let is_logistic = |node: usize| self.kind(node) == Kind::Apply(Logistic);
        let (weight, curve) = match self.factors(part.node) {
            Some((weight, curve)) if is_logistic(curve) => (weight, curve),
            Some((curve, weight)) if is_logistic(curve) => (weight, curve),
            _ if (rest.node == UNIT) == (other.node == UNIT) => (UNIT, part.node),
            _ => return None,
        };
        let Kind::Apply(function @ (Logistic | Erf | Erfc | Tanh)) = self.kind(curve) else { return None };
        let gap = self.remainder(other, rest).unwrap_or_else(|| self.sum(&mut vec![other, rest]));
        let (u, ratio) = (self.operands(curve)[0], gap.scale / part.scale);
        let (function, slope, height) = match function {
            _ if gap.node != weight || self.may_be_infinite(weight) => return None,
            Logistic if agree(ratio, -1.0) => (Logistic, -1.0, 1.0),
            Erfc if agree(ratio, -2.0) => (Erfc, -1.0, 0.5),
            Erf if agree(ratio.abs(), 1.0) => (Erfc, -ratio.signum(), 1.0),
            Tanh if agree(ratio.abs(), 1.0) => (Logistic, 2.0 * ratio.signum(), 2.0),
            _ => return None,
        };
        let argument = self.scale(u, slope);
        let share = self.apply(function, argument);
        Some(self.multiply(gap, Term { scale: share.scale * height, ..share }))
    }
}
