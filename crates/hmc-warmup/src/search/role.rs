//! One choice for a run: a pilot leads before the chains start, and they follow its verdicts.
//!
//! It gives a first one early, and a last one once it has refined its kernel. A chain takes each at about the same
//! point of its own warm-up.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::contest::Contest;
use super::phase::Phase;
use super::schedule::FIRST_EVIDENCE;
use super::{Blueprint, Search};
use crate::{Chart, Geometry};

/// How many verdicts there are.
pub const ROUNDS: usize = 2;

/// What a run's leading chain chose.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Verdict {
    geometry: Geometry,
    reason: String,
    /// One that follows scales, for the others to start from.
    blueprint: Option<Blueprint>,
    /// The same, unless the verdict was read from a file.
    #[serde(skip)]
    chart: Option<Arc<Chart>>,
    is_last: bool,
}

impl Verdict {
    /// For want of a leader.
    pub fn constant() -> Self {
        let reason = "the pilot, which chooses, could not run".into();
        Self { geometry: Geometry::Constant, reason, blueprint: None, chart: None, is_last: true }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Role {
    Leads(Contest),
    Follows,
    /// It has the first verdict.
    Listens,
    HasChosen,
}

impl Search<'_> {
    /// Gives the verdicts that are due, if this chain leads.
    pub(super) fn announce(&mut self, is_last: bool) {
        let (geometry, reason) = (self.geometry(), self.state.reason.clone());
        let Role::Leads(contest) = &mut self.state.role else { return };
        let is_bent = self.soft_abs.is_none() && self.chart.bend.is_some();
        let (blueprint, chart) = is_bent.then(|| (self.state.blueprint.clone(), self.chart.clone())).unzip();
        let first = usize::from(std::mem::replace(&mut contest.has_spoken, true));
        self.verdicts[first..if is_last { ROUNDS } else { 1 }].fill(Some(Verdict {
            geometry,
            reason,
            blueprint,
            chart,
            is_last,
        }));
        if is_last {
            self.state.role = Role::HasChosen;
        }
    }

    pub(super) fn round_led(&self) -> Option<usize> {
        if let Role::Leads(contest) = &self.state.role { Some(contest.has_spoken.into()) } else { None }
    }

    pub(super) fn round_awaited(&self) -> Option<usize> {
        let phase = self.state.phase;
        // A warm-up of fixed length would not settle until its end.
        let is_refined = phase.is_steady() && !self.brief.may_end_early;
        match self.state.role {
            Role::Follows if !matches!(phase, Phase::Learning(..FIRST_EVIDENCE)) => Some(0),
            Role::Listens if phase == Phase::Settling || is_refined => Some(1),
            _ => None,
        }
    }

    /// Takes the leader's geometry, if there is time to learn it.
    pub(super) fn take(&mut self, verdict: &Verdict, position: &[f64], done: u64) {
        let is_new = verdict.geometry != self.geometry() && verdict.geometry != Geometry::Constant;
        if is_new && self.has_room_for(verdict.geometry, done) {
            let chart = verdict.blueprint.as_ref().and_then(|blueprint| {
                let chart = verdict.chart.as_deref().cloned().or_else(|| blueprint.build(&self.brief))?;
                self.fitter
                    .is_finite_at(&chart, &chart.coordinates(position))
                    .then(|| (blueprint.clone(), chart))
            });
            self.state.draws.push(position.to_vec());
            self.begin(verdict.geometry, chart, done);
            self.open_window(done);
        }
        if verdict.geometry == self.geometry() {
            self.state.reason.clone_from(&verdict.reason);
        }
        self.state.role = if verdict.is_last { Role::HasChosen } else { Role::Listens };
    }
}
