//! Fixed rules of integration, written out in the graph; not part of the API.

use std::f64::consts::PI;
use std::sync::OnceLock;

use crate::Expr;
use crate::numbers::function::Function;

/// How far the logarithm of an integrand falls before the rest is nothing.
pub const FALL: f64 = 36.0;
const MOST_POINTS: usize = 48;

/// The nodes and weights of the Gauss–Legendre rule from 0 to 1, with up to 48 `points`.
pub fn gauss_legendre(points: usize) -> &'static [(f64, f64)] {
    static RULES: [OnceLock<Vec<(f64, f64)>>; MOST_POINTS + 1] = [const { OnceLock::new() }; MOST_POINTS + 1];
    RULES[points].get_or_init(|| {
        let n = points as f64;
        let step = |(x, _): (f64, f64), _| {
            let next = |(before, last), k: f64| (last, ((2.0 * k - 1.0) * x * last - (k - 1.0) * before) / k);
            let (before, last) = (2..=points).map(|k| k as f64).fold((1.0, x), next);
            let slope = n * (before - x * last) / (1.0 - x * x);
            (x - last / slope, ((1.0 - x * x) * slope * slope).recip())
        };
        let root = |k: usize| (0..6).fold(((PI * (k as f64 + 0.75) / (n + 0.5)).cos(), 0.0), step);
        (0..points).map(root).map(|(node, weight)| (0.5 * (1.0 + node), weight)).collect()
    })
}

/// The mean of `function` from 0 to `end`, by that rule.
pub fn mean(points: usize, function: impl Fn(Expr) -> Expr, end: Expr) -> Expr {
    gauss_legendre(points).iter().map(|&(node, weight)| weight * function(node * end)).sum()
}

/// Where `slope` s + `curvature` s²/2 reaches [`FALL`].
pub fn reach(slope: Expr, curvature: Expr) -> Expr {
    2.0 * FALL / (slope + (slope * slope + 2.0 * FALL * curvature).sqrt())
}

/// ln ∫ `function` between 0 and an `end` on either side, beyond which there is nothing left.
pub fn ln_whole_integral(function: impl Fn(Expr) -> Expr, end: Expr) -> Expr {
    // The result is the same for any such end, so the end needs no derivative.
    let end = end.apply(Function::Detach);
    (end * mean(32, function, end)).apply(Function::LnAbs)
}
