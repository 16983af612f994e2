//! Fields, drifts and Hamiltonians from closures.

use hmc_core::{Hamiltonian, Point, Site, System};
use hmc_models::checks::{check_determinant_condition, check_drift, check_field, check_hamiltonian};
use hmc_models::{
    Expr, Model, Nonreversible, Riemannian, TracedDrift, TracedField, TracedHamiltonian, Vector, dot,
    gradient,
};

use crate::{assert_close, assert_refused, prepare, spread};

const Q: [f64; 2] = [0.4, -0.3];

fn skew(q: &Vector) -> Expr {
    0.5 * q[0] * q[0] + (q[1] - q[0] * q[0]).powi(2)
}

#[test]
fn every_shape_has_the_right_entries_and_derivatives() {
    let fields = [
        (TracedField::scalar(2, |q| 1.0 + dot(q, q)), &[1.25][..]),
        (TracedField::diagonal(2, |q| [q[0] * q[1], 2.0.into()]), &[-0.12, 2.0]),
        (
            TracedField::dense(2, |q| [[q[1], q[0] * q[0]], [q[0].powi(2), 0.0.into()]]),
            &[-0.3, 0.16, 0.16, 0.0],
        ),
        (Model::from_potential(2, skew).unwrap().hessian(), &[4.12, -1.6, -1.6, 2.0]),
        (Model::from_potential(2, skew).unwrap().hessian_diagonal(), &[4.12, 2.0]),
    ];
    for (field, expected) in fields {
        let field = field.unwrap();
        assert_close(&prepare(&field, &Q).0, expected, 1e-14);
        check_field(&field, &Q).unwrap();
        check_field(&field, &spread(&Q)).unwrap();
    }
}

#[test]
fn a_general_hamiltonian_gives_every_derivative() {
    let relativistic = |q: &Vector, p: &Vector| skew(q) + (1.0 + q[0].exp() * dot(p, p) + p[0] * p[1]).sqrt();
    let hamiltonian =
        TracedHamiltonian::new(2, relativistic).unwrap().with_scales(&[2.0; 2], &[0.25; 2]).unwrap();
    check_hamiltonian(&hamiltonian, &Q, &[0.7, 1.1]).unwrap();
    check_hamiltonian(&hamiltonian, &spread(&Q), &spread(&[0.7, 1.1])).unwrap();
    let (site, mut out, mut workspace) = (Site::new(&Q, &[]), [0.0; 16], hamiltonian.workspace());
    assert!(hamiltonian.hessian(site, &Q, &mut out, &mut workspace));
    assert!(hamiltonian.mixed_hessian(site, &Q, &mut out, &mut workspace));
    hamiltonian.weights(site, 0.1, &mut out[..4]);
    assert_eq!(out[..4], [0.5, 0.5, 4.0, 4.0]);
    assert_refused(hamiltonian.with_scales(&[1.0, 0.0], &[1.0; 2]), "a scale is 0");
}

#[test]
fn a_hamiltonian_that_is_not_even_in_the_momentum_is_refused() {
    assert_refused(TracedHamiltonian::new(1, |q, p| (p[0] - q[0]).powi(2)), "make H even in p");
    let far_away = TracedHamiltonian::new(1, |q, p| (q[0] - 100.0).ln() + p[0]).unwrap();
    assert_refused(Point::new(&far_away, &[101.0], &[0.0], &mut far_away.workspace()), "make H even in p");
}

#[test]
fn a_drift_can_use_the_gradient() {
    let rotated = TracedDrift::new(2, |q| {
        let slope = gradient(skew(q), q);
        [slope[1], -slope[0]]
    });
    let (model, rotated) = (Model::from_potential(2, skew).unwrap(), rotated.unwrap());
    check_drift(&model, &rotated, &spread(&Q)).unwrap();
    check_determinant_condition(&Nonreversible::new(model.clone(), rotated), &Q, 1e-5).unwrap();
    let expanding = Nonreversible::new(model, TracedDrift::new(2, |q| q.clone()).unwrap());
    assert_refused(check_determinant_condition(&expanding, &Q, 1e-5), "GHMALA is biased");
}

#[test]
fn asymmetry_wrong_dimensions_and_foreign_symbols_are_refused() {
    let one = Expr::from(1.0);
    assert_refused(
        TracedField::dense(2, |q| [[one, q[0]], [q[1], one]]),
        "entry (1, 0) equal to entry (0, 1)",
    );
    assert!(
        TracedField::dense(2, |q| [[one, (2.0 * q[0]).sin()], [2.0 * q[0].sin() * q[0].cos(), one]]).is_ok()
    );
    assert_refused(TracedField::dense(2, |_| [[one; 2]; 3]), "rows has length 3");
    assert_refused(TracedField::dense(2, |_| [vec![one; 2], vec![one]]), "a row of the matrix has length 1");
    assert_refused(TracedField::diagonal(2, |_| std::iter::repeat(one)), "the model needs 2");
    assert_refused(TracedDrift::new(2, |q| [q[0]]), "γ has length 1");
    assert_refused(Model::from_potential(2, |q| q[2]), "index 2 is outside");
    assert_refused(TracedField::scalar(0, |_| one), "has 0 coordinates");
    assert_refused(Model::from_potential(1001, |q| dot(q, q)).unwrap().hessian(), "use a diagonal one");

    let mut kept = one;
    let model = Model::from_potential(2, |q| {
        kept = q[0];
        skew(q)
    });
    assert_refused(TracedField::scalar(2, |q| q[0] + kept), "another model");
    assert_refused(Model::from_potential(2, |_| kept), "another model");
    let mismatched = Riemannian::with_metric(model.unwrap(), TracedField::scalar(3, |_| one).unwrap());
    assert_refused(System::<f64>::validate(&mismatched), "has length 3");
}

#[test]
fn models_can_be_shared_between_threads() {
    let model = Model::from_potential(2, skew).unwrap();
    let there = std::thread::scope(|scope| scope.spawn(|| model.hessian().unwrap()).join().unwrap());
    assert_eq!(prepare(&there, &Q), prepare(&model.hessian().unwrap(), &Q));
}
