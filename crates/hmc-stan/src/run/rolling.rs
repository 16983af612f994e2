//! A long loop over data, traced once as a sum over rows.
//!
//! Its counter is then a column, and so is whatever that picks from the data. That is right if no turn sees
//! another's work: each may add to the target, and fill its own item of a vector. At anything else the attempt is
//! given up, having changed nothing, and the loop is unrolled.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::RangeInclusive;

use hmc_autodiff::{Expr, Row, has_failed};

use super::Machine;
use super::indexing::{Step, read};
use crate::error::{Outcome, problem};
use crate::syntax::tree::Statement;
use crate::value::Value;

/// A shorter loop unrolls in a fraction of a second, and its gradient is then up to five times as fast.
const FEWEST_TURNS: usize = 50_000;
/// The most turns of inner loops, and numbers picked at once, for each row.
const WIDEST: usize = 200;

pub(super) struct Rolling {
    row: Row,
    turns: usize,
    counter: Expr,
    /// The variables before this place on the stack were there before the loop.
    first_local: usize,
    /// What each turn has put in its own item of those.
    items: BTreeMap<usize, Expr>,
    /// Those that were read in any other way.
    shared: BTreeSet<usize>,
}

fn give_up<T>() -> Outcome<T> {
    Err(problem("the turns of this loop are not alike"))
}

impl Rolling {
    /// Whether it follows from the data and the counter alone.
    pub(super) fn is_data(&self, number: Expr) -> bool {
        self.row.column_of(number).known(0, 0).is_some()
    }

    fn is_counter(&self, steps: &[Step]) -> bool {
        matches!(steps, [Step::Unknown(index)] if (index - self.counter).as_constant() == Some(0.0))
    }

    /// The steps of each turn that takes other ones than those before it, and which of them each turn takes.
    fn distinct(&self, steps: &[Step]) -> Outcome<(Vec<Vec<Step>>, Vec<usize>)> {
        let column = |(at, step): (usize, &Step)| match step {
            Step::Unknown(index) => Some((at, self.row.column_of(*index))),
            _ => None,
        };
        let columns: Vec<_> = steps.iter().enumerate().filter_map(column).collect();
        let (mut distinct, mut seen, mut groups) = (Vec::new(), HashMap::new(), Vec::new());
        for turn in 0..self.turns {
            let (mut own, mut key) = (steps.to_vec(), 0_u128);
            for (at, column) in &columns {
                let Some(index) = column.known(turn, 0).filter(|_| columns.len() <= 4) else {
                    return give_up();
                };
                (own[*at], key) = (Step::At(index as i32), key << 32 | u128::from(index as i32 as u32));
            }
            groups.push(*seen.entry(key).or_insert_with(|| {
                distinct.push(own);
                distinct.len() - 1
            }));
        }
        Ok((distinct, groups))
    }

    /// What each turn reads of `value`.
    pub(super) fn read(&self, value: &Value, steps: &[Step]) -> Outcome<Value> {
        let (distinct, groups) = self.distinct(steps)?;
        let (like, mut numbers) = (read(value, &distinct[0])?, Vec::new());
        for steps in &distinct {
            let first = numbers.len();
            read(value, steps)?.visit(&mut |number| numbers.push(number));
            if numbers.len() - first > WIDEST {
                return give_up();
            }
        }
        let width = numbers.len() / distinct.len();
        let known: Option<Vec<f64>> = numbers.iter().map(|number| number.as_constant()).collect();
        let picked = match known.filter(|known| !known.iter().any(|number| number.is_nan())) {
            Some(known) => {
                let rows = groups.iter().flat_map(|group| &known[group * width..][..width]);
                self.row.values(&Vec::from_iter(rows.copied()), width).to_vec()
            }
            None if numbers.iter().any(|&number| self.row.varies(number)) => return give_up(),
            None => {
                let effects = |at: usize| Vec::from_iter(numbers[at..].iter().step_by(width).copied());
                (0..width).map(|at| self.row.pick(&groups, &effects(at))).collect()
            }
        };
        like.with_numbers(&mut picked.into_iter())
    }
}

impl Machine<'_> {
    #[inline]
    pub(super) fn note_reading(&mut self, slot: usize) {
        if let Some(rolling) = &mut self.rolling {
            rolling.shared.insert(self.frames.base + slot);
        }
    }

    #[inline]
    pub(super) fn outlives_the_turn(&self, slot: usize) -> bool {
        self.rolling.as_ref().is_some_and(|rolling| self.frames.base + slot < rolling.first_local)
    }

    /// The turn's own item of a variable from before the loop, if that is what `steps` take.
    pub(super) fn own_item(&self, slot: usize, steps: &[Step]) -> Option<Outcome<Value>> {
        let rolling =
            self.rolling.as_ref().filter(|it| self.outlives_the_turn(slot) && it.is_counter(steps))?;
        Some(match rolling.items.get(&(self.frames.base + slot)) {
            Some(&item) => Ok(item.into()),
            None => rolling.read(self.variable(slot), steps),
        })
    }

    pub(super) fn assign_own_item(&mut self, slot: usize, steps: &[Step], new: &Value) -> Outcome<()> {
        let Some(turns) = self.rolling.as_ref().filter(|it| it.is_counter(steps)).map(|it| it.turns) else {
            return give_up();
        };
        let whole = self.variable(slot);
        // The first item exists, so with as many turns as items they are all filled.
        if whole.dimensions() != [turns] || !matches!(read(whole, &[Step::At(1)])?, Value::Real(_)) {
            return give_up();
        }
        let item =
            match (&self.paths.current.holds, self.rolling.as_ref().map(|it| it.row.column_of(it.counter))) {
                (_, Some(counter)) if counter.known(0, 0) != Some(1.0) => return give_up(),
                (Some(holds), _) => {
                    holds.select(new.real()?, self.own_item(slot, steps).unwrap_or_else(give_up)?.real()?)
                }
                (None, _) => new.real()?,
            };
        self.rolling.iter_mut().for_each(|rolling| _ = rolling.items.insert(self.frames.base + slot, item));
        Ok(())
    }

    /// Runs the loop with its counter in `slot` as one turn; false if it must be unrolled.
    pub(super) fn roll(&mut self, slot: usize, range: RangeInclusive<i32>, body: &Statement) -> bool {
        let turns = (i64::from(*range.end()) - i64::from(*range.start()) + 1).max(0) as usize;
        let is_free = self.rolling.is_none() && self.paths.current.holds.is_none();
        let is_long = (FEWEST_TURNS..=hmc_autodiff::SIZE_LIMIT).contains(&turns);
        let Some(trace) = self.trace.as_mut().filter(|it| it.rolls && is_free && is_long) else {
            return false;
        };
        // Its symbols stand for many rows.
        (trace.has_rolled, trace.has_kinks) = (true, true);
        let (terms, lines) = (self.target.terms.len(), self.held.as_ref().map_or(0, Vec::len));
        let outer = (self.paths.clone(), self.frames.returned.clone(), self.turns_left);
        let result = Row::of_loop(turns, |row| {
            let counter = row.value(&Vec::from_iter(range));
            self.declare(slot, Value::Unknown(counter.into()));
            let (first_local, items, shared) = (self.frames.base + slot, BTreeMap::new(), BTreeSet::new());
            self.rolling = Some(Box::new(Rolling { row, turns, counter, first_local, items, shared }));
            self.turns_left = WIDEST as u64;
            self.statement(body)
        });
        // It must go on after each turn, in one way or another.
        let goes_on =
            result.is_ok_and(|goes_on| goes_on || self.paths.continued.len() > outer.0.continued.len());
        let is_plain = self.paths.exits()[..2] == outer.0.exits()[..2]
            && self.held.as_ref().map_or(0, Vec::len) == lines;
        (self.paths, self.frames.returned, self.turns_left) = outer;
        self.held.iter_mut().for_each(|held| held.truncate(lines));
        let term: Expr = self.target.terms.split_off(terms.min(self.target.terms.len())).iter().sum();
        let is_apart = |rolling: &Rolling| rolling.items.keys().all(|place| !rolling.shared.contains(place));
        let Some(rolling) = self.rolling.take().filter(|it| goes_on && is_plain && is_apart(it)) else {
            return false;
        };
        self.target.terms.push(rolling.row.total(term));
        for (&place, &item) in &rolling.items {
            let (variable, column) = (&mut self.frames.stack[place].0, rolling.row.column_of(item));
            *variable = match variable {
                Value::Dense(shape, _) => shape.of(column),
                _ => Value::array(column.entries().iter().copied()),
            };
        }
        !has_failed()
    }
}
