//! From any finite point to the bulk of the target, with a first scale for each coordinate.
//!
//! A hierarchy's density is highest deep in its neck, where it has no mass. So what is minimised is
//! the mean of V at two points a typical distance either side of the centre.

use hmc_core::linalg::{all_finite, dot};
use hmc_samplers::Streams;
use serde::{Deserialize, Deserializer, Serialize};

use super::descent::{Point, descend};
use crate::rules::RULES;
use crate::{COARSE, Evaluator, HUGE};

const MOST_ROUNDS: u32 = 45;
/// How often a probe is shortened, and half as often the scales are changed, each time by at most this factor.
const MOST_SHORTENINGS: u32 = 24;
const LARGEST_FACTOR: f64 = 1e3;
/// The scales have settled once all but one in so many change by less than this factor. With no curvature in reach,
/// one grows by that much.
const UNSETTLED: usize = 50;
const SETTLED: f64 = 3.0;

/// By how much the smoothed V changes with a new offset, in dimension m.
pub(crate) fn noise(m: usize) -> f64 {
    2.0 + 0.1 * m as f64
}

/// A point on its way down.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Approach {
    pub(crate) centre: Vec<f64>,
    /// About the standard deviation of each coordinate given the others.
    pub(crate) scales: Vec<f64>,
    /// A finite point near the centre, and the smoothed V.
    pub(crate) position: Vec<f64>,
    #[serde(deserialize_with = "infinite_if_null")]
    pub(crate) level: f64,
    /// Whether the slopes at the centre are no larger than those at a typical draw.
    pub(crate) has_arrived: bool,
}

/// JSON has no infinity.
fn infinite_if_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(f64::INFINITY))
}

/// Of random sign and nearly unit size, so that no coordinate is left unprobed.
fn jitter(streams: &mut Streams) -> f64 {
    let uniform = 2.0 * streams.uniform() - 1.0;
    uniform + 0.5_f64.copysign(uniform)
}

fn displaced(centre: &[f64], factor: f64, offset: &[f64]) -> Vec<f64> {
    centre.iter().zip(offset).map(|(x, offset)| x + factor * offset).collect()
}

impl Approach {
    pub(crate) fn at(position: Vec<f64>) -> Self {
        Self {
            centre: position.clone(),
            scales: vec![1.0; position.len()],
            position,
            level: f64::INFINITY,
            has_arrived: false,
        }
    }

    /// A rough logarithm of the mass about the centre.
    pub(crate) fn log_mass(&self) -> f64 {
        self.scales.iter().map(|scale| scale.ln()).sum::<f64>() - self.level
    }

    /// Whether `other` is negligible beside it, by a margin that rough scales cannot make up. That is in both density
    /// and mass: a neck is high and narrow, and a plateau low and wide.
    pub(crate) fn eclipses(&self, other: &Self) -> bool {
        let margin = RULES.negligible + 2.0 * self.centre.len() as f64;
        self.level < other.level - margin && self.log_mass() > other.log_mass() + 0.5 * margin
    }

    /// A random offset of the size of the scales, shortened until V is finite on both sides, and
    /// half the difference between the gradients there.
    fn probe(&self, evaluator: &mut Evaluator<'_>, streams: &mut Streams) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut offset: Vec<f64> = self.scales.iter().map(|scale| scale * jitter(streams)).collect();
        let (mut ahead, mut behind) = (offset.clone(), offset.clone());
        for _ in 0..MOST_SHORTENINGS {
            let sum = evaluator.evaluate(&displaced(&self.centre, 1.0, &offset), &mut ahead)
                + evaluator.evaluate(&displaced(&self.centre, -1.0, &offset), &mut behind);
            let change: Vec<f64> =
                ahead.iter().zip(&behind).map(|(ahead, behind)| 0.5 * (ahead - behind)).collect();
            if sum.is_finite() {
                return Some((offset, change));
            }
            // If some slopes are not finite, those coordinates are to blame.
            let blames_all = all_finite(&change);
            let blamed = offset.iter_mut().zip(&change).filter(|pair| blames_all || !pair.1.is_finite());
            blamed.for_each(|(step, _)| *step *= RULES.probe);
        }
        None
    }

    /// Rescales until a move of one scale changes each scaled slope by about one. Returns the last
    /// offset that was probed.
    pub(crate) fn find_scales(&mut self, evaluator: &mut Evaluator<'_>, streams: &mut Streams) -> Vec<f64> {
        let mut last = vec![0.0; self.centre.len()];
        for _ in 0..MOST_SHORTENINGS / 2 {
            let Some((first, second)) = self.probe(evaluator, streams).zip(self.probe(evaluator, streams))
            else {
                break;
            };
            let mut unsettled = 0;
            for (i, scale) in self.scales.iter_mut().enumerate() {
                let (moved, change) = (first.0[i].hypot(second.0[i]), first.1[i].hypot(second.1[i]));
                // With no curvature in reach, look further, but not past a wall.
                let was_shortened = first.0[i].abs().min(second.0[i].abs()) < 0.5 * *scale;
                let largest = if was_shortened {
                    1.0
                } else if change > 0.0 {
                    LARGEST_FACTOR
                } else {
                    SETTLED
                };
                let next = (moved / change).sqrt().min(moved * largest).max(moved / LARGEST_FACTOR);
                // A finer one would drown in rounding.
                let next = next.max(RULES.probe * self.centre[i].abs() / COARSE).clamp(HUGE.recip(), HUGE);
                unsettled += usize::from(!(SETTLED.recip()..SETTLED).contains(&(next / *scale)));
                last[i] = first.0[i] * (next / *scale).min(1.0);
                *scale = next;
            }
            if unsettled <= self.centre.len() / UNSETTLED {
                break;
            }
        }
        last
    }

    /// One rescaling and one descent. Returns the fall.
    pub(crate) fn round(&mut self, evaluator: &mut Evaluator<'_>, streams: &mut Streams) -> f64 {
        self.descend(evaluator, streams, RULES.descent_steps)
    }

    /// Finds its scales and its level, and leaves its centre where it is.
    pub(crate) fn measure(&mut self, evaluator: &mut Evaluator<'_>, streams: &mut Streams) {
        self.descend(evaluator, streams, 0);
    }

    fn descend(&mut self, evaluator: &mut Evaluator<'_>, streams: &mut Streams, iterations: u32) -> f64 {
        let (offset, m) = (self.find_scales(evaluator, streams), self.centre.len());
        let (Self { centre, scales, .. }, mut behind) = (&*self, vec![0.0; m]);
        let place = |x: &[f64]| -> Vec<f64> { (0..m).map(|i| centre[i] + scales[i] * x[i]).collect() };
        let mut smoothed = |x: &[f64], gradient: &mut [f64]| {
            let middle = place(x);
            let sum = evaluator.evaluate(&displaced(&middle, 1.0, &offset), gradient)
                + evaluator.evaluate(&displaced(&middle, -1.0, &offset), &mut behind);
            (0..m).for_each(|i| gradient[i] = 0.5 * (gradient[i] + behind[i]) * scales[i]);
            0.5 * sum
        };
        let (Point { x, value: level, gradient }, fall) = descend(&mut smoothed, m, iterations);
        if !level.is_finite() {
            return 0.0;
        }
        (self.centre, self.level) = (place(&x), level);
        self.has_arrived = dot(&gradient, &gradient) < m as f64;
        self.position = displaced(&self.centre, 1.0, &offset);
        fall
    }

    /// Rounds, until one gains no more than a change of offset would, or the evaluations so far are too many.
    pub(crate) fn finish(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        streams: &mut Streams,
        may_go_on: &dyn Fn(u64) -> bool,
    ) {
        let mut stalls = 0;
        for _ in 0..MOST_ROUNDS {
            let has_stalled = self.round(evaluator, streams) < noise(self.centre.len());
            stalls += u32::from(has_stalled);
            if (has_stalled && self.has_arrived) || stalls > 2 || !may_go_on(evaluator.evaluations) {
                break;
            }
        }
    }
}
