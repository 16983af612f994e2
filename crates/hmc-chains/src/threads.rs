//! Sharing work out among the cores.

use std::sync::Mutex;
use std::thread;

use hmc_models::with_threads;

/// So many, or else all.
pub(crate) fn cores(threads: Option<usize>) -> usize {
    threads.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from))
}

/// Works on each item, with so many `threads`. The first item stays on this thread, and is given `first`.
pub(crate) fn share_out<I: Send, F>(
    threads: Option<usize>,
    items: &mut [I],
    first: Option<F>,
    work: impl Fn(&mut I, Option<F>) + Sync,
) {
    let cores = cores(threads);
    let threads = cores.min(items.len());
    let Some((head, rest)) = items.split_first_mut() else { return };
    // Cores that no item needs are lent to the sums over rows.
    let (queue, work) =
        (Mutex::new(rest.iter_mut()), |item, first| with_threads(cores / threads, || work(item, first)));
    let serve = || {
        while let Some(item) = queue.lock().ok().and_then(|mut queue| queue.next()) {
            work(item, None);
        }
    };
    thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let _ = (1..threads).try_for_each(|_| thread::Builder::new().spawn_scoped(scope, serve).map(drop));
        work(head, first);
        serve();
    });
}
