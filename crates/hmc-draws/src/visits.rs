//! A chain's running sums for each mode.

use hmc_diagnostics::{Moments, RunningStatistics};

/// What one chain has seen of one mode.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Visits {
    /// One for each draw in it, and zero for the others.
    pub(crate) is_there: RunningStatistics,
    pub(crate) log_density: Moments,
    pub(crate) columns: Vec<Moments>,
}

/// Counts a chain's draw, after so many `earlier` ones, under its `mode`.
pub(crate) fn count(visits: &mut Vec<Visits>, (mode, earlier): (u8, u64), log_density: f64, values: &[f64]) {
    while visits.len() < mode.into() {
        visits.push(Visits::never(earlier, values.len()));
    }
    for (number, Visits { is_there, log_density: level, columns }) in (1..=u8::MAX).zip(visits) {
        is_there.add(f64::from(number == mode));
        if number == mode {
            level.add(log_density);
            columns.iter_mut().zip(values).for_each(|(column, &value)| column.add(value));
        }
    }
}

impl Visits {
    pub(crate) fn never(draws: u64, columns: usize) -> Self {
        let mut visits = Self { columns: vec![Moments::default(); columns], ..Self::default() };
        (0..draws).for_each(|_| visits.is_there.add(0.0));
        visits
    }
}
