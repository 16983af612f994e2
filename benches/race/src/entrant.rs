//! Who runs, and one run.

use std::time::Duration;

use hmc_models::without_collapsing;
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
    /// nuts-rs with its diagonal metric, on the gradient before its data are collapsed
    PlainDiagonal,
    /// nuts-rs with its low-rank metric, on that gradient
    PlainLowRank,
}

impl Entrant {
    pub const ALL: [Self; 5] =
        [Self::Ours, Self::Diagonal, Self::LowRank, Self::PlainDiagonal, Self::PlainLowRank];
    pub const ON_OUR_GRADIENT: [Self; 3] = [Self::Ours, Self::Diagonal, Self::LowRank];

    /// For an entrant on the plain gradient, the same sampler on ours.
    pub fn on_our_gradient(self) -> Option<Self> {
        match self {
            Self::PlainDiagonal => Some(Self::Diagonal),
            Self::PlainLowRank => Some(Self::LowRank),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Ours => "ours",
            Self::Diagonal => "nuts-rs diagonal",
            Self::LowRank => "nuts-rs low rank",
            Self::PlainDiagonal => "nuts-rs diagonal, plain gradient",
            Self::PlainLowRank => "nuts-rs low rank, plain gradient",
        }
    }

    /// Times the building of the model and the whole run. `None` if that reached the cap.
    pub fn sample(self, posterior: &Posterior, seed: u64, cap: Duration) -> Fallible<Option<Draws>> {
        let clock = Clock::start(cap);
        let is_plain = self.on_our_gradient().is_some();
        let model = if is_plain { without_collapsing(|| posterior.model()) } else { posterior.model() };
        let (model, num_draws) = (model?, DRAWS);
        match self {
            Self::Ours => ours::sample(&model, seed, clock),
            Self::Diagonal | Self::PlainDiagonal => {
                peer::sample(&model, DiagNutsSettings { num_draws, ..Default::default() }, seed, clock)
            }
            Self::LowRank | Self::PlainLowRank => {
                peer::sample(&model, LowRankNutsSettings { num_draws, ..Default::default() }, seed, clock)
            }
        }
    }
}
