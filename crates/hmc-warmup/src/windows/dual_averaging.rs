//! Nesterov's dual averaging of the log step size, with the constants of Hoffman and Gelman (2014).

use serde::{Deserialize, Serialize};

const SHRINKAGE: f64 = 0.05;
const DELAY: f64 = 10.0;
const FORGETTING: f64 = 0.75;
/// Keeps the step size, and its square, positive.
const SMALLEST_LOG: f64 = -300.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct DualAveraging {
    count: f64,
    centre: f64,
    mean_shortfall: f64,
    log_average: f64,
}

impl DualAveraging {
    pub(super) fn new(step_size: f64) -> Self {
        Self { count: 0.0, centre: step_size.ln(), mean_shortfall: 0.0, log_average: 0.0 }
    }

    /// Takes in how far the acceptance fell short of its target; gives the next step size and the
    /// average one.
    pub(super) fn update(&mut self, shortfall: f64, largest_step: f64) -> (f64, f64) {
        self.count += 1.0;
        self.mean_shortfall += (shortfall - self.mean_shortfall) / (self.count + DELAY);
        let log_step = (self.centre - self.count.sqrt() / SHRINKAGE * self.mean_shortfall)
            .clamp(SMALLEST_LOG, largest_step.ln());
        self.log_average += (log_step - self.log_average) * self.count.powf(-FORGETTING);
        (log_step.exp(), self.log_average.exp())
    }
}
