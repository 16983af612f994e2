//! What is kept in memory of one chain.

use std::sync::Arc;

use hmc_diagnostics::{Moments, RunningStatistics};
use hmc_samplers::Counts;
use hmc_warmup::Choice;

use crate::cuts::CAUSES;
use crate::notes::Notes;
use crate::schema::Heading;
use crate::sketch::Sketch;
use crate::statistics::SAMPLER_COLUMNS;
use crate::visits::{self, Visits};
use crate::{Cut, Fate, Statistics};

fn count(counts: &mut Counts, fate: Fate) {
    *match fate {
        Fate::Accepted => &mut counts.accepted,
        Fate::Forward => &mut counts.forward,
        Fate::Backward => &mut counts.backward,
        Fate::NotReversible => &mut counts.not_reversible,
        Fate::Metropolis => &mut counts.metropolis,
        Fate::Divergence => &mut counts.divergence,
    } += 1;
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Storage {
    /// Every column: the sampler's, then the stored ones. Clones share them.
    Columns(Arc<Vec<Vec<f64>>>),
    /// The stored ones only, with a sketch of those at these places.
    Running(Vec<RunningStatistics>, Vec<usize>, Sketch),
}

/// What its draws' statistics add up to.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Tally {
    last: Option<Statistics>,
    outcomes: Counts,
    failures: Counts,
    /// By [`Cut`].
    pub(crate) cuts: [u64; CAUSES],
    pub(crate) log_density: Moments,
    energy: Moments,
    squared_changes_of_energy: f64,
    pub(crate) at_max_depth: u64,
    rejections_in_a_row: u64,
    pub(crate) most_rejections_in_a_row: u64,
    /// By mode.
    pub(crate) visits: Vec<Visits>,
}

/// What is known of one chain after warm-up. [`Run::draws`](crate::Run::draws) has its draws.
#[derive(Clone, Debug, PartialEq)]
pub struct ChainRecord {
    number: u64,
    max_depth: Option<u32>,
    pub(crate) storage: Storage,
    pub(crate) tally: Tally,
    #[doc(hidden)]
    pub notes: Notes,
}

impl ChainRecord {
    /// With no draws yet.
    #[doc(hidden)]
    pub fn new(number: u64, Heading { schema, max_depth, .. }: &Heading, keeps_draws: bool) -> Self {
        let storage = if keeps_draws {
            Storage::Columns(vec![Vec::new(); SAMPLER_COLUMNS.len() + schema.names.len()].into())
        } else {
            let watched = schema.watched();
            let sketch = Sketch::new(schema.select(&watched));
            Storage::Running(vec![RunningStatistics::default(); schema.names.len()], watched, sketch)
        };
        Self { number, max_depth: *max_depth, storage, tally: Tally::default(), notes: Notes::default() }
    }

    /// Takes in a draw with these stored values.
    #[doc(hidden)]
    pub fn push(&mut self, statistics: &Statistics, values: &[f64]) {
        let (tally, cut) = (&mut self.tally, statistics.cut());
        visits::count(
            &mut tally.visits,
            (statistics.mode, tally.outcomes.total()),
            statistics.log_density,
            values,
        );
        count(&mut tally.outcomes, statistics.outcome);
        count(&mut tally.failures, statistics.failure);
        cut.into_iter().for_each(|cut| tally.cuts[cut as usize] += 1);
        tally.log_density.add(statistics.log_density);
        tally.energy.add(statistics.energy);
        let last = tally.last.replace(*statistics);
        tally.squared_changes_of_energy += last.map_or(0.0, |last| (statistics.energy - last.energy).powi(2));
        tally.at_max_depth += u64::from(self.max_depth.is_some_and(|depth| statistics.reaches(depth)));
        let has_moved = statistics.outcome == Fate::Accepted;
        tally.rejections_in_a_row = if has_moved { 0 } else { tally.rejections_in_a_row + 1 };
        tally.most_rejections_in_a_row = tally.most_rejections_in_a_row.max(tally.rejections_in_a_row);
        match &mut self.storage {
            Storage::Columns(columns) => {
                let (sampler, stored) = Arc::make_mut(columns).split_at_mut(SAMPLER_COLUMNS.len());
                sampler.iter_mut().zip(statistics.to_row()).for_each(|(column, value)| column.push(value));
                stored.iter_mut().zip(values).for_each(|(column, &value)| column.push(value));
            }
            Storage::Running(running, watched, sketch) => {
                running.iter_mut().zip(values).for_each(|(each, &value)| each.add(value));
                sketch.push(cut, watched.iter().map(|&place| values[place]));
            }
        }
    }

    /// The sampler's columns and then the stored ones; none if draws were not kept.
    #[doc(hidden)]
    pub fn columns(&self) -> &[Vec<f64>] {
        if let Storage::Columns(columns) = &self.storage { columns } else { &[] }
    }

    /// Drops those columns.
    #[doc(hidden)]
    pub fn release(&mut self) {
        self.storage = Storage::Columns(Arc::default());
    }

    /// What the sampler says of each draw; nothing if draws were not kept.
    pub fn statistics(&self) -> impl Iterator<Item = Statistics> {
        let columns = self.columns();
        (0..columns.first().map_or(0, Vec::len))
            .filter_map(move |draw| Statistics::from_row(std::array::from_fn(|at| columns[at][draw])))
    }

    /// The failed solves and checks that a smaller step would mend. A step that is not finite has met
    /// a wall, unless solves fail in other ways about as often: then the solver is what blew up.
    pub(crate) fn failed_away_from_walls(&self) -> u64 {
        let [not_finite, not_solved, not_returned] =
            [Cut::NotFinite, Cut::NotSolved, Cut::NotReturned].map(|cut| self.tally.cuts[cut as usize]);
        let others = not_solved + not_returned;
        if not_finite > 2 * others { others } else { others + not_finite }
    }

    pub(crate) fn e_bfmi(&self) -> f64 {
        self.tally.squared_changes_of_energy / (self.draw_count() as f64 - 1.0) / self.tally.energy.variance()
    }

    /// Its metric and the reason for it; `None` before the end of warm-up, and if it was read with no checkpoint.
    pub fn choice(&self) -> Option<&Choice> {
        self.notes.choice.as_ref()
    }

    /// The chain's number k.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// How many draws it made, after thinning.
    pub fn draw_count(&self) -> u64 {
        self.tally.outcomes.total()
    }

    /// Its step size; NaN before the first draw.
    pub fn step_size(&self) -> f64 {
        self.tally.last.map_or(f64::NAN, |last| last.step_size)
    }

    /// How many of those draws moved, and why the others did not.
    pub fn outcomes(&self) -> Counts {
        self.tally.outcomes
    }

    /// What cut their trajectories short; `accepted` counts those that ran their course.
    pub fn failures(&self) -> Counts {
        self.tally.failures
    }
}
