//! Bounds on nodes, which spare constrained parameters their tests of support.

use crate::function::Function;
use crate::tape::{Kind, Tape, Term, UNIT};

/// The least positive number. It is the lower bound of what is positive but for underflow.
pub(crate) const TINY: f64 = f64::from_bits(1);

const ANY: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const POSITIVE: (f64, f64) = (TINY, f64::INFINITY);

/// How far below a node to look, and the longest sum to look into.
const DEPTH: u32 = 4;
const LONGEST_SUM: usize = 3;

/// A product that does not underflow to zero.
fn times(left: f64, right: f64) -> f64 {
    if left > 0.0 && right > 0.0 { (left * right).max(TINY) } else { left * right }
}

impl Tape {
    /// Bounds on a term wherever it is not NaN.
    pub(crate) fn range(&self, term: Term) -> (f64, f64) {
        self.range_within(term, DEPTH)
    }

    fn range_within(&self, Term { scale, node }: Term, depth: u32) -> (f64, f64) {
        let operands = self.operands(node);
        let operand = |index: usize| self.range_within(operands[index], depth - 1);
        let (lower, upper) = match self.kind(node) {
            _ if node == UNIT => return (scale, scale),
            Kind::Apply(Function::Logistic) => (TINY, 1.0),
            Kind::Apply(Function::Erfc) => (TINY, 2.0),
            Kind::Apply(Function::Exp | Function::Softplus) if depth == 0 => POSITIVE,
            Kind::Apply(Function::Exp) => (TINY, operand(0).1.exp()),
            Kind::Apply(Function::Softplus) => POSITIVE,
            Kind::Column { table, column } => self.data.table(table).summaries[column as usize].range,
            _ if depth == 0 => ANY,
            Kind::Pick(_) => (0..operands.len())
                .map(operand)
                .reduce(|all, one| (all.0.min(one.0), all.1.max(one.1)))
                .unwrap_or(ANY),
            Kind::Apply(Function::Recip | Function::Sqrt) if operand(0).0 > 0.0 => POSITIVE,
            Kind::Apply(Function::Sqrt) => (0.0, f64::INFINITY),
            Kind::Product => match (operand(0), operand(1)) {
                (left, right) if left.0 >= 0.0 && right.0 >= 0.0 => {
                    (times(left.0, right.0), times(left.1, right.1))
                }
                _ if operands[0] == operands[1] => (0.0, f64::INFINITY),
                _ => ANY,
            },
            Kind::Sum if operands.len() <= LONGEST_SUM => {
                (0..operands.len()).fold((0.0, 0.0), |sum, index| {
                    let (lower, upper) = if sum == ANY { ANY } else { operand(index) };
                    (sum.0 + lower, sum.1 + upper)
                })
            }
            _ => ANY,
        };
        if scale < 0.0 { (upper * scale, lower * scale) } else { (times(lower, scale), times(upper, scale)) }
    }
}
