//! The double well, at a step where many solves fail.

use std::sync::LazyLock;

use hmc_core::{
    BiasedForwardFlow, CheckedFlow, Flow, GaussianMomentum, Lanes, Real, Reversible, Scheme, Solver,
};
use hmc_gauss_legendre::GaussLegendre;
use hmc_models::{Riemannian, Scalar};
use hmc_samplers::{Chain, Counts, Ghmc, Hmc, Mala, MidpointOu, Nuts, Streams, TestOrder};
use hmc_schemes::{ImplicitMidpoint, StormerVerlet};
use hmc_solvers::{FixedPoint, Newton};
use hmc_targets::exact::Tabulated;
use hmc_targets::problems::{DoubleWell, WellDiffusion, double_well};

use super::support::{Verdict, below, run};

pub static EXACT: LazyLock<Tabulated> = LazyLock::new(Tabulated::double_well);
const STEP: f64 = 0.69;

type Well = Riemannian<DoubleWell, Scalar<WellDiffusion>>;

pub fn from_exact_draws<C: Chain<T>, T: Real>(
    size: (usize, usize),
    start: impl Fn(&[T], Streams<T>) -> C,
) -> Verdict {
    let (second_moment, central) = (EXACT.mean(|q| q * q), 2.0 * EXACT.probability_below(0.5) - 1.0);
    let errors = |q: &[T], _: &[T]| [q[0] * q[0] - second_moment, below(q[0].abs(), 0.5) - central];
    run(size, |mut streams| start(&[EXACT.quantile(streams.uniform())], streams), errors)
}

fn hmc_and_ghmc<F: Flow<Lanes, System: GaussianMomentum<Lanes>>>(flow: impl Fn() -> F) -> [Verdict; 2] {
    let size = (16_000, 40);
    [
        from_exact_draws(size, |q, streams| Hmc::new(STEP).start(flow(), q, streams).unwrap()),
        from_exact_draws(size, |q, streams| {
            Ghmc::new(STEP, MidpointOu::new(1.0)).start(flow(), q, streams).unwrap()
        }),
    ]
}

fn only_the_checked_flow_is_exact(
    scheme: impl Scheme<Well, Lanes> + Reversible + Copy,
    solver: impl Solver<Lanes> + Copy,
) {
    let checked = hmc_and_ghmc(|| CheckedFlow::new(double_well(), scheme, solver).unwrap());
    let biased = hmc_and_ghmc(|| BiasedForwardFlow::new(double_well(), scheme, solver).unwrap());
    checked.iter().for_each(|verdict| verdict.assert_exact(0.05));
    biased.iter().for_each(Verdict::assert_biased);
}

#[test]
fn the_quadrature_has_the_known_second_moment() {
    assert!((EXACT.mean(|q| q * q) - 0.692016).abs() <= 1e-6);
}

#[test]
fn gsv_with_newton() {
    only_the_checked_flow_is_exact(StormerVerlet, Newton::default());
}

#[test]
fn gsv_with_the_fixed_point() {
    only_the_checked_flow_is_exact(StormerVerlet, FixedPoint::default());
}

#[test]
fn imr_with_newton() {
    only_the_checked_flow_is_exact(ImplicitMidpoint, Newton::default());
}

#[test]
fn imr_with_the_fixed_point() {
    only_the_checked_flow_is_exact(ImplicitMidpoint, FixedPoint::default());
}

fn long_hmc<F: Flow<T, System: GaussianMomentum<T>>, T: Real>(step: f64, flow: impl Fn() -> F) -> Verdict {
    from_exact_draws((8000, 20), |q, streams| {
        Hmc::new(step).with_random_steps(1..=3).start(flow(), q, streams).unwrap()
    })
}

#[test]
fn gauss_legendre_samples_with_both_solvers() {
    long_hmc::<_, f64>(STEP, || CheckedFlow::new(double_well(), GaussLegendre, Newton::default()).unwrap())
        .assert_exact(0.05);
    long_hmc::<_, f64>(STEP, || {
        CheckedFlow::new(double_well(), GaussLegendre, FixedPoint::default()).unwrap()
    })
    .assert_exact(0.05);
    long_hmc::<_, f64>(STEP, || {
        BiasedForwardFlow::new(double_well(), GaussLegendre, FixedPoint::default()).unwrap()
    })
    .assert_biased();
}

#[test]
fn paths_of_random_length_check_every_step() {
    long_hmc::<_, Lanes>(STEP, || CheckedFlow::new(double_well(), StormerVerlet, Newton::default()).unwrap())
        .assert_exact(0.2);
    long_hmc::<_, Lanes>(STEP, || {
        BiasedForwardFlow::new(double_well(), StormerVerlet, Newton::default()).unwrap()
    })
    .assert_biased();
}

fn nuts<F: Flow<System: GaussianMomentum>>(step: f64, flow: impl Fn() -> F) -> Verdict {
    from_exact_draws((20_000, 20), |q, streams| Nuts::new(step).start(flow(), q, streams).unwrap())
}

#[test]
fn nuts_is_exact_where_a_quarter_of_the_solves_fail() {
    let flow = || CheckedFlow::new(double_well(), StormerVerlet, Newton::default()).unwrap();
    let mut chain = Nuts::new(STEP).start(flow(), &[0.5], Streams::new(1, 0)).unwrap();
    let failed = (0..20_000).filter(|_| !chain.transition().failures.accepted()).count() as u64;
    assert!(4 * failed >= chain.work().forward_steps, "{failed} of {:?}", chain.work());
    nuts(STEP, flow).assert_exact(0.25);
    nuts(0.2, flow).assert_exact(0.0);
    nuts(STEP, || BiasedForwardFlow::new(double_well(), StormerVerlet, Newton::default()).unwrap())
        .assert_biased();
}

#[test]
fn mala_with_a_diffusion_is_exact() {
    from_exact_draws::<_, Lanes>((16_000, 40), |q, streams| {
        Mala::new(0.3).start(double_well(), q, streams).unwrap()
    })
    .assert_exact(0.0);
    // The twin accepts every proposal.
    let (mut chain, mut streams) =
        (Mala::new(0.3).start(double_well(), &[0.0], Streams::new(1, 0)).unwrap(), Streams::<f64>::new(2, 0));
    let unadjusted = |q: &[f64], own: Streams| {
        chain.restore(q, &[0.0], own.clone()).unwrap();
        let moved = chain.proposal(&[streams.normal()]).unwrap().0.to_vec();
        Mala::new(1e-9).start(double_well(), &moved, own).unwrap()
    };
    let unadjusted = std::cell::RefCell::new(unadjusted);
    from_exact_draws((16_000, 1), |q, own| unadjusted.borrow_mut()(q, own)).assert_biased();
}

#[test]
fn the_order_of_the_tests_changes_the_causes_and_not_the_chain() {
    let run = |order| {
        let flow = CheckedFlow::new(double_well(), StormerVerlet, Newton::default()).unwrap();
        let sampler = Ghmc::new(STEP, MidpointOu::new(1.0)).with_test_order(order);
        let (mut chain, mut counts) =
            (sampler.start(flow, &[Lanes::ZERO], Streams::new(1, 0)).unwrap(), Counts::default());
        (0..2000).for_each(|_| counts.record(chain.transition().outcomes));
        (format!("{:?}", chain.position()), counts)
    };
    let ((fast_end, fast), (paper_end, paper)) =
        (run(TestOrder::MetropolisFirst), run(TestOrder::CheckFirst));
    assert_eq!((fast_end, fast.accepted), (paper_end, paper.accepted));
    assert!(fast.accepted > 2000 && fast.metropolis > paper.metropolis);
}

#[test]
fn a_chain_does_not_depend_on_its_neighbours_in_the_lanes() {
    let path = |first: u64| {
        let flow = CheckedFlow::new(double_well(), StormerVerlet, Newton::default()).unwrap();
        let mut chain = Hmc::new(0.4)
            .with_random_steps(1..=5)
            .start(flow, &[Lanes::ZERO], Streams::new(1, first))
            .unwrap();
        let lane = (7 - first) as usize;
        (0..2000)
            .map(|_| (chain.transition().outcomes.lane(lane), chain.position()[0].lane(lane)))
            .collect::<Vec<_>>()
    };
    assert_eq!(path(0), path(7));
}

#[test]
fn every_kind_of_rejection_keeps_the_position_and_reverses_the_momentum() {
    let flow = CheckedFlow::new(double_well(), StormerVerlet, Newton::default()).unwrap();
    let mut chain = Ghmc::new(STEP, MidpointOu::new(1e-30)).start(flow, &[0.0], Streams::new(1, 0)).unwrap();
    let (mut counts, mut streams) = (Counts::default(), Streams::<f64>::new(2, 0));
    for _ in 0..2000 {
        let (q, p) = (EXACT.quantile(streams.uniform()), 2.0 * streams.normal());
        chain.restore(&[q], &[p], chain.streams().clone()).unwrap();
        let outcomes = chain.transition().outcomes;
        counts.record(outcomes);
        assert_eq!(chain.position() == [q] && (chain.momentum()[0] + p).abs() <= 1e-12, !outcomes.accepted());
    }
    assert!(
        [counts.accepted, counts.forward, counts.backward, counts.not_reversible, counts.metropolis]
            .iter()
            .all(|&count| count > 0)
    );
}
