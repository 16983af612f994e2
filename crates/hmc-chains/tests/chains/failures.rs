//! Runs that cannot succeed end soon and say why; runs that cannot be trusted say so.

use std::sync::atomic::{AtomicU64, Ordering};

use hmc_chains::distributions::{beta, normal};
use hmc_chains::metrics::LearnedConstant;
use hmc_chains::{Error, Expr, Model, Potential, Run, Sampler, Vector, Warning, log_sum_exp};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::{assert_refused, sampler};

fn of_potential(potential: fn(&Vector) -> Expr) -> Sampler {
    Sampler::new(&Model::from_potential(2, potential).unwrap())
}

#[test]
fn an_improper_axis_among_many_is_named_or_warned_of() {
    let run = |improper: fn(Expr) -> Expr, centre: f64| {
        let term =
            |(axis, &q): (usize, &Expr)| if axis == 149 { improper(q) } else { 0.5 * (q - centre).powi(2) };
        let model = Model::from_potential(200, |q| q.iter().enumerate().map(term).sum::<Expr>()).unwrap();
        Sampler::new(&model).with_seed(1).run()
    };
    let named = "does not decay as \"q.150\"";
    for centre in [3.0, 1e6] {
        assert_refused(run(|_| 0.0.into(), centre), named);
        assert_refused(run(|q| q.exp().ln_1p(), centre), named);
    }
    let slow = |q: Expr| 0.5 * (q * q).ln_1p();
    assert_refused(run(slow, 3.0), named);
    // It is neither among the first axes nor among the farthest out.
    assert!(!run(slow, 1e6).unwrap().warnings().is_empty());
}

#[test]
fn an_improper_target_is_named() {
    assert_refused(of_potential(|q| q[0] * q[0]).run(), "improper: its density does not decay as \"q.2\"");
    assert_refused(of_potential(|q| q[0] + q[1] * q[1]).run(), "as \"q.1\" falls");
    assert_refused(of_potential(|q| -(q[0] * q[0] + q[1] * q[1])).run(), "improper");
    assert_refused(of_potential(|q| q[0] * q[0] + q[1] * q[1] + 3.0 * q[0] * q[1]).run(), "improper");
    // Proper, though ln x overflows far out on the unbounded scale.
    let spiked = Model::from_log_density(|parameters| beta(parameters.interval("x", 0.0, 1.0), 0.5, 0.5));
    assert!(Sampler::new(&spiked.unwrap()).with_draws(10).run().is_ok());
    let ridge = of_potential(|q| (q[0] - q[1]).powi(2)).with_warmup(200).with_draws(200).run();
    let ridge = ridge.map_or_else(|error| error.to_string(), |run| run.to_string());
    assert!(ridge.contains("improper"), "{ridge}");
}

#[test]
fn a_potential_that_is_nan_at_the_start_is_named() {
    let far_support = || of_potential(|q| q[0] - (q[0] - 10.0).ln() + q[1] * q[1]);
    assert_refused(
        of_potential(|q| (-1.0 - q[0] * q[0]).ln() + q[1] * q[1]).run(),
        "none of 200 random initial points",
    );
    assert!(far_support().with_draws(10).run().is_ok());
    assert_refused(far_support().with_initial([0.0, 0.0]).run(), "the potential is NaN");
    assert!(far_support().with_initial([11.0, 0.0]).with_draws(10).run().is_ok());
    // Here a quarter of the random points will do.
    assert!(of_potential(|q| q[0] - (q[0] - 1.0).ln() + q[1] * q[1]).with_draws(10).run().is_ok());
}

#[test]
fn bad_settings_are_named() {
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(sampler().with_step_size(bad).run(), "the step size");
        assert_refused(sampler().with_target_acceptance(bad).run(), "the target acceptance");
    }
    assert_refused(sampler().with_draws(0).run(), "the number of draws is 0");
    assert_refused(sampler().with_draws(u64::MAX).run(), "the number of iterations");
    assert_refused(sampler().with_chains(0..0).run(), "the range of chains");
    assert_refused(sampler().with_threads(0).run(), "threads");
    assert_refused(sampler().with_thinning(0).run(), "thinning");
    assert_refused(sampler().with_steps(0).run(), "the number of steps is 0");
    assert_refused(sampler().with_nuts(0).run(), "tree depth");
    assert_refused(sampler().with_initial([0.0, -1.0]).run(), "\"scale\" is -1");
    assert_refused(sampler().with_initial([0.0]).run(), "length 1");
    assert_refused(sampler().with_names(["lp__", "b"]).run(), "lp__");
    assert_refused(sampler().resuming(true).run(), "with_output");
    assert_refused(sampler().in_lanes().run(), "with_random_steps");
}

/// A standard normal that misbehaves at its `period`th evaluation, counted over all chains.
#[derive(Clone, Copy)]
struct Flaky<'a> {
    calls: &'a AtomicU64,
    period: u64,
    poison: Option<f64>,
}

impl Potential for Flaky<'_> {
    fn dimension(&self) -> usize {
        1
    }

    fn evaluate(&self, q: &[f64], gradient: &mut [f64], _: &mut [f64]) -> f64 {
        let call = self.calls.fetch_add(1, Ordering::Relaxed) + 1;
        gradient[0] = q[0];
        match self.poison {
            None => assert!(call != self.period, "the table has no row {call}"),
            Some(poison) if q[0].to_bits() % self.period == 1 => return poison,
            Some(poison) if q[0].to_bits() % self.period == 2 => gradient[0] = poison,
            Some(_) => {}
        }
        0.5 * q[0] * q[0]
    }
}

#[test]
fn a_model_that_panics_loses_no_draw() {
    let flaky = Flaky { calls: &AtomicU64::new(0), period: 1500, poison: None };
    let result =
        Sampler::from_potential(flaky).with_threads(1).with_warmup(0).with_steps(1).with_step_size(1.0).run();
    let Err(Error::Chain { chain: 1, cause, drawn, .. }) = result else { panic!("chain 1 did not fail") };
    assert!(cause.to_string().contains("panicked: the table has no row 1500"));
    let lengths: Vec<usize> = drawn.draws("q.1").unwrap().iter().map(|chain| chain.len()).collect();
    assert!(matches!(lengths[..], [1000, 400..500, 1000, 1000]), "{lengths:?}");
}

#[test]
fn extreme_settings_and_broken_models_give_an_error_or_finite_draws() {
    let extreme = |usual: f64| prop_oneof![4 => Just(usual), 1 => select(vec![0.0, -1.0, 5e-324, 1e-300, 1.0 - 1e-16, 1e300, f64::INFINITY, f64::NAN])];
    let poisons = select(vec![f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e300]);
    let counts =
        (select(vec![0, 1, 19, 20, 60]), select(vec![0, 1, 5, 5, 5]), select(vec![0, 4, 4, 4, u32::MAX]));
    let cases = (
        poisons,
        3..40_u64,
        extreme(0.8),
        prop::option::of(extreme(0.5)),
        prop::option::of(extreme(0.3)),
        counts,
        any::<u64>(),
    );
    let finished = AtomicU64::new(0);
    let finite = |result: Result<Run, Error>| match result {
        Ok(run) => {
            finished.fetch_add(1, Ordering::Relaxed);
            assert!(
                run.names().iter().all(|name| run
                    .draws(name)
                    .unwrap()
                    .concat()
                    .iter()
                    .all(|x| x.is_finite()))
            );
            assert!(run.to_string().contains("draws from"));
        }
        Err(error) => assert!(!error.to_string().contains("panicked"), "{error}"),
    };
    let config =
        Config { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let check = |(poison, period, acceptance, step, start, (warmup, draws, depth), seed): (
        _,
        _,
        _,
        Option<f64>,
        Option<f64>,
        _,
        u64,
    )| {
        macro_rules! settings {
            ($sampler:expr, $dimension:expr) => {{
                let mut sampler =
                    $sampler.with_target_acceptance(acceptance).with_warmup(warmup).with_draws(draws);
                sampler = sampler.with_nuts(depth).with_seed(seed).with_chains(seed..seed.saturating_add(2));
                sampler = if let Some(step) = step { sampler.with_step_size(step) } else { sampler };
                if let Some(start) = start { sampler.with_initial([start; $dimension]) } else { sampler }
            }};
        }
        let flaky = Flaky { calls: &AtomicU64::new(0), period, poison: Some(poison) };
        finite(settings!(Sampler::from_potential(flaky), 1).with_metric(LearnedConstant::dense()).run());
        finite(settings!(sampler(), 2).run());
        finite(settings!(sampler(), 2).in_lanes().with_steps(depth).run());
        Ok(())
    };
    TestRunner::new(config).run(&cases, check).unwrap();
    assert!(finished.into_inner() >= 200);
}

#[test]
fn each_warning_is_raised_by_its_trouble_and_a_sound_run_has_none() {
    let raises = |run: Result<Run, Error>, expected: fn(&Warning) -> bool| {
        let warnings = run.unwrap().warnings();
        assert!(warnings.iter().any(expected), "{warnings:?}");
    };
    assert_eq!(of_potential(|q| q[0] * q[0] + q[1] * q[1]).run().unwrap().warnings(), []);
    let two_modes = Model::from_log_density(|parameters| {
        let x = parameters.real("x");
        log_sum_exp([normal(x, -1.0, 0.05), normal(x, 1.0, 0.05)])
    });
    raises(
        Sampler::new(&two_modes.unwrap()).with_chains(0..12).with_draws(100).mending(false).run(),
        |warning| matches!(warning, Warning::HighRHat { .. }),
    );
    raises(sampler().with_draws(30).run(), |warning| matches!(warning, Warning::LowEss { .. }));
    raises(sampler().with_nuts(10).with_step_size(2.0).run(), |warning| {
        matches!(warning, Warning::FailedSolves { .. })
    });
    // Warm-up shrinks the metric of a chain that cannot move, but not by this much.
    raises(sampler().with_step_size(1e9).mending(false).run(), |warning| {
        matches!(warning, Warning::Stuck { .. })
    });
    raises(sampler().with_step_size(1e-6).with_nuts(2).run(), |warning| {
        matches!(warning, Warning::CollapsedStep { .. })
    });
    raises(sampler().with_nuts(1).run(), |warning| matches!(warning, Warning::MaxDepth { .. }));
    let funnel = Model::from_log_density(|parameters| {
        let (v, x) = (parameters.real("v"), parameters.reals("x", 10));
        x.iter().fold(normal(v, 0, 3), |sum, x| sum + normal(x, 0, (0.5 * v).exp()))
    });
    let one_chain = Sampler::new(&funnel.unwrap()).with_chains(0..1).with_warmup(100).with_draws(20);
    let random_path = one_chain.with_step_size(0.01).run();
    assert!(random_path.as_ref().unwrap().draws("treedepth__").unwrap()[0].iter().all(|&depth| depth == 0.0));
    raises(random_path, |warning| matches!(warning, Warning::MaxDepth { .. }));
    let constant = sampler().with_metric(LearnedConstant::diagonal());
    raises(constant.with_step_size(1.0).run(), |warning| matches!(warning, Warning::Divergences { .. }));
}
