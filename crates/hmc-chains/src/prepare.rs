//! The phase before the chains. Its result depends on the model, the seed and the options alone, so every job of an
//! array computes the same, or reads it from the folder.

use hmc_core::Real;
use hmc_warmup::{Learns, ROUNDS, Start, Verdict};
use serde::{Deserialize, Serialize};

use crate::error::catching;
use crate::files::checkpoint::{Schedule, State};
use crate::files::folder::Folder;
use crate::pack::Pack;
use crate::plan::Plan;
use crate::progress::Monitor;
use crate::threads::share_out;
use crate::{Error, start};

/// What all the chains of a run begin with.
#[derive(Serialize, Deserialize)]
#[serde(bound = "T: Real")]
pub(crate) struct Prepared<T> {
    /// What the first few chains find alone, whether or not they are in the run.
    pub(crate) starts: Vec<Option<Start>>,
    /// The pilot's early choice of a geometry, and its last.
    pub(crate) verdicts: [Option<Verdict>; ROUNDS],
    /// How far the pilot has come. Chain 0 goes on from its end, so that its work is not lost.
    pilot: Option<State<T>>,
}

impl<T: Real> Prepared<T> {
    pub(crate) fn nothing() -> Self {
        Self { starts: Vec::new(), verdicts: Default::default(), pilot: None }
    }

    /// The starts, unless the run has stopped first.
    pub(crate) fn begin(plan: &Plan<'_, T>, monitor: &Monitor<'_>, waiter: (u64, u64)) -> Option<Self> {
        let mut starts: Vec<_> = start::shared(plan).map(|chain| (chain, None)).collect();
        share_out(plan.options.threads, &mut starts, None, |(chain, found), _: Option<()>| {
            *found = catching(|| start::find_alone(plan, *chain, &monitor.waiting(waiter))).ok();
        });
        let starts = starts.into_iter().map(|start| start.1).collect();
        (!monitor.stopped()).then_some(Self { starts, ..Self::nothing() })
    }

    pub(crate) fn save(&self, folder: Option<&Folder<'_, T>>) -> Result<(), Error> {
        let position = self.starts.iter().flatten().next().map(Start::position);
        folder.map_or(Ok(()), |folder| folder.save(self, position))
    }

    /// If there is a geometry to choose, runs the pilot until it has chosen, or the run has stopped. It is returned if
    /// it has chosen and `is_wanted` as chain 0, under whose name it is then reported.
    pub(crate) fn choose<'a>(
        &mut self,
        plan: &'a Plan<'a, T>,
        (monitor, waiter): (&Monitor<'_>, (u64, u64)),
        folder: Option<&Folder<'_, T>>,
        is_wanted: bool,
    ) -> Result<Option<Pack<'a, T>>, Error> {
        let has_chosen = self.verdicts.iter().all(Option::is_some);
        if plan.description.learns != Learns::Automatic || (has_chosen && !is_wanted) {
            return self.save(folder).map(|()| None);
        }
        let (has_stopped, mut schedule) = (monitor.waiting(waiter), Schedule::new());
        let mut pack = match self.pilot.take().zip(folder) {
            Some((state, folder)) => Pack::resume(plan, 0..1, state, folder.path())?,
            None => Pack::start(plan, 0..1, &self.starts, &has_stopped)?,
        };
        if monitor.stopped() {
            return Ok(None);
        }
        monitor.skip(&(0..is_wanted.into()), pack.iteration());
        loop {
            let is_over = pack.chooser().leads().is_none() || monitor.stopped();
            if folder.is_some() && (is_over || schedule.is_due()) {
                self.pilot = Some(pack.state(Vec::new(), Vec::new())?);
                schedule.run(|| self.save(folder))?;
            }
            if is_over {
                return Ok((is_wanted && pack.chooser().leads().is_none()).then_some(pack));
            }
            pack.advance(&mut [], &mut |_, _, _| Ok(()))?;
            for (round, verdict) in self.verdicts.iter_mut().enumerate().filter(|it| it.1.is_none()) {
                *verdict = pack.chooser().verdict(round).cloned();
            }
            if is_wanted { monitor.report(&(0..1), pack.iteration()) } else { _ = has_stopped() }
        }
    }
}
