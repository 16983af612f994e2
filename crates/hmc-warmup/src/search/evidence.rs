//! What a window of draws says of the kernel that made them.

use hmc_core::Outcome;
use serde::{Deserialize, Serialize};

use crate::rules::RULES;
use crate::sample::{Fit, spreads};
use crate::{Draw, SLIGHT};

/// The slowness of what never moved.
const SLOWEST: f64 = RULES.usual_draws as f64;

/// What each unit of heat adds to the slowness, and the most that each unit of misfit lets it add.
const OF_HEAT: f64 = 4.0;
const OF_MISFIT: f64 = 1.5;

/// The transitions of one window.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub(crate) iterations: u64,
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

/// How a kernel did in a window.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(crate) tally: Tally,
    pub(super) step_work: f64,
    /// The iterations for one effective draw of the slowest coordinate.
    pub(super) slowness: f64,
    /// The largest in its chart.
    pub(crate) misfit: f64,
    /// How many times shorter its steps would have to be, to be stable in a region that another chart has shown.
    pub(crate) shortfall: f64,
    /// The acceptance that it aimed for, or one if that may not be raised.
    pub(super) acceptance: f64,
    /// Whether its failures may be those of its own solves, and not walls. Only explicit kernels are stored.
    #[serde(skip)]
    pub(super) is_implicit: bool,
}

impl Record {
    /// For one iteration, whose fresh momentum counts as a step.
    pub(super) fn steps(&self) -> f64 {
        1.0 + self.tally.steps / self.tally.iterations.max(1) as f64
    }

    /// For one effective draw.
    pub(crate) fn effective_steps(&self) -> f64 {
        self.slowness * self.steps()
    }
}

/// A step is stable up to about the reciprocal of the stiffness.
pub(crate) fn shortfall(step: f64, stiffness: f64) -> f64 {
    (step * stiffness).clamp(1.0, SLIGHT.recip())
}

/// Takes each coordinate for autoregressive, which its spread and its squared jumps then describe. Among many
/// coordinates some look slow by chance, so that much is taken off, unless the `misfit` bears it out.
pub(super) fn slowness(draws: &[Vec<f64>], misfit: f64) -> f64 {
    let (n, spreads) = (draws.len() as f64, spreads(draws));
    let mut jumps = vec![0.0; spreads.len()];
    for pair in draws.windows(2) {
        jumps
            .iter_mut()
            .zip(&pair[0])
            .zip(&pair[1])
            .for_each(|((sum, from), to)| *sum += (to - from).powi(2));
    }
    let of = |(spread, jumps): (&f64, f64)| {
        ((2.0 * spread).powi(2) * n / jumps - 1.0).min(SLOWEST).max(SLOWEST.recip())
    };
    let logs: Vec<f64> = spreads.iter().zip(jumps).map(of).map(f64::ln).collect();
    let m = logs.len() as f64;
    let (mean, largest) = (logs.iter().sum::<f64>() / m, logs.iter().copied().fold(f64::MIN, f64::max));
    // Each logarithm has a variance of about 4/n.
    let shrunk = mean + ((largest - mean).powi(2) - 8.0 * m.ln() / n).max(0.0).sqrt();
    shrunk.exp().max(largest.exp().min(misfit)).max(1.0)
}

/// Only a fresh momentum changes the energy, and by little. A scale that sets many widths carries much of it, and so is
/// slower than its jumps show. A window's heat is noisy, so the misfit must bear it out. While the chart
/// `is_young` it may be that of a chain still on its way, and condemns no kernel.
pub(super) fn slowness_of_energy(fit: &Fit, is_young: bool) -> f64 {
    let slowness = 1.0 + f64::min(OF_HEAT * (fit.heat - 1.0), OF_MISFIT * (fit.misfit() - 1.0));
    slowness.min(if is_young { RULES.unmixed } else { SLOWEST })
}
