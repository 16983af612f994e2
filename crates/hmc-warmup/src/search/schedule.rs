//! How long each stage lasts.

use super::evidence::Tally;
use super::{Search, Stage};
use crate::{Geometry, SHORTEST_WARMUP};

/// Each window in which a chart is learned, and the doublings that bound its paths. A poor metric learns as much
/// from short ones. A conditional chart starts from draws, and so skips the first.
const LEARNING: [(u64, u32); 4] = [(10, 4), (15, 5), (25, 6), (50, 7)];
/// The windows before this one only get the chain going.
pub(super) const FIRST_EVIDENCE: usize = 3;
const GAUSSIAN_WINDOW: u64 = 40;
const REFINING_WINDOW: u64 = 100;
const SHORTEST_WINDOW: u64 = 4;
const SETTLING: u64 = 50;
/// SoftAbs's own warm-up at its shortest and longest, and the window that judges it.
const SOFT_ABS_WARMUP: (u64, u64) = (120, 300);
const SOFT_ABS_WINDOW: u64 = 100;
const SOFT_ABS_DEPTH: u32 = 6;
/// A warm-up shorter than this shortens every window.
const FULL_WARMUP: u64 = 300;

pub(super) fn trial_iterations(geometry: Geometry) -> u64 {
    match geometry {
        Geometry::SoftAbs => SOFT_ABS_WARMUP.1 + SOFT_ABS_WINDOW,
        _ => LEARNING[1..].iter().map(|window| window.0).sum(),
    }
}

impl Search<'_> {
    fn scaled(&self, length: u64) -> u64 {
        (length * self.brief.iterations.min(FULL_WARMUP) / FULL_WARMUP).max(SHORTEST_WINDOW)
    }

    /// The iterations left before the step size must settle.
    fn spare(&self, done: u64) -> u64 {
        self.brief.iterations.saturating_sub(done + self.scaled(SETTLING))
    }

    fn planned(&self) -> Option<(u64, u32)> {
        LEARNING.get(self.state.windows).copied().filter(|_| self.state.stage == Stage::Learning)
    }

    /// Whether the running kernel has had all its windows of learning.
    pub(super) fn is_mature(&self) -> bool {
        self.planned().is_none() && !matches!(self.state.stage, Stage::SoftAbs(1..))
    }

    pub(super) fn max_depth(&self) -> Option<u32> {
        let is_soft_abs = matches!(self.state.stage, Stage::SoftAbs(_));
        self.planned().map(|(_, depth)| depth).or(is_soft_abs.then_some(SOFT_ABS_DEPTH))
    }

    pub(super) fn soft_abs_iterations(&self, done: u64) -> u64 {
        self.spare(done).saturating_sub(SOFT_ABS_WINDOW).min(SOFT_ABS_WARMUP.1)
    }

    /// Whether the iterations left allow a whole trial.
    pub(super) fn has_room_for(&self, geometry: Geometry, done: u64) -> bool {
        match geometry {
            Geometry::SoftAbs => self.soft_abs_iterations(done) >= SOFT_ABS_WARMUP.0,
            _ => self.spare(done) >= LEARNING[1..].iter().map(|window| self.scaled(window.0)).sum(),
        }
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
            self.state.enter(if left == 0 { Stage::Ended } else { Stage::Settling }, 0);
            self.state.length = if self.brief.may_end_early { left.min(SETTLING) } else { left };
        }
        // Refining keeps all its draws, as those of one kernel.
        let keeps_all = self.state.stage == Stage::Refining && self.state.windows > 1;
        let older = if keeps_all { 0 } else { self.state.draws.len() - self.fresh_draws().len() };
        let is_over = matches!(self.state.stage, Stage::Ended | Stage::Settling);
        self.state.draws.drain(..if is_over { self.state.draws.len() } else { older });
        self.state.tally = Tally::default();
    }
}
