//! A first step size.

use hmc_core::{Mask, Real};

use crate::Error;
use crate::methods::{Kernel, LARGEST_STEP};

const MOST_DOUBLINGS: u32 = 200;

/// Doubles or halves each step size until the acceptance of one checked step crosses 0.8.
pub(crate) fn search<T: Real>(
    one_step: &mut dyn Kernel<T>,
    mut step_size: T,
    largest: f64,
) -> Result<T, Error> {
    let (position, momentum) = (one_step.position().to_vec(), one_step.momentum().to_vec());
    let mut is_good = |step_size: T| -> Result<T::Mask, Error> {
        let acceptance = one_step.advance(step_size)?.acceptance;
        one_step.restore(&position, &momentum, one_step.streams())?;
        Ok(T::splat(0.8).below(acceptance))
    };
    let (growing, mut searching) = (is_good(step_size)?, T::Mask::ALL);
    for _ in 0..MOST_DOUBLINGS {
        let candidate = step_size * T::select(growing, T::splat(2.0), T::splat(0.5));
        searching = searching
            & T::splat(LARGEST_STEP.recip()).below(candidate)
            & candidate.at_most(T::splat(largest));
        if !searching.any() {
            break;
        }
        let good = is_good(T::select(searching, candidate, step_size))?;
        step_size = T::select(searching & (good | !growing), candidate, step_size);
        searching = searching & ((good & growing) | !(good | growing));
    }
    Ok(step_size)
}
