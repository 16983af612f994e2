//! Lending spare threads to the passes over rows.

use std::cell::Cell;
use std::slice::ChunksMut;
use std::sync::Mutex;
use std::thread;

thread_local! {
    static THREADS: Cell<usize> = const { Cell::new(1) };
}

/// Puts the outer number back, even if the closure panics.
struct Outer(usize);

impl Drop for Outer {
    fn drop(&mut self) {
        THREADS.set(self.0);
    }
}

/// Runs `closure`, in which a long [`sum_rows`](crate::sum_rows) may be evaluated on up to `threads`
/// threads, this one included. No result depends on their number.
pub fn with_threads<R>(threads: usize, closure: impl FnOnce() -> R) -> R {
    let _outer = Outer(THREADS.replace(threads));
    closure()
}

type Work<'a> = dyn Fn(usize, &mut Vec<f64>, &mut [f64]) + Sync + 'a;

/// Calls `work` with each part's number, a thread's scratch space and the part.
pub(super) fn share(parts: ChunksMut<'_, f64>, scratch: &mut Vec<f64>, work: &Work<'_>) {
    let threads = THREADS.get().min(parts.len() / 2);
    if threads <= 1 {
        return parts.enumerate().for_each(|(number, part)| work(number, scratch, part));
    }
    let queue = Mutex::new(parts.enumerate());
    let drain = |scratch: &mut Vec<f64>| {
        while let Some((number, part)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
            work(number, scratch, part);
        }
    };
    thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, || drain(&mut Vec::new())).map(drop);
        let _ = (1..threads).try_for_each(spawn);
        drain(scratch);
    });
}
