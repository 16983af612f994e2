//! Laws of one real number.

use std::f64::consts::{LN_2, PI, TAU};

use hmc_autodiff::Expr;
use hmc_autodiff::special::{TINY, ln_1p_square, ln_scaled_bessel, stirling_remainder};

use super::kernels::{
    Chance, if_positive, like_gamma, ln_power, ln_power_of_zero, ln_ratio, unless_negative,
};

pub(super) fn normal_formula(x: Expr, mean: Expr, sd: Expr) -> Expr {
    -0.5 * ((x - mean) / sd).powi(2) - sd.ln() - 0.5 * TAU.ln()
}

fn cauchy_formula(offset: Expr, scale: Expr) -> Expr {
    -ln_1p_square(offset / scale) - scale.ln() - PI.ln()
}

pub(super) fn student_formula(offset: Expr, freedom: Expr, scale: Expr) -> Expr {
    if freedom.as_constant() == Some(f64::INFINITY) {
        return normal_formula(offset, 0.0.into(), scale);
    }
    // Stirling's form of the ratio of the two gamma functions.
    let half = 0.5 * freedom;
    let ratio = half * freedom.recip().ln_1p() + (stirling_remainder(half + 0.5) - stirling_remainder(half));
    ratio - 0.5 * (1.0 + TAU.ln()) - scale.ln() - (half + 0.5) * ln_1p_square(offset / scale / freedom.sqrt())
}

self_checking_distributions! {
    /// N(`mean`, `sd`²).
    fn normal(x: Finite, mean: Finite, sd: Positive) {
        normal_formula(x, mean, sd)
    }

    /// Student's t with `freedom` degrees of freedom.
    fn student_t(x: Finite, freedom: Positive, location: Finite, scale: Positive) {
        student_formula(x - location, freedom, scale)
    }

    /// Cauchy, with its quartiles at `location` ± `scale`.
    fn cauchy(x: Finite, location: Finite, scale: Positive) {
        cauchy_formula(x - location, scale)
    }

    /// Laplace, the double exponential: exp(−|x − `location`|/`scale`)/(2 `scale`).
    fn laplace(x: Finite, location: Finite, scale: Positive) {
        -(x - location).abs() / scale - scale.ln() - LN_2
    }

    /// Logistic, whose distribution function is the logistic of (x − `location`)/`scale`.
    fn logistic(x: Finite, location: Finite, scale: Positive) {
        let z = (x - location) / scale;
        z - 2.0 * z.softplus() - scale.ln()
    }

    /// Gumbel's law of maxima, whose distribution function is exp(−exp(−(x − `location`)/`scale`)).
    fn gumbel(x: Finite, location: Finite, scale: Positive) {
        let z = (x - location) / scale;
        -z - (-z).exp() - scale.ln()
    }

    /// Von Mises, for an angle: exp(`concentration` cos(x − `location`)), normalised over one turn.
    fn von_mises(x: Finite, location: Finite, concentration: NotNegative) {
        let fall = 2.0 * (0.5 * (x - location)).sin().powi(2);
        -concentration * fall - ln_scaled_bessel(concentration) - TAU.ln()
    }
}

distributions! {
    /// The law of |N(0, `scale`²)|.
    fn half_normal(x: NotNegative, scale: Positive) {
        unless_negative(x, normal_formula(x, 0.0.into(), scale) + LN_2)
    }

    /// The law of exp(N(`log_mean`, `log_sd`²)).
    fn log_normal(x: Positive, log_mean: Finite, log_sd: Positive) {
        if_positive(x, normal_formula(x.ln(), log_mean, log_sd) - x.ln())
    }

    /// The law of |`scale` t|, for Student's t with `freedom` degrees of freedom.
    fn half_student_t(x: NotNegative, freedom: Positive, scale: Positive) {
        unless_negative(x, student_formula(x, freedom, scale) + LN_2)
    }

    /// The law of |Cauchy(0, `scale`)|, whose median is `scale`.
    fn half_cauchy(x: NotNegative, scale: Positive) {
        unless_negative(x, cauchy_formula(x, scale) + LN_2)
    }

    /// Uniform from `lower` to `upper`, both included.
    fn uniform(x: Finite, lower: Finite, upper: Finite) if (upper - lower) is Positive {
        unless_negative(x - lower, unless_negative(upper - x, -(upper - lower).ln()))
    }

    /// Exponential, with mean 1/`rate`.
    fn exponential(x: NotNegative, rate: Positive) {
        unless_negative(x, rate.ln() - rate * x)
    }

    /// Gamma, with mean `shape`/`rate`.
    fn gamma(x: NotNegative, shape: Positive, rate: Positive) {
        let plain = shape * rate.ln() - shape.ln_gamma() + ln_power((x, x.ln()), shape - 1.0) - rate * x;
        unless_negative(x, like_gamma(plain, shape, rate * x, -x.ln()))
    }

    /// The law of `scale`/Gamma(`shape`, 1).
    fn inverse_gamma(x: Positive, shape: Positive, scale: Positive) {
        let plain = shape * scale.ln() - shape.ln_gamma() - (shape + 1.0) * x.ln() - scale / x;
        if_positive(x, like_gamma(plain, shape, scale / x, -x.ln()))
    }

    /// Weibull, which exceeds x with probability exp(−(x/`scale`)^`shape`).
    fn weibull(x: NotNegative, shape: Positive, scale: Positive) {
        let exponent = shape * ln_ratio(x, scale, shape);
        let at_zero = ln_power_of_zero(shape - 1.0) - x / scale - scale.ln();
        unless_negative(x, x.below(TINY).select(at_zero, exponent - exponent.exp() - x.ln()) + shape.ln())
    }

    /// Pareto, which exceeds x ≥ `minimum` with probability (`minimum`/x)^`shape`.
    fn pareto(x: Positive, minimum: Positive, shape: Positive) {
        unless_negative(x - minimum, shape.ln() - x.ln() - shape * ln_ratio(x, minimum, shape))
    }

    /// Beta, with mean `a`/(`a` + `b`).
    fn beta(x: Probability, a: Positive, b: Positive) {
        unless_negative(x, unless_negative(1.0 - x, Chance::of(x).beta(a, b)))
    }
}
