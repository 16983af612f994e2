//! Models from closures, under real schemes, solvers and samplers.

mod by_hand;
mod posteriors;
mod steps;

use hmc_diagnostics::Moments;

/// How many standard errors the mean of independent `estimates` lies from `exact`.
fn standard_errors(estimates: &[f64], exact: f64) -> f64 {
    let moments: Moments = estimates.iter().copied().collect();
    let (mean, error) = (moments.mean(), moments.standard_error());
    println!("{mean:.5} ± {error:.5}, exact {exact:.5}");
    (mean - exact).abs() / error
}

/// How many standard errors a right sampler is allowed.
const ALLOWED: f64 = 4.0;
