#![doc = include_str!("../README.md")]

pub mod checks;
pub mod distributions;
mod domain;
mod drift;
mod error;
mod field;
mod ledger;
mod model;
mod parameters;
mod potential;
mod riemannian;
mod rules;
mod separable;
mod soft_abs;
mod symmetric;
mod traced;

pub use domain::{Domain, OnDomain, OpenSet, Torus};
pub use drift::{DriftField, Nonreversible, Rotation};
pub use error::ModelError;
pub use field::{Dense, Diagonal, Entries, MatrixField, Scalar};
pub use hmc_autodiff::{
    Condition, Expr, Failure, Matrix, Operation, Row, Vector, dot, fold_rows, gradient, hessian,
    hessian_diagonal, jacobian, ln_beta, log_diff_exp, log_softmax, log_sum_exp, softmax, sum_rows,
    with_threads,
};
pub use model::Model;
pub use parameters::Parameters;
pub use potential::Potential;
pub use riemannian::{AsDiffusion, AsMetric, Riemannian, Role};
pub use separable::{Constant, Separable};
pub use soft_abs::SoftAbs;
pub use traced::{TracedDrift, TracedField, TracedHamiltonian};
#[doc(hidden)]
pub use {
    hmc_autodiff::unsolved_count,
    ledger::{blame_upon, note_count, note_fatal, note_remark, note_term, revise_notes, unnoted},
    model::{gradient_count, without_collapsing},
    parameters::{Custom, Generator, Structure, between, unbounded},
    rules::{Breach, Rule},
};
