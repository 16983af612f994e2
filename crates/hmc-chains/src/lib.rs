#![doc = include_str!("../README.md")]

mod assembly;
mod driver;
mod error;
mod files;
mod frame;
mod initial;
pub mod methods;
pub mod metrics;
mod optimum;
mod outputs;
mod pack;
mod pilots;
mod plan;
mod points;
mod predictions;
mod prepare;
mod progress;
mod repeated;
mod sampler;
mod start;
mod step_size;
mod threads;
mod walker;
mod walls;

pub use hmc_constraints::{Constraint, Measure, Rattle, TracedConstraint};
pub use hmc_core::{Lanes, Real};
pub use hmc_diagnostics::{Summary, Table};
#[cfg(feature = "plots")]
pub use hmc_diagnostics::{histogram_plot, scatter_plot, trace_plot};
#[doc(hidden)]
pub use hmc_draws::recording::{self, SAMPLER_COLUMNS};
pub use hmc_draws::{
    Cause, ChainRecord, Cut, Cuts, Error, Fate, GivenStart, Mode, Options, PathLength, Remedy, Role, Run,
    Schema, Setting, Statistics, Terms, Variable, Warning,
};
pub use hmc_models::{
    Expr, Failure, Matrix, Model, ModelError, Operation, Parameters, Potential, Row, Vector, distributions,
    dot, ln_beta, log_diff_exp, log_softmax, log_sum_exp, softmax, sum_rows,
};
pub use hmc_polytopes::{LinearConstraints, Polytope};
pub use hmc_samplers::{Counts, ExactOu, FullRefresh, MalaRefresh, MidpointOu};
pub use hmc_schemes::{ImplicitMidpoint, StormerVerlet};
pub use hmc_solvers::{Anderson, FixedPoint, Newton};
pub use hmc_warmup::{Choice, Geometry};
pub use optimum::Optimum;
pub use progress::Progress;
pub use sampler::Sampler;
#[doc(hidden)]
pub use {hmc_samplers::Streams, optimum::laplace, points::Points, predictions::parameters_among};
