//! Learning a metric of a given kind, in windows of doubling length.

mod covariance;
mod floors;
mod schedule;
mod variances;
mod window;

use hmc_core::Error;
use serde::{Deserialize, Serialize};

use crate::choice::SET;
use crate::rules::RULES;
use crate::step_size::StepSize;
use crate::{
    Brief, Choice, Curvature, Draw, Evaluator, Geometry, Handover, Learned, Learner, Learns, Recipe,
};
use schedule::Schedule;
use window::{Window, bounded};

/// The state of [`Windows`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Adaptation {
    step_size: StepSize,
    /// The floors, variances or covariance, as [`Learns`] says.
    learned: Vec<f64>,
    slowest_time: f64,
    window: Window,
}

pub(crate) struct Windows<'a> {
    brief: Brief<'a>,
    pub(crate) state: Adaptation,
    evaluator: Evaluator<'a>,
    curvature: Option<Curvature<'a>>,
}

/// The guess before the first window.
pub(crate) fn initial(learns: Learns, scales: &[f64]) -> Result<Vec<f64>, Error> {
    let variances: Vec<f64> = scales.iter().map(|scale| bounded(scale * scale)).collect();
    match learns {
        Learns::Floors { .. } => Ok(variances.into_iter().map(f64::recip).collect()),
        Learns::Variances => Ok(variances),
        Learns::Covariance => covariance::diagonal(&variances),
        _ => Ok(Vec::new()),
    }
}

impl<'a> Windows<'a> {
    fn with_state(brief: Brief<'a>, state: Adaptation) -> Self {
        Self { brief, state, evaluator: brief.target.evaluator(), curvature: brief.curvature.curvature() }
    }

    pub(crate) fn new(brief: Brief<'a>, scales: &[f64]) -> Result<Self, Error> {
        let learned = initial(brief.learns, scales)?;
        let (step_size, window) = (StepSize::new(1.0), Window::new(scales.len(), learned.len()));
        Ok(Self::with_state(brief, Adaptation { step_size, slowest_time: 0.0, window, learned }))
    }

    pub(crate) fn resume(brief: Brief<'a>, state: Adaptation) -> Option<Self> {
        let m = brief.target.potential.dimension();
        let entries = initial(brief.learns, &vec![1.0; m]).ok()?.len();
        (state.learned.len() == entries && state.window.fits(m, entries))
            .then(|| Self::with_state(brief, state))
    }

    fn add(&mut self, draw: &Draw<'_>) {
        let window = &mut self.state.window;
        window.add(draw.position);
        match (self.brief.learns, &mut self.curvature) {
            (Learns::Floors { relative, .. }, Some(curvature)) => {
                floors::observe(window, relative, draw, curvature, &mut self.evaluator);
            }
            (Learns::Variances, _) => {
                let mut gradient = vec![0.0; draw.position.len()];
                self.evaluator.evaluate(draw.position, &mut gradient);
                variances::observe(window, &gradient);
            }
            _ => {}
        }
    }

    fn close_window(&mut self) {
        let Adaptation { window, learned, slowest_time, .. } = &mut self.state;
        match self.brief.learns {
            Learns::Floors { relative, dense } => {
                // The diagonal says nothing of the speeds under a dense metric.
                *slowest_time = if dense { 0.0 } else { floors::slowest_time(window) };
                floors::estimate(window, relative, learned);
            }
            Learns::Covariance => covariance::estimate(window, learned),
            _ => variances::estimate(window, learned),
        }
        *window = Window::new(window.means.len(), learned.len());
    }
}

impl Learner for Windows<'_> {
    fn recipe(&self) -> Recipe {
        let duration = floors::duration(self.state.slowest_time);
        Recipe {
            learned: Learned::Entries(self.state.learned.clone()),
            duration,
            max_depth: None,
            refines_steps: false,
        }
    }

    fn step_size(&self) -> f64 {
        self.state.step_size.value
    }

    fn step_work(&self) -> f64 {
        let is_implicit = matches!(self.brief.learns, Learns::Floors { .. } | Learns::Nothing);
        self.brief.target.step_work() * if is_implicit { RULES.implicit_price } else { 1.0 }
    }

    fn restart_step_size(&mut self, step_size: f64) {
        self.state.step_size = StepSize::new(step_size);
    }

    fn observe(&mut self, draw: &Draw<'_>) -> Option<Handover> {
        let Brief { learns, iterations, acceptance, largest_step, .. } = self.brief;
        if self.brief.step_size.is_none() {
            self.state.step_size.update(draw.acceptance, acceptance, largest_step);
        }
        let schedule = Schedule::new(iterations);
        if learns == Learns::Nothing || !schedule.observes(draw.iteration - 1) {
            return None;
        }
        self.add(draw);
        schedule.closes_window(draw.iteration - 1).then(|| {
            self.close_window();
            Handover { position: draw.position.to_vec(), needs_step_size: true }
        })
    }

    fn has_ended(&self) -> bool {
        false
    }

    fn choice(&self) -> Choice {
        let (geometry, rank) = match self.brief.learns {
            Learns::Floors { .. } => (Geometry::SoftAbs, 0),
            Learns::Variances => (Geometry::Constant, 0),
            Learns::Covariance => (Geometry::Constant, self.state.window.means.len()),
            _ => (Geometry::Custom, 0),
        };
        Choice { geometry, rank, reason: SET.to_owned() }
    }
}
