//! ln P(X ≤ x) and ln P(X > x), for censoring and truncation.

use hmc_autodiff::Expr;
use hmc_autodiff::special::{TINY, ln_exponential_cdf};

use super::kernels::defined_unless_negative;

#[derive(Clone, Copy, PartialEq)]
enum Tail {
    Lower,
    Upper,
}

use Tail::{Lower, Upper};

impl Tail {
    /// The logarithm of this tail's mass at the left end of the support, and at the right.
    fn ends(self) -> [f64; 2] {
        if self == Lower { [f64::NEG_INFINITY, 0.0] } else { [0.0, f64::NEG_INFINITY] }
    }

    /// `inside`, unless x is an infinite constant, as an open end of a truncation is.
    fn on_the_line(self, x: Expr, inside: Expr) -> Expr {
        x.as_constant()
            .filter(|x| x.is_infinite())
            .map_or(inside, |x| self.ends()[usize::from(x > 0.0)].into())
    }

    fn on_the_half_line(self, x: Expr, inside: Expr) -> Expr {
        self.on_the_line(x, x.below(TINY).select(self.ends()[0], inside))
    }

    /// For a law symmetric about `location`, whose standard form has the log-CDF `lower`.
    fn symmetric(self, x: Expr, location: Expr, scale: Expr, lower: fn(Expr) -> Expr) -> Expr {
        let z = (x - location) / scale;
        defined_unless_negative(scale, self.on_the_line(x, lower(if self == Lower { z } else { -z })))
    }

    fn log_normal(self, x: Expr, log_mean: Expr, log_sd: Expr) -> Expr {
        self.on_the_half_line(x, self.symmetric(x.ln(), log_mean, log_sd, Expr::ln_normal_cdf))
    }

    fn weibull(self, x: Expr, shape: Expr, scale: Expr) -> Expr {
        let ln_hazard = shape * (x.ln() - scale.ln());
        let inside = if self == Lower { ln_exponential_cdf(ln_hazard) } else { -ln_hazard.exp() };
        defined_unless_negative(shape, self.on_the_half_line(x, inside))
    }
}

fn ln_logistic(z: Expr) -> Expr {
    -(-z).softplus()
}

distributions! {
    /// ln P(X ≤ x) for [`normal`](super::normal).
    fn normal_lcdf(x: Number, mean: Finite, sd: Positive) {
        Lower.symmetric(x, mean, sd, Expr::ln_normal_cdf)
    }

    /// ln P(X > x) for [`normal`](super::normal).
    fn normal_lccdf(x: Number, mean: Finite, sd: Positive) {
        Upper.symmetric(x, mean, sd, Expr::ln_normal_cdf)
    }

    /// ln P(X ≤ x) for [`logistic`](super::logistic).
    fn logistic_lcdf(x: Number, location: Finite, scale: Positive) {
        Lower.symmetric(x, location, scale, ln_logistic)
    }

    /// ln P(X > x) for [`logistic`](super::logistic).
    fn logistic_lccdf(x: Number, location: Finite, scale: Positive) {
        Upper.symmetric(x, location, scale, ln_logistic)
    }

    /// ln P(X ≤ x) for [`log_normal`](super::log_normal).
    fn log_normal_lcdf(x: Number, log_mean: Finite, log_sd: Positive) {
        Lower.log_normal(x, log_mean, log_sd)
    }

    /// ln P(X > x) for [`log_normal`](super::log_normal).
    fn log_normal_lccdf(x: Number, log_mean: Finite, log_sd: Positive) {
        Upper.log_normal(x, log_mean, log_sd)
    }

    /// ln P(X ≤ x) for [`exponential`](super::exponential).
    fn exponential_lcdf(x: Number, rate: Positive) {
        Lower.on_the_half_line(x, ln_exponential_cdf(rate.ln() + x.ln()))
    }

    /// ln P(X > x) for [`exponential`](super::exponential).
    fn exponential_lccdf(x: Number, rate: Positive) {
        defined_unless_negative(rate, Upper.on_the_half_line(x, -rate * x))
    }

    /// ln P(X ≤ x) for [`weibull`](super::weibull).
    fn weibull_lcdf(x: Number, shape: Positive, scale: Positive) {
        Lower.weibull(x, shape, scale)
    }

    /// ln P(X > x) for [`weibull`](super::weibull).
    fn weibull_lccdf(x: Number, shape: Positive, scale: Positive) {
        Upper.weibull(x, shape, scale)
    }
}
