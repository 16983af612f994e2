//! Every proper target gets a start, and a given start is obeyed.

use hmc_chains::distributions::{bernoulli_logit, cauchy, exponential, log_normal, normal, poisson_log};
use hmc_chains::metrics::{Custom, Separable};
use hmc_chains::{Expr, Geometry, Model, Run, Sampler, log_sum_exp};
use hmc_models::Constant;

use crate::moments::{agree, mean, probability};
use crate::support::{assert_refused, model_with};

fn of_one(log_density: impl FnOnce(Expr) -> Expr) -> Sampler {
    Sampler::new(&Model::from_log_density(|parameters| log_density(parameters.real("b"))).unwrap())
}

#[test]
fn separated_data_are_proper_with_a_prior_and_improper_without() {
    let separated =
        |rows: f64| of_one(|b| cauchy(b, 0, 2.5) + rows * bernoulli_logit(1, b)).with_draws(10_000);
    // By quadrature, in the angle whose tangent is Cauchy.
    let grid = || (1..100_000).map(|cell| 2.5 * (f64::from(cell) * 1e-5 * std::f64::consts::FRAC_PI_2).tan());
    let mass = |below: f64| grid().filter(|&b| b < below).map(|b| (1.0 + (-b).exp()).powi(-200)).sum::<f64>();
    let checks = [probability("b", |b| b < 8.0, mass(8.0) / mass(f64::INFINITY))];
    assert!(agree(&[separated(200.0).run().unwrap()], &checks));
    assert!(!agree(&[separated(2000.0).run().unwrap()], &checks));
    assert_refused(of_one(|b| 200.0 * bernoulli_logit(1, b)).run(), "does not decay as \"b\" grows");
    assert_refused(of_one(|b| -0.5 * (b * b).ln_1p()).run(), "improper");
    assert!(of_one(|b| normal(b, 0, 1e60)).with_draws(10).run().is_ok());
}

#[test]
fn large_units_get_a_start() {
    for unit in [5e4, 1e12, 1e40] {
        let counts =
            |factor: f64| of_one(|b| poisson_log(3, factor * unit * b) + poisson_log(3, -factor * unit * b));
        let (run, checks) =
            (counts(1.0).run().unwrap(), [mean("b", move |b| (unit * b).cosh(), 1.228037, 0.0)]);
        assert_eq!(run.warnings(), []);
        assert!(agree(&[run], &checks) && !agree(&[counts(1.2).run().unwrap()], &checks));
    }
}

#[test]
fn a_narrow_support_far_from_the_origin_is_found() {
    for lower in [1e3, -7.7e8] {
        let parabola =
            |power: f64| of_one(|b| power * (b - lower).ln() + (lower + 0.01 - b).ln()).run().unwrap();
        let checks = [mean("b", move |b| 100.0 * (b - lower), 0.5, 0.05_f64.sqrt())];
        assert!(agree(&[parabola(1.0)], &checks) && !agree(&[parabola(2.0)], &checks));
        let walled =
            of_one(|b| exponential(b - lower, 1) + b.above(lower + 0.01).select(f64::NEG_INFINITY, 0));
        assert!(walled.with_draws(10).run().is_ok());
    }
    let ordered = Model::from_potential(30, |q| {
        (1..30).map(|i| -exponential(q[i] - q[i - 1], 1)).sum::<Expr>() + q[0] * q[0]
    });
    assert!(Sampler::new(&ordered.unwrap()).with_chains(0..1).with_warmup(20).with_draws(5).run().is_ok());
}

#[test]
fn with_no_start_the_first_term_that_is_not_finite_is_named() {
    let impossible = || of_one(|b| normal(b, 0, 1) + exponential(-1.0 - b * b, 1));
    let line = line!() - 1;
    for sampler in [impossible(), impossible().with_initial([1.0])] {
        assert_refused(sampler.run(), "exponential");
        assert_refused(sampler.run(), &format!("starts.rs:{line}"));
    }
}

#[test]
fn starts_are_given_by_chain_and_by_name() {
    let model = Model::from_log_density(|parameters| {
        let (x, scale) = (parameters.reals("x", 2), parameters.positive("scale"));
        normal(x[0], 0, 9) + normal(x[1], 0, 9) + exponential(scale, 1)
    });
    let still =
        Sampler::new(&model.unwrap()).with_warmup(0).with_draws(1).with_steps(1).with_step_size(1e-12);
    let first =
        |run: &Run, name| run.draws(name).unwrap().concat().iter().map(|x| x.round()).collect::<Vec<_>>();
    let run = (still.clone().with_initial_value("x", [10.0, 20.0]))
        .with_initial_value_of_chain(1, "x.2", [30.0])
        .with_initial_of_chain(2, [40.0, 50.0, 60.0])
        .run()
        .unwrap();
    assert_eq!(
        [first(&run, "x.1"), first(&run, "x.2")],
        [[10.0, 10.0, 40.0, 10.0], [20.0, 30.0, 50.0, 20.0]]
    );
    let scales = run.draws("scale").unwrap().concat();
    assert!(scales[2].round() == 60.0 && scales[0] != scales[1] && scales[0] < 8.0);
    assert_refused(still.clone().with_initial_value("y", [1.0]).run(), "\"y\"");
    assert_refused(still.clone().with_initial_value("x", [1.0]).run(), "1 values for its 2 entries");
    assert_refused(still.clone().with_initial_value("scale", [-1.0]).run(), "\"scale\" is -1");
    assert_refused(still.with_initial_of_chain(3, [1.0]).run(), "length 1");
}

#[test]
fn a_given_start_far_from_the_bulk_does_not_mislead_the_choice_of_a_metric() {
    let y = Vec::from_iter((0..300).map(|i| if i % 3 == 0 { 3.0 } else { -3.0 } + (i as f64).sin()));
    let mixture = Model::from_log_density(|p| {
        let (low, gap, sd) = (p.real("low"), p.positive("gap"), [p.positive("left"), p.positive("right")]);
        let row = |&y: &f64| log_sum_exp([normal(y, low, sd[0]), normal(y, low + gap, sd[1])]);
        y.iter().map(row).sum::<Expr>()
            + [low, gap, sd[0], sd[1]].map(|x| normal(x, 0, 5)).iter().sum::<Expr>()
    });
    let sampler = Sampler::new(&mixture.unwrap()).with_initial([-1.0, 2.0, 0.2, 0.2]).with_chains(0..1);
    let misled = |mends: bool| {
        let run = |seed| sampler.clone().with_seed(seed).mending(mends).with_draws(10).run().unwrap();
        (1..=10).filter(|&seed| run(seed).geometry() != Some(Geometry::Constant)).count()
    };
    assert_eq!(misled(true), 0);
    assert!(misled(false) > 0);
}

#[test]
fn without_mending_chains_part_ways_between_modes_that_matter_and_leave_one_that_does_not() {
    let on_the_left = |log_weight: f64| {
        let modes = of_one(|b| log_sum_exp([log_weight + normal(b, -1, 0.01), normal(b, 1, 0.05)]));
        let run = modes.mending(false).with_chains(0..64).with_draws(1).run().unwrap();
        run.draws("b").unwrap().concat().iter().filter(|&&b| b < 0.0).count()
    };
    // The left mode's basin is a third of (−2, 2).
    assert!((10..=33).contains(&on_the_left(-3.0)));
    assert!(on_the_left(-200.0) <= 3);
}

#[test]
fn a_mode_that_the_scouts_find_serves_every_chain() {
    // A twelfth of (−2, 2) leads to the mode that has the mass.
    let modes = of_one(|b| log_sum_exp([normal(b, 1.9, 0.01), normal(b, -1, 0.115) - 100.0])).with_draws(1);
    let ends = |seed, chains| {
        modes.clone().with_seed(seed).with_chains(chains).run().unwrap().draws("b").unwrap().concat()
    };
    for seed in 0..20 {
        let all = ends(seed, 0..6);
        assert!(all.iter().all(|&b| b > 1.0) && ends(seed, 5..6) == all[5..]);
    }
}

#[test]
fn a_custom_hamiltonian_on_another_potential_is_refused() {
    let custom = |own: &Model, other: Model| {
        let metric = Custom::new(Separable::with_diffusion(other, Constant::scalar(1.0)).unwrap());
        Sampler::new(own).with_metric(metric).with_warmup(20).with_draws(20).run()
    };
    assert_refused(custom(&model_with(1.5), model_with(1.501)), "another than the sampler's");
    let shifted = |constant: f64| Model::from_potential(1, |q| q[0].cosh() + constant).unwrap();
    assert!(custom(&shifted(0.0), shifted(1e6)).is_ok());
}

#[test]
fn a_parameter_near_underflow_is_summarised() {
    let model = Model::from_log_density(|parameters| log_normal(parameters.positive("s"), -400, 1));
    let run = Sampler::new(&model.unwrap()).with_draws(5000).run().unwrap();
    let (summary, errors) = (run.summary(), |mean: f64, exact: f64, error: f64| (mean - exact).abs() / error);
    let s = summary.get("s").unwrap();
    assert!(
        errors(s.mean(), 3.158e-174, s.mcse_mean()) < 4.0 && errors(s.mean(), 3.6e-174, s.mcse_mean()) > 4.0
    );
    // The sd of a log-normal has a relative standard error of √(113/4n).
    assert!(errors(s.sd() / 4.139e-174, 1.0, (113.0 / (4.0 * s.ess_bulk())).sqrt()) < 4.0, "{run}");
    assert_eq!(run.warnings(), []);
}
