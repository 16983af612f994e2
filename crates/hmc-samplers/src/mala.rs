//! The Metropolis-adjusted Langevin algorithm.

use hmc_core::{
    Buffer, Error, Failure, Outcome, Outcomes, Overdamped, Point, Real, System, Work, vectorised_in,
};

use crate::chain::{State, has_state, metropolis};
use crate::{Chain, Streams, Transition};

/// MALA: propose q + h (−D∇V + div D) + √(2hD) G, and apply the Metropolis–Hastings test.
///
/// When D depends on q it rejects with probability O(√h), where
/// [`Hmc::overdamped`](crate::Hmc::overdamped) rejects with O(h^(3/2)).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mala {
    time_step: f64,
}

impl Mala {
    /// With the time step h, which is this chain's step size.
    pub fn new(time_step: f64) -> Self {
        Self { time_step }
    }

    /// A chain at `position`.
    pub fn start<M: Overdamped<T>, T: Real>(
        self,
        system: M,
        position: &[T],
        streams: Streams<T>,
    ) -> Result<MalaChain<M, T>, Error> {
        Error::unless_positive("the dimension", system.dimension() as f64)?;
        system.validate()?;
        if system.is_constrained() {
            return Err(Error::constraints("MALA would leave the manifold", "use `Hmc` with `Rattle`"));
        }
        let mut workspace = system.workspace();
        let state = State::new((&system, &mut workspace), position, self.time_step, streams)?;
        let mut step = MalaStep::new(&system, &state.point);
        // Whatever the first drift compiles and allocates is then done before any transition.
        system.drift(state.point.site(&system), step.vector.get_mut(position.len()), &mut workspace);
        Ok(MalaChain { system, workspace, state, step })
    }
}

/// One MALA move of the position, which leaves p alone.
pub(crate) struct MalaStep<T> {
    proposed: Point<T>,
    noise: Buffer<T>,
    vector: Buffer<T>,
}

impl<T: Real> MalaStep<T> {
    pub(crate) fn new<M: System<T>>(system: &M, like: &Point<T>) -> Self {
        Self {
            proposed: like.clone(),
            noise: Buffer::new(system.dimension()),
            vector: Buffer::new(system.dimension()),
        }
    }

    /// Builds the proposal from `noise`, and returns minus the log of its Hastings ratio.
    #[inline]
    fn propose<M: Overdamped<T>>(
        &mut self,
        system: &M,
        workspace: &mut M::Workspace,
        from: &Point<T>,
        h: T,
    ) -> T {
        let (m, site, scale) = (system.dimension(), from.site(system), (h * 2.0).sqrt());
        let (q, noise, vector) = (site.position(), self.noise.get_mut(m), self.vector.get_mut(m));
        system.colour_noise(site, noise, workspace);
        let forward = system.potential(site) + system.noise_energy(site, noise, workspace);
        system.drift(site, vector, workspace);
        for i in 0..m {
            vector[i] = q[i] + h * vector[i] + scale * noise[i];
        }
        self.proposed.parts_mut(system).1.copy_from_slice(from.momentum(system));
        self.proposed.move_to(system, vector, workspace);
        let site = self.proposed.site(system);
        system.drift(site, vector, workspace);
        for i in 0..m {
            noise[i] = (q[i] - site.position()[i] - h * vector[i]) / scale;
        }
        system.potential(site) + system.noise_energy(site, noise, workspace) - forward
    }

    #[inline]
    pub(crate) fn advance<M: Overdamped<T>>(
        &mut self,
        system: &M,
        workspace: &mut M::Workspace,
        state: &mut State<T>,
    ) -> Transition<T> {
        state.streams.fill_normal(self.noise.get_mut(system.dimension()));
        let rise = self.propose(system, workspace, &state.point, state.step_size);
        let (acceptance, verdict) = metropolis(rise, state.streams.uniform());
        let outcomes =
            Outcomes::ACCEPTED.reject(!rise.finite(), Outcome::Forward(Failure::NonFinite)).then(verdict);
        state.point.copy_from(system, &self.proposed, outcomes.accepted());
        state.point.wrap(system, workspace);
        Transition::of_proposal(outcomes, acceptance, system.potential(state.point.site(system)), T::ONE)
    }
}

/// A running [`Mala`] chain.
pub struct MalaChain<M: System<T>, T: Real = f64> {
    system: M,
    workspace: M::Workspace,
    state: State<T>,
    step: MalaStep<T>,
}

has_state!([M: System<T>, T: Real] MalaChain<M, T>, T);

impl<M: Overdamped<T>, T: Real> MalaChain<M, T> {
    /// The position that the Gaussian increment G = `noise` would propose, and its acceptance
    /// probability. The chain does not move: this is for averaging over G by quadrature.
    pub fn proposal(&mut self, noise: &[T]) -> Result<(&[T], T), Error> {
        let m = self.system.dimension();
        Error::unless_length("the noise", noise.len(), m)?;
        self.step.noise.get_mut(m).copy_from_slice(noise);
        let rise =
            self.step.propose(&self.system, &mut self.workspace, &self.state.point, self.state.step_size);
        Ok((self.step.proposed.site(&self.system).position(), metropolis(rise, T::ZERO).0))
    }
}

impl<M: Overdamped<T>, T: Real> Chain<T> for MalaChain<M, T> {
    type System = M;

    #[inline]
    fn transition(&mut self) -> Transition<T> {
        vectorised_in::<T, _>(
            #[inline(always)]
            || self.step.advance(&self.system, &mut self.workspace, &mut self.state),
        )
    }

    #[inline(always)]
    fn system(&self) -> &M {
        &self.system
    }

    fn work(&self) -> Work {
        Work::default()
    }
}
