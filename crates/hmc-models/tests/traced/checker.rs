//! The derivative checker passes right models in any units, and names the entry of wrong ones.

use hmc_core::{Lanes, Real};
use hmc_models::checks::{check_drift, check_field, check_hamiltonian, check_potential};
use hmc_models::{Dense, DriftField, Entries, Potential, Riemannian};

use crate::assert_refused;

/// A narrow bump on a slope, in which one derivative of each part is multiplied by `slip`.
#[derive(Clone, Copy)]
struct Bump<T> {
    centre: f64,
    width: f64,
    slip: T,
}

const RIGHT: Bump<f64> = Bump { centre: 0.0, width: 1.0, slip: 1.0 };
const WRONG: Bump<f64> = Bump { slip: 1.0001, ..RIGHT };
const Q: [f64; 2] = [0.4, -0.3];

impl<T: Real> Potential<T> for Bump<T> {
    fn dimension(&self) -> usize {
        2
    }

    fn evaluate(&self, q: &[T], gradient: &mut [T], _: &mut [T]) -> T {
        let z = (q[1] - self.centre) / self.width;
        let bump = (-z * z).exp();
        (gradient[0], gradient[1]) = (T::ONE, z * bump * self.slip * (-2.0 / self.width));
        q[0] + bump + 100.0
    }
}

impl Entries for Bump<f64> {
    fn dimension(&self) -> usize {
        2
    }

    fn evaluate(&self, q: &[f64], entries: &mut [f64], derivatives: Option<&mut [f64]>) {
        entries.copy_from_slice(&[2.0, q[0] * q[1], q[0] * q[1], 2.0]);
        if let Some(derivatives) = derivatives {
            derivatives.copy_from_slice(&[0.0, q[1], q[1], 0.0, 0.0, q[0], q[0] * self.slip, 0.0]);
        }
    }
}

impl DriftField for Bump<f64> {
    fn dimension(&self) -> usize {
        2
    }

    fn evaluate(&self, q: &[f64], _: &[f64], out: &mut [f64], _: &mut [f64]) {
        out.copy_from_slice(&[q[1], -q[0]]);
    }

    fn jacobian(&self, _: &[f64], out: &mut [f64], _: &mut [f64]) -> bool {
        out.copy_from_slice(&[0.0, 1.0, -self.slip, 0.0]);
        true
    }
}

#[test]
fn the_verdict_does_not_depend_on_units_or_origin() {
    for (centre, width) in [(0.0, 1.0), (0.0, 1e-12), (0.0, 1e12), (1e3, 1e-3), (-1e6, 10.0)] {
        let q = [0.4, centre + 0.7 * width];
        check_potential(&Bump { centre, width, ..RIGHT }, &q).unwrap();
        assert_refused(check_potential(&Bump { centre, width, ..WRONG }, &q), "∂V/∂q[1]");
    }
}

#[test]
fn the_wrong_entry_and_lane_are_named() {
    check_field(&Dense(RIGHT), &Q).unwrap();
    assert_refused(check_field(&Dense(WRONG), &Q), "∂A[0, 1]/∂q[1]");
    check_drift(&RIGHT, &RIGHT, &Q).unwrap();
    assert_refused(check_drift(&RIGHT, &WRONG, &Q), "∂γ[1]/∂q[0]");
    check_hamiltonian(&Riemannian::with_metric(RIGHT, Dense(RIGHT)), &Q, &Q).unwrap();
    assert_refused(check_hamiltonian(&Riemannian::with_metric(WRONG, Dense(RIGHT)), &Q, &Q), "∂H/∂q[1]");
    let slip = Lanes::from_fn(|lane| if lane == 5 { -1.0 } else { 1.0 });
    assert_refused(
        check_potential(&Bump { centre: 0.0, width: 1.0, slip }, &Q.map(Lanes::splat)),
        "in lane 5",
    );
}

#[test]
fn nan_and_wrong_lengths_never_pass() {
    assert_refused(check_potential(&Bump { slip: f64::NAN, ..RIGHT }, &Q), "is NaN");
    assert_refused(check_potential(&RIGHT, &[f64::NAN, 1.0]), "give NaN");
    assert_refused(check_potential(&RIGHT, &[1.0]), "has length 1");
}
