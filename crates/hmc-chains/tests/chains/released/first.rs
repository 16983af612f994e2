//! Runs of d89f75d, and one of format 2 on the same model.

use std::path::Path;

use hmc_chains::metrics::LearnedConstant;
use hmc_chains::{Error, Run, Sampler};

use super::{Watch, resumed};
use crate::support::model_with;

/// E\[x\] in [`model_with`], by quadrature over the scale with x integrated out.
fn mean_of_x(observation: f64) -> f64 {
    let (mut sum, mut mass) = (0.0, 0.0);
    for square in (0..8000).map(|cell| ((f64::from(cell) + 0.5) / 1000.0).powi(2)) {
        let weight =
            (-0.5 * (square + observation * observation / (1.0 + square))).exp() / (1.0 + square).sqrt();
        sum += weight * observation * square / (1.0 + square);
        mass += weight;
    }
    sum / mass
}

fn check(fixture: &str, stops: &[u64], draws: u64, resume: impl Fn(&Path, Watch) -> Result<Run, Error>) {
    let run = resumed(fixture, stops, draws, resume);
    let summary = run.summary();
    let x = summary.get("x").unwrap();
    let errors = |observation| (x.mean() - mean_of_x(observation)).abs() / x.mcse_mean();
    // The draws must tell their own posterior from another.
    assert!(errors(1.5) < 4.5 && errors(3.0) > 4.5, "{summary}");
}

fn short(folder: &Path, watch: Watch) -> Sampler {
    let sampler =
        Sampler::new(&model_with(1.5)).with_warmup(300).with_draws(700).with_chains(0..2).with_seed(5);
    sampler.with_output(folder).resuming(true).with_callback(watch)
}

#[test]
fn a_run_with_nothing_set_resumes() {
    check("release-0.1.0/nothing-set", &[40, 260, 620, 985], 1000, |folder, watch| {
        Sampler::new(&model_with(1.5)).with_output(folder).resuming(true).with_callback(watch).run()
    });
}

#[test]
fn a_run_that_was_choosing_its_metric_resumes() {
    check("checkpoints-2", &[40, 130, 230, 1010], 1000, |folder, watch| {
        Sampler::new(&model_with(1.5)).with_output(folder).resuming(true).with_callback(watch).run()
    });
}

#[test]
fn a_run_with_the_default_metric_resumes() {
    check("release-0.1.0/default", &[60, 280], 700, |folder, watch| short(folder, watch).run());
}

#[test]
fn a_run_with_a_dense_metric_resumes() {
    check("release-0.1.0/dense", &[60, 280], 700, |folder, watch| {
        short(folder, watch).with_metric(LearnedConstant::dense()).run()
    });
}

#[test]
fn a_run_in_lanes_resumes() {
    check("release-0.1.0/lanes", &[137, 137], 700, |folder, watch| {
        short(folder, watch).in_lanes().with_random_steps(3..=9).run()
    });
}
