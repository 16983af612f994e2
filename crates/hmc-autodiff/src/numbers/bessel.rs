//! The logarithms of the modified Bessel functions of any order that is not negative.

use std::f64::consts::TAU;

/// A term this far below the largest changes nothing.
const NEGLIGIBLE: f64 = 1e-18;

/// ln I(x). Its series is summed outwards from its largest term, unless x is far past the order.
pub(crate) fn ln_first(order: f64, x: f64) -> f64 {
    if !(x > 0.0 && x.is_finite()) {
        return if x == 0.0 { f64::from(order == 0.0).ln() } else { x.sqrt() };
    } else if x > 1e3 * (1.0 + order * order) {
        let term = |k: f64| ((2.0 * k - 1.0).powi(2) - 4.0 * order * order) / (8.0 * k * x);
        return x - 0.5 * (TAU * x).ln()
            + (1..=6).rev().fold(0.0, |rest, k| term(k.into()) * (1.0 + rest)).ln_1p();
    }
    let peak = (0.5 * (order.hypot(x) - order)).floor();
    let ratio = |k: f64| 0.25 * x * x / (k * (k + order));
    let side = |ratios: &mut dyn Iterator<Item = f64>| -> f64 {
        let next = |term: &mut f64, ratio: f64| {
            *term *= ratio;
            Some(*term).filter(|&term| term > NEGLIGIBLE)
        };
        ratios.scan(1.0, next).sum()
    };
    let above = side(&mut (1_u32..).map(|k| ratio(peak + f64::from(k))));
    let below = side(&mut (1..=peak as u64).rev().map(|k| ratio(k as f64).recip()));
    (2.0 * peak + order) * (0.5 * x).ln() - libm::lgamma(peak + 1.0) - libm::lgamma(peak + order + 1.0)
        + (above + below).ln_1p()
}

/// ln K(x), which is that of ½ ∫ exp(νt − x cosh t) dt over the line, by the trapezoidal rule about its peak.
pub(crate) fn ln_second(order: f64, x: f64) -> f64 {
    if !(x > 0.0 && x.is_finite()) {
        return -x.ln();
    }
    let (peak, step) = ((order / x).asinh(), (0.4 / order.hypot(x).sqrt()).min(0.2));
    let term = |t: f64| (order * t - 2.0 * x * (peak + 0.5 * t).sinh() * (0.5 * t).sinh()).exp();
    let side = |step: f64| {
        (1..100_000).map(|k| term(step * f64::from(k))).take_while(|&it| it > NEGLIGIBLE).sum::<f64>()
    };
    order * peak - order.hypot(x) + (0.5 * step * (1.0 + side(step) + side(-step))).ln()
}
