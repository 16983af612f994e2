#![doc = include_str!("../README.md")]

mod drift_midpoint;
mod euler;
mod halves;
mod harmonic_leapfrog;
mod midpoint;
mod stormer_verlet;

pub use drift_midpoint::DriftMidpoint;
pub use euler::{EulerA, EulerB};
#[doc(hidden)]
pub use harmonic_leapfrog::HarmonicLeapfrog;
pub use midpoint::ImplicitMidpoint;
pub use stormer_verlet::StormerVerlet;
