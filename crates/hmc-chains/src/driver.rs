//! A run from its first phase to its last. It keeps what each pack drew, whatever becomes of it.

use std::ops::Range;

use hmc_core::Real;
use hmc_draws::recording::write_configuration;
use hmc_models::{Model, with_threads};
use hmc_warmup::Verdict;

use crate::error::catching;
use crate::files::checkpoint::Schedule;
use crate::files::folder::Folder;
use crate::files::store::Store;
use crate::initial::Initial;
use crate::methods::Method;
use crate::pack::Pack;
use crate::plan::{HasPotential, Plan};
use crate::prepare::Prepared;
use crate::progress::{Callback, Monitor};
use crate::threads::{cores, share_out};
use crate::{ChainRecord, Error, Options, Run};

/// What a run is given, beside its potential and its method.
#[derive(Clone)]
pub(crate) struct Setup {
    pub(crate) options: Options,
    /// The potential, if it is a closure's.
    pub(crate) model: Option<Model>,
    pub(crate) callback: Option<Callback>,
}

/// One pack's work, and what has come of it.
struct Job {
    chains: Range<u64>,
    /// The iterations that an earlier run did, if it began.
    done: Option<u64>,
    records: Vec<ChainRecord>,
    result: Result<(), Error>,
}

impl Job {
    /// The pack where its files left it, or else at its start; `None` if the run has stopped by then.
    fn open<'a, T: Real>(
        &mut self,
        store: Option<&mut Store<'a, T>>,
        mut fresh: Option<Pack<'a, T>>,
        start: &dyn Fn() -> Result<Option<Pack<'a, T>>, Error>,
    ) -> Result<Option<Pack<'a, T>>, Error> {
        // Starting comes first, so that a chain that cannot start leaves no file.
        if self.done.is_none() && fresh.is_none() {
            let Some(pack) = start()? else { return Ok(None) };
            fresh = Some(pack);
        }
        let Some(earlier) = store.map(Store::open).transpose()?.flatten() else {
            return fresh.map_or_else(start, |pack| Ok(Some(pack)));
        };
        self.records = earlier.records;
        Ok(Some(earlier.pack))
    }

    fn run<'a, T: Real>(
        &mut self,
        (plan, prepared): (&'a Plan<'a, T>, &Prepared<T>),
        monitor: &Monitor<'_>,
        pilot: Option<Pack<'a, T>>,
    ) -> Result<(), Error> {
        let (chains, options) = (self.chains.clone(), plan.options);
        let start = || {
            let begin = || prepared.pack(plan, chains.clone(), &monitor.waiting((chains.start, 0)));
            (!monitor.stopped()).then(begin).filter(|_| !monitor.stopped()).transpose()
        };
        let mut store = options.output.as_ref().map(|folder| Store::new(plan, folder, chains.clone()));
        let counted = pilot.as_ref().map_or(0, Pack::iteration);
        let Some(mut pack) = self.open(store.as_mut(), pilot, &start)? else { return Ok(()) };
        monitor.skip(&chains, pack.iteration().saturating_sub(counted));
        if pack.iteration() < options.warmup_iterations().max(1) {
            self.records.iter_mut().for_each(|record| record.notes.findings = prepared.findings(plan));
        }
        let mut schedule = Schedule::new();
        while !pack.is_finished() && !monitor.stopped() {
            if let Some(store) = store.as_mut().filter(|_| schedule.is_due()) {
                schedule.run(|| store.save(&mut pack, &mut self.records))?;
            }
            if pack.chooser().awaits() {
                pack.follow(prepared.verdict.as_ref().unwrap_or(&Verdict::constant()))?;
            }
            let (is_at_the_end, reached) = (pack.iteration() >= options.iterations(), pack.iteration());
            let goes_again = match is_at_the_end {
                true => pack.look_ahead(&monitor.waiting((chains.start, reached)))?,
                false => pack.advance(&mut self.records, &mut |lane, statistics, values| {
                    store.as_mut().map_or(Ok(()), |store| store.push(lane, statistics, values))
                })?,
            };
            if goes_again {
                for record in &mut self.records {
                    let findings = std::mem::take(&mut record.notes.findings);
                    *record = plan.record(record.number());
                    record.notes.findings = findings;
                }
                store.as_mut().map_or(Ok(()), |store| store.drop_draws(&mut pack, &mut self.records))?;
                monitor.go_again(
                    chains.start,
                    reached + 1 + u64::from(!is_at_the_end) - pack.iteration(),
                    pack.repair(),
                );
            }
            if goes_again || !is_at_the_end {
                monitor.report(&chains, pack.iteration(), pack.repair().attempts);
            }
        }
        pack.sign(&mut self.records);
        store.map_or(Ok(()), |mut store| {
            store.save(&mut pack, &mut self.records).and_then(|()| store.finish())
        })
    }
}

// Never inlined, so that every program shares the instance for one chain.
#[inline(never)]
pub(crate) fn run<T: Real>(
    Setup { options, model, callback }: &Setup,
    potential: &dyn HasPotential,
    method: &dyn Method<T>,
) -> Result<Run, Error> {
    let plan = &Plan::new((options, model.as_ref()), potential, method)?;
    let initial = Initial::new(plan, options.chains.start)?;
    if initial.is_whole() {
        initial.overlay(&mut vec![0.0; plan.dimension()])?;
    }
    // Every pack's files are found fit before any is touched. Each is read again when its turn
    // comes, which may be hours later.
    let job = |first: u64| {
        let chains = first..first.saturating_add(T::WIDTH as u64).min(options.chains.end);
        let store = options.output.as_deref().map(|folder| Store::new(plan, folder, chains.clone()));
        let done =
            catching(|| store.as_ref().map_or(Ok(None), Store::inspect))?.map(|it| it.pack.iteration());
        Ok(Job {
            records: chains.clone().map(|chain| plan.record(chain)).collect(),
            chains,
            done,
            result: Ok(()),
        })
    };
    let mut jobs = options.chains.clone().step_by(T::WIDTH).map(job).collect::<Result<Vec<_>, Error>>()?;
    let folder = options.output.as_deref().map(|folder| Folder::new(plan, folder));
    let stored = catching(|| folder.as_ref().map(Folder::inspect).transpose())?.flatten();

    let (monitor, first) = (&Monitor::new(options, callback.as_ref()), &mut jobs[0]);
    let (waiter, is_pilot) =
        ((first.chains.start, first.done.unwrap_or(0)), first.chains.start == 0 && first.done.is_none());
    let is_warm = jobs.iter().all(|job| job.done.is_some_and(|done| done >= options.warmup_iterations()));
    let begin = || if is_warm { Some(Prepared::nothing()) } else { Prepared::begin(plan, monitor, waiter) };
    if let Some(mut prepared) = stored.or_else(begin) {
        let choose = || match is_warm {
            true => prepared.save(folder.as_ref()).map(|()| None),
            false => prepared.choose(plan, (monitor, waiter), folder.as_ref(), is_pilot),
        };
        let pilot = match catching(|| with_threads(cores(options.threads), choose)) {
            Ok(pilot) => pilot.map(Ok),
            Err(error @ (Error::Io { .. } | Error::Stored { .. } | Error::Fatal { .. })) => {
                return Err(error);
            }
            // The others run on under a constant metric, or fail for reasons of their own.
            Err(error) => is_pilot.then_some(Err(error)),
        };
        share_out(options.threads, &mut jobs, pilot, |job, pilot| {
            job.result = catching(|| job.run((plan, &prepared), monitor, pilot.transpose()?));
            if let Err(Error::Fatal { .. }) = job.result {
                monitor.stop();
            }
        });
    }

    let (mut chains, mut failure) = (Vec::new(), None);
    for job in jobs {
        chains.extend(job.records);
        failure = failure.or(job.result.err().map(|cause| (job.chains.start, cause)));
    }
    chains.iter_mut().for_each(|chain| chain.notes.is_unfinished = chain.draw_count() < options.draws);
    let draws = chains.iter().map(ChainRecord::draw_count).max().filter(|&draws| draws > 0);
    if let Some((folder, draws)) = options.output.as_deref().zip(draws) {
        let unwritten = write_configuration(folder, &plan.heading, draws).err();
        failure = failure.or(unwritten.map(|cause| (options.chains.start, cause)));
    }
    let run = Run::new(plan.heading.clone(), chains).judged_on(options.threads);
    match failure {
        None => Ok(run),
        Some((chain, cause)) => Err(Error::Chain { chain, cause: Box::new(cause), drawn: run }),
    }
}
