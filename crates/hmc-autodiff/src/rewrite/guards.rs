//! Moving [guards](crate::graph::guard) out of the way of other rules, and dropping those that are idle.

use crate::graph::hazards::Hazards;
use crate::graph::tape::{Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;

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
                // One entry of an array may fail, and never be read.
                (Kind::Array(_) | Kind::Leaf | Kind::Column { .. } | Kind::Apply(_), _) => {}
                (Kind::Sum | Kind::Product | Kind::Residue | Kind::Total { .. }, _) => {
                    operands.iter().for_each(|operand| pass(operand, own))
                }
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
            let operands = self.operands(node);
            let fails_only_with_its_operands = match self.kind(node) {
                Kind::Sum | Kind::Product | Kind::Apply(Function::Guard) => true,
                Kind::Apply(function) => function.is_entire() && !self.may_be(operands[0], Hazards::INFINITE),
                Kind::Leaf
                | Kind::Select
                | Kind::Residue
                | Kind::Column { .. }
                | Kind::Pick(_)
                | Kind::Total { .. }
                | Kind::Array(_) => false,
            };
            if fails_only_with_its_operands {
                dropped.extend(operands);
            } else {
                let guard = self.guard(term);
                terms.push(self.set_of(node).map_or(guard, |set| self.total(set, 0, guard)));
            }
        }
        self.sum(&mut terms)
    }
}
