//! Guards, which keep a function NaN where an operand that the algebra dropped is not finite.
//!
//! A guard is 0 × x: zero or NaN, with no slope. Most operands are known to be finite and need none.

use crate::graph::hazards::Hazards;
use crate::graph::tape::{Kind, Tape, Term};
use crate::numbers::function::Function;

impl Tape {
    /// What stands for `dropped` × 0.
    pub(crate) fn guard(&mut self, dropped: Term) -> Term {
        if self.is_deriving || !self.may_be(dropped, Hazards::NOT_FINITE) {
            Term::ZERO
        } else if !dropped.scale.is_finite() {
            Term::NAN
        } else if self.is_guard(dropped.node) {
            Term::of(dropped.node)
        } else {
            self.intern(Kind::Apply(Function::Guard), &[Term::of(dropped.node)])
        }
    }

    /// `kept`, but NaN where `dropped` is not finite.
    pub(crate) fn guarded(&mut self, kept: Term, dropped: Term) -> Term {
        let guard = self.guard(dropped);
        if guard.is_zero() { kept } else { self.sum(&mut vec![kept, guard]) }
    }

    /// A term without the guard that is added to it, and that guard, so that rules see through it.
    pub(crate) fn unguarded(&self, term: Term) -> Option<(Term, Term)> {
        if !self.may_be(Term::of(term.node), Hazards::NAN) || !term.scale.is_finite() {
            return None;
        } else if self.is_guard(term.node) {
            return Some((Term::ZERO, term));
        }
        let (first, second) = self.halves(term)?;
        [(first, second), (second, first)].into_iter().find(|(_, guard)| self.is_guard(guard.node))
    }

    /// `x` where it is finite, and zero elsewhere.
    pub(crate) fn finite_part(&mut self, x: Term) -> Term {
        let [lowest, highest] = [f64::NEG_INFINITY, f64::INFINITY].map(Term::constant);
        let above = self.select([lowest, x, x, Term::ZERO]);
        self.select([x, highest, above, Term::ZERO])
    }

    /// `yes` where `x` is NaN, and `no` elsewhere.
    pub(crate) fn if_nan(&mut self, x: Term, yes: Term, no: Term) -> Term {
        if !self.may_be(x, Hazards::NAN) {
            return no;
        }
        let unless_positive = self.select([Term::ZERO, x, no, yes]);
        self.select([x, Term::ONE, no, unless_positive])
    }

    /// Runs `derive` without guards. In a derivative, zero times anything is zero.
    pub(crate) fn deriving<R>(&mut self, derive: impl FnOnce(&mut Self) -> R) -> R {
        self.deriving_if(true, derive)
    }

    /// Runs `remake` with guards or without, as `node` was made.
    pub(crate) fn remaking<R>(&mut self, node: usize, remake: impl FnOnce(&mut Self) -> R) -> R {
        self.deriving_if(self.is_derived[node], remake)
    }

    fn deriving_if<R>(&mut self, is_deriving: bool, action: impl FnOnce(&mut Self) -> R) -> R {
        let was_deriving = std::mem::replace(&mut self.is_deriving, is_deriving);
        let result = action(self);
        self.is_deriving = was_deriving;
        result
    }
}
