//! A chain whose draws are wanting goes again.

use std::ops::ControlFlow;

use hmc_chains::distributions::{gamma, normal};
use hmc_chains::metrics::LearnedConstant;
use hmc_chains::{Expr, Model, Progress, Run, Sampler, Warning};
use tempfile::tempdir;

use crate::moments::{agree, gaussian, mean};
use crate::support::contents;

/// A banana, in which a diagonal metric is slow, and diverges at the ends.
fn banana(bend: f64) -> Sampler<Model, LearnedConstant> {
    let model = Model::from_potential(2, |q| 0.5 * q[0] * q[0] + 2.0 * (q[1] - bend * q[0] * q[0]).powi(2));
    Sampler::new(&model.unwrap()).with_metric(LearnedConstant::diagonal())
}

fn has_mended(run: &Run) -> bool {
    run.to_string().contains("went again, with")
}

#[test]
fn a_run_that_would_warn_is_mended_and_right() {
    let runs = Vec::from_iter((0..8).map(|seed| banana(1.0).with_seed(seed).run().unwrap()));
    runs.iter().for_each(|run| assert!(has_mended(run) && run.warnings().is_empty(), "{run}"));
    assert!(agree(&runs, &gaussian("q.1", 1.0)) && !agree(&runs, &gaussian("q.1", 1.05)));
    let plain = banana(1.0).mending(false).run().unwrap();
    assert!(!has_mended(&plain) && !plain.warnings().is_empty());
}

#[test]
fn what_is_set_is_obeyed() {
    let distinct = |run: &Run, column: &str| {
        let mut values = run.draws(column).unwrap().concat();
        values.dedup();
        values
    };
    let fixed = banana(1.0).with_step_size(0.7).with_steps(3).run().unwrap();
    assert!(!has_mended(&fixed) && !fixed.warnings().is_empty());
    assert_eq!([distinct(&fixed, "stepsize__"), distinct(&fixed, "n_leapfrog__")], [[0.7], [3.0]]);
    let [mended, plain] =
        [true, false].map(|mends| banana(1.0).with_target_acceptance(0.8).mending(mends).run().unwrap());
    assert!(has_mended(&mended) && distinct(&mended, "stepsize__") == distinct(&plain, "stepsize__"));
    let counted = banana(1.0).with_steps(8).run().unwrap();
    assert!(has_mended(&counted) && distinct(&counted, "n_leapfrog__") == [8.0]);
}

#[test]
fn what_cannot_be_mended_is_still_a_warning() {
    let run = banana(300.0).with_chains(0..2).run().unwrap();
    assert!(run.warnings().iter().any(|it| matches!(it, Warning::LowEss { .. })), "{run}");
}

#[test]
fn a_chain_that_goes_again_is_the_same_alone_and_wherever_it_was_stopped() {
    let sampler = || banana(1.0).with_warmup(200).with_chains(0..2).with_threads(1);
    let whole = tempdir().unwrap();
    let unbroken = sampler().with_output(whole.path()).run().unwrap();
    assert!(has_mended(&unbroken) && Run::read(whole.path()).unwrap().to_string() == unbroken.to_string());
    assert!(sampler().with_chains(1..2).run().unwrap().chains()[0] == unbroken.chains()[1]);
    // Just before a judgement, just after the draws have been dropped, and among the next.
    let broken = tempdir().unwrap();
    for stop in [(0, 449), (1, 200), (1, 333), (u32::MAX, 0)] {
        let watch = move |it: Progress| {
            if (it.attempts_dropped, it.iteration) >= stop {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let run = sampler().with_output(broken.path()).resuming(true).with_callback(watch).run().unwrap();
        assert_eq!(run == unbroken, stop.0 == u32::MAX);
    }
    assert!(contents(broken.path()) == contents(whole.path()));
}

#[test]
fn the_draws_of_a_finished_run_are_never_dropped() {
    let folder = tempdir().unwrap();
    let sampler = || banana(1.0).with_output(folder.path()).resuming(true);
    let (short, extended) = (sampler().with_draws(100).run().unwrap(), sampler().run().unwrap());
    assert!(
        extended
            .draws("q.1")
            .unwrap()
            .iter()
            .zip(short.draws("q.1").unwrap())
            .all(|(all, first)| all.starts_with(first))
    );
}

/// Most of the variance of ln τ is in a tail with under 1 % of the mass, which many chains never enter.
#[test]
fn a_long_tail_is_entered_often_enough() {
    let data = [-3.4, 2.9, 0.2, -2.6, 3.1];
    let model = Model::from_log_density(|parameters| {
        let (tau, effects) = (parameters.positive("tau"), parameters.reals("effect", 5));
        gamma(tau, 0.2, 0.1)
            + effects
                .iter()
                .zip(data)
                .map(|(effect, y)| normal(effect, 0, tau) + normal(y, effect, 1.2))
                .sum::<Expr>()
    });
    let density = |u: f64| {
        let variance = 1.44 + (2.0 * u).exp();
        (0.2 * u - 0.1 * u.exp() - 0.5 * data.iter().map(|y| variance.ln() + y * y / variance).sum::<f64>())
            .exp()
    };
    let moment = |power: i32| {
        (0..20_000)
            .map(|cell| 0.005 * f64::from(cell) - 94.0)
            .map(|u| u.powi(power) * density(u))
            .sum::<f64>()
    };
    let (exact, square) = (moment(1) / moment(0), moment(2) / moment(0));
    let sampler = Sampler::new(&model.unwrap());
    let runs = Vec::from_iter((0..10).map(|seed| sampler.clone().with_seed(seed).run().unwrap()));
    let check = |shift: f64| [mean("tau", f64::ln, exact + shift, (square - exact * exact).sqrt())];
    assert!(agree(&runs, &check(0.0)) && !agree(&runs, &check(0.05)));
}
