#![doc = include_str!("../README.md")]

mod automatic;
mod columns;
mod cuts;
mod draws;
mod driver;
mod error;
mod factory;
mod files;
mod findings;
mod frame;
mod gathering;
mod initial;
mod kernel;
pub mod metrics;
mod pack;
mod pilot;
mod plan;
mod progress;
mod propriety;
mod repeated;
mod rows;
mod run;
mod sampler;
mod settings;
mod start;
mod step_size;
mod walls;
mod warning;

pub use cuts::Cuts;
pub use draws::ChainRecord;
#[doc(hidden)]
pub use draws::{SAMPLER_COLUMNS, sampler_values};
pub use error::Error;
pub use hmc_constraints::{Constraint, Measure, Rattle, TracedConstraint};
pub use hmc_core::{Lanes, Real};
pub use hmc_diagnostics::{Summary, Table};
#[cfg(feature = "plots")]
pub use hmc_diagnostics::{histogram_plot, trace_plot};
pub use hmc_models::{
    Expr, Failure, Matrix, Model, ModelError, Operation, Parameters, Potential, Row, Vector, distributions,
    dot, ln_beta, log_diff_exp, log_softmax, log_sum_exp, softmax, sum_rows,
};
pub use hmc_samplers::Counts;
pub use hmc_schemes::{ImplicitMidpoint, StormerVerlet};
pub use hmc_solvers::{Anderson, FixedPoint, Newton};
pub use hmc_warmup::{Choice, Geometry};
pub use progress::Progress;
pub use run::Run;
pub use sampler::Sampler;
pub use warning::Warning;
