//! The torus and an open subset.

use std::f64::consts::TAU;

use hmc_core::{CheckedFlow, Flow, GaussianMomentum};
use hmc_models::{Entries, OnDomain, OpenSet, Potential, Riemannian, Scalar, Torus};
use hmc_samplers::{Ghmc, MidpointOu, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::Newton;
use hmc_targets::exact::Tabulated;
use hmc_targets::problems::WellDiffusion;

use super::dense::Normal;
use super::support::{Tempered, Verdict, run};

/// V = cos 2πq, and D = 2 + V.
struct Cosine;

impl Potential for Cosine {
    fn dimension(&self) -> usize {
        1
    }

    fn evaluate(&self, q: &[f64], gradient: &mut [f64], _: &mut [f64]) -> f64 {
        gradient[0] = -TAU * (TAU * q[0]).sin();
        (TAU * q[0]).cos()
    }
}

impl Entries for Cosine {
    fn dimension(&self) -> usize {
        1
    }

    fn evaluate(&self, q: &[f64], entries: &mut [f64], derivatives: Option<&mut [f64]>) {
        entries[0] = 2.0 + Potential::evaluate(self, q, derivatives.unwrap_or(&mut [0.0]), &mut []);
    }
}

fn torus(factor: f64) -> OnDomain<Riemannian<Tempered<Cosine>, Scalar<Cosine>>, Torus> {
    OnDomain::new(Riemannian::with_diffusion(Tempered(Cosine, factor), Scalar(Cosine)), Torus::new([1.0]))
}

fn sample<F: Flow<System: GaussianMomentum>>(
    exact: &Tabulated,
    step: f64,
    flow: impl Fn() -> F,
    statistic: impl Fn(f64) -> f64,
) -> Verdict {
    let mean = exact.mean(&statistic);
    let start = |mut streams: Streams| {
        Ghmc::new(step, MidpointOu::new(2.0))
            .start(flow(), &[exact.quantile(streams.uniform())], streams)
            .unwrap()
    };
    run((10_000, 30), start, |q, _| [statistic(q[0]) - mean])
}

#[test]
fn the_torus_is_sampled_exactly_where_solves_fail() {
    let exact = Tabulated::new(0.0, 1.0, |q| (TAU * q).cos());
    let statistic = |q: f64| {
        assert!((0.0..1.0).contains(&q));
        (TAU * q).cos()
    };
    sample(
        &exact,
        0.25,
        || CheckedFlow::new(torus(1.0), StormerVerlet, Newton::default()).unwrap(),
        statistic,
    )
    .assert_exact(0.05);
    sample(
        &exact,
        0.25,
        || CheckedFlow::new(torus(1.1), StormerVerlet, Newton::default()).unwrap(),
        statistic,
    )
    .assert_biased();
}

#[test]
fn a_step_across_the_boundary_passes_the_check_and_returns() {
    let mut flow = CheckedFlow::new(torus(1.0), StormerVerlet, Newton::default()).unwrap();
    let start = flow.point(&[0.99], &[0.5]).unwrap();
    let (mut image, mut back) = (start.clone(), start.clone());
    assert!(
        flow.involution(&start, &mut image, 0.05).accepted()
            && flow.involution(&image, &mut back, 0.05).accepted()
    );
    assert!(image.state(&torus(1.0))[0] < 0.1);
    assert!((back.state(&torus(1.0))[0] - 0.99).abs() <= 1e-10);
}

#[test]
fn a_normal_restricted_to_positive_values_is_sampled_exactly() {
    let exact = Tabulated::new(0.0, 9.0, |q| 0.5 * q * q);
    assert!((exact.mean(|q| q) - 0.797885).abs() <= 1e-6);
    let system = |factor| {
        OnDomain::new(
            Riemannian::with_diffusion(Tempered(Normal(1), factor), Scalar(WellDiffusion)),
            OpenSet(|q: &[f64]| q[0] > 0.0),
        )
    };
    let positive = |q: f64| {
        assert!(q > 0.0);
        q
    };
    let checked = sample(
        &exact,
        0.8,
        || CheckedFlow::new(system(1.0), StormerVerlet, Newton::default()).unwrap(),
        positive,
    );
    checked.assert_exact(0.1);
    assert!(checked.counts.not_reversible > 0);
    sample(
        &exact,
        0.8,
        || CheckedFlow::new(system(2.0), StormerVerlet, Newton::default()).unwrap(),
        positive,
    )
    .assert_biased();
}
