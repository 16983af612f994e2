//! Telling an energy that overflowed from a wall, behind which the density is zero.

use hmc_core::{Failure, Flow, Mask, Outcome, Outcomes, Point, Real};

/// A rise in energy beyond which no later point could be drawn.
pub(crate) const DIVERGENCE: f64 = 1000.0;
/// The shorter steps tried in all, and those tried once one has been finite.
const MOST_TRIALS: u32 = 24;
const BISECTIONS: f64 = 5.0;

/// The chains whose step from `from` was not finite because the energy blew up. A shorter step
/// then lands far above `start_energy`, while up to a wall the energy is conserved.
///
/// The other chains that were not finite are left in `scratch` just beyond their wall. It uses no random
/// number, and so changes no draw.
#[cold]
pub(crate) fn overflowed<F: Flow<T>, T: Real>(
    flow: &mut F,
    (from, scratch): (&Point<T>, &mut Point<T>),
    (size, start_energy): (T, T),
    outcomes: Outcomes<T>,
) -> T::Mask {
    let is_suspect = |lane| f64::from(outcomes.lane(lane) == Outcome::Forward(Failure::NonFinite));
    let suspects = T::ZERO.below(T::from_fn(is_suspect));
    let (mut searching, mut found) = (suspects, T::Mask::NONE);
    let (mut finite, mut failing, mut bisections) = (T::ZERO, size, T::ZERO);
    for _ in 0..MOST_TRIALS {
        if !searching.any() {
            break;
        }
        let trial = T::select(T::ZERO.below(finite), (finite + failing) * 0.5, failing * 0.25);
        let (outcome, energy) = flow.forward(from, scratch, trial, searching);
        let landed = outcome.accepted();
        found = found | (searching & landed & (start_energy + DIVERGENCE).below(energy));
        (finite, failing) = (T::select(landed, trial, finite), T::select(landed, failing, trial));
        bisections += T::select(T::ZERO.below(finite), T::ONE, T::ZERO);
        searching = searching & !found & bisections.at_most(T::splat(BISECTIONS));
    }
    if (suspects & !found).any() {
        let _ = flow.forward(from, scratch, failing, suspects & !found);
    }
    found
}

/// `outcomes`, with a divergence in place of whatever became of the chains in `diverged`.
#[inline(always)]
pub(crate) fn relabel<T: Real>(outcomes: Outcomes<T>, diverged: T::Mask) -> Outcomes<T> {
    outcomes.only(!diverged).reject(diverged, Outcome::Divergence)
}
