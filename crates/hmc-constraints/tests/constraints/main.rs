//! Constraints, from single steps to whole runs.

mod laws;
mod runs;
mod steps;
mod support;
