//! The families of targets.

mod conjugate;
mod disguise;
mod hierarchies;
mod modes;
mod polytopes;
mod scale_law;
mod simulated;
mod tails;
mod walls;

use hmc_chains::ModelError;

use crate::case::{Bias, Case, Confinement};
use crate::random::Random;
use Maker::{Confined, Free};

type Made<T = Case> = Result<T, ModelError>;

pub(crate) struct Family {
    pub(crate) name: &'static str,
    /// Its share of the runs, out of [`PARTS`].
    pub(crate) parts: u64,
    pub(crate) make: Maker,
}

#[derive(Clone, Copy)]
pub(crate) enum Maker {
    Free(fn(&mut Random, Bias) -> Made),
    Confined(fn(&mut Random, Bias) -> Made<(Case, Confinement)>),
}

/// The parts of the families with exact answers, polytopes aside, add up to this.
pub(crate) const PARTS: u64 = 25;

pub(crate) const FAMILIES: [Family; 14] = [
    Family {
        name: "centred",
        parts: 5,
        make: Free(|random, bias| hierarchies::one_level(random, bias, true)),
    },
    Family {
        name: "non-centred",
        parts: 3,
        make: Free(|random, bias| hierarchies::one_level(random, bias, false)),
    },
    Family { name: "two-levels", parts: 4, make: Free(hierarchies::two_levels) },
    Family { name: "funnels", parts: 1, make: Free(tails::funnel) },
    Family { name: "conjugate", parts: 4, make: Free(conjugate::any) },
    Family { name: "heavy-tails", parts: 2, make: Free(|random, _| tails::heavy(random)) },
    Family { name: "walls", parts: 1, make: Free(|random, _| walls::any(random)) },
    Family { name: "modes", parts: 3, make: Free(modes::any) },
    Family { name: "long-tails", parts: 2, make: Free(hierarchies::long_tailed) },
    Family { name: "glmms", parts: 2, make: Free(simulated::glmm) },
    Family { name: "mixtures", parts: 2, make: Free(simulated::mixture) },
    Family { name: "time-series", parts: 2, make: Free(simulated::time_series) },
    Family {
        name: "polytopes",
        parts: 2,
        make: Confined(|random, bias| polytopes::any(random, bias, false)),
    },
    Family {
        name: "long-steps",
        parts: 1,
        make: Confined(|random, bias| polytopes::any(random, bias, true)),
    },
];
