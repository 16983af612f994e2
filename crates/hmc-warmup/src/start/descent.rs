//! Limited-memory BFGS, for a function whose coordinates are already on a common scale.

use std::collections::VecDeque;

use hmc_core::linalg::{add_scaled, dot};

use crate::SLIGHT;

const MEMORY: usize = 10;
const MOST_TRIALS: u32 = 40;
/// A fall in the potential that no chain would notice.
const NEGLIGIBLE: f64 = 0.01;
/// A line is followed while it keeps this share of its slope. Steps grow by this factor, or shrink by up to its square.
const STRAIGHT: f64 = 0.8;
const GROWTH: f64 = 4.0;

#[derive(Clone)]
pub(crate) struct Point {
    pub(crate) x: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
}

type Function<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> f64;

fn evaluate(function: Function<'_>, x: Vec<f64>) -> Point {
    let mut gradient = vec![0.0; x.len()];
    Point { value: function(&x, &mut gradient), x, gradient }
}

/// A lower point along `direction`. Steps grow and shrink by large factors, as the start may be
/// many orders of magnitude from the bottom.
fn search_line(function: Function<'_>, from: &Point, direction: &[f64], mut step: f64) -> Option<Point> {
    let slope = dot(&from.gradient, direction);
    let (mut best, mut has_shrunk): (Option<Point>, bool) = (None, false);
    for _ in 0..MOST_TRIALS {
        let point = evaluate(function, from.x.iter().zip(direction).map(|(x, way)| x + step * way).collect());
        let lowest = best.as_ref().map_or(from.value + SLIGHT * step * slope, |best| best.value);
        if point.value < lowest {
            let goes_on = dot(&point.gradient, direction) / slope > STRAIGHT;
            best = Some(point);
            if has_shrunk || !goes_on {
                break;
            }
            step *= GROWTH;
        } else if best.is_some() || -slope * step < SLIGHT {
            break;
        } else {
            let parabola = -0.5 * slope * step / (point.value - from.value - slope * step);
            (step, has_shrunk) = (step * parabola.max(GROWTH.powi(-2)).min(0.5), true);
        }
    }
    best
}

/// Descends from the origin. Returns where it ended, and the fall.
pub(crate) fn descend(function: Function<'_>, dimension: usize, iterations: u32) -> (Point, f64) {
    let mut here = evaluate(function, vec![0.0; dimension]);
    let (first, mut idle) = (here.value, 0);
    // Moves, changes of the gradient, and their products.
    let mut pairs: VecDeque<(Vec<f64>, Vec<f64>, f64)> = VecDeque::new();
    for _ in 0..iterations {
        let mut direction: Vec<f64> = here.gradient.iter().map(|slope| -slope).collect();
        let mut weights = Vec::new();
        for (moved, change, product) in &pairs {
            weights.push(dot(moved, &direction) / product);
            add_scaled(-weights[weights.len() - 1], change, &mut direction);
        }
        let scale = match pairs.front() {
            Some((_, change, product)) => product / dot(change, change),
            None => (2.0 * here.value.abs().max(1.0) / dot(&direction, &direction)).min(1.0),
        };
        direction.iter_mut().for_each(|way| *way *= scale);
        for ((moved, change, product), weight) in pairs.iter().zip(weights).rev() {
            add_scaled(weight - dot(change, &direction) / product, moved, &mut direction);
        }
        let Some(next) = search_line(function, &here, &direction, 1.0) else { break };
        let difference = |to: &[f64], from: &[f64]| to.iter().zip(from).map(|(to, from)| to - from).collect();
        let (moved, change): (Vec<f64>, Vec<f64>) =
            (difference(&next.x, &here.x), difference(&next.gradient, &here.gradient));
        let product = dot(&moved, &change);
        if product > 0.0 {
            pairs.truncate(MEMORY - 1);
            pairs.push_front((moved, change, product));
        }
        idle = if here.value - next.value < NEGLIGIBLE { idle + 1 } else { 0 };
        here = next;
        if idle > 2 {
            break;
        }
    }
    let fall = first - here.value;
    (here, fall)
}
