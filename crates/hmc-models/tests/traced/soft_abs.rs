//! SoftAbs: its values, its derivatives at awkward spectra, its floors and its lanes.

use hmc_core::{Lanes, Real, Site};
use hmc_models::checks::{check_field, check_hamiltonian};
use hmc_models::{Expr, MatrixField, Model, Riemannian, SoftAbs, TracedField, dot};

use crate::{assert_close, assert_refused, prepare, spread};

/// The funnel, with coordinate i measured in units of 1/`units(i)`.
fn funnel(units: impl Fn(usize) -> f64) -> Model {
    let potential = |q: &[Expr]| q[0] * q[0] / 18.0 - 5.0 * q[0] + 0.5 * q[0].exp() * dot(&q[1..], &q[1..]);
    Model::from_potential(11, |q| potential(&(0..11).map(|i| q[i] / units(i)).collect::<Vec<_>>())).unwrap()
}

fn position() -> Vec<f64> {
    (0..11).map(|i| f64::from(1 + i * i).sin()).collect()
}

#[test]
fn the_identity_has_the_known_metric_and_derivative() {
    // The Hessian is I + diag(q₀, q₁), with q₂ on both sides of the diagonal; the third row is idle.
    let (zero, one) = (Expr::from(0.0), Expr::from(1.0));
    let hessian =
        TracedField::dense(3, |q| [[1.0 + q[0], q[2], zero], [q[2], 1.0 + q[1], zero], [zero, zero, one]]);
    let metric = SoftAbs::new(hessian.unwrap(), 1.0).unwrap();
    let (entries, cache) = prepare(&metric, &[0.0; 3]);
    assert_close(&entries, &[1.313035, 0.0, 0.0, 0.0, 1.313035, 0.0, 0.0, 0.0, 1.313035], 5e-7);
    // ∂(pᵀG⁻¹p) = −vᵀ ∂G v with v = G⁻¹p.
    let (v, mut slopes) = ([1.0 / entries[0], 1.0 / entries[4], 0.0], [0.0; 3]);
    assert!(metric.quadratic_gradient(
        Site::new(&[0.0; 3], &cache),
        &v,
        &mut slopes,
        &mut metric.workspace()
    ));
    assert_close(&[-slopes[0], -slopes[1], -slopes[2] / 2.0], &[-0.341620; 3], 5e-7);
}

#[test]
fn a_zero_eigenvalue_maps_to_the_floor() {
    let rank_one = TracedField::dense(2, |q| [[q[0] * q[0], q[0] * q[1]], [q[0] * q[1], q[1] * q[1]]]);
    let metric = SoftAbs::new(rank_one.unwrap(), 4.0).unwrap();
    assert_close(&prepare(&metric, &[0.0, 0.0]).0, &[0.25, 0.0, 0.0, 0.25], 1e-15);
    let entries = prepare(&metric, &[3.0, 3.0]).0;
    assert_close(&[entries[0] - entries[1], entries[0] + entries[1]], &[0.25, 18.0], 1e-13);
    check_field(&metric, &[0.3, 0.5]).unwrap();
}

#[test]
fn the_diagonal_is_accurate_in_every_regime_and_at_every_length() {
    let lambdas = [0.0, 1e-200, -1e-9, 0.01, -0.124, 0.126, 0.5, -3.0, 9.9, -10.1, 400.0, -1e300, 0.05];
    for m in [1, 7, 8, 13] {
        let q = &lambdas[13 - m..];
        let metric = SoftAbs::new(TracedField::diagonal(m, Clone::clone).unwrap(), 2.0).unwrap();
        let ((entries, cache), mut slopes) = (prepare(&metric, q), vec![0.0; m]);
        metric.weighted_gradient(Site::new(q, &cache), &vec![1.0; m], &mut slopes, &mut metric.workspace());
        for (i, x) in q.iter().map(|lambda| 2.0 * lambda).enumerate() {
            let (value, slope) = match x.abs() < 1e-6 {
                true => (0.5, 2.0 * x / 3.0),
                false => (0.5 * x / x.tanh(), 1.0 / x.tanh() - x / x.sinh().powi(2)),
            };
            assert_close(&[entries[i]], &[value], 2e-15);
            assert_close(&[slopes[i]], &[slope], 3e-14);
        }
    }
}

#[test]
fn derivatives_hold_at_the_funnels_ninefold_eigenvalue() {
    let (model, q) = (funnel(|_| 1.0), position());
    let floors = || (1..=11).map(|i| 0.3 * f64::from(i));
    for field in [model.hessian().unwrap(), model.hessian_diagonal().unwrap()] {
        let metric = SoftAbs::new(field.clone(), 1.0).unwrap();
        check_field(&metric, &q).unwrap();
        check_hamiltonian(&Riemannian::with_metric(model.clone(), metric), &q, &q).unwrap();
        check_field(&SoftAbs::with_floors(field.clone(), floors().collect()).unwrap(), &q).unwrap();
        check_field(
            &SoftAbs::with_floors(field, spread(&floors().collect::<Vec<_>>())).unwrap(),
            &spread(&q),
        )
        .unwrap();
    }
}

#[test]
fn floors_make_the_metric_independent_of_units() {
    let units = |i: usize| 10f64.powi(i as i32 - 5);
    let plain = SoftAbs::new(funnel(|_| 1.0).hessian().unwrap(), 1.0).unwrap();
    let floors = (0..11).map(|i| units(i).powi(-2)).collect();
    let rescaled = SoftAbs::with_floors(funnel(units).hessian().unwrap(), floors).unwrap();
    let q: Vec<f64> = position().iter().enumerate().map(|(i, q)| q * units(i)).collect();
    let entries = prepare(&rescaled, &q).0;
    let converted: Vec<f64> =
        (0..121).map(|entry| entries[entry] * units(entry / 11) * units(entry % 11)).collect();
    assert_close(&converted, &prepare(&plain, &position()).0, 1e-12);
}

#[test]
fn a_lane_does_not_depend_on_its_neighbours() {
    let model = funnel(|_| 1.0);
    for field in [model.hessian().unwrap(), model.hessian_diagonal().unwrap()] {
        let metric = SoftAbs::new(field, 1.0).unwrap();
        for v in [-6.0, 0.5, 6.0] {
            let beside = |neighbour: f64| {
                let mut q = spread(&position());
                q[0] = Lanes::from_fn(|lane| if lane == 2 { v } else { neighbour });
                let (entries, cache) = prepare(&metric, &q);
                entries.iter().chain(&cache).map(|value| value.lane(2)).collect::<Vec<_>>()
            };
            [-6.0, 0.5, 6.0, f64::NAN]
                .into_iter()
                .for_each(|neighbour| assert_eq!(beside(neighbour), beside(v)));
        }
    }
}

#[test]
fn bad_settings_are_refused() {
    let field = || TracedField::diagonal(2, Clone::clone).unwrap();
    for alpha in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(SoftAbs::<_>::new(field(), alpha), "α");
        assert_refused(SoftAbs::with_floors(field(), vec![1.0, alpha]), "a floor");
    }
    assert_refused(SoftAbs::with_floors(field(), vec![1.0]), "has length 1");
    assert_refused(SoftAbs::<_>::new(TracedField::scalar(2, |q| q[0]).unwrap(), 1.0), "diagonal or dense");
}
