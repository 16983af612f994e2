//! Chains cut in two, so that a drift within one shows as a difference between two.

use crate::Moments;
use crate::autocorrelation::{integrated_time, mean_autocovariance, total};
use crate::ranks::Order;
use crate::squares::root_mean_square;

/// Each half needs two draws to have a variance.
const SHORTEST_CHAIN: usize = 4;

/// The first and last halves of each chain that is long enough, after cutting all to the shortest.
pub(crate) fn split<T>(chains: &[impl AsRef<[T]>]) -> Vec<&[T]> {
    let usable = chains.iter().map(AsRef::as_ref).filter(|chain| chain.len() >= SHORTEST_CHAIN);
    let length = usable.clone().map(<[T]>::len).min().unwrap_or(0);
    usable.flat_map(|chain| [&chain[..length / 2], &chain[length - length / 2..length]]).collect()
}

/// The estimate of the target's standard deviation that also counts the differences between halves of this `length`.
fn overall(within: f64, means: impl Iterator<Item = f64>, length: f64) -> f64 {
    means.collect::<Moments>().sd().hypot(within * ((length - 1.0) / length).sqrt())
}

/// The classical R-hat of halves of equal length.
pub(crate) fn scale_reduction(halves: &[Moments]) -> f64 {
    let length = halves.first().map_or(f64::NAN, |half| half.count() as f64);
    let within = root_mean_square(halves.iter().map(Moments::sd));
    overall(within, halves.iter().map(Moments::mean), length) / within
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

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn order(&self) -> Order {
        Order::of(&self.values)
    }

    /// With the normal scores of the same draws in this `order`.
    pub(crate) fn scored(&self, order: &Order) -> Self {
        Self { values: order.normal_scores(), length: self.length }
    }

    /// Within ±1, so that no square is out of range.
    pub(crate) fn scaled(&self) -> Self {
        let offset = |x: f64| 0.5 * x - 0.5 * self.values[0];
        let reach = self.values.iter().fold(f64::MIN_POSITIVE, |most, &x| most.max(offset(x).abs()));
        self.map(|x| offset(x) / reach)
    }

    /// Of moderate values: each half's mean, the standard deviation within halves, and that of the target.
    fn spreads(&self) -> (Vec<f64>, f64, f64) {
        let (length, halves) = (self.length as f64, self.values.chunks(self.length));
        let means = Vec::from_iter(halves.clone().map(|it| it[0] + total(it, it, |x, _| x - it[0]) / length));
        let squares =
            halves.zip(&means).map(|(half, mean)| total(half, half, |x, _| (x - mean) * (x - mean)));
        let within = (squares.sum::<f64>() / (length - 1.0) / means.len() as f64).sqrt();
        let overall = overall(within, means.iter().copied(), length);
        (means, within, overall)
    }

    /// Of moderate values.
    pub(crate) fn r_hat(&self) -> f64 {
        let (_, within, overall) = self.spreads();
        overall / within
    }

    /// Of moderate values.
    pub(crate) fn ess(mut self) -> f64 {
        let draws = self.values.len() as f64;
        if self.values.iter().all(|&x| x == self.values[0]) {
            return draws;
        }
        let (means, within, overall) = self.spreads();
        for (half, mean) in self.values.chunks_mut(self.length).zip(means) {
            half.iter_mut().for_each(|x| *x -= mean);
        }
        let autocovariance = mean_autocovariance(&self.values, self.length);
        let time = integrated_time(self.length, |lag| {
            1.0 - (within * within - autocovariance(lag)) / (overall * overall)
        });
        // Antithetic chains can give a time near zero or below it.
        draws / time.max(1.0 / draws.log10())
    }

    /// An ESS for halves of a few dozen values, which [`ess`](Self::ess) flatters: it lowers every
    /// correlation by about 1/length. This one centres all halves on one mean, and never exceeds the
    /// number of values.
    pub(crate) fn cautious_ess(&self) -> f64 {
        let (draws, all) = (self.values.len() as f64, self.values.iter().copied().collect::<Moments>());
        let scale = all.sd();
        if scale == 0.0 {
            return draws;
        }
        let centred = self.map(|x| (x - all.mean()) / scale).values;
        let covariance = mean_autocovariance(&centred, self.length);
        let per_pair = |lag: usize| covariance(lag) * self.length as f64 / (self.length - lag) as f64;
        draws / integrated_time(self.length, |lag| per_pair(lag) / covariance(0)).max(1.0)
    }
}
