//! The regularised incomplete beta and gamma functions.
//!
//! They are written out in the graph's own operations, so they have slopes of every order in every
//! argument, and cost the same everywhere. Near an end of the support one tail is a power series, and
//! elsewhere the smaller is an integral. The other is its complement.

use crate::graph::quadrature::{FALL, ln_whole_integral, reach};
use crate::graph::special::TINY;
use crate::graph::stirling::{deviance, gamma_peak, ln_slightly_rising};
use crate::{Condition, Expr};

/// A series serves up to this many times the law's scale.
const NEAR: f64 = 2.0;

/// The logarithms of the mass below a point and above it.
#[derive(Clone, Copy, Debug)]
pub struct LnTails {
    /// Below.
    pub lower: Expr,
    /// Above.
    pub upper: Expr,
}

impl LnTails {
    /// From one `tail`, which is the lower one where that condition holds.
    pub fn of_one(is_lower: Condition, tail: Expr) -> Self {
        let rest = tail.ln_1m_exp();
        Self { lower: is_lower.select(tail, rest), upper: is_lower.select(rest, tail) }
    }

    /// Those of the mirrored law.
    pub fn swapped(self) -> Self {
        Self { lower: self.upper, upper: self.lower }
    }

    /// These where the `condition` holds, and the `other` elsewhere.
    pub fn where_holds(self, condition: Condition, other: Self) -> Self {
        Self {
            lower: condition.select(self.lower, other.lower),
            upper: condition.select(self.upper, other.upper),
        }
    }

    /// These where `shape` is positive. At zero, all the mass is at the lower end.
    fn unless_degenerate(self, shape: Expr) -> Self {
        let limit = |value: f64| shape.below(0.0).select(f64::NAN, value);
        Self { lower: limit(0.0), upper: limit(f64::NEG_INFINITY) }.where_holds(shape.below(TINY), self)
    }
}

/// ln(1 + a Σ tₙ/(a + n)), where tₙ is the product of the first n values of `ratio`. Like the other parts of
/// a tail's logarithm, it keeps its digits when it is as small as a, so that the complement does too.
fn ln_series(a: Expr, terms: u32, ratio: impl Fn(f64) -> Expr) -> Expr {
    let step = |rest: Expr, n: f64| ratio(n) * ((a + n).recip() + rest);
    (a * (1..=terms).rev().map(f64::from).fold(0.0.into(), step)).ln_1p()
}

/// ln ∫ exp(`fall`(s)) ds from 0 to infinity, on the side of the `gap`. The `fall` is concave, and starts
/// from zero with the `slope` −`gap` and this `curvature`.
fn ln_outwards(
    fall: impl Fn(Expr) -> Expr,
    slope: impl Fn(Expr) -> Expr,
    gap: Expr,
    curvature: Expr,
) -> Expr {
    // To the right it is like −exp s. Newton's steps end beyond the root.
    let guess = reach(gap.abs(), curvature);
    let end =
        (0..3).fold(gap.below(0.0).select(-guess, guess.ln_1p()), |s, _| s - (fall(s) + FALL) / slope(s));
    ln_whole_integral(|s| fall(s).exp(), end)
}

/// Of the beta law with shapes `a` and `b`, at `x`.
pub fn incomplete_beta(a: Expr, b: Expr, x: Expr) -> LnTails {
    incomplete_beta_of_shares(a, b, [x, 1.0 - x])
}

/// The same, given both x and 1 − x, of which the smaller keeps its digits.
pub fn incomplete_beta_of_shares(a: Expr, b: Expr, [x, rest]: [Expr; 2]) -> LnTails {
    let is_mirrored = rest.below(x);
    let [p, q, y] = [(b, a), (a, b), (rest, x)].map(|(yes, no)| is_mirrored.select(yes, no));
    let of_shapes = |function: fn(Expr, Expr) -> Expr| match a.as_constant().and(b.as_constant()) {
        Some(_) => is_mirrored.select(function(b, a), function(a, b)),
        None => function(p, q),
    };
    let factor = of_shapes(|p, q| ln_slightly_rising(q, p) - ln_slightly_rising(1.0.into(), p));
    let by_series = p * y.ln() + factor + ln_series(p, 44, |n| (n - q) * y / n);

    // In the logit of y, away from the mode.
    let (total, gap) = (a + b, y * q - (1.0 - y) * p);
    let fall = |s: Expr| p * s - total * (y * s.exp_m1()).ln_1p();
    let slope = |s: Expr| -(gap + q * y * s.exp_m1()) / (1.0 + y * s.exp_m1());
    let by_integral = gamma_peak(a) + gamma_peak(b)
        - gamma_peak(total)
        - deviance(p, gap, y.ln() + (q / p).ln_1p())
        - deviance(q, -gap, (-y).ln_1p() + (p / q).ln_1p())
        + ln_outwards(fall, slope, gap, total * y * (1.0 - y));

    let is_near = (q * y).below(NEAR);
    let side = is_near.select(-1.0, gap.below(0.0).select(-1.0, 1.0)) * is_mirrored.select(-1.0, 1.0);
    let tails = LnTails::of_one(side.below(0.0), is_near.select(by_series, by_integral));
    tails.swapped().unless_degenerate(b).swapped().unless_degenerate(a)
}

/// Of the gamma law with the shape `a` and unit rate, at `x`.
pub fn incomplete_gamma(a: Expr, x: Expr) -> LnTails {
    let by_series = a * x.ln() - ln_slightly_rising(1.0.into(), a) + ln_series(a, 24, |n| -x / n);

    // In the logarithm of x, away from the mode.
    let (fall, slope) = (|s: Expr| a * s - x * s.exp_m1(), |s: Expr| a - x - x * s.exp_m1());
    let by_integral =
        gamma_peak(a) - deviance(a, x - a, x.ln() - a.ln()) + ln_outwards(fall, slope, x - a, x);

    let tail = x.below(NEAR).select(by_series, x.above(f64::MAX).select(f64::NEG_INFINITY, by_integral));
    LnTails::of_one(x.below(a.max(NEAR)), tail).unless_degenerate(a)
}
