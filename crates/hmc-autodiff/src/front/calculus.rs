//! Derivatives, taken while a graph is being recorded. They can be differentiated in turn, so operations
//! on whole arrays are unrolled for them, where they can be.

use crate::arrays::unroll::unrolled;
use crate::graph::recording::with_graph;
use crate::graph::tape::{Tape, Term};
use crate::{Expr, Vector};

fn differentiate(
    outputs: &[Expr],
    variables: &[Expr],
    method: impl FnOnce(&mut Tape, &[Term], &[usize]) -> Vec<Term>,
) -> Vector {
    let outputs = unrolled(outputs);
    with_graph(|graph| {
        let (outputs, variables) = (graph.terms(&outputs), graph.variables(variables));
        let derivatives = graph.tape.deriving(|tape| method(tape, &outputs, &variables));
        derivatives.into_iter().map(|term| graph.symbol(term)).collect()
    })
}

/// The derivative of `output` in each of `variables`, by one reverse sweep.
pub fn gradient(output: Expr, variables: &[Expr]) -> Vector {
    differentiate(&[output], variables, |tape, outputs, variables| tape.gradient(outputs[0], variables))
}

/// The derivative of output i in variable j, at `i * variables.len() + j`.
pub fn jacobian(outputs: &[Expr], variables: &[Expr]) -> Vector {
    differentiate(outputs, variables, Tape::jacobian)
}

/// All second derivatives of `output`, row by row. Only those that are not zero cost anything.
pub fn hessian(output: Expr, variables: &[Expr]) -> Vector {
    differentiate(&[output], variables, |tape, outputs, variables| tape.hessian(outputs[0], variables, false))
}

/// The second derivative of `output` in each of `variables`.
///
/// Each product or function costs as much as the number of variables that its argument depends
/// on. For hierarchical models and regressions, the total is in proportion to the graph.
pub fn hessian_diagonal(output: Expr, variables: &[Expr]) -> Vector {
    differentiate(&[output], variables, |tape, outputs, variables| tape.hessian(outputs[0], variables, true))
}
