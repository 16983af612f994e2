//! Getting chains going: initial points, a test of propriety, and a first step size.

use hmc_core::linalg::copy_where;
use hmc_core::{Mask, Real};
use hmc_samplers::Streams;

use crate::Error;
use crate::kernel::{Kernel, Probe};

pub(crate) const ATTEMPTS: u32 = 100;
/// Further out than any proper target reaches.
pub(crate) const FAR: f64 = 1e100;
/// Testing every axis of a huge model would cost the square of its size.
const AXES_TESTED: usize = 256;
const MOST_DOUBLINGS: u32 = 200;

/// Generators apart from the chains' own. Lanes use unequal numbers of these draws, which must not
/// shift what their neighbours draw later.
pub(crate) fn side_streams<T: Real>(seed: u64, first_chain: u64, iteration: u64, purpose: u64) -> Streams<T> {
    Streams::new(seed ^ (2 * iteration + purpose + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15), first_chain)
}

/// Draws each coordinate from U(−2, 2) until the point is usable; says which lanes found one.
pub(crate) fn random_position<T: Real>(
    probe: &mut Probe<'_, T>,
    dimension: usize,
    mut streams: Streams<T>,
) -> (Vec<T>, T::Mask) {
    let (mut position, mut found) = (vec![T::ZERO; dimension], T::Mask::NONE);
    for _ in 0..ATTEMPTS {
        let candidate: Vec<T> = (0..dimension).map(|_| streams.uniform() * 4.0 - 2.0).collect();
        copy_where(!found, &candidate, &mut position);
        found = found | probe(&position).usable;
        if found.all() {
            break;
        }
    }
    (position, found)
}

/// Refuses a target whose density is no lower very far along some axis than it is here.
pub(crate) fn refuse_improper<T: Real>(
    probe: &mut Probe<'_, T>,
    position: &[T],
    names: &[String],
    lanes: T::Mask,
) -> Result<(), Error> {
    let (here, mut moved) = (probe(position).potential, position.to_vec());
    for (axis, name) in names.iter().enumerate().take(AXES_TESTED) {
        for (far, direction) in [(FAR, "grows"), (-FAR, "falls")] {
            moved[axis] = T::splat(far);
            let there = probe(&moved);
            if !there.wraps && (there.potential.at_most(here) & lanes).any() {
                return Err(Error::Improper {
                    evidence: format!("its density does not decay as {name:?} {direction}"),
                });
            }
        }
        moved[axis] = position[axis];
    }
    Ok(())
}

/// Doubles or halves each step size until the acceptance of one checked step crosses 0.8.
pub(crate) fn search_step_size<T: Real>(one_step: &mut dyn Kernel<T>, mut step_size: T) -> Result<T, Error> {
    let position = one_step.position().to_vec();
    let mut is_good = |step_size: T| -> Result<T::Mask, Error> {
        let acceptance = one_step.advance(step_size)?.acceptance;
        one_step.reset(&position, one_step.streams())?;
        Ok(T::splat(0.8).below(acceptance))
    };
    let (growing, mut searching) = (is_good(step_size)?, T::Mask::ALL);
    for _ in 0..MOST_DOUBLINGS {
        let candidate = step_size * T::select(growing, T::splat(2.0), T::splat(0.5));
        searching = searching & T::splat(FAR.recip()).below(candidate) & candidate.below(T::splat(FAR));
        if !searching.any() {
            break;
        }
        let good = is_good(T::select(searching, candidate, step_size))?;
        step_size = T::select(searching & (good | !growing), candidate, step_size);
        searching = searching & ((good & growing) | !(good | growing));
    }
    Ok(step_size)
}
