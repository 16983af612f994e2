//! Lending spare threads to the passes over rows, and to operations on large matrices.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// Waking a thread takes longer than the wait for the next part usually does, so it stays awake for this long.
const WATCH: Duration = Duration::from_micros(200);

/// The helpers, once they have been needed; none if the system refuses them. With the number of times that they were.
type Pool = Rc<(OnceCell<Option<ThreadPool>>, Arc<AtomicUsize>)>;

thread_local! {
    static THREADS: Cell<usize> = const { Cell::new(1) };
    static POOL: RefCell<Option<Pool>> = const { RefCell::new(None) };
}

/// Puts the outer ones back, even if the closure panics.
struct Outer(usize, Option<Pool>);

impl Drop for Outer {
    fn drop(&mut self) {
        THREADS.set(self.0);
        POOL.set(self.1.take());
    }
}

/// Runs `closure`, in which a long [`sum_rows`](crate::sum_rows) or an operation on large matrices may be evaluated on
/// up to `threads` threads, this one included. No result depends on their number.
///
/// The others start when they are first needed, and end with the closure.
pub fn with_threads<R>(threads: usize, closure: impl FnOnce() -> R) -> R {
    let _outer = Outer(THREADS.replace(threads), POOL.replace((threads > 1).then(Pool::default)));
    closure()
}

pub(crate) fn has_helpers() -> bool {
    THREADS.get() > 1
}

/// Waits a while for something to be so, with no system call.
fn watch(is_so: &dyn Fn() -> bool) {
    let began = Instant::now();
    while !is_so() && began.elapsed() < WATCH {
        std::hint::spin_loop();
    }
}

/// Works on each of so many `parts`, in any order. What `work` shares out in its turn stays on its thread.
pub(crate) fn share<P>(count: usize, mut parts: impl Iterator<Item = P> + Send, work: impl Fn(P) + Sync) {
    let threads = THREADS.get();
    let pool = if threads.min(count) > 1 { POOL.with_borrow(Clone::clone) } else { None };
    let build = || ThreadPoolBuilder::new().num_threads(threads - 1).build().ok();
    let Some((helpers, calls)) =
        pool.as_deref().and_then(|it| Some((it.0.get_or_init(build).as_ref()?, &it.1)))
    else {
        return parts.for_each(work);
    };
    let (queue, busy) = (Mutex::new(&mut parts), AtomicUsize::new(threads.min(count) - 1));
    let drain = || {
        while let Some(part) = queue.lock().ok().and_then(|mut queue| queue.next()) {
            work(part);
        }
    };
    let call = calls.fetch_add(1, Ordering::Relaxed) + 1;
    helpers.in_place_scope(|scope| {
        for _ in 1..threads.min(count) {
            scope.spawn(|_| {
                drain();
                let calls = calls.clone();
                rayon_core::spawn(move || watch(&|| calls.load(Ordering::Relaxed) != call));
                busy.fetch_sub(1, Ordering::Release);
            });
        }
        with_threads(1, drain);
        watch(&|| busy.load(Ordering::Acquire) == 0);
    });
}
