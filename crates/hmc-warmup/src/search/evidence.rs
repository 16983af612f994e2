//! What a window of draws says of the kernel that made them.

use hmc_core::Outcome;
use serde::{Deserialize, Serialize};

use crate::Draw;
use crate::sample::{spread, spreads};

/// A checked step under SoftAbs costs about this many explicit ones.
pub(super) const IMPLICIT_WORK: f64 = 25.0;
/// The slowness of what never moved.
const SLOWEST: f64 = 1e3;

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

/// Takes a series of n for autoregressive, which its spread and its squared jumps then describe.
fn slowness(n: usize, spread: f64, jumps: f64) -> f64 {
    let slowness = 4.0 * spread * spread * n as f64 / jumps - 1.0;
    if slowness < SLOWEST { slowness.max(1.0) } else { SLOWEST }
}

impl Score {
    pub(super) fn new(tally: Tally, draws: &[Vec<f64>], potentials: &[f64], step_work: f64) -> Self {
        let jumps = potentials.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        let slowness_of_potential = slowness(potentials.len(), spread(potentials), jumps);
        let spreads = spreads(draws);
        let mut jumps = vec![0.0; spreads.len()];
        for pair in draws.windows(2) {
            jumps
                .iter_mut()
                .zip(&pair[0])
                .zip(&pair[1])
                .for_each(|((sum, from), to)| *sum += (to - from).powi(2));
        }
        let each = spreads.into_iter().zip(jumps).map(|(spread, jumps)| slowness(draws.len(), spread, jumps));
        let slowness = each.fold(1.0, f64::max);
        let iterations = tally.iterations.max(1) as f64;
        let steps = slowness * (tally.steps / iterations + 1.0);
        let diverged = f64::from(tally.divergences) / iterations;
        Self { slowness, slowness_of_potential, cost: steps * step_work, steps, diverged }
    }
}
