//! Making a graph again with some of its nodes replaced.

use crate::graph::tape::{Kind, Tape, Term, UNIT};
use crate::numbers::function::exact_dot;

/// Given a node and the images so far, it may give that node's image.
type Rule<'a> = dyn FnMut(&mut Tape, usize, &[Term]) -> Option<Term> + 'a;

impl Tape {
    /// An operation on `operands`, by all the rules that recording applies.
    pub(crate) fn make(&mut self, kind: Kind, operands: &mut Vec<Term>) -> Term {
        match kind {
            Kind::Leaf => unreachable!("a variable is not made of anything"),
            Kind::Sum => self.sum(operands),
            Kind::Product => self.multiply(operands[0], operands[1]),
            Kind::Select => self.select([operands[0], operands[1], operands[2], operands[3]]),
            Kind::Apply(function) => self.apply(function, operands[0]),
            Kind::Residue if operands.iter().all(|operand| operand.node == UNIT) => {
                Term::constant(exact_dot(operands.iter().map(|operand| (operand.scale, 1.0))))
            }
            Kind::Residue => self.intern(kind, operands),
            Kind::Column { .. } => self.intern(kind, &[]),
            Kind::Pick(grouping) => self.pick(grouping, operands),
            Kind::Total { grouping, group } => self.total(grouping, group, operands[0]),
            Kind::Array(_) => self.intern(kind, operands),
        }
    }

    pub(crate) fn image(&mut self, term: Term, images: &[Term]) -> Term {
        self.scale(images[term.node], term.scale)
    }

    pub(crate) fn operand_images(&mut self, node: usize, images: &[Term]) -> Vec<Term> {
        let mut operands = self.operands(node).to_vec();
        operands.iter_mut().for_each(|operand| *operand = self.image(*operand, images));
        operands
    }

    /// The node's operation on the images of its operands.
    pub(crate) fn rebuild(&mut self, node: usize, images: &[Term]) -> Term {
        if self.operands(node).iter().all(|operand| images[operand.node] == Term::of(operand.node)) {
            return Term::of(node);
        }
        self.remaking(node, |tape| {
            let mut operands = tape.operand_images(node, images);
            tape.make(tape.kind(node), &mut operands)
        })
    }

    /// The images of `roots`. Each node in use is rebuilt, unless `rule` replaces it.
    pub(crate) fn rewrite(&mut self, roots: &[Term], uses: &[u32], rule: &mut Rule<'_>) -> Vec<Term> {
        let mut images: Vec<Term> = (0..uses.len()).map(Term::of).collect();
        for node in (UNIT + 1..uses.len()).filter(|&node| uses[node] > 0) {
            images[node] = self
                .remaking(node, |tape| rule(tape, node, &images))
                .unwrap_or_else(|| self.rebuild(node, &images));
        }
        roots.iter().map(|&root| self.image(root, &images)).collect()
    }

    /// A tape of `roots` and what they need alone, in the same order, and the roots in it.
    pub(crate) fn extract(&self, roots: &[Term]) -> (Self, Vec<Term>) {
        let (mut tape, uses) = (self.emptied(), self.uses(roots, |_| false));
        let (mut places, mut operands) = (vec![UNIT as u32; uses.len()], Vec::new());
        let moved = |term: &Term, places: &[u32]| Term { node: places[term.node] as usize, ..*term };
        for node in (UNIT + 1..uses.len()).filter(|&node| uses[node] > 0) {
            operands.clear();
            operands.extend(self.operands(node).iter().map(|operand| moved(operand, &places)));
            let kind = self.kind(node);
            let copy = if kind == Kind::Leaf { tape.push(kind, &[]) } else { tape.intern(kind, &operands) };
            tape.is_derived[copy.node] = self.is_derived[node];
            places[node] = copy.node as u32;
        }
        (tape, roots.iter().map(|root| moved(root, &places)).collect())
    }
}
