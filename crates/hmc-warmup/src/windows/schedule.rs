//! When warm-up estimates the metric.

use std::ops::Range;

use crate::SHORTEST_WARMUP;

const FIRST_WINDOW: u64 = 25;
/// The share of warm-up that the last stretch has, and the first, up to the length of two windows.
const STRETCH: f64 = 0.15;

/// A first stretch finds the typical set, windows of doubling length then estimate the metric,
/// and a last stretch settles the step size.
#[derive(Clone, Debug)]
pub(super) struct Schedule {
    estimating: Range<u64>,
}

impl Schedule {
    pub(super) fn new(warmup: u64) -> Self {
        let estimating = if warmup < SHORTEST_WARMUP {
            0..0
        } else {
            let stretch = (warmup as f64 * STRETCH) as u64;
            stretch.min(FIRST_WINDOW + 2 * FIRST_WINDOW)..warmup - stretch
        };
        Self { estimating }
    }

    /// Whether the draw of this iteration, counted from 0, goes into a window.
    pub(super) fn observes(&self, iteration: u64) -> bool {
        self.estimating.contains(&iteration)
    }

    /// Whether it is the last of its window.
    pub(super) fn closes_window(&self, iteration: u64) -> bool {
        let (mut end, mut length) = (self.estimating.start, FIRST_WINDOW);
        while end <= iteration && end < self.estimating.end {
            // A window takes in whatever would be too short for the next.
            (end, length) = (end + length, 2 * length);
            if end + length > self.estimating.end {
                end = self.estimating.end;
            }
        }
        end == iteration + 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_double_and_the_last_takes_the_rest() {
        let ends = |warmup| {
            (0..warmup)
                .filter(|&i| Schedule::new(warmup).observes(i) && Schedule::new(warmup).closes_window(i))
                .collect::<Vec<_>>()
        };
        assert_eq!(ends(1000), [99, 149, 249, 449, 849]);
        assert_eq!(ends(20), [16]);
        assert_eq!(ends(19), [0; 0]);
    }
}
