//! The paper's experiments. The other modules have crates of their own, and keep their released paths here.

pub mod reproduce;

pub use hmc_comparison as bench;
pub use hmc_targets::{exact, examples as targets, problems};
