//! `unbiased_hmc._core`: turns formulas into models, and runs into rows of numbers.

mod arrays;
mod callback;
mod control;
mod dynamics;
mod formula;
mod functions;
mod model;
mod sampling;
mod stan;
mod transport;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use crate::{
        arrays::{factorises_whole, multiplies_whole},
        control::Control,
        dynamics::{Field, run_dynamics},
        model::{Model, evaluate},
        sampling::{diagnose, sample},
        stan::{command, read_stan, stan_columns, stan_model, stan_starts},
        transport::TooLarge,
    };

    #[pymodule_export]
    const SAMPLER_COLUMNS: [&str; 10] = hmc_chains::SAMPLER_COLUMNS;

    /// Whether it was built for more than every x86-64 processor has.
    #[pymodule_export]
    const IS_NATIVE: bool = cfg!(target_feature = "avx");
}
