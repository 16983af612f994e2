//! Runs jobs on a pool of threads, and keeps finished points for a later run.

use std::num::NonZeroUsize;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Instant;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::{Deserialize, Serialize};

use super::Error;
use super::estimate::Replicas;
use super::folder::Folder;
use super::measurement::{Identity, Measurement, Rows};
use super::progress::Progress;

#[derive(Serialize, Deserialize)]
struct Stored {
    identity: Identity,
    /// The number of rows and of numbers in each.
    shape: (usize, usize),
    rows: Rows,
}

impl Stored {
    fn new(identity: Identity, rows: Rows) -> Self {
        Self { identity, shape: (rows.len(), rows.first().map_or(0, Vec::len)), rows }
    }

    fn is_whole(&self) -> bool {
        self.rows.len() == self.shape.0 && self.rows.iter().all(|row| row.len() == self.shape.1)
    }
}

/// A point, and what is known of it so far.
struct Slot {
    measurement: Measurement,
    file: String,
    kept: Option<Rows>,
    jobs: Vec<OnceLock<Rows>>,
    finished_jobs: AtomicUsize,
}

impl Slot {
    fn new(measurement: Measurement, file: String, seed: u64, store: Option<&Folder>) -> Result<Self, Error> {
        // A file that is damaged or was made otherwise is as good as none.
        let bytes = store.and_then(|store| store.read(&file));
        let kept = match bytes.and_then(|bytes| serde_json::from_slice::<Stored>(&bytes).ok()) {
            Some(stored) if stored.is_whole() && stored.identity == measurement.identity(seed)? => {
                Some(stored.rows)
            }
            _ => None,
        };
        let jobs = if kept.is_some() { 0 } else { measurement.size.jobs };
        Ok(Self { measurement, file, kept, jobs: vec![OnceLock::new(); jobs], finished_jobs: 0.into() })
    }

    /// In the order of the jobs, whichever thread ran them and whenever.
    fn rows(&self) -> Rows {
        self.kept.iter().chain(self.jobs.iter().filter_map(OnceLock::get)).flatten().cloned().collect()
    }
}

pub struct Runner {
    experiments: Vec<(&'static str, Vec<Slot>)>,
    seed: u64,
    store: Option<Folder>,
    pool: ThreadPool,
    progress: Progress,
}

impl Runner {
    /// Takes from `store` the points that it holds for these very settings.
    pub fn new(
        plans: Vec<(&'static str, Vec<Measurement>)>,
        seed: u64,
        threads: Option<NonZeroUsize>,
        store: Option<Folder>,
    ) -> Result<Self, Error> {
        let threads = threads.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(|error| Error::Threads(error.to_string()))?;
        let (mut experiments, mut cost) = (Vec::new(), 0);
        for (name, plan) in plans {
            let mut slots = Vec::new();
            for (index, measurement) in plan.into_iter().enumerate() {
                let slot = Slot::new(measurement, format!("{name}-{index}.json"), seed, store.as_ref())?;
                cost += slot.measurement.job_cost() * slot.jobs.len() as u64;
                slots.push(slot);
            }
            experiments.push((name, slots));
        }
        Ok(Self { experiments, seed, store, pool, progress: Progress::new(cost) })
    }

    fn run_job(&self, slot: &Slot, index: usize) -> Result<(), Error> {
        let rows = slot.measurement.run(self.seed, index)?;
        slot.jobs[index].get_or_init(|| rows);
        self.progress.advance(slot.measurement.job_cost());
        let is_last = slot.finished_jobs.fetch_add(1, Ordering::AcqRel) + 1 == slot.jobs.len();
        if is_last && let Some(store) = &self.store {
            let stored = Stored::new(slot.measurement.identity(self.seed)?, slot.rows());
            store.write(&slot.file, |file| Ok(serde_json::to_writer(file, &stored)?))?;
        }
        Ok(())
    }

    /// The results of one experiment's points, in the order of its plan.
    pub fn measure(&self, experiment: usize) -> Result<Vec<Replicas>, Error> {
        let ((name, slots), start) = (&self.experiments[experiment], Instant::now());
        self.progress.begin(name);
        let kept = slots.iter().filter(|slot| slot.kept.is_some()).count();
        if kept > 0 {
            self.progress.note(&format!("{kept} of {} points kept from an earlier run", slots.len()));
        }
        // A bridge hands out jobs in order, so an interruption finds few points half done.
        let jobs = slots.iter().flat_map(|slot| (0..slot.jobs.len()).map(move |index| (slot, index)));
        self.pool.install(|| jobs.par_bridge().try_for_each(|(slot, index)| self.run_job(slot, index)))?;
        self.progress.note(&format!("done in {:.1} s", start.elapsed().as_secs_f64()));
        Ok(slots.iter().map(|slot| Replicas::new(slot.rows())).collect())
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;
    use std::sync::Arc;

    use super::super::measurement::Size;
    use super::*;

    const SIZE: Size = Size { jobs: 5, chains: 2, length: 100 };

    #[derive(Clone, Copy)]
    struct Case {
        seed: u64,
        size: Size,
        /// Stands for the code: it changes results without changing a label.
        factor: f64,
        /// The point whose last job fails, as if the run were cut short there.
        stops_at: Option<usize>,
    }

    const CASE: Case = Case { seed: 1, size: SIZE, factor: 1.0, stops_at: None };

    /// The three points of `case`, and how many full jobs had to be run for them.
    fn measure(case: Case, store: Option<&Path>) -> (Option<Vec<Replicas>>, usize) {
        let count = Arc::new(AtomicUsize::new(0));
        let plan = (0..3).map(|point| {
            let count = count.clone();
            Measurement::new(format!("point {point}"), case.size, 1.0, move |job| {
                if case.stops_at == Some(point) && job.index + 1 == case.size.jobs {
                    return Err(hmc_core::Error::start("interrupted", "run again").into());
                }
                count.fetch_add(usize::from(job.length == case.size.length), Ordering::Relaxed);
                Ok(job.packs::<f64>().map(|mut streams| vec![case.factor * streams.normal()]).collect())
            })
        });
        let store = store.map(|path| Folder::create(path.to_owned()).unwrap());
        let runner = Runner::new(vec![("test", plan.collect())], case.seed, NonZeroUsize::new(1), store);
        (runner.unwrap().measure(0).ok(), count.load(Ordering::Relaxed))
    }

    #[test]
    fn an_interrupted_run_goes_on_from_its_finished_points() {
        let store = tempfile::tempdir().unwrap();
        assert_eq!(measure(Case { stops_at: Some(2), ..CASE }, Some(store.path())), (None, 14));
        let (uninterrupted, _) = measure(CASE, None);
        assert_eq!(measure(CASE, Some(store.path())), (uninterrupted.clone(), 5));
        assert_eq!(measure(CASE, Some(store.path())), (uninterrupted, 0));
    }

    #[test]
    fn points_of_another_seed_size_or_code_are_not_used() {
        let longer = Size { length: 200, ..SIZE };
        for other in [Case { seed: 2, ..CASE }, Case { size: longer, ..CASE }, Case { factor: 2.0, ..CASE }] {
            let store = tempfile::tempdir().unwrap();
            measure(other, Some(store.path()));
            assert_eq!(measure(CASE, Some(store.path())), measure(CASE, None));
        }
    }

    #[test]
    fn a_damaged_point_is_measured_again() {
        let store = tempfile::tempdir().unwrap();
        let (fresh, _) = measure(CASE, Some(store.path()));
        let path = store.path().join("test-1.json");
        let text = fs::read_to_string(&path).unwrap();
        for damaged in [text[..text.len() / 2].to_owned(), text.replace("\"rows\":[[", "\"rows\":[[1,")] {
            fs::write(&path, damaged).unwrap();
            assert_eq!(measure(CASE, Some(store.path())), (fresh.clone(), 5));
        }
    }
}
