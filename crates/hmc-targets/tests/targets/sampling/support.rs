//! The one statistical test that the others use.

use hmc_core::{Mask, Real};
use hmc_models::Potential;
use hmc_samplers::{Chain, Counts, Streams};

/// A correct sampler exceeds this many standard errors once in 15,000 tries.
const TOLERANCE: f64 = 4.0;

/// How far the averages of some statistics are from their exact values.
#[derive(Debug)]
pub struct Verdict {
    /// In standard errors, from the spread between independent chains.
    pub scores: Vec<f64>,
    pub counts: Counts,
}

/// The mean of independent values, in standard errors.
pub fn score(values: &[f64]) -> f64 {
    let (sum, squares) = (values.iter().sum::<f64>(), hmc_core::linalg::dot(values, values));
    sum / (squares - sum * sum / values.len() as f64).sqrt()
}

/// Runs `chains` chains of `length` transitions, and averages `errors(q, p)`, whose exact means are zero.
pub fn run<C: Chain<T>, T: Real, const N: usize>(
    (chains, length): (usize, usize),
    mut start: impl FnMut(Streams<T>) -> C,
    errors: impl Fn(&[T], &[T]) -> [T; N],
) -> Verdict {
    let (mut counts, mut by_chain) = (Counts::default(), vec![Vec::new(); N]);
    for first in (0..chains).step_by(T::WIDTH) {
        let (mut chain, mut totals) = (start(Streams::new(1, first as u64)), [T::ZERO; N]);
        for _ in 0..length {
            counts.record(chain.transition().outcomes);
            for (total, error) in totals.iter_mut().zip(errors(chain.position(), chain.momentum())) {
                *total += error;
            }
        }
        for (values, total) in by_chain.iter_mut().zip(totals) {
            assert!(total.finite().all());
            values.extend((0..T::WIDTH).map(|lane| total.lane(lane)));
        }
    }
    let verdict = Verdict { scores: by_chain.iter().map(|values| score(values)).collect(), counts };
    println!("{verdict:.2?}");
    verdict
}

impl Verdict {
    fn within_tolerance(&self) -> bool {
        self.scores.iter().all(|score| score.abs() <= TOLERANCE)
    }

    /// Asserts no bias, that the chains moved, and that at least this fraction of steps failed.
    #[track_caller]
    pub fn assert_exact(&self, least_failed: f64) {
        let total = self.counts.total() as f64;
        assert!(self.within_tolerance(), "biased: {self:?}");
        assert!(self.counts.accepted as f64 >= 0.1 * total, "too few moves: {self:?}");
        assert!(self.counts.failed() as f64 >= least_failed * total, "too few failures: {self:?}");
    }

    #[track_caller]
    pub fn assert_biased(&self) {
        assert!(!self.within_tolerance(), "the biased twin passed: {self:?}");
    }
}

/// One where `x` is below `bound`, and zero elsewhere.
pub fn below<T: Real>(x: T, bound: f64) -> T {
    T::select(x.below(T::splat(bound)), T::ONE, T::ZERO)
}

/// A potential times a factor: a biased twin, unless that is one.
pub struct Tempered<V>(pub V, pub f64);

impl<V: Potential> Potential for Tempered<V> {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn evaluate(&self, q: &[f64], gradient: &mut [f64], scratch: &mut [f64]) -> f64 {
        let value = self.0.evaluate(q, gradient, scratch);
        gradient.iter_mut().for_each(|slope| *slope *= self.1);
        value * self.1
    }
}
