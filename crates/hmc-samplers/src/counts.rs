//! Rejections by cause.

use std::ops::AddAssign;

use hmc_core::{Mask, Outcome, Outcomes, Real};
use serde::{Deserialize, Serialize};

/// How many transitions ended in each way: the columns of the paper's Table 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// The chain moved.
    pub accepted: u64,
    /// The forward solve failed.
    pub forward: u64,
    /// The backward solve failed.
    pub backward: u64,
    /// The backward solve found another root.
    pub not_reversible: u64,
    /// The Metropolis test rejected.
    pub metropolis: u64,
    /// A trajectory diverged.
    pub divergence: u64,
}

impl Counts {
    #[inline]
    fn add_one(&mut self, outcome: Outcome) {
        *match outcome {
            Outcome::Accepted => &mut self.accepted,
            Outcome::Forward(_) => &mut self.forward,
            Outcome::Backward(_) => &mut self.backward,
            Outcome::NotReversible => &mut self.not_reversible,
            Outcome::Divergence => &mut self.divergence,
            _ => &mut self.metropolis,
        } += 1;
    }

    /// Counts the outcome of every lane.
    #[inline]
    pub fn record<T: Real>(&mut self, outcomes: Outcomes<T>) {
        if outcomes.accepted().all() {
            self.accepted += T::WIDTH as u64;
        } else {
            (0..T::WIDTH).for_each(|lane| self.add_one(outcomes.lane(lane)));
        }
    }

    /// The failed solves and checks: the points outside the set B.
    pub fn failed(&self) -> u64 {
        self.forward + self.backward + self.not_reversible
    }

    /// Everything counted.
    pub fn total(&self) -> u64 {
        self.accepted + self.failed() + self.metropolis + self.divergence
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.accepted += other.accepted;
        self.forward += other.forward;
        self.backward += other.backward;
        self.not_reversible += other.not_reversible;
        self.metropolis += other.metropolis;
        self.divergence += other.divergence;
    }
}
