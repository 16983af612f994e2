//! All the diagnostics of one parameter.

use crate::estimators::pooled;
use crate::running::Batches;
use crate::{Moments, RunningStatistics, ess_bulk, ess_tail, mcse_mean, quantile, r_hat};

/// The estimates and diagnostics of one parameter over all chains. What is unknown is NaN.
#[derive(Clone, Debug)]
pub struct Summary {
    name: String,
    moments: Moments,
    mcse: f64,
    quantiles: [f64; 3],
    ess_bulk: f64,
    ess_tail: f64,
    r_hat: f64,
}

impl Summary {
    /// Summarises stored draws, a slice per chain.
    pub fn of(name: impl Into<String>, chains: &[impl AsRef<[f64]>]) -> Self {
        Self {
            name: name.into(),
            moments: pooled(chains),
            mcse: mcse_mean(chains),
            quantiles: [0.05, 0.5, 0.95].map(|probability| quantile(chains, probability)),
            ess_bulk: ess_bulk(chains),
            ess_tail: ess_tail(chains),
            r_hat: r_hat(chains),
        }
    }

    /// Summarises chains whose draws were not kept.
    ///
    /// Without draws there are no ranks. The quantiles and the tail ESS are unknown, the bulk ESS is
    /// that of the mean, and R-hat is the classical split one, which misses chains that differ only in
    /// scale. R-hat, ESS and MCSE leave out a chain with fewer draws than four batches of the longest
    /// chain, which is between a sixteenth and an eighth of its length.
    pub fn of_running(name: impl Into<String>, chains: &[&RunningStatistics]) -> Self {
        let moments = Moments::merged(&chains.iter().map(|chain| chain.moments()).collect::<Vec<_>>());
        // A draw that is not finite may still sit in an unfinished batch.
        let batches = Batches::of(if moments.mean().is_nan() { &[] } else { chains });
        let (mcse, draws) = (batches.mcse_mean(), moments.count() as f64);
        let ess = match moments.sd() {
            _ if mcse.is_nan() => f64::NAN,
            0.0 => draws,
            sd => (sd / mcse).powi(2).min(draws * draws.log10()),
        };
        Self {
            name: name.into(),
            mcse: moments.sd() / ess.sqrt(),
            moments,
            quantiles: [f64::NAN; 3],
            ess_bulk: ess,
            ess_tail: f64::NAN,
            r_hat: batches.r_hat(),
        }
    }

    /// The parameter's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The mean of all the draws.
    pub fn mean(&self) -> f64 {
        self.moments.mean()
    }

    /// The standard deviation of all the draws.
    pub fn sd(&self) -> f64 {
        self.moments.sd()
    }

    /// The Monte Carlo standard error of the mean: see [`mcse_mean`].
    pub fn mcse_mean(&self) -> f64 {
        self.mcse
    }

    /// The 5 % quantile.
    pub fn quantile_5(&self) -> f64 {
        self.quantiles[0]
    }

    /// The 50 % quantile.
    pub fn median(&self) -> f64 {
        self.quantiles[1]
    }

    /// The 95 % quantile.
    pub fn quantile_95(&self) -> f64 {
        self.quantiles[2]
    }

    /// See [`ess_bulk`].
    pub fn ess_bulk(&self) -> f64 {
        self.ess_bulk
    }

    /// See [`ess_tail`].
    pub fn ess_tail(&self) -> f64 {
        self.ess_tail
    }

    /// See [`r_hat`].
    pub fn r_hat(&self) -> f64 {
        self.r_hat
    }
}
