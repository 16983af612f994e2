//! The target is the closure itself: it has mass wherever that is finite, and nowhere else.

use hmc_chains::distributions::{gamma, normal};
use hmc_chains::{Expr, Model, Run, Sampler, Warning, log_sum_exp};
use hmc_samplers::Streams;

use crate::moments::{agree, mean, probability};

fn ten_runs(model: &Model) -> Vec<Run> {
    (0..10).map(|seed| Sampler::new(model).with_seed(seed).run().unwrap()).collect()
}

/// The mean of `statistic` by the midpoint rule. NaN is no mass.
fn expectation(log_density: impl Fn(f64, f64) -> f64, statistic: impl Fn(f64) -> f64) -> f64 {
    let axis = || (-800..800).map(|cell| (f64::from(cell) + 0.5) / 100.0);
    let mass = |x: f64| axis().map(|y| log_density(x, y).exp().max(0.0)).sum::<f64>();
    let (sum, total) = axis()
        .map(|x| (x, mass(x)))
        .fold((0.0, 0.0), |(sum, total), (x, mass)| (sum + mass * statistic(x), total + mass));
    sum / total
}

#[test]
fn a_logarithm_with_the_factor_zero_still_bounds_the_support() {
    const COUNTS: [f64; 8] = [0.0, 0.0, 0.0, 1.0, 3.0, 2.0, 5.0, 6.0];
    macro_rules! log_density {
        ($level:expr, $rise:expr, $number:ty) => {{
            let term = |(t, y): (i32, f64)| {
                y * ($level + f64::from(t) * $rise).ln() - ($level + f64::from(t) * $rise)
            };
            (0..).zip(COUNTS).map(term).sum::<$number>() - ($level * $level + $rise * $rise) / 8.0
        }};
    }
    let runs = ten_runs(&Model::from_potential(2, |q| -log_density!(q[0], q[1], Expr)).unwrap());
    let exact = expectation(|level, rise| log_density!(level, rise, f64), |level| level);
    assert!(
        agree(&runs, &[mean("q.1", |x| x, exact, 0.0)]) && !agree(&runs, &[mean("q.1", |x| x, 0.0, 0.0)])
    );
}

#[test]
fn a_power_of_a_negative_base_and_a_root_of_zero_are_no_walls() {
    let power = |q: &[Expr]| 0.01 * q[0].powf(q[0].above(2.0).select(2.0, 4.0));
    let root = |q: &[Expr]| 0.1 * (q[0].max(0.0) * q[1].exp()).sqrt();
    let plain_power = |x: f64, _: f64| 0.01 * x.powf(if x > 2.0 { 2.0 } else { 4.0 });
    let plain_root = |x: f64, y: f64| 0.1 * (x.max(0.0) * y.exp()).sqrt();
    let check = |term: fn(&[Expr]) -> Expr, plain: fn(f64, f64) -> f64| {
        let model = Model::from_potential(2, |q| 0.5 * ((q[0] - 1.0).powi(2) + q[1] * q[1]) + term(q));
        let exact =
            expectation(|x, y| -0.5 * ((x - 1.0).powi(2) + y * y) - plain(x, y), |x| f64::from(x < 0.0));
        let (runs, has_share) = (ten_runs(&model.unwrap()), |share| [probability("q.1", |x| x < 0.0, share)]);
        assert!(agree(&runs, &has_share(exact)) && !agree(&runs, &has_share(0.8 * exact)));
        assert!(runs.iter().all(|run| run.cuts().not_finite + run.cuts().slope_not_finite == 0.0));
    };
    check(power, plain_power);
    check(root, plain_root);
}

/// The centred schools with a gamma prior on their spread, and a mean that is free or zero.
fn schools(shape: f64, has_mean: bool) -> Model {
    let data = [(28, 15), (8, 10), (-3, 16), (7, 11), (-1, 9), (1, 11), (18, 10), (12, 18)];
    Model::from_log_density(|parameters| {
        let (mu, tau) = (parameters.real("mu"), parameters.positive("tau"));
        let school = |(effect, (y, sd))| normal(effect, mu * has_mean, tau) + normal(y, effect, sd);
        normal(mu, 0, 5)
            + gamma(tau, shape, 0.1)
            + parameters.reals("theta", 8).into_iter().zip(data).map(school).sum::<Expr>()
    })
    .unwrap()
}

fn depth(run: &Run) -> f64 {
    run.draws("tau").unwrap().concat().into_iter().fold(f64::INFINITY, f64::min).ln()
}

#[test]
fn a_deep_neck_is_followed_until_doubles_run_out() {
    let runs = ten_runs(&schools(0.2, true));
    let has_mean = |run: &Run, exact| agree(std::slice::from_ref(run), &[mean("tau", f64::ln, exact, 0.0)]);
    let is_right = |run: &Run| has_mean(run, -3.464) && !has_mean(run, -2.75) && depth(run) < -22.0;
    assert!(runs.iter().filter(|run| is_right(run)).count() >= 8);
    assert!(runs.iter().all(|run| is_right(run) || !run.warnings().is_empty()));
}

#[test]
fn a_run_says_where_doubles_ran_out_and_about_zero_they_do_not() {
    let run = Sampler::new(&schools(0.08, true)).run().unwrap();
    let is_told = |warning: &Warning| matches!(warning, Warning::DoublesRanOut { end: Some((name, false)), .. } if name == "tau");
    assert!(
        run.warnings().iter().any(is_told) && run.to_string().contains("ran out of double precision"),
        "{run}"
    );
    let run = Sampler::new(&schools(0.08, false)).run().unwrap();
    assert!(depth(&run) < -70.0 && run.cuts().doubles_ran_out == 0.0, "{run}");
}

#[test]
fn a_flat_stretch_behind_a_barrier_refuses_no_run() {
    let clipped = Model::from_log_density(|parameters| {
        let chance = parameters.real("logit").logistic().max(f64::MIN_POSITIVE).min(1.0 - f64::EPSILON);
        21.0 * chance.ln() + 82.0 * (1.0 - chance).ln()
    });
    let (runs, has_mean) =
        (ten_runs(&clipped.unwrap()), |exact| [mean("logit", |x| 1.0 / (1.0 + (-x).exp()), exact, 0.0)]);
    assert!(agree(&runs, &has_mean(21.0 / 103.0)) && !agree(&runs, &has_mean(20.0 / 103.0)));
}

/// With flat priors, its density levels off wherever a state leaves the data to the others.
#[test]
fn nor_does_a_hidden_markov_model_with_flat_priors() {
    let (mut noise, mut state) = (Streams::<f64>::new(1, 0), 0);
    let mut observe = |_| {
        state =
            if noise.uniform() < 0.7 { state } else { (state + 1 + usize::from(noise.uniform() < 0.5)) % 3 };
        (state, [9.0, 19.0, 29.0][state] + [0.2, 1.5, 1.0][state] * noise.normal())
    };
    let data: Vec<(usize, f64)> = (0..100).map(&mut observe).collect();
    let model = Model::from_log_density(|parameters| {
        let (first, moves) =
            (parameters.simplex("first", 3), ["a", "b", "c"].map(|row| parameters.simplex(row, 3)));
        let (means, sds) = (parameters.ordered("mean", 3), parameters.positives("sd", 3));
        let seen = |y: f64, to: usize| normal(y, means[to], sds[to]);
        let step = |before: [Expr; 3], &(_, y): &(usize, f64)| {
            [0, 1, 2]
                .map(|to| log_sum_exp((0..3).map(|from| before[from] + moves[from][to].ln())) + seen(y, to))
        };
        log_sum_exp(data[1..].iter().fold([0, 1, 2].map(|to| first[to].ln() + seen(data[0].1, to)), step))
    });
    // The states are so far apart that the lowest mean is that of its own data.
    let lowest: Vec<f64> = data.iter().filter(|datum| datum.0 == 0).map(|datum| datum.1).collect();
    let exact = lowest.iter().sum::<f64>() / lowest.len() as f64;
    let (runs, has_mean) = (ten_runs(&model.unwrap()), |exact| [mean("mean.1", |x| x, exact, 0.0)]);
    assert!(agree(&runs, &has_mean(exact)) && !agree(&runs, &has_mean(exact + 0.01)));
}
