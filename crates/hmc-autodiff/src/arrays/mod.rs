//! Matrices, and the operations on them, one to a file.

mod body;
mod cholesky;
pub(crate) mod closing;
pub(crate) mod crossover;
mod dense;
mod determinant;
mod eigen;
mod exponential;
mod gather;
mod join;
mod linear_algebra;
mod maps;
pub(crate) mod matrix;
mod normal;
mod orthogonal;
mod pattern;
mod product;
mod pseudo_inverse;
mod rearrange;
mod recurrence;
mod solve;
mod streams;
mod triangular;
pub(crate) mod turns;
pub(crate) mod unroll;
