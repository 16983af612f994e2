//! Learning a polytope's barrier: its weights and scales, its pace and its step.
//!
//! The centre's metric nearly suits the uniform law, and a density begins with that of its start. This may be far off, so
//! short windows first find the scales' orders of magnitude, and long ones then measure them.

use hmc_polytopes::{Descent, Gauge, Metric, Polytope, Window};
use serde::{Deserialize, Serialize};

use crate::rules::RULES;
use crate::step_size::StepSize;
use crate::{Brief, Choice, Draw, Evaluator, Geometry, Handover, Learned, Learner, Recipe, SHORTEST_WARMUP};

/// That of the momentum. Half or twice as much costs a tenth of the effective draws.
pub const FRICTION: f64 = 0.7 / RULES.crossing;
/// The doublings of an iteration's steps in each stage, which bound its cost while the step is far too short.
const DEPTHS: [Option<u32>; 3] = [Some(5), Some(7), None];
/// The most that the pace may differ from that of the weights alone.
const MOST_PACE: f64 = 8.0;

/// What is known of a run on a polytope.
#[derive(Clone, Copy)]
pub struct Interior<'a> {
    /// The polytope.
    pub polytope: &'a Polytope,
    /// Whether its law is known to be uniform.
    pub is_uniform: bool,
    /// Whether the chain is in lanes, which all keep one schedule.
    pub is_in_step: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stage {
    Finding,
    Measuring,
    /// The metric is final, and the step is learned.
    Settling,
    Ended,
}

/// The state of [`Weighing`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State {
    step_size: StepSize,
    metric: Metric,
    /// How many times faster the metric is than its weights alone would make it.
    pace: f64,
    stage: Stage,
    /// The iteration at which the window closes, or the stage ends.
    until: u64,
    window: Window,
}

pub(crate) struct Weighing<'a> {
    brief: Brief<'a>,
    interior: Interior<'a>,
    pub(crate) state: State,
    evaluator: Evaluator<'a>,
    gauge: Option<Gauge>,
}

impl<'a> Weighing<'a> {
    fn with_state(brief: Brief<'a>, interior: Interior<'a>, state: State) -> Self {
        Self { brief, interior, state, evaluator: brief.target.evaluator(), gauge: None }
    }

    /// For a chain at `start`.
    pub(crate) fn new(brief: Brief<'a>, interior: Interior<'a>, start: &[f64]) -> Self {
        let mut evaluator = brief.target.evaluator();
        let local = || {
            Descent::new(interior.polytope, start, &mut |q, gradient| evaluator.evaluate(q, gradient))?
                .metric()
        };
        let metric = (!interior.is_uniform)
            .then(local)
            .and_then(Result::ok)
            .unwrap_or_else(|| interior.polytope.metric().clone());
        let (step_size, window) = (StepSize::new(0.5), Window::default());
        let state = State { step_size, metric, pace: 1.0, stage: Stage::Ended, until: 0, window };
        let mut this = Self::with_state(brief, interior, state);
        if brief.iterations > 0 {
            this.begin(if brief.iterations < SHORTEST_WARMUP { Stage::Settling } else { Stage::Finding }, 0);
        }
        this
    }

    pub(crate) fn resume(brief: Brief<'a>, state: State) -> Option<Self> {
        let Interior { polytope, .. } = brief.interior?;
        let fits = state.window.fits(polytope) && Metric::new(polytope, state.metric.entries()).is_ok();
        Some(Self::with_state(brief, brief.interior?, state)).filter(|_| fits)
    }

    /// Begins the `wanted` stage after so many iterations, or a later one if there is no room for that.
    fn begin(&mut self, wanted: Stage, done: u64) {
        let (Brief { iterations, may_end_early, .. }, [short, long]) = (self.brief, RULES.barrier_windows);
        let last_stretch = short.min(iterations / 4);
        let room = (iterations - last_stretch).saturating_sub(done);
        (self.state.stage, self.state.until) = match wanted {
            Stage::Finding if room >= 3 * short => (wanted, done + short),
            Stage::Finding | Stage::Measuring if room >= 2 * long => (Stage::Measuring, done + long),
            Stage::Finding | Stage::Measuring if room > 0 => (Stage::Measuring, done + room),
            _ => (
                Stage::Settling,
                if may_end_early { iterations.min(done + last_stretch) } else { iterations },
            ),
        };
    }

    /// Says whether the metric has changed.
    fn close_window(&mut self, done: u64) -> bool {
        let (State { metric, pace, stage, window, .. }, is_in_step) =
            (&mut self.state, self.interior.is_in_step);
        let (window, is_finding) = (std::mem::take(window), *stage == Stage::Finding);
        let found = window.metric(self.interior.polytope, metric, is_finding);
        let is_wrong = found
            .as_ref()
            .is_none_or(|it| it.change_from(metric) > RULES.barrier_changes[usize::from(!is_finding)]);
        if !is_finding && !is_wrong {
            let slowness = window.crossing_time().map_or(1.0, |time| time / RULES.crossing);
            *pace = (*pace * slowness).clamp(MOST_PACE.recip(), MOST_PACE);
        }
        let is_renewed = is_wrong || !is_finding;
        if let Some(found) = found.filter(|_| is_renewed) {
            (*metric, self.gauge) = (found.hastened(*pace), None);
        }
        let goes_on = if is_in_step {
            done < RULES.barrier_windows[1] * if is_finding { 1 } else { 3 }
        } else {
            is_wrong
        };
        let next = match (is_finding, goes_on) {
            (true, true) => Stage::Finding,
            (false, false) if self.brief.may_end_early => Stage::Settling,
            _ => Stage::Measuring,
        };
        self.begin(next, done);
        is_renewed
    }
}

impl Learner for Weighing<'_> {
    fn recipe(&self) -> Recipe {
        let State { metric, stage, .. } = &self.state;
        let time = RULES.crossing * if *stage == Stage::Ended { RULES.crossings_for_a_draw } else { 1.0 };
        Recipe {
            learned: Learned::Entries(metric.entries().to_vec()),
            duration: Some((time, time)),
            max_depth: DEPTHS.get(*stage as usize).copied().flatten(),
            refines_steps: false,
        }
    }

    fn step_size(&self) -> f64 {
        self.state.step_size.value
    }

    fn step_work(&self) -> f64 {
        self.brief.target.step_work() + self.interior.polytope.step_work()
    }

    fn restart_step_size(&mut self, step_size: f64) {
        self.state.step_size = StepSize::new(step_size);
    }

    fn observe(&mut self, draw: &Draw<'_>) -> Option<Handover> {
        let (Brief { acceptance, largest_step, step_size, .. }, State { stage, until, .. }) =
            (self.brief, &self.state);
        let (is_in_window, is_last) =
            (matches!(stage, Stage::Finding | Stage::Measuring), draw.iteration >= *until);
        if step_size.is_none() {
            self.state.step_size.update(draw.acceptance, acceptance, largest_step);
        }
        if is_in_window {
            let mut gradient = vec![0.0; draw.position.len()];
            self.evaluator.evaluate(draw.position, &mut gradient);
            self.gauge =
                self.gauge.take().or_else(|| Gauge::new(self.interior.polytope, &self.state.metric).ok());
            self.gauge
                .iter_mut()
                .for_each(|gauge| gauge.add(draw.position, &gradient, &mut self.state.window));
        }
        is_last.then(|| {
            let is_renewed = is_in_window && self.close_window(draw.iteration);
            if !is_in_window {
                (self.state.stage, self.gauge) = (Stage::Ended, None);
            }
            // The search takes random numbers in every lane or in none.
            let needs_step_size = is_renewed || (is_in_window && self.interior.is_in_step);
            Handover { position: draw.position.to_vec(), needs_step_size }
        })
    }

    fn has_ended(&self) -> bool {
        self.state.stage == Stage::Ended
    }

    fn choice(&self) -> Choice {
        let reason = format!("the polytope has dimension {}", self.interior.polytope.dimension());
        Choice { geometry: Geometry::Barrier, rank: 0, reason }
    }
}
