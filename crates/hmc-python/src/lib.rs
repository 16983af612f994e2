//! `unbiased_hmc._core`: turns formulas into models, and runs them.

mod arrays;
mod callback;
mod chains;
mod control;
mod dynamics;
mod formula;
mod functions;
mod model;
mod polytope;
mod sampling;
mod stan;
mod transport;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use crate::{
        arrays::{factorises_whole, multiplies_whole},
        chains::{Chain, cuts, review},
        control::Control,
        model::{Model, evaluate},
        polytope::Polytope,
        sampling::{iterations, sample},
        stan::{
            command, decode, read_stan, stan_generate, stan_model, stan_optimize, stan_position, stan_starts,
            stan_variables,
        },
        transport::TooLarge,
    };

    /// Whether it was built for more than every x86-64 processor has.
    #[pymodule_export]
    const IS_NATIVE: bool = cfg!(target_feature = "avx");
}
