//! From the repeats of one implementation to its cost and its accuracy.

use hmc_diagnostics::{Moments, mcse_mean, quantile};

use crate::cases::{Case, Implementation};
use crate::job::Run;
use crate::problem::Observable;

/// The error allowed, in standard errors. A whole run makes about 200 such comparisons.
pub(super) const LARGEST_SCORE: f64 = 4.5;
/// Below this many effective draws a standard error is itself too uncertain to judge by.
pub(super) const FEWEST_EFFECTIVE_DRAWS: f64 = 100.0;
/// Chains that start from exact draws and never move would have no error.
const LEAST_MOVED: f64 = 0.1;
/// With this many independent chains, the spread of their means gives the standard error.
const MANY_CHAINS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Right,
    TooFewDraws,
    Wrong,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Right => "right",
            Self::TooFewDraws => "too few draws",
            Self::Wrong => "wrong",
        }
    }
}

/// The mean of one observable over all repeats, against its exact value.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub observable: String,
    pub error: f64,
    /// Includes that of the exact value, where that comes from a reference run.
    pub standard_error: f64,
    pub too_few_draws: bool,
}

impl Estimate {
    fn of(observable: &Observable, chains: &[&[f64]], dimension: usize) -> Self {
        let evaluate = |chain: &&[f64]| chain.chunks(dimension).map(&observable.function).collect();
        let values: Vec<Vec<f64>> = chains.iter().map(evaluate).collect();
        let all: Moments = values.iter().flatten().copied().collect();
        let standard_error = if values.len() >= MANY_CHAINS {
            let mean = |chain: &Vec<f64>| chain.iter().sum::<f64>() / chain.len() as f64;
            values.iter().map(mean).collect::<Moments>().standard_error()
        } else {
            mcse_mean(&values)
        };
        Self {
            observable: observable.name.clone(),
            error: all.mean() - observable.exact,
            standard_error: standard_error.hypot(observable.uncertainty),
            too_few_draws: all.variance() < FEWEST_EFFECTIVE_DRAWS * standard_error * standard_error,
        }
    }

    /// The size of the error in standard errors, and infinite if that is undefined.
    pub fn score(&self) -> f64 {
        let score = (self.error / self.standard_error).abs();
        if score.is_nan() { f64::INFINITY } else { score }
    }
}

#[derive(Debug)]
pub(super) struct Measurement {
    pub case: &'static Case,
    pub implementation: Implementation,
    /// The median over repeats, in nanoseconds per transition.
    pub cost: f64,
    pub lowest_cost: f64,
    pub highest_cost: f64,
    /// The share of draws that differ from the one before.
    pub moved: f64,
    /// One per observable, the headline first.
    pub estimates: Vec<Estimate>,
}

impl Measurement {
    pub fn of(
        (case, implementation): (&'static Case, Implementation),
        runs: &[Run],
        dimension: usize,
        observables: &[Observable],
    ) -> Self {
        let cost = |run: &Run| 1e9 * run.seconds / run.transitions as f64;
        let costs = [runs.iter().map(cost).collect::<Vec<_>>()];
        let chains: Vec<&[f64]> = runs.iter().flat_map(|run| &run.chains).map(Vec::as_slice).collect();
        let pairs =
            chains.iter().flat_map(|chain| chain.chunks(dimension).zip(chain.chunks(dimension).skip(1)));
        Self {
            case,
            implementation,
            cost: quantile(&costs, 0.5),
            lowest_cost: quantile(&costs, 0.0),
            highest_cost: quantile(&costs, 1.0),
            moved: pairs.map(|(before, after)| f64::from(before != after)).collect::<Moments>().mean(),
            estimates: observables.iter().map(|each| Estimate::of(each, &chains, dimension)).collect(),
        }
    }

    /// The estimate that is furthest off, in standard errors.
    pub fn worst(&self) -> &Estimate {
        self.estimates
            .iter()
            .fold(&self.estimates[0], |worst, next| if next.score() > worst.score() { next } else { worst })
    }

    pub fn verdict(&self) -> Verdict {
        let passes = |estimate: &Estimate| estimate.too_few_draws || estimate.score() <= LARGEST_SCORE;
        if !(self.moved >= LEAST_MOVED && self.estimates.iter().all(passes)) {
            Verdict::Wrong
        } else if self.estimates.iter().any(|estimate| estimate.too_few_draws) {
            Verdict::TooFewDraws
        } else {
            Verdict::Right
        }
    }
}
