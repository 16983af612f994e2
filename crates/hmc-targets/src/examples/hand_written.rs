//! The funnel and the eight schools with their derivatives written by hand, for both widths.
//!
//! Coordinates are those of the closures, and the potentials differ from theirs by a constant.

use hmc_core::linalg::dot;
use hmc_core::{Detail, Real, Shape, Site};
use hmc_models::{MatrixField, Potential};

use super::{SCHOOL_EFFECTS, SCHOOL_ERRORS};

/// The parts of [`MatrixField`] that every diagonal field of constant size shares.
macro_rules! diagonal_field {
    (dimension: $dimension:literal, cache: $cache:literal) => {
        type Workspace = ();

        fn workspace(&self) {}

        #[inline(always)]
        fn dimension(&self) -> usize {
            $dimension
        }

        #[inline(always)]
        fn shape(&self) -> Shape {
            Shape::Diagonal
        }

        #[inline(always)]
        fn cache_len(&self) -> usize {
            $cache
        }
    };
}

/// [`funnel(10)`](super::funnel), in q = (v, x).
#[derive(Clone, Copy, Debug, Default)]
pub struct Funnel;

/// The precision exp(v) of the xᵢ, and ½ exp(v) Σ xᵢ².
#[inline(always)]
fn funnel_terms<T: Real>(q: &[T]) -> (T, T) {
    let precision = q[0].exp();
    (precision, dot(&q[1..11], &q[1..11]) * 0.5 * precision)
}

impl<T: Real> Potential<T> for Funnel {
    #[inline(always)]
    fn dimension(&self) -> usize {
        11
    }

    #[inline(always)]
    fn evaluate(&self, q: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        let (q, gradient) = (&q[..11], &mut gradient[..11]);
        let (v, (precision, quadratic)) = (q[0], funnel_terms(q));
        gradient[0] = v * (1.0 / 9.0) - 5.0 + quadratic;
        (1..11).for_each(|i| gradient[i] = q[i] * precision);
        v * (v * (1.0 / 18.0) - 5.0) + quadratic
    }
}

/// The diagonal of the Hessian of [`Funnel`].
#[derive(Clone, Copy, Debug, Default)]
pub struct FunnelHessianDiagonal;

impl<T: Real> MatrixField<T> for FunnelHessianDiagonal {
    diagonal_field!(dimension: 11, cache: 2);

    #[inline(always)]
    fn prepare(&self, q: &[T], _: Detail, entries: &mut [T], cache: &mut [T], (): &mut ()) {
        let (precision, quadratic) = funnel_terms(q);
        entries[0] = quadratic + 1.0 / 9.0;
        entries[1..11].fill(precision);
        (cache[0], cache[1]) = (precision, quadratic);
    }

    #[inline(always)]
    fn weighted_gradient(&self, site: Site<'_, T>, weights: &[T], out: &mut [T], (): &mut ()) {
        let (q, out, precision, quadratic) =
            (&site.position()[..11], &mut out[..11], site.cache()[0], site.cache()[1]);
        out[0] = weights[0] * quadratic + sum(&weights[1..11]) * precision;
        let factor = weights[0] * precision;
        (1..11).for_each(|i| out[i] = factor * q[i]);
    }
}

/// An even number of terms, in two chains of additions to halve the latency.
#[inline(always)]
pub(super) fn sum<T: Real>(terms: &[T]) -> T {
    let (mut even, mut odd) = (terms[0], terms[1]);
    for pair in 1..terms.len() / 2 {
        (even, odd) = (even + terms[2 * pair], odd + terms[2 * pair + 1]);
    }
    even + odd
}

/// [`eight_schools`](super::eight_schools), in q = (μ, ln τ, θ).
#[derive(Clone, Copy, Debug, Default)]
pub struct EightSchools;

/// The precision of the priors of μ and τ, whose scales are both 5.
pub(super) const PRIOR_PRECISION: f64 = 1.0 / 25.0;

/// 1/τ², and the share τ²/(25 + τ²), which is half the slope of the prior's term in ln τ.
#[inline(always)]
fn schools_terms<T: Real>(q: &[T]) -> (T, T) {
    let precision = (q[1] * -2.0).exp();
    (precision, (precision * 25.0 + 1.0).recip())
}

/// θ − μ.
#[inline(always)]
fn deviations<T: Real>(q: &[T]) -> [T; 8] {
    let q = &q[..10];
    std::array::from_fn(|j| q[2 + j] - q[0])
}

#[inline(always)]
pub(super) fn data_precision(school: usize) -> f64 {
    1.0 / (SCHOOL_ERRORS[school] * SCHOOL_ERRORS[school])
}

impl<T: Real> Potential<T> for EightSchools {
    #[inline(always)]
    fn dimension(&self) -> usize {
        10
    }

    #[inline(always)]
    fn evaluate(&self, q: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        let (q, gradient) = (&q[..10], &mut gradient[..10]);
        let ((precision, share), deviations) = (schools_terms(q), deviations(q));
        let spread = dot(&deviations, &deviations) * precision;
        let mut squares = q[0].square() * PRIOR_PRECISION + spread;
        for j in 0..8 {
            let residual = q[2 + j] - SCHOOL_EFFECTS[j];
            gradient[2 + j] = deviations[j] * precision + residual * data_precision(j);
            squares += residual.square() * data_precision(j);
        }
        gradient[0] = q[0] * PRIOR_PRECISION - sum(&deviations) * precision;
        gradient[1] = share * 2.0 + 7.0 - spread;
        // ln(1 + τ²/25) is 2 ln τ − ln share + a constant; the θⱼ add 8 ln τ and the Jacobian −ln τ.
        squares * 0.5 + q[1] * 9.0 - share.ln()
    }
}

/// The diagonal of the Hessian of [`EightSchools`].
#[derive(Clone, Copy, Debug, Default)]
pub struct SchoolsHessianDiagonal;

impl<T: Real> MatrixField<T> for SchoolsHessianDiagonal {
    diagonal_field!(dimension: 10, cache: 3);

    #[inline(always)]
    fn prepare(&self, q: &[T], detail: Detail, entries: &mut [T], cache: &mut [T], (): &mut ()) {
        let ((precision, share), deviations) = (schools_terms(q), deviations(q));
        let (spread, entries) = (dot(&deviations, &deviations) * precision, &mut entries[..10]);
        let prior = share * share * precision * 100.0;
        entries[0] = precision * 8.0 + PRIOR_PRECISION;
        entries[1] = spread * 2.0 + prior;
        (0..8).for_each(|j| entries[2 + j] = precision + data_precision(j));
        if detail != Detail::Velocity {
            // With 1/τ², the derivatives of the second entry in μ and in ln τ.
            cache[0] = precision;
            cache[1] = sum(&deviations) * precision * -4.0;
            cache[2] = prior * (share * -4.0 + 2.0) - spread * 4.0;
        }
    }

    #[inline(always)]
    fn weighted_gradient(&self, site: Site<'_, T>, weights: &[T], out: &mut [T], (): &mut ()) {
        let (cache, weights, out) = (&site.cache()[..3], &weights[..10], &mut out[..10]);
        out[0] = weights[1] * cache[1];
        out[1] = weights[1] * cache[2] - (weights[0] * 8.0 + sum(&weights[2..])) * (cache[0] * 2.0);
        let (factor, deviations) = (weights[1] * cache[0] * 4.0, deviations(site.position()));
        (0..8).for_each(|j| out[2 + j] = factor * deviations[j]);
    }
}
