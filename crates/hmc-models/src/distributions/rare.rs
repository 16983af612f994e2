//! The less common laws of one number or count.

use std::f64::consts::LN_2;

use hmc_autodiff::stirling::ln_table;
use hmc_autodiff::{Expr, ln_beta};

use super::continuous::normal_formula;
use super::kernels::{if_positive, ln_ratio, unless_negative};
use super::skewed::exp_mod_normal_kernel;
use super::{beta, gamma, inverse_gamma};

distributions! {
    /// Chi-square, with `freedom` degrees of freedom.
    fn chi_square(x: NotNegative, freedom: Positive) {
        gamma(x, 0.5 * freedom, 0.5)
    }

    /// The law of 1/χ².
    fn inverse_chi_square(x: Positive, freedom: Positive) {
        inverse_gamma(x, 0.5 * freedom, 0.5)
    }

    /// The law of `freedom` `scale`²/χ².
    fn scaled_inverse_chi_square(x: Positive, freedom: Positive, scale: Positive) {
        inverse_gamma(x, 0.5 * freedom, 0.5 * freedom * scale * scale)
    }

    /// Beta, with this `mean` and shapes that sum to `precision`.
    fn beta_proportion(x: Probability, mean: Probability, precision: Positive) if (mean * (1.0 - mean)) is Positive {
        beta(x, mean * precision, (1.0 - mean) * precision)
    }

    /// The law of N(`mean`, `sd`²) plus an exponential with this `rate`.
    fn exp_mod_normal(x: Finite, mean: Finite, sd: Positive, rate: Positive) {
        rate.ln() + exp_mod_normal_kernel(x - mean, sd, rate)
    }

    /// 2 φ(z) Φ(`shape` z)/`scale`, at z = (x − `location`)/`scale`.
    fn skew_normal(x: Finite, location: Finite, scale: Positive, shape: Finite) {
        normal_formula(x, location, scale) + LN_2 + (shape * (x - location) / scale).ln_normal_cdf()
    }

    /// Laplace's law with the mass `skewness` below its `location`.
    fn skew_laplace(x: Finite, location: Finite, scale: Positive, skewness: Probability) {
        let z = (x - location) / scale;
        LN_2 + skewness.ln() + (-skewness).ln_1p() - scale.ln() - 2.0 * z * z.below(0.0).select(skewness - 1.0, skewness)
    }

    /// Fréchet, whose distribution function is exp(−(x/`scale`)^−`shape`).
    fn frechet(x: Positive, shape: Positive, scale: Positive) {
        let exponent = -shape * ln_ratio(x, scale, shape);
        if_positive(x, shape.ln() - x.ln() + exponent - exponent.exp())
    }

    /// Rayleigh, the length of two independent N(0, `scale`²).
    fn rayleigh(x: Positive, scale: Positive) {
        if_positive(x, x.ln() - 2.0 * scale.ln() - 0.5 * (x / scale).powi(2))
    }

    /// The law whose logarithm is logistic, with the median `scale`.
    fn log_logistic(x: Positive, scale: Positive, shape: Positive) {
        let z = shape * ln_ratio(x, scale, shape);
        if_positive(x, shape.ln() - x.ln() + z - 2.0 * z.softplus())
    }

    /// Lomax's law, which exceeds x ≥ `location` with probability (1 + (x − `location`)/`scale`)^−`shape`.
    fn pareto_type_2(x: Finite, location: Finite, scale: Positive, shape: Positive) {
        unless_negative(x - location, shape.ln() - scale.ln() - (shape + 1.0) * ((x - location) / scale).ln_1p())
    }

    /// Uniform on the whole numbers from `lower` to `upper`.
    fn discrete_range(count: Finite, lower: Finite, upper: Finite) if (upper - lower) is NotNegative {
        unless_negative(count - lower, unless_negative(upper - count, -(upper - lower).ln_1p()))
    }

    /// The `count` of successes in so many `draws`, without replacement, from `successes` and `failures`.
    fn hypergeometric(count: NotNegative, draws: NotNegative, successes: NotNegative, failures: NotNegative) if (successes + failures - draws) is NotNegative {
        let (rest, kept, left) = (draws - count, successes - count, failures - draws + count);
        let inside = ln_table([count, rest, kept, left]);
        [count, rest, kept, left].into_iter().fold(inside, |inside, part| unless_negative(part, inside))
    }

    /// A `count` of failures before so many `successes`, whose probability is Beta(`a`, `b`).
    fn beta_neg_binomial(count: NotNegative, successes: Positive, a: Positive, b: Positive) {
        let shares = [b / a, count / successes, count / b].map(Expr::ln_1p).iter().sum::<Expr>();
        let inside = ln_table([a, b, successes, count]) + ((b + count) / (a + successes)).ln_1p() - shares;
        unless_negative(count, inside)
    }

    /// Yule and Simon's law of a `count` from 1 on, whose tail falls as the power `shape`.
    fn yule_simon(count: Positive, shape: Positive) {
        if_positive(count, shape.ln() + ln_beta(count, shape + 1.0))
    }
}
