//! How long each stage of the search lasts, and what it may cost.

use super::evidence::{IMPLICIT_WORK, Tally};
use super::{Search, Stage};
use crate::SHORTEST_WARMUP;

/// Each window's length and NUTS's depth in it. A poor metric learns as much from short paths.
const CONSTANT_WINDOWS: [(u64, u32); 4] = [(10, 4), (15, 5), (25, 6), (50, 7)];
const CONDITIONAL_WINDOWS: [(u64, u32); 3] = [(15, 5), (25, 6), (60, 7)];
const GAUSSIAN_WINDOW: u64 = 40;
const REFINING_WINDOW: u64 = 100;
const SHORTEST_WINDOW: u64 = 4;
const SETTLING: u64 = 50;
/// SoftAbs's own warm-up at its longest and shortest, and the window that judges it.
const SOFT_ABS_WARMUP: (u64, u64) = (300, 120);
const SOFT_ABS_WINDOW: u64 = 100;
const SOFT_ABS_DEPTH: u32 = 6;
/// Each of the two may cost as much as this many of its rival's effective draws, or this much work.
const TRIAL_DRAWS: f64 = 200.0;
const TRIVIAL_WORK: f64 = 2e8;
/// A warm-up shorter than this shortens every window.
const FULL_WARMUP: u64 = 300;

impl Search<'_> {
    fn scaled(&self, length: u64) -> u64 {
        (length * self.brief.iterations.min(FULL_WARMUP) / FULL_WARMUP).max(SHORTEST_WINDOW)
    }

    /// The iterations left before the step size must settle.
    fn spare(&self, done: u64) -> u64 {
        self.brief.iterations.saturating_sub(done + self.scaled(SETTLING))
    }

    pub(super) fn planned(&self) -> Option<(u64, u32)> {
        match self.state.stage {
            Stage::Constant => CONSTANT_WINDOWS.get(self.state.windows).copied(),
            Stage::Conditional => CONDITIONAL_WINDOWS.get(self.state.windows).copied(),
            _ => None,
        }
    }

    pub(super) fn max_depth(&self) -> Option<u32> {
        let is_trial = matches!(self.state.stage, Stage::SoftAbs(_));
        self.planned().map(|(_, depth)| depth).or(is_trial.then_some(SOFT_ABS_DEPTH))
    }

    /// Whether a trial of SoftAbs has cost more than it could be worth.
    pub(super) fn has_overspent(&self) -> bool {
        let (Some(_), Some(explicit)) = (&self.soft_abs, &self.state.incumbent) else { return false };
        let Tally { steps, iterations, .. } = self.state.tally;
        let share = 0.1 + iterations as f64 / self.state.length as f64;
        let budget = TRIVIAL_WORK.max(TRIAL_DRAWS * explicit.score.cost);
        steps * IMPLICIT_WORK * self.brief.target.step_work() > share * budget
    }

    pub(super) fn enter(&mut self, stage: Stage) {
        (self.state.stage, self.state.windows) = (stage, 0);
    }

    /// Sets the length of the next window, `done` iterations into warm-up.
    pub(super) fn open_window(&mut self, done: u64) {
        let (spare, left) = (self.spare(done), self.brief.iterations.saturating_sub(done));
        let length = match self.state.stage {
            Stage::SoftAbs(0) => SOFT_ABS_WINDOW,
            Stage::SoftAbs(length) => length,
            Stage::Refining if !self.brief.may_end_early && self.state.windows > 1 => spare.min(done),
            Stage::Refining if self.state.is_gaussian => self.scaled(GAUSSIAN_WINDOW).min(spare),
            Stage::Refining => self.scaled(REFINING_WINDOW).min(spare),
            _ => self.planned().map_or(0, |(length, _)| self.scaled(length).min(spare)),
        };
        self.state.length = length;
        if self.state.stage != Stage::Ended
            && (length < SHORTEST_WINDOW || self.brief.iterations < SHORTEST_WARMUP)
        {
            self.enter(if left == 0 { Stage::Ended } else { Stage::Settling });
            self.state.length = if self.brief.may_end_early { left.min(SETTLING) } else { left };
        }
        // Refining keeps all its draws, as those of one kernel.
        let keeps_all = self.state.stage == Stage::Refining && self.state.windows > 1;
        let older = if keeps_all { 0 } else { self.state.draws.len() - self.fresh_draws().len() };
        let is_over = matches!(self.state.stage, Stage::Ended | Stage::Settling);
        self.state.draws.drain(..if is_over { self.state.draws.len() } else { older });
        self.state.forget_older_potentials();
        self.state.tally = Tally::default();
    }

    /// Whether the iterations left allow another window.
    pub(super) fn has_room_to_refine(&self, done: u64) -> bool {
        self.spare(done) >= SHORTEST_WINDOW
    }

    /// Whether they allow a whole trial of the conditional metric.
    pub(super) fn has_room_for_conditional(&self, done: u64) -> bool {
        self.spare(done) >= CONDITIONAL_WINDOWS.iter().map(|window| self.scaled(window.0)).sum()
    }

    /// The warm-up that they allow SoftAbs, unless it would be too short.
    pub(super) fn room_for_soft_abs(&self, done: u64) -> Option<u64> {
        let length = self.spare(done).saturating_sub(SOFT_ABS_WINDOW).min(SOFT_ABS_WARMUP.0);
        (length >= SOFT_ABS_WARMUP.1).then_some(length)
    }
}
