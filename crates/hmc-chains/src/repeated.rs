//! Several transitions for one draw.

use hmc_core::{Failure, Outcome, Outcomes, Real};
use hmc_samplers::Transition;

use crate::Error;

/// Of two failures in each lane, a divergence before a step that was not finite. Of others the earlier stands, so
/// that their share is that of single trajectories, and they are those of the one that left the last draw.
fn graver<T: Real>(earlier: Outcomes<T>, later: Outcomes<T>) -> Outcomes<T> {
    let gravity = |outcomes: Outcomes<T>| {
        T::from_fn(|lane| match outcomes.lane(lane) {
            Outcome::Divergence => 2.0,
            Outcome::Forward(Failure::NonFinite) => 1.0,
            _ => 0.0,
        })
    };
    let is_graver = gravity(earlier).below(gravity(later));
    later.only(is_graver).then(earlier)
}

/// Makes `times` transitions as one. The record has all their steps, their mean acceptance and the gravest failure
/// among them.
pub(crate) fn advance<T: Real>(
    times: u32,
    mut once: impl FnMut() -> Result<Transition<T>, Error>,
) -> Result<Transition<T>, Error> {
    let mut whole = once()?;
    for _ in 1..times {
        let mut next = once()?;
        next.failures = graver(whole.failures, next.failures);
        (next.steps, next.acceptance) = (whole.steps + next.steps, whole.acceptance + next.acceptance);
        (next.depth, next.outcomes) =
            (whole.depth.max(next.depth), next.outcomes.only(!whole.outcomes.accepted()));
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
            assert_eq!(graver(other, of(Outcome::NotReversible)).lane(0), other.lane(0));
        }
    }
}
