//! Inverse functions, by Newton's method written out in the graph; not part of the API.

use std::f64::consts::{E, LN_2, TAU};

use super::incomplete::incomplete_beta;
use super::special::TINY;
use crate::numbers::function::Function;
use crate::{Expr, ln_beta};

/// The root that so many `steps` reach. Two more, from a start with no slope, give its first three derivatives.
fn root(start: Expr, steps: u32, step: impl Fn(Expr) -> Expr) -> Expr {
    step(step((0..steps).fold(start, |x, _| step(x)).apply(Function::Detach)))
}

/// The x with ln Φ(x) = `ln_p`.
pub fn normal_quantile_of_log(ln_p: Expr) -> Expr {
    let is_upper = ln_p.above(-LN_2);
    let tail = is_upper.select(ln_p.ln_1m_exp(), ln_p);
    let start = -(-2.0 * tail - (-2.0 * TAU * tail).ln()).max(0.0).sqrt();
    let step = |x: Expr| x - (x.ln_normal_cdf() - tail) / x.apply(Function::HazardTail(0));
    is_upper.select(-1.0, 1.0) * tail.below(f64::MIN).select(f64::NEG_INFINITY, root(start, 4, step))
}

/// The w with w exp w = x: the one above −1, or else the one below.
pub fn lambert_w(x: Expr, is_principal: bool) -> Expr {
    let gap = (2.0 * (E * x + 1.0)).sqrt() * if is_principal { 1.0 } else { -1.0 };
    let near = -1.0 + gap * (1.0 - gap / 3.0 + 11.0 / 72.0 * gap * gap);
    let far = match is_principal {
        true => x.ln_1p() * (1.0 - x.ln_1p().ln_1p() / (2.0 + x.ln_1p())),
        false => (-x).ln() - (-(-x).ln()).ln(),
    };
    let found = root(x.below(-0.25).select(near, far), 5, |w| w - (w - x * (-w).exp()) / (w + 1.0));
    gap.abs().below(1e-5).select(near, found)
}

/// The x at which the beta law with shapes `a` and `b` has the mass `p` below it.
pub fn beta_quantile(a: Expr, b: Expr, p: Expr) -> Expr {
    // In the logit of x the logarithm of either tail is concave, so the steps converge from anywhere.
    let is_upper = p.above(0.5);
    let (first, second, tail) =
        (is_upper.select(b, a), is_upper.select(a, b), is_upper.select((-p).ln_1p(), p.ln()));
    let step = |u: Expr| {
        let found = incomplete_beta(first, second, u.logistic()).lower;
        u - (found - tail) * (found + first * (-u).softplus() + second * u.softplus() + ln_beta(a, b)).exp()
    };
    let logit = root((first / second).ln().min(0.0), 14, step);
    let inside = is_upper.select(-logit, logit).logistic();
    (p * (1.0 - p)).abs().below(TINY).select(p, inside)
}
