//! Which metric warm-up chooses, on simulated data, and that the draws are right under each.

use hmc_chains::distributions::{binomial_logit, cauchy, half_normal, normal, poisson_log};
use hmc_chains::metrics::{LearnedConditional, LearnedConstant, LearnedLowRank, LearnedSoftAbs};
use hmc_chains::{Expr, Geometry, Model, Run, Sampler};
use hmc_samplers::Streams;

use crate::moments::{agree, gaussian, mean, probability};
use crate::support::{assert_refused, stop_after};

/// A change of every real parameter's units and origin.
#[derive(Clone, Copy, Debug)]
struct Units(f64, f64);

const PLAIN: Units = Units(1.0, 0.0);

impl Units {
    fn of(self, parameter: Expr) -> Expr {
        (parameter - self.1) / self.0
    }
}

/// Its columns are nearly collinear.
fn regression(units: Units) -> Model {
    let mut noise = Streams::<f64>::new(1, 0);
    Model::from_log_density(|parameters| {
        let (beta, sigma) = (parameters.reals("beta", 3), parameters.positive("sigma") / units.0);
        let row = |_| {
            let x = [1.0, 50.0 + noise.normal(), noise.normal()];
            normal(
                2.0 * x[1] - x[2] + noise.normal(),
                (0..3).map(|k| x[k] * units.of(beta[k])).sum::<Expr>(),
                sigma,
            )
        };
        (0..200).map(row).sum()
    })
    .unwrap()
}

/// With v of this standard deviation.
fn funnel(units: Units, sd: f64) -> Model {
    Model::from_log_density(|parameters| {
        let (v, x) = (units.of(parameters.real("v")), parameters.reals("x", 10));
        normal(v, 0, sd) + x.iter().map(|&x| normal(units.of(x), 0, (-0.5 * v).exp())).sum::<Expr>()
    })
    .unwrap()
}

fn counts(units: Units) -> Model {
    Model::from_log_density(|parameters| {
        let (mean, spread) = (units.of(parameters.real("mean")), parameters.positive("spread") / units.0);
        let site = |(rate, count)| normal(units.of(rate), mean, spread) + poisson_log(count, units.of(rate));
        let sites = parameters.reals("rate", 20).into_iter().zip([0, 1, 3, 2, 7, 1, 0, 2, 4, 1].repeat(2));
        normal(mean, 0, 5) + cauchy(spread, 0, 1) + sites.map(site).sum::<Expr>()
    })
    .unwrap()
}

/// A funnel in whose graph nothing multiplies anything, so that no scale can be found.
pub fn disguised_funnel(sd: f64) -> Model {
    disguised_funnel_of(10, sd)
}

fn disguised_funnel_of(width: usize, sd: f64) -> Model {
    Model::from_log_density(|parameters| {
        let (v, x) = (parameters.real("v"), parameters.reals("x", width));
        normal(v, 0, sd) + x.iter().map(|x| 0.5 * v - 0.5 * ((x * x + 1e-300).ln() + v).exp()).sum::<Expr>()
    })
    .unwrap()
}

/// A Gaussian process written without centring: its scales are found, but following them gains little.
pub fn process() -> Model {
    Model::from_log_density(|parameters| {
        let (length, height) = (parameters.positive("length"), parameters.positive("height"));
        let weights = parameters.reals("weight", 8);
        let point = |(at, count): (usize, u32)| {
            let basis = |k: usize| weights[k] * (-((at as f64 - k as f64) / length).powi(2)).exp();
            poisson_log(count, height * (0..8).map(basis).sum::<Expr>())
        };
        let priors = normal(length.ln(), 1, 0.2) + normal(height.ln(), 0, 0.3);
        let weights = weights.iter().map(|weight| normal(weight, 0, 1)).sum::<Expr>();
        priors + weights + [40, 37, 29, 12, 4, 3, 9, 19].into_iter().enumerate().map(point).sum::<Expr>()
    })
    .unwrap()
}

fn run(model: &Model) -> Run {
    Sampler::new(model).run().unwrap()
}

fn steps(run: &Run) -> f64 {
    run.draws("n_leapfrog__").unwrap().concat().iter().sum()
}

fn reasons(run: &Run) -> Vec<&str> {
    run.chains().iter().map(|chain| chain.choice().unwrap().reason()).collect()
}

#[test]
fn a_regression_keeps_a_constant_metric_and_stretches_its_ridge() {
    let chosen = run(&regression(PLAIN));
    assert!(chosen.geometry() == Some(Geometry::Constant) && chosen.warnings().is_empty(), "{chosen}");
    assert!(chosen.chains().iter().all(|chain| chain.choice().unwrap().rank() > 0));
    assert!(chosen.to_string().contains("\nMetric: constant, diagonal plus rank"), "{chosen}");
    let diagonal = Sampler::new(&regression(PLAIN)).with_metric(LearnedConstant::diagonal()).run().unwrap();
    assert!(10.0 * steps(&chosen) < steps(&diagonal));
}

#[test]
fn a_hierarchy_moves_to_the_conditional_metric() {
    let chosen = run(&funnel(PLAIN, 3.0));
    assert!(chosen.geometry() == Some(Geometry::Conditional) && chosen.warnings().is_empty(), "{chosen}");
    assert!(chosen.to_string().contains("following \"v\""), "{chosen}");
    // `lp__` is the model's, and not that of the coordinates in which the chain ran.
    let draw = |name: &str| chosen.draws(name).unwrap()[0][7];
    let (v, squares) = (draw("v"), (1..=10).map(|i| draw(&format!("x.{i}")).powi(2)).sum::<f64>());
    let density =
        -v * v / 18.0 + 5.0 * v - 0.5 * squares * v.exp() - 5.5 * std::f64::consts::TAU.ln() - 3_f64.ln();
    assert!((draw("lp__") - density).abs() < 1e-9);
    assert!(agree(&[chosen], &gaussian("v", 3.0)));
    assert!(!agree(&[run(&funnel(PLAIN, 3.5))], &gaussian("v", 3.0)));
}

/// The reason of a short run with each of so many seeds.
fn reasons_by_seed(model: &Model, seeds: u64) -> Vec<String> {
    let run = |seed| Sampler::new(model).with_seed(seed).with_chains(0..1).with_draws(1).run().unwrap();
    (0..seeds).map(|seed| reasons(&run(seed))[0].to_owned()).collect()
}

#[test]
fn a_conditional_metric_that_does_not_pay_is_passed_over() {
    let reasons = reasons_by_seed(&process(), 40);
    let count = |words: &str| reasons.iter().filter(|reason| reason.contains(words)).count();
    assert!(count("would not repay") >= 30, "{reasons:#?}");
}

#[test]
fn a_run_has_one_choice_which_any_of_its_chains_finds_alone() {
    for (model, seeds) in [(counts(PLAIN), 6), (process(), 6), (disguised_funnel(3.0), 1)] {
        for seed in 0..seeds {
            let sampler = || Sampler::new(&model).with_seed(seed).with_draws(5);
            let (whole, alone) = (sampler().run().unwrap(), sampler().with_chains(2..3).run().unwrap());
            let reason = |chain: usize| reasons(&whole)[chain].split(';').next();
            assert!(whole.geometry().is_some() && (1..4).all(|chain| reason(chain) == reason(0)), "{whole}");
            assert_eq!(alone.chains()[0], whole.chains()[2]);
        }
    }
}

#[test]
fn a_slow_energy_gets_several_transitions_for_a_draw() {
    let sampler = |sd| Sampler::new(&disguised_funnel_of(60, sd));
    let chosen = sampler(0.4).run().unwrap();
    assert!(chosen.to_string().contains("transitions make a draw"), "{chosen}");
    assert!(chosen.draws("accept_stat__").unwrap().concat().iter().all(|&acceptance| acceptance <= 1.0));
    assert!(agree(&[chosen], &gaussian("v", 0.4)));
    assert!(!agree(&[sampler(0.5).run().unwrap()], &gaussian("v", 0.4)));
    assert_eq!(steps(&sampler(0.4).with_steps(3).with_draws(100).run().unwrap()), 1200.0);
}

#[test]
fn a_neck_with_no_scale_in_its_graph_moves_to_soft_abs() {
    let chosen = run(&disguised_funnel(3.0));
    assert_eq!(chosen.geometry(), Some(Geometry::SoftAbs), "{chosen}");
    assert!(agree(&[chosen], &gaussian("v", 3.0)));
    assert!(!agree(&[run(&disguised_funnel(2.0))], &gaussian("v", 3.0)));
}

/// The Hessian's diagonal says nothing of a ridge that slants.
pub fn slanting_ridge() -> Model {
    let along = |x: Expr, y: Expr| 0.5 * x * x + 2e4 * (y - x * x).powi(2);
    Model::from_potential(2, |q| along(0.8 * q[0] + 0.6 * q[1], 0.6 * q[0] - 0.8 * q[1])).unwrap()
}

#[test]
fn soft_abs_that_does_not_pay_is_taken_back() {
    let reasons = reasons_by_seed(&slanting_ridge(), 16);
    assert!(
        reasons.iter().filter(|reason| reason.contains("SoftAbs did no better")).count() >= 2,
        "{reasons:#?}"
    );
}

#[test]
fn units_and_origins_change_neither_the_choice_nor_the_work() {
    // Each chain sets its own path, so the work of only four varies twofold between seeds.
    let run = |model: &Model| Sampler::new(model).with_chains(0..16).run().unwrap();
    for model in [regression, |units| funnel(units, 3.0), counts] {
        let plain = run(&model(PLAIN));
        for units in [Units(1e6, 0.0), Units(1e-6, 0.0), Units(1.0, 1e6)] {
            let other = run(&model(units));
            assert!(other.geometry().is_some() && other.geometry() == plain.geometry(), "{units:?}\n{other}");
            assert!((0.5..2.0).contains(&(steps(&other) / steps(&plain))), "{units:?}\n{other}");
            assert_eq!(other.warnings(), [], "{units:?}");
        }
    }
}

#[test]
fn each_geometry_can_be_forced() {
    let (model, checks) = (funnel(PLAIN, 0.5), gaussian("v", 0.5));
    let forced = |model: &Model| {
        let sampler = || Sampler::new(model);
        let runs = [
            sampler().with_metric(LearnedLowRank::new()).run(),
            sampler().with_metric(LearnedConditional::new()).run(),
            sampler().with_metric(LearnedSoftAbs::new(model.hessian_diagonal().unwrap())).run(),
        ];
        runs.map(Result::unwrap)
    };
    let runs = forced(&model);
    let expected = [Geometry::Constant, Geometry::Conditional, Geometry::SoftAbs];
    assert_eq!(runs.each_ref().map(Run::geometry), expected.map(Some));
    assert!(agree(&runs, &checks));
    assert!(forced(&funnel(PLAIN, 0.65)).chunks(1).all(|twin| !agree(twin, &checks)));
    let flat = Model::from_potential(2, |q| q[0] * q[0] + q[1] * q[1]).unwrap();
    assert_refused(Sampler::new(&flat).with_metric(LearnedConditional::new()).run(), "no scale");
}

#[test]
fn a_path_an_acceptance_and_a_solver_that_are_set_are_obeyed() {
    let sampler = || Sampler::new(&funnel(PLAIN, 3.0)).with_chains(0..1);
    let fixed = sampler().with_steps(3).with_target_acceptance(0.98).run().unwrap();
    assert!(fixed.geometry() == Some(Geometry::Conditional) && steps(&fixed) == 3000.0);
    assert!(fixed.draws("accept_stat__").unwrap()[0].iter().sum::<f64>() > 950.0);
    assert!(sampler().with_nuts(5).run().unwrap().draws("treedepth__").unwrap()[0].contains(&2.0));
    let capped = hmc_chains::Anderson::default().with_max_iterations(1);
    let solved =
        sampler().with_solver(capped).with_warmup(0).with_draws(20).with_steps(1).with_step_size(0.5);
    assert!(solved.run().unwrap().draws("cause__").unwrap()[0].contains(&3.0));
}

#[test]
fn a_tail_that_falls_as_a_power_gets_nuts_and_an_exponential_one_does_not() {
    let depths = |potential: fn(Expr) -> Expr| {
        let run = run(&Model::from_potential(2, |q| q[0] * q[0] + potential(q[1])).unwrap());
        Vec::from_iter(
            run.draws("treedepth__").unwrap().iter().map(|chain| chain.iter().any(|&depth| depth > 0.0)),
        )
    };
    assert_eq!(depths(|x| 2.0 * (x * x / 3.0).ln_1p()), [true; 4]);
    assert_eq!(depths(|x| x.softplus() + (-x).softplus()), [false; 4]);
}

#[test]
fn a_stiff_side_is_no_reason_for_soft_abs() {
    let model = Model::from_potential(3, |q| q.iter().map(|q| q.exp() - 0.5 * q).sum::<Expr>()).unwrap();
    let reasons = reasons_by_seed(&model, 20);
    assert!(reasons.iter().filter(|reason| reason.contains("SoftAbs")).count() <= 1, "{reasons:#?}");
}

#[test]
fn the_huber_loss_is_right_with_no_warning() {
    let huber = |corner: f64| {
        let loss = |q: Expr| q.abs().below(corner).select(0.5 * q * q, corner * (q.abs() - 0.5 * corner));
        Sampler::new(&Model::from_potential(1, |q| loss(q[0])).unwrap()).with_draws(5000).run().unwrap()
    };
    let (run, checks) = (huber(1.0), [probability("q.1", |q| q.abs() < 1.0, 0.58518)]);
    assert_eq!(run.warnings(), []);
    assert!(agree(&[run], &checks) && !agree(&[huber(1.5)], &checks));
}

/// One observation of unit error in each group, and the spread's posterior mean by quadrature.
fn groups(count: usize, error: f64) -> (Model, f64) {
    let mut noise = Streams::<f64>::new(2, 0);
    let data: Vec<f64> = (0..count).map(|_| 1.0 + 0.4 * noise.normal() + noise.normal()).collect();
    let model = Model::from_log_density(|parameters| {
        let (mean, spread) = (parameters.real("mean"), parameters.positive("spread"));
        let group = |(effect, y)| normal(effect, mean, spread) + normal(y, effect, error);
        half_normal(spread, 2)
            + parameters.reals("effect", count).into_iter().zip(&data).map(group).sum::<Expr>()
    });
    let (n, centre) = (count as f64, data.iter().sum::<f64>() / count as f64);
    let squares: f64 = data.iter().map(|y| (y - centre).powi(2)).sum();
    let log_weight = |s: f64| -s * s / 8.0 - 0.5 * ((n - 1.0) * (1.0 + s * s).ln() + squares / (1.0 + s * s));
    let grid = || {
        (0..2000)
            .map(|cell| (f64::from(cell) + 0.5) / 1000.0)
            .map(|s| (s, (log_weight(s) - log_weight(0.4)).exp()))
    };
    (
        model.unwrap(),
        grid().map(|(s, weight)| s * weight).sum::<f64>() / grid().map(|pair| pair.1).sum::<f64>(),
    )
}

fn many_groups_are_right(count: usize) {
    let (model, exact) = groups(count, 1.0);
    let (chosen, checks) = (run(&model), [mean("spread", |spread| spread, exact, 0.0)]);
    assert!(
        chosen.geometry() == Some(Geometry::Conditional) && chosen.warnings().is_empty(),
        "{:?}",
        chosen.warnings()
    );
    let twin = Sampler::new(&groups(count, 0.97).0).with_chains(0..1).with_stored(["spread"]).run().unwrap();
    assert!(agree(&[chosen], &checks) && !agree(&[twin], &checks));
}

#[test]
fn three_hundred_groups_are_right_with_no_warning() {
    many_groups_are_right(300);
}

/// A level for each of 300 people, with five answers each, and the spread's posterior mean by quadrature. Each answer
/// is a coin's toss with the logit `slope` × spread × level.
fn answers(slope: f64) -> (Model, f64) {
    const PEOPLE: [usize; 6] = [35, 52, 63, 63, 52, 35];
    let model = Model::from_log_density(|parameters| {
        let spread = parameters.positive("spread");
        let scores = PEOPLE.iter().zip(0..).flat_map(|(&people, score)| std::iter::repeat_n(score, people));
        let person = |(level, score): (Expr, u32)| {
            normal(level, 0, 1) + binomial_logit(score, 5, slope * spread * level)
        };
        half_normal(spread, 2)
            + parameters.reals("level", 300).into_iter().zip(scores).map(person).sum::<Expr>()
    });
    let log_weight = |spread: f64| {
        let chance = |score: f64| {
            let levels = (-160..=160).map(|cell| f64::from(cell) / 20.0);
            levels
                .map(|z| (score * spread * z - 5.0 * (spread * z).exp().ln_1p() - 0.5 * z * z).exp())
                .sum::<f64>()
        };
        let each =
            PEOPLE.iter().zip(0..).map(|(&people, score)| people as f64 * chance(f64::from(score)).ln());
        each.sum::<f64>() - spread * spread / 8.0
    };
    let grid = Vec::from_iter((1..300).map(|cell| f64::from(cell) / 100.0).map(|s| (s, log_weight(s))));
    let total =
        |power: i32| grid.iter().map(|(s, log)| s.powi(power) * (log - grid[100].1).exp()).sum::<f64>();
    (model.unwrap(), total(1) / total(0))
}

#[test]
fn a_large_hierarchy_that_is_not_gaussian_is_rescaled_and_takes_fewer_steps() {
    let (model, exact) = answers(1.0);
    let (chosen, checks) = (run(&model), [mean("spread", |spread| spread, exact, 0.0)]);
    assert!(chosen.geometry() == Some(Geometry::Rescaled) && chosen.warnings().is_empty(), "{chosen}");
    assert!(chosen.to_string().contains("Metric: rescaled, as following \"spread\""), "{chosen}");
    let constant = Sampler::new(&model).with_metric(LearnedLowRank::new()).run().unwrap();
    let cost = |run: &Run| steps(run) / run.summary().get("spread").unwrap().ess_bulk();
    assert!(1.5 * cost(&chosen) < cost(&constant), "{} and {}", cost(&chosen), cost(&constant));
    assert!(agree(&[chosen], &checks) && !agree(&[run(&answers(1.03).0)], &checks));
}

#[test]
fn a_rescaled_run_resumes_exactly_and_any_of_its_chains_runs_alone() {
    let (model, folder) = (answers(1.0).0, tempfile::tempdir().unwrap());
    let sampler = || Sampler::new(&model).with_chains(0..2).with_draws(20).with_threads(1);
    let (whole, stored) = (sampler().run().unwrap(), || sampler().with_output(folder.path()).resuming(true));
    for stop in [105, 130, 170, 220, 1010] {
        stored().with_callback(stop_after(stop)).run().unwrap();
    }
    assert_eq!(whole.geometry(), Some(Geometry::Rescaled));
    assert_eq!(stored().run().unwrap().draws("spread"), whole.draws("spread"));
    assert_eq!(sampler().with_chains(1..2).run().unwrap().chains()[0], whole.chains()[1]);
}

#[test]
#[ignore = "takes two minutes"]
fn ten_thousand_groups_are_right_with_no_warning() {
    many_groups_are_right(10_000);
}

#[test]
fn memory_grows_with_the_groups_and_no_faster() {
    let peak = |count| {
        let sampler = || Sampler::new(&groups(count, 1.0).0).with_metric(LearnedConditional::new());
        let sample = || drop(sampler().with_chains(0..1).with_warmup(60).with_draws(20).run().unwrap());
        allocation_counter::measure(sample).bytes_max as f64
    };
    assert!(peak(10_000) < 12.0 * peak(1000));
}

#[test]
fn a_model_too_dense_for_its_hessian_is_rescaled() {
    let model = Model::from_log_density(|parameters| {
        let (v, x) = (parameters.real("v"), parameters.reals("x", 11_000));
        let squares = x.iter().map(|x| normal(x, 0, v.exp())).sum::<Expr>();
        normal(v, 0, 1) + squares + normal(x.iter().sum::<Expr>(), 0, 100)
    })
    .unwrap();
    let run = Sampler::new(&model).with_chains(0..1).with_warmup(300).with_draws(5).run().unwrap();
    assert_eq!(run.geometry(), Some(Geometry::Rescaled), "{:?}", reasons(&run));
    assert_refused(Sampler::new(&model).with_metric(LearnedConditional::new()).run(), "too dense");
}

#[test]
fn a_few_slow_directions_among_many_quick_ones_are_crossed() {
    // A random walk's widths form a continuum, which no few directions mend.
    let walk = |sd: f64| {
        let rises = |q: &[Expr]| q.windows(2).map(|pair| normal(pair[1], pair[0], sd)).sum::<Expr>();
        Model::from_potential(200, |q| -(normal(q[0], 0, sd) + rises(q) + normal(q[199], 0, sd))).unwrap()
    };
    let (right, checks) = (run(&walk(1.0)), gaussian("q.100", (100.0 * 101.0 / 201.0_f64).sqrt()));
    assert!(right.draws("treedepth__").unwrap().concat().iter().all(|&depth| depth == 0.0), "{right}");
    assert!(agree(&[right], &checks) && !agree(&[run(&walk(1.3))], &checks));
}
