//! The paper's problems and experiments, example targets and the benchmark cases.

pub mod bench;
pub mod exact;
pub mod problems;
pub mod reproduce;
pub mod targets;
