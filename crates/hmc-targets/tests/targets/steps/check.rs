//! The check itself.

use hmc_core::{CheckedFlow, Flow, Hamiltonian, Outcome, Reversible, Scheme, Step};
use hmc_schemes::StormerVerlet;
use hmc_solvers::{FixedPoint, Newton};
use hmc_targets::problems::isotropic_ring;

use super::models::Named;

/// Free flight whose first stage lies at this fraction of the way. The end point always returns,
/// but the first stage is retraced only if it is the middle.
struct FreeFlight(f64);

impl Reversible for FreeFlight {}

impl<H: Hamiltonian> Scheme<H> for FreeFlight {
    fn stages(&self) -> usize {
        2
    }

    fn order(&self) -> u32 {
        0
    }

    fn predict(&self, step: &mut Step<'_, H>, y: &mut [f64]) {
        let (q, p) = (step.start()[0], step.start()[1]);
        y.copy_from_slice(&[q + self.0 * step.size() * p, p, q + step.size() * p, p]);
    }

    fn residual(&self, step: &mut Step<'_, H>, y: &[f64], out: &mut [f64]) {
        self.predict(step, out);
        (0..4).for_each(|i| out[i] = y[i] - out[i]);
    }
}

fn outcome(mut flow: impl Flow, q: &[f64], p: &[f64], size: f64) -> Outcome {
    let start = flow.point(q, p).unwrap();
    flow.involution(&start, &mut start.clone(), size).lane(0)
}

#[test]
fn every_stage_is_compared() {
    let flow = |fraction| {
        CheckedFlow::new(Named::Quadratic.model(), FreeFlight(fraction), FixedPoint::default()).unwrap()
    };
    assert_eq!(outcome(flow(0.5), &[1.0], &[1.0], 0.1), Outcome::Accepted);
    assert_eq!(outcome(flow(0.4), &[1.0], &[1.0], 0.1), Outcome::NotReversible);
}

#[test]
fn the_origin_passes_by_default_and_not_under_the_papers_rule() {
    let flow = || CheckedFlow::new(Named::DoubleWell.model(), StormerVerlet, Newton::default()).unwrap();
    assert_eq!(outcome(flow(), &[0.0], &[0.0], 0.1), Outcome::Accepted);
    assert_eq!(outcome(flow().with_paper_rule(), &[0.0], &[0.0], 0.1), Outcome::NotReversible);
}

#[test]
fn a_separable_hamiltonian_needs_no_solve_and_no_backward_step() {
    let mut flow = CheckedFlow::new(isotropic_ring().unwrap(), StormerVerlet, Newton::default()).unwrap();
    let start = flow.point(&[0.0, 1.0], &[1.0, 0.0]).unwrap();
    let mut end = start.clone();
    assert!(flow.involution(&start, &mut end, 0.01).accepted());
    assert!((end.state(flow.system())[0] - 0.011).abs() <= 1e-15);
    assert_eq!((flow.work().solves, flow.work().backward_steps), (0, 0));
}
