//! A long loop, traced once. Its turns are the rows of a sum, and what they hand on is the state of a recurrence.
//!
//! The counter is then a column, and so is whatever that picks from the data. An attempt makes some guesses, holds
//! them against what it finds, and is made again until they stand. One that is given up has changed nothing, and the
//! loop is unrolled.

mod addresses;
mod columns;
mod counts;
mod groups;
mod series;
mod slices;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::RangeInclusive;
use std::rc::Rc;

use hmc_autodiff::{Carried, Expr, Matrix, Row, SIZE_LIMIT, has_failed, recorded_size, variables};
use hmc_models::revise_notes;

use super::Machine;
use super::survey::Survey;
use super::undoing::Mark;
use crate::error::{Outcome, Problem, problem};
use crate::syntax::tree::Statement;
use crate::value::Value;
use series::Series;

/// A recurrence is rolled if it has so many turns, or would unroll to this size. `docs/gradients.md` has the crossover.
const RECURRENCE: [usize; 2] = [2000, 100_000];
/// The same for turns that do not see each other. Unrolled, their gradient is up to five times as fast.
const SUM: [usize; 2] = [Matrix::LONG, 2_000_000];
/// The most numbers that a turn picks at once, or that one variable carries; and the most turns of an inner loop.
const WIDEST: usize = 256;
/// The most turns of inner loops, and calls, in one turn.
const MOST_INNER_TURNS: u64 = 20_000;
const MOST_ATTEMPTS: usize = 6;

/// What earlier attempts have found.
#[derive(Default)]
struct Guesses {
    /// If each turn is a group of rows, how many each has.
    lengths: Option<Rc<[usize]>>,
    /// By site and place on the stack, what becomes of an integer in each turn; `None` if that is no datum.
    steps: BTreeMap<(usize, usize), Option<Vec<f64>>>,
    /// The reads of a series that no earlier turn has written, by its place and their first and last addresses.
    old: BTreeSet<[usize; 3]>,
    /// Whether the running attempt has changed them.
    are_stale: bool,
}

pub(super) struct Rolling {
    row: Row,
    /// The first row of each turn, and the number of rows.
    starts: Vec<usize>,
    /// The places on the stack before this one were there before the loop, and these of them are carried.
    first_local: usize,
    carried: BTreeSet<usize>,
    guesses: Guesses,
    may_carry: bool,
    /// The number of the loop over a group that is running, or 0, and how many there have been.
    site: usize,
    sites: usize,
    /// With groups, a column that is one in the first row of each.
    firsts: Option<Expr>,
    columns: HashMap<(usize, u64), Option<Rc<[f64]>>>,
    picks: HashMap<columns::Pick, Value>,
    series: BTreeMap<usize, Series>,
}

fn give_up<T>(reason: &str) -> Outcome<T> {
    Err(problem(reason))
}

impl Rolling {
    fn rows(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }
}

/// What is known of a loop before an attempt.
pub(super) struct Loop<'a> {
    pub(super) slot: usize,
    pub(super) body: &'a Statement,
    pub(super) survey: Survey,
}

impl Loop<'_> {
    /// Whether so many turns, each of this size unrolled, may be worth rolling.
    pub(super) fn is_long(&self, turns: usize, size: usize) -> bool {
        is_long(self.survey.may_carry(), turns, size)
    }
}

fn is_long(recurs: bool, turns: usize, size: usize) -> bool {
    let [fewest, least] = if recurs { RECURRENCE } else { SUM };
    turns >= fewest || turns.saturating_mul(size) >= least
}

impl Machine<'_> {
    pub(super) fn may_roll(&self, body: &Statement) -> bool {
        let is_free = self.rolling.is_none() && self.paths.current.holds.is_none();
        is_free && self.trace.as_ref().is_some_and(|trace| trace.rolls && !trace.barred.contains(&body.place))
    }

    /// Runs these turns as one, each of which would unroll to this `size` if that is known. It returns whether that
    /// was worth it, or else why it cannot be done.
    pub(super) fn roll(
        &mut self,
        looped: &Loop<'_>,
        range: RangeInclusive<i32>,
        size: usize,
    ) -> Result<bool, Box<Problem>> {
        let (mark, turns_left) = (self.mark(looped.survey.written.keys().copied()), self.turns_left);
        // Its symbols stand for many rows.
        let had_kinks =
            self.trace.as_mut().is_some_and(|trace| std::mem::replace(&mut trace.has_kinks, true));
        let (mut guesses, mut result) = (Guesses::default(), Ok(false));
        for _ in 0..MOST_ATTEMPTS {
            self.turns_left = MOST_INNER_TURNS;
            result = self.attempt(looped, (range.clone(), size), guesses, &mark);
            guesses = self.rolling.take().map(|rolling| rolling.guesses).unwrap_or_default();
            if !matches!(result, Ok(true)) {
                self.undo(&mark);
            }
            if has_failed() || !std::mem::take(&mut guesses.are_stale) {
                break;
            }
            result = give_up(
                "an integer changes in a way that its own value decides: make a table of it in the transformed data",
            );
        }
        self.turns_left = turns_left;
        if let Some(trace) = &mut self.trace {
            let is_rolled = matches!(result, Ok(true));
            (trace.has_kinks, trace.has_rolled) = (had_kinks || is_rolled, trace.has_rolled || is_rolled);
            trace.spoiled = trace.spoiled.or(has_failed().then_some(looped.body.place));
        }
        result
    }

    fn attempt(
        &mut self,
        looped: &Loop<'_>,
        (range, size): (RangeInclusive<i32>, usize),
        guesses: Guesses,
        mark: &Mark,
    ) -> Outcome<bool> {
        let turns = range.clone().count();
        let lengths = (0..turns).map(|turn| guesses.lengths.as_ref().map_or(1, |it| it[turn].max(1)));
        let starts =
            Vec::from_iter([0].into_iter().chain(lengths).scan(0, |end, len| Some((*end += len, *end).1)));
        if starts[turns] > SIZE_LIMIT {
            return give_up(&format!("it has over {SIZE_LIMIT} turns"));
        }
        let (before, may_carry) = (recorded_size(), looped.survey.may_carry());
        let (counts, carried) = Row::of_loop(starts[turns], |row| {
            let (first_local, (carried, columns, picks, series)) =
                (self.frames.base + looped.slot, Default::default());
            let mut rolling = Rolling {
                row,
                starts,
                first_local,
                carried,
                guesses,
                may_carry,
                site: 0,
                sites: 0,
                firsts: None,
                columns,
                picks,
                series,
            };
            rolling.open_groups();
            let counter = rolling.of_turns(range.map(f64::from));
            self.rolling = Some(Box::new(rolling));
            let opened = self.open_variables(&looped.survey, turns)?;
            self.declare(looped.slot, counter);
            self.whole_turn(looped.body).map(|()| opened)
        })?;
        if self.held.as_ref().map_or(0, Vec::len) > mark.lines {
            return give_up("it prints: take the `print` out");
        }
        let size = size.max(recorded_size() - before);
        let counted = Vec::from_iter(counts.iter().map(|count| self.close_count(count)));
        let (mut links, mut roots) = (Vec::new(), vec![self.target.terms.split_off(mark.terms).iter().sum()]);
        for (place, first, stand_ins) in &carried {
            let afters = self.frames.stack[*place].0.listed();
            let all = first.listed().into_iter().zip(stand_ins).zip(afters);
            links.extend(all.map(|((first, &before), after)| Carried { before, after, first }));
        }
        let Some(rolling) = self.rolling.as_deref_mut() else { return Ok(false) };
        let has_groups = rolling.firsts.is_some();
        links.retain(|_| !has_groups);
        rolling.link_series(&mut links, &mut roots)?;
        if rolling.guesses.are_stale {
            return Ok(false);
        }
        let Some(closed) = rolling.row.close(&links, &roots) else {
            return give_up(
                "its inner loop hands on a number: add each term to the target, or sum over a slice",
            );
        };
        if !is_long(closed.recurs, rolling.rows(), size) {
            return Ok(false);
        }
        revise_notes(mark.notes, Some(&|symbol| closed.image(symbol)));
        self.target.terms.push(rolling.row.total(closed.image(roots[0])));
        let mut lasts = closed.lasts.iter().copied();
        for (place, first, stand_ins) in carried {
            // With groups these are temporaries. If one is read again, the graph fails and the loop is unrolled.
            let unknown = variables(if has_groups { stand_ins.len() } else { 0 });
            self.frames.stack[place].0 = first.with_numbers(&mut unknown.into_iter().chain(&mut lasts))?;
        }
        for (place, series) in &rolling.series {
            series.write_back(&mut self.frames.stack[*place].0, &rolling.row, &closed);
        }
        counts.iter().zip(counted).for_each(|(count, last)| self.frames.stack[count.place].0 = last);
        Ok(!has_failed())
    }

    /// Puts columns, stand-ins or a series in place of each variable that the loop writes. It returns the integers
    /// that follow from the data, and the place of each carried variable with its first value and its stand-ins.
    #[expect(clippy::type_complexity)]
    fn open_variables(
        &mut self,
        survey: &Survey,
        turns: usize,
    ) -> Outcome<(Vec<counts::Count>, Vec<(usize, Value, Vec<Expr>)>)> {
        let (mut counts, mut carried) = (Vec::new(), Vec::new());
        for (&slot, &is_added_to) in &survey.written {
            if let Some(count) = self.open_count(slot, is_added_to) {
                counts.push(count);
                continue;
            }
            let (place, Some(rolling)) = (self.frames.base + slot, &mut self.rolling) else { continue };
            let value = &mut self.frames.stack[place].0;
            if value.count() > WIDEST.min(turns / 2) {
                rolling.series.insert(place, Series::new(place, value));
            } else if rolling.firsts.is_some() && is_added_to {
                return give_up("it keeps a total over its groups: add each term to the target");
            } else {
                let stand_ins = Vec::from_iter((0..value.count()).map(|_| rolling.row.stand_in()));
                let new = value.with_numbers(&mut stand_ins.iter().copied())?;
                rolling.carried.insert(place);
                carried.push((place, std::mem::replace(value, new), stand_ins));
            }
        }
        Ok((counts, carried))
    }

    /// Runs a turn that must go on to the next, in one way or another.
    fn whole_turn(&mut self, body: &Statement) -> Outcome<()> {
        let exits = self.paths.exits();
        if self.one_turn(body)? && self.paths.exits() == exits {
            return Ok(());
        }
        give_up("a turn may end it: let it run to its end, with an `if` in place of the `break` or `return`")
    }
}
