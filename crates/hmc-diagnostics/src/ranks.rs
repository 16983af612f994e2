//! Order statistics: quantiles and normal scores.

use std::cell::RefCell;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// The quantile that interpolates linearly between order statistics. Reorders `values`.
pub(crate) fn select_quantile(values: &mut [f64], probability: f64) -> f64 {
    if values.is_empty() || !(0.0..=1.0).contains(&probability) {
        return f64::NAN;
    }
    let place = (values.len() - 1) as f64 * probability;
    let (_, &mut below, larger) = values.select_nth_unstable_by(place as usize, f64::total_cmp);
    let above = larger.iter().copied().reduce(f64::min).unwrap_or(below);
    between(below, above, place.fract())
}

fn between(below: f64, above: f64, share: f64) -> f64 {
    // The weighted sum cannot overflow, but it can round a tie to a neighbouring number.
    (below * (1.0 - share) + above * share).max(below).min(above)
}

thread_local! {
    /// The score of each half rank, or NaN until it is needed. All the columns of a run have the same.
    static SCORES: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// Some finite numbers in increasing order, each with its place.
pub(crate) struct Order(Vec<(f64, usize)>);

impl Order {
    pub(crate) fn of(values: &[f64]) -> Self {
        // One integer sorts fastest: the leading bits of a number's own, in its order, and then its place.
        let places = values.len().next_power_of_two() as u64 - 1;
        let key = |(x, place): (&f64, u64)| {
            (x.to_bits() ^ ((x.to_bits() as i64 >> 63) as u64 | 1 << 63)) & !places | place
        };
        let mut keys = Vec::from_iter(values.iter().zip(0..).map(key));
        keys.sort_unstable();
        let mut sorted =
            Vec::from_iter(keys.into_iter().map(|key| (key & places) as usize).map(|at| (values[at], at)));
        if !sorted.is_sorted_by(|a, b| a.0 <= b.0) {
            sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        Self(sorted)
    }

    pub(crate) fn quantile(&self, probability: f64) -> f64 {
        let (last, place) = (self.0.len() - 1, (self.0.len() - 1) as f64 * probability);
        between(self.0[place as usize].0, self.0[last.min(place as usize + 1)].0, place.fract())
    }

    /// That of their distances from the median, whose location reflects the scale of the draws.
    pub(crate) fn folded(&self) -> Self {
        let median = self.quantile(0.5);
        let mut distances = Vec::from_iter(self.0.iter().map(|&(x, place)| ((x - median).abs(), place)));
        // These are two runs, which a stable sort merges.
        distances[..self.0.partition_point(|it| it.0 < median)].reverse();
        distances.sort_by_key(|it| it.0.to_bits());
        Self(distances)
    }

    /// Φ⁻¹((rank − 3/8)/(n + 1/4)) for each place; tied values share their mean rank.
    pub(crate) fn normal_scores(&self) -> Vec<f64> {
        let (len, mut scores) = (self.0.len(), vec![0.0; self.0.len()]);
        SCORES.with_borrow_mut(|known| {
            if known.len() != 2 * len {
                *known = vec![f64::NAN; 2 * len];
            }
            let mut smaller = 0;
            for tied in self.0.chunk_by(|a, b| a.0 == b.0) {
                let (twice_rank, score) =
                    (2 * smaller + tied.len() + 1, &mut known[2 * smaller + tied.len()]);
                if score.is_nan() {
                    *score = normal_quantile((twice_rank as f64 / 2.0 - 0.375) / (len as f64 + 0.25));
                }
                tied.iter().for_each(|&(_, index)| scores[index] = *score);
                smaller += tied.len();
            }
        });
        scores
    }
}

/// Φ⁻¹ on (0, 1): Hastings's approximation, good to three decimals, then two of Halley's steps.
fn normal_quantile(probability: f64) -> f64 {
    let tail = probability.min(1.0 - probability);
    let t = (-2.0 * tail.ln()).sqrt();
    let mut z = (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t)) - t;
    for _ in 0..2 {
        let newton = (0.5 * libm::erfc(-z * FRAC_1_SQRT_2) - tail) * TAU.sqrt() * (0.5 * z * z).exp();
        z -= newton / (1.0 + 0.5 * z * newton);
    }
    z.copysign(probability - 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_normal_quantile_inverts_the_distribution_function_far_into_the_tail() {
        for z in (-80..=20).map(|tenths| f64::from(tenths) / 10.0) {
            let error = (normal_quantile(0.5 * libm::erfc(-z * FRAC_1_SQRT_2)) - z).abs();
            assert!(error <= 1e-13, "{error} at {z}");
        }
    }
}
