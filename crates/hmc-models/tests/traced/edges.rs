//! Powers of zero, parameters that round to their bounds, and the ends of the tails.

use hmc_models::distributions::*;
use hmc_models::{Expr, Model, Parameters, gradient, log_diff_exp};

use crate::{assert_close, evaluate};

#[test]
fn a_power_of_zero_has_derivatives_in_its_exponent() {
    // The base is a constant, and then a symbol at the same value.
    for weight in [0.0, 1.0] {
        let slope = Model::from_potential(2, |q| {
            let observation = |(x, y): (f64, f64)| normal(y, (x + weight * q[1]).powf(q[0]), 1.0);
            gradient([(0.0, 0.5), (2.0, 3.0)].map(observation).iter().sum(), q)[0]
        });
        let (first, second) = evaluate(&slope.unwrap(), &[1.5, 0.0]);
        assert_close(&[first, second[0]], &[0.336_371_416, -3.610_469_212], 1e-9);
    }
    let power = Model::from_potential(2, |q| q[0].powf(q[1])).unwrap();
    assert_eq!(evaluate(&power, &[0.0, 1.0]), (0.0, vec![1.0, 0.0]));
    assert_eq!(evaluate(&power, &[0.0, 2.5]), (0.0, vec![0.0, 0.0]));
    assert_eq!(evaluate(&power, &[0.0, 0.0]).0, 1.0);
    assert!([-1.0, f64::NAN].iter().all(|&base| evaluate(&power, &[base, 2.5]).0.is_nan()));
}

#[test]
fn the_distance_to_a_bound_keeps_its_digits() {
    type Term = fn(&mut Parameters) -> Expr;
    // Each is the logarithm of a distance that is exp(−|u|) far out, for the last coordinate u.
    let distances: [(Term, f64); 10] = [
        (|p| (1.0 - p.interval("x", 0.0, 1.0)).ln(), 1.0),
        (|p| (-p.interval("x", 0.0, 1.0)).ln_1p(), 1.0),
        (|p| (1.0 - (p.interval("x", -1.0, 48.0) + 1.0) / 49.0).ln(), 1.0),
        (|p| ((0.3 - p.interval("x", 0.1, 0.3)) / 0.2).ln(), 1.0),
        (|p| (p.interval("x", 5.0, 6.0) - 5.0).ln(), -1.0),
        (|p| (5.0 - p.interval("x", f64::NEG_INFINITY, 5.0)).ln(), -1.0),
        (|p| (1.0 - p.simplex("x", 2)[0]).ln(), 1.0),
        (|p| (1.0 - p.cholesky_correlation("L", 2)[(1, 0)].powi(2)).ln() / 2.0 - 2f64.ln(), 1.0),
        (
            |p| {
                let (lower, upper) = (p.real("a") - 0.5, p.positive("b") - 0.5);
                (upper - p.bounded("x", lower, upper)).ln()
            },
            1.0,
        ),
        (
            |p| {
                let cuts = p.ordered("c", 2);
                ordered_logistic(2, 0.0, &cuts) + 4f64.ln()
            },
            -1.0,
        ),
    ];
    for (index, (distance, side)) in distances.into_iter().enumerate() {
        let [with, without] =
            [1.0, 0.0].map(|weight| Model::from_log_density(|p| weight * distance(p)).unwrap());
        for size in [50.0, 800.0] {
            let (mut q, last) = (vec![0.0; with.dimension()], with.dimension() - 1);
            q[last] = side * size;
            let (with, without) = (evaluate(&with, &q), evaluate(&without, &q));
            let found = [index as f64, with.0 - without.0, with.1[last] - without.1[last]];
            assert_close(&found, &[index as f64, size, side], 1e-12);
        }
    }
}

#[test]
fn a_truncation_may_have_an_open_end() {
    let mass = |lower: f64, upper: f64| {
        let between = |q: &[Expr]| {
            log_diff_exp(normal_lcdf(upper, q[0], q[1].exp()), normal_lcdf(lower, q[0], q[1].exp()))
        };
        evaluate(&Model::from_potential(2, |q| between(q)).unwrap(), &[0.0, 0.0])
    };
    assert_eq!(mass(f64::NEG_INFINITY, f64::INFINITY), (0.0, vec![0.0, 0.0]));
    let (right, left) = (mass(50.0, f64::INFINITY), mass(f64::NEG_INFINITY, -50.0));
    assert_close(&[right.0, right.1[0], right.1[1]], &[left.0, -left.1[0], left.1[1]], 1e-14);
    assert_close(&[left.0], &[Expr::from(-50.0).ln_normal_cdf().as_constant().unwrap()], 1e-14);
}

#[test]
fn a_negative_parameter_is_nan_and_a_negative_value_impossible() {
    let at = |term: fn(Expr) -> Expr| evaluate(&Model::from_potential(1, |q| term(q[0])).unwrap(), &[-0.5]).0;
    let undefined: [fn(Expr) -> Expr; 14] = [
        |s| student_t(1.0, s, 0.0, 1.0),
        |s| von_mises(1.0, 0.0, s),
        |s| beta(0.5, s, 2.0),
        |s| weibull(1.0, s, 1.0),
        |s| bernoulli(0, s),
        |s| binomial(3, 3, 1.0 - s),
        |s| beta_binomial(0, 3, s, 2.0),
        |s| poisson(0, s),
        |s| neg_binomial(0, s, 1.0),
        |s| neg_binomial_2(0, s, 1.0),
        |s| normal_lcdf(1.0, 0.0, s),
        |s| exponential_lccdf(1.0, s),
        |s| weibull_lccdf(1.0, s, 1.0),
        |s| lkj_corr(&hmc_models::Matrix::diagonal(&[1, 1]), s),
    ];
    assert!(undefined.map(at).iter().all(|value| value.is_nan()), "{:?}", undefined.map(at));
    let impossible: [fn(Expr) -> Expr; 10] = [
        |x| half_cauchy(x, 1.0),
        |x| half_student_t(x, 3.0, 1.0),
        |x| uniform(x, 0.0, 1.0),
        |x| inverse_gamma(x + 0.5, 2.0, 1.0),
        |x| log_normal(x + 0.5, 0.0, 1.0),
        |x| weibull(x, 2.0, 1.0),
        |x| pareto(1.0 + x, 1.0, 2.0),
        |x| weibull_lcdf(x, 2.0, 1.0),
        |x| neg_binomial_2(x, 2.0, 1.0),
        |x| dirichlet(&[x, 1.0 - x], &[1.0, 1.0]),
    ];
    assert_eq!(impossible.map(at), [f64::NEG_INFINITY; 10]);
}

#[test]
fn observations_that_share_a_scale_may_be_in_any_unit() {
    let in_units_of = |unit: f64| {
        let residuals = |q: &[Expr]| [0.5, -1.0, 2.0, 0.3].map(|y| normal(y * unit, q[0], q[1].exp()));
        let model = Model::from_potential(2, |q| residuals(q).iter().sum()).unwrap();
        let (value, slopes) = evaluate(&model, &[0.2 * unit, unit.ln()]);
        [value + 4.0 * unit.ln(), slopes[0] * unit, slopes[1]]
    };
    [1e-300, 1e-170, 1e170, 1e300]
        .into_iter()
        .for_each(|unit| assert_close(&in_units_of(unit), &in_units_of(1.0), 1e-11));
}
