//! The regularised incomplete beta and gamma functions.
//!
//! They are written out in the graph's own operations, so they have slopes of every order in every
//! argument. The smaller tail is a continued fraction, or for large shapes an integral that is nearly a
//! normal's, and the other is its complement.

use crate::graph::special::{TINY, bounds};
use crate::numbers::function::Function;
use crate::{Expr, ln_beta};

/// With so many double steps, a fraction is good to about 10⁻¹¹ up to these shapes.
const STEPS: u32 = 44;
const LARGE: f64 = 200.0;
/// The trapezoidal rule after s = exp(k − exp(−k)).
const NODES: std::ops::RangeInclusive<i32> = -20..=23;
const SPACING: f64 = 0.16;

/// The logarithms of the mass below a point and above it.
#[derive(Clone, Copy, Debug)]
pub struct LnTails {
    /// Below.
    pub lower: Expr,
    /// Above.
    pub upper: Expr,
}

/// ln ∫₀^∞ exp(`fall`(s)) ds, for a concave `fall` that starts at zero with this slope and curvature.
fn ln_integral(fall: impl Fn(Expr) -> Expr, slope: Expr, curvature: Expr) -> Expr {
    let width = (slope + curvature.sqrt()).recip();
    let term = |node: i32| {
        let k = SPACING * f64::from(node);
        let s = (k - (-k).exp()).exp();
        SPACING * s * (1.0 + (-k).exp()) * fall(s * width).exp()
    };
    (width * NODES.map(term).sum::<Expr>()).apply(Function::LnAbs)
}

/// 1 − d₁/(1 + d₂/(1 − …)), given the parts of the odd and even d that beta and gamma do not share.
fn fraction(a: Expr, odd: impl Fn(f64) -> Expr, even: impl Fn(f64) -> Expr) -> Expr {
    let tail = (1..=STEPS).rev().map(f64::from).fold(Expr::from(1.0), |tail, m| {
        let tail = 1.0 - (a + m) * odd(m) / ((a + 2.0 * m) * (a + (2.0 * m + 1.0)) * tail);
        1.0 + m * even(m) / ((a + (2.0 * m - 1.0)) * (a + 2.0 * m) * tail)
    });
    1.0 - odd(0.0) / ((a + 1.0) * tail)
}

/// `if_small` unless `shape` is large. One that a constant rules out is not recorded.
fn by_size(shape: Expr, if_small: impl FnOnce() -> Expr, if_large: impl FnOnce() -> Expr) -> Expr {
    match bounds(shape) {
        (_, most) if most <= LARGE => if_small(),
        (least, _) if least > LARGE => if_large(),
        _ => shape.above(LARGE).select(if_large(), if_small()),
    }
}

/// Of the beta law with shapes `a` and `b`, at `x`.
pub fn incomplete_beta(a: Expr, b: Expr, x: Expr) -> LnTails {
    let is_low = (x * (a + b + 2.0)).below(a + 1.0);
    let (ln_x, ln_rest, rest) = (x.ln(), (-x).ln_1p(), 1.0 - x);
    let (p, q, y, total) = (is_low.select(a, b), is_low.select(b, a), is_low.select(x, rest), a + b);
    let by_fraction = || -(p * fraction(p, |m| (total + m) * y, |m| (q - m) * y)).ln();
    // In the logit of y, from y downwards.
    let fall = |s: Expr| -p * s - total * (y * (-s).exp_m1()).ln_1p();
    let by_integral = || ln_integral(fall, p - total * y, total * x * rest);
    let smaller = if bounds(b).1 <= LARGE {
        b
    } else if bounds(a).1 <= LARGE {
        a
    } else {
        a.min(b)
    };
    let tail = a * ln_x + b * ln_rest - ln_beta(a, b) + by_size(smaller, by_fraction, by_integral);
    let at_limits = |at_zero_a: f64, at_zero_b: f64, value: Expr| {
        let value = b.below(TINY).select(b.below(0.0).select(f64::NAN, at_zero_b), value);
        a.below(TINY).select(a.below(0.0).select(f64::NAN, at_zero_a), value)
    };
    LnTails {
        lower: at_limits(0.0, f64::NEG_INFINITY, is_low.select(tail, tail.ln_1m_exp())),
        upper: at_limits(f64::NEG_INFINITY, 0.0, is_low.select(tail.ln_1m_exp(), tail)),
    }
}

/// Of the gamma law with the shape `a` and unit rate, at `x`.
pub fn incomplete_gamma(a: Expr, x: Expr) -> LnTails {
    let is_low = x.below(a + 3.0);
    let by_fractions = || {
        let last = f64::from(STEPS);
        let step = |tail: Expr, m: f64| x - a + (2.0 * m - 1.0) - m * (m - a) / tail;
        let legendre = (1..=STEPS).rev().map(f64::from).fold(x - a + (2.0 * last + 1.0), step);
        -is_low.select(a * fraction(a, |_| x, |_| x), legendre).ln()
    };
    // In the logarithm of x, away from the mode.
    let way = is_low.select(-1.0, 1.0);
    let by_integral = || ln_integral(|s| a * way * s - x * (way * s).exp_m1(), way * (x - a), x);
    let tail = a * x.ln() - x - a.ln_gamma() + by_size(a, by_fractions, by_integral);
    let tail = x.above(f64::MAX).select(f64::NEG_INFINITY, tail);
    let at_limit =
        |at_zero: f64, value: Expr| a.below(TINY).select(a.below(0.0).select(f64::NAN, at_zero), value);
    LnTails {
        lower: at_limit(0.0, is_low.select(tail, tail.ln_1m_exp())),
        upper: at_limit(f64::NEG_INFINITY, is_low.select(tail.ln_1m_exp(), tail)),
    }
}
