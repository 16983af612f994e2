//! What one chain learns in warm-up: its step size and its metric.

mod dual_averaging;
mod schedule;
mod window;

use serde::{Deserialize, Serialize};

use dual_averaging::DualAveraging;
pub(crate) use schedule::Schedule;
pub use window::Learns;
use window::Window;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Adaptation {
    pub(crate) step_size: f64,
    /// The floors, variances or covariance, as [`Learns`] says.
    pub(crate) learned: Vec<f64>,
    pub(crate) slowest_time: f64,
    averaging: DualAveraging,
    window: Window,
}

impl Adaptation {
    pub(crate) fn new(learns: Learns, dimension: usize) -> Result<Self, hmc_core::Error> {
        let learned = learns.initial(dimension)?;
        Ok(Self {
            step_size: 1.0,
            slowest_time: 0.0,
            averaging: DualAveraging::new(1.0),
            window: Window::new(dimension, learned.len()),
            learned,
        })
    }

    /// Whether a stored state has the lengths of this one.
    pub(crate) fn has_the_shape_of(&self, other: &Self) -> bool {
        self.learned.len() == other.learned.len() && self.window.lengths() == other.window.lengths()
    }

    pub(crate) fn restart_step_size(&mut self, step_size: f64) {
        (self.step_size, self.averaging) = (step_size, DualAveraging::new(step_size));
    }

    pub(crate) fn adapt_step_size(&mut self, acceptance: f64, target: f64, largest: f64, is_last: bool) {
        let (current, average) = self.averaging.update(target - acceptance, largest);
        self.step_size = if is_last { average } else { current };
    }

    pub(crate) fn observe(&mut self, learns: Learns, position: &[f64], curvature: &[f64]) {
        self.window.add(learns, position, curvature);
    }

    /// The mean of one coordinate in the current window.
    pub(crate) fn mean(&self, coordinate: usize) -> f64 {
        self.window.means[coordinate]
    }

    pub(crate) fn note_inflections(&mut self, curvature: &[f64]) {
        self.window.note_inflections(curvature);
    }

    pub(crate) fn close_window(&mut self, learns: Learns) {
        self.slowest_time = self.window.slowest_time(learns);
        self.window.close(learns, &mut self.learned);
    }
}
