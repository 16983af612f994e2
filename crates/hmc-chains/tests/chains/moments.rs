//! Holding a run against exact means.

use hmc_chains::Run;
use hmc_diagnostics::{Moments, mcse_mean};

/// A statistic of one parameter, its exact mean and its exact standard deviation.
pub struct Check(String, Box<dyn Fn(f64) -> f64>, f64, f64);

pub fn mean(name: &str, function: impl Fn(f64) -> f64 + 'static, exact: f64, sd: f64) -> Check {
    Check(name.to_owned(), Box::new(function), exact, sd)
}

pub fn probability(name: &str, event: impl Fn(f64) -> bool + 'static, exact: f64) -> Check {
    mean(name, move |x| f64::from(event(x)), exact, (exact * (1.0 - exact)).sqrt())
}

pub fn gaussian(name: &str, sd: f64) -> [Check; 3] {
    [
        mean(name, move |x| x / sd, 0.0, 1.0),
        mean(name, move |x| (x / sd).powi(2), 1.0, 2.0_f64.sqrt()),
        probability(name, move |x| x > 2.0 * sd, 0.02275),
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
pub fn agree(runs: &[Run], checks: &[Check]) -> bool {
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
