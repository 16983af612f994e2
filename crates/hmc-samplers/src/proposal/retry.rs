//! A second try, with shorter steps, at a trajectory that had next to no chance. It serves one chain, not lanes.
//!
//! Where the steps are too long for the target, a chain would otherwise stay put for dozens of iterations. This is
//! delayed rejection (Modi, Barnett and Carpenter, arXiv 2110.00610): if a start x is retried with probability r(x),
//! the second proposal y is accepted with probability min(1, e^(−ΔH) r(S y) / r(x)).

use hmc_core::{Flow, Mask, Outcomes, Point, Real};

use super::Proposal;
use crate::chain::metropolis;
use crate::{Streams, Transition};

/// A rejected trajectory is retried if its chance was below this.
const HOPELESS: f64 = 0.15;
/// Each of its steps is then taken in so many parts.
const PARTS: f64 = 3.0;

/// The probability r of a retry, from the `acceptance` of the first try.
fn retry_probability(acceptance: f64) -> f64 {
    if acceptance < HOPELESS { 1.0 - acceptance } else { 0.0 }
}

impl<T: Real> Proposal<T> {
    /// Leaves the last point in `end`, and returns its energy: NaN if a step or its check failed.
    fn travel<F: Flow<T>>(&mut self, flow: &mut F, start: &Point<T>, size: T, steps: T) -> T {
        let before = self.all_but_last_step(flow, start, size, steps);
        if !before.accepted().any() {
            return T::NAN;
        }
        let (last, energy) = flow.forward(&self.middle, &mut self.end, size, T::Mask::ALL);
        let last = last.then(flow.check(&self.middle, &self.end, size, last.accepted()));
        T::select(last.accepted(), energy, T::NAN)
    }

    /// After a rejected `transition`. If the chain is to move after all, that says so and `end` is the new point.
    #[cold]
    pub(super) fn retry<F: Flow<T>>(
        &mut self,
        flow: &mut F,
        (start, streams, size): (&Point<T>, &mut Streams<T>, T),
        transition: &mut Transition<T>,
    ) {
        let (forth, steps) = (retry_probability(transition.acceptance.lane(0)), transition.steps);
        let Some(mut second) = self.second.take_if(|_| forth > 0.0) else { return };
        let energy = self.travel(flow, start, size / PARTS, steps * PARTS);
        transition.steps += steps * PARTS;
        // The least r(S y) at which y is accepted.
        let least = streams.uniform().lane(0) * forth * (energy - transition.energy).lane(0).exp();
        if least < 1.0 && energy.finite().any() {
            second.copy_from(flow.system(), &self.end, T::Mask::ALL);
            second.reverse(flow.system());
            let (back, _) = metropolis(self.travel(flow, &second, size, steps) - energy, T::ZERO);
            transition.steps += steps;
            if least < retry_probability(back.lane(0)) {
                second.reverse(flow.system());
                self.end.copy_from(flow.system(), &second, T::Mask::ALL);
                (transition.outcomes, transition.energy) = (Outcomes::ACCEPTED, energy);
            }
        }
        self.second = Some(second);
    }
}

#[cfg(test)]
mod tests {
    use hmc_core::CheckedFlow;
    use hmc_models::{Constant, Model, Separable};
    use hmc_schemes::HarmonicLeapfrog;
    use hmc_solvers::Anderson;

    use super::*;
    use crate::{Chain, Hmc};

    const STARTS: u32 = 100_000;
    const TRANSITIONS: u32 = 4;
    const STEP: f64 = 1.6;

    /// Moves exact draws of the logarithm of an exponential, which is stiff on the right. It returns the error in the
    /// share that end there, in standard errors, and how many moves were second tries. If `is_naive`, those are fresh
    /// transitions.
    fn error_and_rescues(subdivides: bool, is_naive: bool) -> (f64, u32) {
        let model = Model::from_potential(1, |q| q[0].exp() - q[0]).unwrap();
        let system = Separable::with_diffusion(model, Constant::scalar(1.0)).unwrap();
        let flow = CheckedFlow::new(system, HarmonicLeapfrog { subdivides }, Anderson::default()).unwrap();
        let hmc = Hmc::new(STEP).with_steps(2).retrying(!is_naive);
        let (mut chain, mut exact) =
            (hmc.start(flow, &[0.0], Streams::new(1, 0)).unwrap(), Streams::<f64>::new(2, 0));
        let (mut on_the_right, mut rescues) = (0, 0);
        for _ in 0..STARTS {
            chain.restore(&[(-exact.uniform().ln()).ln()], &[0.0], chain.streams().clone()).unwrap();
            for _ in 0..TRANSITIONS {
                let first = chain.transition();
                rescues += u32::from(first.outcomes.accepted() && first.steps > 2.0);
                if is_naive && !first.outcomes.accepted() && first.acceptance < HOPELESS {
                    chain.set_step_size(STEP / PARTS).unwrap();
                    chain.transition();
                    chain.set_step_size(STEP).unwrap();
                }
            }
            on_the_right += u32::from(chain.position()[0] > 1.0);
        }
        let (share, n) = ((-1_f64.exp()).exp(), f64::from(STARTS));
        ((f64::from(on_the_right) / n - share) / (share * (1.0 - share) / n).sqrt(), rescues)
    }

    #[test]
    fn a_second_try_keeps_the_target_and_a_naive_one_does_not() {
        for subdivides in [false, true] {
            let (error, rescues) = error_and_rescues(subdivides, false);
            assert!(error.abs() < 4.0 && rescues > STARTS / 20, "{error} with {rescues} rescues");
            let (error, _) = error_and_rescues(subdivides, true);
            assert!(error.abs() > 4.0, "{error}");
        }
    }
}
