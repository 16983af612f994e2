//! Constraints through `Sampler`.

use std::ops::ControlFlow;

use hmc_chains::metrics::LearnedConstant;
use hmc_chains::{Error, Measure, Model, Progress, Run, Sampler, Warning};

use crate::support::*;

fn squares(run: &Run, name: &str) -> Vec<Vec<f64>> {
    run.draws(name).unwrap().iter().map(|chain| chain.iter().map(|x| x * x).collect()).collect()
}

#[track_caller]
fn assert_refused(result: Result<Run, Error>, words: &str) {
    let message = result.map(drop).unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

#[test]
fn a_learned_mass_keeps_each_measure() {
    for (index, (measure, exact)) in ELLIPSE.into_iter().enumerate() {
        let sampler = || Sampler::new(&flat(2)).with_draws(1500);
        for run in [
            sampler().with_constraint(ellipse(), measure).run(),
            sampler().with_metric(LearnedConstant::dense()).with_constraint(ellipse(), measure).run(),
            sampler().in_lanes().with_random_steps(4..=12).with_constraint(ellipse(), measure).run(),
        ] {
            let run = run.unwrap();
            assert_eq!(run.warnings(), [], "{run}");
            assert!(score(&squares(&run, "q.1"), exact, 0.035) < 4.0);
            assert!(score(&squares(&run, "q.1"), ELLIPSE[1 - index].1, 0.035) > 6.0);
        }
    }
}

#[test]
fn warm_up_copes_with_a_fixed_coordinate_and_with_units() {
    for unit in [1e-9, 1.0, 1e9] {
        let model = Model::from_potential(4, |q| (q[3] / (100.0 * unit)).powi(2) * 0.5).unwrap();
        let circle = equations(4, |q| [q[0] * q[0] + q[1] * q[1] - unit * unit, q[2] - 3.0 * unit]);
        let run = Sampler::new(&model).with_constraint(circle, Measure::Surface).run().unwrap();
        assert!(score(&squares(&run, "q.1"), 0.5 * unit * unit, 0.02 * unit * unit) < 4.0, "{run}");
        assert!(score(&squares(&run, "q.4"), 1e4 * unit * unit, 600.0 * unit * unit) < 4.0, "{run}");
        assert_eq!(run.warnings(), [], "{run}");
    }
}

#[test]
fn many_bonds_start_from_random_points() {
    let sampler = Sampler::new(&bowl(90)).with_constraint(necklace(30), Measure::Conditional);
    let run = sampler.with_chains(0..1).with_warmup(100).with_draws(50).run().unwrap();
    assert!(run.chains()[0].outcomes().accepted >= 40, "{run}");
}

#[test]
fn a_step_that_often_misses_the_manifold_is_warned_of() {
    let run = |sampler: Sampler| sampler.with_constraint(torus(), Measure::Surface).run().unwrap();
    let learned = run(Sampler::new(&bowl(3)));
    assert_eq!(learned.warnings(), [], "{learned}");
    let warnings = run(Sampler::new(&bowl(3)).with_step_size(1.0).with_warmup(0)).warnings();
    assert!(warnings.iter().any(|warning| matches!(warning, Warning::FailedSolves { .. })), "{warnings:?}");
}

#[test]
fn a_run_resumes_exactly_and_only_on_its_own_manifold() {
    let base = || Sampler::new(&bowl(2)).with_chains(0..1).with_warmup(200).with_draws(200);
    let sampler = || base().with_constraint(ellipse(), Measure::Surface);
    let whole = sampler().run().unwrap();
    for stop in [120, 300] {
        let folder = tempfile::tempdir().unwrap();
        let callback = move |at: Progress| {
            if at.iteration >= stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        sampler().with_output(folder.path()).with_callback(callback).run().unwrap();
        let resuming = || base().with_output(folder.path()).resuming(true);
        let wider = equations(2, |q| [q[0] * q[0] / 4.0 + q[1] * q[1] - 1.000_001]);
        assert_refused(resuming().with_constraint(wider, Measure::Surface).run(), "another model");
        assert_refused(resuming().with_constraint(ellipse(), Measure::Conditional).run(), "another model");
        assert_refused(resuming().run(), "another model");
        let resumed = resuming().with_constraint(ellipse(), Measure::Surface).run().unwrap();
        assert_eq!(resumed.draws("q.1"), whole.draws("q.1"));
        assert_eq!(Run::read(folder.path()).unwrap().draws("q.2"), whole.draws("q.2"));
    }
}

#[test]
fn constraints_that_define_no_manifold_get_an_error_that_says_why() {
    let sphere = |q: &hmc_chains::Vector| hmc_chains::dot(q, q) - 1.0;
    for (constraint, words) in [
        (equations(3, |q| [sphere(q), 2.0 * sphere(q)]), "redundant"),
        (equations(3, |q| [sphere(q), sphere(q) * q[0].exp()]), "redundant"),
        (equations(3, |q| [q[0], 0.0.into()]), "redundant"),
        (equations(3, |q| [sphere(q), q[0] - 2.0]), "inconsistent"),
        (equations(3, |q| [q[0] + q[1], q[0] + q[1] - 1.0]), "inconsistent"),
        (equations(3, |q| [sphere(q) + 2.0]), "inconsistent"),
        (equations(3, |_| [1.0.into()]), "inconsistent"),
        (equations(3, |q| [sphere(q).powi(2)]), "gradient of"),
        (equations(3, |q| [(-1.0 - q[0] * q[0]).sqrt()]), "NaN"),
        (ellipse(), "length 2"),
    ] {
        let sampler = Sampler::new(&bowl(3)).with_constraint(constraint, Measure::Surface);
        assert_refused(sampler.clone().with_initial([0.3, 0.4, 0.5]).run(), words);
        assert_refused(sampler.run(), words);
    }
}
