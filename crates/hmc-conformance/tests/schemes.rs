//! Our own schemes through the kit, and schemes broken on purpose.

use hmc_conformance::{Property, Report, TestHamiltonian, check_drift_scheme, check_scheme};
use hmc_core::{Hamiltonian, Scheme, Step};
use hmc_schemes::{DriftMidpoint, EulerA, EulerB, ImplicitMidpoint, StormerVerlet};
use hmc_solvers::{FixedPoint, Newton};

fn failures(report: &Report) -> Vec<Property> {
    println!("{report}");
    report.findings().iter().filter(|finding| !finding.passed).map(|finding| finding.property).collect()
}

fn with_newton(scheme: impl Scheme<TestHamiltonian> + Clone) -> Report {
    check_scheme(&scheme, &Newton::default(), 1).unwrap()
}

#[test]
fn the_reversible_schemes_pass_with_both_solvers() {
    let (newton, fixed_point) = (Newton::default(), FixedPoint::default());
    for report in [
        check_scheme(&StormerVerlet, &newton, 1),
        check_scheme(&StormerVerlet, &Newton::paper(), 1),
        check_scheme(&StormerVerlet, &fixed_point, 1),
        check_scheme(&ImplicitMidpoint, &newton, 1),
        check_scheme(&ImplicitMidpoint, &fixed_point, 1),
        check_drift_scheme(&DriftMidpoint, &newton, 1),
        check_drift_scheme(&DriftMidpoint, &fixed_point, 1),
    ] {
        assert_eq!(failures(&report.unwrap()), []);
    }
}

#[test]
fn the_euler_schemes_lack_only_reversibility() {
    for report in [with_newton(EulerA), with_newton(EulerB)] {
        assert_eq!(
            failures(&report),
            [Property::Reversibility, Property::Involution, Property::UnbiasedSampling]
        );
    }
}

/// The midpoint rule, with one flaw or none.
#[derive(Clone, Copy, PartialEq)]
enum Variant {
    NoJacobian,
    WrongJacobian,
    OverstatedOrder,
    /// The trapezoidal rule: reversible and of second order, but not volume preserving.
    Trapezoid,
}

impl<H: Hamiltonian> Scheme<H> for Variant {
    fn stages(&self) -> usize {
        1
    }

    fn order(&self) -> u32 {
        if *self == Self::OverstatedOrder { 3 } else { 2 }
    }

    fn predict(&self, step: &mut Step<'_, H>, y: &mut [f64]) {
        ImplicitMidpoint.predict(step, y);
    }

    fn residual(&self, step: &mut Step<'_, H>, y: &[f64], out: &mut [f64]) {
        if *self != Self::Trapezoid {
            return ImplicitMidpoint.residual(step, y, out);
        }
        let (x, half) = (step.start(), 0.5 * step.size());
        out.copy_from_slice(step.start_vector_field());
        for (i, rate) in step.vector_field(y).iter().enumerate() {
            out[i] = y[i] - x[i] - half * (out[i] + rate);
        }
    }

    fn jacobian(&self, step: &mut Step<'_, H>, y: &[f64], out: &mut [f64]) -> bool {
        ImplicitMidpoint.jacobian(step, y, out);
        out[y.len() + 2] *= -1.0;
        *self == Self::WrongJacobian
    }
}

#[test]
fn a_scheme_with_only_a_residual_and_a_predictor_passes_with_newton() {
    assert_eq!(failures(&with_newton(Variant::NoJacobian)), []);
}

#[test]
fn a_wrong_jacobian_is_caught_and_located() {
    let report = with_newton(Variant::WrongJacobian);
    assert_eq!(failures(&report), [Property::Jacobian]);
    assert!(report.to_string().contains("row 1, column 2"));
}

#[test]
fn an_overstated_order_is_caught() {
    assert_eq!(failures(&with_newton(Variant::OverstatedOrder)), [Property::Order]);
}

#[test]
fn a_scheme_that_does_not_preserve_volume_is_caught_and_is_biased() {
    assert_eq!(failures(&with_newton(Variant::Trapezoid)), [Property::Volume, Property::UnbiasedSampling]);
}
