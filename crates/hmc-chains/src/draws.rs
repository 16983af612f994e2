//! What is kept in memory of one chain.

use hmc_core::{Failure, Outcome, Real};
use hmc_diagnostics::{Moments, RunningStatistics};
use hmc_samplers::{Counts, Transition};
use hmc_warmup::Choice;

use crate::findings::Findings;

/// The sampler's columns, which come before the parameters in every row.
pub const SAMPLER_COLUMNS: [&str; 10] = [
    "lp__",
    "accept_stat__",
    "stepsize__",
    "treedepth__",
    "n_leapfrog__",
    "divergent__",
    "energy__",
    "outcome__",
    "failure__",
    "cause__",
];
pub(crate) const STEP_SIZE: usize = 2;
const TREE_DEPTH: usize = 3;
const STEPS: usize = 4;
pub(crate) const DIVERGENT: usize = 5;
pub(crate) const OUTCOME: usize = 7;
pub(crate) const FAILURE: usize = 8;
pub(crate) const CAUSE: usize = 9;

/// The values of `cause__` for a step that was not finite.
pub(crate) const NOT_FINITE: f64 = 1.0;
pub(crate) const SLOPE_NOT_FINITE: f64 = 5.0;
pub(crate) const DOUBLES_RAN_OUT: f64 = 6.0;
pub(crate) const MODEL_NOT_SOLVED: f64 = 7.0;

/// The stored codes of an outcome and of the reason why its solver stopped.
fn codes(outcome: Outcome) -> (f64, f64) {
    let cause = |failure| match failure {
        Failure::NonFinite => NOT_FINITE,
        Failure::Singular => 2.0,
        Failure::IterationCap => 3.0,
        _ => 4.0,
    };
    match outcome {
        Outcome::Accepted => (0.0, 0.0),
        Outcome::Forward(failure) => (1.0, cause(failure)),
        Outcome::Backward(failure) => (2.0, cause(failure)),
        Outcome::NotReversible => (3.0, 0.0),
        Outcome::Metropolis => (4.0, 0.0),
        _ => (5.0, 0.0),
    }
}

fn count(counts: &mut Counts, code: f64) {
    *match code as u8 {
        0 => &mut counts.accepted,
        1 => &mut counts.forward,
        2 => &mut counts.backward,
        3 => &mut counts.not_reversible,
        4 => &mut counts.metropolis,
        _ => &mut counts.divergence,
    } += 1;
}

/// The `failure__` of a step that did not return.
pub(crate) const NOT_RETURNED: f64 = 3.0;

/// `divergent__`, from `failure__`: as in Stan, the energy grew too much. A failed solve is harmless.
pub(crate) fn divergent(failure: f64) -> f64 {
    f64::from(failure == 5.0)
}

/// The values of [`SAMPLER_COLUMNS`] for one lane.
pub fn sampler_values<T: Real>(
    transition: &Transition<T>,
    potential: T,
    step_size: T,
    lane: usize,
) -> [f64; 10] {
    let (failure, cause) = codes(transition.failures.lane(lane));
    [
        -potential.lane(lane),
        transition.acceptance.lane(lane),
        step_size.lane(lane),
        transition.depth.into(),
        transition.steps.lane(lane),
        divergent(failure),
        transition.energy.lane(lane),
        codes(transition.outcomes.lane(lane)).0,
        failure,
        cause,
    ]
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Storage {
    /// Every column: the sampler's, then the parameters.
    Columns(Vec<Vec<f64>>),
    /// The parameters only.
    Running(Vec<RunningStatistics>),
}

/// Files do not hold these, so they are left out when records are compared.
#[derive(Clone, Debug, Default)]
struct Remarks {
    choice: Option<Choice>,
    findings: Findings,
}

impl PartialEq for Remarks {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// What is known of one chain after warm-up. [`Run::draws`](crate::Run::draws) has its draws.
#[derive(Clone, Debug, PartialEq)]
pub struct ChainRecord {
    number: u64,
    pub(crate) storage: Storage,
    outcomes: Counts,
    failures: Counts,
    /// The forward steps that were not finite, though their energy did not overflow, by cause.
    pub(crate) not_finite: u64,
    pub(crate) slope_not_finite: u64,
    pub(crate) doubles_ran_out: u64,
    pub(crate) model_not_solved: u64,
    pub(crate) log_density: Moments,
    remarks: Remarks,
    step_size: f64,
    max_depth: Option<u32>,
    pub(crate) at_max_depth: u64,
    rejections_in_a_row: u64,
    pub(crate) most_rejections_in_a_row: u64,
}

impl ChainRecord {
    pub(crate) fn new(number: u64, dimension: usize, keeps_draws: bool, max_depth: Option<u32>) -> Self {
        let storage = if keeps_draws {
            Storage::Columns(vec![Vec::new(); SAMPLER_COLUMNS.len() + dimension])
        } else {
            Storage::Running(vec![RunningStatistics::default(); dimension])
        };
        let (outcomes, failures) = Default::default();
        Self {
            number,
            storage,
            outcomes,
            failures,
            not_finite: 0,
            slope_not_finite: 0,
            doubles_ran_out: 0,
            model_not_solved: 0,
            log_density: Moments::default(),
            remarks: Remarks::default(),
            step_size: f64::NAN,
            max_depth,
            at_max_depth: 0,
            rejections_in_a_row: 0,
            most_rejections_in_a_row: 0,
        }
    }

    pub(crate) fn push(&mut self, row: &[f64]) {
        count(&mut self.outcomes, row[OUTCOME]);
        count(&mut self.failures, row[FAILURE]);
        let has_cause = |cause: f64| u64::from(row[FAILURE] == 1.0 && row[CAUSE] == cause);
        self.not_finite += has_cause(NOT_FINITE);
        self.slope_not_finite += has_cause(SLOPE_NOT_FINITE);
        self.doubles_ran_out += has_cause(DOUBLES_RAN_OUT);
        self.model_not_solved += has_cause(MODEL_NOT_SOLVED);
        self.log_density.add(row[0]);
        self.step_size = row[STEP_SIZE];
        // A path of random length has no depth, but the same bound on its steps.
        let is_longest =
            |depth: u32| row[TREE_DEPTH] as u32 == depth || row[STEPS] >= f64::from(depth).exp2();
        self.at_max_depth += u64::from(self.max_depth.is_some_and(is_longest));
        self.rejections_in_a_row = if row[OUTCOME] == 0.0 { 0 } else { self.rejections_in_a_row + 1 };
        self.most_rejections_in_a_row = self.most_rejections_in_a_row.max(self.rejections_in_a_row);
        match &mut self.storage {
            Storage::Columns(columns) => {
                columns.iter_mut().zip(row).for_each(|(column, &value)| column.push(value))
            }
            Storage::Running(running) => running
                .iter_mut()
                .zip(&row[SAMPLER_COLUMNS.len()..])
                .for_each(|(each, &value)| each.add(value)),
        }
    }

    pub(crate) fn column(&self, index: usize) -> Option<&[f64]> {
        match &self.storage {
            Storage::Columns(columns) => Some(&columns[index]),
            Storage::Running(_) => None,
        }
    }

    pub(crate) fn not_finite_for_any_cause(&self) -> u64 {
        self.not_finite + self.slope_not_finite + self.doubles_ran_out + self.model_not_solved
    }

    /// The failed solves and checks that a smaller step would mend. A step that is not finite has met
    /// a wall, unless solves fail in other ways about as often: then the solver is what blew up.
    pub(crate) fn failed_away_from_walls(&self) -> u64 {
        let others = self.failures.failed() - self.not_finite_for_any_cause();
        if self.not_finite > 2 * others { others } else { others + self.not_finite }
    }

    pub(crate) fn set_choice(&mut self, choice: Choice) {
        self.remarks.choice = Some(choice);
    }

    pub(crate) fn set_findings(&mut self, findings: Findings) {
        self.remarks.findings = findings;
    }

    pub(crate) fn findings(&self) -> &Findings {
        &self.remarks.findings
    }

    /// Its metric and the reason for it; `None` before the end of warm-up, and in a run read from files.
    pub fn choice(&self) -> Option<&Choice> {
        self.remarks.choice.as_ref()
    }

    /// The chain's number k.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// How many draws it made, after thinning.
    pub fn draw_count(&self) -> u64 {
        self.outcomes.total()
    }

    /// Its step size; NaN before the first draw.
    pub fn step_size(&self) -> f64 {
        self.step_size
    }

    /// How many of those draws moved, and why the others did not.
    pub fn outcomes(&self) -> Counts {
        self.outcomes
    }

    /// What cut their trajectories short; `accepted` counts those that ran their course.
    pub fn failures(&self) -> Counts {
        self.failures
    }
}
