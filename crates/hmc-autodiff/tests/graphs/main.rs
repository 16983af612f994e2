//! Graphs, their derivatives and their programs, through the public API.

mod arrays;
mod collapse;
mod differential;
mod jets;
mod limits;
mod passes;
mod random;
mod recurrences;
mod rows;
mod special;
mod threads;

use hmc_autodiff::{Error, Expr, Graph, Program, Vector, gradient, variables};
use hmc_core::Real;

/// The program of a closure of `len` variables, and the number of its outputs.
fn compile(len: usize, closure: impl FnOnce(&Vector) -> Vec<Expr>) -> Result<(Program, usize), Error> {
    let mut graph = Graph::new();
    let x = graph.record(|| variables(len))?;
    let outputs = graph.record(|| closure(&x))?;
    Ok((graph.compile(&[&x], &[&outputs])?, outputs.len()))
}

/// Runs with NaN in every register, which would show if a leftover were ever used.
fn run<T: Real>((program, outputs): &(Program, usize), x: &[T]) -> Vec<T> {
    let mut out = vec![T::NAN; *outputs];
    program.run([x], [&mut out], &mut vec![T::NAN; program.registers()]);
    out
}

/// A function of one variable and its first three derivatives, at `x`.
fn jet(function: impl FnOnce(Expr) -> Expr, x: f64) -> Vec<f64> {
    let derivatives = |x: &Vector| {
        std::iter::successors(Some(function(x[0])), |&last| Some(gradient(last, x)[0])).take(4).collect()
    };
    run(&compile(1, derivatives).unwrap(), &[x])
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (got, wanted) in found.iter().zip(expected) {
        assert!((got - wanted).abs() <= tolerance * wanted.abs(), "{found:?} is not {expected:?}");
    }
}
