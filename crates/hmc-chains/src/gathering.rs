//! Whether cut trajectories gather at one end of a coordinate.
//!
//! A run that misses a region looks healthy from inside, but for the cuts at that region's edge. So their
//! rate says little, and their place much.

use hmc_diagnostics::{Summary, Table};

use crate::draws::{CAUSE, DOUBLES_RAN_OUT, FAILURE, NOT_FINITE, NOT_RETURNED, SAMPLER_COLUMNS, divergent};
use crate::findings::Edge;
use crate::{Run, Warning};

/// The shares of the draws that count as an end, and the fewest draws in one.
const ENDS: [f64; 3] = [0.005, 0.02, 0.05];
const FEWEST_DRAWS: usize = 10;
/// At a troubled end, at least this share of the trajectories that leave it is cut, or the second is unstable.
const TROUBLED: f64 = 0.5;
const UNSTABLE: f64 = 0.1;
/// The chance of a warning if cuts fall at random.
const FALSE_ALARMS: f64 = 1e-4;
/// A wall lies across a coordinate if this many edges agree to this many standard deviations.
const FEWEST_EDGES: usize = 3;
const AGREEMENT: f64 = 1e-3;
/// A slanting wall is at one end of a coordinate if this share of its edges is.
const MOST_EDGES: f64 = 0.75;

/// One end of a coordinate, and how cuts gather there.
struct End {
    name: String,
    is_upper: bool,
    /// The share of trajectories that is cut there.
    share: f64,
    /// Minus the logarithm of a bound on the chance of that.
    surprise: f64,
}

/// The end with the most surprising share of the trajectories that `is_cut` marks by their `failure__`
/// and `cause__`, among the `ends` where that is at least `least`.
fn worst_end(run: &Run, (least, ends): (f64, &[f64]), is_cut: &dyn Fn(f64, f64) -> bool) -> Option<End> {
    // A draw's row tells of the trajectory that left the draw before.
    let (failures, causes) = (run.column(FAILURE)?, run.column(CAUSE)?);
    let rows = failures.iter().zip(causes).flat_map(|(failures, causes)| failures.iter().zip(causes).skip(1));
    let cut: Vec<bool> = rows.map(|(&failure, &cause)| is_cut(failure, cause)).collect();
    let rate = cut.iter().filter(|&&is_cut| is_cut).count() as f64 / cut.len() as f64;
    let mut worst: Option<End> = None;
    for (index, name) in run.judged().iter().enumerate().filter(|_| rate > 0.0) {
        let chains = run.column(SAMPLER_COLUMNS.len() + index)?;
        let starts = chains.iter().flat_map(|chain| &chain[..chain.len().saturating_sub(1)]);
        let mut draws: Vec<(f64, bool)> = starts.copied().zip(cut.iter().copied()).collect();
        for is_upper in [false, true] {
            let mut end = &mut draws[..];
            for size in ends.iter().rev().map(|share| ((share * cut.len() as f64) as usize).max(FEWEST_DRAWS))
            {
                if size >= end.len() {
                    continue;
                }
                end = end.select_nth_unstable_by(size, |first, second| first.0.total_cmp(&second.0)).0;
                let share = end.iter().filter(|draw| draw.1).count() as f64 / size as f64;
                let divergence =
                    |seen: f64, expected: f64| if seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 };
                let surprise = size as f64 * (divergence(share, rate) + divergence(1.0 - share, 1.0 - rate));
                if share >= least
                    && share > rate
                    && worst.as_ref().is_none_or(|worst| surprise > worst.surprise)
                {
                    worst = Some(End { name: name.clone(), is_upper, share, surprise });
                }
            }
            draws.iter_mut().for_each(|draw| draw.0 = -draw.0);
        }
    }
    worst
}

/// A warning for cuts that gather, leaving out those that others tell of.
pub(crate) fn of_cuts(run: &Run, knows_walls: bool) -> Option<Warning> {
    let is_told = |failure: f64, cause: f64| {
        cause == DOUBLES_RAN_OUT || (knows_walls && (failure, cause) == (1.0, NOT_FINITE))
    };
    let tests = (2 * ENDS.len() * run.judged().len()) as f64;
    let is_beyond_chance = |end: &End| end.surprise > (tests / FALSE_ALARMS).ln();
    let of_any =
        worst_end(run, (TROUBLED, &ENDS), &|failure, cause| failure != 0.0 && !is_told(failure, cause));
    let of_divergences = || worst_end(run, (UNSTABLE, &ENDS), &|failure, _| divergent(failure) == 1.0);
    // Where whole steps would diverge, subdivided ones fail to return. The narrowest end is left out: its few
    // trajectories have so much energy that they do so at any stiff spot.
    let of_returns = || worst_end(run, (UNSTABLE, &ENDS[1..]), &|failure, _| failure == NOT_RETURNED);
    let End { name, is_upper, share: fraction, .. } = (of_any.filter(is_beyond_chance))
        .or_else(|| of_divergences().filter(is_beyond_chance))
        .or_else(|| of_returns().filter(is_beyond_chance))?;
    Some(Warning::GatheredCuts { name, is_upper, fraction })
}

/// The roundest number within `tolerance` of `value`.
fn rounded(value: f64, tolerance: f64) -> f64 {
    let with_digits = |digits: usize| format!("{value:.digits$e}").parse().unwrap_or(value);
    let candidates = [0.0].into_iter().chain((0..16).map(with_digits));
    candidates.into_iter().find(|round| (round - value).abs() <= tolerance).unwrap_or(value)
}

/// The edges at one end of a column, whether that is the upper, and the bound if they share one.
fn wall_across<'a>(
    row: &Summary,
    column: usize,
    edges: &[&'a Edge],
) -> Option<(Vec<&'a Edge>, bool, Option<f64>)> {
    let those = |holds: &dyn Fn(f64) -> bool| {
        edges.iter().copied().filter(|edge| holds(edge.value(column))).collect()
    };
    let is_outside = |value: f64| !(value.is_nan() || row.quantile_5() < value && value < row.quantile_95());
    let tolerance = Some(AGREEMENT * row.sd()).filter(|&tolerance| tolerance > 0.0)?;
    let values = edges.iter().map(|edge| edge.value(column)).filter(|&value| is_outside(value));
    let alike = values.map(|value| (those(&|other| (other - value).abs() <= tolerance), value));
    let (alike, value): (Vec<_>, _) = alike.max_by_key(|(alike, _): &(Vec<_>, _)| alike.len())?;
    if alike.len() >= FEWEST_EDGES {
        return Some((alike, value > row.mean(), Some(rounded(value, 0.01 * tolerance))));
    }
    let ends: [(Vec<_>, _); 2] = [
        (those(&|value| value <= row.quantile_5()), false),
        (those(&|value| value >= row.quantile_95()), true),
    ];
    let least = FEWEST_EDGES.max((MOST_EDGES * edges.len() as f64) as usize);
    ends.into_iter().find(|end| end.0.len() >= least).map(|(edges, is_upper)| (edges, is_upper, None))
}

/// A warning for a wall at one end of a coordinate.
pub(crate) fn of_walls(run: &Run, summary: &Table) -> Option<Warning> {
    let edges: Vec<&Edge> = run.chains().iter().flat_map(|chain| &chain.findings().edges).take(100).collect();
    let walls = summary
        .rows()
        .iter()
        .enumerate()
        .filter_map(|(column, row)| Some((row, wall_across(row, column, &edges)?)));
    // Of equals the first, since parameters come before what is derived from them.
    let (row, (edges, is_upper, bound)) =
        walls.rev().max_by_key(|(_, wall)| (wall.2.is_some(), wall.0.len()))?;
    let (name, term) = (row.name().to_owned(), edges[0].term.clone());
    Some(Warning::Wall { name, is_upper, bound, term, fraction: run.cuts().not_finite })
}
