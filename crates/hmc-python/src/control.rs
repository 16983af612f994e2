//! Watching and stopping a run from another Python thread.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use hmc_chains::Progress;
use pyo3::prelude::*;

/// On a cache line of its own, since each chain's thread writes one.
#[derive(Default)]
#[repr(align(128))]
struct Counter {
    iterations: AtomicU64,
    attempts_dropped: AtomicU64,
}

#[pyclass(frozen, module = "unbiased_hmc._core")]
pub struct Control {
    first_chain: u64,
    counters: Vec<Counter>,
    stopped: AtomicBool,
}

impl Control {
    pub fn chains(&self) -> std::ops::Range<u64> {
        self.first_chain..self.first_chain + self.counters.len() as u64
    }

    pub fn report(&self, progress: Progress) {
        if let Some(counter) = self.counters.get(progress.chain.wrapping_sub(self.first_chain) as usize) {
            counter.iterations.store(progress.iteration, Relaxed);
            counter.attempts_dropped.store(progress.attempts_dropped.into(), Relaxed);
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
        let counters = (0..chains).map(|_| Counter::default()).collect();
        Self { first_chain: first_chain.into(), counters, stopped: AtomicBool::new(false) }
    }

    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// The iterations finished by all chains together, and the attempts that they have dropped.
    fn progress(&self) -> (u64, u64) {
        let total =
            |of: fn(&Counter) -> &AtomicU64| self.counters.iter().map(|it| of(it).load(Relaxed)).sum();
        (total(|it| &it.iterations), total(|it| &it.attempts_dropped))
    }
}
