//! What the formulas share: tests of support, the edges of the support, and large shapes.
//!
//! Near the mode of a law with large shapes, terms of size n ln n cancel to about ln n. There the
//! density is taken in Stirling's form, as a function of the distance from the mode.

use hmc_autodiff::special::{TINY, bounds, ln_1p_gap};
pub(super) use hmc_autodiff::stirling::{gamma_peak, ln_rising};
use hmc_autodiff::{Expr, ln_beta};

/// Up to this shape or count, the plain formulas lose less than 10⁻¹⁰.
pub(super) const LARGE: f64 = 2000.0;

pub(super) fn is_small(shape: Expr) -> bool {
    bounds(shape).1 <= LARGE
}

/// −∞ where `x` < 0.
pub(super) fn unless_negative(x: Expr, log_density: Expr) -> Expr {
    x.below(0.0).select(f64::NEG_INFINITY, log_density)
}

/// −∞ where `x` ≤ 0.
pub(super) fn if_positive(x: Expr, log_density: Expr) -> Expr {
    x.below(TINY).select(f64::NEG_INFINITY, log_density)
}

/// ln(`x`/`scale`), to be multiplied by `shape`. A large one would magnify the rounding of two logarithms,
/// unless one of them is a coordinate, which is rounded anyway.
pub(super) fn ln_ratio(x: Expr, scale: Expr, shape: Expr) -> Expr {
    let is_exponential = |x: Expr| x.as_constant().is_none() && bounds(x) == (TINY, f64::INFINITY);
    let (plain, t) = (x.ln() - scale.ln(), (x - scale) / scale);
    if is_small(shape) || is_exponential(x) || is_exponential(scale) {
        return plain;
    }
    (t * t).below(1e-6).select(t * (1.0 - t * (0.5 - t * (1.0 / 3.0 - 0.25 * t))), plain)
}

/// ln 0ᵖ, in which 0⁰ is 1.
pub(super) fn ln_power_of_zero(power: Expr) -> Expr {
    power.above(0.0).select(f64::NEG_INFINITY, power.below(0.0).select(f64::INFINITY, 0.0))
}

/// ln xᵖ, given x and its logarithm. It holds at x = 0 too: an observed waiting time may be zero.
pub(super) fn ln_power((x, ln_x): (Expr, Expr), power: Expr) -> Expr {
    match (power.as_constant(), ln_x.as_constant()) {
        (Some(0.0), _) => 0.0.into(),
        (None, Some(f64::NEG_INFINITY)) => ln_power_of_zero(power),
        (None, None) => x.below(TINY).select(ln_power_of_zero(power), power * ln_x),
        _ => power * ln_x,
    }
}

/// `peak` where `shape` is large and `gap` is below half of it, and `plain` elsewhere.
fn near_mode(gap: Expr, shape: Expr, peak: Expr, plain: Expr) -> Expr {
    (gap / shape).powi(2).below(shape.above(LARGE).select(0.25, 0.0)).select(peak, plain)
}

/// `plain`, which is a ln m − m − ln Γ(a) + `rest`, in a form that holds for a large a too.
pub(super) fn like_gamma(plain: Expr, a: Expr, m: Expr, rest: Expr) -> Expr {
    if is_small(a) {
        return plain;
    }
    near_mode(m - a, a, gamma_peak(a) - a * ln_1p_gap((m - a) / a) + rest, plain)
}

/// A probability and its complement, each with its logarithm, and none by a lossy subtraction.
#[derive(Clone, Copy)]
pub(super) struct Chance {
    pub(super) yes: (Expr, Expr),
    pub(super) no: (Expr, Expr),
}

impl Chance {
    pub(super) fn of(p: Expr) -> Self {
        Self { yes: (p, p.ln()), no: (1.0 - p, (-p).ln_1p()) }
    }

    pub(super) fn of_logit(logit: Expr) -> Self {
        let [yes, no] = [logit, -logit].map(|logit| (logit.logistic(), -(-logit).softplus()));
        Self { yes, no }
    }

    pub(super) fn of_odds(yes: Expr, no: Expr) -> Self {
        let side = |own: Expr, other: Expr| (own / (yes + no), -(other / own).ln_1p());
        Self { yes: side(yes, no), no: side(no, yes) }
    }

    /// ln pˢ (1 − p)ᶠ.
    pub(super) fn ln_powers(self, successes: Expr, failures: Expr) -> Expr {
        ln_power(self.yes, successes) + ln_power(self.no, failures)
    }

    /// `plain`, which is a ln p + b ln(1 − p) − ln B(a, b) + `rest`, in a form that holds for large a
    /// and b too.
    pub(super) fn like_beta(self, plain: Expr, a: Expr, b: Expr, rest: Expr) -> Expr {
        if is_small(a) || is_small(b) {
            return plain;
        }
        let gap = self.yes.0 * b - self.no.0 * a;
        let top = gamma_peak(a) + gamma_peak(b) - gamma_peak(a + b);
        near_mode(gap, a.min(b), top - a * ln_1p_gap(gap / a) - b * ln_1p_gap(-gap / b) + rest, plain)
    }

    /// The log-density of Beta(`a`, `b`) at this probability.
    pub(super) fn beta(self, a: Expr, b: Expr) -> Expr {
        self.like_beta(self.ln_powers(a - 1.0, b - 1.0) - ln_beta(a, b), a, b, -self.yes.1 - self.no.1)
    }
}
