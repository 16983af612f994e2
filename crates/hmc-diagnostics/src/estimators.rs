//! Diagnostics of stored draws. `chains` holds one parameter, a slice per chain.

use crate::Moments;
use crate::halves::Halves;
use crate::ranks::{Order, select_quantile};
use crate::squares::root_mean_square;

/// The larger of the rank-normalised split R-hats of the draws and of their distances from the median.
///
/// Above 1.01, the chains or their halves disagree in location or in scale.
pub fn r_hat(chains: &[impl AsRef<[f64]>]) -> f64 {
    Ranked::of(chains).map_or(f64::NAN, |ranked| ranked.r_hat(&ranked.scores()))
}

/// The effective sample size of the rank-normalised draws: how well the centre of the law is known.
pub fn ess_bulk(chains: &[impl AsRef<[f64]>]) -> f64 {
    Ranked::of(chains).map_or(f64::NAN, |ranked| ranked.scores().ess())
}

/// The smaller of the effective sample sizes of the 5 % and 95 % quantiles.
pub fn ess_tail(chains: &[impl AsRef<[f64]>]) -> f64 {
    Halves::of(chains)
        .map_or(f64::NAN, |halves| ess_of_tails(&halves, [0.05, 0.95].map(|it| quantile(chains, it))))
}

pub(crate) fn ess_of_tails(halves: &Halves, quantiles: [f64; 2]) -> f64 {
    let [lower, upper] = quantiles.map(|threshold| halves.map(|x| f64::from(x <= threshold)).ess());
    lower.min(upper)
}

/// The Monte Carlo standard error of the mean of all the draws.
pub fn mcse_mean(chains: &[impl AsRef<[f64]>]) -> f64 {
    Halves::of(chains).map_or(f64::NAN, |halves| pooled(chains).sd() / halves.scaled().ess().sqrt())
}

/// Halves that have been sorted once, for all that needs their ranks.
pub(crate) struct Ranked {
    pub(crate) halves: Halves,
    pub(crate) order: Order,
}

impl Ranked {
    pub(crate) fn of(chains: &[impl AsRef<[f64]>]) -> Option<Self> {
        Halves::of(chains).map(|halves| Self { order: halves.order(), halves })
    }

    pub(crate) fn scores(&self) -> Halves {
        self.halves.scored(&self.order)
    }

    pub(crate) fn r_hat(&self, scores: &Halves) -> f64 {
        scores.r_hat().max(self.halves.scored(&self.order.folded()).r_hat())
    }
}

/// The quantile of all the draws, interpolated linearly as in NumPy and R. NaN unless `probability` is
/// in [0, 1].
pub fn quantile(chains: &[impl AsRef<[f64]>], probability: f64) -> f64 {
    let mut draws: Vec<f64> = chains.iter().flat_map(AsRef::as_ref).copied().collect();
    if draws.iter().all(|x| x.is_finite()) { select_quantile(&mut draws, probability) } else { f64::NAN }
}

/// The estimated Bayesian fraction of missing information of one chain: the mean squared change of
/// its energy over the variance of its energy.
///
/// Below 0.3, refreshing the momentum moves the chain between energy levels too slowly.
pub fn e_bfmi(energies: &[f64]) -> f64 {
    let change = root_mean_square(energies.windows(2).map(|pair| pair[1] - pair[0]));
    (change / pooled(&[energies]).sd()).powi(2)
}

pub(crate) fn pooled(chains: &[impl AsRef<[f64]>]) -> Moments {
    chains.iter().flat_map(AsRef::as_ref).copied().collect()
}
