//! A Jacobian without its zeros.

use crate::arrays::unroll::unrolled;
use crate::graph::recording::with_graph;
use crate::{Expr, Vector};

/// The (output, variable) of each derivative that is not zero everywhere, row by row, and those
/// derivatives; not part of the API.
pub fn sparse_jacobian(outputs: &[Expr], variables: &[Expr]) -> (Vec<(usize, usize)>, Vector) {
    let outputs = unrolled(outputs);
    with_graph(|graph| {
        let (outputs, variables) = (graph.terms(&outputs), graph.variables(variables));
        let outputs = graph.tape.simplify(&outputs);
        let gradients = graph.tape.deriving(|tape| tape.gradients(&outputs, &variables));
        let (mut places, mut slopes) = (Vec::new(), Vec::new());
        for (row, output) in outputs.iter().enumerate() {
            if !graph.tape.has_room(places.len()) {
                break;
            }
            for &(column, slope) in &gradients.entries[gradients.span(output.node)] {
                places.push((row, column));
                slopes.push(graph.tape.scale(slope, output.scale));
            }
        }
        (places, slopes.into_iter().map(|slope| graph.symbol(slope)).collect())
    })
}
