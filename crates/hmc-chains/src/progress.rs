//! Watching a run, and stopping it.

use std::cell::Cell;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use hmc_warmup::Repair;
use indicatif::{ProgressBar, ProgressStyle};

use crate::Options;

/// Unoptimised code is so slow that a run can look like a hang.
const TEMPLATE: &str = if cfg!(unoptimised) {
    "sampling (slowly: build with --release) {wide_bar} {percent}%, {eta} left{msg}"
} else {
    "sampling {wide_bar} {percent}%, {eta} left{msg}"
};

/// How far one chain has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The chain's number.
    pub chain: u64,
    /// The iterations that it has finished, warm-up included.
    pub iteration: u64,
    /// The iterations that it will have finished at the end.
    pub iterations: u64,
    /// Whether the iteration just finished was one of warm-up.
    pub warming_up: bool,
    /// How often the chain has dropped its draws and gone again, each time from the end of warm-up.
    pub attempts_dropped: u32,
}

pub(crate) type Callback = Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>;

/// The bar, the callback and the flag that stops every chain.
pub(crate) struct Monitor<'a> {
    options: &'a Options,
    callback: Option<&'a Callback>,
    bar: ProgressBar,
    is_shown: bool,
    stopped: AtomicBool,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(options: &'a Options, callback: Option<&'a Callback>) -> Self {
        let total = options.iterations().saturating_mul(options.chains.end - options.chains.start);
        let bar = if options.shows_progress { ProgressBar::new(total) } else { ProgressBar::hidden() };
        if let Ok(style) = ProgressStyle::with_template(TEMPLATE) {
            bar.set_style(style);
        }
        Self { options, callback, is_shown: !bar.is_hidden(), bar, stopped: AtomicBool::new(false) }
    }

    /// Counts iterations that were done before this run.
    pub(crate) fn skip(&self, chains: &Range<u64>, iterations: u64) {
        self.bar.inc(iterations.saturating_mul(chains.end - chains.start));
        self.bar.reset_eta();
    }

    /// Says that a chain has dropped so many iterations, and how it now runs.
    pub(crate) fn go_again(&self, chain: u64, iterations: u64, repair: Repair) {
        self.bar.inc_length(iterations);
        self.bar.set_message(format!("; chain {chain} goes again with {repair}"));
    }

    pub(crate) fn report(&self, chains: &Range<u64>, iteration: u64, attempts_dropped: u32) {
        if self.is_shown {
            self.bar.inc(chains.end - chains.start);
        }
        self.call_back(chains, iteration, attempts_dropped);
    }

    /// Says whether the run has stopped, while a `chain` waits or looks for a start. It repeats that chain's last
    /// report every second, so that the callback can stop it.
    pub(crate) fn waiting(&self, (chain, iteration): (u64, u64)) -> impl Fn() -> bool {
        let reported = Cell::new(Instant::now());
        move || {
            if reported.get().elapsed() > Duration::from_secs(1) {
                self.call_back(&(chain..chain + 1), iteration, 0);
                reported.set(Instant::now());
            }
            self.stopped()
        }
    }

    fn call_back(&self, chains: &Range<u64>, iteration: u64, attempts_dropped: u32) {
        let Some(callback) = self.callback else { return };
        let (iterations, warming_up) =
            (self.options.iterations(), iteration <= self.options.warmup_iterations());
        for chain in chains.clone() {
            if callback(Progress { chain, iteration, iterations, warming_up, attempts_dropped }).is_break() {
                self.stop();
            }
        }
    }

    pub(crate) fn stop(&self) {
        self.stopped.store(true, Ordering::Relaxed);
    }

    pub(crate) fn stopped(&self) -> bool {
        self.stopped.load(Ordering::Relaxed)
    }
}

impl Drop for Monitor<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
