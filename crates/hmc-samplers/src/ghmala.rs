//! The generalised hybrid Metropolis-adjusted Langevin algorithm.

use hmc_core::{Error, Flow, NonreversibleDrift, Real, Work, vectorised_in};

use crate::chain::{State, has_state};
use crate::mala::MalaStep;
use crate::proposal::{Path, Proposal};
use crate::{Chain, Streams, TestOrder, Transition};

/// GHMALA, for the non-reversible dynamics dq = (−∇V + ξγ) dt + √2 dW: a MALA step, then one
/// checked step of dq/dt = ξγ(q) under the Metropolis test.
///
/// ξ changes sign whenever that second step is rejected, by the check as well as by the Metropolis
/// test. The paper's Algorithm 3 keeps ξ after a failed check, which is biased.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ghmala {
    step_size: f64,
    intensity: f64,
    path: Path,
}

impl Ghmala {
    /// With the time step Δt and the starting value of ξ.
    pub fn new(step_size: f64, intensity: f64) -> Self {
        Self { step_size, intensity, path: Path::ONE_STEP }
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

    /// A chain at `position`.
    pub fn start<F, T>(
        self,
        mut flow: F,
        position: &[T],
        streams: Streams<T>,
    ) -> Result<GhmalaChain<F, T>, Error>
    where
        F: Flow<T, System: NonreversibleDrift<T>>,
        T: Real,
    {
        if !self.intensity.is_finite() {
            return Err(Error::setting("the intensity ξ", self.intensity, "finite"));
        }
        let mut state = State::new(flow.parts(), position, self.step_size, streams)?;
        state.point.parts_mut(flow.system()).1.fill(T::splat(self.intensity));
        let (mala, proposal) =
            (MalaStep::new(flow.system(), &state.point), Proposal::new(self.path, &state.point)?);
        Ok(GhmalaChain { flow, state, mala, proposal })
    }
}

/// A running [`Ghmala`] chain. Its [`Transition`] describes the non-reversible step, so the
/// position may have changed in the MALA step even when that one was rejected.
pub struct GhmalaChain<F, T = f64> {
    flow: F,
    state: State<T>,
    mala: MalaStep<T>,
    proposal: Proposal<T>,
}

has_state!([F, T] GhmalaChain<F, T>, T);

impl<F: Flow<T, System: NonreversibleDrift<T>>, T: Real> Chain<T> for GhmalaChain<F, T> {
    type System = F::System;

    #[inline]
    fn transition(&mut self) -> Transition<T> {
        vectorised_in::<T, _>(
            #[inline(always)]
            || {
                let (system, workspace) = self.flow.parts();
                self.mala.advance(system, workspace, &mut self.state);
                self.proposal.advance(&mut self.flow, &mut self.state)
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
