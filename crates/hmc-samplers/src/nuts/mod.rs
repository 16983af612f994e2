//! The No-U-Turn sampler on checked steps.

mod tree;

use std::mem::swap;

use hmc_core::{Error, Flow, GaussianMomentum, Hamiltonian, Outcome, Outcomes, Point, Work};

use crate::chain::{State, has_state};
use crate::divergence::{DIVERGENCE, overflowed, relabel};
use crate::refresh::draw_momentum;
use crate::{Chain, Streams, Transition};
use tree::Tree;

/// Multinomial NUTS with the generalised U-turn criterion, for one chain at a time.
///
/// Every step is checked. A step that fails is a wall that no trajectory crosses from either
/// side: the doubling that met it is discarded, as after a divergence, which keeps the chain
/// exact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Nuts {
    step_size: f64,
    max_depth: u32,
    finds_overflows: bool,
}

impl Nuts {
    /// With the step size Δt and at most 10 doublings.
    pub fn new(step_size: f64) -> Self {
        Self { step_size, max_depth: 10, finds_overflows: false }
    }

    /// Allows at most this many doublings, so 2^`max_depth` − 1 steps.
    pub fn with_max_depth(mut self, max_depth: u32) -> Self {
        self.max_depth = max_depth;
        self
    }

    /// Spends a few more steps on each one that is not finite, to record it as a divergence if its
    /// energy overflowed; not part of the API.
    #[doc(hidden)]
    pub fn finding_overflows(mut self) -> Self {
        self.finds_overflows = true;
        self
    }

    /// A chain at `position`.
    pub fn start<F: Flow<System: GaussianMomentum>>(
        self,
        mut flow: F,
        position: &[f64],
        streams: Streams,
    ) -> Result<NutsChain<F>, Error> {
        if !(1..=30).contains(&self.max_depth) {
            return Err(Error::setting("the largest tree depth", self.max_depth, "from 1 to 30"));
        }
        let mut state = State::new(flow.parts(), position, self.step_size, streams)?;
        let (system, workspace) = flow.parts();
        draw_momentum(system, &mut state, workspace);
        let trees = vec![Tree::new(position.len(), &state.point); self.max_depth as usize + 1];
        let point = || Box::new(state.point.clone());
        let Self { finds_overflows, .. } = self;
        Ok(NutsChain { flow, front: point(), back: point(), next: point(), trees, state, finds_overflows })
    }
}

/// A running [`Nuts`] chain.
pub struct NutsChain<F> {
    flow: F,
    state: State<f64>,
    /// The two ends of the trajectory, each with its momentum pointing outwards.
    front: Box<Point>,
    back: Box<Point>,
    next: Box<Point>,
    /// The trajectory so far, then a stack of the unfinished subtrees of the current doubling.
    trees: Vec<Tree>,
    finds_overflows: bool,
}

has_state!([F] NutsChain<F>, f64);

impl<F: Flow<System: GaussianMomentum>> NutsChain<F> {
    fn make_leaf(&mut self, index: usize, energy: f64) {
        let (system, workspace) = self.flow.parts();
        let (site, p, tree) = (self.front.site(system), self.front.momentum(system), &mut self.trees[index]);
        system.momentum_gradient(site, p, &mut tree.last.velocity, workspace);
        tree.become_leaf(system, &self.front, energy, index > 0);
    }

    /// Merges the tree after `index` into it, and says whether the result, of this `depth`, may grow.
    fn merge(&mut self, index: usize, depth: u32) -> bool {
        let (earlier, later) = self.trees.split_at_mut(index + 1);
        earlier[index].absorb(&mut later[0], self.state.streams.uniform(), index == 0, depth == 1)
    }

    /// Builds 2^`depth` more steps into the second tree; false if they must be discarded.
    fn double(&mut self, depth: u32, start_energy: f64, record: &mut Transition) -> bool {
        let (size, mut top) = (self.state.step_size, 0);
        for leaf in 1..=1_u32 << depth {
            record.steps += 1.0;
            let (outcomes, energy) = self.flow.forward(&self.front, &mut self.next, size, true);
            let outcomes = outcomes.reject(energy - start_energy > DIVERGENCE, Outcome::Divergence);
            record.failures =
                outcomes.then(self.flow.check(&self.front, &self.next, size, outcomes.accepted()));
            if !record.failures.accepted() {
                let points = (&*self.front, &mut *self.next);
                let diverged = self.finds_overflows
                    && overflowed(&mut self.flow, points, (size, start_energy), record.failures);
                record.failures = relabel(record.failures, diverged);
                return false;
            }
            record.acceptance += (start_energy - energy).min(0.0).exp();
            swap(&mut self.front, &mut self.next);
            top += 1;
            self.make_leaf(top, energy);
            for merged in 1..=leaf.trailing_zeros() {
                top -= 1;
                if !self.merge(top, merged) {
                    return false;
                }
            }
        }
        true
    }
}

impl<F: Flow<System: GaussianMomentum>> Chain for NutsChain<F> {
    type System = F::System;

    fn transition(&mut self) -> Transition {
        let (system, workspace) = self.flow.parts();
        draw_momentum(system, &mut self.state, workspace);
        let start_energy = self.state.point.energy(system, workspace);
        self.front.copy_from(system, &self.state.point, true);
        self.back.copy_from(system, &self.state.point, true);
        self.back.reverse(system);
        self.make_leaf(0, start_energy);

        let mut record = Transition::of_proposal(Outcomes::ACCEPTED, 0.0, start_energy, 0.0);
        while (record.depth as usize) < self.trees.len() - 1 {
            if self.state.streams.uniform() < 0.5 {
                swap(&mut self.front, &mut self.back);
                self.trees[0].turn_around();
            }
            if !self.double(record.depth, start_energy, &mut record) {
                break;
            }
            record.depth += 1;
            if !self.merge(0, record.depth) {
                break;
            }
        }

        let (whole, (system, workspace)) = (&self.trees[0], self.flow.parts());
        if whole.draw_is_new {
            self.state.point.copy_from(system, &whole.draw, true);
            self.state.point.wrap(system, workspace);
        } else {
            record.outcomes = record.failures.reject(true, Outcome::Metropolis);
        }
        record.energy = whole.draw_energy;
        record.acceptance /= record.steps;
        record
    }

    fn system(&self) -> &F::System {
        self.flow.system()
    }

    fn beyond_wall(&self) -> Option<&[f64]> {
        self.finds_overflows.then(|| self.next.site(self.system()).position())
    }

    fn work(&self) -> Work {
        self.flow.work()
    }
}
