#![doc = include_str!("../README.md")]

mod constrained;
mod constraint;
mod gram;
mod matrices;
mod projection;
mod rattle;
mod sparse;
mod traced;

pub use constrained::{Constrained, Measure};
pub use constraint::Constraint;
pub use rattle::Rattle;
pub use traced::TracedConstraint;
