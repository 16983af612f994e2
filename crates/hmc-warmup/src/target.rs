//! What warm-up may ask of the target.

use std::sync::OnceLock;

use hmc_autodiff::{Graph, with_solver_steps};
use hmc_core::linalg::all_finite;
use hmc_models::{Model, Potential};

use crate::conditional::Hierarchy;
use crate::rules::RULES;
use crate::slopes;

/// What is found in a model's graph, when a chain first asks. It depends on the model alone, so
/// all chains share it.
#[derive(Debug, Default)]
pub struct Analysis {
    is_scale: OnceLock<Vec<bool>>,
    hierarchy: OnceLock<Option<Hierarchy>>,
}

/// The target of one chain.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    /// V.
    pub potential: &'a dyn Potential,
    /// The same, if it was written as a closure.
    pub model: Option<&'a Model>,
    /// Of that model.
    pub analysis: &'a Analysis,
}

impl<'a> Target<'a> {
    /// Which coordinates are scales; empty without a graph.
    pub fn is_scale(&self) -> &'a [bool] {
        let of = |(graph, coordinates, potential): (&Graph, _, _)| graph.scales(potential, coordinates);
        self.analysis.is_scale.get_or_init(|| self.model.map(Model::recording).map(of).unwrap_or_default())
    }

    pub(crate) fn scales(&self) -> impl Iterator<Item = usize> + use<'a> {
        self.is_scale().iter().enumerate().filter(|pair| *pair.1).map(|pair| pair.0)
    }

    /// Those of the first few `coordinates`, for a message.
    pub(crate) fn names(&self, coordinates: &mut dyn Iterator<Item = usize>) -> String {
        let names = self.model.map_or(&[][..], Model::coordinate_names);
        let mut scales = coordinates.filter_map(|i| names.get(i)).map(|name| format!("{name:?}"));
        let first = scales.by_ref().take(3).collect::<Vec<_>>().join(", ");
        match scales.count() {
            0 => first,
            more => format!("{first} and {more} more"),
        }
    }

    pub(crate) fn hierarchy(&self) -> Option<&'a Hierarchy> {
        self.analysis.hierarchy.get_or_init(|| Hierarchy::of(self.model?, self.is_scale())).as_ref()
    }

    /// The cost of a leapfrog step under a diagonal metric, in scalar operations. Choices rest on
    /// such counts and never on the clock, so that a seed fixes the chain.
    pub(crate) fn step_work(&self) -> f64 {
        let m = self.potential.dimension();
        (150 + 4 * m + self.model.map_or(20 * m, |model| model.program().work())) as f64
    }

    /// So many `gradients`, or as many as this `work` buys if that is more. Without a graph their cost is not known.
    pub(crate) fn gradients_for(&self, gradients: f64, work: f64) -> f64 {
        self.model.map_or(gradients, |_| gradients.max(work / self.step_work()))
    }

    /// V with its scratch space.
    pub fn evaluator(&self) -> Evaluator<'a> {
        Evaluator {
            potential: self.potential,
            scratch: vec![0.0; slopes::scratch_len(self.potential)],
            tether: 0.0,
            evaluations: 0,
            usual_steps: 0,
        }
    }
}

/// V with its scratch space.
pub struct Evaluator<'a> {
    potential: &'a dyn Potential,
    scratch: Vec<f64>,
    /// The force with which every coordinate is pulled towards zero, from far away.
    pub(crate) tether: f64,
    /// A dear one counts as several.
    pub(crate) evaluations: u64,
    /// The steps that the model's solvers usually take, if it is to give up where they take far more.
    usual_steps: u64,
}

impl Evaluator<'_> {
    /// Far from the bulk an ODE may take thousands of times the steps that it does at this `usual` position. This one
    /// takes V to be infinite there.
    pub(crate) fn impatient(mut self, usual: &[f64]) -> Self {
        let mut gradient = usual.to_vec();
        self.usual_steps = with_solver_steps(u64::MAX, || {
            slopes::evaluate(self.potential, usual, &mut gradient, &mut self.scratch)
        })
        .1;
        self
    }

    /// Returns V and writes its gradient; infinity unless both are finite.
    pub fn evaluate(&mut self, q: &[f64], gradient: &mut [f64]) -> f64 {
        self.evaluations += 1;
        let mut evaluate = || slopes::evaluate(self.potential, q, gradient, &mut self.scratch);
        let most = if self.usual_steps > 0 { RULES.impatience * self.usual_steps } else { u64::MAX };
        let (mut value, steps) = with_solver_steps(most, &mut evaluate);
        self.evaluations += steps.checked_div(self.usual_steps).unwrap_or(0).saturating_sub(1);
        for (x, slope) in q.iter().zip(&mut *gradient).filter(|_| self.tether > 0.0) {
            let length = x.hypot(1.0);
            (value, *slope) = (value + self.tether * length, *slope + self.tether * x / length);
        }
        if value.is_finite() && all_finite(gradient) { value } else { f64::INFINITY }
    }

    /// V alone, as [`evaluate`](Self::evaluate) returns it.
    pub fn value(&mut self, q: &[f64]) -> f64 {
        self.evaluate(q, &mut vec![0.0; q.len()])
    }
}
