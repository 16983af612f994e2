//! Carrying out the leading chain's decisions.

use std::sync::Arc;

use super::contest::{Contest, Incumbent};
use super::decision::{Cost, Decision, Evidence, decide};
use super::evidence::{Record, shortfall};
use super::phase::Event;
use super::role::Role;
use super::{Blueprint, Search, soft_abs_brief};
use crate::families::Bench;
use crate::sample::spreads;
use crate::windows::Windows;
use crate::{Chart, Geometry};

/// A greater gain than this is not known to a digit.
const UNTOLD_GAIN: f64 = 100.0;

impl<'a> Search<'a> {
    pub(super) fn geometry(&self) -> Geometry {
        if self.soft_abs.is_some() { Geometry::SoftAbs } else { self.chart.geometry() }
    }

    pub(super) fn bench(&mut self) -> Bench<'_, 'a> {
        Bench {
            fitter: &mut self.fitter,
            draws: &self.state.draws,
            chart: &self.chart,
            step_size: self.state.step.value,
        }
    }

    /// Acts on the `record` of the window that is closing. It returns that of the kernel to go on with, unless that
    /// is a new one.
    pub(super) fn lead(&mut self, mut record: Record, done: u64, position: &mut Vec<f64>) -> Option<Record> {
        let Role::Leads(contest) = &self.state.role else { return Some(record) };
        let mut contest = contest.clone();
        contest.spent += contest.incumbent().map_or(0.0, |_| record.tally.steps * record.step_work);
        contest.candidates.retain(|candidate| self.has_room_for(candidate.geometry, done));
        if !self.geometry().family().follows_necks() {
            record.shortfall = record.shortfall.max(contest.shortfall);
        }
        let (mut examined, mut is_mature) = (None, self.is_mature());
        let going_on = loop {
            let rival = contest.incumbent.as_deref();
            let chart = rival.filter(|_| self.is_mature()).and_then(|it| it.blueprint.build(&self.brief));
            let incumbent = rival.map(|it| self.on_the_trials_draws(it, chart.as_ref()));
            let (geometry, Contest { candidates, spent, .. }) = (self.geometry(), &contest);
            let decision = decide(&Evidence {
                geometry,
                running: record,
                is_mature,
                incumbent,
                candidates,
                spent: *spent,
            });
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
                    let family = self.geometry().family();
                    contest
                        .candidates
                        .retain(|it| !family.follows_necks() || it.geometry.family().follows_necks());
                    self.state.undergo(Event::Learned { has_chart: family.has_chart() });
                    (contest.incumbent, is_mature) = (None, false);
                    if !family.has_chart() {
                        self.announce();
                        return None;
                    }
                }
            }
        };
        let amendments = contest.candidates.iter_mut().filter(|it| it.geometry.family().is_an_amendment());
        amendments.for_each(|it| it.misfit = None);
        self.state.role = Role::Leads(contest);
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
        let (at, family) =
            (contest.candidates.iter().position(|it| it.geometry == geometry)?, geometry.family());
        let (found, candidate) = (family.fit(&mut self.bench()), &mut contest.candidates[at]);
        contest.spent += candidate.analysis_work;
        let step_work = found.as_ref().map(|(_, chart)| self.fitter.step_work(chart));
        if let Some(excuse) = family.excuse(step_work.map(|work| work / running.step_work), self.brief.target)
        {
            self.state.reason = excuse;
        }
        let Some(((_, chart), step_work)) = found.as_ref().zip(step_work) else {
            contest.candidates.remove(at);
            return None;
        };
        (candidate.step_work, candidate.misfit) =
            (step_work, Some(family.examine(&mut self.bench(), chart, running)));
        if !family.is_an_amendment() {
            (candidate.analysis_work, contest.shortfall) = (0.0, running.shortfall);
        }
        found
    }

    fn explain(&mut self, decision: Decision, tried: &Record, incumbent: &Record) {
        let (cost, before) = (Cost::of(tried), Cost::of(incumbent));
        let (what, gain) =
            (self.geometry().family().subject(&self.chart, self.brief.target), before.work / cost.work);
        let gain = if gain < UNTOLD_GAIN { format!("{gain:.1}") } else { format!("over {UNTOLD_GAIN}") };
        self.state.reason = match decision {
            Decision::Switch if before.is_unbounded => {
                format!("the chain diverged or hardly moved without {what}")
            }
            Decision::Switch if !cost.beats(before) => format!("{what} fitted the draws better"),
            Decision::Switch => format!("{what} cut the work for an effective draw {gain}-fold"),
            _ if self.soft_abs.is_some() && self.chart.bend.is_some() => {
                format!("{}, and {what} did no better", self.state.reason)
            }
            _ => format!("{what} did no better"),
        };
    }

    /// Starts to learn another geometry; false if the model has none such.
    pub(super) fn begin(&mut self, geometry: Geometry, chart: Option<(Blueprint, Chart)>, done: u64) -> bool {
        if !geometry.family().has_chart() {
            let (length, draws) = (self.implicit_iterations(done), &self.state.draws);
            let windows = self.brief.curvature.curvature().map(|_| soft_abs_brief(self.brief, length));
            let scales = if draws.len() > 2 { spreads(draws) } else { self.chart.affine.scales.clone() };
            self.soft_abs = windows.and_then(|brief| Some((Windows::new(brief, &scales).ok()?, length)));
            self.soft_abs.iter().for_each(|_| self.state.undergo(Event::Unfolded(length)));
            return self.soft_abs.is_some();
        }
        let Some((blueprint, chart)) = chart.or_else(|| geometry.family().fit(&mut self.bench())) else {
            return false;
        };
        (self.state.blueprint, self.chart, self.state.duration) = (blueprint, Arc::new(chart), None);
        self.state.is_gaussian = false;
        self.state.undergo(Event::Charted);
        true
    }
}
