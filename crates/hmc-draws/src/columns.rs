//! Working on many stored columns: each distinct one once, and on several threads.

use std::collections::HashMap;
use std::sync::{Mutex, OnceLock};
use std::thread;

use hmc_diagnostics::Summary;

/// With fewer columns than this for each, a thread does not pay.
const FEWEST: usize = 50;
/// Columns are told apart by so many draws, and only those that agree in them are compared.
const SAMPLED: usize = 16;

/// What is worked out of a run's stored columns, once it has been asked for.
#[derive(Clone, Debug)]
pub(crate) struct Known {
    pub(crate) summaries: Vec<OnceLock<Summary>>,
    originals: OnceLock<Vec<usize>>,
    /// Those that may do the work; by default, one for each core.
    pub(crate) threads: Option<usize>,
}

impl Known {
    pub(crate) fn new(columns: usize) -> Self {
        Self { summaries: vec![OnceLock::new(); columns], originals: OnceLock::new(), threads: None }
    }

    /// For each column, the first that has the same `draws`.
    pub(crate) fn originals<'a>(&self, draws: impl Fn(usize) -> Option<Vec<&'a [f64]>>) -> &[usize] {
        self.originals.get_or_init(|| {
            let mut firsts = HashMap::<Vec<u64>, usize>::new();
            let is_same = |left: &[f64], right: &[f64]| {
                left.iter().zip(right).fold(true, |all, (x, y)| all & (x.to_bits() == y.to_bits()))
            };
            let original = |place: usize| {
                let chains = draws(place)?;
                let sample = chains
                    .iter()
                    .flat_map(|it| it.iter().step_by(it.len() / SAMPLED + 1))
                    .map(|x| x.to_bits());
                let first = *firsts.entry(sample.collect()).or_insert(place);
                (first == place
                    || draws(first)?.iter().zip(&chains).all(|(left, right)| is_same(left, right)))
                .then_some(first)
            };
            (0..self.summaries.len())
                .map(original)
                .zip(0..)
                .map(|(first, place)| first.unwrap_or(place))
                .collect()
        })
    }

    /// `work` on each of these `places`.
    pub(crate) fn for_each<R: Default + Send>(
        &self,
        places: &[usize],
        work: impl Fn(usize) -> R + Sync,
    ) -> Vec<R> {
        let mut results = Vec::from_iter(places.iter().map(|_| R::default()));
        let queue = Mutex::new(places.iter().zip(&mut results));
        let serve = || {
            while let Some((&place, result)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                *result = work(place);
            }
        };
        let cores = || self.threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
        let threads = if places.len() < 2 * FEWEST { 1 } else { cores().min(places.len() / FEWEST) };
        thread::scope(|scope| {
            // If the system refuses a thread, the others do its share.
            let _ =
                (1..threads).try_for_each(|_| thread::Builder::new().spawn_scoped(scope, serve).map(drop));
            serve();
        });
        results
    }
}
