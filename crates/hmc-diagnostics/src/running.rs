//! Diagnostics in constant memory, from batches of consecutive draws.

use crate::Moments;
use crate::estimators::pooled;
use crate::halves::{Halves, scale_reduction, split};

const MOST_BATCHES: usize = 64;

/// What [`Summary::of_running`](crate::Summary::of_running) needs to know of one parameter in one
/// chain, in 1.6 kB however long the chain.
///
/// It keeps the moments of up to 64 equal batches of consecutive draws, and merges neighbours when
/// they are full. Only the first draw allocates.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RunningStatistics {
    batches: Vec<Moments>,
    unfinished: Moments,
}

impl RunningStatistics {
    /// Takes in the chain's next draw.
    #[inline]
    pub fn add(&mut self, x: f64) {
        self.unfinished.add(x);
        if self.unfinished.count() >= self.batch_size() {
            self.finish_batch();
        }
    }

    /// The moments of all the draws so far.
    pub fn moments(&self) -> Moments {
        Moments::merged(self.batches.iter().chain([&self.unfinished]))
    }

    #[inline]
    fn batch_size(&self) -> u64 {
        self.batches.first().map_or(1, |batch| batch.count().max(1))
    }

    fn finish_batch(&mut self) {
        self.batches.reserve_exact(MOST_BATCHES.saturating_sub(self.batches.len()));
        self.batches.push(std::mem::take(&mut self.unfinished));
        if self.batches.len() == MOST_BATCHES {
            for pair in 0..MOST_BATCHES / 2 {
                self.batches[pair] = Moments::merged(&self.batches[2 * pair..][..2]);
            }
            self.batches.truncate(MOST_BATCHES / 2);
        }
    }
}

/// The finished batches of several chains, all brought to the size that the longest chain has reached.
pub(crate) struct Batches(Vec<Vec<Moments>>);

impl Batches {
    pub(crate) fn of(chains: &[&RunningStatistics]) -> Self {
        let size = chains.iter().map(|chain| chain.batch_size()).max().unwrap_or(1);
        let coarsened = |chain: &&RunningStatistics| {
            let group = usize::try_from(size / chain.batch_size()).unwrap_or(usize::MAX);
            chain.batches.chunks_exact(group).map(Moments::merged).collect()
        };
        Self(chains.iter().map(coarsened).collect())
    }

    pub(crate) fn r_hat(&self) -> f64 {
        scale_reduction(&split(&self.0).into_iter().map(Moments::merged).collect::<Vec<_>>())
    }

    /// The batch means are treated as chains in their turn, so the batches need not be independent.
    pub(crate) fn mcse_mean(&self) -> f64 {
        let means = |batches: &Vec<Moments>| batches.iter().map(Moments::mean).collect();
        let means: Vec<Vec<f64>> = self.0.iter().map(means).collect();
        Halves::of(&means).map_or(f64::NAN, |halves| pooled(&means).sd() / halves.cautious_ess().sqrt())
    }
}
