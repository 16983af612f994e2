#![doc = include_str!("../README.md")]

mod constrained;
mod constraint;
mod gram;
mod matrices;
mod normal;
mod projection;
mod rattle;
mod sparse;
mod traced;

pub use constrained::{Constrained, Measure};
pub use constraint::Constraint;
#[doc(hidden)]
pub use normal::NormalEquations;
pub use rattle::Rattle;
pub use traced::TracedConstraint;
