//! The time of one run, and its cap.

use std::time::{Duration, Instant};

use cpu_time::ProcessTime;

/// Counts processor time, which other work on the machine disturbs less than it does the wall clock.
#[derive(Clone, Copy)]
pub struct Clock {
    wall: Instant,
    processor: ProcessTime,
    cap: Duration,
}

impl Clock {
    pub fn start(cap: Duration) -> Self {
        Self { wall: Instant::now(), processor: ProcessTime::now(), cap }
    }

    pub fn seconds(&self) -> f64 {
        self.processor.elapsed().as_secs_f64()
    }

    /// On one thread the wall clock is never behind, and it is read without a system call.
    pub fn is_past_cap(&self) -> bool {
        self.wall.elapsed() > self.cap && self.processor.elapsed() > self.cap
    }
}
