#![doc = include_str!("../README.md")]

mod axis;
mod barrier;
mod constraints;
mod equations;
mod metric;
mod polytope;
mod presolve;
mod rows;

pub use barrier::{Barrier, BarrierHamiltonian, Uniform};
pub use constraints::LinearConstraints;
#[doc(hidden)]
pub use metric::{Gauge, Metric, Window};
pub use polytope::Polytope;
