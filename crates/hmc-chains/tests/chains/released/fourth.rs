//! Runs in format 4, stopped in warm-up and among their draws. The models and settings here never change.

use std::path::Path;

use hmc_chains::{LinearConstraints, Polytope, Sampler};

use super::{Watch, funnel, resumed};
use crate::moments::{agree, mean};

#[test]
fn a_run_in_format_four_resumes() {
    let resume = |folder: &Path, watch: Watch| {
        let sampler = Sampler::new(&funnel(3.0, false)).with_chains(0..2);
        sampler.with_output(folder).resuming(true).with_callback(watch).run()
    };
    let runs = [resumed("checkpoints-4/funnel", &[1012, 100], 1000, resume)];
    let has_square = |square: f64| agree(&runs, &[mean("v", |v| v * v, square, 0.0)]);
    assert!(has_square(9.0) && !has_square(18.0), "{}", runs[0]);
}

#[test]
fn a_run_on_a_polytope_resumes() {
    let positive = LinearConstraints::new(3).with_bounds(0..3, 0.0..=f64::INFINITY);
    let corner = Polytope::new(positive.with_inequality((0..3).map(|at| (at, 1.0)), 1.0)).unwrap();
    let resume = |folder: &Path, watch: Watch| {
        Sampler::uniform(&corner)?.with_output(folder).resuming(true).with_callback(watch).run()
    };
    // Finding the scales, measuring them, settling the step, and among the draws.
    let runs = [resumed("checkpoints-4/polytope", &[10, 100, 240, 1012], 1000, resume)];
    let has_mean = |value: f64| agree(&runs, &[mean("x.1", |x| x, value, 0.0)]);
    assert!(has_mean(0.25) && !has_mean(0.28), "{}", runs[0]);
}
