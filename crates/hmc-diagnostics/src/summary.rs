//! All the diagnostics of one parameter.

use crate::estimators::{Ranked, ess_of_tails, pooled};
use crate::running::Batches;
use crate::{Moments, RunningStatistics, quantile};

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
        let (moments, ranked) = (pooled(chains), Ranked::of(chains));
        let whole = ranked.as_ref().filter(|it| it.halves.len() as u64 == moments.count());
        let quantiles = [0.05, 0.5, 0.95]
            .map(|at| whole.map_or_else(|| quantile(chains, at), |it| it.order.quantile(at)));
        let [mcse, ess_tail, r_hat, ess_bulk] = ranked.map_or([f64::NAN; 4], |ranked| {
            let (halves, scores) = (&ranked.halves, ranked.scores());
            let mcse = moments.sd() / halves.scaled().ess().sqrt();
            [mcse, ess_of_tails(halves, [quantiles[0], quantiles[2]]), ranked.r_hat(&scores), scores.ess()]
        });
        Self { name: name.into(), moments, mcse, quantiles, ess_bulk, ess_tail, r_hat }
    }

    /// The same, of another column with the same draws.
    #[doc(hidden)]
    pub fn named(&self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self.clone() }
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

    /// The Monte Carlo standard error of the mean: see [`mcse_mean`](crate::mcse_mean).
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

    /// See [`ess_bulk`](crate::ess_bulk).
    pub fn ess_bulk(&self) -> f64 {
        self.ess_bulk
    }

    /// See [`ess_tail`](crate::ess_tail).
    pub fn ess_tail(&self) -> f64 {
        self.ess_tail
    }

    /// See [`r_hat`](crate::r_hat).
    pub fn r_hat(&self) -> f64 {
        self.r_hat
    }
}
