//! The defaults do not depend on units.

use hmc_core::{CheckedFlow, Reversible, Scheme, Solver};
use hmc_models::{Entries, Potential, Riemannian, Scalar};
use hmc_samplers::{Chain, Counts, Hmc, Streams};
use hmc_schemes::{ImplicitMidpoint, StormerVerlet};
use hmc_solvers::{FixedPoint, Newton};
use hmc_targets::problems::{DoubleWell, WellDiffusion};

use super::well::EXACT;

/// The double well in the coordinate `shift` + `scale` × q.
#[derive(Clone, Copy, Debug)]
struct Units {
    shift: f64,
    scale: f64,
}

impl Potential for Units {
    fn dimension(&self) -> usize {
        1
    }

    fn evaluate(&self, q: &[f64], gradient: &mut [f64], scratch: &mut [f64]) -> f64 {
        let value = DoubleWell.evaluate(&[(q[0] - self.shift) / self.scale], gradient, scratch);
        gradient[0] /= self.scale;
        value
    }
}

impl Entries for Units {
    fn dimension(&self) -> usize {
        1
    }

    fn evaluate(&self, q: &[f64], entries: &mut [f64], derivatives: Option<&mut [f64]>) {
        let mut slope = [0.0];
        WellDiffusion.evaluate(&[(q[0] - self.shift) / self.scale], entries, Some(&mut slope));
        entries[0] *= self.scale * self.scale;
        derivatives.into_iter().for_each(|out| out[0] = slope[0] * self.scale);
    }
}

type Model = Riemannian<Units, Scalar<Units>>;
const TRIALS: u64 = 20_000;

/// Outcomes of independent transitions from exact draws.
fn counts(
    units: Units,
    scheme: impl Scheme<Model> + Reversible,
    solver: impl Solver,
    paper_rule: bool,
) -> [f64; 4] {
    let flow = CheckedFlow::new(Riemannian::with_diffusion(units, Scalar(units)), scheme, solver).unwrap();
    let flow = if paper_rule { flow.with_paper_rule() } else { flow };
    let (mut chain, mut counts) =
        (Hmc::new(0.69).start(flow, &[units.shift], Streams::new(1, 0)).unwrap(), Counts::default());
    for trial in 0..TRIALS {
        let mut streams = Streams::new(1, trial);
        chain
            .restore(&[units.shift + units.scale * EXACT.quantile(streams.uniform())], &[0.0], streams)
            .unwrap();
        counts.record(chain.transition().outcomes);
    }
    assert!(counts.accepted >= TRIALS / 10 && counts.failed() >= TRIALS / 20, "{counts:?}");
    [counts.forward, counts.backward, counts.not_reversible, counts.metropolis].map(|count| count as f64)
}

fn same_rates(
    units: Units,
    scheme: impl Scheme<Model> + Reversible + Copy,
    solver: impl Solver + Copy,
    paper_rule: bool,
) -> bool {
    let (plain, changed) = (
        counts(Units { shift: 0.0, scale: 1.0 }, scheme, solver, paper_rule),
        counts(units, scheme, solver, paper_rule),
    );
    println!("{units:?}: {plain:?} and {changed:?}");
    // Two standard errors of independent runs; these share their random numbers, so are closer.
    plain.iter().zip(changed).all(|(a, b)| (a - b).abs() <= 2.0 * (a + b + 1.0).sqrt())
}

#[test]
fn a_shifted_or_rescaled_well_has_the_same_rejection_rates() {
    for (shift, scale) in [(1e6, 1.0), (0.0, 1e-6), (0.0, 1e6)] {
        let units = Units { shift, scale };
        assert!(same_rates(units, StormerVerlet, Newton::default(), false));
        assert!(same_rates(units, StormerVerlet, FixedPoint::default(), false));
        assert!(same_rates(units, ImplicitMidpoint, Newton::default(), false));
        assert!(same_rates(units, ImplicitMidpoint, FixedPoint::default(), false));
    }
}

#[test]
fn the_papers_rule_does_depend_on_units() {
    assert!(!same_rates(Units { shift: 0.0, scale: 1e-6 }, StormerVerlet, Newton::default(), true));
}
