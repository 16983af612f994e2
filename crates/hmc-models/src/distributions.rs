//! Log-densities, with their normalising constants. Any argument may be a number or a symbol.
//!
//! The value comes first. Outside the support the result is −∞, and with a negative scale, shape
//! or rate it is NaN; either rejects a step.

use std::f64::consts::{LN_2, PI, TAU};

use hmc_autodiff::Expr;

fn unless_negative(x: Expr, log_density: Expr) -> Expr {
    x.below(0.0).select(f64::NEG_INFINITY, log_density)
}

/// N(`mean`, `sd`²).
pub fn normal(x: impl Into<Expr>, mean: impl Into<Expr>, sd: impl Into<Expr>) -> Expr {
    let sd = sd.into();
    -0.5 * ((x.into() - mean) / sd).powi(2) - sd.ln() - 0.5 * TAU.ln()
}

/// The law of |N(0, `scale`²)|.
pub fn half_normal(x: impl Into<Expr>, scale: impl Into<Expr>) -> Expr {
    let x = x.into();
    unless_negative(x, normal(x, 0.0, scale) + LN_2)
}

/// The law of exp(N(`log_mean`, `log_sd`²)).
pub fn log_normal(x: impl Into<Expr>, log_mean: impl Into<Expr>, log_sd: impl Into<Expr>) -> Expr {
    let x = x.into();
    unless_negative(x, normal(x.ln(), log_mean, log_sd) - x.ln())
}

/// Student's t with `freedom` degrees of freedom.
pub fn student_t(
    x: impl Into<Expr>,
    freedom: impl Into<Expr>,
    location: impl Into<Expr>,
    scale: impl Into<Expr>,
) -> Expr {
    let (freedom, scale) = (freedom.into(), scale.into());
    let power = 0.5 * (freedom + 1.0);
    let constant = power.ln_gamma() - (0.5 * freedom).ln_gamma() - 0.5 * (PI * freedom).ln() - scale.ln();
    constant - power * (((x.into() - location) / scale).powi(2) / freedom).ln_1p()
}

/// Cauchy. On a positive parameter with location 0 it is the half-Cauchy, up to a constant.
pub fn cauchy(x: impl Into<Expr>, location: impl Into<Expr>, scale: impl Into<Expr>) -> Expr {
    let scale = scale.into();
    -((x.into() - location) / scale).powi(2).ln_1p() - scale.ln() - PI.ln()
}

/// Exponential, with mean 1/`rate`.
pub fn exponential(x: impl Into<Expr>, rate: impl Into<Expr>) -> Expr {
    gamma(x, 1.0, rate)
}

/// Gamma, with mean `shape`/`rate`.
pub fn gamma(x: impl Into<Expr>, shape: impl Into<Expr>, rate: impl Into<Expr>) -> Expr {
    let (x, shape, rate) = (x.into(), shape.into(), rate.into());
    unless_negative(x, shape * rate.ln() - shape.ln_gamma() + log_power(x, shape - 1.0) - rate * x)
}

/// Beta, with mean `a`/(`a` + `b`).
pub fn beta(x: impl Into<Expr>, a: impl Into<Expr>, b: impl Into<Expr>) -> Expr {
    let (x, a, b) = (x.into(), a.into(), b.into());
    let constant = (a + b).ln_gamma() - a.ln_gamma() - b.ln_gamma();
    let inside = constant + log_power(x, a - 1.0) + log_power(1.0 - x, b - 1.0);
    unless_negative(x, x.above(1.0).select(f64::NEG_INFINITY, inside))
}

/// ln xᵖ, in which 0⁰ is 1: an observed waiting time may be zero.
fn log_power(x: Expr, power: Expr) -> Expr {
    power.as_constant().filter(|&power| power == 0.0).map_or_else(|| power * x.ln(), Expr::from)
}

/// An `outcome` of 0 or 1, with the log-odds `logit` of a 1.
pub fn bernoulli_logit(outcome: impl Into<Expr>, logit: impl Into<Expr>) -> Expr {
    let (outcome, logit) = (outcome.into(), logit.into());
    let inside = -outcome * (-logit).softplus() - (1.0 - outcome) * logit.softplus();
    unless_negative(outcome * (1.0 - outcome), inside)
}

/// A Poisson `count`, with mean exp(`log_rate`).
pub fn poisson_log(count: impl Into<Expr>, log_rate: impl Into<Expr>) -> Expr {
    let (count, log_rate) = (count.into(), log_rate.into());
    unless_negative(count, count * log_rate - log_rate.exp() - (count + 1.0).ln_gamma())
}
