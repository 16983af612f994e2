//! One choice for a run: a pilot leads before the chains start, and they follow its verdict.
//!
//! If warm-up is dear, the verdict has the pilot's whole kernel. A chain then only comes in from its own start, and
//! learns for itself if it does not arrive where the pilot was.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::contest::Contest;
use super::evidence::Record;
use super::phase::{Event, Phase};
use super::schedule::FIRST_EVIDENCE;
use super::{Blueprint, Search, State};
use crate::rules::RULES;
use crate::step_size::StepSize;
use crate::{Chart, Geometry, HUGE};

/// What a run's leading chain chose.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verdict {
    geometry: Geometry,
    reason: String,
    /// One that follows scales, or is the lesson's, for the others to start from.
    blueprint: Option<Blueprint>,
    /// The same, unless the verdict was read from a file.
    #[serde(skip)]
    chart: Option<Arc<Chart>>,
    lesson: Option<Lesson>,
}

/// The rest of the pilot's kernel, and what its draws were like.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Lesson {
    step: f64,
    acceptance: f64,
    duration: Option<f64>,
    repeats: u8,
    is_gaussian: bool,
    has_walls: bool,
    has_long_tails: bool,
    /// The iterations that a chain is given to arrive, and the largest of the chart's coordinates that counts as that.
    arrival: u64,
    reach: f64,
}

impl Verdict {
    /// For want of a leader.
    pub fn constant() -> Self {
        let reason = "the pilot, which chooses, could not run".into();
        Self { geometry: Geometry::Constant, reason, blueprint: None, chart: None, lesson: None }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Role {
    Leads(Contest),
    Follows,
    /// It runs the pilot's kernel.
    Arrives(Lesson),
    HasChosen,
}

fn farthest(chart: &Chart, draws: &[Vec<f64>]) -> f64 {
    draws.iter().flat_map(|draw| chart.coordinates(draw)).fold(0.0, |most, w| most.max(w.abs().min(HUGE)))
}

impl Search<'_> {
    /// Notes whether the kernel with this `record` is worth teaching.
    pub(super) fn weigh(&mut self, record: &Record) {
        let is_dear = RULES.full_warmup as f64 * record.steps() * record.step_work > RULES.unnoticed_work;
        if let Role::Leads(contest) = &mut self.state.role {
            let latest =
                &self.state.draws[self.state.draws.len().saturating_sub(RULES.first_window as usize)..];
            let is_worth_it = is_dear && record.slowness < RULES.unmixed;
            contest.to_teach = is_worth_it.then(|| [record.slowness, farthest(&self.chart, latest)]);
        }
    }

    /// Gives the verdict, if this chain leads.
    pub(super) fn announce(&mut self) {
        let State {
            role: Role::Leads(contest),
            step,
            acceptance,
            duration,
            repeats,
            is_gaussian,
            has_walls,
            has_long_tails,
            ..
        } = &self.state
        else {
            return;
        };
        let lesson =
            contest.to_teach.filter(|_| self.soft_abs.is_none()).map(|[slowness, farthest]| Lesson {
                step: step.value,
                acceptance: *acceptance,
                duration: *duration,
                repeats: *repeats,
                is_gaussian: *is_gaussian,
                has_walls: *has_walls,
                has_long_tails: *has_long_tails,
                arrival: ((RULES.arrival * slowness) as u64).min(RULES.window),
                reach: 2.0 * farthest,
            });
        let is_shared = lesson.is_some() || (self.soft_abs.is_none() && self.chart.bend.is_some());
        let (blueprint, chart) =
            is_shared.then(|| (self.state.blueprint.clone(), self.chart.clone())).unzip();
        self.verdict = Some(Verdict {
            geometry: self.geometry(),
            reason: self.state.reason.clone(),
            blueprint,
            chart,
            lesson,
        });
        self.state.role = Role::HasChosen;
    }

    /// Takes the leader's kernel, or its geometry, once it is time. It says whether the kernel has changed.
    pub(super) fn take(&mut self, verdict: &Verdict, position: &[f64], done: u64) -> bool {
        let lesson = verdict
            .lesson
            .filter(|it| self.state.phase.is_learning() && done + it.arrival <= self.brief.iterations);
        // Its first window, with a chart of its own, brings it near the bulk.
        if matches!(self.state.phase, Phase::Learning(closed) if closed < if lesson.is_some() { 1 } else { FIRST_EVIDENCE })
        {
            return false;
        }
        let shared = || {
            let blueprint = verdict.blueprint.as_ref()?;
            let chart = verdict.chart.clone().or_else(|| blueprint.build(&self.brief).map(Arc::new))?;
            self.fitter.is_finite_at(&chart, &chart.coordinates(position)).then(|| (blueprint.clone(), chart))
        };
        let is_new = verdict.geometry != self.geometry() && verdict.geometry != Geometry::Constant;
        let (chart, before) = (if is_new || lesson.is_some() { shared() } else { None }, self.geometry());
        self.state.role = Role::HasChosen;
        match (lesson, chart) {
            (Some(lesson), Some(chart)) => {
                (self.state.blueprint, self.chart) = chart;
                self.state.role = Role::Arrives(lesson);
                self.repeat(lesson);
                self.state.undergo(Event::Taught);
                self.open_window(done);
            }
            (_, chart) if is_new && self.has_room_for(verdict.geometry, done) => {
                self.state.draws.push(position.to_vec());
                self.begin(
                    verdict.geometry,
                    chart.map(|(blueprint, chart)| (blueprint, Arc::unwrap_or_clone(chart))),
                    done,
                );
                self.open_window(done);
            }
            _ => {}
        }
        if verdict.geometry == self.geometry() {
            self.state.reason.clone_from(&verdict.reason);
        }
        self.geometry() != before || self.state.phase == Phase::Arriving
    }

    pub(super) fn arrival(&self) -> u64 {
        if let Role::Arrives(lesson) = self.state.role { lesson.arrival } else { 0 }
    }

    fn repeat(&mut self, lesson: Lesson) {
        let state = &mut self.state;
        (state.step, state.acceptance, state.duration) =
            (StepSize::new(lesson.step), lesson.acceptance, lesson.duration);
        (state.repeats, state.is_gaussian) = (lesson.repeats, lesson.is_gaussian);
        (state.has_walls, state.has_long_tails) = (lesson.has_walls, lesson.has_long_tails);
    }

    /// Ends the window in which it ran the pilot's kernel, with so many iterations `left`.
    pub(super) fn arrive(&mut self, left: u64) {
        let Role::Arrives(lesson) = std::mem::replace(&mut self.state.role, Role::HasChosen) else { return };
        let latest = &self.state.draws[self.state.draws.len().saturating_sub(RULES.fewest_draws)..];
        let has_arrived =
            farthest(&self.chart, latest) <= lesson.reach && 2.0 * self.state.step.value > lesson.step;
        if !has_arrived {
            (self.state.duration, self.state.is_gaussian, self.state.has_walls) = (None, false, false);
            return self.state.undergo(Event::Charted);
        }
        self.repeat(lesson);
        self.state.undergo(match self.brief.may_end_early || left == 0 {
            true => Event::Finished { left: 0 },
            false => Event::Learned { has_chart: true },
        });
    }
}
