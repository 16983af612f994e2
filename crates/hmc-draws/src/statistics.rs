//! What the sampler says of each draw.

use hmc_core::{Failure, Outcome};
use serde::{Deserialize, Serialize};

use crate::files::FOR_STANS_TOOLS;

/// The sampler's columns, which come before the parameters in every row.
pub const SAMPLER_COLUMNS: [&str; 11] = [
    "lp__",
    "accept_stat__",
    "stepsize__",
    "treedepth__",
    "n_leapfrog__",
    "divergent__",
    "energy__",
    "outcome__",
    "failure__",
    "cause__",
    "mode__",
];
pub(crate) const DIVERGENT: usize = 5;
pub(crate) const OUTCOME: usize = DIVERGENT + 2;
pub(crate) const MODE: usize = SAMPLER_COLUMNS.len() - 1;

/// How many of the sampler's columns a file of this version has.
pub(crate) fn columns_in(version: u32) -> usize {
    if version <= FOR_STANS_TOOLS { MODE } else { SAMPLER_COLUMNS.len() }
}

macro_rules! coded {
    ($(#[$doc:meta])* $name:ident: $($variant:ident $meaning:literal),*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = $meaning] $variant),*
        }

        impl $name {
            /// The one that the files give this number, which is its discriminant.
            pub fn from_code(code: u8) -> Option<Self> {
                [$(Self::$variant),*].get(usize::from(code)).copied()
            }
        }
    };
}

coded!(
    /// What became of a proposal or a trajectory.
    Fate:
    Accepted "Nothing stopped it.",
    Forward "The forward solve failed.",
    Backward "The backward solve failed.",
    NotReversible "A step did not return.",
    Metropolis "The Metropolis test rejected it.",
    Divergence "Its energy rose by over 1,000."
);

coded!(
    /// Why a solve stopped.
    Cause:
    None "None failed.",
    NotFinite "It met NaN or infinity.",
    Singular "Its Jacobian was singular.",
    IterationCap "It reached the cap on its iterations.",
    NotShrinking "Its residual did not shrink.",
    SlopeNotFinite "It met a finite density whose slope is not.",
    DoublesRanOut "It met a neck too narrow for double precision.",
    ModelNotSolved "A solver inside the model gave up."
);

impl Fate {
    /// With the reason why its solve stopped.
    #[doc(hidden)]
    pub fn of(outcome: Outcome) -> (Self, Cause) {
        let cause = |failure| match failure {
            Failure::NonFinite => Cause::NotFinite,
            Failure::Singular => Cause::Singular,
            Failure::IterationCap => Cause::IterationCap,
            _ => Cause::NotShrinking,
        };
        match outcome {
            Outcome::Accepted => (Self::Accepted, Cause::None),
            Outcome::Forward(failure) => (Self::Forward, cause(failure)),
            Outcome::Backward(failure) => (Self::Backward, cause(failure)),
            Outcome::NotReversible => (Self::NotReversible, Cause::None),
            Outcome::Metropolis => (Self::Metropolis, Cause::None),
            _ => (Self::Divergence, Cause::None),
        }
    }
}

/// Why a trajectory was cut short. [`Cuts`](crate::Cuts) has the share and the meaning of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[expect(missing_docs)]
pub enum Cut {
    Diverged,
    NotFinite,
    SlopeNotFinite,
    DoublesRanOut,
    ModelNotSolved,
    NotSolved,
    NotReturned,
}

impl Cut {
    /// Of a trajectory with this failure, unless it ran its course.
    pub fn of(failure: Fate, cause: Cause) -> Option<Self> {
        Some(match (failure, cause) {
            (Fate::Accepted | Fate::Metropolis, _) => return None,
            (Fate::Divergence, _) => Self::Diverged,
            (Fate::NotReversible, _) => Self::NotReturned,
            (Fate::Forward, Cause::NotFinite) => Self::NotFinite,
            (Fate::Forward, Cause::SlopeNotFinite) => Self::SlopeNotFinite,
            (Fate::Forward, Cause::DoublesRanOut) => Self::DoublesRanOut,
            (Fate::Forward, Cause::ModelNotSolved) => Self::ModelNotSolved,
            (Fate::Forward | Fate::Backward, _) => Self::NotSolved,
        })
    }
}

/// What the sampler says of one draw.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// −V, with the Jacobians of bounds.
    pub log_density: f64,
    /// The acceptance probability; under NUTS, its mean over the steps.
    pub acceptance: f64,
    /// Δt.
    pub step_size: f64,
    /// The doublings under NUTS, and otherwise 0.
    pub depth: u32,
    /// The steps.
    pub steps: u64,
    /// H at the draw.
    pub energy: f64,
    /// Whether the chain moved, and if not, why.
    pub outcome: Fate,
    /// What cut the trajectory short. NUTS can move all the same.
    pub failure: Fate,
    /// Why the solve of that failure stopped.
    pub cause: Cause,
    /// The [mode](crate::Mode) that the draw is in, or 0 if the run knows of no more than one.
    pub mode: u8,
}

impl Statistics {
    /// Of one lane of a transition that ended where V is `potential`.
    #[doc(hidden)]
    pub fn of<T: hmc_core::Real>(
        transition: &hmc_samplers::Transition<T>,
        lane: usize,
        potential: f64,
        step_size: f64,
    ) -> Self {
        let (failure, cause) = Fate::of(transition.failures.lane(lane));
        Self {
            log_density: -potential,
            acceptance: transition.acceptance.lane(lane),
            step_size,
            depth: transition.depth,
            steps: transition.steps.lane(lane) as u64,
            energy: transition.energy.lane(lane),
            outcome: Fate::of(transition.outcomes.lane(lane)).0,
            failure,
            cause,
            mode: 0,
        }
    }

    /// Why its trajectory was cut short, if it was.
    pub fn cut(&self) -> Option<Cut> {
        Cut::of(self.failure, self.cause)
    }

    /// Whether its trajectory had `max_depth` doublings, or, as a path of random length has none, as many steps.
    pub fn reaches(&self, max_depth: u32) -> bool {
        self.depth == max_depth || self.steps.checked_shr(max_depth).is_some_and(|rest| rest > 0)
    }

    /// The values of the sampler's columns. As in Stan, only an energy that grew too much is divergent.
    #[doc(hidden)]
    pub fn to_row(&self) -> [f64; SAMPLER_COLUMNS.len()] {
        let Self { log_density, acceptance, step_size, depth, steps, energy, outcome, failure, cause, mode } =
            *self;
        let [divergent, outcome, failure, cause] =
            [(failure == Fate::Divergence).into(), outcome as u8, failure as u8, cause as u8].map(f64::from);
        let (depth, steps) = (depth.into(), steps as f64);
        [
            log_density,
            acceptance,
            step_size,
            depth,
            steps,
            divergent,
            energy,
            outcome,
            failure,
            cause,
            mode.into(),
        ]
    }

    /// From those values, unless a code is unknown.
    #[doc(hidden)]
    pub fn from_row(row: [f64; SAMPLER_COLUMNS.len()]) -> Option<Self> {
        let [log_density, acceptance, step_size, depth, steps, _, energy, outcome, failure, cause, mode] =
            row;
        let (outcome, failure) = (Fate::from_code(outcome as u8)?, Fate::from_code(failure as u8)?);
        let (depth, steps, cause) = (depth as u32, steps as u64, Cause::from_code(cause as u8)?);
        Some(Self {
            log_density,
            acceptance,
            step_size,
            depth,
            steps,
            energy,
            outcome,
            failure,
            cause,
            mode: mode as u8,
        })
    }
}
