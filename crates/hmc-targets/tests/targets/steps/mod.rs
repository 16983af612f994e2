//! Single steps: reference values, geometric properties, solver strategies and the check.

mod check;
mod models;
mod properties;
mod reference;
mod solvers;
