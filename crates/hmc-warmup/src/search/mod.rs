//! The search for the geometry that pays: its state, and the passing of its windows.

mod blueprint;
mod choosing;
mod contest;
mod decision;
mod evidence;
pub(crate) mod fitting;
mod learning;
mod phase;
mod role;
mod schedule;
#[cfg(test)]
mod tests;
mod tuning;

use std::sync::Arc;

use hmc_core::Error;
use serde::{Deserialize, Serialize};

use crate::affine::Affine;
use crate::choice::SET;
use crate::rules::RULES;
use crate::start::Approach;
use crate::step_size::StepSize;
use crate::windows::{Adaptation, Windows};
use crate::{Brief, Chart, Choice, Draw, Geometry, Handover, Learned, Learner, Learns, Recipe};
pub(crate) use blueprint::Blueprint;
use contest::Contest;
use evidence::Tally;
pub(crate) use evidence::{Record, shortfall};
use fitting::Fitter;
use phase::{Event, Phase};
use role::Role;
pub use role::Verdict;

/// A window keeps the draws of a full warm-up, or this many numbers, unless that leaves too few draws.
const MOST_NUMBERS: usize = 1 << 19;
/// No chart that fits allows a longer step, and one that does not fit must not run away.
const LARGEST_STEP: f64 = 1e3;

/// All that a [`Search`] remembers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State {
    phase: Phase,
    /// That of the current window.
    length: u64,
    tally: Tally,
    /// The draws of the last window and of this one.
    draws: Vec<Vec<f64>>,
    pub(crate) blueprint: Blueprint,
    /// Present while SoftAbs runs, with the length of its warm-up.
    floors: Option<(Adaptation, u64)>,
    role: Role,
    step: StepSize,
    acceptance: f64,
    /// Whether the chart makes the target nearly Gaussian.
    is_gaussian: bool,
    has_walls: bool,
    has_long_tails: bool,
    /// The mean duration of a trajectory, unless it is NUTS's.
    duration: Option<f64>,
    /// The range that the kernel was given for it.
    durations: Option<(f64, f64)>,
    /// The transitions for a draw, beyond the first.
    repeats: u8,
    reason: String,
}

pub(crate) struct Search<'a> {
    brief: Brief<'a>,
    state: State,
    fitter: Fitter<'a>,
    chart: Arc<Chart>,
    soft_abs: Option<(Windows<'a>, u64)>,
    /// If it has given one since it was made or resumed.
    verdict: Option<Verdict>,
}

impl State {
    fn undergo(&mut self, event: Event) {
        self.phase = self.phase.after(event);
    }
}

fn soft_abs_brief<'a>(brief: Brief<'a>, iterations: u64) -> Brief<'a> {
    Brief { learns: Learns::DIAGONAL_SOFT_ABS, iterations, ..brief }
}

impl<'a> Search<'a> {
    /// The search from `start`, and that position in its first chart. If it `leads`, it makes the run's choice.
    pub(crate) fn new(brief: Brief<'a>, start: &Approach, leads: bool) -> Result<(Self, Vec<f64>), Error> {
        let mut fitter = Fitter::new(brief.target);
        let chart = fitter.first(start);
        let state = State {
            phase: Phase::Learning(0),
            length: 0,
            tally: Tally::default(),
            draws: vec![start.position.clone()],
            blueprint: Blueprint::of(chart.affine.clone()),
            floors: None,
            role: match brief.learns {
                _ if brief.iterations < crate::SHORTEST_WARMUP => Role::HasChosen,
                Learns::Automatic if leads => Role::Leads(Contest::new(brief.target)),
                Learns::Automatic => Role::Follows,
                _ => Role::HasChosen,
            },
            step: StepSize::new(1.0),
            acceptance: brief.acceptance,
            is_gaussian: false,
            has_walls: false,
            has_long_tails: false,
            duration: None,
            durations: None,
            repeats: 0,
            reason: if brief.learns == Learns::Automatic {
                "nothing dearer promised to repay its cost"
            } else {
                SET
            }
            .into(),
        };
        let mut search = Self { brief, state, fitter, chart: Arc::new(chart), soft_abs: None, verdict: None };
        if brief.learns == Learns::Conditional && !search.begin(Geometry::Conditional, None, 0) {
            return Err(Error::setting(
                "the metric",
                "conditional",
                "another one: this model has no scale that sets other widths, or too dense a Hessian",
            ));
        }
        search.state.draws.clear();
        // Without draws to start from, no window is skipped.
        search.state.phase = Phase::Learning(0);
        search.open_window(0);
        let position = search.place(&start.position);
        Ok((search, position))
    }

    pub(crate) fn resume(brief: Brief<'a>, mut state: State) -> Option<Self> {
        let m = brief.target.potential.dimension();
        let is_misfit = matches!(&state.role, Role::Leads(contest) if !contest.fits(m));
        if is_misfit || state.draws.iter().any(|draw| draw.len() != m) {
            return None;
        }
        let soft_abs = match state.floors.take() {
            Some((floors, length)) => Some((Windows::resume(soft_abs_brief(brief, length), floors)?, length)),
            None => None,
        };
        let chart = Arc::new(state.blueprint.build(&brief)?);
        Some(Self { brief, state, fitter: Fitter::new(brief.target), chart, soft_abs, verdict: None })
    }

    pub(crate) fn state(&self) -> State {
        let floors = self.soft_abs.as_ref().map(|(soft_abs, length)| (soft_abs.state.clone(), *length));
        State { floors, ..self.state.clone() }
    }

    fn largest_step(&self) -> f64 {
        self.brief.largest_step.min(if self.brief.learns == Learns::Automatic {
            RULES.largest_harmonic_step
        } else {
            LARGEST_STEP
        })
    }

    fn adopt(&mut self, chart: Chart) {
        self.state.blueprint.affine = chart.affine.clone();
        self.chart = Arc::new(chart);
    }

    /// The chart's coordinates of `q`. If rounding would lose the point on the way back, the chart
    /// gives way to a diagonal one about it.
    fn place(&mut self, q: &[f64]) -> Vec<f64> {
        let coordinates = self.chart.coordinates(q);
        if self.fitter.is_finite_at(&self.chart, &coordinates) {
            return coordinates;
        }
        let affine = Affine::diagonal(q.to_vec(), self.chart.affine.scales.clone());
        self.state.blueprint = Blueprint::of(affine.clone());
        self.chart = Arc::new(Chart { affine, bend: None });
        vec![0.0; q.len()]
    }

    /// The draws of the window that is closing.
    fn fresh_draws(&self) -> &[Vec<f64>] {
        let draws = &self.state.draws;
        &draws[draws.len().saturating_sub(self.state.tally.iterations as usize)..]
    }

    fn remember(&mut self, draw: &Draw<'_>) {
        let State { draws, tally, .. } = &mut self.state;
        if draws.len()
            >= (MOST_NUMBERS / draw.position.len())
                .clamp(2 * RULES.first_window as usize, RULES.full_warmup as usize)
        {
            draws.remove(0);
        }
        draws.push(draw.position.to_vec());
        tally.add(draw);
    }
}

impl Learner for Search<'_> {
    fn recipe(&self) -> Recipe {
        if let Some((soft_abs, _)) = &self.soft_abs {
            return Recipe { max_depth: self.max_depth(), ..soft_abs.recipe() };
        }
        Recipe {
            learned: Learned::Chart(self.chart.clone()),
            duration: self.state.durations,
            max_depth: self.max_depth(),
            // Not before, as it would hide the evidence; and no subdivision gets through a wall.
            refines_steps: self.state.phase == Phase::Ended && !self.state.has_walls,
        }
    }

    fn step_size(&self) -> f64 {
        self.soft_abs.as_ref().map_or(self.state.step.value, |(soft_abs, _)| soft_abs.step_size())
    }

    fn step_work(&self) -> f64 {
        self.soft_abs.as_ref().map_or_else(|| self.fitter.step_work(&self.chart), |it| it.0.step_work())
    }

    fn transitions(&self) -> u32 {
        1 + if self.state.phase == Phase::Ended && self.soft_abs.is_none() {
            self.state.repeats.into()
        } else {
            0
        }
    }

    fn restart_step_size(&mut self, step_size: f64) {
        let largest = self.largest_step();
        match &mut self.soft_abs {
            Some((soft_abs, _)) => soft_abs.restart_step_size(step_size),
            None => {
                self.state.step = StepSize::new(if self.brief.step_size.is_some() {
                    step_size
                } else {
                    step_size.min(largest)
                })
            }
        }
    }

    fn observe(&mut self, draw: &Draw<'_>) -> Option<Handover> {
        if self.state.phase == Phase::Ended {
            return None;
        }
        self.remember(draw);
        let largest = self.largest_step();
        let State { step, acceptance, tally, length, phase, .. } = &mut self.state;
        let mut handover = None;
        match &mut self.soft_abs {
            Some((soft_abs, _)) if *phase != Phase::Judging => {
                handover = soft_abs.observe(&Draw { iteration: tally.iterations, ..*draw });
            }
            None if self.brief.step_size.is_none() => {
                step.update(tuning::acceptance_before_any_wall(draw), *acceptance, largest);
            }
            _ => {}
        }
        if tally.iterations < *length && !self.has_overspent() {
            return handover;
        }
        self.close_window(draw)
    }

    fn has_ended(&self) -> bool {
        self.state.phase == Phase::Ended && self.brief.may_end_early
    }

    fn choice(&self) -> Choice {
        let (rank, mut reason) =
            (if self.soft_abs.is_some() { 0 } else { self.chart.affine.rank() }, self.state.reason.clone());
        if self.transitions() > 1 {
            reason += &format!("; {} transitions make a draw unless the path is set", self.transitions());
        }
        Choice { geometry: self.geometry(), rank, reason }
    }

    fn leads(&self) -> bool {
        matches!(self.state.role, Role::Leads(_))
    }

    fn verdict(&self) -> Option<&Verdict> {
        self.verdict.as_ref()
    }

    fn awaits(&self) -> bool {
        matches!(self.state.role, Role::Follows)
    }

    fn follow(&mut self, verdict: &Verdict, position: &[f64], done: u64) -> Option<Handover> {
        let is_new = self.take(verdict, position, done);
        is_new.then(|| self.hand_over(position.to_vec(), self.state.phase != Phase::Arriving))
    }
}
