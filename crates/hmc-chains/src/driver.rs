//! Spreads the packs of a run over threads, and keeps what each drew whatever becomes of it.

use std::ops::Range;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use hmc_core::Real;
use hmc_models::with_threads;
use hmc_warmup::Analysis;

use crate::columns::Columns;
use crate::draws::ChainRecord;
use crate::error::catching;
use crate::factory::{Factory, Method};
use crate::files::checkpoint::Identity;
use crate::files::store::Store;
use crate::initial::Initial;
use crate::pack::Pack;
use crate::pilot::Pilot;
use crate::plan::Plan;
use crate::progress::{Callback, Monitor};
use crate::settings::Settings;
use crate::{Error, Run, Warning};

/// The most work that a killed run loses, unless saving takes over a twentieth of this.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

/// One pack's work, and what has come of it.
struct Job {
    chains: Range<u64>,
    store: Option<Store>,
    draws: Vec<ChainRecord>,
    result: Result<(), Error>,
}

impl Job {
    fn new(settings: &Settings, method: &Method, chains: Range<u64>) -> Self {
        let identity = || Identity {
            chains: chains.clone(),
            tuning: settings.tuning.clone(),
            method: method.clone(),
            shortens_warmup: method.metric.uses_charts() && !settings.fixes_warmup,
            chooses_acceptance: method.metric.uses_charts() && !settings.fixes_acceptance,
        };
        let (columns, max_depth) = (settings.tuning.names.len(), settings.tuning.path.max_depth());
        Self {
            store: settings.output.as_ref().map(|folder| Store::new(folder, identity())),
            draws: chains
                .clone()
                .map(|chain| ChainRecord::new(chain, columns, settings.keeps_draws, max_depth))
                .collect(),
            chains,
            result: Ok(()),
        }
    }

    /// The pack where its files left it, or else at its start; `None` if the run has stopped by then.
    fn open<'a, T: Real>(
        &mut self,
        store: Option<&mut Store>,
        plan: Plan<'a, T>,
        monitor: &Monitor<'_>,
    ) -> Result<Option<Pack<'a, T>>, Error> {
        let start = || {
            let pack = Pack::start(plan, self.chains.clone(), &monitor.waiting(&self.chains, 0));
            if monitor.stopped() { Ok(None) } else { pack.map(Some) }
        };
        let mut fresh = None;
        // Starting comes first, so that a chain that cannot start leaves no file.
        if store.as_ref().is_none_or(|store| store.is_new()) {
            if monitor.stopped() {
                return Ok(None);
            }
            let Some(pack) = start()? else { return Ok(None) };
            fresh = Some(pack);
        }
        let Some(store) = store else { return Ok(fresh) };
        store.lock()?;
        // Another job may have drawn more since the files were last looked at.
        let earlier = store.inspect(plan)?;
        store.open(earlier.as_ref(), plan.columns.generated())?;
        let Some(earlier) = earlier else { return fresh.map_or_else(start, |pack| Ok(Some(pack))) };
        self.draws = earlier.draws;
        Ok(Some(earlier.pack))
    }

    fn run<T: Real>(&mut self, plan: Plan<'_, T>, monitor: &Monitor<'_>, pilot: &Pilot) -> Result<(), Error> {
        let mut lead = pilot.lead(&self.chains);
        // Taken, so that its files close when this pack ends.
        let mut store = self.store.take();
        let Some(mut pack) = self.open(store.as_mut(), plan, monitor)? else { return Ok(()) };
        monitor.skip(&self.chains, pack.iteration());
        let mut next_save = Instant::now();
        while pack.iteration() < plan.settings.iterations() && !monitor.stopped() {
            if let Some(store) = &mut store
                && let now = Instant::now()
                && now >= next_save
            {
                store.save(&mut pack)?;
                next_save = now + CHECKPOINT_INTERVAL.max(20 * now.elapsed());
            }
            lead.watch(&pack);
            if let Some(round) = pack.chooser().awaits() {
                let has_stopped = monitor.waiting(&self.chains, pack.iteration());
                let Some(verdict) = pilot.verdict(round, plan, &has_stopped) else { break };
                pack.follow(&verdict)?;
            }
            pack.advance(&mut |lane, row| {
                self.draws[lane].push(row);
                store.as_mut().map_or(Ok(()), |store| store.push(lane, row))
            })?;
            monitor.report(&self.chains, pack.iteration());
        }
        if pack.iteration() >= plan.settings.tuning.warmup {
            self.draws.iter_mut().zip(pack.choices()).for_each(|(draws, choice)| draws.set_choice(choice));
            self.draws
                .iter_mut()
                .zip(pack.findings())
                .for_each(|(draws, found)| draws.set_findings(found.clone()));
        }
        store.map_or(Ok(()), |mut store| store.save(&mut pack).and_then(|()| store.finish()))
    }
}

// Never inlined, so that every program shares the instance for one chain.
#[inline(never)]
pub(crate) fn run<T: Real>(
    settings: &Settings,
    factory: &dyn Factory<T>,
    callback: Option<&Callback>,
) -> Result<Run, Error> {
    let ((columns, names), mut settings) = (Columns::new(settings)?, settings.clone());
    settings.tuning.names = names;
    let (settings, analysis) = (&settings, Analysis::default());
    let initial = Initial::new(settings, settings.chains.start)?;
    if initial.is_whole() {
        initial.overlay(&mut vec![0.0; settings.dimension])?;
    }
    let method = catching(|| factory.method())?;
    let first_starts = &Default::default();
    let plan =
        Plan { settings, factory, method: &method, columns: &columns, analysis: &analysis, first_starts };
    let pack_from = |first: u64| first..first.saturating_add(T::WIDTH as u64).min(settings.chains.end);
    let mut jobs: Vec<Job> = settings
        .chains
        .clone()
        .step_by(T::WIDTH)
        .map(|first| Job::new(settings, &method, pack_from(first)))
        .collect();
    // Every pack's files are found fit before any is touched. Each is read again when its turn
    // comes, which may be hours later.
    for store in jobs.iter().filter_map(|job| job.store.as_ref()) {
        catching(|| store.inspect(plan).map(drop))?;
    }

    let (monitor, pilot) = (Monitor::new(settings, callback), Pilot::default());
    let cores = settings.threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
    let threads = cores.min(jobs.len());
    // Cores that no pack needs are lent to the sums over rows.
    let share = cores / threads.max(1);
    let queue = Mutex::new(jobs.iter_mut());
    let work = || {
        while let Some(job) = queue.lock().ok().and_then(|mut queue| queue.next()) {
            job.result = catching(|| with_threads(share, || job.run(plan, &monitor, &pilot)));
        }
    };
    thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let _ = (1..threads).try_for_each(|_| thread::Builder::new().spawn_scoped(scope, work).map(drop));
        work();
    });

    let (mut chains, mut failure) = (Vec::new(), None);
    for job in jobs {
        chains.extend(job.draws);
        failure = failure.or(job.result.err().map(|cause| (job.chains.start, cause)));
    }
    let unfinished = chains.iter().any(|chain| chain.draw_count() < settings.draws);
    let mut run = Run::new(
        settings.tuning.names.clone(),
        chains,
        unfinished.then_some(Warning::Unfinished).into_iter().collect(),
    );
    run.generated = columns.generated();
    match failure {
        None => Ok(run),
        Some((chain, cause)) => Err(Error::Chain { chain, cause: Box::new(cause), drawn: run }),
    }
}
