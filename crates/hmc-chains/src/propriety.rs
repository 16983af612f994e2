//! Refusing a target that has no finite integral.
//!
//! The evidence is the density far out along a line through a random point: if it falls no faster
//! than 1/distance there, it does not on the neighbouring lines either. How it compares with the
//! density at the point itself proves nothing.

use crate::Error;
use crate::factory::Probe;

/// The first two are near enough for a polynomial not to overflow.
const DISTANCES: [f64; 5] = [1e30, 1e45, 1e100, 1e200, 1e300];
/// A potential this large hides a logarithm's growth in its rounding.
const COARSE: f64 = 1e12;
/// Testing every axis of a huge model would cost the square of its size.
const AXES_TESTED: usize = 256;

/// An infinite potential proves nothing either way: it may come from an overflow.
fn fails_to_decay(probe: &mut Probe<'_>, mut point_at: impl FnMut(f64) -> Vec<f64>) -> bool {
    let mut last: Option<(f64, f64)> = None;
    for (index, distance) in DISTANCES.into_iter().enumerate() {
        let reading = probe(&point_at(distance));
        if reading.wraps || !reading.potential.is_finite() {
            return index > 1 && !reading.wraps;
        }
        let is_flat = |(nearer, before): (f64, f64)| {
            let allowed = if before.abs() < COARSE {
                1.000_001 * (distance / nearer).ln()
            } else {
                -1e-6 * before.abs()
            };
            reading.potential <= before + allowed
        };
        if !last.map_or(reading.potential < COARSE, is_flat) {
            return false;
        }
        last = Some((distance, reading.potential));
    }
    true
}

/// Refuses a target whose density does not decay along some axis through the random `position`.
pub(crate) fn test_axes(probe: &mut Probe<'_>, position: &[f64], names: &[String]) -> Result<(), Error> {
    for (axis, name) in names.iter().enumerate().take(AXES_TESTED) {
        for (sign, direction) in [(1.0, "grows"), (-1.0, "falls")] {
            let moved =
                |distance: f64| [&position[..axis], &[sign * distance], &position[axis + 1..]].concat();
            if fails_to_decay(probe, moved) {
                return Err(Error::Improper {
                    evidence: format!("its density does not decay as {name:?} {direction}"),
                });
            }
        }
    }
    Ok(())
}

/// Refuses a target whose density does not decay along the ray from the origin through a chain.
pub(crate) fn test_ray(probe: &mut Probe<'_>, position: &[f64]) -> Result<(), Error> {
    let size = position.iter().fold(0.0, |size: f64, x| size.max(x.abs()));
    if fails_to_decay(probe, |distance| position.iter().map(|x| x / size * distance).collect()) {
        let evidence = "its density does not decay in the direction in which a chain has moved".into();
        return Err(Error::Improper { evidence });
    }
    Ok(())
}
