//! Reading a long vector of symbols in place.

use crate::graph::blocks::LONG;
use crate::graph::tape::{Kind, Tape, Term};

impl Tape {
    /// A pick of one effect for each row needs a total for each. That keeps higher derivatives, but where a whole array
    /// has lost those anyway, the effects become one too.
    pub(crate) fn pack_long_picks(&mut self, roots: &[Term]) -> Vec<Term> {
        let is_each_row = |tape: &Self, node: usize| {
            let Kind::Pick(grouping) = tape.kind(node) else { return false };
            let (rows, len) = (&tape.data.grouping(grouping).of_row, tape.operands(node).len());
            len >= LONG && rows.iter().copied().eq(0..len as u32)
        };
        if !(0..self.len()).any(|node| is_each_row(self, node)) || !self.needs_arrays(roots) {
            return roots.to_vec();
        }
        self.rewrite(roots, &self.uses(roots, |_| false), &mut |tape, node, images| {
            let set = tape.set_of(node).filter(|_| is_each_row(tape, node))?;
            let effects = tape.operand_images(node, images);
            let array = tape.pack(&effects);
            Some(tape.element(set, &array))
        })
    }
}
