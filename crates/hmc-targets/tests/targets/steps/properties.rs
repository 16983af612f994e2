//! One suite of properties, over every scheme and model.

use std::cell::Cell;

use hmc_conformance::{Property, check_scheme};
use hmc_core::{CheckedFlow, Flow, Reversible, Scheme};
use hmc_schemes::{ImplicitMidpoint, StormerVerlet};
use hmc_solvers::Newton;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::models::{Model, Named, step, with_scheme};

const SCHEMES: [&str; 4] = ["euler-a", "euler-b", "gsv", "imr"];

fn runner(cases: u32) -> TestRunner {
    TestRunner::new(Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })
}

/// A model, and a state of moderate energy.
fn states() -> impl Strategy<Value = (Named, Vec<f64>)> {
    let names = prop::sample::select(vec![Named::DoubleWell, Named::Ring, Named::Quadratic, Named::Skew]);
    (names, prop::array::uniform4(-1.2..1.2_f64)).prop_map(|(name, [a, b, c, d])| match name {
        Named::Ring => {
            (name, vec![(1.0 + 0.05 * b) * (3.0 * a).cos(), (1.0 + 0.05 * b) * (3.0 * a).sin(), c, d])
        }
        Named::Skew => (name, vec![a, b, c, d]),
        _ => (name, vec![a, 2.0 * c]),
    })
}

#[test]
fn jacobians_match_finite_differences_and_fitted_orders_are_as_declared() {
    let check = |seed| {
        for name in SCHEMES {
            let report =
                with_scheme!(name, |scheme| check_scheme(&scheme, &Newton::default(), seed).unwrap());
            let ours = report
                .findings()
                .iter()
                .filter(|finding| matches!(finding.property, Property::Jacobian | Property::Order));
            prop_assert_eq!(ours.filter(|finding| finding.passed).count(), 2, "{}:\n{}", name, report);
        }
        Ok(())
    };
    runner(2).run(&any::<u64>(), check).unwrap();
}

#[test]
fn every_scheme_is_symplectic() {
    let check = |(scheme, (name, x)): (&str, (Named, Vec<f64>))| {
        let end = |j: usize, shift: f64| {
            let mut moved = x.clone();
            moved[j] += shift;
            let (outcomes, end, _) =
                with_scheme!(scheme, |scheme| step::<f64>(name, scheme, Newton::default(), &moved, 0.03));
            assert!(outcomes.accepted());
            end
        };
        let column =
            |j| end(j, 1e-5).iter().zip(end(j, -1e-5)).map(|(a, b)| (a - b) / 2e-5).collect::<Vec<_>>();
        let (m, columns) = (name.len(), (0..x.len()).map(column).collect::<Vec<_>>());
        for (j, u) in columns.iter().enumerate() {
            for (k, v) in columns.iter().enumerate().skip(j + 1) {
                let form: f64 = (0..m).map(|i| u[i] * v[m + i] - u[m + i] * v[i]).sum();
                prop_assert!((form - f64::from(k == j + m)).abs() <= 1e-6, "ω = {}", form);
            }
        }
        Ok(())
    };
    runner(400).run(&(prop::sample::select(SCHEMES.to_vec()), states()), check).unwrap();
}

fn is_an_involution(scheme: impl Scheme<Model> + Reversible + Copy) {
    let (passed, failed) = (Cell::new(0), Cell::new(0));
    let check = |((name, x), size): ((Named, Vec<f64>), f64)| {
        let mut flow = CheckedFlow::new(name.model(), scheme, Newton::default()).unwrap();
        let start = flow.point(&x[..name.len()], &x[name.len()..]).unwrap();
        let (mut image, mut back) = (start.clone(), start.clone());
        let tally = if flow.involution(&start, &mut image, size).accepted() { &passed } else { &failed };
        tally.set(tally.get() + 1);
        let _ = flow.involution(&image, &mut back, size);
        for (index, (returned, original)) in back.state(flow.system()).iter().zip(&x).enumerate() {
            // A gap in the position, which the check bounds, gives the momentum Δt V″/2 times that.
            let tolerance = if index < name.len() { 1e-6 } else { 1e-4 };
            prop_assert!((returned - original).abs() <= tolerance, "{} for {}", returned, original);
        }
        Ok(())
    };
    runner(3000).run(&(states(), 0.1..1.5), check).unwrap();
    assert!(passed.get() >= 500 && failed.get() >= 500, "{passed:?} passed, {failed:?} failed");
}

#[test]
fn the_checked_map_is_an_involution_where_many_solves_fail() {
    is_an_involution(StormerVerlet);
    is_an_involution(ImplicitMidpoint);
}
