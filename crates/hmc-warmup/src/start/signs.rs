//! Resilient propagation: a descent that reads only the sign of each slope.
//!
//! Where every coordinate has a long straight slope that ends in a wall of its own, as counts have
//! far from their rates, a line search stops at the nearest wall. Here each finds its own.

use crate::target::Evaluator;

const ITERATIONS: u32 = 300;
/// It stops once a step promises only this much for each coordinate. Further on lie the necks.
const ENOUGH: f64 = 3.0;
const GROWTH: f64 = 1.3;
const SHRINKAGE: f64 = 0.4;

/// After a move to where V is not finite, shortens the steps whose slopes are not finite, or else all.
pub(super) fn shorten(steps: &mut [f64], slopes: &[f64], factor: f64) {
    let blames_all = slopes.iter().all(|slope| slope.is_finite());
    for (step, slope) in steps.iter_mut().zip(slopes) {
        *step *= if blames_all || !slope.is_finite() { factor } else { 1.0 };
    }
}

/// The lowest point met, from `point` with these first `steps`.
pub(super) fn descend_by_signs(
    evaluator: &mut Evaluator<'_>,
    mut point: Vec<f64>,
    mut steps: Vec<f64>,
) -> Vec<f64> {
    let (mut gradient, mut next_gradient) = (steps.clone(), steps.clone());
    let mut best = (evaluator.evaluate(&point, &mut gradient), point.clone());
    let (enough, mut was_steep) = (ENOUGH * point.len() as f64, false);
    for _ in 0..ITERATIONS {
        let fall: f64 = steps.iter().zip(&gradient).map(|(step, slope)| step * slope.abs()).sum();
        if was_steep && fall < enough {
            break;
        }
        was_steep |= fall > 10.0 * enough;
        let next: Vec<f64> = (0..point.len()).map(|i| point[i] - steps[i].copysign(gradient[i])).collect();
        let value = evaluator.evaluate(&next, &mut next_gradient);
        if !value.is_finite() {
            shorten(&mut steps, &next_gradient, SHRINKAGE);
            continue;
        }
        for i in 0..point.len() {
            steps[i] *= if (gradient[i] < 0.0) == (next_gradient[i] < 0.0) { GROWTH } else { SHRINKAGE };
        }
        if value < best.0 {
            best = (value, next.clone());
        }
        point = next;
        std::mem::swap(&mut gradient, &mut next_gradient);
    }
    best.1
}
