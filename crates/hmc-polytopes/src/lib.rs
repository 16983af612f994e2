#![doc = include_str!("../README.md")]

mod axis;
mod barrier;
mod constraints;
mod descent;
mod equations;
mod metric;
mod polytope;
mod presolve;
mod rows;

pub use barrier::{Barrier, BarrierHamiltonian, Uniform};
pub use constraints::LinearConstraints;
pub use polytope::Polytope;
#[doc(hidden)]
pub use {
    descent::Descent,
    metric::{Gauge, Metric, Window},
};
