//! The paper's experiments.

pub mod reproduce;
