//! Straightening one scale's marginal into a standard normal.
//!
//! The logarithm of a scale usually has a long tail towards zero and a wall on the other side. No
//! one step size suits both, and a window of draws seldom sees the tail. But with z = 0 the
//! conditional map gives the marginal itself, by Laplace's approximation, so its quantiles can be
//! matched to the normal's.

use std::f64::consts::{SQRT_2, TAU};

use serde::{Deserialize, Serialize};

use crate::rules::RULES;
use crate::{HUGE, SLIGHT};

/// The knots lie this far apart, on both sides of zero. Beyond the last the map is linear.
const SPACING: f64 = 0.5;
const SIDE: usize = 7;
const KNOTS: usize = 2 * SIDE + 1;
/// The potential is followed until it is negligible, or to a wall once it has risen this much, for at most this many
/// points a side, whose steps change by at most this ratio.
const LEAST_RISE: f64 = 2.0;
const MOST_POINTS: usize = 48;
const STEP_RATIO: f64 = 1.3;
/// A trough between modes must not become a cliff.
const LARGEST_SLOPE_RATIO: f64 = 1.6;

/// An increasing quadratic spline a(w).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Warp {
    pub(crate) coordinate: usize,
    values: [f64; KNOTS],
    slopes: [f64; KNOTS],
    /// The slowness that a tail will cause which it has left long.
    #[serde(default)]
    pub(crate) slowness: f64,
}

/// The standard normal's mass beyond a knot.
fn tail_beyond(knot: usize) -> f64 {
    0.5 * libm::erfc(SPACING * knot.abs_diff(SIDE) as f64 / SQRT_2)
}

/// Points (a, potential) in increasing order, out to where the density is negligible.
fn profile(potential: &mut dyn FnMut(f64) -> f64, centre: f64, scale: f64) -> Option<Vec<(f64, f64)>> {
    let first = (centre, potential(centre));
    let (mut points, mut lowest) = (vec![first], first.1);
    for side in [-1.0, 1.0] {
        let (mut last, mut step) = (first, 0.5 * side * scale);
        (0..MOST_POINTS).find(|_| {
            let next = (last.0 + step, potential(last.0 + step));
            // The next step is aimed at a change of a half, and is never shorter far from the mode.
            let least = if next.1 > lowest + 2.0 * LEAST_RISE { 1.0 } else { STEP_RATIO.recip() };
            step *= (0.5 / (next.1 - last.1).abs()).min(STEP_RATIO).max(least);
            (last, lowest) = (next, lowest.min(next.1));
            // A wall near the mode is no place for a spline. One far out may be where doubles end, so the tail goes on
            // through it: trajectories then meet it as often as the mass behind it calls for, and the run can tell.
            match points[..] {
                [.., before, edge] if next.1 == f64::INFINITY && edge.1 >= lowest + LEAST_RISE => {
                    let length = (edge.0 - before.0) * RULES.negligible / (edge.1 - before.1);
                    points.extend(
                        (side * length > 0.0 && length.is_finite())
                            .then_some((edge.0 + length, edge.1 + RULES.negligible)),
                    );
                }
                _ => points.push(next),
            }
            !next.1.is_finite() || next.1 > lowest + RULES.negligible
        })?;
    }
    points.sort_by(|left, right| left.0.total_cmp(&right.0));
    points.iter_mut().for_each(|point| point.1 -= lowest);
    points.iter().all(|point| point.1.is_finite()).then_some(points)
}

impl Warp {
    /// For the density exp(−`potential`), which spreads about `scale` around `centre`. `None` if it does not decay.
    pub(crate) fn new(
        coordinate: usize,
        potential: &mut dyn FnMut(f64) -> f64,
        centre: f64,
        scale: f64,
    ) -> Option<Self> {
        let points = profile(potential, centre, scale)?;
        // Between points the potential is taken as linear.
        let mass = |pair: &[(f64, f64)]| {
            let rise = pair[1].1 - pair[0].1;
            (pair[1].0 - pair[0].0)
                * (-pair[0].1).exp()
                * if rise.abs() < SLIGHT { 1.0 } else { -(-rise).exp_m1() / rise }
        };
        let total: f64 = points.windows(2).map(mass).sum();
        let (mut values, mut slopes) = ([0.0; KNOTS], [0.0; KNOTS]);
        for knot in 0..KNOTS {
            let tail = tail_beyond(knot);
            let mut left = total * if knot < SIDE { tail } else { 1.0 - tail };
            let pair = points.windows(2).find(|pair| {
                left -= mass(pair);
                left <= 0.0
            })?;
            let fraction = 1.0 + left / mass(pair);
            let density = (1.0 - fraction) * (-pair[0].1).exp() + fraction * (-pair[1].1).exp();
            let w = SPACING * knot.abs_diff(SIDE) as f64;
            values[knot] = pair[0].0 + fraction * (pair[1].0 - pair[0].0);
            slopes[knot] = (-0.5 * w * w).exp() / TAU.sqrt() * total / density;
        }
        let quantiles = values;
        for (inner, outer) in (0..SIDE).flat_map(|k| [(SIDE + k, SIDE + k + 1), (SIDE - k, SIDE - k - 1)]) {
            slopes[outer] = slopes[outer]
                .min(slopes[inner] * LARGEST_SLOPE_RATIO)
                .max(slopes[inner] / LARGEST_SLOPE_RATIO);
            let change = 0.5 * SPACING * (slopes[inner] + slopes[outer]);
            values[outer] = values[inner] + if outer > inner { change } else { -change };
        }
        let mut warp = Self { coordinate, values, slopes, slowness: 0.0 };
        // A chain walks through such a tail at random, which counts by the tail's share of the variance.
        let of_tail = |knot: usize| {
            let variance = tail_beyond(knot) * ((quantiles[knot] - values[SIDE]) / warp.unit()).powi(2);
            let beyond = warp.inverse(quantiles[knot]).abs() - SPACING * knot.abs_diff(SIDE) as f64;
            0.5 * beyond.max(0.0).powi(2) * variance / (1.0 + variance)
        };
        warp.slowness = (0..KNOTS).map(of_tail).fold(0.0, f64::max).min(HUGE);
        warp.is_increasing().then_some(warp)
    }

    pub(crate) fn is_increasing(&self) -> bool {
        self.slopes.iter().all(|slope| slope.is_normal() && *slope > 0.0)
            && self.values.iter().all(|it| it.is_finite())
    }

    /// The slope at the median.
    pub(crate) fn unit(&self) -> f64 {
        self.slopes[SIDE]
    }

    /// The knot at or below, and the second derivative from there on.
    fn piece(&self, knots_below: usize) -> (usize, f64) {
        let knot = knots_below.clamp(1, KNOTS) - 1;
        let is_inside = (1..KNOTS).contains(&knots_below);
        (knot, if is_inside { (self.slopes[knot + 1] - self.slopes[knot]) / SPACING } else { 0.0 })
    }

    /// a, and its first two derivatives.
    #[inline]
    pub(crate) fn at(&self, w: f64) -> (f64, f64, f64) {
        let (knot, bend) = self.piece((w / SPACING + (SIDE + 1) as f64) as usize);
        let offset = w - SPACING * (knot as f64 - SIDE as f64);
        let slope = self.slopes[knot] + bend * offset;
        (self.values[knot] + 0.5 * offset * (self.slopes[knot] + slope), slope, bend)
    }

    /// The w of `a`.
    pub(crate) fn inverse(&self, a: f64) -> f64 {
        let (knot, bend) = self.piece(self.values.partition_point(|&value| value <= a));
        let (rise, slope) = (a - self.values[knot], self.slopes[knot]);
        SPACING * (knot as f64 - SIDE as f64)
            + 2.0 * rise / (slope + (slope * slope + 2.0 * bend * rise).sqrt())
    }
}
