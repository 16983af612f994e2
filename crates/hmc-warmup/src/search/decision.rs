//! From evidence to a decision. Nothing here sees a model, a draw or a clock.

use serde::{Deserialize, Serialize};

use super::evidence::Record;
use super::settings::Settings;
use crate::Geometry;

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
    pub(super) fn of(record: &Record, settings: &Settings) -> Self {
        let diverges = record.tally.divergences > 1 && record.acceptance >= settings.cautious_acceptance;
        let fails = record.is_implicit
            && f64::from(record.tally.failures) > settings.most_failures * record.tally.iterations as f64;
        Self {
            work: record.slowness * record.steps() * record.step_work * record.shortfall,
            error: (record.slowness / record.tally.iterations.max(1) as f64).min(0.5).sqrt(),
            is_unbounded: fails || record.slowness > if diverges { settings.slow } else { settings.unmixed },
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
    /// The steps for an effective draw grow with the misfit. Until that is known, it is hoped to remove all of it.
    /// SoftAbs has no chart to bear out a hope, so it beats only a kernel that fails.
    pub(super) fn predicted(&self, running: &Record, settings: &Settings) -> Cost {
        // Draws that have missed most of a scale's range cannot condemn the chart that showed it.
        let is_unbounded = self.misfit.is_some_and(|misfit| misfit > settings.unmixed)
            && running.shortfall <= settings.unmixed;
        let own = running.slowness * running.steps();
        let steps = match (self.geometry, self.misfit) {
            (Geometry::SoftAbs, _) => f64::INFINITY,
            (_, None) => own / running.misfit,
            (Geometry::Rescaled, _) if is_unbounded => f64::INFINITY,
            // It is the running chart with one thing mended.
            (Geometry::Rescaled, Some(misfit)) => own * (misfit / running.misfit).powf(settings.misfit_power),
            (_, Some(misfit)) => settings.fewest_steps * misfit.powf(settings.misfit_power),
        };
        // Rescaling leaves a neck as it is, and is fitted to draws that did not enter it.
        let shortfall = if self.geometry == Geometry::Rescaled { running.shortfall.powi(2) } else { 1.0 };
        Cost { work: steps.max(settings.fewest_steps) * self.step_work * shortfall, error: 0.0, is_unbounded }
    }

    fn outlay(&self, settings: &Settings) -> f64 {
        self.analysis_work + self.iterations as f64 * settings.fewest_steps * self.step_work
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
pub(super) fn budget(record: &Record, settings: &Settings) -> f64 {
    let run = settings.budget * record.transitions() * record.steps() * record.step_work;
    if Cost::of(record, settings).is_unbounded { run.max(settings.trivial_work) } else { run }
}

pub(super) fn decide(evidence: &Evidence<'_>, settings: &Settings) -> Decision {
    let Evidence { geometry, running, is_mature, incumbent, candidates, spent } = evidence;
    let cost = Cost::of(running, settings);
    if let Some(incumbent) = incumbent {
        // A doubt goes to the cheaper step, or between two alike to the chart that fitted the same draws better.
        let before = Cost::of(incumbent, settings);
        let has_won = if *geometry == Geometry::Rescaled { !before.beats(cost) } else { cost.beats(before) };
        return match is_mature {
            true if has_won => Decision::Switch,
            false if *spent <= budget(incumbent, settings) => Decision::Wait,
            _ => Decision::Revert,
        };
    }
    let is_hopeful = |it: &&Candidate| {
        let (outlay, is_explicit) = (it.outlay(settings), it.geometry != Geometry::SoftAbs);
        it.predicted(running, settings).beats(cost)
            && spent + outlay <= budget(running, settings)
            && (is_explicit || outlay <= settings.trivial_work)
    };
    match candidates.iter().find(is_hopeful) {
        Some(_) if !is_mature => Decision::Wait,
        Some(it) if it.misfit.is_none() && it.geometry != Geometry::SoftAbs => Decision::Examine(it.geometry),
        Some(candidate) => Decision::Try(candidate.geometry),
        // Shorter steps may cure them, or may not.
        None if running.tally.divergences > 0 && running.acceptance < settings.cautious_acceptance => {
            Decision::Wait
        }
        None => Decision::Keep,
    }
}
