//! Runs of 68dd61e, stopped at every stage of warm-up, and one in the format after it. The models and settings here never change.

use std::path::Path;

use hmc_chains::metrics::{LearnedConditional, LearnedConstant, LearnedLowRank, LearnedSoftAbs};
use hmc_chains::{Error, Measure, Model, Run, Sampler, TracedConstraint};

use super::{Watch, funnel, resumed};
use crate::moments::{agree, mean};

fn sampler(model: &Model, chains: usize, folder: &Path, watch: Watch) -> Sampler {
    Sampler::new(model).with_chains(0..chains as u64).with_output(folder).resuming(true).with_callback(watch)
}

/// The resumed draws must tell their own E v² from another.
fn check(
    fixture: &str,
    stops: &[u64],
    (model, square): (Model, f64),
    run: impl Fn(Sampler) -> Result<Run, Error>,
) {
    let resume = |folder: &Path, watch| run(sampler(&model, stops.len(), folder, watch));
    let runs = [resumed(&format!("68dd61e/{fixture}"), stops, 1000, resume)];
    let has_square = |square: f64| agree(&runs, &[mean("v", |v| v * v, square, 0.0)]);
    assert!(has_square(square) && !has_square(2.0 * square), "{}", runs[0]);
}

#[test]
fn a_run_on_its_way_to_the_conditional_metric_resumes() {
    // Constant twice, conditional twice, refining, settling, ended, and among the draws.
    check("conditional", &[1, 60, 110, 160, 220, 270, 800, 1012], (funnel(3.0, false), 9.0), |it| it.run());
}

#[test]
fn a_run_on_its_way_to_soft_abs_resumes() {
    // Refining, SoftAbs's own warm-up, the window that judges it, ended, and among the draws.
    check("soft-abs", &[150, 460, 640, 990, 1012], (funnel(3.0, true), 9.0), |it| it.run());
}

#[test]
fn a_run_with_a_given_kind_of_metric_resumes() {
    let mild = || (funnel(0.5, false), 0.25);
    // Before the first window, inside one, settling the step size, and among the draws.
    let stops = [30, 200, 900, 1012];
    check("diagonal", &stops, mild(), |it| it.with_metric(LearnedConstant::diagonal()).run());
    check("dense", &stops, mild(), |it| it.with_metric(LearnedConstant::dense()).run());
    let floors = || LearnedSoftAbs::new(mild().0.hessian_diagonal().unwrap());
    check("floors", &stops, mild(), |it| it.with_metric(floors()).run());
    check("low-rank", &[30, 130], mild(), |it| it.with_metric(LearnedLowRank::new()).run());
    check("given-conditional", &[30, 130], mild(), |it| it.with_metric(LearnedConditional::new()).run());
    check("lanes", &[200, 200], mild(), |it| it.in_lanes().with_random_steps(3..=9).run());
}

#[test]
fn a_run_on_a_manifold_resumes() {
    let flat =
        Model::from_log_density(|parameters| parameters.real("v") * 0.0 + parameters.reals("x", 2)[0] * 0.0);
    let sphere =
        || TracedConstraint::new(3, |q| vec![q[0] * q[0] + q[1] * q[1] + q[2] * q[2] - 1.0]).unwrap();
    check("sphere", &[200, 1012], (flat.unwrap(), 1.0 / 3.0), |it| {
        it.with_constraint(sphere(), Measure::Surface).run()
    });
}

#[test]
fn a_run_in_format_three_resumes() {
    // The leader in its trial, a chain before the first verdict, one after it, and one among its draws.
    let (model, stops) = (funnel(3.0, false), [120, 30, 100, 1012]);
    let resume = |folder: &Path, watch| sampler(&model, 4, folder, watch).run();
    let runs = [resumed("checkpoints-3", &stops, 1000, resume)];
    let has_square = |square: f64| agree(&runs, &[mean("v", |v| v * v, square, 0.0)]);
    assert!(has_square(9.0) && !has_square(18.0), "{}", runs[0]);
}
