//! The families of targets.

mod conjugate;
mod hierarchies;
mod modes;
mod scale_law;
mod simulated;
mod tails;
mod walls;

use hmc_chains::ModelError;

use crate::case::{Bias, Case};
use crate::random::Random;

type Made = Result<Case, ModelError>;

pub(crate) struct Family {
    pub(crate) name: &'static str,
    /// Its share of the runs, out of [`PARTS`].
    pub(crate) parts: u64,
    pub(crate) make: fn(&mut Random, Bias) -> Made,
}

/// The parts of the families with exact answers add up to this.
pub(crate) const PARTS: u64 = 25;

pub(crate) const FAMILIES: [Family; 12] = [
    Family { name: "centred", parts: 5, make: |random, bias| hierarchies::one_level(random, bias, true) },
    Family {
        name: "non-centred",
        parts: 3,
        make: |random, bias| hierarchies::one_level(random, bias, false),
    },
    Family { name: "two-levels", parts: 4, make: hierarchies::two_levels },
    Family { name: "funnels", parts: 1, make: tails::funnel },
    Family { name: "conjugate", parts: 4, make: conjugate::any },
    Family { name: "heavy-tails", parts: 2, make: |random, _| tails::heavy(random) },
    Family { name: "walls", parts: 1, make: |random, _| walls::any(random) },
    Family { name: "modes", parts: 3, make: modes::any },
    Family { name: "long-tails", parts: 2, make: hierarchies::long_tailed },
    Family { name: "glmms", parts: 2, make: simulated::glmm },
    Family { name: "mixtures", parts: 2, make: simulated::mixture },
    Family { name: "time-series", parts: 2, make: simulated::time_series },
];
