//! Posteriors whose laws are evaluated far from their bulk, or whose search for a start passes there. Each
//! is held against quadrature, and has a twin with other data that fails.

use std::f64::consts::TAU;

use hmc_chains::distributions::*;
use hmc_chains::{Expr, Model, Run, Sampler};

use crate::moments::{Check, agree, mean};

/// The mean and the standard deviation of the first coordinate, from log-densities on a grid.
fn check(name: &str, grid: impl Iterator<Item = (f64, f64)>) -> Check {
    let grid: Vec<_> = grid.collect();
    let top = grid.iter().map(|it| it.1).fold(f64::MIN, f64::max);
    let moment = |power| grid.iter().map(|(x, height)| x.powi(power) * (height - top).exp()).sum::<f64>();
    let centre = moment(1) / moment(0);
    mean(name, |x| x, centre, (moment(2) / moment(0) - centre * centre).sqrt())
}

fn steps(from: f64, to: f64, count: u32) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |k| from + (to - from) * (f64::from(k) + 0.5) / f64::from(count))
}

/// ln ∫ exp(`height`), by the midpoint rule.
fn ln_integral(height: impl Fn(f64) -> f64, from: f64, to: f64) -> f64 {
    let top = height(from).max(height(to));
    top + (steps(from, to, 2000).map(|x| (height(x) - top).exp()).sum::<f64>() * (to - from) / 2000.0).ln()
}

fn ln_phi(z: f64) -> f64 {
    Expr::from(z).ln_normal_cdf().as_constant().unwrap()
}

fn run(log_density: impl FnOnce(Expr) -> Expr) -> Run {
    Sampler::new(&Model::from_log_density(|p| log_density(p.real("x"))).unwrap()).run().unwrap()
}

#[test]
fn a_normal_is_truncated_fifty_deviations_out() {
    let sample =
        |y: f64| run(|x| normal(x, 0, 1) + 20.0 * (normal(y, x, 0.02) - normal_between(0, 1, x, 0.02)));
    let exact = |x: f64| {
        let height = |y: f64| -0.5 * ((y - x) / 0.02).powi(2);
        (x, -0.5 * x * x + 20.0 * (height(4e-4) - ln_integral(height, 0.0, 0.012 / -x)))
    };
    let checks = [check("x", steps(-3.0, -0.1, 200).map(exact))];
    assert!(agree(&[sample(4e-4)], &checks) && !agree(&[sample(4.4e-4)], &checks));
}

#[test]
fn a_truncation_may_be_far_narrower_than_its_law() {
    // With so wide a normal the data are uniform, and the prior comes back.
    let sample = |centre: f64| {
        run(|x| normal(x, centre, 3) + 20.0 * (normal(0.3, 0, x.exp()) - normal_between(0, 1, 0, x.exp())))
    };
    let checks = [mean("x", |x| x, 36.0, 3.0)];
    assert!(agree(&[sample(36.0)], &checks) && !agree(&[sample(37.0)], &checks));
}

#[test]
fn a_skew_normal_is_censored_on_its_short_side() {
    let sample = |limit: f64| run(|x| normal(x, 3, 0.1) + skew_normal_lcdf(limit, x, 1, 4));
    let tail = |z: f64| ln_integral(|t| ln_phi(4.0 * t) - 0.5 * t * t, z - 1.0, z);
    let checks = [check("x", steps(2.0, 3.2, 60).map(|x| (x, tail(-x) - 50.0 * (x - 3.0).powi(2))))];
    assert!(agree(&[sample(0.0)], &checks) && !agree(&[sample(0.2)], &checks));
}

#[test]
fn a_truncated_negative_binomial_may_be_all_but_poisson() {
    let sample = |count: f64| {
        let model = Model::from_log_density(|p| {
            let (x, precision) = (p.positive("x"), p.real("ln_precision"));
            let term =
                neg_binomial_2(count, x, precision.exp()) - neg_binomial_2_lccdf(0, x, precision.exp());
            normal(precision, 40, 5) + 30.0 * term
        });
        Sampler::new(&model.unwrap()).run().unwrap()
    };
    let checks = [check("x", steps(0.5, 4.0, 100).map(|x| (x, 30.0 * (2.0 * x.ln() - x.exp_m1().ln()))))];
    assert!(agree(&[sample(2.0)], &checks) && !agree(&[sample(2.1)], &checks));
}

#[test]
fn reaction_times_in_milliseconds_follow_an_ex_gaussian_regression() {
    // Eighteen subjects on ten days, from evenly scattered numbers.
    let observation = |i: u32| {
        let [u, v, w] =
            [0.819_172_513, 0.671_043_607, 0.549_700_478].map(|it| (it * f64::from(i + 1)).fract());
        let day = f64::from(i / 18) - 4.5;
        (day, 260.0 + 10.0 * day + 26.0 * (-2.0 * u.ln()).sqrt() * (TAU * v).cos() - 40.0 * w.ln())
    };
    let data: Vec<_> = (0..180).map(observation).collect();
    let prior = |x: Expr, location: f64| student_t(x, 3, location, 60);
    let sample = |seed: u64, stretch: f64| {
        let model = Model::from_log_density(|p| {
            let (level, slope, sd, delay) =
                (p.real("level"), p.real("slope"), p.positive("sd"), p.positive("delay"));
            let term = |&(day, y): &(f64, f64)| {
                exp_mod_normal(stretch * y, level + slope * day - delay, sd, 1.0 / delay)
            };
            prior(level, 290.0) + prior(sd, 0.0) + prior(delay, 0.0) + data.iter().map(term).sum::<Expr>()
        });
        Sampler::new(&model.unwrap()).with_seed(seed).with_draws(500).run().unwrap()
    };
    // The textbook's formula is good in the bulk.
    let exact = |[level, slope, sd, delay]: [f64; 4]| {
        let term = |&(day, y): &(f64, f64)| {
            let (z, shift) = ((y - level - slope * day + delay) / sd, sd / delay);
            shift * (0.5 * shift - z) + ln_phi(z - shift) - delay.ln()
        };
        let priors = [level - 290.0, sd, delay].map(|x| -2.0 * (x * x / 10_800.0).ln_1p());
        (sd, data.iter().map(term).chain(priors).sum())
    };
    let axes = [(282.0, 318.0), (5.5, 14.5), (10.0, 46.0), (12.0, 68.0)]
        .map(|(from, to)| steps(from, to, 12).collect::<Vec<_>>());
    let point =
        |index: usize| [0, 1, 2, 3].map(|axis: usize| axes[axis][index / 12_usize.pow(axis as u32) % 12]);
    let checks = [check("sd", (0..12_usize.pow(4)).map(point).map(exact))];
    assert!(agree(&[1, 2, 3].map(|seed| sample(seed, 1.0)), &checks) && !agree(&[sample(1, 1.05)], &checks));
}
