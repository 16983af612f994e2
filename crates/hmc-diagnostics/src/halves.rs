//! Chains cut in two, so that a drift within one shows as a difference between two.

use crate::Moments;
use crate::autocorrelation::{integrated_time, mean_autocovariance};
use crate::ranks::{normal_scores, select_quantile};
use crate::squares::root_mean_square;

/// Each half needs two draws to have a variance.
const SHORTEST_CHAIN: usize = 4;

/// The first and last halves of each chain that is long enough, after cutting all to the shortest.
pub(crate) fn split<T>(chains: &[impl AsRef<[T]>]) -> Vec<&[T]> {
    let usable = chains.iter().map(AsRef::as_ref).filter(|chain| chain.len() >= SHORTEST_CHAIN);
    let length = usable.clone().map(<[T]>::len).min().unwrap_or(0);
    usable.flat_map(|chain| [&chain[..length / 2], &chain[length - length / 2..length]]).collect()
}

/// The standard deviation within halves of equal length, and the estimate of the target's that
/// also counts the differences between them.
fn within_and_overall(halves: &[Moments]) -> (f64, f64) {
    let length = halves.first().map_or(f64::NAN, |half| half.count() as f64);
    let within = root_mean_square(halves.iter().map(Moments::sd));
    let between = halves.iter().map(Moments::mean).collect::<Moments>().sd();
    (within, between.hypot(within * ((length - 1.0) / length).sqrt()))
}

/// The classical R-hat of halves of equal length.
pub(crate) fn scale_reduction(halves: &[Moments]) -> f64 {
    let (within, overall) = within_and_overall(halves);
    overall / within
}

/// The draws of all the halves, end to end.
pub(crate) struct Halves {
    values: Vec<f64>,
    length: usize,
}

impl Halves {
    /// `None` if no chain is long enough, or a draw is not finite.
    pub(crate) fn of(chains: &[impl AsRef<[f64]>]) -> Option<Self> {
        let halves = split(chains);
        let length = halves.first()?.len();
        let finite = chains.iter().flat_map(AsRef::as_ref).all(|x| x.is_finite());
        finite.then(|| Self { values: halves.concat(), length })
    }

    pub(crate) fn map(&self, function: impl Fn(f64) -> f64) -> Self {
        Self { values: self.values.iter().map(|&x| function(x)).collect(), length: self.length }
    }

    pub(crate) fn rank_normalised(&self) -> Self {
        Self { values: normal_scores(&self.values), length: self.length }
    }

    /// Distances from the median, whose location reflects the scale of the draws.
    pub(crate) fn folded(&self) -> Self {
        let median = select_quantile(&mut self.values.clone(), 0.5);
        self.map(|x| (x - median).abs())
    }

    fn moments(&self) -> Vec<Moments> {
        self.values.chunks(self.length).map(|half| half.iter().copied().collect()).collect()
    }

    pub(crate) fn r_hat(&self) -> f64 {
        scale_reduction(&self.moments())
    }

    pub(crate) fn ess(&self) -> f64 {
        let draws = self.values.len() as f64;
        if self.values.iter().all(|&x| x == self.values[0]) {
            return draws;
        }
        let moments = self.moments();
        let (within, overall) = within_and_overall(&moments);
        if !overall.is_normal() {
            return f64::NAN;
        }
        let halves = self.values.chunks(self.length).zip(&moments);
        let centred: Vec<f64> =
            halves.flat_map(|(half, moments)| half.iter().map(|x| (x - moments.mean()) / overall)).collect();
        let autocovariance = mean_autocovariance(&centred, self.length);
        let time = integrated_time(self.length, |lag| 1.0 - (within / overall).powi(2) + autocovariance[lag]);
        // Antithetic chains can give a time near zero or below it.
        draws / time.max(1.0 / draws.log10())
    }

    /// An ESS for halves of a few dozen values, which [`ess`](Self::ess) flatters: it lowers every
    /// correlation by about 1/length. This one centres all halves on one mean, and never exceeds the
    /// number of values.
    pub(crate) fn cautious_ess(&self) -> f64 {
        let (draws, all) = (self.values.len() as f64, Moments::merged(&self.moments()));
        let scale = all.sd();
        if scale == 0.0 {
            return draws;
        }
        let covariance = mean_autocovariance(&self.map(|x| (x - all.mean()) / scale).values, self.length);
        let per_pair = |lag: usize| covariance[lag] * self.length as f64 / (self.length - lag) as f64;
        draws / integrated_time(self.length, |lag| per_pair(lag) / covariance[0]).max(1.0)
    }
}
