//! From evidence to a decision. Nothing here sees a model, a draw or a clock.

use serde::{Deserialize, Serialize};

use super::evidence::Record;
use crate::Geometry;
use crate::rules::RULES;

/// The work for one effective draw of the slowest coordinate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    pub(super) work: f64,
    /// The standard error of its logarithm.
    error: f64,
    /// Whether the kernel has not been seen to converge: it hardly moves, is slow and diverges even at short steps, or
    /// often fails to solve them.
    pub(super) is_unbounded: bool,
}

impl Cost {
    pub(super) fn of(record: &Record) -> Self {
        let diverges = record.tally.divergences > 1 && record.acceptance >= RULES.caution[1];
        let fails = record.is_implicit
            && f64::from(record.tally.failures) > RULES.most_failures * record.tally.iterations as f64;
        Self {
            work: record.effective_steps() * record.step_work * record.shortfall,
            error: (record.slowness / record.tally.iterations.max(1) as f64).min(0.5).sqrt(),
            is_unbounded: fails || record.slowness > if diverges { RULES.slow } else { RULES.unmixed },
        }
    }

    /// The one comparison of kernels. A doubt goes to the `other`.
    pub(super) fn beats(self, other: Self) -> bool {
        match (self.is_unbounded, other.is_unbounded) {
            (false, true) => true,
            (true, false) => false,
            _ => self.work * self.error.hypot(other.error).exp() < other.work,
        }
    }
}

/// A geometry that has not been run.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub(super) geometry: Geometry,
    /// What a step costs; until it is examined, the least that it could.
    pub(super) step_work: f64,
    /// That of the draws in hand in its chart, once it is examined.
    pub(super) misfit: Option<f64>,
    /// What examining it costs, and the iterations of a trial.
    pub(super) analysis_work: f64,
    pub(super) iterations: u64,
}

impl Candidate {
    fn predicted(&self, running: &Record) -> Cost {
        let is_unbounded = self.misfit.is_some_and(|misfit| misfit > RULES.unmixed);
        Cost {
            work: self.geometry.family().predict(self.misfit, running) * self.step_work,
            error: 0.0,
            is_unbounded,
        }
    }

    fn outlay(&self) -> f64 {
        self.analysis_work + self.iterations as f64 * RULES.fewest_steps * self.step_work
    }
}

pub(super) struct Evidence<'a> {
    pub(super) geometry: Geometry,
    pub(super) running: Record,
    /// Whether it has had the windows that it needs to show its worth.
    pub(super) is_mature: bool,
    /// During a trial, the kernel to go back to.
    pub(super) incumbent: Option<Record>,
    /// In order of preference.
    pub(super) candidates: &'a [Candidate],
    /// The work of analysis and trials so far.
    pub(super) spent: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Decision {
    /// Run another window.
    Wait,
    /// Make its chart, and judge that on the draws in hand.
    Examine(Geometry),
    Try(Geometry),
    /// End the trial, with its kernel or with the incumbent.
    Switch,
    Revert,
    /// The choice is made.
    Keep,
}

/// What analysis and trials may cost in a run of the kernel with this `record`.
pub(super) fn budget(record: &Record) -> f64 {
    let run = RULES.usual_draws as f64 * record.transitions() * record.steps() * record.step_work;
    if Cost::of(record).is_unbounded { run.max(0.5 * RULES.patient_work) } else { run }
}

pub(super) fn decide(evidence: &Evidence<'_>) -> Decision {
    let Evidence { geometry, running, is_mature, incumbent, candidates, spent } = evidence;
    let cost = Cost::of(running);
    if let Some(incumbent) = incumbent {
        // A doubt goes to the cheaper step, or between two alike to the chart that fitted the same draws better.
        let before = Cost::of(incumbent);
        let has_won =
            if geometry.family().is_an_amendment() { !before.beats(cost) } else { cost.beats(before) };
        return match is_mature {
            true if has_won => Decision::Switch,
            false if *spent <= budget(incumbent) => Decision::Wait,
            _ => Decision::Revert,
        };
    }
    let is_hopeful = |it: &&Candidate| {
        let (outlay, budget, family) = (it.outlay(), budget(running), it.geometry.family());
        let straightens_necks = family.has_chart() && family.follows_necks();
        // Draws that have never entered a neck fit well. Only its chart shows it, so a look that nobody notices is
        // always taken; but a kernel that fits is given up only if it misses much.
        if straightens_necks && running.fits() {
            match it.misfit {
                None if it.analysis_work <= RULES.unnoticed_work => return true,
                Some(_) if running.shortfall < RULES.slow && running.misfit < RULES.conditional_price => {
                    return false;
                }
                _ => {}
            }
        }
        // The outlay counts on short paths, which a much dearer chart that is no better would exceed many times over.
        let is_a_small_bet = straightens_necks
            && !running.fits()
            && it.step_work < RULES.slow * running.step_work
            && outlay < RULES.small_bet * budget;
        // SoftAbs's price is a guess, which a densely coupled model exceeds tenfold.
        (it.predicted(running).beats(cost) || is_a_small_bet)
            && spent + outlay <= budget
            && (family.has_chart() || outlay <= 0.5 * RULES.patient_work)
    };
    match candidates.iter().find(is_hopeful) {
        Some(_) if !is_mature => Decision::Wait,
        Some(it) if it.misfit.is_none() && it.geometry.family().has_chart() => Decision::Examine(it.geometry),
        Some(candidate) => Decision::Try(candidate.geometry),
        // Shorter steps may cure them. If they do not, the kernel has failed, and SoftAbs gets its trial.
        None if running.tally.divergences > 0 && running.acceptance < RULES.caution[1] => Decision::Wait,
        None => Decision::Keep,
    }
}
