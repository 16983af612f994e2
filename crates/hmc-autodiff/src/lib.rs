#![doc = include_str!("../README.md")]

mod algebra;
mod calculus;
mod cancel;
mod error;
mod evaluation;
mod expansion;
mod expr;
mod feasibility;
mod forward;
mod function;
mod graph;
mod kernels;
mod logarithm;
mod lower;
mod matrix;
mod operators;
mod program;
mod range;
mod regular;
mod reverse;
mod scales;
mod series;
mod simplify;
mod slope;
mod sparse;
#[doc(hidden)]
pub mod special;
mod tape;
mod transfer;
mod vector;

pub use calculus::{gradient, hessian, hessian_diagonal, jacobian};
pub use error::Error;
#[doc(hidden)]
pub use evaluation::{Evaluation, Trail, traceable};
#[doc(hidden)]
pub use expansion::{Coefficient, Expander, Expansion};
pub use expr::{Condition, Expr, ln_beta, log_diff_exp, log_softmax, log_sum_exp, softmax};
pub use graph::{Graph, Split};
pub use matrix::Matrix;
#[doc(hidden)]
pub use matrix::refuse_sizes;
pub use program::Program;
#[doc(hidden)]
pub use sparse::sparse_jacobian;
pub use tape::SIZE_LIMIT;
pub use vector::{Vector, dot, variables};
