//! Progress and time left: a bar on a terminal, and a line now and then in a log.

use std::io::{self, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

const BETWEEN_LINES: Duration = Duration::from_secs(20);

pub struct Progress {
    bar: ProgressBar,
    last_line: Mutex<Instant>,
}

/// From the pace of the whole run: the recent pace swings with each point's cost estimate.
fn time_left(elapsed: Duration, done: u64, total: u64) -> String {
    if done == 0 {
        return "time left unknown".to_owned();
    }
    let seconds = (elapsed.as_secs_f64() * total.saturating_sub(done) as f64 / done as f64).ceil() as u64;
    match seconds {
        0..100 => format!("about {seconds} s left"),
        _ => format!("about {} min left", (seconds + 30) / 60),
    }
}

impl Progress {
    pub fn new(total_cost: u64) -> Self {
        let style = ProgressStyle::with_template("{msg:15} {wide_bar} {percent:>3} %, {left:17}")
            .unwrap_or_else(|_| ProgressStyle::default_bar())
            .with_key("left", |state: &ProgressState, out: &mut dyn std::fmt::Write| {
                let _ = out.write_str(&time_left(state.elapsed(), state.pos(), state.len().unwrap_or(0)));
            });
        let bar = ProgressBar::new(total_cost).with_style(style).with_finish(ProgressFinish::AndClear);
        bar.enable_steady_tick(Duration::from_millis(250));
        Self { bar, last_line: Mutex::new(Instant::now()) }
    }

    pub fn begin(&self, name: &'static str) {
        self.bar.set_message(name);
    }

    pub fn advance(&self, cost: u64) {
        self.bar.inc(cost);
        if self.bar.is_hidden()
            && let Ok(mut last_line) = self.last_line.try_lock()
            && last_line.elapsed() >= BETWEEN_LINES
        {
            *last_line = Instant::now();
            let (done, total) = (self.bar.position(), self.bar.length().unwrap_or(0));
            let percent = 100.0 * done as f64 / total as f64;
            self.note(&format!("{percent:.0} % of the run, {}", time_left(self.bar.elapsed(), done, total)));
        }
    }

    /// Prints a line about the current experiment. A closed log must not stop the run.
    pub fn note(&self, text: &str) {
        let line = format!("{}: {text}", self.bar.message());
        let _ = self.bar.suspend(|| writeln!(io::stderr(), "{line}"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_pace_so_far() {
        let left = |done| time_left(Duration::from_secs(10), done, 100);
        assert_eq!([0, 2, 25].map(left), ["time left unknown", "about 8 min left", "about 30 s left"]);
    }
}
