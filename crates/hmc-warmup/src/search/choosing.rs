//! Carrying out the leading chain's decisions.

use std::sync::Arc;

use super::contest::{Contest, Incumbent};
use super::decision::{Cost, Decision, Evidence, decide};
use super::evidence::Record;
use super::role::Role;
use super::settings::SETTINGS;
use super::tails::TAIL_DRAWS;
use super::{Blueprint, Search, Stage, soft_abs_brief};
use crate::chart::Bend;
use crate::sample::spreads;
use crate::windows::Windows;
use crate::{Chart, Geometry};

/// A step is stable up to about the reciprocal of the stiffness.
fn shortfall(step: f64, stiffness: f64) -> f64 {
    (step * stiffness).clamp(1.0, 1e6)
}

impl Search<'_> {
    pub(super) fn geometry(&self) -> Geometry {
        if self.soft_abs.is_some() { Geometry::SoftAbs } else { self.chart.geometry() }
    }

    /// Acts on the `record` of the window that is closing. It returns that of the kernel to go on with, unless that
    /// is a new one.
    pub(super) fn lead(&mut self, mut record: Record, done: u64, position: &mut Vec<f64>) -> Option<Record> {
        let Role::Leads(contest) = &self.state.role else { return Some(record) };
        let mut contest = contest.clone();
        contest.spent += contest.incumbent().map_or(0.0, |_| record.tally.steps * record.step_work);
        contest.candidates.retain(|candidate| self.has_room_for(candidate.geometry, done));
        if matches!(self.geometry(), Geometry::Constant | Geometry::Rescaled) {
            record.shortfall = record.shortfall.max(contest.shortfall);
        }
        let (mut examined, mut is_mature) = (None, self.is_mature());
        let going_on = loop {
            let rival = contest.incumbent.as_deref();
            let chart = rival.filter(|_| self.is_mature()).and_then(|it| it.blueprint.build(&self.brief));
            let incumbent = rival.map(|it| self.on_the_trials_draws(it, chart.as_ref()));
            let Contest { candidates, spent, .. } = &contest;
            let evidence = Evidence {
                geometry: self.geometry(),
                running: record,
                is_mature,
                incumbent,
                candidates,
                spent: *spent,
            };
            let decision = decide(&evidence, &SETTINGS);
            contest.is_content = decision == Decision::Keep;
            match decision {
                Decision::Wait | Decision::Keep => break Some(record),
                Decision::Examine(geometry) => examined = self.examine(geometry, &mut contest, &mut record),
                Decision::Try(geometry) => {
                    contest.candidates.retain(|candidate| candidate.geometry != geometry);
                    let (blueprint, step) = (self.state.blueprint.clone(), self.state.step);
                    let chart = examined.take().filter(|(_, chart)| chart.geometry() == geometry);
                    if self.begin(geometry, chart, done) {
                        let position = position.clone();
                        contest.incumbent = Some(Box::new(Incumbent { blueprint, step, record, position }));
                        break None;
                    }
                }
                Decision::Switch | Decision::Revert => {
                    self.explain(decision, &record, &incumbent.unwrap_or(record));
                    if let Some(incumbent) = rival.filter(|_| decision == Decision::Revert)
                        && let Some(chart) = chart.or_else(|| incumbent.blueprint.build(&self.brief))
                    {
                        (self.chart, self.state.blueprint) = (Arc::new(chart), incumbent.blueprint.clone());
                        (self.state.step, self.soft_abs, record) = (incumbent.step, None, incumbent.record);
                        position.clone_from(&incumbent.position);
                    }
                    if self.geometry() == Geometry::Conditional {
                        contest.candidates.retain(|candidate| candidate.geometry != Geometry::Rescaled);
                    }
                    self.finish_learning();
                    (contest.incumbent, is_mature) = (None, false);
                    if self.soft_abs.is_some() {
                        self.announce(true);
                        return None;
                    }
                }
            }
        };
        // Early draws understate what a scale does, and this chart is cheap to make again.
        contest
            .candidates
            .iter_mut()
            .filter(|it| it.geometry == Geometry::Rescaled)
            .for_each(|it| it.misfit = None);
        let (is_content, is_over) = (contest.is_content, contest.candidates.is_empty());
        self.state.role = Role::Leads(contest);
        if is_content {
            self.announce(is_over || record.misfit < SETTINGS.gaussian_misfit);
        }
        going_on
    }

    /// Where a rival has been, the incumbent's `chart` may be stiffer than anywhere that it went itself. To get
    /// there it would need steps that much shorter.
    fn on_the_trials_draws(
        &mut self,
        &Incumbent { record, step, .. }: &Incumbent,
        chart: Option<&Chart>,
    ) -> Record {
        let Some(chart) = chart else { return record };
        let stiffness =
            self.fitter.sample(chart, &self.state.draws).judge(&chart.affine, usize::MAX).stiffness;
        Record { shortfall: record.shortfall.max(shortfall(step.value, stiffness)), ..record }
    }

    /// Makes a candidate's chart, to learn the price of its step and how well it fits the draws in hand.
    fn examine(
        &mut self,
        geometry: Geometry,
        contest: &mut Contest,
        running: &mut Record,
    ) -> Option<(Blueprint, Chart)> {
        let at = contest.candidates.iter().position(|candidate| candidate.geometry == geometry)?;
        let (found, candidate) = (self.bent(geometry), &mut contest.candidates[at]);
        contest.spent += candidate.analysis_work;
        let Some((_, chart)) = &found else {
            let is_scale = self.brief.target.is_scale();
            if geometry == Geometry::Conditional && is_scale.contains(&true) && is_scale.contains(&false) {
                self.state.reason =
                    "the model is too large or too densely coupled for the conditional one".into();
            }
            contest.candidates.remove(at);
            return None;
        };
        candidate.step_work = self.fitter.step_work(chart);
        let mut misfit = |chart: &Chart| {
            let sample = self.fitter.sample(chart, &self.state.draws);
            sample.judge(&chart.affine, running.tally.iterations as usize).misfit()
        };
        if geometry == Geometry::Rescaled {
            // Its many numbers flatter it on the draws that they were fitted to, and so do the running chart's.
            candidate.misfit = Some(misfit(chart) * running.misfit / misfit(&self.chart));
            return found;
        }
        (candidate.misfit, candidate.analysis_work) = (Some(misfit(chart)), 0.0);
        contest.shortfall = self.shortfall_in_the_tails(chart, running);
        running.shortfall = contest.shortfall;
        let price = candidate.step_work / running.step_work;
        self.state.reason = format!("the conditional one would not repay steps {price:.1} times as dear");
        found
    }

    /// How much dearer the running kernel would be if it went as far as the conditional `chart` says that the scales
    /// go. It may be stiffer there, and the way may be longer than its paths are made for.
    fn shortfall_in_the_tails(&mut self, chart: &Chart, running: &Record) -> f64 {
        let (own, tails) = (self.chart.clone(), self.fitter.tails(chart, &self.state.draws));
        let mut stiffness =
            |points: &[Vec<f64>]| self.fitter.sample(&own, points).judge(&own.affine, usize::MAX).stiffness;
        let typical = stiffness(&self.state.draws[self.state.draws.len().saturating_sub(TAIL_DRAWS)..]);
        let of_tail = |(scale, points): &(usize, Vec<Vec<f64>>)| {
            let distance = own.coordinates(&points[0])[*scale].abs() / SETTINGS.tail / running.width();
            shortfall(self.state.step.value, stiffness(points) / typical) * distance.clamp(1.0, 1e6)
        };
        tails.iter().map(of_tail).fold(1.0, f64::max)
    }

    fn explain(&mut self, decision: Decision, tried: &Record, incumbent: &Record) {
        let (cost, before) = (Cost::of(tried, &SETTINGS), Cost::of(incumbent, &SETTINGS));
        let target = self.brief.target;
        let what = match &self.chart.bend {
            _ if self.soft_abs.is_some() => "SoftAbs".into(),
            Some(Bend::Rescaled(map)) => format!("following {}", target.names(&mut map.followed())),
            _ => format!("following {}", target.names(&mut target.scales())),
        };
        let gain = before.work / cost.work;
        let gain = if gain < 100.0 { format!("{gain:.1}") } else { "over 100".into() };
        self.state.reason = match decision {
            Decision::Switch if before.is_unbounded => {
                format!("the chain diverged or hardly moved without {what}")
            }
            Decision::Switch if !cost.beats(before) => format!("{what} fitted the draws better"),
            Decision::Switch => format!("{what} cut the work for an effective draw {gain}-fold"),
            _ if self.soft_abs.is_some() && self.chart.bend.is_some() => {
                format!("{}, and SoftAbs did no better", self.state.reason)
            }
            _ => format!("{what} did no better"),
        };
    }

    /// Starts to learn another geometry; false if the model has none such.
    pub(super) fn begin(&mut self, geometry: Geometry, chart: Option<(Blueprint, Chart)>, done: u64) -> bool {
        if geometry == Geometry::SoftAbs {
            let length = self.soft_abs_iterations(done);
            let windows = self.brief.curvature.curvature().map(|_| soft_abs_brief(self.brief, length));
            let scales = if self.state.draws.len() > 2 {
                spreads(&self.state.draws)
            } else {
                self.chart.affine.scales.clone()
            };
            let windows = windows.and_then(|brief| Windows::new(brief, &scales).ok());
            self.soft_abs = windows.map(|windows| (windows, length));
            if self.soft_abs.is_some() {
                self.state.enter(Stage::SoftAbs(length), 0);
            }
            return self.soft_abs.is_some();
        }
        let Some((blueprint, chart)) = chart.or_else(|| self.bent(geometry)) else { return false };
        (self.state.blueprint, self.chart, self.state.duration) = (blueprint, Arc::new(chart), None);
        self.state.is_gaussian = false;
        self.state.enter(Stage::Learning, 1);
        true
    }
}
