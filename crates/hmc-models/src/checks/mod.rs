//! Checks of what no sampler can verify: hand-written derivatives, and GHMALA's determinant condition.
//!
//! Run them at a few typical points, with no coordinate at zero or at a kink. Derivatives are
//! compared with finite differences in every lane, and the error names the first wrong entry.

mod derivatives;
mod determinant;

pub use derivatives::{check_drift, check_field, check_hamiltonian, check_potential};
pub use determinant::check_determinant_condition;
