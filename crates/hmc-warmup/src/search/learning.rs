//! What a chain does when a window closes: it takes the evidence, refits its chart and sets its path.

use std::sync::Arc;

use super::decision::budget;
use super::evidence::{Record, slowness, slowness_of_energy};
use super::phase::{Event, Phase};
use super::role::Role;
use super::schedule::FIRST_EVIDENCE;
use super::tuning::{dividing_step, durations};
use super::{Search, State};
use crate::rules::RULES;
use crate::{Draw, Handover, Learner, Learns};

impl Search<'_> {
    pub(super) fn close_window(&mut self, draw: &Draw<'_>) -> Option<Handover> {
        let (mut position, closed, geometry) = (draw.position.to_vec(), self.state.phase, self.geometry());
        // A trial that has overspent is judged as it stands.
        if !self.has_overspent() {
            self.state.undergo(Event::Closed { is_on_trial: self.is_on_trial() });
        }
        match (closed, self.state.phase) {
            (Phase::Learning(_) | Phase::Refining(_), _) => self.learn(draw.iteration, &mut position),
            (Phase::Arriving, _) => self.arrive(self.brief.iterations.saturating_sub(draw.iteration)),
            (Phase::Implicit(_), Phase::Judging) => {
                let work = self.state.tally.steps * self.step_work();
                if let Role::Leads(contest) = &mut self.state.role {
                    contest.spent += work;
                }
            }
            (_, Phase::Implicit(_) | Phase::Judging) => {
                let record = self.record(1.0);
                self.lead(record, draw.iteration, &mut position)
                    .inspect(|explicit| self.tune(explicit, draw.iteration));
            }
            _ => {
                self.state.has_walls = self.state.tally.failures > 1;
                if let Some(duration) = self.state.duration.filter(|_| self.brief.learns == Learns::Automatic)
                {
                    self.state.step.value = dividing_step(self.state.step.value, duration);
                }
            }
        }
        self.open_window(draw.iteration);
        if self.state.phase == Phase::Ended {
            self.announce();
        } else if closed.is_implicit() && self.state.phase.is_implicit() {
            return None;
        }
        let is_new =
            self.state.phase.is_learning() || (geometry != self.geometry() && self.soft_abs.is_some());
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

    fn is_on_trial(&self) -> bool {
        matches!(&self.state.role, Role::Leads(contest) if contest.incumbent().is_some())
    }

    /// SoftAbs's warm-up is one long window, so its budget is watched all along.
    pub(super) fn has_overspent(&self) -> bool {
        let (Phase::Implicit(_), Role::Leads(contest)) = (self.state.phase, &self.state.role) else {
            return false;
        };
        let work = self.state.tally.steps * self.step_work();
        contest.incumbent().is_some_and(|explicit| contest.spent + work > budget(explicit))
    }

    /// Of the window that is closing.
    fn own_draws(&self) -> &[Vec<f64>] {
        if self.state.phase.is_steady() { &self.state.draws } else { self.fresh_draws() }
    }

    fn record(&self, misfit: f64) -> Record {
        let acceptance = if self.may_change_acceptance() { self.state.acceptance } else { 1.0 };
        let (slowness, step_work) = (slowness(self.own_draws(), misfit), self.step_work());
        let (tally, is_implicit) = (self.state.tally, self.soft_abs.is_some());
        Record { tally, step_work, slowness, misfit, shortfall: 1.0, acceptance, is_implicit }
    }

    fn may_change_acceptance(&self) -> bool {
        self.brief.may_change_acceptance && self.brief.step_size.is_none()
    }

    fn learn(&mut self, done: u64, position: &mut Vec<f64>) {
        let (sample, phase) = (self.fitter.sample(&self.chart, &self.state.draws), self.state.phase);
        let fit = sample.judge(&self.chart.affine, self.own_draws().len());
        let mut record = self.record(fit.misfit());
        record.slowness = record.slowness.max(slowness_of_energy(&fit, phase.is_learning()));
        self.state.has_long_tails |=
            !phase.is_learning() && self.fitter.has_long_tails(&self.chart, &fit.misfits);
        // A chart that was made about poor draws is made once more.
        let is_off_centre = !record.fits() && phase == Phase::Learning(FIRST_EVIDENCE);
        match is_off_centre.then(|| self.geometry().family().fit(&mut self.bench())).flatten() {
            Some((blueprint, chart)) => (self.state.blueprint, self.chart) = (blueprint, Arc::new(chart)),
            None => {
                let effort = (record.steps() * record.slowness.min(RULES.slow) / RULES.usual_steps).max(0.5);
                let chart = self.fitter.fit(self.chart.bend.clone(), sample, &self.chart.affine, effort);
                self.adopt(chart);
            }
        }
        if let Phase::Learning(closed @ ..FIRST_EVIDENCE) = phase {
            self.state.duration = record.duration(true).filter(|_| closed > 1);
        } else if let Some(record) = self.lead(record, done, position) {
            self.tune(&record, done);
        }
    }

    /// Sets the next window's path and acceptance, and goes on to the next phase if it is time.
    fn tune(&mut self, record: &Record, done: u64) {
        self.weigh(record);
        self.state.is_gaussian = record.is_gaussian();
        let is_young = matches!(self.state.phase, Phase::Learning(_) | Phase::Refining(0));
        self.state.duration = record.duration(is_young).filter(|_| !self.state.has_long_tails);
        let has_a_tail = self.state.has_long_tails || self.chart.foreseen_slowness() > 1.0;
        self.state.repeats =
            record.transitions().max(if has_a_tail { record.unnoticed_transitions() } else { 1.0 }) as u8 - 1;
        if self.state.phase.is_learning() {
            // No chart could do better than one that has made the target Gaussian.
            if !(self.is_mature() || (self.state.is_gaussian && !self.is_on_trial())) {
                return;
            }
            self.state.undergo(Event::Learned { has_chart: true });
        }
        let before = self.state.acceptance;
        if self.may_change_acceptance() {
            self.state.acceptance =
                Record { acceptance: before, ..*record }.next_acceptance(self.brief.acceptance);
            self.state.step.retarget(before, self.state.acceptance);
        }
        let is_choosing = matches!(&self.state.role, Role::Leads(contest) if !contest.is_content);
        let is_settled = record.tally.divergences == 0 || self.state.acceptance == before;
        // A poor or slow kernel often shows that it fails only after a while, which is worth seeing if it is cheap.
        let is_cheap = record.tally.steps * record.step_work <= RULES.unnoticed_work;
        let doubts =
            if is_cheap { usize::from(!record.fits()) + usize::from(record.transitions() > 1.0) } else { 0 };
        if !matches!(self.state.phase, Phase::Refining(closed) if closed <= doubts)
            && is_settled
            && !is_choosing
        {
            if self.brief.may_end_early {
                self.state.undergo(Event::Finished { left: self.brief.iterations.saturating_sub(done) });
            } else {
                // A warm-up of fixed length would not settle its step until its end.
                self.announce();
            }
        }
    }
}
