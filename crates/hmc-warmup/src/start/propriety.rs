//! Telling a target in which a chain runs away.
//!
//! The evidence is the density along a line from where a chain is. It must fall no faster than
//! 1/distance all the way out. A flat stretch behind a barrier is no ground for refusal: it may come from a
//! clipped function or an underflow, and no chain gets there.

use std::f64::consts::TAU;

use crate::rules::RULES;
use crate::{COARSE, HUGE, SLIGHT};

/// The nearest distance at which a line must be flat. There, and at half as many digits again, no polynomial overflows.
const FAR: f64 = 1e30;
/// Testing every axis of a large model would cost more than sampling it. So many of the first are tested, and of
/// those along which the start lies farthest out.
const AXES_TESTED: usize = 32;

/// V at a position, or `None` beyond the cell of a periodic domain.
pub type Potentials<'a> = &'a mut dyn FnMut(&[f64]) -> Option<f64>;
/// The point at some distance along a line.
type Line<'a> = &'a dyn Fn(f64) -> Vec<f64>;

/// The way in which a chain would run away.
#[derive(Clone, Copy, Debug)]
pub enum Runaway {
    /// Along this axis, upwards or not.
    Axis(usize, bool),
    /// Straight out from the origin.
    Outwards,
}

/// An infinite potential proves nothing either way: it may come from an overflow.
fn is_flat_far_out(potential: Potentials<'_>, line: Line<'_>) -> bool {
    let mut last: Option<(f64, f64)> = None;
    for (index, distance) in [FAR, FAR * FAR.sqrt(), HUGE, HUGE * HUGE].into_iter().enumerate() {
        let Some(value) = potential(&line(distance)) else { return false };
        if !value.is_finite() {
            return index > 1;
        }
        let is_flat = |(nearer, before): (f64, f64)| {
            let allowed = if before.abs() < COARSE {
                (1.0 + SLIGHT) * (distance / nearer).ln()
            } else {
                -SLIGHT * before.abs()
            };
            value <= before + allowed
        };
        if !last.map_or(value < COARSE, is_flat) {
            return false;
        }
        last = Some((distance, value));
    }
    true
}

/// Whether the logarithm of the mass within a doubling of the distance falls by this `depth` on the way out.
fn has_barrier(potential: Potentials<'_>, line: Line<'_>, depth: f64) -> bool {
    let mut most = f64::NEG_INFINITY;
    let distances = std::iter::successors(Some(SLIGHT), |distance| Some(2.0 * distance));
    distances.take_while(|&distance| distance < FAR).any(|distance| {
        let log_mass = distance.ln() - potential(&line(distance)).unwrap_or(f64::NAN);
        most = most.max(log_mass);
        log_mass.is_nan() || log_mass == f64::NEG_INFINITY || log_mass < most - depth - most.abs() / COARSE
    })
}

/// Whether the density varies along an axis and repeats after a turn. A chain may circle for ever, and
/// whatever is computed from the angle is still right.
pub(crate) fn is_angle(potential: Potentials<'_>, position: &[f64], axis: usize) -> bool {
    let mut at = |angle: f64| {
        potential(&[&position[..axis], &[angle], &position[axis + 1..]].concat()).unwrap_or(f64::NAN)
    };
    let turns = [-2.0, 0.5, 2.0].map(|angle| [angle, angle + TAU, angle - 2.0 * TAU].map(&mut at));
    let agree = |first: f64, second: f64| (first - second).abs() <= SLIGHT * (1.0 + first.abs());
    turns.iter().all(|turn| agree(turn[0], turn[1]) && agree(turn[0], turn[2]))
        && !turns.iter().all(|turn| agree(turn[0], turns[0][0]))
}

/// Whether a line is flat far out, with no barrier of this `depth` before that, and does not go round an `axis`.
fn is_open(potential: Potentials<'_>, line: Line<'_>, axis: usize, depth: f64) -> bool {
    is_flat_far_out(potential, line)
        && !has_barrier(potential, line, depth)
        && !is_angle(potential, &line(0.0), axis)
}

fn is_open_axis(
    potential: Potentials<'_>,
    position: &[f64],
    (axis, is_up): (usize, bool),
    depth: f64,
) -> bool {
    let sign = if is_up { 1.0 } else { -1.0 };
    let line = |distance: f64| {
        [&position[..axis], &[position[axis] + sign * distance], &position[axis + 1..]].concat()
    };
    let has_run_away =
        sign * position[axis] > COARSE && potential(position).is_some_and(|value| value < -COARSE);
    has_run_away || is_open(potential, &line, axis, depth)
}

fn open_axis(potential: Potentials<'_>, position: &[f64], depth: f64) -> Option<(usize, bool)> {
    let mut axes: Vec<usize> = (0..position.len()).collect();
    axes[AXES_TESTED.min(position.len())..].sort_by(|&i, &j| position[j].abs().total_cmp(&position[i].abs()));
    let mut ways = axes.into_iter().take(2 * AXES_TESTED).flat_map(|axis| [(axis, true), (axis, false)]);
    ways.find(|&way| is_open_axis(potential, position, way, depth))
}

/// An axis along which the density levels off behind a barrier that chains do not cross, but that is not so high as to
/// be meant for a wall; and whether that is upwards.
pub(crate) fn plateau(potential: Potentials<'_>, position: &[f64]) -> Option<(usize, bool)> {
    open_axis(potential, position, RULES.plateau_barrier)
}

impl Runaway {
    /// How a chain at `position` would run away along an axis.
    pub(crate) fn on_an_axis(potential: Potentials<'_>, position: &[f64]) -> Option<Self> {
        open_axis(potential, position, 0.5 * RULES.negligible).map(|(axis, is_up)| Self::Axis(axis, is_up))
    }

    /// How a chain at `position` is running away: along its largest coordinate, or straight out.
    pub fn on_course(potential: Potentials<'_>, position: &[f64]) -> Option<Self> {
        let axis = (0..position.len()).max_by(|&i, &j| position[i].abs().total_cmp(&position[j].abs()))?;
        let (is_up, depth) = (position[axis].is_sign_positive(), 0.5 * RULES.negligible);
        if is_open_axis(potential, position, (axis, is_up), depth) {
            return Some(Self::Axis(axis, is_up));
        }
        let ray = |distance: f64| position.iter().map(|x| x + x / position[axis].abs() * distance).collect();
        is_open(potential, &ray, axis, depth).then_some(Self::Outwards)
    }
}
