//! Names, bounds and Jacobians.

use hmc_models::distributions::{beta, exponential, gamma};
use hmc_models::{Expr, Model, Parameters};

use crate::{assert_close, assert_refused, evaluate};

fn every_kind() -> Model {
    let model = Model::from_log_density(|parameters| {
        let scalars =
            [parameters.real("a, \"b\""), parameters.positive("s"), parameters.interval("u", -1.0, 3.0)];
        let vectors = [parameters.positives("t", 2), parameters.intervals("w", 1, f64::NEG_INFINITY, 2.0)];
        parameters.reals("none", 0);
        scalars.iter().chain(vectors.iter().flatten()).sum()
    });
    model.unwrap()
}

#[test]
fn the_closure_sees_the_values_that_are_reported() {
    let model = every_kind();
    assert_eq!(model.names(), ["a, \"b\"", "s", "u", "t.1", "t.2", "w.1"]);
    let (values, mut q, mut back) = ([-4.0, 0.5, 2.0, 1e-9, 30.0, -1.0], [0.0; 6], [0.0; 6]);
    model.unconstrain(&values, &mut q).unwrap();
    model.constrain(&q, &mut back);
    assert_close(&back, &values, 1e-14);
    let jacobian: f64 = 0.5 * (3.0 * 1.0 / 4.0) * 1e-9 * 30.0 * 3.0;
    assert_close(&[-evaluate(&model, &q).0], &[values.iter().sum::<f64>() + jacobian.ln()], 1e-14);
}

#[test]
fn a_normalised_density_stays_normalised_under_each_transformation() {
    let densities: [fn(&mut Parameters) -> Expr; 4] = [
        |parameters| gamma(parameters.positive("x"), 3.0, 2.0),
        |parameters| exponential(parameters.interval("x", 5.0, f64::INFINITY) - 5.0, 2.0),
        |parameters| exponential(5.0 - parameters.interval("x", f64::NEG_INFINITY, 5.0), 2.0),
        |parameters| beta((parameters.interval("x", -1.0, 3.0) + 1.0) / 4.0, 2.0, 3.5) - 4f64.ln(),
    ];
    for density in densities {
        let model = Model::from_log_density(density).unwrap();
        let mass: f64 = (-300..300).map(|i| 0.1 * (-evaluate(&model, &[0.1 * f64::from(i)]).0).exp()).sum();
        assert_close(&[mass], &[1.0], 1e-10);
    }
}

#[test]
fn bad_values_are_refused_and_the_position_is_kept() {
    let (model, mut q) = (every_kind(), [7.0; 6]);
    assert_refused(model.unconstrain(&[0.0, 1.0, 3.0, 1.0, 1.0, 1.0], &mut q), "\"u\" is 3");
    assert_refused(model.unconstrain(&[f64::NAN; 6], &mut q), "is NaN");
    assert_refused(model.unconstrain(&[1.0], &mut q), "has length 1");
    assert_eq!(q, [7.0; 6]);
    model.constrain(&[1.0], &mut q);
    assert!(q.iter().all(|value| value.is_nan()));
}

#[test]
fn bad_declarations_are_refused() {
    let refused =
        |closure: fn(&mut Parameters) -> Expr, cause| assert_refused(Model::from_log_density(closure), cause);
    refused(|parameters| parameters.real("a") + parameters.positive("a"), "\"a\" is empty or already taken");
    refused(|parameters| parameters.real("a") + parameters.reals("a", 2)[0], "\"a\"");
    refused(|parameters| parameters.real("a.2") + parameters.reals("a", 2)[0], "\"a.2\"");
    refused(|parameters| parameters.reals("", 2)[0], "empty");
    refused(|parameters| parameters.interval("a", 1.0, 1.0), "the lower must be below");
    refused(|parameters| parameters.interval("a", f64::NAN, 1.0), "the lower must be below");
    refused(|parameters| parameters.reals("a", usize::MAX)[5], "between 1 and 2000000");
    refused(|_| 0.0.into(), "has 0 coordinates");
}
