//! Names, inverses and partial values of jointly constrained parameters, and derived quantities.

use hmc_models::{Expr, Matrix, Model, Parameters};

use crate::{assert_close, assert_refused};

fn every_kind() -> Model {
    let model = Model::from_log_density(|p| {
        let a = p.interval("a", 0.0, 1.0);
        let b = p.bounded("b", -a, 1.0 - a);
        let _ = p.bounded_vector("c", [(b, b + a), (a * b, f64::INFINITY.into())]);
        let _ = (p.ordered("o", 3), p.positive_ordered("r", 2), p.simplex("s", 3), p.sum_to_zero("z", 4));
        let _ = (p.cholesky_correlation("L", 3), p.cholesky_covariance("C", 2), p.simplex("one", 1));
        let m = p.matrix("M", 2, 3);
        p.derive_matrix("T", Matrix::from_rows([[a, m[(1, 0)]], [m[(0, 2)], 7.0.into()]]));
        p.derive("sum", a + b);
        a
    });
    model.unwrap()
}

fn position(model: &Model) -> Vec<f64> {
    (0..model.dimension()).map(|i| 2.0 * ((i * i + 1) as f64).sin()).collect()
}

/// The values at `q` whose names start with `name`.
fn values_of(model: &Model, q: &[f64], name: &str) -> Vec<f64> {
    let mut row = vec![f64::NAN; model.names().len() + model.derived_names().len()];
    model.write_outputs(q, &mut row, &mut vec![f64::NAN; model.outputs_scratch_len()]);
    let names = model.names().iter().chain(model.derived_names());
    names.zip(row).filter(|(full, _)| full.starts_with(name)).map(|(_, value)| value).collect()
}

#[test]
fn values_and_coordinates_are_named_as_in_stan() {
    let model = every_kind();
    assert_eq!(
        model.names()[9..].join(" "),
        "s.1 s.2 s.3 z.1 z.2 z.3 z.4 L.1.1 L.2.1 L.3.1 L.1.2 L.2.2 L.3.2 L.1.3 L.2.3 L.3.3 \
         C.1.1 C.2.1 C.1.2 C.2.2 one.1 M.1.1 M.2.1 M.1.2 M.2.2 M.1.3 M.2.3"
    );
    assert_eq!(
        model.coordinate_names()[..20].join(" "),
        "a b c.1 c.2 o.1 o.2 o.3 r.1 r.2 s.1 s.2 z.1 z.2 z.3 L.2.1 L.3.1 L.3.2 C.1.1 C.2.1 C.2.2"
    );
    assert_eq!((model.dimension(), model.coordinate_names().len()), (26, 26));
    assert_eq!(model.derived_names(), ["T.1.1", "T.2.1", "T.1.2", "T.2.2", "sum"]);
}

#[test]
fn each_map_has_its_inverse_and_derived_values_follow() {
    let model = every_kind();
    let (q, mut values, mut back) = (position(&model), vec![0.0; model.names().len()], vec![0.0; 26]);
    model.constrain(&q, &mut values);
    model.unconstrain(&values, &mut back).unwrap();
    assert_close(&back, &q, 1e-12);
    let (of, mut derived) = (|name| values_of(&model, &q, name)[0], [0.0; 5]);
    model.derive(&q, &mut derived);
    assert_close(&derived, &[of("a"), of("M.1.3"), of("M.2.1"), 7.0, of("a") + of("b")], 1e-15);
    assert_eq!(values_of(&model, &q, ""), [&values[..], &derived].concat());
}

#[test]
fn some_values_can_be_laid_over_a_position() {
    let model = every_kind();
    let (before, mut q) = (position(&model), position(&model));
    model
        .overlay(&[("b", &[0.7]), ("s", &[0.2, 0.3, 0.5]), ("M.2.1", &[9.0]), ("a", &[0.25])], &mut q)
        .unwrap();
    let found = ["a", "b", "s.", "M.2.1"].map(|name| values_of(&model, &q, name)).concat();
    assert_close(&found, &[0.25, 0.7, 0.2, 0.3, 0.5, 9.0], 1e-14);
    assert_eq!((0..26).filter(|&i| q[i] != before[i]).collect::<Vec<_>>(), [0, 1, 9, 10, 21]);
}

#[test]
fn values_that_break_a_constraint_are_refused() {
    let model = every_kind();
    let refused = |given: &[(&str, &[f64])], cause: &str| {
        let mut q = position(&model);
        assert_refused(model.overlay(given, &mut q), cause);
        assert_eq!(q, position(&model));
    };
    refused(&[("a", &[0.5]), ("b", &[0.7])], "\"b\" is 0.7, but it must lie strictly between -0.5 and 0.5");
    refused(&[("o", &[1.0, 3.0, 2.0])], "\"o.3\" is 2, but it must lie strictly between 3 and inf");
    refused(&[("r", &[0.0, 1.0])], "\"r.1\" is 0");
    refused(&[("s", &[0.5, 0.5, 0.5])], "the sum of \"s\" is 1.5, but it must be 1");
    refused(&[("s", &[0.5, 0.0, 0.5])], "\"s.2\" is 0");
    refused(&[("z", &[1.0; 4])], "the sum of \"z\" is 4, but it must be 0");
    refused(&[("z", &[1.0, f64::NAN, 0.0, 0.0])], "\"z.2\" is NaN");
    refused(&[("C", &[1.0, 0.0, 0.5, 1.0])], "\"C.1.2\", above the diagonal, is 0.5");
    refused(&[("C", &[1.0, 0.5, 0.0, -1.0])], "\"C.2.2\" is -1");
    refused(&[("L", &[1.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 1.0])], "the length of row 2 of \"L\" is 2");
    refused(&[("s.1", &[0.5])], "\"s\" was given 1 values, but it has 3");
    refused(&[("M", &[0.5; 2])], "\"M\" was given 2 values, but it has 6");
    refused(&[("r", &[1.0, 2.0]), ("r.2", &[3.0])], "\"r.2\" was given two values");
    refused(&[("sum", &[0.5])], "no parameter \"sum\": give values for \"a\", \"b\"");
}

#[test]
fn bad_declarations_are_refused() {
    let refused =
        |closure: fn(&mut Parameters) -> Expr, cause| assert_refused(Model::from_log_density(closure), cause);
    refused(|p| p.simplex("s", 0)[0], "the length of a simplex is 0");
    refused(|p| p.simplex("s", 1)[0], "has 0 coordinates");
    refused(|p| p.bounded("b", 2.0, 1.0), "the lower must be below");
    refused(|p| p.cholesky_correlation("L", usize::MAX)[(1, 0)], "between 1 and 2000000");
    refused(|p| p.matrix("M", usize::MAX, 3)[(1, 0)], "between 1 and 2000000");
    refused(|p| p.bounded_vector("b", std::iter::repeat((0.0, 1.0)))[0], "between 1 and 2000000");
    refused(|p| p.real("a") + p.derive_vector("b", std::iter::repeat(1.0))[0], "at most 2000000");
    refused(|p| p.real("a") + p.derive_vector("a", [1.0])[0], "\"a\" is empty or already taken");
    refused(|p| p.real("a.2") + p.derive_vector("a", [1.0; 2])[0], "\"a.2\"");
}
