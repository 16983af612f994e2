//! ln P(X ≤ x), ln P(X > x) and the mass between two bounds, for the commonest laws.

use hmc_autodiff::incomplete::LnTails;
use hmc_autodiff::special::{TINY, ln_exponential_cdf, may_be_infinite};
use hmc_autodiff::{Condition, Expr};

use super::between::{Difference, ln_short_integral};
use super::continuous::normal_formula;
use super::kernels::ln_ratio;

/// `inside`, unless x `is_below` the support or `is_above` it.
pub(super) fn within(is_below: Condition, is_above: Condition, inside: LnTails) -> LnTails {
    let at_start = LnTails { lower: f64::NEG_INFINITY.into(), upper: 0.0.into() };
    at_start.where_holds(is_below, at_start.swapped().where_holds(is_above, inside))
}

/// `x` if it may be infinite, as an open end of a truncation is.
pub(super) fn if_open(x: Expr) -> Expr {
    if may_be_infinite(x) { x } else { 0.0.into() }
}

pub(super) fn on_the_line(x: Expr, inside: LnTails) -> LnTails {
    within(if_open(x).below(f64::MIN), if_open(x).above(f64::MAX), inside)
}

pub(super) fn on_the_half_line(x: Expr, inside: LnTails) -> LnTails {
    within(x.below(TINY), if_open(x).above(f64::MAX), inside)
}

pub(super) fn from_upper(upper: Expr) -> LnTails {
    LnTails { lower: upper.ln_1m_exp(), upper }
}

/// The upper tail is exp(−exp u).
pub(super) fn of_log_hazard(u: Expr) -> LnTails {
    LnTails { lower: ln_exponential_cdf(u), upper: -u.exp() }
}

pub(super) fn of_normal(z: Expr) -> LnTails {
    LnTails { lower: z.ln_normal_cdf(), upper: (-z).ln_normal_cdf() }
}

pub(super) fn of_logit(z: Expr) -> LnTails {
    LnTails { lower: -(-z).softplus(), upper: -z.softplus() }
}

/// The logarithm of the standard normal's mass between two finite scores, which are `width` apart.
pub(super) fn normal_mass([lower, upper]: [Expr; 2], width: Expr) -> Expr {
    let is_right = (-lower).below(upper);
    let (near, far) = (is_right.select(-lower, upper), is_right.select(-upper, lower));
    let integral = ln_short_integral(|step| normal_formula(far + step, 0.0.into(), 1.0.into()), width);
    Difference::new(near.ln_normal_cdf(), far.ln_normal_cdf()).unless_close(integral)
}

/// The same for the logistic law, in which nothing need cancel.
pub(super) fn logistic_mass([lower, upper]: [Expr; 2], width: Expr) -> Expr {
    (-width).ln_1m_exp() - lower.softplus() - (-upper).softplus()
}

tails! {
    normal: fn normal_lcdf, normal_lccdf, normal_between (x, mean: Finite, sd: Positive) {
        on_the_line(x, of_normal((x - mean) / sd))
    } |span| normal_mass([span.lower, span.upper].map(|x| (x - mean) / sd), span.width() / sd);

    logistic: fn logistic_lcdf, logistic_lccdf, logistic_between (x, location: Finite, scale: Positive) {
        on_the_line(x, of_logit((x - location) / scale))
    } |span| logistic_mass([span.lower, span.upper].map(|x| (x - location) / scale), span.width() / scale);

    log_normal: fn log_normal_lcdf, log_normal_lccdf, log_normal_between (x, log_mean: Finite, log_sd: Positive) {
        on_the_half_line(x, of_normal((x.ln() - log_mean) / log_sd))
    } |span| {
        let scores = [span.lower, span.upper].map(|x| (x.ln() - log_mean) / log_sd);
        let below = on_the_half_line(span.upper, of_normal(scores[1])).lower;
        span.lower.below(TINY).select(below, normal_mass(scores, span.ln_ratio() / log_sd))
    };

    exponential: fn exponential_lcdf, exponential_lccdf, exponential_between (x, rate: Positive) {
        on_the_half_line(x, LnTails { lower: ln_exponential_cdf(rate.ln() + x.ln()), upper: -rate * x })
    } |span| {
        let start = span.lower.max(0.0);
        (span.tails)(span.upper - start).lower - rate * start
    };

    weibull: fn weibull_lcdf, weibull_lccdf, weibull_between (x, shape: Positive, scale: Positive) {
        on_the_half_line(x, of_log_hazard(shape * ln_ratio(x, scale, shape)))
    } |span| span.in_the_logarithm();
}
