//! The special functions that `libm` lacks, or whose derivatives would cancel if built from it.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

/// The Bernoulli numbers B₂, B₄, …, B₁₄.
const BERNOULLI: [f64; 7] =
    [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];

/// Where Stirling's series for the derivative of this order of ln Γ becomes accurate.
fn asymptotic_from(order: u32) -> f64 {
    10.0 + 2.0 * f64::from(order)
}

/// The derivative of this order of ln x.
fn derivative_of_ln(order: u32, x: f64) -> f64 {
    if order == 0 { x.ln() } else { (1..order).fold(x.recip(), |product, i| -product * f64::from(i) / x) }
}

/// The derivative of this order of π cot πx, which is a polynomial in the cotangent.
fn derivative_of_cotangent(order: u32, x: f64) -> f64 {
    let mut coefficients = [0.0; 16];
    if order as usize + 2 >= coefficients.len() {
        return f64::NAN;
    }
    coefficients[1] = PI;
    for _ in 0..order {
        let part = |power: usize| coefficients.get(power).map_or(0.0, |factor| -PI * power as f64 * factor);
        coefficients = std::array::from_fn(|power| part(power + 1) + part(power.saturating_sub(1)));
    }
    let cotangent = (PI * (x - x.round())).tan().recip();
    coefficients.iter().rev().fold(0.0, |sum, factor| sum * cotangent + factor)
}

/// ψ⁽ⁿ⁾(x), and NaN at its poles. The recurrence carries x to where the asymptotic series is accurate.
pub(crate) fn polygamma(order: u32, mut x: f64) -> f64 {
    if x.is_nan() || x <= 0.0 && x == x.floor() {
        return f64::NAN;
    } else if x < 0.0 {
        let sign = if order.is_multiple_of(2) { 1.0 } else { -1.0 };
        return sign * polygamma(order, 1.0 - x) - derivative_of_cotangent(order, x);
    }
    let mut sum = 0.0;
    while x < asymptotic_from(order + 1) {
        sum -= derivative_of_ln(order + 1, x);
        x += 1.0;
    }
    sum + stirling_series(order + 1, x) - 0.5 * derivative_of_ln(order + 1, x) + derivative_of_ln(order, x)
}

/// The derivative of this order of Σ B₂ₖ x¹⁻²ᵏ / (2k (2k − 1)).
fn stirling_series(order: u32, x: f64) -> f64 {
    let (n, inverse_square) = (f64::from(order), (x * x).recip());
    let (mut sum, mut factor) = (0.0, 0.5 * derivative_of_ln(order + 1, x));
    for (index, bernoulli) in BERNOULLI.into_iter().enumerate() {
        let k = 2.0 * (index + 1) as f64;
        sum += bernoulli * factor;
        factor *= (n + k - 1.0) * (n + k) / ((k + 1.0) * (k + 2.0)) * inverse_square;
    }
    sum
}

/// The derivative of this order of ln Γ(x) − (x − ½) ln x + x − ½ ln 2π.
pub(crate) fn stirling_remainder(order: u32, x: f64) -> f64 {
    match order {
        _ if x >= asymptotic_from(order) => stirling_series(order, x),
        0 => libm::lgamma(x) - (x - 0.5) * x.ln() + x - 0.5 * TAU.ln(),
        _ => polygamma(order - 1, x) - derivative_of_ln(order - 1, x) + 0.5 * derivative_of_ln(order, x),
    }
}

/// x − ln(1 + x).
pub(crate) fn ln_1p_gap(x: f64) -> f64 {
    if x.abs() > 0.01 {
        return x - x.ln_1p();
    }
    x * x * (2..=9).rev().fold(0.0, |sum, k| f64::from(k).recip() - x * sum)
}

/// Below this, the normal's tail comes from its continued fraction.
const FAR_TAIL: f64 = -4.0;

/// The tails of Laplace's continued fraction for the normal's hazard: T₀ = φ(x)/Φ(x),
/// T₁ = T₀ + x, and Tₙ₊₁ = n/Tₙ + x. Their derivatives are products of them.
pub(crate) fn hazard_tail(order: u32, x: f64) -> f64 {
    if x < FAR_TAIL {
        let tail = (order.max(1)..order + 40).rev().fold(0.0, |tail, n| f64::from(n) / (tail - x));
        return if order == 0 { tail - x } else { tail };
    }
    let hazard = (-0.5 * x * x).exp() / (0.5 * TAU.sqrt() * libm::erfc(-x * FRAC_1_SQRT_2));
    if order == 0 { hazard } else { (1..order).fold(hazard + x, |tail, n| f64::from(n) / tail + x) }
}

/// ln Φ(x).
pub(crate) fn ln_normal_cdf(x: f64) -> f64 {
    if x < -30.0 {
        return -0.5 * x * x - (TAU.sqrt() * hazard_tail(0, x)).ln();
    }
    let tail = 0.5 * libm::erfc(x.abs() * FRAC_1_SQRT_2);
    if x > 0.0 { (-tail).ln_1p() } else { tail.ln() }
}

/// The derivative of this order of ln(I₀(x) exp(−x)), for x ≥ 0.
///
/// It is that cumulant of cos θ − 1 under von Mises's law. The midpoint rule converges
/// geometrically, on the whole circle or on the peak alone.
pub(crate) fn ln_scaled_bessel(order: u32, x: f64) -> f64 {
    const POINTS: u32 = 24;
    const ORDERS: usize = 12;
    let (order, step) = (order as usize, (PI / f64::from(POINTS)).min(0.55 / x.sqrt()));
    if order >= ORDERS || x < 0.0 {
        return f64::NAN;
    }
    let (mut moments, mut cumulants) = ([0.0; ORDERS], [0.0; ORDERS]);
    for point in 0..POINTS {
        let fall = -2.0 * (0.5 * step * (f64::from(point) + 0.5)).sin().powi(2);
        let mut term = (x * fall).exp();
        for moment in &mut moments[..=order] {
            *moment += term;
            term *= fall;
        }
    }
    cumulants[0] = (moments[0] * step / PI).ln();
    for n in 1..=order {
        let (mut rest, mut binomial) = (moments[n], 1.0);
        for k in 1..n {
            rest -= binomial * cumulants[k] * moments[n - k];
            binomial *= (n - k) as f64 / k as f64;
        }
        cumulants[n] = rest / moments[0];
    }
    cumulants[order]
}
