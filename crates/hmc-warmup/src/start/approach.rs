//! From any finite point to the bulk of the target, with a first scale for each coordinate.
//!
//! A hierarchy's density is highest deep in its neck, where it has no mass. So what is minimised is
//! the mean of V at two points a typical distance either side of the centre.

use hmc_core::linalg::dot;
use hmc_samplers::Streams;
use serde::{Deserialize, Deserializer, Serialize};

use super::descent::{Point, descend};
use super::signs::{descend_by_signs, shorten};
use crate::target::Evaluator;

const MOST_ROUNDS: u32 = 45;
/// A descent that has stalled twice, or taken this many rounds, gets help.
const PATIENCE: u32 = 5;
const MOST_STALLS: u32 = 3;
const ITERATIONS: u32 = 30;
/// A start above this potential is halved for as long as that leaves at most this fraction of it.
const HIGH: f64 = 1e4;
const REMAINDER: f64 = 0.55;
const MOST_HALVINGS: u32 = 100;
const MOST_SHORTENINGS: u32 = 24;
const MOST_RESCALINGS: u32 = 12;
/// The most that one rescaling changes a scale by.
const LARGEST_FACTOR: f64 = 1e3;
/// A scale this small beside its coordinate would drown in rounding.
const FINEST: f64 = 1e-13;
/// Where its slope foretells a rise of one, V rises by no more than this unless a mode is near.
const STRAIGHT_RISE: f64 = 3.0;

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
    fn log_mass(&self) -> f64 {
        self.scales.iter().map(|scale| scale.ln()).sum::<f64>() - self.level
    }

    /// In both density and mass: a neck is high and narrow, and a plateau low and wide.
    pub(crate) fn beats(&self, other: &Self, margin: f64) -> bool {
        self.level < other.level - margin && self.log_mass() > other.log_mass() + 0.5 * margin
    }

    /// Whether V fails to be convex on the straight way to `other`, so that a descent may end elsewhere.
    pub(crate) fn is_apart_from(&self, other: &Self, evaluator: &mut Evaluator<'_>) -> bool {
        let way: Vec<f64> = other.centre.iter().zip(&self.centre).map(|(to, from)| to - from).collect();
        let [here, middle, there] =
            [0.0, 0.5, 1.0].map(|share| evaluator.value(&displaced(&self.centre, share, &way)));
        middle > 0.5 * (here + there) + 1.0
    }

    /// Halves the point for as long as that takes it down a wall, from whose top a descent would
    /// overshoot by orders of magnitude.
    pub(crate) fn tamed(mut position: Vec<f64>, evaluator: &mut Evaluator<'_>) -> Self {
        let mut value = evaluator.value(&position);
        for _ in 0..MOST_HALVINGS {
            let half: Vec<f64> = position.iter().map(|x| 0.5 * x).collect();
            let lower = if value < HIGH { value } else { evaluator.value(&half) };
            if value < HIGH || lower > value * REMAINDER {
                break;
            }
            (position, value) = (half, lower);
        }
        Self::at(position)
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
            shorten(&mut offset, &change, 0.125);
        }
        None
    }

    /// Rescales until a move of one scale changes each scaled slope by about one. Returns the last
    /// offset that was probed.
    pub(crate) fn find_scales(&mut self, evaluator: &mut Evaluator<'_>, streams: &mut Streams) -> Vec<f64> {
        let mut last = vec![0.0; self.centre.len()];
        for _ in 0..MOST_RESCALINGS {
            let Some((first, second)) = self.probe(evaluator, streams).zip(self.probe(evaluator, streams))
            else {
                break;
            };
            let mut unsettled = 0;
            for (i, scale) in self.scales.iter_mut().enumerate() {
                let (moved, change) = (first.0[i].hypot(second.0[i]), first.1[i].hypot(second.1[i]));
                // With no curvature in reach, look further, but not past a wall.
                let was_shortened = first.0[i].abs().min(second.0[i].abs()) < 0.4 * *scale;
                let largest = if was_shortened {
                    1.0
                } else if change > 0.0 {
                    LARGEST_FACTOR
                } else {
                    4.0
                };
                let next = (moved / change).sqrt().min(moved * largest).max(moved / LARGEST_FACTOR);
                let next = next.max(FINEST * self.centre[i].abs()).clamp(1e-150, 1e150);
                unsettled += usize::from(!(0.3..3.0).contains(&(next / *scale)));
                last[i] = first.0[i] * (next / *scale).min(1.0);
                *scale = next;
            }
            if unsettled <= self.centre.len() / 50 {
                break;
            }
        }
        last
    }

    /// One rescaling and one descent. Returns the fall.
    pub(crate) fn round(
        &mut self,
        evaluator: &mut Evaluator<'_>,
        streams: &mut Streams,
        iterations: u32,
    ) -> f64 {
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
        let noise = 2.0 + 0.1 * self.centre.len() as f64;
        let mut stalls = 0;
        for round in 1..=MOST_ROUNDS {
            let has_stalled = self.round(evaluator, streams, ITERATIONS) < noise;
            stalls += u32::from(has_stalled);
            if (has_stalled && self.has_arrived) || stalls > MOST_STALLS || !may_go_on(evaluator.evaluations)
            {
                break;
            }
            if !self.has_arrived && (stalls > 1 || round % PATIENCE == 0) {
                self.centre = descend_by_signs(evaluator, self.centre.clone(), self.scales.clone());
            }
        }
        self.back_off(evaluator, streams);
    }

    /// A descent that a wall has stopped ends on it, with scales that have shrunk to its distance, and a chain would
    /// not get away. Typical draws lie where V is higher by one, so it goes back up that far.
    fn back_off(&mut self, evaluator: &mut Evaluator<'_>, streams: &mut Streams) {
        let mut slopes = self.centre.clone();
        let value = evaluator.evaluate(&self.centre, &mut slopes);
        let uphill: Vec<f64> =
            slopes.iter().zip(&self.scales).map(|(slope, scale)| slope * scale * scale).collect();
        let [down, up] =
            [-1.0, 1.0].map(|rise| displaced(&self.centre, rise / dot(&slopes, &uphill), &uphill));
        if !evaluator.value(&down).is_finite() && evaluator.value(&up) < value + STRAIGHT_RISE {
            (self.centre, self.position) = (up.clone(), up);
            self.find_scales(evaluator, streams);
        }
    }
}
