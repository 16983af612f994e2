//! `Sampler` at its defaults gives the exact values, tails included.

use hmc_chains::distributions::normal;
use hmc_chains::metrics::{Custom, LearnedConstant, LearnedSoftAbs};
use hmc_chains::{Expr, Model, Newton, Run, Sampler};
use hmc_diagnostics::mcse_mean;
use hmc_gauss_legendre::GaussLegendre;
use hmc_models::{Constant, Separable};
use hmc_targets::examples::{self as targets, *};

use crate::moments::{Check, agree, gaussian, mean, probability};

fn schools_checks() -> Vec<Check> {
    let squared_gap = |tau: f64| ((tau.ln() - SCHOOLS_LOG_TAU_MEAN) / SCHOOLS_LOG_TAU_SD).powi(2);
    vec![
        mean("mu", |x| x, SCHOOLS_MU_MEAN, 0.0),
        mean("tau", |x| x, SCHOOLS_TAU_MEAN, 0.0),
        mean("theta.1", |x| x, SCHOOLS_THETA_1_MEAN, 0.0),
        mean("tau", f64::ln, SCHOOLS_LOG_TAU_MEAN, SCHOOLS_LOG_TAU_SD),
        // This spread is by quadrature too.
        mean("tau", squared_gap, 1.0, 2.288),
        probability("tau", |x| x < 1.0, SCHOOLS_TAU_BELOW_ONE),
        probability("tau", |x| x < 0.1, SCHOOLS_TAU_BELOW_TENTH),
    ]
}

fn ten_seeds(model: &Model) -> Vec<Run> {
    (1..=10).map(|seed| Sampler::new(model).with_seed(seed).run().unwrap()).collect()
}

/// Ordinary NUTS, which misses the necks.
fn with_a_constant_metric(model: &Model) -> Vec<Run> {
    (1..=3)
        .map(|seed| {
            Sampler::new(model)
                .with_metric(LearnedConstant::diagonal())
                .with_target_acceptance(0.8)
                .with_seed(seed)
                .run()
                .unwrap()
        })
        .collect()
}

#[test]
fn the_funnel() {
    let (model, checks) = (targets::funnel(10).unwrap(), gaussian("v", FUNNEL_V_SD));
    assert!(agree(&ten_seeds(&model), &checks));
    assert!(!agree(&with_a_constant_metric(&model), &checks));
}

#[test]
fn the_centred_eight_schools() {
    let model = targets::eight_schools().unwrap();
    assert!(agree(&ten_seeds(&model), &schools_checks()));
    assert!(!agree(&with_a_constant_metric(&model), &schools_checks()));
}

const SCALES: [f64; 7] = [1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0, 1e3];

fn scaled(factor: f64) -> Model {
    let density = |x: hmc_chains::Vector| (0..7).map(|i| normal(x[i], 0.0, factor * SCALES[i])).sum::<Expr>();
    Model::from_log_density(|parameters| density(parameters.reals("x", 7))).unwrap()
}

fn scaled_checks() -> Vec<Check> {
    (0..7).flat_map(|i| gaussian(&format!("x.{}", i + 1), SCALES[i])).collect()
}

#[test]
fn a_gaussian_with_scales_over_six_orders_of_magnitude() {
    assert!(agree(&ten_seeds(&scaled(1.0)), &scaled_checks()));
    assert!(!agree(&[Sampler::new(&scaled(1.1)).run().unwrap()], &scaled_checks()));
}

fn correlated(correlation: f64) -> Model {
    let density = |x: Expr, y: Expr| {
        normal(x, 0.0, 1.0) + normal(y, correlation * x, (1.0 - correlation * correlation).sqrt())
    };
    Model::from_log_density(|parameters| density(parameters.real("x"), parameters.real("y"))).unwrap()
}

/// The marginals, and E[(x − y)²] = 2(1 − 0.99).
fn has_correlation_099(runs: &[Run]) -> bool {
    let gaps_agree = |run: &Run| {
        let pairs = run.draws("x").unwrap().into_iter().zip(run.draws("y").unwrap());
        let gaps: Vec<Vec<f64>> =
            pairs.map(|(x, y)| x.iter().zip(y).map(|(x, y)| (x - y).powi(2)).collect()).collect();
        (gaps.concat().iter().sum::<f64>() / gaps.concat().len() as f64 - 0.02).abs()
            <= 4.0 * mcse_mean(&gaps)
    };
    agree(runs, &gaussian("x", 1.0)) && agree(runs, &gaussian("y", 1.0)) && runs.iter().all(gaps_agree)
}

#[test]
fn a_gaussian_with_correlation_099() {
    assert!(has_correlation_099(&ten_seeds(&correlated(0.99))));
    assert!(!has_correlation_099(&[Sampler::new(&correlated(0.985)).run().unwrap()]));
}

fn with_other_choices(model: &Model) -> [Run; 4] {
    let sampler = || Sampler::new(model).with_seed(1);
    let exact = Separable::with_diffusion(model.clone(), Constant::dense([1.0, 0.99, 0.99, 1.0])).unwrap();
    [
        sampler().with_metric(LearnedConstant::dense()).run(),
        sampler().with_metric(LearnedSoftAbs::new(model.hessian().unwrap())).run(),
        sampler()
            .with_metric(Custom::new(exact))
            .with_scheme(GaussLegendre)
            .with_solver(Newton::default())
            .run(),
        sampler().with_metric(LearnedConstant::dense()).in_lanes().with_random_steps(1..=6).run(),
    ]
    .map(Result::unwrap)
}

#[test]
fn every_choice_can_be_overridden() {
    let runs = with_other_choices(&correlated(0.99));
    assert!(has_correlation_099(&runs));
    assert!(with_other_choices(&correlated(0.98)).chunks(1).all(|twin| !has_correlation_099(twin)));
    // Each knows the correlation, so its trajectories are short.
    assert!(
        runs.iter()
            .all(|run| run.draws("n_leapfrog__").unwrap().concat().iter().sum::<f64>() <= 8.0 * 4000.0)
    );
}
