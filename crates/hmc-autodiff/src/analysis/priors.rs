//! Guessing the prior of a density that is written as one sum.

use crate::graph::tape::{Kind, Term, UNIT};
use crate::{Expr, Graph};

impl Graph {
    /// The addends of `output` that depend on one variable alone; not part of the API. Linear ones are left out, as they
    /// are as often a likelihood's normalising terms.
    #[doc(hidden)]
    pub fn priors(&self, output: Expr) -> Vec<Expr> {
        let (tape, mut owners) = (&self.tape, vec![Some(UNIT)]);
        // The one variable under each node, which is the unit for a constant.
        for node in UNIT + 1..=output.term.node {
            let join = |owner: usize, operand: &Term| match (owner, owners[operand.node]?) {
                (UNIT, only) | (only, UNIT) => Some(only),
                (owner, other) => (owner == other).then_some(owner),
            };
            owners.push(match tape.kind(node) {
                Kind::Leaf => Some(node),
                Kind::Array(_) | Kind::Total { .. } => None,
                _ => tape.operands(node).iter().try_fold(UNIT, join),
            });
        }
        let (mut weights, mut priors) = (vec![0.0; owners.len()], Vec::new());
        weights[output.term.node] = output.term.scale;
        for node in (UNIT + 1..owners.len()).rev() {
            match (tape.kind(node), weights[node]) {
                (Kind::Leaf, _) | (_, 0.0) => {}
                (Kind::Sum, weight) => {
                    tape.operands(node).iter().for_each(|it| weights[it.node] += weight * it.scale)
                }
                (_, scale) => priors.extend(owners[node].map(|_| self.symbol(Term { scale, node }))),
            }
        }
        priors
    }
}
