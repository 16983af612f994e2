//! Samples a shadow Hamiltonian written as a closure, and reweights the draws to the true target.
//!
//! For H = V + p²/2, the leapfrog with step h conserves H̃ = H + h² (2 V″p² − V′²)/24 to fourth
//! order. H̃ is not separable, so its own flow needs an implicit scheme, and the check. Draws from
//! exp(−H̃) with the weights exp(H̃ − H) give averages under exp(−H).

use std::error::Error;

use hmc_core::{CheckedFlow, Lanes, Real};
use hmc_diagnostics::Moments;
use hmc_models::{TracedHamiltonian, gradient};
use hmc_samplers::{Chain, Ghmc, MalaRefresh, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Newton;
use hmc_targets::exact::Tabulated;

const STEP: f64 = 0.8;
const PACKS: usize = 8;
const WARM_UP: usize = 200;
const DRAWS: usize = 10_000;

/// The estimates of E[q²] by each chain, with and without the weights, and its exact value.
struct Estimates {
    /// With the weights exp(H̃ − H).
    reweighted: Vec<f64>,
    /// Without them.
    unweighted: Vec<f64>,
    /// By quadrature.
    exact: f64,
}

/// Runs the chains on V = q²/2 + cos(2q)/2, whose bounded curvature keeps exp(−H̃) integrable.
fn estimate() -> Result<Estimates, Box<dyn Error>> {
    let shadow = TracedHamiltonian::new(1, |q, p| {
        let potential = 0.5 * q[0] * q[0] + 0.5 * (2.0 * q[0]).cos();
        let slope = gradient(potential, q)[0];
        let curvature = gradient(slope, q)[0];
        potential + 0.5 * p[0] * p[0] + STEP * STEP / 24.0 * (2.0 * curvature * p[0] * p[0] - slope * slope)
    })?;
    let potential = |q: f64| 0.5 * q * q + 0.5 * (2.0 * q).cos();
    let exact = Tabulated::new(-10.0, 10.0, potential).mean(|q| q * q);

    let mut estimates = Estimates { reweighted: Vec::new(), unweighted: Vec::new(), exact };
    for pack in 0..PACKS {
        let flow = CheckedFlow::new(shadow.clone(), StormerVerlet, Newton::default())?;
        let streams = Streams::new(1, (pack * Lanes::WIDTH) as u64);
        let mut chain = Ghmc::new(STEP, MalaRefresh::new(1.0)).start(flow, &[Lanes::ONE], streams)?;
        let mut workspace = hmc_core::System::workspace(&shadow);
        let [mut weights, mut weighted, mut plain] = [Lanes::ZERO; 3];
        for iteration in 0..WARM_UP + DRAWS {
            chain.transition();
            if iteration >= WARM_UP {
                let (q, p) = (chain.position()[0], chain.momentum()[0]);
                let weight =
                    (chain.point().energy(&shadow, &mut workspace) - q.map(potential) - p * p * 0.5).exp();
                (weights, weighted, plain) = (weights + weight, weighted + weight * q * q, plain + q * q);
            }
        }
        estimates.reweighted.extend((0..Lanes::WIDTH).map(|lane| (weighted / weights).lane(lane)));
        estimates.unweighted.extend((0..Lanes::WIDTH).map(|lane| plain.lane(lane) / DRAWS as f64));
    }
    Ok(estimates)
}

/// The mean of independent estimates, and its standard error.
fn mean_and_error(estimates: &[f64]) -> (f64, f64) {
    let moments: Moments = estimates.iter().copied().collect();
    (moments.mean(), moments.standard_error())
}

fn main() -> Result<(), Box<dyn Error>> {
    let Estimates { reweighted, unweighted, exact } = estimate()?;
    println!("E[q²], exact       {exact:.4}");
    for (name, estimates) in [("reweighted", reweighted), ("unweighted", unweighted)] {
        let (mean, error) = mean_and_error(&estimates);
        println!("E[q²], {name}  {mean:.4} ± {error:.4}");
    }
    Ok(())
}

#[test]
fn it_is_right_with_its_weights_and_biased_without() {
    let Estimates { reweighted, unweighted, exact } = estimate().unwrap();
    let errors = |(mean, error): (f64, f64)| (mean - exact).abs() / error;
    assert!(errors(mean_and_error(&reweighted)) <= 4.0);
    assert!(errors(mean_and_error(&unweighted)) > 4.0);
}
