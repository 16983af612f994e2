//! Bounds on nodes, which spare constrained parameters their tests of support.

use crate::graph::hazards::Hazards;
use crate::graph::tape::{Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;

/// The least positive number. It is the lower bound of what is positive but for underflow.
pub(crate) const TINY: f64 = f64::from_bits(1);

const ANY: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// How far below a node to look, and the longest sum to look into.
const DEPTH: u32 = 4;
const LONGEST_SUM: usize = 3;

/// A product that does not underflow to zero.
fn times(left: f64, right: f64) -> f64 {
    if left > 0.0 && right > 0.0 { (left * right).max(TINY) } else { left * right }
}

fn union(first: (f64, f64), second: (f64, f64)) -> (f64, f64) {
    (first.0.min(second.0), first.1.max(second.1))
}

impl Tape {
    /// Bounds on a term wherever it is not NaN.
    pub(crate) fn range(&self, term: Term) -> (f64, f64) {
        self.range_within(term, DEPTH)
    }

    fn range_within(&self, Term { scale, node }: Term, depth: u32) -> (f64, f64) {
        let operands = self.operands(node);
        let operand = |index: usize| self.range_within(operands[index], depth - 1);
        // What only tends to zero reaches it at an infinite argument.
        let least = || if self.may_be(operands[0], Hazards::INFINITE) { 0.0 } else { TINY };
        let (lower, upper) = match self.kind(node) {
            _ if node == UNIT => return (scale, scale),
            _ if self.is_guard(node) => (0.0, 0.0),
            Kind::Apply(Function::Logistic) => (least(), 1.0),
            Kind::Apply(Function::Erfc) => (least(), 2.0),
            Kind::Apply(Function::Exp) if depth > 0 => (least(), operand(0).1.exp()),
            Kind::Apply(Function::Exp | Function::Softplus) => (least(), f64::INFINITY),
            Kind::Column { table, column } => self.data.table(table).summaries[column as usize].range,
            _ if depth == 0 => ANY,
            Kind::Pick(_) => (0..operands.len()).map(operand).reduce(union).unwrap_or(ANY),
            Kind::Apply(Function::Recip | Function::Sqrt) if operand(0).0 > 0.0 => (least(), f64::INFINITY),
            Kind::Select => {
                let ([left, right, yes, no], mut sides) =
                    ([0, 1, 2, 3].map(|at| operands[at]), [2, 3].map(operand));
                // As in a maximum, a minimum or an absolute value, a side may be what was compared.
                if no == left && !self.may_be(right, Hazards::NAN) {
                    sides[1].0 = sides[1].0.max(operand(1).0);
                } else if no == right && !self.may_be(left, Hazards::NAN) {
                    sides[1].1 = sides[1].1.min(operand(0).1);
                }
                if yes == left.negated() {
                    sides[0].0 = sides[0].0.max(-operand(1).1);
                }
                union(sides[0], sides[1])
            }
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
            Kind::Leaf | Kind::Sum | Kind::Apply(_) | Kind::Residue | Kind::Total { .. } | Kind::Array(_) => {
                ANY
            }
        };
        let (lower, upper) = match scale < 0.0 {
            true => (upper * scale, lower * scale),
            false => (times(lower, scale), times(upper, scale)),
        };
        // Zero times infinity bounds nothing.
        (lower.max(ANY.0), upper.min(ANY.1))
    }
}
