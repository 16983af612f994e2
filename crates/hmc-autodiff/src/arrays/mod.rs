//! Matrices, and the operations on them, one to a file.

pub(crate) mod matrix;
