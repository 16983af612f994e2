//! Diffusions, metrics, drifts and whole Hamiltonians from closures.

mod drift;
mod field;
mod hamiltonian;

pub use drift::TracedDrift;
pub use field::TracedField;
pub use hamiltonian::TracedHamiltonian;
use hmc_autodiff::{Expr, Graph, Program, Vector, variables};

use crate::ModelError;

/// The largest dimension for which the dense Jacobians of Newton's method are compiled. Beyond it
/// they would cost memory whichever solver is used, so finite differences stand in.
const MAX_JACOBIAN_DIMENSION: usize = 100;

/// A new graph, its position q, and what `closure` makes of q.
fn record<R>(dimension: usize, closure: impl FnOnce(&Vector) -> R) -> Result<(Graph, Vector, R), ModelError> {
    ModelError::unless_dimension(dimension)?;
    let mut graph = Graph::new();
    let q = graph.record(|| variables(dimension))?;
    let result = graph.record(|| closure(&q))?;
    Ok((graph, q, result))
}

/// The program for a matrix that only Newton's method needs, unless it is too large.
fn optional_matrix(graph: &Graph, inputs: &[&[Expr]], matrix: impl FnOnce() -> Vector) -> Option<Program> {
    if inputs[0].len() > MAX_JACOBIAN_DIMENSION {
        return None;
    }
    let mut graph = graph.clone();
    let matrix = graph.record(matrix).ok()?;
    graph.compile(inputs, &[&matrix]).ok()
}

/// Collects what a closure returned, which should be `len` items but may be endless.
fn collect<I: IntoIterator>(items: I, len: usize) -> impl Iterator<Item = I::Item> {
    items.into_iter().take(len.saturating_mul(2).saturating_add(16))
}

/// Numbers of mixed sign and size with no pattern, at which to test a symmetry.
fn probe(round: usize, len: usize) -> Vec<f64> {
    let (centre, radius) = [(0.0, 1.0), (0.5, 0.5), (0.0, 5.0), (3.0, 2.0)][round % 4];
    (0..len).map(|i| centre + radius * ((1 + i + round * len) as f64).powi(2).sin()).collect()
}

/// How many probes a test of symmetry takes.
const PROBES: usize = 8;
