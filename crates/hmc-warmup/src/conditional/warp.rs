//! Straightening one scale's marginal into a standard normal.
//!
//! The logarithm of a scale usually has a long tail towards zero and a wall on the other side. No
//! one step size suits both, and a window of draws seldom sees the tail. But with z = 0 the
//! conditional map gives the marginal itself, by Laplace's approximation, so its quantiles can be
//! matched to the normal's.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

/// The knots lie this far apart, on both sides of zero. Beyond the last the map is linear.
const SPACING: f64 = 0.5;
const SIDE: usize = 7;
const KNOTS: usize = 2 * SIDE + 1;
/// Φ(−w) at the knots from zero on.
const TAILS: [f64; SIDE + 1] =
    [0.5, 0.308_54, 0.158_66, 0.066_807, 0.022_75, 0.006_209_7, 0.001_349_9, 0.000_232_63];
/// The potential is followed until it has risen this much, for at most this many points a side.
const RISE: f64 = 11.0;
const LEAST_RISE: f64 = 2.0;
const MOST_POINTS: usize = 48;
/// Slopes that differ less than this are not worth a map.
const LEAST_BEND: f64 = 1.3;
/// A trough between modes must not become a cliff.
const LARGEST_SLOPE_RATIO: f64 = 1.6;

/// An increasing quadratic spline a(w).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Warp {
    pub(crate) coordinate: usize,
    values: [f64; KNOTS],
    slopes: [f64; KNOTS],
}

/// Points (a, potential) in increasing order, out to where the density is negligible.
fn profile(potential: &mut dyn FnMut(f64) -> f64, centre: f64, scale: f64) -> Option<Vec<(f64, f64)>> {
    let first = (centre, potential(centre));
    let (mut points, mut lowest) = (vec![first], first.1);
    for side in [-1.0, 1.0] {
        let (mut last, mut step) = (first, 0.4 * side * scale);
        (0..MOST_POINTS).find(|_| {
            let next = (last.0 + step, potential(last.0 + step));
            step *= (0.6 / (next.1 - last.1).abs()).clamp(0.7, 1.3).max(if next.1 > lowest + 3.0 {
                1.0
            } else {
                0.0
            });
            (last, lowest) = (next, lowest.min(next.1));
            // What lies beyond a wall has no mass, but one near the mode is no place for a spline.
            if next.1 != f64::INFINITY || points[points.len() - 1].1 < lowest + LEAST_RISE {
                points.push(next);
            }
            !next.1.is_finite() || next.1 > lowest + RISE
        })?;
    }
    points.sort_by(|left, right| left.0.total_cmp(&right.0));
    points.iter_mut().for_each(|point| point.1 -= lowest);
    points.iter().all(|point| point.1.is_finite()).then_some(points)
}

impl Warp {
    /// For the density exp(−`potential`), which spreads about `scale` around `centre`. `None` if it
    /// is close to normal already, or much narrower than `scale`: the scale then leans on others,
    /// and this slice of the target says little about its marginal.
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
                * if rise.abs() < 1e-9 { 1.0 } else { -(-rise).exp_m1() / rise }
        };
        let total: f64 = points.windows(2).map(mass).sum();
        let (mut values, mut slopes) = ([0.0; KNOTS], [0.0; KNOTS]);
        for knot in 0..KNOTS {
            let tail = TAILS[knot.abs_diff(SIDE)];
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
        for (inner, outer) in (0..SIDE).flat_map(|k| [(SIDE + k, SIDE + k + 1), (SIDE - k, SIDE - k - 1)]) {
            slopes[outer] = slopes[outer]
                .min(slopes[inner] * LARGEST_SLOPE_RATIO)
                .max(slopes[inner] / LARGEST_SLOPE_RATIO);
            let change = 0.5 * SPACING * (slopes[inner] + slopes[outer]);
            values[outer] = values[inner] + if outer > inner { change } else { -change };
        }
        let (least, most) =
            slopes.iter().fold((f64::MAX, 0.0), |(least, most), &it| (it.min(least), it.max(most)));
        let is_useful = most > LEAST_BEND * least && values[SIDE + 2] - values[SIDE - 2] > scale;
        let warp = Self { coordinate, values, slopes };
        (is_useful && warp.is_increasing()).then_some(warp)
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
    pub(crate) fn at(&self, w: f64) -> [f64; 3] {
        let (knot, bend) = self.piece((w / SPACING + (SIDE + 1) as f64) as usize);
        let offset = w - SPACING * (knot as f64 - SIDE as f64);
        let slope = self.slopes[knot] + bend * offset;
        [self.values[knot] + 0.5 * offset * (self.slopes[knot] + slope), slope, bend]
    }

    /// The w of `a`.
    pub(crate) fn inverse(&self, a: f64) -> f64 {
        let (knot, bend) = self.piece(self.values.partition_point(|&value| value <= a));
        let (rise, slope) = (a - self.values[knot], self.slopes[knot]);
        SPACING * (knot as f64 - SIDE as f64)
            + 2.0 * rise / (slope + (slope * slope + 2.0 * bend * rise).sqrt())
    }
}
