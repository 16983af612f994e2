//! A step size that settles within a few dozen iterations.
//!
//! Dual averaging keeps trying steps that are far too long, whose divergences would be mistaken for
//! evidence about the target. This is the Robbins–Monro recursion with Kesten's rule: its gain falls
//! only as the acceptance crosses its target.

use serde::{Deserialize, Serialize};

use crate::HUGE;

const FIRST_COUNT: f64 = 4.0;
/// The rejection rate grows about as this power of the step.
const EXPONENT: f64 = 2.0;
const LARGEST_CHANGE: f64 = 0.7;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct StepSize {
    pub(crate) value: f64,
    count: f64,
    was_above: bool,
}

impl StepSize {
    pub(crate) fn new(value: f64) -> Self {
        Self { value, count: FIRST_COUNT, was_above: true }
    }

    pub(crate) fn update(&mut self, acceptance: f64, target: f64, largest: f64) {
        let is_above = acceptance > target;
        self.count += if is_above == self.was_above { 0.2 } else { 1.5 };
        let change = (acceptance - target) / ((1.0 - target) * EXPONENT * self.count);
        self.value = (self.value * change.clamp(-LARGEST_CHANGE, LARGEST_CHANGE).exp())
            .clamp(HUGE.recip().sqrt(), largest);
        self.was_above = is_above;
    }

    /// Anticipates a change of the target.
    pub(crate) fn retarget(&mut self, from: f64, to: f64) {
        self.value *= ((1.0 - to) / (1.0 - from)).powf(EXPONENT.recip()).min(1.0);
    }
}
