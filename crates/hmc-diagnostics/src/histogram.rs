//! Counts in equal bins.

use crate::Error;

/// 800 MB of counts: anything more is a mistake, and should not abort the process.
const MOST_BINS: usize = 100_000_000;

/// Counts of values in equal bins of [left, right), and of those that fall in none.
#[derive(Clone, Debug, PartialEq)]
pub struct Histogram {
    left: f64,
    right: f64,
    bins_per_unit: f64,
    counts: Vec<u64>,
    outside: u64,
}

impl Histogram {
    /// An empty histogram of `bins` bins on [`left`, `right`).
    pub fn new(left: f64, right: f64, bins: usize) -> Result<Self, Error> {
        if !(1..=MOST_BINS).contains(&bins) {
            return Err(Error::Bins { bins, most: MOST_BINS });
        }
        let bins_per_unit = bins as f64 / (right - left);
        if !(bins_per_unit > 0.0 && bins_per_unit.is_finite()) {
            return Err(Error::Interval { left, right });
        }
        Ok(Self { left, right, bins_per_unit, counts: vec![0; bins], outside: 0 })
    }

    /// Counts `x` in its bin, or as [`outside`](Self::outside).
    #[inline]
    pub fn add(&mut self, x: f64) {
        if x >= self.left && x < self.right {
            // Rounding can carry a value just below the right end past the last bin.
            let bin = (((x - self.left) * self.bins_per_unit) as usize).min(self.counts.len() - 1);
            self.counts[bin] += 1;
        } else {
            self.outside += 1;
        }
    }

    /// Adds the counts of a histogram with the same bins.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        if (self.left, self.right, self.counts.len()) != (other.left, other.right, other.counts.len()) {
            return Err(Error::DifferentBins);
        }
        self.counts.iter_mut().zip(&other.counts).for_each(|(count, more)| *count += more);
        self.outside += other.outside;
        Ok(())
    }

    /// The count of each bin, from the left.
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// How many values fell in no bin, NaN included.
    pub fn outside(&self) -> u64 {
        self.outside
    }

    /// How many values were added, inside or outside.
    pub fn total(&self) -> u64 {
        self.counts.iter().sum::<u64>() + self.outside
    }

    /// The left and right edges of a bin, counted from 0.
    pub fn edges(&self, bin: usize) -> (f64, f64) {
        let edge = |index: f64| {
            let share = index / self.counts.len() as f64;
            self.left * (1.0 - share) + self.right * share
        };
        (edge(bin as f64), edge(bin as f64 + 1.0))
    }

    /// Each bin's share of all the values, divided by its width. NaN while the histogram is empty.
    pub fn densities(&self) -> Vec<f64> {
        let total = self.total() as f64;
        self.counts.iter().map(|&count| count as f64 / total * self.bins_per_unit).collect()
    }

    /// The total variation distance ½ Σ |share − probability|, between 0 and 1, from the law that gives
    /// `probability_of_bin(left, right)` to each bin. The outside counts as one more bin.
    pub fn total_variation(&self, probability_of_bin: impl Fn(f64, f64) -> f64) -> f64 {
        let total = self.total() as f64;
        let (mut distance, mut probability_outside) = (0.0, 1.0);
        for (bin, &count) in self.counts.iter().enumerate() {
            let (left, right) = self.edges(bin);
            let probability = probability_of_bin(left, right);
            distance += (count as f64 / total - probability).abs();
            probability_outside -= probability;
        }
        0.5 * (distance + (self.outside as f64 / total - probability_outside).abs())
    }
}
