//! What a chain does when a window closes: it takes the evidence, refits its chart and sets its path.

use std::sync::Arc;

use super::decision::budget;
use super::evidence::{Record, slowness, slowness_of_energy};
use super::role::Role;
use super::schedule::FIRST_EVIDENCE;
use super::settings::SETTINGS;
use super::tuning::{MILD_MISFIT, dividing_step, durations};
use super::{Search, Stage, State};
use crate::chart::Bend;
use crate::{Draw, Handover, Learns};

impl Search<'_> {
    pub(super) fn close_window(&mut self, draw: &Draw<'_>) -> Option<Handover> {
        let (mut position, stage, geometry) = (draw.position.to_vec(), self.state.stage, self.geometry());
        self.state.windows += 1;
        self.state.step.loosen();
        match stage {
            Stage::Learning | Stage::Refining => self.learn(draw.iteration, &mut position),
            Stage::SoftAbs(1..) if self.is_on_trial() && !self.has_overspent() => self.judge_soft_abs_next(),
            Stage::SoftAbs(_) if self.is_on_trial() => {
                let record = self.record(self.implicit_step_work(), 1.0);
                self.lead(record, draw.iteration, &mut position).inspect(|explicit| self.tune(explicit));
            }
            Stage::SoftAbs(_) | Stage::Settling | Stage::Ended => {
                self.state.has_walls = self.state.tally.failures > 1;
                self.state.enter(Stage::Ended, 0);
                if let Some(duration) = self.state.duration.filter(|_| self.brief.learns == Learns::Automatic)
                {
                    self.state.step.value = dividing_step(self.state.step.value, duration);
                }
            }
        }
        self.open_window(draw.iteration);
        if matches!(self.state.stage, Stage::Settling | Stage::Ended) {
            self.announce(true);
        } else if let (Stage::SoftAbs(_), Stage::SoftAbs(_)) = (stage, self.state.stage) {
            return None;
        }
        let is_new =
            self.state.stage == Stage::Learning || (geometry != self.geometry() && self.soft_abs.is_some());
        Some(self.hand_over(position, is_new))
    }

    pub(super) fn hand_over(&mut self, position: Vec<f64>, needs_step_size: bool) -> Handover {
        let State { duration, step, is_gaussian, .. } = self.state;
        self.state.durations = duration.map(|mean| durations(mean, step.value, is_gaussian));
        Handover {
            position: if self.soft_abs.is_some() { position } else { self.place(&position) },
            needs_step_size,
        }
    }

    fn implicit_step_work(&self) -> f64 {
        SETTINGS.implicit_price * self.brief.target.step_work()
    }

    fn is_on_trial(&self) -> bool {
        matches!(&self.state.role, Role::Leads(contest) if contest.incumbent().is_some())
    }

    fn judge_soft_abs_next(&mut self) {
        let work = self.state.tally.steps * self.implicit_step_work();
        if let Role::Leads(contest) = &mut self.state.role {
            contest.spent += work;
        }
        self.state.enter(Stage::SoftAbs(0), 0);
    }

    /// SoftAbs's warm-up is one long window, so its budget is watched all along.
    pub(super) fn has_overspent(&self) -> bool {
        let (Stage::SoftAbs(1..), Role::Leads(contest)) = (self.state.stage, &self.state.role) else {
            return false;
        };
        let work = self.state.tally.steps * self.implicit_step_work();
        contest.incumbent().is_some_and(|explicit| contest.spent + work > budget(explicit, &SETTINGS))
    }

    /// Of the window that is closing. Refining changes the kernel little, so its earlier windows count too.
    fn own_draws(&self) -> &[Vec<f64>] {
        let is_steady = self.state.stage == Stage::Refining && self.state.windows > 1;
        if is_steady { &self.state.draws } else { self.fresh_draws() }
    }

    fn record(&self, step_work: f64, misfit: f64) -> Record {
        let acceptance = if self.may_change_acceptance() { self.state.acceptance } else { 1.0 };
        let slowness = slowness(self.own_draws(), misfit);
        let (tally, is_implicit) = (self.state.tally, self.soft_abs.is_some());
        Record { tally, step_work, slowness, misfit, shortfall: 1.0, acceptance, is_implicit }
    }

    fn may_change_acceptance(&self) -> bool {
        self.brief.may_change_acceptance && self.brief.step_size.is_none()
    }

    fn learn(&mut self, done: u64, position: &mut Vec<f64>) {
        let mut sample = self.fitter.sample(&self.chart, &self.state.draws);
        if self.state.tally.is_walled() && self.state.stage == Stage::Refining {
            sample.confine();
        }
        let fit = sample.judge(&self.chart.affine, self.own_draws().len());
        let mut record = self.record(self.fitter.step_work(&self.chart), fit.misfit());
        record.slowness = record.slowness.max(slowness_of_energy(&fit, self.state.stage == Stage::Learning));
        if self.state.stage == Stage::Refining && !self.state.has_long_tails {
            self.state.has_long_tails = self.fitter.has_long_tails(&self.chart, &fit.misfits);
        }
        let is_off_centre = self.chart.bend.is_some()
            && record.misfit > MILD_MISFIT
            && self.state.stage == Stage::Learning
            && self.state.windows == FIRST_EVIDENCE;
        match is_off_centre.then(|| self.bent(self.geometry())).flatten() {
            Some((blueprint, chart)) => (self.state.blueprint, self.chart) = (blueprint, Arc::new(chart)),
            None => {
                let effort = (record.steps() * record.slowness.min(4.0) / 16.0).max(0.5);
                let chart = self.fitter.fit(self.chart.bend.clone(), sample, &self.chart.affine, effort);
                self.adopt(chart);
            }
        }
        if self.state.stage == Stage::Learning && self.state.windows < FIRST_EVIDENCE {
            self.state.duration = record.duration(true).filter(|_| self.state.windows > 1);
            return;
        }
        if let Some(record) = self.lead(record, done, position) {
            self.tune(&record);
        }
    }

    /// Sets the next window's path and acceptance, and goes on to the next stage if it is time.
    fn tune(&mut self, record: &Record) {
        self.state.is_gaussian = record.is_gaussian();
        let is_young = self.state.stage == Stage::Learning || self.state.windows == 0;
        self.state.duration = record.duration(is_young).filter(|_| !self.state.has_long_tails);
        self.state.repeats = record.transitions() as u8 - 1;
        let is_choosing = matches!(&self.state.role, Role::Leads(contest) if !contest.is_content);
        if self.state.stage == Stage::Learning {
            if self.is_mature() || (self.state.is_gaussian && !self.is_on_trial()) {
                self.finish_learning();
            } else {
                return;
            }
        }
        let before = self.state.acceptance;
        if self.may_change_acceptance() {
            self.state.acceptance = Record { acceptance: before, ..*record }.next_acceptance();
            self.state.step.retarget(before, self.state.acceptance);
        }
        let wanted = 1 + usize::from(record.misfit > MILD_MISFIT) + usize::from(self.state.repeats > 0);
        let is_settled = record.tally.divergences == 0 || self.state.acceptance == before;
        if self.state.windows >= wanted && is_settled && !is_choosing {
            self.announce(true);
            if self.brief.may_end_early {
                self.state.enter(Stage::Settling, 0);
            }
        }
    }

    pub(super) fn finish_learning(&mut self) {
        self.state.enter(if self.soft_abs.is_some() { Stage::Ended } else { Stage::Refining }, 0);
        // Not before, where it would hide a map that does not fit.
        self.state.blueprint.stretches_tails = true;
        if let Some(Bend::Conditional(map)) = &mut Arc::make_mut(&mut self.chart).bend {
            Arc::make_mut(map).tails = self.state.blueprint.tails();
        }
    }
}
