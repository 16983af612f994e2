//! Guards, which keep a function NaN where an operand that the algebra dropped is not finite.
//!
//! A guard is 0 × x: zero or NaN, with no slope. Most operands are known to be finite and need none.

use crate::function::Function;
use crate::hazards::Hazards;
use crate::tape::{Kind, Tape, Term, UNIT};

/// Taking guards out makes zeros, which may drop more operands.
const ROUNDS: usize = 3;

/// Which failures of a node, in any of its rows, keep the root from being finite.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    None,
    Nan,
    Any,
}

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

    fn reach(&self, root: Term) -> Vec<Reach> {
        let mut reach = vec![Reach::None; self.len()];
        reach[root.node] = Reach::Any;
        for node in (UNIT + 1..=root.node).rev() {
            let (own, operands) = (reach[node], self.operands(node));
            if own == Reach::None {
                continue;
            }
            let mut pass = |term: &Term, passed: Reach| reach[term.node] = reach[term.node].max(passed);
            let is_wall = |side: &Term| own == Reach::Any && !side.scale.is_finite();
            match (self.kind(node), operands) {
                (Kind::Select, [_, _, side, wall] | [_, _, wall, side]) if is_wall(wall) => pass(side, own),
                (Kind::Select, [left, right, _, no]) if no.node == left.node || no.node == right.node => {
                    pass(no, Reach::Nan)
                }
                (Kind::Select, _) => {}
                (Kind::Total { grouping, .. }, _) if self.data.grouping(grouping).set != grouping => {}
                (Kind::Pick(grouping), _) => {
                    let sized = operands.iter().zip(&self.data.grouping(grouping).sizes);
                    sized.filter(|(_, size)| **size > 0).for_each(|(effect, _)| pass(effect, own));
                }
                (Kind::Apply(Function::Guard), [operand]) => pass(operand, Reach::Any),
                (Kind::Apply(_), [operand]) => pass(operand, Reach::Nan),
                _ => operands.iter().for_each(|operand| pass(operand, own)),
            }
        }
        reach
    }

    /// A root that is equal where this is finite, and finite in the same places. The guards that reach
    /// it are added to it, out of the way of other rules, unless it reads their operands anyway.
    pub(crate) fn settle_guards(&mut self, mut root: Term) -> Term {
        let is_guard = |tape: &Self, node: usize| tape.kind(node) == Kind::Apply(Function::Guard);
        let mut dropped = Vec::new();
        for _ in 0..if (0..self.len()).any(|node| is_guard(self, node)) { ROUNDS } else { 0 } {
            let reach = self.reach(root);
            let is_lifted = |tape: &Self, node: usize| is_guard(tape, node) && reach[node] > Reach::None;
            if !(0..reach.len()).any(|node| is_lifted(self, node)) {
                break;
            }
            let roots = [&[root], &dropped[..]].concat();
            let mut lifted = Vec::new();
            let mut lift = |tape: &mut Self, node: usize, images: &[Term]| {
                is_lifted(tape, node).then(|| {
                    lifted.extend(tape.operand_images(node, images));
                    Term::ZERO
                })
            };
            let images = self.rewrite(&roots, &self.uses(&roots, |_| false), &mut lift);
            (root, dropped) = (images[0], [&images[1..], &lifted].concat());
        }
        if dropped.is_empty() { root } else { self.with_guards(root, dropped) }
    }

    /// `root`, plus guards on those parts of `dropped` whose failure it would not show.
    fn with_guards(&mut self, root: Term, mut dropped: Vec<Term>) -> Term {
        let (mut reach, mut terms) = (self.reach(root), vec![root]);
        while let Some(term @ Term { scale, node }) = dropped.pop() {
            let needed = if self.may_be_infinite(node) { Reach::Any } else { Reach::Nan };
            if !scale.is_finite() {
                return Term::NAN;
            } else if !self.may_be(term, Hazards::NOT_FINITE) || reach[node] >= needed {
                continue;
            }
            reach[node] = Reach::Any;
            match (self.kind(node), self.operands(node)) {
                (Kind::Sum | Kind::Product | Kind::Apply(Function::Guard), operands) => {
                    dropped.extend(operands)
                }
                (Kind::Apply(function), &[operand])
                    if function.is_entire() && !self.may_be(operand, Hazards::INFINITE) =>
                {
                    dropped.push(operand)
                }
                _ => {
                    let guard = self.guard(term);
                    terms.push(self.set_of(node).map_or(guard, |set| self.total(set, 0, guard)));
                }
            }
        }
        self.sum(&mut terms)
    }
}
