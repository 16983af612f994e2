//! Flows, as samplers see them.

use crate::solver::sealed::Sealed;
use crate::{Error, Integrator, Mask, Outcomes, Point, Real, Reversible, Scheme, Solver, System, Work};

/// A numerical flow in two halves, so that a sampler can run the Metropolis test between them.
pub trait Flow<T: Real = f64>: Sealed {
    /// The system that flows.
    type System: System<T>;

    /// The system.
    fn system(&self) -> &Self::System;

    /// The system and its workspace.
    fn parts(&mut self) -> (&Self::System, &mut <Self::System as System<T>>::Workspace);

    /// Writes φ(`from`) into `to` and returns its energy, for the chains in `active`. Elsewhere,
    /// and where the step failed, both are garbage; inactive chains are reported as accepted.
    fn forward(&mut self, from: &Point<T>, to: &mut Point<T>, size: T, active: T::Mask) -> (Outcomes<T>, T);

    /// Says whether `from` is in the set B, for chains whose last [`forward`](Self::forward) step,
    /// with these arguments, succeeded.
    fn check(&mut self, from: &Point<T>, to: &Point<T>, size: T, active: T::Mask) -> Outcomes<T>;

    /// The work done so far.
    fn work(&self) -> Work;

    /// The point (q, p) of this flow's system.
    fn point(&mut self, q: &[T], p: &[T]) -> Result<Point<T>, Error> {
        let (system, workspace) = self.parts();
        Point::new(system, q, p, workspace)
    }

    /// Writes ψ^rev(`from`) into `to`: S(φ(`from`)) inside the set B, and `from` outside it.
    fn involution(&mut self, from: &Point<T>, to: &mut Point<T>, size: T) -> Outcomes<T> {
        let (mut outcomes, _) = self.forward(from, to, size, T::Mask::ALL);
        outcomes = outcomes.then(self.check(from, to, size, outcomes.accepted()));
        let (system, workspace) = self.parts();
        to.reverse(system);
        to.copy_from(system, from, !outcomes.accepted());
        to.wrap(system, workspace);
        outcomes
    }
}

/// The paper's ψ^fwd: the forward solve with no check. **Chains built on it are biased**; it
/// exists to show by how much.
pub struct BiasedForwardFlow<M: System<T>, S, N: Solver<T>, T: Real = f64>(Integrator<M, S, N, T>);

impl<M: System<T>, S: Scheme<M, T> + Reversible, N: Solver<T>, T: Real> BiasedForwardFlow<M, S, N, T> {
    /// Checks the settings and allocates every workspace.
    pub fn new(system: M, scheme: S, solver: N) -> Result<Self, Error> {
        Integrator::new(system, scheme, solver).map(Self)
    }
}

impl<M: System<T>, S, N: Solver<T>, T: Real> Sealed for BiasedForwardFlow<M, S, N, T> {}

impl<M: System<T>, S: Scheme<M, T>, N: Solver<T>, T: Real> Flow<T> for BiasedForwardFlow<M, S, N, T> {
    type System = M;

    #[inline(always)]
    fn system(&self) -> &M {
        self.0.system()
    }

    #[inline(always)]
    fn parts(&mut self) -> (&M, &mut M::Workspace) {
        (&self.0.engine.system, &mut self.0.engine.workspace)
    }

    #[inline(always)]
    fn forward(&mut self, from: &Point<T>, to: &mut Point<T>, size: T, active: T::Mask) -> (Outcomes<T>, T) {
        self.0.step_where(from, to, size, active)
    }

    #[inline(always)]
    fn check(&mut self, _: &Point<T>, _: &Point<T>, _: T, _: T::Mask) -> Outcomes<T> {
        Outcomes::ACCEPTED
    }

    fn work(&self) -> Work {
        self.0.engine.work
    }
}
