//! A trait object in a private field silently takes these traits from every type that holds it.

use std::panic::{RefUnwindSafe, UnwindSafe};

const fn crosses_threads_and_panics<T: Send + Sync + UnwindSafe + RefUnwindSafe>() {}

const _: () = {
    crosses_threads_and_panics::<hmc_autodiff::Graph>();
    crosses_threads_and_panics::<hmc_autodiff::Program>();
    crosses_threads_and_panics::<hmc_models::Model>();
    crosses_threads_and_panics::<hmc_models::Parameters>();
};
