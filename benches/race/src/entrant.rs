//! Who runs, and one run.

use std::time::Duration;

use hmc_targets::posteriors::Posterior;
use nuts_rs::{DiagNutsSettings, LowRankNutsSettings};

use crate::clock::Clock;
use crate::draws::{DRAWS, Draws, Fallible};
use crate::{ours, peer};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Entrant {
    /// `Sampler::new`
    Ours,
    /// nuts-rs with its diagonal metric
    Diagonal,
    /// nuts-rs with its low-rank metric
    LowRank,
}

impl Entrant {
    pub const ALL: [Self; 3] = [Self::Ours, Self::Diagonal, Self::LowRank];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ours => "ours",
            Self::Diagonal => "nuts-rs diagonal",
            Self::LowRank => "nuts-rs low rank",
        }
    }

    /// Times the building of the model and the whole run. `None` if that reached the cap.
    pub fn sample(self, posterior: &Posterior, seed: u64, cap: Duration) -> Fallible<Option<Draws>> {
        let clock = Clock::start(cap);
        let (model, num_draws) = (posterior.model()?, DRAWS);
        match self {
            Self::Ours => ours::sample(&model, seed, clock),
            Self::Diagonal => {
                peer::sample(&model, DiagNutsSettings { num_draws, ..Default::default() }, seed, clock)
            }
            Self::LowRank => {
                peer::sample(&model, LowRankNutsSettings { num_draws, ..Default::default() }, seed, clock)
            }
        }
    }
}
