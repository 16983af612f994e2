//! Single steps, forces and starts.

use hmc_constraints::{Constrained, Constraint, Measure, Rattle, TracedConstraint};
use hmc_core::{
    CheckedFlow, Failure, Flow, GaussianMomentum, Hamiltonian, Lanes, Outcome, Point, Real, System as _,
};
use hmc_models::{Constant, Separable};
use hmc_samplers::{Chain, Ghmc, Hmc, Mala, MalaRefresh, MidpointOu, Streams};
use hmc_schemes::StormerVerlet;
use hmc_solvers::{Anderson, Newton, Strategy};

use crate::support::*;

const BEADS: usize = 40;

fn variances() -> Vec<f64> {
    scattered(3 * BEADS).iter().map(|x| x.exp()).collect()
}

/// With a sparse factor, or else with the same mass as a dense matrix, which makes that dense too.
fn heavy_necklace(is_dense: bool, measure: Measure) -> System {
    let (m, variances) = (3 * BEADS, variances());
    let entry = |index: usize| if index / m == index % m { variances[index / m] } else { 0.0 };
    let dense = Constant::dense((0..m * m).map(entry).collect::<Vec<_>>());
    system(bowl(m), if is_dense { dense } else { Constant::diagonal(variances) }, necklace(BEADS), measure)
}

fn tangent_point(system: &System) -> Point {
    let (mut q, mut workspace) = (scattered(system.dimension()), system.workspace());
    system.project_start(&mut q).unwrap();
    let p: Vec<f64> = scattered(q.len()).into_iter().rev().collect();
    let mut point = Point::new(system, &q, &p, &mut workspace).unwrap();
    let (site, p) = point.parts_mut(system);
    system.colour_momentum(site, p, &mut workspace);
    point
}

/// The state after one checked step, and the change in energy.
fn step(mut flow: impl Flow<System = System>, from: &Point, size: f64) -> (Vec<f64>, f64) {
    let mut to = from.clone();
    assert_eq!(flow.involution(from, &mut to, size).lane(0), Outcome::Accepted);
    let (system, workspace) = flow.parts();
    (to.state(system).to_vec(), to.energy(system, workspace) - from.energy(system, workspace))
}

fn distance(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

#[test]
fn every_solver_and_storage_takes_the_same_step() {
    let [sparse, dense] = [false, true].map(|is_dense| heavy_necklace(is_dense, Measure::Surface));
    assert!(sparse.cache_len() + BEADS * BEADS / 2 < dense.cache_len());
    let from = tangent_point(&sparse);
    let (end, rise) = step(checked(sparse.clone(), Anderson::default()), &from, 0.03);
    assert!(distance(&end[..3 * BEADS], from.state(&sparse)) > 0.1);
    let (q, p) = from.state(&sparse).split_at(3 * BEADS);
    let same = Point::new(&dense, q, p, &mut dense.workspace()).unwrap();
    for (other_end, other_rise) in [
        step(checked(dense, Anderson::default()), &same, 0.03),
        step(checked(sparse.clone(), Newton::default()), &from, 0.03),
        step(checked(sparse, Newton::default().with_strategy(Strategy::Stacked)), &from, 0.03),
    ] {
        assert!(distance(&end, &other_end) < 1e-8 && (rise - other_rise).abs() < 1e-8);
    }
}

/// A wrong force would leave an error of the first order.
#[test]
fn the_energy_error_of_a_step_is_of_the_third_order() {
    for (is_dense, measure) in
        [(false, Measure::Surface), (false, Measure::Conditional), (true, Measure::Conditional)]
    {
        let system = heavy_necklace(is_dense, measure);
        let rise = |size| step(checked(system.clone(), Anderson::default()), &tangent_point(&system), size).1;
        let order = (rise(0.002) / rise(0.001)).log2();
        assert!((order - 3.0).abs() < 0.2, "{measure:?}: {order}");
    }
}

/// The ellipse with no second derivatives.
struct ByHand(Option<Vec<(usize, usize)>>);

impl Constraint for ByHand {
    fn dimension(&self) -> usize {
        2
    }

    fn count(&self) -> usize {
        1
    }

    fn evaluate(&self, q: &[f64], values: &mut [f64], jacobian: Option<&mut [f64]>, _: &mut [f64]) {
        values[0] = q[0] * q[0] / 4.0 + q[1] * q[1] - 1.0;
        jacobian.into_iter().for_each(|jacobian| jacobian.copy_from_slice(&[q[0] / 2.0, 2.0 * q[1]]));
    }

    fn pattern(&self) -> Option<&[(usize, usize)]> {
        self.0.as_deref()
    }
}

fn by_hand(pattern: Option<Vec<(usize, usize)>>) -> Result<impl Hamiltonian, hmc_core::Error> {
    let ambient = Separable::with_diffusion(flat(2), Constant::scalar(1.0))?;
    Constrained::new(ambient, ByHand(pattern), Measure::Conditional)
}

#[test]
fn differences_stand_in_for_second_derivatives() {
    let (system, [x, y], mut force) = (by_hand(None).unwrap(), [1.2, 0.8], [0.0; 2]);
    let point = Point::new(&system, &[x, y], &[0.0; 2], &mut system.workspace()).unwrap();
    system.position_gradient(point.site(&system), &[0.0; 2], &mut force, &mut system.workspace());
    let squared_gradient = x * x / 4.0 + 4.0 * y * y;
    assert!(distance(&force, &[x / 4.0 / squared_gradient, 4.0 * y / squared_gradient]) < 1e-6);
}

#[test]
fn a_bad_pattern_is_refused() {
    for (pattern, words) in [(vec![(0, 0), (0, 2)], "(0, 2)"), (vec![(0, 1), (0, 1)], "twice")] {
        assert!(by_hand(Some(pattern)).err().unwrap().to_string().contains(words));
    }
}

#[test]
fn a_step_onto_a_point_where_the_jacobian_loses_rank_is_rejected() {
    // The line y = z = 0, on which the two gradients are parallel at x = 0.
    let crossing = equations(3, |q| [q[1], q[1] + q[0] * q[2]]);
    let mut flow =
        checked(system(flat(3), Constant::scalar(1.0), crossing, Measure::Surface), Anderson::default());
    let from = flow.point(&[1.0, 0.0, 0.0], &[-1.0, 0.0, 0.0]).unwrap();
    let mut outcome = |size| flow.involution(&from, &mut from.clone(), size).lane(0);
    assert_eq!(outcome(0.5), Outcome::Accepted);
    assert_eq!(outcome(1.0), Outcome::Forward(Failure::NonFinite));
    assert_eq!(outcome(1.0 - 1e-9), Outcome::Forward(Failure::NonFinite));
}

#[test]
fn a_start_is_projected_from_anywhere() {
    let system = system(flat(3), Constant::scalar(1.0), torus(), Measure::Surface);
    for mut q in [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 0.0, 7.0], [3e7, -1e6, 5.0], [1e-200, 0.0, 0.0]] {
        system.project_start(&mut q).unwrap();
        assert!((cos_phi(&q).hypot(2.0 * q[2]) - 1.0).abs() < 1e-14, "{q:?}");
    }
    let mut q = [2.0, 0.0, 0.0];
    system.project_start(&mut q).unwrap();
    assert!(distance(&q, &[1.5, 0.0, 0.0]) < 1e-14);
}

#[test]
fn methods_that_would_leave_the_manifold_are_refused() {
    let (system, q) = (system(flat(2), Constant::scalar(1.0), ellipse(), Measure::Surface), [2.0, 0.0]);
    let flow = || CheckedFlow::new(system.clone(), Rattle, Anderson::default()).unwrap();
    let mut chain = Hmc::new(0.1).start(flow(), &q, Streams::new(0, 0)).unwrap();
    for (error, words) in [
        (CheckedFlow::new(system.clone(), StormerVerlet, Anderson::default()).err(), "`Rattle`"),
        (Mala::new(0.1).start(system.clone(), &q, Streams::new(0, 0)).err(), "MALA"),
        (Ghmc::new(0.1, MalaRefresh::new(1.0)).start(flow(), &q, Streams::new(0, 0)).err(), "tangent"),
        (chain.restore(&[3.0, 0.0], &[0.0; 2], Streams::new(0, 0)).err(), "off the manifold"),
    ] {
        assert!(error.unwrap().to_string().contains(words), "{words}");
    }
    let endless = TracedConstraint::new(3, |q| std::iter::repeat(q[0]));
    assert!(endless.unwrap_err().to_string().contains("too many"));
}

#[test]
fn sparse_lanes_move_alone_and_allocate_nothing() {
    let start: Vec<Lanes> = scattered(3 * BEADS).into_iter().map(Lanes::splat).collect();
    let last_position = |first_chain: u64, lane: usize| {
        let mass = Constant::diagonal(variances().into_iter().map(Lanes::splat).collect::<Vec<_>>());
        let flow =
            checked(system(bowl(3 * BEADS), mass, necklace(BEADS), Measure::Surface), Anderson::default());
        let mut chain =
            Ghmc::new(0.1, MidpointOu::new(1.0)).start(flow, &start, Streams::new(1, first_chain)).unwrap();
        let mut accepted = 0;
        let allocations = allocation_counter::measure(|| {
            accepted =
                (0..50).filter(|_| chain.transition().outcomes.lane(lane) == Outcome::Accepted).count();
        });
        assert!(allocations.count_total == 0 && accepted >= 20, "{allocations:?}, {accepted}");
        chain.position().iter().map(|x| x.lane(lane)).collect::<Vec<_>>()
    };
    assert_eq!(last_position(3, 0), last_position(0, 3));
}
