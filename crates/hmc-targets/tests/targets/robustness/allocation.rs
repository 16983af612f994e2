//! A transition allocates nothing.

use hmc_core::{CheckedFlow, Lanes, Mask, Real};
use hmc_models::{Dense, Nonreversible, Riemannian, Rotation, SoftAbs};
use hmc_samplers::{Chain, ExactOu, Ghmala, Ghmc, Hmc, Mala, MalaRefresh, MidpointOu, Nuts, Streams};
use hmc_schemes::{DriftMidpoint, ImplicitMidpoint, StormerVerlet};
use hmc_solvers::{Anderson, FixedPoint, Newton, Strategy};
use hmc_targets::examples::funnel;

use super::hostile::Hostile;

#[track_caller]
fn assert_allocates_nothing<T: Real>(mut chain: impl Chain<T>) {
    let mut moved = 0;
    let measured = allocation_counter::measure(|| {
        moved = (0..10).filter(|_| chain.transition().outcomes.accepted().any()).count()
    });
    assert_eq!(measured.count_total, 0);
    assert!(moved >= 3);
}

#[test]
fn no_sampler_allocates_in_a_transition() {
    assert_eq!(allocation_counter::measure(|| drop(std::hint::black_box(vec![1]))).count_total, 1);
    for dimension in [2, 10, 40] {
        let model = Hostile { dimension, period: u64::MAX, poison: 0.0 };
        let (system, q, streams) =
            (Riemannian::with_diffusion(model, Dense(model)), vec![0.1; dimension], || Streams::new(1, 0));
        // faer's matrix product keeps one packing buffer for each thread, made at its first use.
        hmc_core::linalg::Algebra::new(0).multiply(
            200,
            &[0.0; 40_000],
            &[0.0; 40_000],
            &mut vec![0.0; 40_000],
        );
        let flow = |strategy| {
            CheckedFlow::new(system, StormerVerlet, Newton::default().with_strategy(strategy)).unwrap()
        };
        assert_allocates_nothing(
            Hmc::new(0.05).with_steps(2).start(flow(Strategy::Stacked), &q, streams()).unwrap(),
        );
        let flow = || flow(Strategy::StageByStage);
        assert_allocates_nothing(Nuts::new(0.05).with_max_depth(3).start(flow(), &q, streams()).unwrap());
        assert_allocates_nothing(Ghmc::new(0.05, ExactOu::new(1.0)).start(flow(), &q, streams()).unwrap());
        assert_allocates_nothing(
            Ghmc::new(0.05, MalaRefresh::new(1.0)).start(flow(), &q, streams()).unwrap(),
        );
        assert_allocates_nothing(Mala::new(1e-5).start(system, &q, streams()).unwrap());
        let flow = CheckedFlow::new(
            Riemannian::with_metric(model, Dense(model)),
            ImplicitMidpoint,
            FixedPoint::default(),
        )
        .unwrap();
        let wide = vec![Lanes::splat(0.1); dimension];
        assert_allocates_nothing(
            Ghmc::new(0.05, MidpointOu::new(1.0)).start(flow, &wide, Streams::new(1, 0)).unwrap(),
        );
        let rotation = Rotation::new(
            (0..dimension * dimension)
                .map(|e| (e / dimension) as f64 - (e % dimension) as f64)
                .collect::<Vec<_>>(),
        );
        let flow =
            CheckedFlow::new(Nonreversible::new(model, rotation.unwrap()), DriftMidpoint, Newton::default())
                .unwrap();
        assert_allocates_nothing(Ghmala::new(0.01, 0.1).start(flow, &q, streams()).unwrap());
    }
}

#[test]
fn nor_does_a_model_from_a_closure() {
    let model = funnel(10).unwrap();
    for curvature in [model.hessian_diagonal(), model.hessian()] {
        let system = Riemannian::with_metric(model.clone(), SoftAbs::new(curvature.unwrap(), 1.0).unwrap());
        let flow = CheckedFlow::new(system, StormerVerlet, Anderson::default()).unwrap();
        assert_allocates_nothing(Hmc::new(0.05).start(flow, &[0.5; 11], Streams::new(1, 0)).unwrap());
    }
}
