#![doc = include_str!("../README.md")]

mod drift_midpoint;
mod euler;
mod halves;
mod midpoint;
mod refined_leapfrog;
mod stormer_verlet;

pub use drift_midpoint::DriftMidpoint;
pub use euler::{EulerA, EulerB};
pub use midpoint::ImplicitMidpoint;
#[doc(hidden)]
pub use refined_leapfrog::RefinedLeapfrog;
pub use stormer_verlet::StormerVerlet;
