//! The diagonal of the Hessian, with each entry averaged over the parameters below it.
//!
//! An entry then depends only on parameters higher in the hierarchy, so the equations of a step
//! are triangular and a fixed-point iteration ends after one pass for each level.

use hmc_core::{Detail, Real, Shape, Site};
use hmc_models::MatrixField;

use super::hand_written::{PRIOR_PRECISION, data_precision, diagonal_field, sum};

/// The diffusion D = diag(1/(5 + 1/9), exp(−v), …) for [`Funnel`](super::hand_written::Funnel).
#[derive(Clone, Copy, Debug, Default)]
pub struct FunnelDiffusion;

impl<T: Real> MatrixField<T> for FunnelDiffusion {
    diagonal_field!(dimension: 11, cache: 1);

    #[inline(always)]
    fn prepare(&self, q: &[T], _: Detail, entries: &mut [T], cache: &mut [T], (): &mut ()) {
        cache[0] = (-q[0]).exp();
        entries[0] = T::splat(1.0 / (5.0 + 1.0 / 9.0));
        entries[1..11].fill(cache[0]);
    }

    #[inline(always)]
    fn weighted_gradient(&self, site: Site<'_, T>, weights: &[T], out: &mut [T], (): &mut ()) {
        out[0] = -sum(&weights[1..11]) * site.cache()[0];
        out[1..11].fill(T::ZERO);
    }
}

/// The metric G = diag(8/τ² + 1/25, 16, 1/τ² + 1/σⱼ², …) for
/// [`EightSchools`](super::hand_written::EightSchools). The prior's small share of the second entry is left out.
#[derive(Clone, Copy, Debug, Default)]
pub struct SchoolsMetric;

impl<T: Real> MatrixField<T> for SchoolsMetric {
    diagonal_field!(dimension: 10, cache: 1);

    #[inline(always)]
    fn prepare(&self, q: &[T], _: Detail, entries: &mut [T], cache: &mut [T], (): &mut ()) {
        let (precision, entries) = ((q[1] * -2.0).exp(), &mut entries[..10]);
        (entries[0], entries[1], cache[0]) = (precision * 8.0 + PRIOR_PRECISION, T::splat(16.0), precision);
        (0..8).for_each(|j| entries[2 + j] = precision + data_precision(j));
    }

    #[inline(always)]
    fn weighted_gradient(&self, site: Site<'_, T>, weights: &[T], out: &mut [T], (): &mut ()) {
        out[..10].fill(T::ZERO);
        out[1] = (weights[0] * 8.0 + sum(&weights[2..10])) * site.cache()[0] * -2.0;
    }
}
