//! Distributions inside `sum_rows`, and what is said when a row fails.

use hmc_models::distributions::*;
use hmc_models::{Expr, Model, ModelError, sum_rows};

use crate::{assert_close, assert_refused, evaluate, prepare};

/// Of an observation, a covariate and the coordinates.
type Term = fn(Expr, Expr, &[Expr]) -> Expr;

fn model(y: &[f64], by_rows: bool, term: Term) -> Result<Model, ModelError> {
    let x: Vec<f64> = (0..y.len()).map(|i| ((i * i) as f64).sin()).collect();
    Model::from_log_density(|p| {
        let q = p.reals("q", 2);
        match by_rows {
            true => sum_rows(y.len(), |row| term(row.value(y), row.value(&x), &q)),
            false => y.iter().zip(&x).map(|(y, x)| term(y.into(), x.into(), &q)).sum(),
        }
    })
}

#[test]
fn a_column_is_as_good_an_argument_as_a_number() {
    let (outcomes, counts, times) = ([0.0, 1.0, 1.0], [0.0, 3.0, 7.0], [0.0, 0.4, 2.5]);
    let cases: [([f64; 3], Term); 12] = [
        (outcomes, |y, x, q| bernoulli_logit(y, q[0] + q[1] * x)),
        (outcomes, |y, x, q| bernoulli(y, (q[0] + q[1] * x).normal_cdf())),
        ([0.0, 0.25, 1.0], |y, x, q| bernoulli_logit(y, q[0] + q[1] * x)),
        (counts, |y, x, q| binomial_logit(y, 7, q[0] + q[1] * x)),
        (counts, |y, x, q| poisson_log(y, q[0] + q[1] * x)),
        ([0.0, 3.0, 5000.0], |y, x, q| poisson_log(y, 8.0 + q[0] + q[1] * x)),
        (counts, |y, x, q| neg_binomial_2_log(y, q[0] * x, q[1].exp())),
        (times, |y, x, q| student_t(y, 4.0, q[0] * x, q[1].exp())),
        (times, |y, x, q| exponential(y, (q[0] + q[1] * x).exp())),
        ([0.1, 0.4, 2.5], |y, x, q| log_normal(y, q[0] * x, q[1].exp())),
        ([0.1, 0.4, 2.5], |y, x, q| gamma(y, q[0].exp(), (q[1] * x).exp())),
        ([0.1, 0.4, 2.5], |y, x, q| {
            x.below(0.0).select(weibull(y, q[0].exp(), q[1].exp()), weibull_lccdf(y, q[0].exp(), q[1].exp()))
        }),
    ];
    for (values, term) in cases {
        let y: Vec<f64> = values.into_iter().cycle().take(40).collect();
        let [by_rows, unrolled] = [true, false].map(|by_rows| {
            let (model, q) = (model(&y, by_rows, term).unwrap(), [0.3, -0.4]);
            let (value, slopes) = evaluate(&model, &q);
            [vec![value], slopes, prepare(&model.hessian().unwrap(), &q).0].concat()
        });
        assert_close(&by_rows, &unrolled, 1e-10);
    }
}

#[test]
fn a_failure_names_its_row_and_its_line() {
    let mut y = vec![1.0; 1000];
    y[700] = -2.0;
    for cause in ["in row 700", "`poisson_log` at", "rows.rs", "`count` is -2.0"] {
        assert_refused(model(&y, true, |y, x, q| poisson_log(y, q[0] + q[1] * x)), cause);
    }
    assert_refused(model(&y, true, |y, _, q| bernoulli_logit(y, q[0])), "`outcome` is -2.0");

    let shifted = model(&y, true, |y, _, q| exponential(y - q[0], q[1].exp())).unwrap();
    assert_refused(shifted.first_non_finite_term(&[0.0; 2]).map_or(Ok(()), Err), "in row 700");
    let ((graph, coordinates, potential), mut q) = (shifted.recording(), [0.0; 2]);
    for _ in 0..3 {
        graph.cross_boundary((potential, coordinates), &mut q, &[true; 2], 0.1);
    }
    assert!(q[0] < -2.0 && shifted.first_non_finite_term(&q).is_none(), "{q:?}");
}

#[test]
fn the_gamma_function_of_an_exponential_holds_far_to_the_left() {
    let (value, slopes) = evaluate(&Model::from_potential(1, |q| q[0].exp().ln_gamma()).unwrap(), &[-800.0]);
    assert_close(&[value, slopes[0]], &[800.0, -1.0], 1e-14);
}
