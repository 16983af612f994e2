//! `Sampler` at its defaults gives the exact values, tails included.

use hmc_chains::distributions::normal;
use hmc_chains::metrics::{Custom, LearnedConstant, LearnedSoftAbs};
use hmc_chains::{Expr, Model, Newton, Run, Sampler};
use hmc_diagnostics::{Moments, mcse_mean};
use hmc_experiments::targets::{self, *};
use hmc_gauss_legendre::GaussLegendre;
use hmc_models::{Constant, Separable};

/// A statistic of one parameter, its exact mean and its exact standard deviation.
struct Check(String, Box<dyn Fn(f64) -> f64>, f64, f64);

fn mean(name: &str, function: impl Fn(f64) -> f64 + 'static, exact: f64, sd: f64) -> Check {
    Check(name.to_owned(), Box::new(function), exact, sd)
}

fn probability(name: &str, event: impl Fn(f64) -> bool + 'static, exact: f64) -> Check {
    mean(name, move |x| f64::from(event(x)), exact, (exact * (1.0 - exact)).sqrt())
}

fn gaussian(name: &str, sd: f64) -> [Check; 3] {
    [
        mean(name, move |x| x / sd, 0.0, 1.0),
        mean(name, move |x| (x / sd).powi(2), 1.0, 2.0_f64.sqrt()),
        probability(name, move |x| x > 2.0 * sd, FUNNEL_V_ABOVE_SIX),
    ]
}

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

/// The error of a run, and its Monte Carlo standard error. Where the exact spread is known it
/// replaces a smaller measured one: a run that sees a tail less often also underrates its error.
fn error_of(run: &Run, Check(name, function, exact, sd): &Check) -> (f64, f64) {
    let chains: Vec<Vec<f64>> =
        run.draws(name).unwrap().iter().map(|chain| chain.iter().map(|&x| function(x)).collect()).collect();
    let mut moments = Moments::default();
    chains.iter().flatten().for_each(|&value| moments.add(value));
    (moments.mean() - exact, mcse_mean(&chains) * (sd / moments.variance().sqrt()).max(1.0))
}

/// Whether every run is within four standard errors on every check, and so is their mean.
fn agree(runs: &[Run], checks: &[Check]) -> bool {
    let mut all = true;
    for check in checks {
        let errors: Vec<_> = runs.iter().map(|run| error_of(run, check)).collect();
        let pooled = errors.iter().map(|pair| pair.0).sum::<f64>()
            / errors.iter().map(|pair| pair.1 * pair.1).sum::<f64>().sqrt();
        let scores: Vec<f64> = errors.iter().map(|(error, spread)| error / spread).chain([pooled]).collect();
        println!("{}: {scores:.1?}", check.0);
        all &= scores.iter().all(|score| score.abs() <= 4.0);
    }
    all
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
