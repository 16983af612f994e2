//! The phase before the chains. Its result depends on the model, the seed and the options alone, so every job of an
//! array computes the same, or reads it from the folder.

use std::ops::Range;
use std::path::Path;

use hmc_core::Real;
use hmc_draws::recording::Findings;
use hmc_models::with_threads;
use hmc_samplers::Streams;
use hmc_warmup::{Learns, Patch, Start, Survey, Verdict, Warmup};
use serde::{Deserialize, Serialize};

use crate::error::catching;
use crate::files::checkpoint::{Schedule, State};
use crate::files::damaged;
use crate::files::folder::Folder;
use crate::initial::Initial;
use crate::pack::Pack;
use crate::plan::Plan;
use crate::progress::Monitor;
use crate::threads::{cores, share_out};
use crate::walker::{Walker, coordinates};
use crate::{Error, pilots, start};

/// What all the chains of a run begin with.
#[derive(Serialize, Deserialize)]
#[serde(bound = "T: Real")]
pub(crate) struct Prepared<T> {
    /// What the first few chains find alone, whether or not they are in the run.
    starts: Vec<Option<Start>>,
    /// Where else there is mass; and the modes, if there are several and the chains can jump between them.
    pub(crate) survey: Survey,
    pub(crate) modes: Vec<Patch>,
    /// The pilot's choice of a geometry, and what it has to teach.
    pub(crate) verdict: Option<Verdict>,
    /// How far the pilot has come. Chain 0 goes on from its end, so that its work is not lost.
    pilot: Option<State<T>>,
}

impl<T: Real> Prepared<T> {
    pub(crate) fn nothing() -> Self {
        let (starts, survey, modes, verdict) = Default::default();
        Self { starts, survey, modes, verdict, pilot: None }
    }

    /// The starts and the modes, unless the run has stopped first.
    pub(crate) fn begin<'a>(
        plan: &'a Plan<'a, T>,
        monitor: &Monitor<'_>,
        waiter: (u64, u64),
    ) -> Option<Self> {
        let mut starts: Vec<_> = start::shared(plan).map(|chain| (chain, None)).collect();
        share_out(plan.options.threads, &mut starts, None, |(chain, found), _: Option<()>| {
            *found = catching(|| start::find(plan, *chain, &monitor.waiting(waiter))).ok();
        });
        let mut prepared =
            Self { starts: starts.into_iter().map(|start| start.1).collect(), ..Self::nothing() };
        if start::learns(plan) && !plan.options.may_be_improper {
            // Scouts go where no chain would, so whatever befalls them is no error of the run's.
            _ = catching(|| {
                with_threads(cores(plan.options.threads), || prepared.scout(plan, &monitor.waiting(waiter)));
                Ok(())
            });
        }
        (!monitor.stopped()).then_some(prepared)
    }

    fn scout<'a>(&mut self, plan: &'a Plan<'a, T>, has_stopped: &dyn Fn() -> bool) {
        let (starts, options) = (
            Vec::from_iter(
                (0..).zip(&self.starts).filter_map(|(chain, start)| Some((chain, start.as_ref()?))),
            ),
            plan.options,
        );
        let hints =
            Some(&options.hints).filter(|_| options.mends && (plan.can_jump() || options.starts.is_empty()));
        self.survey =
            Survey::of(plan.target(), &starts, hints, plan.side_streams(u64::MAX, 0, 0), has_stopped);
        if options.mends && plan.can_jump() && self.survey.wants_pilots() {
            self.modes = pilots::find_modes(plan, &mut self.survey, has_stopped);
        }
    }

    /// These chains at their starts. If the run `has_stopped` meanwhile, the result means nothing.
    pub(crate) fn pack<'a>(
        &self,
        plan: &'a Plan<'a, T>,
        chains: Range<u64>,
        has_stopped: &dyn Fn() -> bool,
    ) -> Result<Pack<'a, T>, Error> {
        let (first, streams) = (chains.start, Streams::new(plan.options.seed, chains.start));
        let walker = if self.modes.is_empty() {
            let start = |chain| Ok(self.survey.start_of(chain, self.own_start(plan, chain, has_stopped)?));
            let starts = chains.clone().map(start).collect::<Result<Vec<_>, Error>>()?;
            Walker::begin(plan, (plan.brief(), first == 0), &starts, (first, streams))?
        } else {
            let given = (!Initial::new(plan, first)?.is_empty())
                .then(|| self.own_start(plan, first, has_stopped))
                .transpose()?;
            let seed = plan.side_streams::<f64>(first, u64::from(u32::MAX), 0).uniform().to_bits();
            let tour = Warmup::touring(
                plan.brief(),
                &self.modes,
                (first, seed),
                given.as_ref().map(Start::position),
            );
            let (learner, position) =
                tour.ok_or_else(|| damaged(Path::new("run.json"), "its modes do not fit the model"))?;
            let position = [coordinates(&learner, &position)];
            Walker::at(plan, vec![learner], &position, (first, streams))?
        };
        Ok(Pack::start(plan, chains, walker))
    }

    /// What each chain's notes are to say of the scouting.
    pub(crate) fn findings(&self, plan: &Plan<'_, T>) -> Findings {
        let Survey { peaks, may_have_more, plateau, .. } = &self.survey;
        Findings {
            peaks: peaks.len(),
            weights: self.modes.iter().map(Patch::weight).collect(),
            may_have_more: *may_have_more,
            plateau: plateau
                .and_then(|(axis, is_upper)| Some((plan.coordinate_names().get(axis)?.clone(), is_upper))),
        }
    }

    /// What this chain finds alone.
    fn own_start(
        &self,
        plan: &Plan<'_, T>,
        chain: u64,
        has_stopped: &dyn Fn() -> bool,
    ) -> Result<Start, Error> {
        let known = usize::try_from(chain).ok().and_then(|at| self.starts.get(at)?.clone());
        known.map_or_else(|| start::find(plan, chain, has_stopped), Ok)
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
        let has_chosen = self.verdict.is_some();
        if plan.description.learns != Learns::Automatic
            || !self.modes.is_empty()
            || (has_chosen && !is_wanted)
        {
            return self.save(folder).map(|()| None);
        }
        let (has_stopped, mut schedule) = (monitor.waiting(waiter), Schedule::new());
        let mut pack = match self.pilot.take().zip(folder) {
            Some((state, folder)) => Pack::resume(plan, 0..1, state, folder.path())?,
            None => self.pack(plan, 0..1, &has_stopped)?,
        };
        if monitor.stopped() {
            return Ok(None);
        }
        monitor.skip(&(0..is_wanted.into()), pack.iteration());
        loop {
            let is_over = !pack.chooser().leads() || monitor.stopped();
            if folder.is_some() && (is_over || schedule.is_due()) {
                self.pilot = Some(pack.state(Vec::new(), Vec::new())?);
                schedule.run(|| self.save(folder))?;
            }
            if is_over {
                return Ok((is_wanted && !pack.chooser().leads()).then_some(pack));
            }
            pack.advance(&mut [], &mut |_, _, _| Ok(()))?;
            self.verdict = self.verdict.take().or_else(|| pack.chooser().verdict().cloned());
            if is_wanted { monitor.report(&(0..1), pack.iteration(), 0) } else { _ = has_stopped() }
        }
    }
}
