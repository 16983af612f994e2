#![doc = include_str!("../README.md")]

mod algebra;
mod calculus;
mod error;
mod evaluation;
mod expr;
mod forward;
mod function;
mod graph;
mod kernels;
mod lower;
mod matrix;
mod operators;
mod program;
mod regular;
mod reverse;
mod simplify;
mod tape;
mod transfer;
mod vector;

pub use calculus::{gradient, hessian, hessian_diagonal, jacobian};
pub use error::Error;
#[doc(hidden)]
pub use evaluation::{Evaluation, Trail, traceable};
pub use expr::{Condition, Expr, log_sum_exp};
pub use graph::{Graph, Split};
pub use matrix::Matrix;
#[doc(hidden)]
pub use matrix::refuse_sizes;
pub use program::Program;
pub use tape::SIZE_LIMIT;
pub use vector::{Vector, dot, variables};
