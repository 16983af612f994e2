//! How long each phase lasts.

use super::Search;
use super::evidence::Tally;
use super::phase::{Event, Phase};
use crate::rules::RULES;
use crate::{Geometry, SHORTEST_WARMUP};

/// The windows before this one only get the chain going.
pub(super) const FIRST_EVIDENCE: usize = RULES.learning_windows - 1;

/// They double, up to half a usual window.
fn learning_window(closed: usize) -> u64 {
    (RULES.window >> (RULES.learning_windows - closed)).max(RULES.first_window)
}

fn trial_windows() -> impl Iterator<Item = u64> {
    (1..RULES.learning_windows).map(learning_window)
}

pub(super) fn trial_iterations(geometry: Geometry) -> u64 {
    if geometry.family().has_chart() { trial_windows().sum() } else { RULES.full_warmup + RULES.window }
}

impl Search<'_> {
    fn scaled(&self, length: u64) -> u64 {
        (length * self.brief.iterations.min(RULES.full_warmup) / RULES.full_warmup)
            .max(RULES.fewest_draws as u64)
    }

    /// The iterations left before the step size must settle.
    fn spare(&self, done: u64) -> u64 {
        self.brief.iterations.saturating_sub(done + self.scaled(RULES.window / 2))
    }

    /// The windows of learning that have closed, if there are more to come.
    fn still_learning(&self) -> Option<usize> {
        if let Phase::Learning(closed) = self.state.phase {
            Some(closed).filter(|&it| it < RULES.learning_windows)
        } else {
            None
        }
    }

    /// Whether the running kernel has had all its windows of learning.
    pub(super) fn is_mature(&self) -> bool {
        self.still_learning().is_none() && !matches!(self.state.phase, Phase::Implicit(_))
    }

    pub(super) fn max_depth(&self) -> Option<u32> {
        let closed = self.still_learning().or(self.state.phase.is_implicit().then_some(FIRST_EVIDENCE - 1));
        closed.map(|closed| RULES.first_depth + closed as u32)
    }

    pub(super) fn implicit_iterations(&self, done: u64) -> u64 {
        self.spare(done).saturating_sub(RULES.window).min(RULES.full_warmup)
    }

    /// Whether the iterations left allow a whole trial.
    pub(super) fn has_room_for(&self, geometry: Geometry, done: u64) -> bool {
        match geometry.family().has_chart() {
            true => self.spare(done) >= trial_windows().map(|length| self.scaled(length)).sum(),
            false => self.implicit_iterations(done) > RULES.window,
        }
    }

    /// Sets the length of the next window, `done` iterations into warm-up.
    pub(super) fn open_window(&mut self, done: u64) {
        let (spare, left) = (self.spare(done), self.brief.iterations.saturating_sub(done));
        self.state.length = match self.state.phase {
            Phase::Arriving => self.arrival(),
            Phase::Judging => RULES.window,
            Phase::Implicit(length) => length,
            phase if phase.is_steady() && !self.brief.may_end_early => spare.min(done),
            Phase::Refining(_) => self.scaled(RULES.window >> u8::from(self.state.is_gaussian)).min(spare),
            _ => self.still_learning().map_or(0, |closed| self.scaled(learning_window(closed)).min(spare)),
        };
        let has_no_room =
            self.state.length < RULES.fewest_draws as u64 || self.brief.iterations < SHORTEST_WARMUP;
        if self.state.phase != Phase::Ended && has_no_room {
            self.state.undergo(Event::Finished { left });
            self.state.length = if self.brief.may_end_early { left.min(RULES.window / 2) } else { left };
        }
        let older = match self.state.phase {
            phase if phase.is_over() => self.state.draws.len(),
            phase if phase.is_steady() => 0,
            _ => self.state.draws.len() - self.fresh_draws().len(),
        };
        self.state.draws.drain(..older);
        self.state.tally = Tally::default();
    }
}
