//! The chance that one beta variable is below another, which is a tail of the beta-binomial laws.
//!
//! With shapes (a, b) and (c, d), it falls by a known term when a and d each grow by one. So it is the sum
//! of those terms, whose first few are added and whose rest is an integral, by Gregory's formula.

use std::sync::LazyLock;

use hmc_autodiff::Expr;
use hmc_autodiff::incomplete::LnTails;
use hmc_autodiff::quadrature::mean;
use hmc_autodiff::special::{detach, polygamma};
use hmc_autodiff::stirling::ln_table;

/// Where the integral starts, and how many terms from there on correct it.
const START: usize = 40;
const CORRECTIONS: usize = 10;

/// The weight of each term that is added.
static WEIGHTS: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let (mut weights, mut gregory) = ([vec![1.0; START], vec![0.0; CORRECTIONS]].concat(), vec![-1.0]);
    for order in 0..CORRECTIONS {
        // The size of a coefficient of x/ln(1 + x). Their signs alternate, as those in a difference do.
        let size = -(2..).zip(gregory.iter().rev()).map(|(k, it)| it / f64::from(k)).sum::<f64>();
        gregory.push(size);
        let mut weight = size;
        for k in 0..=order {
            weights[START + k] += weight;
            weight *= -((order - k) as f64) / (k + 1) as f64;
        }
    }
    weights
});

fn ln_sum([a, b, c, d]: [Expr; 4]) -> Expr {
    // A term is b c times a ratio of gamma functions, times this.
    let factor = |a: Expr, d: Expr| d + (a + b) / (a + b + c + d) * (a + c);
    let ln_gammas = |a: Expr, d: Expr| {
        ln_table([a, b, c, d]) + ((a + b + c + d) / (a + b) / (a + c) / (d + b) / (d + c)).ln()
    };
    let ratio = |j: Expr| {
        let (a, d) = (a + j, d + j);
        let total = a + b + c + d;
        (a + b) / (a + 1.0) * ((a + c) / total) * ((d + b) / (d + 1.0)) * ((d + c) / (total + 1.0))
    };
    let step =
        |rest: Expr, (j, weight): (usize, &f64)| weight * factor(a + j, d + j) + ratio(j.into()) * rest;
    let added = WEIGHTS.iter().enumerate().rev().fold(0.0.into(), step);

    // The terms end where they fall as the 70th power, which bisection finds.
    let halve = |end: Expr, halving: i32| {
        let trial = end * (16.0 * 0.5_f64.powi(halving)).exp();
        ratio(trial).above(trial / (trial + 70.0)).select(trial, end)
    };
    let end = 1.3 * (0..7).fold(START.into(), halve);
    // They are smooth in the logarithm of the smaller of the growing shapes.
    let (first, origin) = (ln_gammas(a, d), detach(a.min(d)) + START);
    let term = |u: Expr| {
        let j = origin * u.exp_m1() + START;
        (ln_gammas(a + j, d + j) - first + u).exp() * factor(a + j, d + j)
    };
    let width = ((end - START) / origin).ln_1p();
    b.ln() + c.ln() + first + (added + origin * width * mean(48, term, width)).ln()
}

/// The tails at zero of Beta(`a`, `b`) − Beta(`c`, `d`).
pub(super) fn beta_contest([a, b, c, d]: [Expr; 4]) -> LnTails {
    // The tail beyond the mean of the difference of their logits, which is at most 1 − 1/e.
    let is_lower = (polygamma(0, b) + polygamma(0, c)).below(polygamma(0, a) + polygamma(0, d));
    let shapes = [(a, b), (b, a), (c, d), (d, c)].map(|(yes, no)| is_lower.select(yes, no));
    LnTails::of_one(is_lower, ln_sum(shapes))
}
