//! Several transitions for one draw.

use hmc_core::{Failure, Outcome, Outcomes, Real};
use hmc_samplers::Transition;

use crate::Error;
use crate::methods::Kernel;

/// Of two failures in each lane, a divergence before a step that was not finite, and that before any other.
fn graver<T: Real>(earlier: Outcomes<T>, later: Outcomes<T>) -> Outcomes<T> {
    let gravity = |outcomes: Outcomes<T>| {
        T::from_fn(|lane| match outcomes.lane(lane) {
            Outcome::Accepted => 0.0,
            Outcome::Forward(Failure::NonFinite) => 2.0,
            Outcome::Divergence => 3.0,
            _ => 1.0,
        })
    };
    earlier.only(gravity(later).below(gravity(earlier))).then(later)
}

/// Makes `times` transitions as one, and shows each to `watch`. The record has all their steps, their
/// mean acceptance and the gravest failure among them.
pub(crate) fn advance<T: Real>(
    kernel: &mut dyn Kernel<T>,
    (step_size, times): (T, u32),
    mut watch: impl FnMut(&dyn Kernel<T>, &Transition<T>) -> Result<(), Error>,
) -> Result<Transition<T>, Error> {
    let mut whole = kernel.advance(step_size)?;
    watch(kernel, &whole)?;
    for _ in 1..times {
        let mut next = kernel.advance(step_size)?;
        watch(kernel, &next)?;
        next.failures = graver(whole.failures, next.failures);
        (next.steps, next.acceptance) = (whole.steps + next.steps, whole.acceptance + next.acceptance);
        next.depth = whole.depth.max(next.depth);
        whole = next;
    }
    whole.acceptance = whole.acceptance / f64::from(times);
    Ok(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_divergence_is_hidden_by_no_other_failure() {
        let of = |outcome| Outcomes::<f64>::ACCEPTED.reject(true, outcome);
        for other in
            [Outcomes::ACCEPTED, of(Outcome::NotReversible), of(Outcome::Forward(Failure::NonFinite))]
        {
            assert_eq!(graver(other, of(Outcome::Divergence)).lane(0), Outcome::Divergence);
            assert_eq!(graver(of(Outcome::Divergence), other).lane(0), Outcome::Divergence);
            assert_eq!(graver(other, Outcomes::ACCEPTED).lane(0), other.lane(0));
        }
    }
}
