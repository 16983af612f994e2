//! Chains at steps so long that solves fail.

use hmc_conformance::check_on_manifold;
use hmc_constraints::Rattle;
use hmc_core::{BiasedForwardFlow, CheckedFlow, Flow};
use hmc_diagnostics::Moments;
use hmc_polytopes::{Barrier, BarrierHamiltonian, Polytope, Uniform};
use hmc_samplers::{Chain, Counts, ExactOu, Ghmc, Streams};
use hmc_solvers::Anderson;

use crate::support::{ordered, ordered_draw};

const N: usize = 9;

fn barrier(n: usize) -> Barrier {
    Barrier::new(&Polytope::new(ordered(n)).unwrap())
}

#[test]
fn it_conforms() {
    let barrier = barrier(4);
    let exact = |streams: &mut Streams| barrier.coordinates(&ordered_draw(4, streams)).unwrap();
    let report =
        check_on_manifold((&barrier.uniform().unwrap(), &Rattle, &Anderson::default()), exact, 2.0, 1)
            .unwrap();
    assert!(report.passed(), "{report}");

    let biased = |streams: &mut Streams| {
        barrier.coordinates(&Vec::from_iter(ordered_draw(4, streams).iter().map(|x| x.powf(1.3)))).unwrap()
    };
    let report =
        check_on_manifold((&barrier.uniform().unwrap(), &Rattle, &Anderson::default()), biased, 2.0, 1)
            .unwrap();
    assert!(!report.passed(), "{report}");
}

/// The error in the mean of the least gap, in standard errors, and the acceptance.
fn run<F: Flow<System = BarrierHamiltonian<Uniform>>>(
    flow: impl Fn(F::System) -> F,
    chains: u64,
    length: u32,
) -> (f64, f64) {
    let (barrier, mut counts) = (barrier(N), Counts::default());
    let means = (0..chains).map(|chain| {
        let mut streams = Streams::new(1, chain);
        let mut x = ordered_draw(N, &mut streams);
        let (flow, start) = (flow(barrier.uniform().unwrap()), barrier.coordinates(&x).unwrap());
        let mut chain = Ghmc::new(2.1, ExactOu::new(0.35)).start(flow, &start, streams).unwrap();
        let least_gaps = (0..length).map(|_| {
            counts.record(chain.transition().outcomes);
            barrier.position(chain.position(), &mut x);
            x.windows(2).map(|pair| pair[1] - pair[0]).fold(x[0].min(1.0 - x[N - 1]), f64::min)
        });
        least_gaps.sum::<f64>() / f64::from(length)
    });
    let means: Moments = means.collect();
    ((means.mean() - 0.01) / means.standard_error(), counts.accepted as f64 / counts.total() as f64)
}

#[test]
fn a_long_step_is_right_with_the_check_and_wrong_without() {
    let solver = Anderson::default().with_tolerance(1e-6);
    let (checked, acceptance) = run(|system| CheckedFlow::new(system, Rattle, solver).unwrap(), 100, 3000);
    let (unchecked, _) = run(|system| BiasedForwardFlow::new(system, Rattle, solver).unwrap(), 100, 3000);
    assert!((0.25..0.35).contains(&acceptance), "{acceptance}");
    assert!(checked.abs() < 4.0 && unchecked.abs() > 4.0, "{checked} and {unchecked}");
}

#[test]
fn millions_of_steps_neither_leave_the_equations_nor_allocate() {
    let simplex = crate::support::positive(4).with_equality(crate::support::ones(0..4), 1.0);
    let polytope = Polytope::new(simplex).unwrap();
    let (barrier, mut x, mut counts) = (Barrier::new(&polytope), polytope.centre(), Counts::default());
    let flow = CheckedFlow::new(barrier.uniform().unwrap(), Rattle, Anderson::default().with_tolerance(1e-6))
        .unwrap();
    let mut chain = Ghmc::new(0.9, ExactOu::new(0.35))
        .start(flow, &barrier.coordinates(&x).unwrap(), Streams::new(1, 0))
        .unwrap();
    for _ in 0..2000 {
        let allocations = allocation_counter::measure(|| {
            (0..1000).for_each(|_| counts.record(chain.transition().outcomes))
        });
        barrier.position(chain.position(), &mut x);
        assert!(allocations.count_total == 0 && (x.iter().sum::<f64>() - 1.0).abs() < 1e-6);
    }
    assert!(counts.accepted > 1_800_000);
}
