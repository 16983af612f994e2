//! What a window of draws says of the kernel that made them.

use hmc_core::Outcome;
use serde::{Deserialize, Serialize};

use crate::Draw;
use crate::sample::covariances;

/// A checked step under SoftAbs costs about this many explicit ones.
pub(super) const IMPLICIT_WORK: f64 = 25.0;

/// The transitions of one window.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub(super) iterations: u64,
    pub(super) steps: f64,
    pub(super) divergences: u32,
    /// Trajectories that met a wall, or a failed solve or check.
    pub(super) failures: u32,
}

impl Tally {
    pub(super) fn add(&mut self, draw: &Draw<'_>) {
        self.iterations += 1;
        self.steps += draw.steps;
        match draw.failure {
            Outcome::Accepted => {}
            Outcome::Divergence => self.divergences += 1,
            _ => self.failures += 1,
        }
    }
}

/// How well a kernel did.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Score {
    /// The iterations for one effective draw of the slowest coordinate, and the work for one.
    pub(super) slowness: f64,
    pub(super) cost: f64,
    /// The iterations for one of V.
    #[serde(default)]
    pub(super) slowness_of_potential: f64,
    /// The steps for one of that coordinate.
    pub(super) steps: f64,
    /// The fraction of trajectories that diverged.
    pub(super) diverged: f64,
}

/// Takes the slowest coordinate for autoregressive, which its mean squared jump then describes.
fn slowness(draws: &[Vec<f64>]) -> f64 {
    let mut slowness: f64 = 1.0;
    for (i, variance) in covariances(draws, draws).into_iter().enumerate() {
        let jumps: f64 = draws.windows(2).map(|pair| (pair[1][i] - pair[0][i]).powi(2)).sum();
        slowness = slowness.max((4.0 * variance * draws.len() as f64 / jumps - 1.0).min(1e3));
    }
    slowness
}

impl Score {
    pub(super) fn new(tally: Tally, draws: &[Vec<f64>], potentials: &[f64], step_work: f64) -> Self {
        let potentials: Vec<Vec<f64>> = potentials.iter().map(|&potential| vec![potential]).collect();
        let (slowness, slowness_of_potential) = (slowness(draws), slowness(&potentials));
        let iterations = tally.iterations.max(1) as f64;
        let steps = slowness * (tally.steps / iterations + 1.0);
        let diverged = f64::from(tally.divergences) / iterations;
        Self { slowness, slowness_of_potential, cost: steps * step_work, steps, diverged }
    }
}
