//! Hamiltonian Monte Carlo and its generalisation with a partial refresh.

use std::ops::RangeInclusive;

use hmc_core::{Error, Flow, GaussianMomentum, Real, Work, vectorised_in};

use crate::chain::{State, has_state};
use crate::proposal::{Path, Proposal};
use crate::refresh::Scratch;
use crate::{Chain, FullRefresh, Refresh, Streams, TestOrder, Transition};

/// Hamiltonian Monte Carlo: draw p exactly, follow the flow, apply the Metropolis test.
///
/// The paper's Algorithm 1, with one checked step unless told otherwise. It needs a
/// [`GaussianMomentum`]; for any other Hamiltonian use [`Ghmc`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hmc {
    step_size: f64,
    path: Path,
}

/// Generalised HMC, a discretisation of Langevin dynamics: refresh p partly over Δt/2, follow the
/// flow, apply the Metropolis test, reverse p on rejection, and refresh over Δt/2 again.
///
/// The paper's Algorithm 2, with one checked step unless told otherwise. With several, Δt in the
/// refreshes is still that of one step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ghmc<R> {
    step_size: f64,
    path: Path,
    refresh: R,
}

macro_rules! path_settings {
    () => {
        /// Takes this many steps in each proposal, checking every one.
        pub fn with_steps(self, steps: u32) -> Self {
            self.with_random_steps(steps..=steps)
        }

        /// Draws the number of steps of each proposal uniformly from this range.
        pub fn with_random_steps(mut self, steps: RangeInclusive<u32>) -> Self {
            ((self.path.fewest, self.path.most), self.path.duration) = (steps.into_inner(), None);
            self
        }

        /// Draws the time that each proposal covers uniformly from this range, and takes the steps
        /// that it needs, up to `most_steps`. It keeps its meaning while the step size is tuned.
        pub fn with_random_duration(self, duration: RangeInclusive<f64>, most_steps: u32) -> Self {
            let mut sampler = self.with_random_steps(1..=most_steps);
            sampler.path.duration = Some(duration.into_inner());
            sampler
        }

        /// Chooses which test a proposal meets first.
        pub fn with_test_order(mut self, order: TestOrder) -> Self {
            self.path.order = order;
            self
        }

        /// Spends a few more steps on each one that is not finite, to record it as a divergence if its
        /// energy overflowed; not part of the API.
        #[doc(hidden)]
        pub fn finding_overflows(mut self) -> Self {
            self.path.finds_overflows = true;
            self
        }
    };
}

impl Hmc {
    /// With the step size Δt.
    pub fn new(step_size: f64) -> Self {
        Self { step_size, path: Path::ONE_STEP }
    }

    /// As an integrator of overdamped Langevin dynamics with the Hamiltonian's diffusion D(q):
    /// each transition advances time by h = Δt²/2, with weak order 1.
    pub fn overdamped(time_step: f64) -> Self {
        Self::new(if time_step > 0.0 { (2.0 * time_step).sqrt() } else { time_step })
    }

    path_settings!();

    /// Retries a hopeless trajectory of one chain with shorter steps, if `retries`.
    #[doc(hidden)]
    pub fn retrying(mut self, retries: bool) -> Self {
        self.path.retries = retries;
        // The chance of the first try must be known in full.
        if retries { self.with_test_order(TestOrder::CheckFirst) } else { self }
    }

    /// A chain at `position`.
    pub fn start<F, T>(
        self,
        flow: F,
        position: &[T],
        streams: Streams<T>,
    ) -> Result<HmcChain<F, FullRefresh, T>, Error>
    where
        F: Flow<T, System: GaussianMomentum<T>>,
        T: Real,
    {
        Ghmc { step_size: self.step_size, path: self.path, refresh: FullRefresh }
            .start(flow, position, streams)
    }
}

impl<R> Ghmc<R> {
    /// With the step size Δt and a [`Refresh`].
    pub fn new(step_size: f64, refresh: R) -> Self {
        Self { step_size, path: Path::ONE_STEP, refresh }
    }

    path_settings!();

    /// A chain at `position`. Its first momentum is an exact draw, or zero under
    /// [`MalaRefresh`](crate::MalaRefresh).
    pub fn start<F, T>(
        self,
        mut flow: F,
        position: &[T],
        streams: Streams<T>,
    ) -> Result<HmcChain<F, R, T>, Error>
    where
        F: Flow<T>,
        R: Refresh<F::System, T>,
        T: Real,
    {
        let mut state = State::new(flow.parts(), position, self.step_size, streams)?;
        let proposal = Proposal::new(self.path, &state.point)?;
        let (system, workspace) = flow.parts();
        let scratch = self.refresh.prepare(system, &mut state, workspace)?;
        Ok(HmcChain { flow, state, proposal, refresh: self.refresh, scratch })
    }
}

/// A running [`Hmc`] or [`Ghmc`] chain.
pub struct HmcChain<F, R = FullRefresh, T = f64> {
    flow: F,
    state: State<T>,
    proposal: Proposal<T>,
    refresh: R,
    scratch: Scratch<T>,
}

has_state!([F, R, T] HmcChain<F, R, T>, T);

impl<F: Flow<T>, R: Refresh<F::System, T>, T: Real> HmcChain<F, R, T> {
    #[inline(always)]
    fn refresh(&mut self) {
        let (system, workspace) = self.flow.parts();
        self.refresh.apply(system, &mut self.state, workspace, &mut self.scratch);
    }
}

impl<F: Flow<T>, R: Refresh<F::System, T>, T: Real> Chain<T> for HmcChain<F, R, T> {
    type System = F::System;

    #[inline]
    fn transition(&mut self) -> Transition<T> {
        vectorised_in::<T, _>(
            #[inline(always)]
            || {
                self.refresh();
                let transition = self.proposal.advance(&mut self.flow, &mut self.state);
                if R::KEEPS_MEMORY {
                    self.refresh();
                }
                transition
            },
        )
    }

    #[inline(always)]
    fn system(&self) -> &F::System {
        self.flow.system()
    }

    fn beyond_wall(&self) -> Option<&[T]> {
        self.proposal.spare.as_ref().map(|point| point.site(self.system()).position())
    }

    fn work(&self) -> Work {
        self.flow.work()
    }
}
