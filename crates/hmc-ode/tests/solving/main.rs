//! ODEs, roots and integrals, through the public API.

mod doses;
mod integrals;
mod odes;
mod roots;

use hmc_chains::{Expr, Model, Potential, Sampler, Vector};
use hmc_ode::Ode;

const METHODS: [fn() -> Ode; 2] = [Ode::non_stiff, Ode::stiff];

fn evaluate(model: &Model, q: &[f64]) -> (f64, Vec<f64>) {
    let mut slopes = q.to_vec();
    (model.evaluate(q, &mut slopes, &mut vec![f64::NAN; Potential::<f64>::scratch_len(model)]), slopes)
}

fn largest_gap(found: &[f64], expected: &[f64]) -> f64 {
    assert!(found.iter().all(|x| x.is_finite()), "{found:?}");
    let size = expected.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
    found.iter().zip(expected).fold(0.0, |most: f64, (a, b)| most.max((a - b).abs() / size))
}

/// The value and the slopes at `q` are those of the `exact` formula.
#[track_caller]
fn assert_is(q: &[f64], found: impl Fn(&Vector) -> Expr, exact: impl Fn(&Vector) -> Expr, tolerance: f64) {
    let found = evaluate(&Model::from_potential(q.len(), found).unwrap(), q);
    let exact = evaluate(&Model::from_potential(q.len(), exact).unwrap(), q);
    let is_close = |a: f64, b: f64| (a - b).abs() <= tolerance * (b.abs() + exact.0.abs());
    let agree = is_close(found.0, exact.0) && found.1.iter().zip(&exact.1).all(|(&a, &b)| is_close(a, b));
    assert!(agree, "at {q:?}, {found:?} is not {exact:?}");
}

/// Whether `function` is NaN at `q` because a solver gave up.
fn is_unsolved(q: f64, function: impl Fn(Expr) -> Expr) -> bool {
    let (model, before) =
        (Model::from_potential(1, |q| function(q[0])).unwrap(), hmc_autodiff::unsolved_count());
    evaluate(&model, &[q]).0.is_nan() && hmc_autodiff::unsolved_count() > before
}

/// How many standard errors the mean of `name` is from `truth`.
fn errors_off(model: &Model, name: &str, truth: f64) -> f64 {
    let summary = Sampler::new(model).with_seed(1).run().unwrap().summary();
    let row = summary.get(name).unwrap();
    (row.mean() - truth).abs() / row.mcse_mean()
}
