//! The floors of SoftAbs, and the path length that goes with them.

use super::window::{Window, bounded};
use crate::{Curvature, Draw, Evaluator};

/// How many times the typical negative curvature a floor must be.
const INFLECTION_MARGIN: f64 = 4.0;
/// How much less likely than a draw a point may be, in V, and still count as part of the target.
const PLAUSIBLE_RISE: f64 = 2.0;
/// NUTS turns back with the fastest coordinates, whose time scale is about one. From this time scale
/// on, a slow coordinate gains more from lengths made to its measure.
const SLOW: f64 = 2.5;
/// In units of that time scale: between a quarter and a half of an oscillator's period.
const MEAN_DURATION: f64 = 2.2;
/// Durations lie within this share of that.
const JITTER: f64 = 0.7;

fn note_inflections(window: &mut Window, curvature: &[f64]) {
    for ((count, logs), &value) in window.negative_curvature.iter_mut().zip(curvature) {
        if value < 0.0 && value.is_finite() {
            (*count, *logs) = (*count + 1.0, *logs + (-value).ln());
        }
    }
}

fn floor(window: &Window, i: usize, relative: f64, variance_before: f64) -> f64 {
    let (count, logs) = window.negative_curvature[i];
    let inflection = if count > 0.0 { INFLECTION_MARGIN * (logs / count).exp() } else { 0.0 };
    bounded(inflection.max(relative / window.variance(window.products[i], variance_before)))
}

/// Adds the curvature at the position last added.
pub(super) fn observe(
    window: &mut Window,
    relative: f64,
    draw: &Draw<'_>,
    curvature: &mut Curvature<'_>,
    evaluator: &mut Evaluator<'_>,
) {
    let mut diagonal = vec![0.0; draw.position.len()];
    curvature(draw.position, &mut diagonal);
    note_inflections(window, &diagonal);
    for (i, entry) in diagonal.iter().enumerate() {
        window.diffusion[i] += floor(window, i, relative, 0.0).max(entry.abs()).recip();
    }
    // Under too low a floor an inflection is a wall, and the chain never sees the negative
    // curvature behind it. So look also where it might have been: opposite the mean.
    let mirror: Vec<f64> = window.means.iter().zip(draw.position).map(|(mean, x)| 2.0 * mean - x).collect();
    if evaluator.value(&mirror) <= draw.potential + PLAUSIBLE_RISE {
        curvature(&mirror, &mut diagonal);
        note_inflections(window, &diagonal);
    }
}

pub(super) fn estimate(window: &Window, relative: f64, floors: &mut [f64]) {
    (0..floors.len()).for_each(|i| floors[i] = floor(window, i, relative, relative / floors[i]));
}

/// The time that the slowest coordinate takes to cross one standard deviation at its typical speed.
pub(super) fn slowest_time(window: &Window) -> f64 {
    let times = window.products.iter().zip(&window.diffusion);
    times.map(|(squares, diffusion)| bounded(squares / diffusion)).fold(0.0, f64::max).sqrt()
}

pub(super) fn duration(slowest_time: f64) -> Option<(f64, f64)> {
    let mean = MEAN_DURATION * slowest_time;
    (slowest_time >= SLOW).then_some(((1.0 - JITTER) * mean, (1.0 + JITTER) * mean))
}
