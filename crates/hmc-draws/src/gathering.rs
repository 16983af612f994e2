//! Whether cut trajectories gather at one end of a coordinate.
//!
//! A run that misses a region looks healthy from inside, but for the cuts at that region's edge. So their
//! rate says little, and their place much.

use std::collections::HashMap;

use hmc_diagnostics::Summary;

use crate::notes::Edge;
use crate::{Cut, Run, Warning};

/// The shares of the draws that count as an end, and the fewest draws in one.
const ENDS: &[f64] = &[0.005, 0.02, 0.05];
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
const EDGES_COMPARED: usize = 100;

/// One end of a coordinate, and how cuts gather there.
struct End {
    name: String,
    is_upper: bool,
    /// The share of trajectories that is cut there.
    share: f64,
    /// Minus the logarithm of a bound on the chance of that.
    surprise: f64,
}

/// Which cuts count, the least share of them at a troubled end, and the ends at which to look.
type Test = (fn(Cut) -> bool, f64, &'static [f64]);

/// Necks that are too deep for doubles have a warning of their own, and so may walls.
const TESTS: [Test; 4] = [
    (|cut| cut != Cut::DoublesRanOut, TROUBLED, ENDS),
    (|cut| !matches!(cut, Cut::DoublesRanOut | Cut::NotFinite), TROUBLED, ENDS),
    (|cut| cut == Cut::Diverged, UNSTABLE, ENDS),
    // Where whole steps would diverge, subdivided ones fail to return. The narrowest end is left out: its few
    // trajectories have so much energy that they do so at any stiff spot.
    (|cut| cut == Cut::NotReturned, UNSTABLE, &[ENDS[1], ENDS[2]]),
];

/// For each test, the end with the most surprising share of cuts among the columns seen so far.
#[derive(Default)]
pub(crate) struct Ends {
    worst: [Option<End>; TESTS.len()],
    columns: usize,
}

impl Ends {
    /// Looks at a column's `draws`, and at the `cuts` of the trajectories that left them, chain by chain.
    pub(crate) fn add(&mut self, name: &str, draws: &[&[f64]], cuts: &[impl AsRef<[Option<Cut>]>]) {
        self.columns += usize::from(!draws.is_empty());
        if cuts.iter().flat_map(AsRef::as_ref).all(Option::is_none) {
            return;
        }
        let pairs = draws.iter().zip(cuts).flat_map(|(draws, cuts)| draws.iter().zip(cuts.as_ref()));
        let mut draws: Vec<(f64, Option<Cut>)> = pairs.map(|(&x, &cut)| (x, cut)).collect();
        let share = |draws: &[(f64, Option<Cut>)], test: &Test| {
            draws.iter().filter(|draw| draw.1.is_some_and(test.0)).count() as f64 / draws.len() as f64
        };
        let divergence =
            |seen: f64, expected: f64| if seen > 0.0 { seen * (seen / expected).ln() } else { 0.0 };
        let (rates, total) = (TESTS.map(|test| share(&draws, &test)), draws.len() as f64);
        for is_upper in [false, true] {
            let mut end = &mut draws[..];
            for reach in ENDS.iter().rev() {
                let size = ((reach * total) as usize).max(FEWEST_DRAWS);
                if size >= end.len() {
                    continue;
                }
                end = end.select_nth_unstable_by(size, |first, second| first.0.total_cmp(&second.0)).0;
                for ((test, rate), worst) in TESTS.iter().zip(rates).zip(&mut self.worst) {
                    let share = share(end, test);
                    let surprise =
                        size as f64 * (divergence(share, rate) + divergence(1.0 - share, 1.0 - rate));
                    let is_troubled = test.2.contains(reach) && share >= test.1 && share > rate;
                    if is_troubled && worst.as_ref().is_none_or(|worst| surprise > worst.surprise) {
                        *worst = Some(End { name: name.to_owned(), is_upper, share, surprise });
                    }
                }
            }
            draws.iter_mut().for_each(|draw| draw.0 = -draw.0);
        }
    }

    /// For cuts that gather beyond chance, leaving out those that other warnings tell of.
    pub(crate) fn warning(self, knows_walls: bool) -> Option<Warning> {
        let least = ((2 * ENDS.len() * self.columns) as f64 / FALSE_ALARMS).ln();
        let [of_any, but_walls, of_divergences, of_returns] = self.worst;
        let ends = [if knows_walls { but_walls } else { of_any }, of_divergences, of_returns];
        let End { name, is_upper, share, .. } =
            ends.into_iter().flatten().find(|end| end.surprise > least)?;
        Some(Warning::GatheredCuts { name, is_upper, fraction: share })
    }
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
    let value = |edge: &Edge| edge.values.get(column).copied().flatten().unwrap_or(f64::NAN);
    let those =
        |holds: &dyn Fn(f64) -> bool| edges.iter().copied().filter(|edge| holds(value(edge))).collect();
    let is_outside = |value: f64| !(value.is_nan() || row.quantile_5() < value && value < row.quantile_95());
    let tolerance = Some(AGREEMENT * row.sd()).filter(|&tolerance| tolerance > 0.0)?;
    let values = edges.iter().map(|edge| value(edge)).filter(|&value| is_outside(value));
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
pub(crate) fn of_walls<'a>(run: &Run, rows: impl DoubleEndedIterator<Item = &'a Summary>) -> Option<Warning> {
    let notes = run.chains().iter().map(|chain| &chain.notes);
    let edges: Vec<&Edge> = notes.clone().flat_map(|notes| &notes.edges).take(EDGES_COMPARED).collect();
    let names = notes.map(|notes| &notes.edge_names).find(|names| !names.is_empty())?;
    let columns: HashMap<&str, usize> = names.iter().map(String::as_str).zip(0..).collect();
    let walls = rows.filter_map(|row| Some((row, wall_across(row, *columns.get(row.name())?, &edges)?)));
    // Of equals the first, since parameters come before what is derived from them.
    let (row, (edges, is_upper, bound)) =
        walls.rev().max_by_key(|(_, wall)| (wall.2.is_some(), wall.0.len()))?;
    let (name, term) = (row.name().to_owned(), edges[0].term.clone());
    Some(Warning::Wall { name, is_upper, bound, term, fraction: run.cuts().not_finite })
}
