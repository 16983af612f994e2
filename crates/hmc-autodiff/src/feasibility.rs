//! Moving a point towards where a graph is finite.
//!
//! The first operation that fails has a boundary, such as the zero of a logarithm's argument or the
//! condition of a select. A Newton step crosses it, however far away or narrow the support is.

use crate::function::Function;
use crate::tape::{Kind, Tape, Term};
use crate::{Expr, Graph};

/// The largest argument that leaves an exponential far from overflow.
const MODERATE_EXPONENT: f64 = 10.0;

impl Tape {
    /// The value of every node, given those of the variables.
    pub(crate) fn values(&self, variables: impl IntoIterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut values = vec![1.0; self.len()];
        variables.into_iter().for_each(|(node, value)| values[node] = value);
        for node in 0..self.len() {
            let operands = self.operands(node);
            let operand = |index: usize| operands[index].scale * values[operands[index].node];
            values[node] = match self.kind(node) {
                Kind::Leaf => continue,
                Kind::Sum => (0..operands.len()).map(operand).sum(),
                Kind::Product => operand(0) * operand(1),
                Kind::Select => operand(if operand(0) < operand(1) { 2 } else { 3 }),
                Kind::Apply(function) => function.of_number(operand(0)),
            };
        }
        values
    }

    /// Terms whose sum must change by the returned amount to reach the boundary that `node` is
    /// behind.
    fn boundary(&self, mut node: usize, values: &[f64]) -> Option<(Vec<Term>, f64)> {
        let value = |term: &Term| term.scale * values[term.node];
        loop {
            let operands = self.operands(node);
            let culprit = match (self.kind(node), operands) {
                (Kind::Select, [left, right, yes, no]) => {
                    let (taken, other) = if value(left) < value(right) { (yes, no) } else { (no, yes) };
                    let is_wall = |side: &Term| side.as_constant().is_some_and(|side| !side.is_finite());
                    if !is_wall(other) && (is_wall(taken) || !taken.scale.is_finite()) {
                        return Some((vec![*left, right.negated()], value(right) - value(left)));
                    }
                    Some(taken)
                }
                _ => operands.iter().find(|operand| !value(operand).is_finite()),
            };
            if let Some(culprit) = culprit {
                node = culprit.node;
                continue;
            }
            let Kind::Apply(function) = self.kind(node) else { return None };
            let argument = value(&operands[0]);
            let edge = match function {
                Function::Exp | Function::ExpM1 | Function::Sinh | Function::Cosh => {
                    MODERATE_EXPONENT.copysign(argument)
                }
                Function::Asin | Function::Acos | Function::Atanh => argument.signum(),
                Function::Ln1p => -1.0,
                Function::Acosh => 1.0,
                _ => 0.0,
            };
            return Some((vec![operands[0]], edge - argument));
        }
    }

    /// The derivative of the sum of `terms` in every node. Functions are differenced: a rough slope
    /// will do.
    fn rough_slopes(&self, terms: &[Term], values: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; self.len()];
        terms.iter().for_each(|term| slopes[term.node] += term.scale);
        for node in (0..self.len()).rev() {
            let (slope, operands) = (slopes[node], self.operands(node));
            let value = |index: usize| operands[index].scale * values[operands[index].node];
            let mut send = |index: usize, factor: f64| {
                slopes[operands[index].node] += slope * factor * operands[index].scale;
            };
            match self.kind(node) {
                _ if slope == 0.0 => {}
                Kind::Leaf => {}
                Kind::Sum => (0..operands.len()).for_each(|index| send(index, 1.0)),
                Kind::Product => (0..2).for_each(|index| send(index, value(1 - index))),
                Kind::Select => send(if value(0) < value(1) { 2 } else { 3 }, 1.0),
                Kind::Apply(function) => {
                    let increment = 1e-7 * value(0).abs().max(1e-7);
                    send(0, (function.of_number(value(0) + increment) - values[node]) / increment);
                }
            }
        }
        slopes
    }
}

impl Graph {
    /// Moves the `free` coordinates of `point` across the first boundary that keeps `output` from
    /// being finite, and on by `overshoot` times as far. False if there is no such move. Not part
    /// of the API.
    #[doc(hidden)]
    pub fn cross_boundary(
        &self,
        (output, variables): (Expr, &[Expr]),
        point: &mut [f64],
        free: &[bool],
        overshoot: f64,
    ) -> bool {
        let nodes = || variables.iter().map(|variable| variable.term.node);
        let values = self.tape.values(nodes().zip(point.iter().copied()));
        let failed = Some(output.term.node).filter(|&node| !values[node].is_finite());
        let Some((terms, gap)) = failed.and_then(|node| self.tape.boundary(node, &values)) else {
            return false;
        };
        let slopes = self.tape.rough_slopes(&terms, &values);
        let normal: Vec<f64> =
            nodes().zip(free).map(|(node, &free)| if free { slopes[node] } else { 0.0 }).collect();
        let length = gap * (1.0 + overshoot) / normal.iter().map(|slope| slope * slope).sum::<f64>();
        if length.is_normal() {
            // A slope that is nearly flat here would throw a coordinate to where it saturates.
            let reach =
                |x: f64| if gap.abs() > 10.0 * (1.0 + x.abs()) { f64::MAX } else { 20.0 * (1.0 + x.abs()) };
            point
                .iter_mut()
                .zip(normal)
                .for_each(|(x, slope)| *x += (length * slope).clamp(-reach(*x), reach(*x)));
        }
        length.is_normal()
    }
}
