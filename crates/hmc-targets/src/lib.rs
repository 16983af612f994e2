//! Example targets and real posteriors, written as a user would write them, with their known answers.

pub mod dimer;
pub mod exact;
pub mod examples;
pub mod manifolds;
pub mod posteriors;
pub mod problems;
pub mod shapes;
