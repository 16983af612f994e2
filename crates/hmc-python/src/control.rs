//! Watching and stopping a run from another Python thread.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use pyo3::prelude::*;

/// On a cache line of its own, since each chain's thread writes one.
#[derive(Default)]
#[repr(align(128))]
struct Counter(AtomicU64);

#[pyclass(frozen, module = "unbiased_hmc._core")]
pub struct Control {
    first_chain: u64,
    iterations: Vec<Counter>,
    stopped: AtomicBool,
}

impl Control {
    pub fn chains(&self) -> std::ops::Range<u64> {
        self.first_chain..self.first_chain + self.iterations.len() as u64
    }

    pub fn report(&self, chain: u64, iteration: u64) {
        if let Some(counter) = self.iterations.get(chain.wrapping_sub(self.first_chain) as usize) {
            counter.0.store(iteration, Relaxed);
        }
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }
}

#[pymethods]
impl Control {
    #[new]
    fn new(first_chain: u32, chains: u32) -> Self {
        let iterations = (0..chains).map(|_| Counter::default()).collect();
        Self { first_chain: first_chain.into(), iterations, stopped: AtomicBool::new(false) }
    }

    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// The iterations finished by all chains together.
    fn iterations(&self) -> u64 {
        self.iterations.iter().map(|counter| counter.0.load(Relaxed)).sum()
    }
}
