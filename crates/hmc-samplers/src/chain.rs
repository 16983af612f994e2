//! What every sampler has in common.

use hmc_core::{Error, Outcome, Outcomes, Point, Real, System, Work};

use crate::Streams;

/// The record of one transition, for each chain.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Transition<T = f64> {
    /// Whether the chain moved, and if not, why.
    pub outcomes: Outcomes<T>,
    /// What spoiled the trajectory: a failed solve or check, or a divergence. Only under NUTS can
    /// a chain move all the same, to a point reached before.
    pub failures: Outcomes<T>,
    /// The Metropolis acceptance probability, or 0 after a failure; under NUTS, its mean over the
    /// steps.
    pub acceptance: T,
    /// The energy of the point that the Metropolis test kept.
    pub energy: T,
    /// The number of steps: those planned, or under NUTS those tried.
    pub steps: T,
    /// The number of doublings under NUTS, and 0 otherwise.
    pub depth: u32,
}

impl<T: Real> Transition<T> {
    /// The record of a proposal that the Metropolis test has judged.
    #[inline(always)]
    pub fn of_proposal(outcomes: Outcomes<T>, acceptance: T, energy: T, steps: T) -> Self {
        let passed = outcomes.passed_check();
        Self {
            outcomes,
            failures: outcomes.only(!passed),
            acceptance: T::select(passed, acceptance, T::ZERO),
            energy,
            steps,
            depth: 0,
        }
    }
}

/// The Metropolis test on a rise in energy: the acceptance probability, and the rejections.
#[inline(always)]
pub(crate) fn metropolis<T: Real>(rise: T, uniform: T) -> (T, Outcomes<T>) {
    let ratio = (-rise).exp();
    let probability = T::select(ratio.below(T::ONE), ratio, T::ONE);
    let probability = T::select(rise.finite(), probability, T::ZERO);
    (probability, Outcomes::ACCEPTED.reject(!uniform.below(probability), Outcome::Metropolis))
}

pub(crate) fn validate_step_size<T: Real>(step_size: T) -> Result<(), Error> {
    (0..T::WIDTH).try_for_each(|lane| Error::unless_positive("the step size", step_size.lane(lane)))
}

/// What every chain carries from one transition to the next.
pub struct State<T> {
    pub(crate) point: Point<T>,
    pub(crate) streams: Streams<T>,
    pub(crate) step_size: T,
}

impl<T: Real> State<T> {
    /// At the position `q`, or near it on the system's manifold, with p = 0.
    pub(crate) fn new<M: System<T>>(
        (system, workspace): (&M, &mut M::Workspace),
        q: &[T],
        step_size: f64,
        streams: Streams<T>,
    ) -> Result<Self, Error> {
        validate_step_size(step_size)?;
        let (mut q, p) = (q.to_vec(), vec![T::ZERO; system.state_len() - system.dimension()]);
        system.project_start(&mut q)?;
        Ok(Self { point: Point::new(system, &q, &p, workspace)?, streams, step_size: T::splat(step_size) })
    }
}

pub(crate) mod sealed {
    pub trait HasState<T> {
        fn state(&self) -> &super::State<T>;
        fn state_mut(&mut self) -> &mut super::State<T>;
    }
}

macro_rules! has_state {
    ([$($generics:tt)*] $chain:ty, $number:ty) => {
        impl<$($generics)*> $crate::chain::sealed::HasState<$number> for $chain {
            #[inline(always)]
            fn state(&self) -> &$crate::chain::State<$number> {
                &self.state
            }
            #[inline(always)]
            fn state_mut(&mut self) -> &mut $crate::chain::State<$number> {
                &mut self.state
            }
        }
    };
}
pub(crate) use has_state;

/// A Markov chain, or a pack of them in lanes. It owns its state, generators and workspaces, and
/// a transition allocates nothing.
pub trait Chain<T: Real = f64>: sealed::HasState<T> {
    /// The system that is sampled.
    type System: System<T>;

    /// Advances by one transition.
    fn transition(&mut self) -> Transition<T>;

    /// The system that is sampled.
    fn system(&self) -> &Self::System;

    /// The work that the flow has done so far.
    fn work(&self) -> Work;

    /// The current state.
    #[inline(always)]
    fn point(&self) -> &Point<T> {
        &self.state().point
    }

    /// The current position q.
    #[inline(always)]
    fn position(&self) -> &[T] {
        self.point().site(self.system()).position()
    }

    /// The current momentum p, or GHMALA's ξ.
    #[inline(always)]
    fn momentum(&self) -> &[T] {
        self.point().momentum(self.system())
    }

    /// Where the last transition met a step that was not finite, if it did and overflows are being
    /// found; not part of the API.
    #[doc(hidden)]
    fn beyond_wall(&self) -> Option<&[T]> {
        None
    }

    /// The generators. With the state and the step size, they are all that a chain remembers.
    fn streams(&self) -> &Streams<T> {
        &self.state().streams
    }

    /// The step size of each chain.
    fn step_size(&self) -> T {
        self.state().step_size
    }

    /// Changes the step size. Changing it in response to the draws biases them, so do that in
    /// warm-up only.
    fn set_step_size(&mut self, step_size: T) -> Result<(), Error> {
        validate_step_size(step_size)?;
        self.state_mut().step_size = step_size;
        Ok(())
    }

    /// Puts the chain at (q, p) with these generators, to resume it or to start from an exact draw.
    fn restore(&mut self, q: &[T], p: &[T], streams: Streams<T>) -> Result<(), Error> {
        let point = Point::new(self.system(), q, p, &mut self.system().workspace())?;
        let state = self.state_mut();
        (state.point, state.streams) = (point, streams);
        Ok(())
    }
}
