//! What chains on a manifold converge to.

use hmc_constraints::{Constraint, Measure, Rattle, TracedConstraint};
use hmc_core::BiasedForwardFlow;
use hmc_models::{Constant, dot};
use hmc_samplers::{Chain, ExactOu, Ghmc, Hmc, MidpointOu, Nuts, Streams};
use hmc_solvers::{Anderson, Newton};

use crate::support::*;

/// A function of the position along the chain, after a tenth as many transitions.
fn record(mut chain: impl Chain, length: usize, function: impl Fn(&[f64]) -> f64) -> [Vec<f64>; 1] {
    let next = |_| {
        chain.transition();
        function(chain.position())
    };
    [(0..length + length / 10).map(next).collect::<Vec<_>>().split_off(length / 10)]
}

/// Each run is the other measure's biased twin.
#[test]
fn the_measure_decides_the_law_on_the_ellipse_and_the_mass_does_not() {
    let (diagonal, dense) = (Constant::diagonal([4.0, 0.5]), Constant::dense([3.0, -0.9, -0.9, 0.6]));
    let (q, streams, square) = ([1.0, 1.0], || Streams::new(1, 0), |q: &[f64]| q[0] * q[0]);
    let (hmc, nuts) = (Hmc::new(0.2).with_steps(4), Nuts::new(0.2));
    let (midpoint, exact_ou) = (Ghmc::new(0.25, MidpointOu::new(0.5)), Ghmc::new(0.25, ExactOu::new(0.5)));
    for (index, (measure, exact)) in ELLIPSE.into_iter().enumerate() {
        let flow =
            |mass: &Constant| checked(system(flat(2), mass.clone(), ellipse(), measure), Anderson::default());
        for values in [
            record(hmc.start(flow(&Constant::scalar(2.0)), &q, streams()).unwrap(), 15_000, square),
            record(nuts.start(flow(&dense), &q, streams()).unwrap(), 10_000, square),
            record(midpoint.start(flow(&diagonal), &q, streams()).unwrap(), 50_000, square),
            record(exact_ou.start(flow(&dense), &q, streams()).unwrap(), 50_000, square),
        ] {
            assert!(score(&values, exact, 0.03) < 4.0, "{measure:?}");
            assert!(score(&values, ELLIPSE[1 - index].1, 0.03) > 6.0);
        }
    }
}

#[test]
fn the_torus_is_right_with_the_check_and_wrong_without() {
    let system = || system(bowl(3), Constant::scalar(1.0), torus(), Measure::Surface);
    let (q, solver) = ([1.5, 0.0, 0.0], Newton::default().giving_up_early(false));
    let right = Hmc::new(1.0).start(checked(system(), solver), &q, Streams::new(1, 0)).unwrap();
    assert!(score(&record(right, 80_000, cos_phi), TORUS_MEAN, 0.015) < 4.0);
    let unchecked = BiasedForwardFlow::new(system(), Rattle, solver).unwrap();
    let wrong = Hmc::new(1.0).start(unchecked, &q, Streams::new(1, 0)).unwrap();
    assert!(score(&record(wrong, 80_000, cos_phi), TORUS_MEAN, 0.015) > 8.0);
}

#[test]
fn orthonormal_frames_are_uniform() {
    let frames = TracedConstraint::new(15, |q| {
        let product =
            |(i, j): (usize, usize)| dot(&q[5 * i..5 * i + 5], &q[5 * j..5 * j + 5]) - f64::from(i == j);
        [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)].map(product)
    });
    let system = system(flat(15), Constant::scalar(1.0), frames.unwrap(), Measure::Surface);
    let chain = Hmc::new(0.2).with_steps(4).start(
        checked(system, Anderson::default()),
        &scattered(15),
        Streams::new(1, 0),
    );
    let values = record(chain.unwrap(), 20_000, |q| q[0] * q[0]);
    assert!(score(&values, 0.2, 0.003) < 4.0);
    // Those of four dimensions, or of six, would not pass.
    assert!(score(&values, 1.0 / 6.0, 0.003) > 8.0);
}

#[test]
fn a_million_steps_stay_within_the_tolerance() {
    let (constraint, mut value) = (torus(), [0.0]);
    let mut scratch = vec![0.0; Constraint::<f64>::scratch_len(&constraint)];
    let flow =
        checked(system(bowl(3), Constant::scalar(1.0), torus(), Measure::Surface), Anderson::default());
    let mut chain =
        Ghmc::new(0.3, MidpointOu::new(1.0)).start(flow, &[1.5, 0.0, 0.0], Streams::new(1, 0)).unwrap();
    let (mut accepted, mut largest) = (0, 0.0_f64);
    for _ in 0..1_000_000 {
        accepted += u32::from(chain.transition().outcomes.accepted());
        constraint.evaluate(chain.position(), &mut value, None, &mut scratch);
        largest = largest.max(value[0].abs());
    }
    println!("{accepted} accepted, |c| at most {largest:e}");
    // On this torus |∇c| = 1, so c is the distance that the tolerance bounds.
    assert!(accepted > 800_000 && largest <= 1e-12);
}
