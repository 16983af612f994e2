//! The time of one run, and its cap.

use std::time::{Duration, Instant};

use cpu_time::ThreadTime;

use crate::draws::CHAINS;

/// A run is given up once its chains so far have taken this many times their share of the cap.
const SLACK: f64 = 1.5;

/// The seconds by which `chain` must have ended.
pub fn deadline(cap: Duration, chain: u64) -> f64 {
    cap.as_secs_f64() * (SLACK * (chain + 1) as f64 / CHAINS as f64).min(1.0)
}

/// Counts this thread's processor time, which other work on the machine disturbs less than it does the wall clock.
#[derive(Clone, Copy)]
pub struct Clock {
    wall: Instant,
    processor: Duration,
    cap: Duration,
}

impl Clock {
    pub fn start(cap: Duration) -> Self {
        Self { wall: Instant::now(), processor: ThreadTime::now().as_duration(), cap }
    }

    pub fn seconds(&self) -> f64 {
        (ThreadTime::now().as_duration() - self.processor).as_secs_f64()
    }

    /// The wall clock is never behind, and it is read without a system call.
    pub fn is_hopeless(&self, chain: u64) -> bool {
        let deadline = deadline(self.cap, chain);
        self.wall.elapsed().as_secs_f64() > deadline && self.seconds() > deadline
    }
}
