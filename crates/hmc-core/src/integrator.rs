//! A system, a scheme and a solver put together: the paper's numerical solver χ and flow φ.

use crate::differences::Differences;
use crate::equations::{Solves, solve_whole};
use crate::linalg::{all_finite, copy};
use crate::point::{Cache, prepare_fully};
use crate::step::{FieldScratch, Trial, rounding_squared};
use crate::{
    Buffer, Comparison, Error, Failure, Mask, Outcome, Outcomes, Point, Real, Scheme, Solver, Step, System,
    Work, vectorised_in,
};

/// Takes single steps, with no check. To sample, use a [`CheckedFlow`](crate::CheckedFlow).
pub struct Integrator<M: System<T>, S, N: Solver<T>, T: Real = f64> {
    pub(crate) engine: Engine<M, S, N, T>,
    pub(crate) stages: Buffer<T>,
}

/// Everything that a step needs in either direction.
pub(crate) struct Engine<M: System<T>, S, N: Solver<T>, T: Real> {
    pub(crate) system: M,
    pub(crate) scheme: S,
    pub(crate) solver: N,
    pub(crate) workspace: M::Workspace,
    pub(crate) weights: Buffer<T>,
    pub(crate) work: Work,
    /// What the scheme declared of its last step.
    pub(crate) is_retraceable: bool,
    solver_workspace: N::Workspace,
    differences: Differences<T>,
    field: FieldScratch<T>,
    trial_position: Buffer<T>,
}

impl<M: System<T>, S: Scheme<M, T>, N: Solver<T>, T: Real> Engine<M, S, N, T> {
    #[inline(always)]
    pub(crate) fn stages_len(&self) -> usize {
        self.scheme.stages() * self.system.state_len()
    }

    /// Sets up a step from `start`, whose trial site lives in `trial_cache`.
    #[inline(always)]
    fn begin<'a, const ERASED: bool>(
        &'a mut self,
        (start, start_cache): (&'a [T], &'a [T]),
        trial_cache: &'a mut Cache<T>,
        size: T,
        active: T::Mask,
    ) -> (&'a S, Step<'a, M, T>, Solves<'a, N, T, ERASED>) {
        let system = &self.system;
        let weights = self.weights.get_mut(system.state_len());
        let mut rounding = T::ZERO;
        system.weights(crate::Site::new(&start[..system.dimension()], start_cache), size, weights);
        if self.scheme.comparison(system) != Comparison::Nothing {
            rounding = rounding_squared(start, weights);
        }
        let step = Step {
            system,
            workspace: &mut self.workspace,
            start,
            start_cache,
            size,
            weights,
            rounding_squared: rounding,
            trial: Trial::new(&mut self.trial_position, trial_cache),
            field: &mut self.field,
            needs_momentum: true,
            is_retraceable: false,
        };
        let solves = Solves {
            solver: &self.solver,
            workspace: &mut self.solver_workspace,
            differences: &mut self.differences,
            work: &mut self.work,
            active,
            outcomes: Outcomes::ACCEPTED,
        };
        (&self.scheme, step, solves)
    }

    /// Finds the stages from `start`. Forwards, it leaves `trial_cache` prepared at the last one.
    ///
    /// Both directions run this one function, so that a solve depends on its start alone.
    #[inline(always)]
    pub(crate) fn solve(
        &mut self,
        start: (&[T], &[T]),
        trial_cache: &mut Cache<T>,
        stages: &mut Buffer<T>,
        motion: Motion<T>,
    ) -> Outcomes<T> {
        if N::MAY_WANT_WHOLE_SYSTEM
            && self.solver.wants_whole_system()
            && self.scheme.comparison(&self.system) != Comparison::Nothing
        {
            self.solve_by::<true>(start.0, start.1, trial_cache, stages, motion)
        } else {
            self.solve_by::<false>(start.0, start.1, trial_cache, stages, motion)
        }
    }

    // Everything below is inlined here, once for both directions.
    #[inline(never)]
    fn solve_by<const WHOLE: bool>(
        &mut self,
        start: &[T],
        start_cache: &[T],
        trial_cache: &mut Cache<T>,
        stages: &mut Buffer<T>,
        motion: Motion<T>,
    ) -> Outcomes<T> {
        vectorised_in::<T, _>(
            #[inline(always)]
            || {
                let (d, len, comparison) =
                    (self.system.state_len(), self.stages_len(), self.scheme.comparison(&self.system));
                let (stages, start) =
                    (stages.get_mut(len), (&start[..d], &start_cache[..self.system.cache_len()]));
                let (scheme, mut step, mut solves) =
                    self.begin::<WHOLE>(start, trial_cache, motion.size, motion.active);
                step.needs_momentum = motion.forward || comparison != Comparison::FinalPosition;
                if WHOLE {
                    solve_whole(scheme, &mut step, &mut solves, stages);
                } else {
                    scheme.solve(&mut step, &mut solves, stages);
                }
                if motion.forward
                    && solves.active.any()
                    && !step.trial.is_complete_at(&stages[len - d..][..step.system.dimension()])
                {
                    prepare_fully(step.system, &stages[len - d..], step.trial.cache, step.workspace);
                }
                let outcomes = solves.outcomes;
                self.is_retraceable = step.is_retraceable;
                outcomes
            },
        )
    }
}

/// Which step to take, and for which chains.
#[derive(Clone, Copy)]
pub(crate) struct Motion<T: Real> {
    pub(crate) size: T,
    pub(crate) active: T::Mask,
    pub(crate) forward: bool,
}

impl<M: System<T>, S: Scheme<M, T>, N: Solver<T>, T: Real> Integrator<M, S, N, T> {
    /// Checks the settings and allocates every workspace.
    pub fn new(system: M, scheme: S, solver: N) -> Result<Self, Error> {
        let (m, d, k) = (system.dimension(), system.state_len(), scheme.stages());
        if m == 0 || d < m {
            return Err(Error::setting(
                "the dimension",
                m,
                "at least 1, and at most the length of the state",
            ));
        }
        if k == 0 {
            return Err(Error::setting("the scheme's number of stages", k, "at least 1"));
        }
        system.validate()?;
        if system.is_constrained() && !scheme.keeps_constraints() {
            return Err(Error::constraints("this scheme's steps would leave the manifold", "use `Rattle`"));
        }
        let unknowns = match scheme.comparison(&system) {
            Comparison::Nothing => 0,
            _ if solver.wants_whole_system() => k * d,
            _ => scheme.unknowns(&system),
        };
        let engine = Engine {
            solver_workspace: solver.workspace(unknowns)?,
            workspace: system.workspace(),
            weights: Buffer::new(d),
            work: Work::default(),
            is_retraceable: false,
            differences: Differences::new(unknowns),
            field: FieldScratch::new(d, solver.uses_jacobian() && unknowns >= d),
            trial_position: Buffer::new(m),
            system,
            scheme,
            solver,
        };
        Ok(Self { engine, stages: Buffer::new(k * d) })
    }

    /// The system.
    #[inline(always)]
    pub fn system(&self) -> &M {
        &self.engine.system
    }

    /// The point (q, p) of this system.
    pub fn point(&mut self, q: &[T], p: &[T]) -> Result<Point<T>, Error> {
        Point::new(&self.engine.system, q, p, &mut self.engine.workspace)
    }

    /// The stages (y₁, …, y_k) of the last step, end to end.
    #[inline(always)]
    pub fn stages(&self) -> &[T] {
        self.stages.get(self.engine.stages_len())
    }

    /// Writes φ(`from`) into `to` and returns its energy. Where the step failed, both are garbage.
    pub fn step(&mut self, from: &Point<T>, to: &mut Point<T>, size: T) -> (Outcomes<T>, T) {
        self.step_where(from, to, size, T::Mask::ALL)
    }

    #[inline]
    pub(crate) fn step_where(
        &mut self,
        from: &Point<T>,
        to: &mut Point<T>,
        size: T,
        active: T::Mask,
    ) -> (Outcomes<T>, T) {
        vectorised_in::<T, _>(
            #[inline(always)]
            || {
                let engine = &mut self.engine;
                let (d, len) = (engine.system.state_len(), engine.stages_len());
                let start = (from.state.get(d), from.cache.get(engine.system.cache_len()));
                engine.work.forward_steps += 1;
                let outcomes = engine.solve(
                    start,
                    &mut to.cache,
                    &mut self.stages,
                    Motion { size, active, forward: true },
                );
                if !(active & outcomes.accepted()).any() {
                    return (outcomes, T::NAN);
                }
                let end = &self.stages.get(len)[len - d..];
                copy(end, to.state.get_mut(d));
                let energy = to.energy(&engine.system, &mut engine.workspace);
                let broken = active & !(energy.finite() & all_finite(end));
                (outcomes.reject(broken, Outcome::Forward(Failure::NonFinite)), energy)
            },
        )
    }
}
