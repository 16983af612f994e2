//! Matrices, and the operations on them, one to a file.

mod cholesky;
pub(crate) mod crossover;
mod dense;
mod determinant;
mod eigen;
mod exponential;
mod gather;
mod linear_algebra;
mod maps;
pub(crate) mod matrix;
mod normal;
mod orthogonal;
mod pattern;
mod product;
mod pseudo_inverse;
mod rearrange;
mod solve;
mod streams;
mod triangular;
mod turns;
pub(crate) mod unroll;
