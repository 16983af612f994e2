//! All that a chain's runner knows of warm-up: it takes draws, and now and then asks for a new kernel.

use std::sync::Arc;

use hmc_core::{Outcome, Real};
use hmc_samplers::Transition;
use serde::{Deserialize, Serialize};

use crate::{Chart, Choice, Interior, Target, Verdict};

/// A shorter warm-up learns no metric.
pub const SHORTEST_WARMUP: u64 = 20;

/// What warm-up learns of a metric.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Learns {
    /// The step size alone.
    Nothing,
    /// The floors of SoftAbs.
    Floors {
        /// A floor as a fraction of the precision.
        relative: f64,
        /// Whether the Hessian is whole.
        dense: bool,
    },
    /// A constant diagonal.
    Variances,
    /// A constant dense matrix.
    Covariance,
    /// A constant diagonal plus low rank.
    LowRank,
    /// The conditional metric.
    Conditional,
    /// The weights and scales of a polytope's barrier.
    Barrier,
    /// Whichever pays.
    Automatic,
}

/// Writes the diagonal of the curvature at a position.
pub type Curvature<'a> = Box<dyn FnMut(&[f64], &mut [f64]) + 'a>;

/// The source of SoftAbs's curvature.
pub trait HasCurvature {
    /// `None` if the metric has none, or if it is too large to build.
    fn curvature(&self) -> Option<Curvature<'_>>;
}

/// What a learner is told.
#[derive(Clone, Copy)]
pub struct Brief<'a> {
    /// What to learn.
    pub learns: Learns,
    /// Of what.
    pub target: Target<'a>,
    /// Asked only if SoftAbs is to run.
    pub curvature: &'a dyn HasCurvature,
    /// The polytope, if a barrier is to be learned.
    pub interior: Option<Interior<'a>>,
    /// The iterations of warm-up, and whether fewer will do.
    pub iterations: u64,
    /// See `iterations`.
    pub may_end_early: bool,
    /// The step size, if the user fixed it.
    pub step_size: Option<f64>,
    /// A bound on a learned one.
    pub largest_step: f64,
    /// The mean acceptance to aim for, and whether another may be chosen.
    pub acceptance: f64,
    /// See `acceptance`.
    pub may_change_acceptance: bool,
}

/// The numbers that make a metric.
#[derive(Clone, Debug)]
pub enum Learned {
    /// Floors, variances or a covariance.
    Entries(Vec<f64>),
    /// Coordinates in which the metric is one.
    Chart(Arc<Chart>),
}

impl Learned {
    /// The entries; a chart has none.
    pub fn entries(&self) -> &[f64] {
        if let Self::Entries(entries) = self { entries } else { &[] }
    }

    /// The chart, unless the kernel runs in the model's own coordinates.
    pub fn chart(&self) -> Option<&Arc<Chart>> {
        if let Self::Chart(chart) = self { Some(chart) } else { None }
    }
}

/// How to make a kernel.
#[derive(Clone, Debug)]
pub struct Recipe {
    /// The metric.
    pub learned: Learned,
    /// Unless the user set the path: the range of its random duration, or else NUTS.
    pub duration: Option<(f64, f64)>,
    /// Unless the user set the path: a bound on the doublings of its length below the usual one.
    pub max_depth: Option<u32>,
    /// Unless the user set the scheme: whether to subdivide an explicit step that is unstable.
    pub refines_steps: bool,
}

/// One iteration of warm-up.
pub struct Draw<'a> {
    /// Its number, from 1.
    pub iteration: u64,
    /// The position q, in the model's coordinates.
    pub position: &'a [f64],
    /// V there.
    pub potential: f64,
    /// The acceptance probability of the transition that led there.
    pub acceptance: f64,
    /// Its steps.
    pub steps: f64,
    /// What cut it short.
    pub failure: Outcome,
}

impl<'a> Draw<'a> {
    /// Of one lane of a transition that ended at this position, with V there.
    pub fn of<T: Real>(
        transition: &Transition<T>,
        lane: usize,
        iteration: u64,
        (position, potential): (&'a [f64], f64),
    ) -> Self {
        let (acceptance, steps) = (transition.acceptance.lane(lane), transition.steps.lane(lane));
        Self { iteration, position, potential, acceptance, steps, failure: transition.failures.lane(lane) }
    }
}

/// A request for a kernel made to the current [`Recipe`].
pub struct Handover {
    /// Where it starts, in its own coordinates.
    pub position: Vec<f64>,
    /// Whether the step size must be searched for again.
    pub needs_step_size: bool,
}

/// One way of learning.
pub trait Learner {
    /// The kernel to run now.
    fn recipe(&self) -> Recipe;
    /// The step size to run it with.
    fn step_size(&self) -> f64;
    /// What one of its steps costs.
    fn step_work(&self) -> f64;
    /// Unless the user set the path: the transitions that make one draw.
    fn transitions(&self) -> u32 {
        1
    }
    /// Takes the result of a search for the step size.
    fn restart_step_size(&mut self, step_size: f64);
    /// Learns from one iteration.
    fn observe(&mut self, draw: &Draw<'_>) -> Option<Handover>;
    /// Whether the remaining iterations of warm-up can be skipped.
    fn has_ended(&self) -> bool;
    /// What has been chosen so far.
    fn choice(&self) -> Choice;
    /// Whether it has yet to make the run's choice of a geometry.
    fn leads(&self) -> bool {
        false
    }
    /// That choice, if it has made it since it was made or resumed.
    fn verdict(&self) -> Option<&Verdict> {
        None
    }
    /// Whether it has yet to take the run's choice.
    fn awaits(&self) -> bool {
        false
    }
    /// Takes it if it is time, at this position and after so many iterations.
    fn follow(&mut self, _: &Verdict, _position: &[f64], _done: u64) -> Option<Handover> {
        None
    }
}

impl Learns {
    /// The floor of a diagonal SoftAbs, relative to the precision; `docs/metrics.md` has the measurements.
    pub const DIAGONAL_FLOOR: f64 = 0.01;
    /// SoftAbs of the Hessian's diagonal with that floor.
    pub const DIAGONAL_SOFT_ABS: Self = Self::Floors { relative: Self::DIAGONAL_FLOOR, dense: false };

    /// Whether its kernels may run in other coordinates than the model's.
    pub fn uses_charts(self) -> bool {
        matches!(self, Self::LowRank | Self::Conditional | Self::Automatic)
    }
}
