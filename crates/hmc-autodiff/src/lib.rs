#![doc = include_str!("../README.md")]

mod algebra;
mod calculus;
mod error;
mod expr;
mod forward;
mod function;
mod graph;
mod kernels;
mod lower;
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
pub use expr::{Condition, Expr, log_sum_exp};
pub use graph::{Graph, Split};
pub use program::Program;
pub use tape::SIZE_LIMIT;
pub use vector::{Vector, dot, variables};
