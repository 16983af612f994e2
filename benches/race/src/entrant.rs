//! Who runs, and one run.

use std::time::Duration;

use hmc_models::without_collapsing;
use nuts_rs::{DiagNutsSettings, LowRankNutsSettings};

use crate::case::Course;
use crate::clock::Clock;
use crate::cmdstan::Built;
use crate::draws::{DRAWS, Draws, Fallible};
use crate::{nuts, ours};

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
    /// CmdStan, if the environment variable CMDSTAN names its folder
    Cmdstan,
}

impl Entrant {
    pub const ALL: [Self; 6] =
        [Self::Ours, Self::Diagonal, Self::LowRank, Self::PlainDiagonal, Self::PlainLowRank, Self::Cmdstan];
    pub const NUTS: [Self; 2] = [Self::Diagonal, Self::LowRank];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ours => "ours",
            Self::Diagonal => "nuts-rs diagonal",
            Self::LowRank => "nuts-rs low rank",
            Self::PlainDiagonal => "nuts-rs diagonal, plain gradient",
            Self::PlainLowRank => "nuts-rs low rank, plain gradient",
            Self::Cmdstan => "CmdStan",
        }
    }

    /// Times the building of the model and the whole run. `None` if that reached the cap.
    pub fn sample(
        self,
        course: &Course<'_>,
        built: Option<&Built>,
        seed: u64,
        cap: Duration,
    ) -> Fallible<Option<Draws>> {
        if self == Self::Cmdstan {
            return built.ok_or("CmdStan cannot build it")?.sample(course, seed, cap);
        }
        let clock = Clock::start(cap);
        let is_plain = matches!(self, Self::PlainDiagonal | Self::PlainLowRank);
        let model = if is_plain { without_collapsing(|| course.model()) } else { course.model() }?;
        let (model, num_draws) = ((&model, &course.judged[..]), DRAWS);
        match self {
            Self::Ours => ours::sample(model, seed, clock),
            Self::Diagonal | Self::PlainDiagonal => {
                nuts::sample(model, DiagNutsSettings { num_draws, ..Default::default() }, seed, clock)
            }
            _ => nuts::sample(model, LowRankNutsSettings { num_draws, ..Default::default() }, seed, clock),
        }
    }
}
