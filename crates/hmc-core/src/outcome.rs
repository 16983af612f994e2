//! What became of a solve or a proposal, for one chain and for a pack.

use crate::{Mask, Real};

/// Why a solve gave no root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Failure {
    /// NaN or infinity appeared: an overflow, a point outside the domain, or a diffusion that is
    /// not positive definite.
    NonFinite,
    /// The Jacobian was not numerically invertible.
    Singular,
    /// The iteration cap was reached.
    IterationCap,
    /// The residual grew, and the solver gave up.
    Diverged,
}

const FAILURES: [Failure; 4] =
    [Failure::NonFinite, Failure::Singular, Failure::IterationCap, Failure::Diverged];

/// What became of a proposal. The three causes after `Accepted` say why a point is outside the
/// paper's set B.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// Every test that has run so far was passed.
    Accepted,
    /// The forward solve failed.
    Forward(Failure),
    /// The solve from the reversed end point failed.
    Backward(Failure),
    /// Both solves converged, but the backward one did not retrace the forward one.
    NotReversible,
    /// The Metropolis test rejected.
    Metropolis,
    /// The energy rose by more than 1,000, or overflowed.
    Divergence,
}

// Outcomes travel as small integers held in a `Real`, so that lanes merge them with `select`.
const BACKWARD: usize = 8;
const NOT_REVERSIBLE: usize = 16;
const METROPOLIS: usize = 17;
const DIVERGENCE: usize = 18;

impl Outcome {
    #[inline(always)]
    fn code(self) -> usize {
        match self {
            Self::Accepted => 0,
            Self::Forward(failure) => 1 + failure as usize,
            Self::Backward(failure) => BACKWARD + 1 + failure as usize,
            Self::NotReversible => NOT_REVERSIBLE,
            Self::Metropolis => METROPOLIS,
            Self::Divergence => DIVERGENCE,
        }
    }

    #[inline(always)]
    fn from_code(code: usize) -> Self {
        match code {
            0 => Self::Accepted,
            NOT_REVERSIBLE => Self::NotReversible,
            METROPOLIS => Self::Metropolis,
            DIVERGENCE => Self::Divergence,
            1..BACKWARD => Self::Forward(FAILURES[code - 1]),
            _ => Self::Backward(FAILURES[code - BACKWARD - 1]),
        }
    }
}

/// One [`Outcome`] per chain.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Outcomes<T = f64>(T);

impl<T: Real> Outcomes<T> {
    /// No chain has been rejected.
    pub const ACCEPTED: Self = Self(T::ZERO);

    /// The chains that have not been rejected.
    #[inline(always)]
    pub fn accepted(self) -> T::Mask {
        self.0.equals(T::ZERO)
    }

    /// The chains that passed every solve and check, whatever the Metropolis test said.
    #[inline(always)]
    pub fn passed_check(self) -> T::Mask {
        self.accepted() | T::splat(METROPOLIS as f64).at_most(self.0)
    }

    /// The outcome of one chain; lane 0 for `f64`.
    #[inline(always)]
    pub fn lane(self, lane: usize) -> Outcome {
        Outcome::from_code(self.0.lane(lane) as u8 as usize)
    }

    /// Rejects the chains in `mask`. A chain keeps its first cause.
    #[inline(always)]
    pub fn reject(self, mask: T::Mask, cause: Outcome) -> Self {
        self.then(Self(T::select(mask, T::splat(cause.code() as f64), T::ZERO)))
    }

    /// These outcomes for the chains in `mask`, and acceptance for the others.
    #[inline(always)]
    pub fn only(self, mask: T::Mask) -> Self {
        Self(T::select(mask, self.0, T::ZERO))
    }

    /// These outcomes, and `later`'s for the chains accepted so far.
    #[inline(always)]
    pub fn then(self, later: Self) -> Self {
        Self(T::select(self.accepted(), later.0, self.0))
    }
}

/// The progress of one solve: which chains are still iterating, and why the others stopped.
///
/// A solver changes only the chains that are [`running`](Self::running). Those still running when
/// it returns have failed with [`Failure::IterationCap`].
#[derive(Clone, Copy, Debug)]
pub struct Status<T: Real = f64> {
    running: T::Mask,
    failures: T,
}

impl<T: Real> Status<T> {
    /// A solve about to start, for the chains in `running`.
    #[inline(always)]
    pub(crate) fn new(running: T::Mask) -> Self {
        Self { running, failures: T::ZERO }
    }

    /// The chains still iterating.
    #[inline(always)]
    pub fn running(&self) -> T::Mask {
        self.running
    }

    /// Whether every chain has converged or failed.
    #[inline(always)]
    pub fn finished(&self) -> bool {
        !self.running.any()
    }

    /// Stops the running chains in `mask`, which have found their root.
    #[inline(always)]
    pub fn converge(&mut self, mask: T::Mask) {
        self.running = self.running & !mask;
    }

    /// Stops the running chains in `mask`, which will find no root.
    #[inline(always)]
    pub fn fail(&mut self, mask: T::Mask, failure: Failure) {
        let code = T::splat(Outcome::Forward(failure).code() as f64);
        self.failures = T::select(self.running & mask, code, self.failures);
        self.running = self.running & !mask;
    }

    /// Ends the solve, and gives its failures as [`Outcome::Forward`].
    #[inline(always)]
    pub(crate) fn outcomes(mut self) -> Outcomes<T> {
        self.fail(T::Mask::ALL, Failure::IterationCap);
        Outcomes(self.failures)
    }
}

/// Relabels the failures of a solve that ran from the reversed end point.
#[inline(always)]
pub(crate) fn as_backward<T: Real>(outcomes: Outcomes<T>) -> Outcomes<T> {
    Outcomes(T::select(outcomes.accepted(), T::ZERO, outcomes.0 + BACKWARD as f64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cause_survives_packing_and_the_first_one_stays() {
        let solves = FAILURES.into_iter().flat_map(|why| [Outcome::Forward(why), Outcome::Backward(why)]);
        for cause in solves.chain([Outcome::NotReversible, Outcome::Metropolis, Outcome::Divergence]) {
            let outcomes = Outcomes::<f64>::ACCEPTED.reject(true, cause);
            assert_eq!(outcomes.reject(true, Outcome::Metropolis).lane(0), cause);
        }
    }
}
