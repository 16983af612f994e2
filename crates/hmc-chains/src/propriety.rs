//! Refusing a target in which a chain runs away.
//!
//! The evidence is the density along a line from where a chain is. It must fall no faster than
//! 1/distance all the way out. A flat stretch behind a barrier proves nothing: it may come from a
//! clipped function or an underflow, and no chain gets there.

use std::f64::consts::TAU;

use crate::Error;
use crate::methods::Probe;

/// The first two are near enough for a polynomial not to overflow.
const DISTANCES: [f64; 5] = [1e30, 1e45, 1e100, 1e200, 1e300];
/// A potential this large hides a logarithm's growth in its rounding.
const COARSE: f64 = 1e12;
/// A fall in the logarithm of the mass within a doubling of the distance, which chains seldom cross.
const BARRIER: f64 = 6.0;
const NEAREST: f64 = 1e-6;
/// Testing every axis of a large model would cost more than sampling it. So many of the first are tested, and of
/// those along which the start lies farthest out.
const AXES_TESTED: usize = 32;

/// The point at some distance along a line.
type Line<'a> = &'a dyn Fn(f64) -> Vec<f64>;

/// An infinite potential proves nothing either way: it may come from an overflow.
fn is_flat_far_out(probe: &mut Probe<'_>, line: Line<'_>) -> bool {
    let mut last: Option<(f64, f64)> = None;
    for (index, distance) in DISTANCES.into_iter().enumerate() {
        let reading = probe(&line(distance));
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

fn has_barrier(probe: &mut Probe<'_>, line: Line<'_>) -> bool {
    let mut most = f64::NEG_INFINITY;
    let distances = std::iter::successors(Some(NEAREST), |distance| Some(2.0 * distance));
    distances.take_while(|&distance| distance < DISTANCES[0]).any(|distance| {
        let log_mass = distance.ln() - probe(&line(distance)).potential;
        most = most.max(log_mass);
        log_mass.is_nan() || log_mass == f64::NEG_INFINITY || log_mass < most - BARRIER - 1e-12 * most.abs()
    })
}

fn runs_away(probe: &mut Probe<'_>, line: Line<'_>) -> bool {
    is_flat_far_out(probe, line) && !has_barrier(probe, line)
}

/// Whether the density varies along an axis and repeats after a turn. A chain may circle for ever, and
/// whatever is computed from the angle is still right.
fn is_angle(probe: &mut Probe<'_>, position: &[f64], axis: usize) -> bool {
    let mut at = |angle: f64| probe(&[&position[..axis], &[angle], &position[axis + 1..]].concat()).potential;
    let turns = [0.5, 2.0, 4.0].map(|angle| [angle, angle + TAU, angle - 5.0 * TAU].map(&mut at));
    let agree = |first: f64, second: f64| (first - second).abs() <= 1e-6 * (1.0 + first.abs());
    turns.iter().all(|turn| agree(turn[0], turn[1]) && agree(turn[0], turn[2]))
        && !turns.iter().all(|turn| agree(turn[0], turns[0][0]))
}

fn test_axis(
    probe: &mut Probe<'_>,
    position: &[f64],
    (axis, sign): (usize, f64),
    name: &str,
) -> Result<(), Error> {
    let line = |distance: f64| {
        [&position[..axis], &[position[axis] + sign * distance], &position[axis + 1..]].concat()
    };
    let has_run_away = sign * position[axis] > COARSE && probe(position).potential < -COARSE;
    if has_run_away || (runs_away(probe, &line) && !is_angle(probe, position, axis)) {
        let direction = if sign > 0.0 { "grows" } else { "falls" };
        return Err(Error::Improper {
            evidence: format!("its density does not decay as {name:?} {direction}"),
        });
    }
    Ok(())
}

/// Refuses a target in which a chain at `position` would run away along an axis.
pub(crate) fn test_axes(probe: &mut Probe<'_>, position: &[f64], names: &[String]) -> Result<(), Error> {
    let mut axes: Vec<usize> = (0..position.len()).collect();
    axes[AXES_TESTED.min(position.len())..].sort_by(|&i, &j| position[j].abs().total_cmp(&position[i].abs()));
    let mut ways = axes.into_iter().take(2 * AXES_TESTED).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]);
    ways.try_for_each(|way| test_axis(probe, position, way, &names[way.0]))
}

/// Refuses a target in which a chain is running away: along its largest coordinate, or straight out.
pub(crate) fn test_course(probe: &mut Probe<'_>, position: &[f64], names: &[String]) -> Result<(), Error> {
    let farthest = (0..position.len())
        .max_by(|&first, &second| position[first].abs().total_cmp(&position[second].abs()));
    let Some(axis) = farthest else { return Ok(()) };
    test_axis(probe, position, (axis, position[axis].signum()), &names[axis])?;
    let ray = |distance: f64| position.iter().map(|x| x + x / position[axis].abs() * distance).collect();
    if runs_away(probe, &ray) && !is_angle(probe, position, axis) {
        let evidence = "its density does not decay in the direction in which a chain has moved".into();
        return Err(Error::Improper { evidence });
    }
    Ok(())
}
