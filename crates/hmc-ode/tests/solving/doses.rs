//! Equations that compare the time with something. The amount obeys y′ = input − k y.

use std::f64::consts::{FRAC_PI_2, TAU};

use hmc_autodiff::special::floor;
use hmc_autodiff::sum_rows;
use hmc_chains::distributions::normal;
use hmc_chains::{Expr, Model, Vector};
use hmc_ode::Ode;

use crate::{METHODS, assert_is, errors_off, is_unsolved};

/// The rate k, when a dose begins, how long it lasts, and a period.
const Q: [f64; 4] = [0.05, 30.3, 0.01, 7.0];
const END: f64 = 72.0;

fn amount(ode: Ode, k: Expr, input: impl Fn(Expr) -> Expr) -> Expr {
    ode.solve(|t, y| [input(t) - k * y[0]], 0.0, &[0.0], &[24.0, END])[(1, 0)]
}

/// What is left at the end of an input of 100 between two times.
fn left(k: Expr, from: impl Into<Expr>, span: impl Into<Expr>) -> Expr {
    100.0 * (k * (from.into() - END)).exp() * (k * span.into()).exp_m1() / k
}

fn between(t: Expr, from: impl Into<Expr>, to: impl Into<Expr>) -> Expr {
    t.below(from).select(0.0, t.below(to).select(100.0, 0.0))
}

#[track_caller]
fn assert_leaves(input: impl Fn(&Vector, Expr) -> Expr, exact: impl Fn(&Vector) -> Expr) {
    for method in METHODS {
        let ode = method().with_tolerances(1e-9, 1e-9);
        assert_is(&Q, |q| amount(ode, q[0], |t| input(q, t)), &exact, 1e-6);
    }
}

#[test]
fn a_short_dose_counts_however_it_is_written() {
    assert_leaves(|_, t| between(t, 30.0, 30.01), |q| left(q[0], 30.0, 0.01));
    assert_leaves(
        |_, t| between(t, 24.0, 24.01) + between(t, 0.0, 1e-3),
        |q| left(q[0], 24.0, 0.01) + left(q[0], 0.0, 1e-3),
    );
    let exact = |q: &Vector| left(q[0], q[1], q[2]);
    assert_leaves(|q, t| between(t, q[1], q[1] + q[2]), exact);
    assert_leaves(|q, t| between(t - q[1], 0.0, q[2]), exact);
    assert_leaves(|q, t| between((t + 1e4 - q[1]) / 60.0, 1e4 / 60.0, (1e4 + q[2]) / 60.0), exact);
    assert_leaves(|q, t| between(t.ln(), q[1].ln(), (q[1] + q[2]).ln()), exact);
    assert_leaves(|q, t| (t - q[1]).ln().below(q[2].ln()).select(100.0, 0.0), exact);
    let centred = |q: &Vector| left(q[0], q[1] - q[2], 2.0 * q[2]);
    assert_leaves(|q, t| (t - q[1]).abs().below(q[2]).select(100.0, 0.0), centred);
    assert_leaves(|q, t| (t - q[1]).powi(2).below(q[2] * q[2]).select(100.0, 0.0), centred);
    assert_leaves(
        |q, t| (t * t - 2.0 * q[1] * t).below(q[2] * q[2] - q[1] * q[1]).select(100.0, 0.0),
        centred,
    );
}

#[test]
fn narrow_pulses_without_a_jump_count_too() {
    let decay = |q: &Vector| (q[0] * (q[1] - END)).exp();
    let tent = |q: &Vector| 1e4 * decay(q) * (2.0 * (0.5 * q[0] * q[2]).sinh() / q[0]).powi(2);
    assert_leaves(|q, t| 1e4 * (q[2] - (t - q[1]).abs()).max(0.0), tent);
    let bell = |q: &Vector| decay(q) * (0.5 * (q[0] * q[2]).powi(2)).exp();
    assert_leaves(|q, t| normal(t, q[1], q[2]).exp(), bell);
    let edge = |x: Expr| (1e4 * x).logistic();
    assert_leaves(|q, t| 100.0 * (edge(t - q[1]) - edge(t - q[1] - q[2])), |q| left(q[0], q[1], q[2]));
}

#[test]
fn periodic_doses_and_lists_of_doses_all_count() {
    let exact = |q: &Vector| (0..11).map(|n| left(q[0], n * q[3], q[2])).sum::<Expr>();
    assert_leaves(|q, t| between(t - q[3] * floor(t / q[3]), 0.0, q[2]), exact);
    assert_leaves(|q, t| (0..11).map(|n| between(t, n * q[3], n * q[3] + q[2])).sum(), exact);
    let counts: Vec<f64> = (0..11).map(f64::from).collect();
    assert_leaves(|q, t| sum_rows(11, |row| between(t - row.value(&counts) * q[3], 0.0, q[2])), exact);
    let since_last = |q: &Vector, t: Expr| {
        t - (1..11).fold(Expr::from(0.0), |last, n| t.below(n * q[3]).select(last, n * q[3]))
    };
    assert_leaves(|q, t| since_last(q, t).below(q[2]).select(100.0, 0.0), exact);
    let crests =
        |q: &Vector| (0..11).map(|n| left(q[0], (f64::from(n) + 0.25) * q[3] - q[2], 2.0 * q[2])).sum();
    let height = |q: &Vector| (FRAC_PI_2 - TAU * q[2] / q[3]).sin();
    assert_leaves(|q, t| (TAU * t / q[3]).sin().above(height(q)).select(100.0, 0.0), crests);
}

#[test]
fn a_switch_may_move_with_the_start_or_with_an_observation() {
    for method in METHODS {
        let found = |q: &Vector| {
            let (ode, stop) = (method().with_tolerances(1e-9, 1e-9), q[1] + q[2]);
            ode.solve(|t, y| [between(t, q[1], stop) - q[0] * y[0]], q[1], &[0.0], &[stop, END.into()]).sum()
        };
        assert_is(&Q, found, |q| left(q[0], q[1], q[2]) + left(q[0], END - q[2], q[2]), 1e-6);
    }
}

#[test]
fn more_switches_than_steps_are_a_failure_and_no_hang() {
    let ode = Ode::non_stiff().with_max_steps(1000);
    assert!(is_unsolved(1e-9, |period| amount(ode, 0.1.into(), |t| floor(t / period))));
}

#[test]
fn the_time_of_a_short_dose_is_recovered() {
    // What is left is exp(0.05 × time) times a constant, so the posterior is normal about 30.5.
    let observed = left(0.05.into(), 31.0, 0.1).ln();
    let model = |noise: f64| {
        let density = Model::from_log_density(|p| {
            let time = 30.0 + p.real("delay");
            let amount = amount(Ode::non_stiff(), 0.05.into(), |t| between(t - time, 0.0, 0.1));
            normal(time, 30.0, 1.0) + normal(observed, amount.ln(), noise)
        });
        errors_off(&density.unwrap(), "delay", 0.5)
    };
    assert!(model(0.05) < 4.0 && model(0.1) > 4.0);
}
