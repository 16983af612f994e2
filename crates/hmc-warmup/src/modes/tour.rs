//! A chain that visits several modes, with the kernel that a pilot has learned for each.
//!
//! Its state is a position and a kernel, whose law given the position is the modes' shares of it. A kernel's own move
//! is therefore tested once more, by the change in its share. Then a jump is tried, and the kernel is drawn again.

use hmc_samplers::Streams;
use serde::{Deserialize, Serialize};

use super::Patch;
use super::atlas::{Atlas, pick};
use crate::rules::RULES;
use crate::{Brief, Choice, Draw, Evaluator, Handover, Learner, Recipe, Warmup};

/// All that a [`Tour`] remembers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Itinerary {
    patches: Vec<Patch>,
    /// The mode whose kernel runs next.
    current: usize,
    /// Its random numbers are those of this seed and this count of its transitions.
    seed: u64,
    transitions: u64,
}

/// What is to follow a kernel's own move.
pub struct Passage {
    /// Whether that move is rejected after all.
    pub is_undone: bool,
    /// After an accepted jump, the change in V.
    pub jump: Option<f64>,
    /// The position, and its mode.
    pub position: Vec<f64>,
    /// See `position`.
    pub mode: usize,
}

/// The kernels of all the modes, and the way between them. It learns nothing.
pub struct Tour<'a> {
    pub(crate) state: Itinerary,
    kernels: Vec<Warmup<'a>>,
    atlas: Atlas<'a>,
    evaluator: Evaluator<'a>,
    may_end_early: bool,
}

impl<'a> Tour<'a> {
    /// With its first position. Chains are dealt out among the modes, unless one is to begin in that of a `given` start.
    pub(crate) fn begin(
        brief: Brief<'a>,
        patches: &[Patch],
        (chain, seed): (u64, u64),
        given: Option<&[f64]>,
    ) -> Option<(Self, Vec<f64>)> {
        let current = (chain % patches.len() as u64) as usize;
        let mut tour =
            Self::resume(brief, Itinerary { patches: patches.to_vec(), current, seed, transitions: 0 })?;
        tour.state.current = given.map_or(current, |start| tour.atlas.bearings(start.to_vec()).region);
        let position = patches[tour.state.current].position.clone();
        Some((tour, position))
    }

    pub(crate) fn resume(brief: Brief<'a>, state: Itinerary) -> Option<Self> {
        let patches = Some(&state.patches).filter(|patches| state.current < patches.len())?;
        let kernels =
            patches.iter().map(|it| Warmup::resume(brief, it.kernel.clone())).collect::<Option<_>>()?;
        let charts = patches.iter().map(|it| it.blueprint.build(&brief)).collect::<Option<_>>()?;
        let originals = Vec::from_iter(patches.iter().map(|it| it.original.clone()));
        originals
            .iter()
            .flatten()
            .all(|it| brief.target.model.is_some_and(|model| it.1.fits(model)))
            .then_some(())?;
        let atlas = Atlas::new(charts, &Vec::from_iter(patches.iter().map(|it| it.log_weight)))
            .with_copies(brief.target.model, originals);
        Some(Self {
            state,
            kernels,
            atlas,
            evaluator: brief.target.evaluator(),
            may_end_early: brief.may_end_early,
        })
    }

    /// The mode whose kernel runs next.
    pub fn current(&self) -> usize {
        self.state.current
    }

    /// Goes back to the kernel of this mode, if the next cannot start.
    pub fn stay(&mut self, mode: usize) {
        self.state.current = mode;
    }

    /// Its modes.
    pub fn patches(&self) -> &[Patch] {
        &self.state.patches
    }

    /// Completes a transition in which the current kernel went from one position to another, each with its V.
    pub fn pass(&mut self, ends: [(Vec<f64>, f64); 2]) -> Passage {
        let Itinerary { current, seed, transitions, .. } = &mut self.state;
        *transitions += 1;
        let mut streams = Streams::<f64>::new(*seed, *transitions);
        let [from, to] = ends.map(|(position, potential)| (self.atlas.bearings(position), potential));
        let is_undone = streams.uniform() * from.0.shares[*current] > to.0.shares[*current];
        let (here, potential) = if is_undone { from } else { to };
        let landed =
            self.atlas.jump((&here, potential), &mut self.evaluator, [streams.uniform(), streams.uniform()]);
        let (here, jump) = landed.map_or((here, None), |(there, new)| (there, Some(new - potential)));
        *current = pick(&here.shares, streams.uniform());
        Passage { is_undone, jump, mode: here.region, position: here.position }
    }
}

impl Learner for Tour<'_> {
    fn recipe(&self) -> Recipe {
        self.kernels[self.state.current].recipe()
    }

    fn step_size(&self) -> f64 {
        self.kernels[self.state.current].step_size()
    }

    fn step_work(&self) -> f64 {
        self.kernels[0].step_work()
    }

    /// The same in every mode, or draws would favour those that have fewer.
    fn transitions(&self) -> u32 {
        self.kernels[0].transitions()
    }

    fn restart_step_size(&mut self, _: f64) {}

    fn observe(&mut self, _: &Draw<'_>) -> Option<Handover> {
        None
    }

    fn has_ended(&self) -> bool {
        self.may_end_early && self.state.transitions >= RULES.window
    }

    fn choice(&self) -> Choice {
        self.kernels[0].choice()
    }
}
