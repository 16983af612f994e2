//! The run's one choice of a geometry, which chain 0 makes.
//!
//! The others wait for it once they have got going. A process without chain 0 runs that much of it again, so no
//! chain depends on which others run beside it.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use hmc_core::Real;
use hmc_warmup::{ROUNDS, Verdict};

use crate::error::catching;
use crate::pack::Pack;
use crate::plan::Plan;

/// The verdict of each round, which is locked for as long as someone is making it.
#[derive(Default)]
pub(crate) struct Pilot([Mutex<Option<Verdict>>; ROUNDS]);

/// The locks that one pack has.
pub(crate) struct Lead<'a>([Option<MutexGuard<'a, Option<Verdict>>>; ROUNDS]);

impl Lead<'_> {
    /// Lets the others have each verdict that `pack` has given.
    pub(crate) fn watch<T: Real>(&mut self, pack: &Pack<'_, T>) {
        for (round, lock) in self.0.iter_mut().enumerate() {
            if let Some(mut shared) = lock.take_if(|_| pack.chooser().leads().is_none_or(|led| led > round)) {
                *shared = pack.chooser().verdict(round).cloned();
            }
        }
    }
}

impl Pilot {
    pub(crate) fn lead(&self, chains: &Range<u64>) -> Lead<'_> {
        Lead(self.0.each_ref().map(|round| (chains.start == 0).then(|| round.try_lock().ok()).flatten()))
    }

    /// `None` if the run `has_stopped` first.
    pub(crate) fn verdict<T: Real>(
        &self,
        round: usize,
        plan: Plan<'_, T>,
        has_stopped: &dyn Fn() -> bool,
    ) -> Option<Verdict> {
        let mut shared = self.0[round].lock().unwrap_or_else(PoisonError::into_inner);
        if shared.is_none() && !has_stopped() {
            let replay = || {
                let mut pack = Pack::start(plan, 0..1, has_stopped)?;
                while pack.chooser().leads().is_some_and(|led| led <= round) && !has_stopped() {
                    pack.advance(&mut |_, _| Ok(()))?;
                }
                Ok(pack.chooser().verdict(round).cloned())
            };
            *shared =
                catching(replay).unwrap_or_else(|_| Some(Verdict::constant())).filter(|_| !has_stopped());
        }
        shared.clone()
    }
}
