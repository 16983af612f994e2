//! The normal law plus an exponential one, and the skew normal law. Their textbook formulas subtract
//! terms that are far larger than the result.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, PI, TAU};

use hmc_autodiff::incomplete::LnTails;
use hmc_autodiff::quadrature::{ln_whole_integral, mean, reach};
use hmc_autodiff::special::{atan2, ln_1p_square, normal_excess, normal_hazard};
use hmc_autodiff::{Expr, log_sum_exp};

/// Beyond this score, the square in ln Φ is taken out before it can cancel.
const FAR: f64 = -20.0;

/// ln Φ(z) + z²/2, below [`FAR`].
fn ln_scaled_far_tail(z: Expr) -> Expr {
    let inverse_square = z.recip().powi(2);
    let step = |rest: Expr, k: u32| 1.0 - f64::from(2 * k - 1) * inverse_square * rest;
    ((1..=9).rev().fold(1.0.into(), step) / (-TAU.sqrt() * z)).ln()
}

/// The log-density of the sum at `offset` from the normal's mean, less ln `rate`.
pub(super) fn exp_mod_normal_kernel(offset: Expr, sd: Expr, rate: Expr) -> Expr {
    let (z, shift) = (offset / sd, rate * sd);
    let near = 0.5 * shift * shift - rate * offset + (z - shift).ln_normal_cdf();
    (z - shift).below(FAR).select(ln_scaled_far_tail(z - shift) - 0.5 * z * z, near)
}

pub(super) fn exp_mod_normal_tails(offset: Expr, sd: Expr, rate: Expr) -> LnTails {
    // The lower tail is Φ(z) (1 − exp(−rise)), where ln(Φ/φ) rises by so much from z − shift to z.
    let (z, shift) = (offset / sd, rate * sd);
    let (start, kernel) = (z - shift, exp_mod_normal_kernel(offset, sd, rate));
    let on_the_left = (normal_hazard(start) / normal_hazard(z)).ln();
    let whole = z.below(0.0).select(on_the_left, z.ln_normal_cdf() - kernel);
    let short = shift * mean(3, |step| normal_excess(z - step), shift);
    let is_short = shift.below(start.above(8.0).select(0.0, 0.03 * (1.0 + z.abs())));
    let lower = z.ln_normal_cdf() + (-is_short.select(short, whole)).ln_1m_exp();
    let is_lower = lower.below(-LN_2);
    LnTails::of_one(is_lower, is_lower.select(lower, log_sum_exp([(-z).ln_normal_cdf(), kernel])))
}

/// The logarithm of the skew normal's mass below −`h`, where neither that nor the `shape` is negative.
fn ln_short_tail(h: Expr, shape: Expr) -> Expr {
    let density = |t: Expr| (-0.5 * t * t).exp() * (FRAC_1_SQRT_2 * shape * t).erfc() / TAU.sqrt();
    let near = (atan2(1.0.into(), shape) / PI - h * mean(8, density, h)).ln();
    // Owen's integral from the shape on: that of exp(−h² (1 + t²)/2)/(1 + t²), over π.
    let (square, spread) = (h * h, 1.0 + shape * shape);
    let ratio = |s: Expr| {
        let growth = s * (2.0 * shape + s);
        (-0.5 * square * growth).exp() / (1.0 + growth / spread)
    };
    let integral = ln_whole_integral(ratio, reach(h * shape, 1.0.into()) / h);
    (square * spread)
        .below(1.0)
        .select(near, integral - 0.5 * square * spread - ln_1p_square(shape) - PI.ln())
}

pub(super) fn skew_normal_tails(z: Expr, shape: Expr) -> LnTails {
    // Mirrored so that the shape is not negative. The tails to the right are those of |N(0, 1)|, but for
    // as much as lies to the left.
    let is_mirrored = shape.below(0.0);
    let z = is_mirrored.select(-z, z);
    let (is_left, h) = (z.below(0.0), z.abs());
    let (short, normal) = (ln_short_tail(h, shape.abs()), (-h).ln_normal_cdf());
    let below = ((FRAC_1_SQRT_2 * h).erf() + short.exp()).ln();
    // Far out, rounding may lift the short tail above the normal's.
    let above = normal + (2.0 - (short - normal).min(0.1).exp()).ln();
    let is_lower = z.below(0.5);
    let tails = LnTails::of_one(is_lower, is_left.select(short, is_lower.select(below, above)));
    tails.swapped().where_holds(is_mirrored, tails)
}
