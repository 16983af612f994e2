#![doc = include_str!("../README.md")]

mod domain;
mod drift;
mod field;
mod potential;
mod riemannian;
mod separable;
mod symmetric;

pub use domain::{Domain, OnDomain, OpenSet, Torus};
pub use drift::{DriftField, Nonreversible, Rotation, check_determinant_condition};
pub use field::{Dense, Diagonal, Entries, MatrixField, Scalar};
pub use potential::Potential;
pub use riemannian::{AsDiffusion, AsMetric, Riemannian, Role};
pub use separable::{Constant, Separable};
