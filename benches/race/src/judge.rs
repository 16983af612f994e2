//! The diagnostics of one run, the same for every entrant.

use hmc_diagnostics::{Moments, ess_bulk, ess_tail, mcse_mean, r_hat};
use hmc_targets::posteriors::KnownMean;

use crate::draws::{Draws, PURPOSES};

const LARGEST_R_HAT: f64 = 1.01;
const FEWEST_EFFECTIVE_DRAWS: f64 = 400.0;
const LARGEST_DIVERGENT_SHARE: f64 = 0.001;
const LARGEST_ERROR: f64 = 4.5;

/// The worst of each diagnostic over the columns.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    pub seconds: f64,
    pub draws: usize,
    pub ess: f64,
    pub r_hat: f64,
    pub divergences: u64,
    pub not_returned: u64,
    pub steps: u64,
    pub gradients: [u64; PURPOSES.len()],
    /// The distance of the farthest mean from its known value, in standard errors; infinite if the
    /// draws lack its column.
    pub error: f64,
    pub warned: bool,
    pub note: String,
}

/// What is unknown counts as the worst possible.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|x| if x.is_nan() { f64::INFINITY } else { x }).fold(0.0, f64::max)
}

/// The mean of a function of a column, and its standard error.
pub fn estimate(chains: &[Vec<f64>], function: impl Fn(f64) -> f64) -> (f64, f64) {
    let values: Vec<Vec<f64>> =
        chains.iter().map(|chain| chain.iter().map(|&x| function(x)).collect()).collect();
    (values.iter().flatten().copied().collect::<Moments>().mean(), mcse_mean(&values))
}

impl Diagnostics {
    pub fn of(draws: &Draws, known_means: &[KnownMean]) -> Self {
        let error = |known: &KnownMean| {
            let (mean, mcse) = estimate(draws.column(&known.parameter)?, |x| known.function.apply(x));
            Some((mean - known.value).abs() / mcse.hypot(known.standard_error))
        };
        // A constrained type may have entries that are fixed, such as the diagonal of a correlation matrix.
        let moves = |column: &&Vec<Vec<f64>>| {
            column.iter().flatten().any(|x| (x - column[0][0]).abs() > 1e-12 * x.abs())
        };
        let columns: Vec<_> = draws.columns.iter().filter(moves).collect();
        let sizes = columns.iter().flat_map(|column| [ess_bulk(column), ess_tail(column)]);
        Self {
            seconds: draws.seconds,
            draws: draws.columns[0].iter().map(Vec::len).sum(),
            ess: largest(sizes.map(f64::recip)).recip(),
            r_hat: largest(columns.iter().map(|column| r_hat(column))),
            divergences: draws.divergences,
            not_returned: draws.not_returned,
            steps: draws.steps,
            gradients: draws.gradients,
            error: largest(known_means.iter().map(|known| error(known).unwrap_or(f64::NAN))),
            warned: draws.warned,
            note: draws.note.clone(),
        }
    }

    /// Effective draws a second.
    pub fn score(&self) -> f64 {
        self.ess / self.seconds
    }

    pub fn is_wrong(&self) -> bool {
        self.error > LARGEST_ERROR
    }

    pub fn is_clean(&self) -> bool {
        self.r_hat <= LARGEST_R_HAT
            && self.ess >= FEWEST_EFFECTIVE_DRAWS
            && self.divergences as f64 <= LARGEST_DIVERGENT_SHARE * self.draws as f64
            && !self.is_wrong()
    }
}
