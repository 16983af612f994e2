//! Moving a point towards where a graph is finite.
//!
//! The first operation that fails has a boundary, such as the zero of a logarithm's argument or the
//! condition of a select. A Newton step crosses it, however far away or narrow the support is.

use crate::graph::tape::{Kind, Tape, Term};
use crate::numbers::function::Function;
use crate::{Evaluation, Expr, Graph};

/// The largest argument that leaves an exponential far from overflow.
const MODERATE_EXPONENT: f64 = 10.0;

fn value_of(known: &Evaluation<'_>, term: Term) -> f64 {
    known.known(term).unwrap_or(f64::NAN)
}

impl Tape {
    /// Terms whose sum must change by the returned amount to reach the boundary that `node` is
    /// behind.
    fn boundary(&self, mut node: usize, known: &Evaluation<'_>) -> Option<(Vec<Term>, f64)> {
        let value = |term: &Term| value_of(known, *term);
        loop {
            let operands = self.operands(node);
            let culprit = if let (Kind::Select, [left, right, yes, no]) = (self.kind(node), operands) {
                let (taken, other) = if value(left) < value(right) { (yes, no) } else { (no, yes) };
                let is_wall = |side: &Term| side.as_constant().is_some_and(|side| !side.is_finite());
                if !is_wall(other) && (is_wall(taken) || !taken.scale.is_finite()) {
                    return Some((vec![*left, right.negated()], value(right) - value(left)));
                }
                Some(taken)
            } else {
                known.live_operands(node).iter().find(|operand| !value(operand).is_finite())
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
    fn rough_slopes(&self, terms: &[Term], known: &Evaluation<'_>) -> Vec<f64> {
        let mut slopes = vec![0.0; self.len()];
        terms.iter().for_each(|term| slopes[term.node] += term.scale);
        for node in (0..self.len()).rev() {
            let slope = slopes[node];
            if slope == 0.0 {
                continue;
            }
            let operands = known.live_operands(node);
            let value = |index: usize| value_of(known, operands[index]);
            let mut send = |index: usize, factor: f64| {
                slopes[operands[index].node] += slope * factor * operands[index].scale;
            };
            match self.kind(node) {
                Kind::Total { grouping, group } => {
                    send(0, self.data.grouping(grouping).sizes[group as usize] as f64)
                }
                Kind::Product => (0..2).for_each(|index| send(index, value(1 - index))),
                Kind::Apply(function) => {
                    let increment = 1e-7 * value(0).abs().max(1e-7);
                    send(
                        0,
                        (function.of_number(value(0) + increment) - value_of(known, Term::of(node)))
                            / increment,
                    );
                }
                Kind::Sum | Kind::Select | Kind::Residue | Kind::Pick(_) => {
                    (0..operands.len()).for_each(|index| send(index, 1.0))
                }
                Kind::Leaf | Kind::Column { .. } | Kind::Array(_) => {}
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
        let mut known = Evaluation::new(self);
        known.assign(variables, point);
        let failed =
            known.value(Expr { term: Term::of(output.term.node), ..output }).filter(|it| !it.is_finite());
        let Some((terms, gap)) = failed.and_then(|_| self.tape.boundary(output.term.node, &known)) else {
            return false;
        };
        let slopes = self.tape.rough_slopes(&terms, &known);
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
