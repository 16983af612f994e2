#![doc = include_str!("../README.md")]

mod algebra;
mod assess;
mod calculus;
mod cancel;
mod collapse;
mod error;
mod evaluation;
mod expansion;
mod expr;
mod feasibility;
mod fold;
mod forward;
mod function;
mod graph;
mod guard;
mod hazards;
#[doc(hidden)]
pub mod incomplete;
mod instruction;
mod kernels;
mod logarithm;
mod lower;
mod matrix;
#[cfg(target_arch = "x86_64")]
mod native;
mod operators;
mod order;
mod pass;
mod program;
mod range;
mod regular;
mod reverse;
mod rewrite;
mod rows;
mod scales;
mod schedule;
mod series;
mod simplify;
mod slope;
mod sparse;
#[doc(hidden)]
pub mod special;
mod table;
mod tape;
mod totals;
mod transfer;
mod vector;

pub use calculus::{gradient, hessian, hessian_diagonal, jacobian};
pub use error::Error;
#[doc(hidden)]
pub use evaluation::{Evaluation, Trail, traceable};
#[doc(hidden)]
pub use expansion::{Coefficient, Expander, Expansion};
pub use expr::{Condition, Expr, ln_beta, log_diff_exp, log_softmax, log_sum_exp, softmax};
pub use graph::{Graph, Split, has_failed};
pub use matrix::Matrix;
#[doc(hidden)]
pub use matrix::refuse_sizes;
pub use pass::with_threads;
pub use program::Program;
pub use rows::{Row, sum_rows};
#[doc(hidden)]
pub use sparse::sparse_jacobian;
pub use tape::SIZE_LIMIT;
pub use vector::{Vector, dot, variables};
