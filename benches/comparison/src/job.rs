//! What an implementation is asked for, and what it hands back.

use crate::cases::Case;
use crate::problem::Problem;

/// How many times shorter a quick run is.
const QUICK: usize = 10;

/// One case, to be run once per seed.
pub(super) struct Job<'a> {
    pub case: &'a Case,
    pub problem: &'a Problem,
    pub quick: bool,
}

impl Job<'_> {
    pub fn seeds(&self) -> Vec<u64> {
        (1..=if self.quick { 3 } else { 5 }).collect()
    }

    /// The number of transitions to make, given that of a full run.
    pub fn length(&self, full: usize) -> usize {
        if self.quick { full.div_ceil(QUICK) } else { full }
    }

    /// Where the case's chains start: the same for every implementation.
    pub fn starts(&self, seed: u64) -> Vec<Vec<f64>> {
        self.problem.starts(seed, self.case.chains)
    }
}

/// One timed repeat.
pub(super) struct Run {
    /// The time of the transitions and of storing their draws, without warm-up.
    pub seconds: f64,
    /// The transitions made in that time, over all chains.
    pub transitions: usize,
    /// For each chain, its draws end to end, in the order and coordinates that the
    /// [`Target`](super::cases::Target) names.
    pub chains: Vec<Vec<f64>>,
}
