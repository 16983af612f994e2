//! A constant diagonal metric, from draws and their gradients.

use super::window::{Window, bounded};
use crate::HUGE;
use crate::rules::RULES;
use crate::sample::fisher_scale;

/// Adds the gradient at the position last added.
pub(super) fn observe(window: &mut Window, gradient: &[f64]) {
    for ((mean, squares), slope) in window.slopes.iter_mut().zip(gradient) {
        let slope = slope.clamp(-HUGE, HUGE);
        let change = if slope.is_nan() { 0.0 } else { slope - *mean };
        *mean += change / window.count;
        *squares = (*squares + change * change * (1.0 - window.count.recip())).min(f64::MAX);
    }
}

pub(super) fn estimate(window: &Window, variances: &mut [f64]) {
    for (i, variance) in variances.iter_mut().enumerate() {
        let spread = |squares: f64| (squares / window.count).sqrt();
        let scale = fisher_scale(
            spread(window.products[i]),
            spread(window.slopes[i].1),
            RULES.reach,
            variance.sqrt(),
        );
        *variance = bounded(scale.powi(2));
    }
}
