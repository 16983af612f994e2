//! The reversibility check, for any scheme and any involution.

use crate::integrator::Motion;
use crate::linalg::{copy, dot, weighted_norm_squared};
use crate::outcome::as_backward;
use crate::point::Cache;
use crate::solver::sealed::Sealed;
use crate::step::rounding_squared;
use crate::{
    Buffer, Comparison, Error, Flow, Integrator, Mask, Outcome, Outcomes, Point, Real, Reversible, Scheme,
    Solver, System, Work, vectorised_in,
};

/// How much two solves in a row may amplify rounding.
const AMPLIFICATION: f64 = 64.0;
/// The paper's η_rev.
const PAPER_TOLERANCE: f64 = 1e-8;

/// The paper's φ^rev: each step is run backwards, and rejected unless it retraces its stages.
///
/// "Retraces" means to within the square root of the solver's tolerance in the system's
/// [weights](System::weights), plus a floor for rounding. Two roots come that close only next to a
/// double root, on a set whose probability is of the order of the tolerance itself.
pub struct CheckedFlow<M: System<T>, S, N: Solver<T>, T: Real = f64> {
    integrator: Integrator<M, S, N, T>,
    paper_rule: bool,
    reversed: Buffer<T>,
    backward_stages: Buffer<T>,
    trial_cache: Cache<T>,
}

impl<M: System<T>, S: Scheme<M, T> + Reversible, N: Solver<T>, T: Real> CheckedFlow<M, S, N, T> {
    /// Checks the settings and allocates every workspace.
    pub fn new(system: M, scheme: S, solver: N) -> Result<Self, Error> {
        let integrator = Integrator::new(system, scheme, solver)?;
        let engine = &integrator.engine;
        let tolerance = engine.solver.tolerance();
        if !(tolerance > 0.0 && tolerance <= 1e-4) {
            return Err(Error::setting(
                "the solver's tolerance",
                tolerance,
                "positive and at most 1e-4 for the check to tell roots apart",
            ));
        }
        Ok(Self {
            paper_rule: false,
            reversed: Buffer::new(engine.system.state_len()),
            backward_stages: Buffer::new(engine.stages_len()),
            trial_cache: Cache::new(engine.system.cache_len()),
            integrator,
        })
    }

    /// Uses the paper's rule instead: Euclidean distance below 10⁻⁸ ‖x‖.
    ///
    /// It is for reproduction. It always rejects at x = 0, and lets wrong roots pass when the
    /// target lies far from the origin.
    pub fn with_paper_rule(mut self) -> Self {
        self.paper_rule = true;
        self
    }
}

impl<M: System<T>, S: Scheme<M, T>, N: Solver<T>, T: Real> CheckedFlow<M, S, N, T> {
    /// Whether the backward stages are (S y_{k−1}, …, S y₁, S x).
    #[inline(always)]
    fn retraced(&mut self, from: &Point<T>, comparison: Comparison) -> T::Mask {
        let engine = &self.integrator.engine;
        let system = &engine.system;
        let (m, d, k) = (system.dimension(), system.state_len(), engine.scheme.stages());
        let (start, forward) = (from.state(system), self.integrator.stages());
        let backward = self.backward_stages.get(k * d);
        let weights = engine.weights.get(d);
        let (first, compared) = if comparison == Comparison::FinalPosition { (k - 1, m) } else { (0, d) };
        let mut distance = T::ZERO;
        for stage in first..k {
            let mirror = if stage + 1 == k { start } else { &forward[(k - 2 - stage) * d..][..d] };
            let gap = self.reversed.get_mut(d);
            copy(mirror, gap);
            let (q, p) = gap.split_at_mut(m);
            system.reverse(q, p);
            let gap = &mut gap[..compared];
            for i in 0..compared {
                gap[i] -= backward[stage * d + i];
            }
            distance += if self.paper_rule { dot(gap, gap) } else { weighted_norm_squared(gap, weights) };
        }
        if self.paper_rule {
            return distance.below(dot(start, start) * (PAPER_TOLERANCE * PAPER_TOLERANCE));
        }
        let floor = rounding_squared(start, weights) * (AMPLIFICATION * AMPLIFICATION);
        distance.at_most(floor + engine.solver.tolerance())
    }
}

impl<M: System<T>, S, N: Solver<T>, T: Real> Sealed for CheckedFlow<M, S, N, T> {}

impl<M: System<T>, S: Scheme<M, T>, N: Solver<T>, T: Real> Flow<T> for CheckedFlow<M, S, N, T> {
    type System = M;

    #[inline(always)]
    fn system(&self) -> &M {
        self.integrator.system()
    }

    #[inline(always)]
    fn parts(&mut self) -> (&M, &mut M::Workspace) {
        let engine = &mut self.integrator.engine;
        (&engine.system, &mut engine.workspace)
    }

    #[inline(always)]
    fn forward(&mut self, from: &Point<T>, to: &mut Point<T>, size: T, active: T::Mask) -> (Outcomes<T>, T) {
        self.integrator.step_where(from, to, size, active)
    }

    #[inline]
    fn check(&mut self, from: &Point<T>, to: &Point<T>, size: T, active: T::Mask) -> Outcomes<T> {
        vectorised_in::<T, _>(
            #[inline(always)]
            || {
                let engine = &mut self.integrator.engine;
                let comparison = engine.scheme.comparison(&engine.system);
                if comparison == Comparison::Nothing || engine.is_retraceable || !active.any() {
                    return Outcomes::ACCEPTED;
                }
                let system = &engine.system;
                let reversed = self.reversed.get_mut(system.state_len());
                copy(to.state(system), reversed);
                let (q, p) = reversed.split_at_mut(system.dimension());
                system.reverse(q, p);
                let start = (&*reversed, to.site(system).cache());
                let motion = Motion { size, active, forward: false };
                engine.work.backward_steps += 1;
                let outcomes = as_backward(engine.solve(
                    start,
                    &mut self.trial_cache,
                    &mut self.backward_stages,
                    motion,
                ));
                outcomes.reject(active & !self.retraced(from, comparison), Outcome::NotReversible)
            },
        )
    }

    fn work(&self) -> Work {
        self.integrator.engine.work
    }
}
