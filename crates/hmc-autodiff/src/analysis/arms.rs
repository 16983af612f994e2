//! Finding the arms of a mixture: the terms of each logarithm of a sum of exponentials.
//!
//! Such a sum is recorded with its largest term detached as a shift, so the arms are what that maximum compares.

use crate::graph::tape::{Kind, Term};
use crate::numbers::function::Function;
use crate::{Expr, Graph};

impl Graph {
    /// Those on which `output` depends, outside sums over rows; none if there are over `most`. Not part of the API.
    #[doc(hidden)]
    pub fn arms(&self, output: Expr, most: usize) -> Vec<Expr> {
        let (tape, uses) = (&self.tape, self.tape.uses(&[output.term], |_| false));
        let is_shift = |&node: &usize| uses[node] > 0 && tape.kind(node) == Kind::Apply(Function::Detach);
        let mut pending: Vec<Term> =
            (0..uses.len()).filter(is_shift).map(|node| tape.operands(node)[0]).collect();
        let (mut is_seen, mut arms) = (vec![false; tape.len()], Vec::new());
        while let Some(term) = pending.pop() {
            if term.as_constant().is_some()
                || tape.varies(term.node)
                || std::mem::replace(&mut is_seen[term.node], true)
            {
                continue;
            }
            match tape.kind(term.node) == Kind::Select && term.scale == 1.0 {
                true => pending.extend(&tape.operands(term.node)[2..]),
                false => arms.push(self.symbol(term)),
            }
        }
        if arms.len() <= most { arms } else { Vec::new() }
    }
}
