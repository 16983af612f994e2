//! Example targets and real posteriors, written as a user would write them, with their known answers.

pub mod posteriors;
pub mod shapes;
