//! Spreads the packs of a run over threads, and keeps what each drew whatever becomes of it.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use hmc_core::Real;

use crate::draws::ChainRecord;
use crate::files::checkpoint::Identity;
use crate::files::store::Store;
use crate::kernel::{Factory, Method};
use crate::pack::{Pack, Plan};
use crate::progress::{Callback, Monitor};
use crate::settings::Settings;
use crate::{Error, Run, Warning};

/// The most work that a killed run loses, unless saving takes over a twentieth of this.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

fn catching<R>(work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let text =
            payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
        Err(Error::Panic { message: text.unwrap_or("with no message").to_owned() })
    })
}

/// One pack's work, and what has come of it.
struct Job {
    chains: Range<u64>,
    store: Option<Store>,
    draws: Vec<ChainRecord>,
    result: Result<(), Error>,
}

impl Job {
    fn new(settings: &Settings, method: &Method, chains: Range<u64>) -> Self {
        let identity =
            || Identity { chains: chains.clone(), tuning: settings.tuning.clone(), method: method.clone() };
        let max_depth = settings.tuning.path.max_depth();
        Self {
            store: settings.output.as_ref().map(|folder| Store::new(folder, identity())),
            draws: chains
                .clone()
                .map(|chain| ChainRecord::new(chain, settings.dimension(), settings.keeps_draws, max_depth))
                .collect(),
            chains,
            result: Ok(()),
        }
    }

    fn run<T: Real>(&mut self, plan: Plan<'_, T>, monitor: &Monitor<'_>) -> Result<(), Error> {
        // Taken, so that its files close when this pack ends.
        let mut store = self.store.take();
        let earlier = store.as_ref().map(|store| store.inspect(plan)).transpose()?.flatten();
        let mut open = |earlier| store.as_mut().map_or(Ok(()), |store| store.open(earlier));
        let mut pack = if let Some(earlier) = earlier {
            open(Some(&earlier))?;
            self.draws = earlier.draws;
            earlier.pack
        } else if monitor.stopped() {
            return Ok(());
        } else {
            // A chain that cannot start leaves no file in the way of the next attempt.
            let pack = Pack::start(plan, self.chains.clone())?;
            open(None)?;
            pack
        };
        monitor.skip(&self.chains, pack.iteration());
        let mut next_save = Instant::now();
        while pack.iteration() < plan.settings.iterations() && !monitor.stopped() {
            if let Some(store) = &mut store
                && let now = Instant::now()
                && now >= next_save
            {
                store.save(&pack)?;
                next_save = now + CHECKPOINT_INTERVAL.max(20 * now.elapsed());
            }
            pack.advance(|lane, row| {
                self.draws[lane].push(row);
                store.as_mut().map_or(Ok(()), |store| store.push(lane, row))
            })?;
            monitor.report(&self.chains, pack.iteration());
        }
        store.map_or(Ok(()), |mut store| store.save(&pack))
    }
}

pub(crate) fn run<T: Real>(
    settings: &Settings,
    factory: &dyn Factory<T>,
    callback: Option<&Callback>,
) -> Result<Run, Error> {
    let method = catching(|| factory.method(settings.dimension()))?;
    let plan = Plan { settings, factory, learns: method.metric, largest_step: method.largest_step };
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

    let monitor = Monitor::new(settings, callback);
    let threads = settings
        .threads
        .unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from))
        .min(jobs.len());
    let queue = Mutex::new(jobs.iter_mut());
    let work = || {
        while let Some(job) = queue.lock().ok().and_then(|mut queue| queue.next()) {
            job.result = catching(|| job.run(plan, &monitor));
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
    let run = Run::new(
        settings.tuning.names.clone(),
        chains,
        unfinished.then_some(Warning::Unfinished).into_iter().collect(),
    );
    match failure {
        None => Ok(run),
        Some((chain, cause)) => Err(Error::Chain { chain, cause: Box::new(cause), drawn: run }),
    }
}
