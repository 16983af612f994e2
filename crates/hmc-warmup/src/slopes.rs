//! A slope that is NaN where V is finite, which would be a wall that the target does not have.
//!
//! Leapfrog steps are exact under any force that depends on the position alone, so a difference will do.

use hmc_models::Potential;

use crate::{COARSE, SLIGHT};

pub(crate) fn scratch_len(potential: &dyn Potential) -> usize {
    potential.scratch_len() + 2 * potential.dimension()
}

/// As [`Potential::evaluate`], with a difference for each slope that is NaN.
#[inline]
pub(crate) fn evaluate(
    potential: &dyn Potential,
    q: &[f64],
    gradient: &mut [f64],
    scratch: &mut [f64],
) -> f64 {
    let (own, spare) = scratch.split_at_mut(scratch.len() - 2 * q.len());
    let value = potential.evaluate(q, gradient, own);
    if gradient.iter().fold(false, |any, slope| any | slope.is_nan()) && value.abs() < COARSE {
        mend(potential, (q, value), gradient, own, spare);
    }
    value
}

#[cold]
fn mend(
    potential: &dyn Potential,
    (q, value): (&[f64], f64),
    gradient: &mut [f64],
    own: &mut [f64],
    spare: &mut [f64],
) {
    let (moved, ignored) = spare.split_at_mut(q.len());
    moved.copy_from_slice(q);
    for (i, slope) in gradient.iter_mut().enumerate().filter(|(_, slope)| slope.is_nan()) {
        let step = SLIGHT * q[i].abs().max(1.0);
        let sides = [step, -step].map(|step| {
            moved[i] = q[i] + step;
            (potential.evaluate(moved, ignored, own) - value) / step
        });
        moved[i] = q[i];
        *slope = match sides.map(|side| side.is_finite().then_some(side)) {
            [Some(ahead), Some(behind)] => 0.5 * (ahead + behind),
            [ahead, behind] => ahead.or(behind).unwrap_or(0.0),
        };
    }
}
