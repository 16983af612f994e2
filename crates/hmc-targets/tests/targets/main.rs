//! The targets, and the schemes, solvers and samplers on them. One binary compiles what they share once.

mod closures;
mod posteriors;
mod robustness;
mod sampling;
mod steps;
