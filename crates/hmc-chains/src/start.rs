//! Getting chains going: initial points, a test of propriety, and a first step size.

use hmc_core::linalg::{copy_where, dot};
use hmc_core::{Mask, Real};
use hmc_samplers::Streams;

use crate::Error;
use crate::kernel::{Kernel, Probe};

pub(crate) const ATTEMPTS: u32 = 100;
/// Further out than any proper target reaches.
pub(crate) const FAR: f64 = 1e100;
/// As good as that, yet near enough for a polynomial not to overflow.
const PROBE_DISTANCE: f64 = 1e30;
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

/// Whether the density is no lower at `there` than it is where the potential is `here`. An
/// infinite potential proves nothing: it may come from an overflow.
fn fails_to_decay<T: Real>(probe: &mut Probe<'_, T>, here: T, there: &[T], lanes: T::Mask) -> bool {
    let there = probe(there);
    !there.wraps && (there.potential.finite() & there.potential.at_most(here) & lanes).any()
}

/// Refuses a target whose density does not decay along some axis.
pub(crate) fn refuse_improper_axes<T: Real>(
    probe: &mut Probe<'_, T>,
    position: &[T],
    names: &[String],
    lanes: T::Mask,
) -> Result<(), Error> {
    let (here, mut moved) = (probe(position).potential, position.to_vec());
    for (axis, name) in names.iter().enumerate().take(AXES_TESTED) {
        for (far, direction) in [(PROBE_DISTANCE, "grows"), (-PROBE_DISTANCE, "falls")] {
            moved[axis] = T::splat(far);
            if fails_to_decay(probe, here, &moved, lanes) {
                return Err(Error::Improper {
                    evidence: format!("its density does not decay as {name:?} {direction}"),
                });
            }
        }
        moved[axis] = position[axis];
    }
    Ok(())
}

/// Refuses a target whose density does not decay along the ray from the origin through a chain.
pub(crate) fn refuse_improper_ray<T: Real>(
    probe: &mut Probe<'_, T>,
    position: &[T],
    lanes: T::Mask,
) -> Result<(), Error> {
    let (here, stretch) =
        (probe(position).potential, T::splat(PROBE_DISTANCE) / dot(position, position).sqrt() + 2.0);
    if fails_to_decay(probe, here, &position.iter().map(|&x| x * stretch).collect::<Vec<_>>(), lanes) {
        return Err(Error::Improper {
            evidence: "its density does not decay in the direction in which a chain has moved".into(),
        });
    }
    Ok(())
}

/// Doubles or halves each step size until the acceptance of one checked step crosses 0.8.
pub(crate) fn search_step_size<T: Real>(
    one_step: &mut dyn Kernel<T>,
    mut step_size: T,
    largest: f64,
) -> Result<T, Error> {
    let position = one_step.position().to_vec();
    let mut is_good = |step_size: T| -> Result<T::Mask, Error> {
        let acceptance = one_step.advance(step_size)?.acceptance;
        one_step.reset(&position, one_step.streams())?;
        Ok(T::splat(0.8).below(acceptance))
    };
    let (growing, mut searching) = (is_good(step_size)?, T::Mask::ALL);
    for _ in 0..MOST_DOUBLINGS {
        let candidate = step_size * T::select(growing, T::splat(2.0), T::splat(0.5));
        searching = searching & T::splat(FAR.recip()).below(candidate) & candidate.at_most(T::splat(largest));
        if !searching.any() {
            break;
        }
        let good = is_good(T::select(searching, candidate, step_size))?;
        step_size = T::select(searching & (good | !growing), candidate, step_size);
        searching = searching & ((good & growing) | !(good | growing));
    }
    Ok(step_size)
}
