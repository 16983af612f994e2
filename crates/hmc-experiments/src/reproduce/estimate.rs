//! Means, ratios and slopes, with standard errors from independent replicas.

use std::fmt;

use hmc_diagnostics::Moments;

use super::measurement::Rows;

/// A value and its standard error, which is zero for a result that involves no randomness.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    pub fn certain(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, error: self.error * factor.abs() }
    }

    /// The difference from an independent estimate.
    pub fn minus(self, other: Self) -> Self {
        Self { value: self.value - other.value, error: self.error.hypot(other.error) }
    }

    /// The ratio to an independent estimate, to first order.
    pub fn over(self, other: Self) -> Self {
        let value = self.value / other.value;
        Self { value, error: self.error.hypot(value * other.error) / other.value.abs() }
    }
}

/// How many decimals show `digits` significant digits of `value`.
pub fn decimals(value: f64, digits: i32) -> usize {
    if value.is_normal() {
        (digits - 1 - value.abs().log10().floor() as i32).clamp(0, 12) as usize
    } else {
        0
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { value, error } = *self;
        if error == 0.0 {
            return write!(formatter, "{value:.*}", decimals(value, 4));
        }
        let places = decimals(error, 2);
        // A value that rounds to zero has no sign.
        let value = if value.abs() < 0.5 * 0.1_f64.powi(places as i32) { 0.0 } else { value };
        write!(formatter, "{value:.places$} ± {error:.places$}")
    }
}

/// The results at one point: a row for each of several independent replicas of equal size.
#[derive(Clone, Debug, PartialEq)]
pub struct Replicas(Rows);

impl Replicas {
    pub fn new(rows: Rows) -> Self {
        Self(rows)
    }

    pub fn rows(&self) -> &Rows {
        &self.0
    }

    pub fn mean_of(&self, function: impl Fn(&[f64]) -> f64) -> Estimate {
        let moments: Moments = self.0.iter().map(|row| function(row)).collect();
        Estimate {
            value: moments.mean(),
            error: if self.0.len() > 1 { moments.standard_error() } else { 0.0 },
        }
    }

    pub fn mean(&self, column: usize) -> Estimate {
        self.mean_of(|row| row[column])
    }

    /// The mean of every column.
    pub fn means(&self) -> Vec<f64> {
        (0..self.0[0].len()).map(|column| self.mean(column).value).collect()
    }

    /// A function of the [`means`](Self::means), with the jackknife's standard error.
    pub fn jackknife(&self, function: impl Fn(&[f64]) -> f64) -> Estimate {
        let (means, others) = (self.means(), self.0.len() as f64 - 1.0);
        let spread = self.mean_of(|row| {
            let without = means.iter().zip(row).map(|(mean, own)| mean + (mean - own) / others);
            function(&without.collect::<Vec<_>>())
        });
        Estimate { value: function(&means), error: spread.error * others }
    }
}

/// y = c xˢ, fitted by least squares on the logarithms of independent estimates.
pub struct PowerLaw {
    pub slope: Estimate,
    /// The ends of the fitted line.
    pub ends: [(f64, f64); 2],
}

impl PowerLaw {
    /// `points` are in order of x, and there are at least two.
    pub fn fit(points: &[(f64, Estimate)]) -> Self {
        let sum =
            |term: &dyn Fn(f64, Estimate) -> f64| points.iter().map(|&(x, y)| term(x.ln(), y)).sum::<f64>();
        let count = points.len() as f64;
        let (centre, height) = (sum(&|x, _| x) / count, sum(&|_, y| y.value.ln()) / count);
        let spread = sum(&|x, _| (x - centre).powi(2));
        let value = sum(&|x, y| (x - centre) * y.value.ln()) / spread;
        let error = sum(&|x, y| ((x - centre) * y.error / y.value).powi(2)).sqrt() / spread;
        let ends = [points[0].0, points[points.len() - 1].0];
        Self {
            slope: Estimate { value, error },
            ends: ends.map(|x| (x, (height + value * (x.ln() - centre)).exp())),
        }
    }
}

/// Number `index`, from 0, of `count` values spread evenly in the logarithm from `first` to `last`.
pub fn log_spaced((first, last): (f64, f64), count: usize, index: usize) -> f64 {
    if index + 1 == count { last } else { first * (last / first).powf(index as f64 / (count - 1) as f64) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_jackknife_of_a_linear_function_is_its_standard_error() {
        let replicas = Replicas::new(vec![vec![1.0], vec![2.0], vec![6.0]]);
        let doubled = replicas.jackknife(|means| 2.0 * means[0]);
        assert!((doubled.value - 6.0).abs() <= 1e-12);
        assert!((doubled.error - 2.0 * (7.0_f64 / 3.0).sqrt()).abs() <= 1e-12);
    }

    #[test]
    fn a_power_law_is_recovered_with_its_error() {
        let points =
            [1.0, 1.0_f64.exp()].map(|x| (x, Estimate { value: 1.0, error: 0.1 }.times(5.0 * x.powi(3))));
        let PowerLaw { slope, ends } = PowerLaw::fit(&points);
        assert_eq!(slope.to_string(), "3.00 ± 0.14");
        assert!((ends[0].1 - 5.0).abs() <= 1e-12);
    }
}
