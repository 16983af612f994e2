//! The log-densities, against SciPy's and at the edges of their supports.

use hmc_models::checks::check_potential;
use hmc_models::distributions::*;
use hmc_models::{Expr, Model};

use crate::{assert_close, evaluate};

/// A log-density of up to four arguments, their values, and the result of `scipy.stats`.
type Case = (fn(&[Expr]) -> Expr, &'static [f64], f64);

const CASES: [Case; 11] = [
    (|a| normal(a[0], a[1], a[2]), &[0.7, -0.2, 1.3], -1.420947768086365),
    (|a| half_normal(a[0], a[1]), &[0.7, 1.3], -0.633126031313402),
    (|a| log_normal(a[0], a[1], a[2]), &[0.7, -0.2, 1.3], -0.8318902910287581),
    (|a| student_t(a[0], a[1], a[2], a[3]), &[0.7, 3.5, -0.2, 1.3], -1.5406038188564863),
    (|a| cauchy(a[0], a[1], a[2]), &[0.7, -0.2, 1.3], -1.798656353256064),
    (|a| exponential(a[0], a[1]), &[0.7, 1.3], -0.6476357355325089),
    (|a| gamma(a[0], a[1], a[2]), &[0.7, 3.5, 1.3], -2.084386036557686),
    (|a| beta(a[0], a[1], a[2]), &[0.7, 3.5, 1.3], 0.5356452819174191),
    (|a| bernoulli_logit(1.0, a[0]), &[0.7], -0.40318604888545784),
    (|a| bernoulli_logit(0.0, a[0]), &[0.7], -1.1031860488854581),
    (|a| poisson_log(a[0], a[1]), &[4.0, 0.7], -2.391806537818422),
];

#[test]
fn values_match_with_numbers_or_symbols_as_arguments() {
    for (log_density, arguments, expected) in CASES {
        let constants: Vec<Expr> = arguments.iter().map(Expr::from).collect();
        let model = Model::from_potential(arguments.len(), |q| log_density(q)).unwrap();
        let found = [log_density(&constants).as_constant().unwrap(), evaluate(&model, arguments).0];
        assert_close(&found, &[expected; 2], 1e-14);
        check_potential(&model, arguments).unwrap();
    }
}

#[test]
fn the_density_is_zero_outside_the_support() {
    let outside: [fn(Expr) -> Expr; 8] = [
        |x| half_normal(x, 1.0),
        |x| log_normal(x, 0.0, 1.0),
        |x| exponential(x, 1.0),
        |x| gamma(x, 2.0, 1.0),
        |x| beta(x, 1.0, 1.0),
        |x| beta(1.0 - x, 1.0, 1.0),
        |x| bernoulli_logit(x, 2.0),
        |x| poisson_log(x, -1.0),
    ];
    for log_density in outside {
        let model = Model::from_potential(1, |q| -log_density(q[0])).unwrap();
        assert_eq!(evaluate(&model, &[-0.5]).0, f64::INFINITY);
    }
    assert_eq!(exponential(0.0, 1.0).as_constant(), Some(0.0));
    assert!(normal(0.0, 0.0, -1.0).as_constant().unwrap().is_nan());
}

#[test]
fn data_may_be_integers_or_truth_values() {
    let expected = poisson_log(3.0, -2.0) + bernoulli_logit(1.0, 0.5) + bernoulli_logit(0.0, 0.7);
    let found =
        poisson_log(3_usize, 1 - Expr::from(3)) + bernoulli_logit(true, 0.5) + bernoulli_logit(false, 0.7);
    assert_eq!(found.as_constant().unwrap(), expected.as_constant().unwrap());
}
