//! Mean and variance in one pass.

use crate::squares::SumOfSquares;

/// The count, mean and variance of a stream of values, by Welford's update.
///
/// It can also be collected from an iterator.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Moments {
    count: u64,
    mean: f64,
    squared_deviations: SumOfSquares,
}

impl Moments {
    /// Takes in one value.
    #[inline]
    pub fn add(&mut self, x: f64) {
        self.count += 1;
        let deviation = x - self.mean;
        self.mean += deviation / self.count as f64;
        self.squared_deviations.add_product(deviation, x - self.mean);
    }

    /// Takes in all the values that `other` has seen.
    pub fn merge(&mut self, other: &Self) {
        if self.count == 0 {
            self.clone_from(other);
        } else if other.count > 0 {
            let shift = other.mean - self.mean;
            let share = other.count as f64 / (self.count + other.count) as f64;
            self.mean += shift * share;
            self.squared_deviations.add(other.squared_deviations);
            self.squared_deviations.add_product(shift, shift * share * self.count as f64);
            self.count += other.count;
        }
    }

    /// The number of values.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their mean. NaN without values, or if one was not finite.
    pub fn mean(&self) -> f64 {
        if self.count > 0 && self.mean.is_finite() { self.mean } else { f64::NAN }
    }

    /// Their unbiased variance. NaN with fewer than two values.
    pub fn variance(&self) -> f64 {
        if self.count > 1 { self.squared_deviations.over((self.count - 1) as f64) } else { f64::NAN }
    }

    /// Their standard deviation, which is right even where the variance is too large or small for an `f64`.
    pub fn sd(&self) -> f64 {
        if self.count > 1 { self.squared_deviations.root_over((self.count - 1) as f64) } else { f64::NAN }
    }

    /// The standard error of the mean, if the values are independent. For the draws of a chain use
    /// [`mcse_mean`](crate::mcse_mean).
    pub fn standard_error(&self) -> f64 {
        self.sd() / (self.count as f64).sqrt()
    }

    pub(crate) fn merged<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut whole = Self::default();
        parts.into_iter().for_each(|part| whole.merge(part));
        whole
    }
}

impl FromIterator<f64> for Moments {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut moments = Self::default();
        values.into_iter().for_each(|x| moments.add(x));
        moments
    }
}
