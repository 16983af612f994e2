//! What follows from the counter and the data, and reading by it.

use std::collections::HashMap;
use std::rc::Rc;

use hmc_autodiff::Expr;

use super::addresses::{Indexes, addresses};
use super::{Rolling, WIDEST, give_up};
use crate::error::Outcome;
use crate::run::Machine;
use crate::run::indexing::{Step, read};
use crate::value::Value;

/// A variable's place on the stack, and its indexes.
pub(super) type Pick = (usize, Vec<(usize, u64)>);

impl Rolling {
    /// Its value in each row, if that follows from the data and the counter alone.
    pub(in crate::run) fn column(&mut self, number: Expr) -> Option<Rc<[f64]>> {
        let (rows, row) = (self.rows(), &self.row);
        let compute = || match number.as_constant() {
            Some(number) => Some(std::iter::repeat_n(number, rows).collect()),
            None => {
                let column = row.column_of(number);
                column
                    .known(0, 0)
                    .map(|_| (0..rows).map(|at| column.known(at, 0).unwrap_or(f64::NAN)).collect())
            }
        };
        self.columns.entry(number.key()).or_insert_with(compute).clone()
    }

    /// An integer with this value in each row.
    pub(super) fn of_rows(&mut self, numbers: Rc<[f64]>) -> Value {
        if numbers.iter().all(|&it| it == numbers[0]) {
            return Value::Int(numbers[0] as i32);
        }
        let column = self.row.value(&numbers);
        self.columns.insert(column.key(), Some(numbers));
        Value::Unknown(column.into())
    }

    /// The same, with a value for each turn.
    pub(super) fn of_turns(&mut self, numbers: impl Iterator<Item = f64>) -> Value {
        let spread = numbers
            .zip(self.starts.windows(2))
            .flat_map(|(it, ends)| std::iter::repeat_n(it, ends[1] - ends[0]));
        self.of_rows(spread.collect())
    }

    /// An integer that is the same in every row is known.
    pub(in crate::run) fn settled(&mut self, number: Expr) -> Option<i32> {
        let column = self.column(number)?;
        (f64::from(column[0] as i32) == column[0] && column.iter().all(|&it| it == column[0]))
            .then_some(column[0] as i32)
    }

    /// Whether some of its numbers differ between rows.
    fn varies(&self, value: &Value) -> bool {
        match value {
            Value::Dense(_, matrix) => {
                !matrix.is_whole() && matrix.entries().iter().any(|&it| self.row.varies(it))
            }
            Value::Array(items) | Value::Tuple(items) => items.iter().any(|item| self.varies(item)),
            _ => value.scalar().is_some_and(|it| self.row.varies(it)),
        }
    }

    /// `None` if an index depends on the parameters. One that is out of range where the `path` is not taken is replaced.
    pub(super) fn indexes(
        &mut self,
        sizes: &[usize],
        steps: &[Step],
        path: Option<Expr>,
    ) -> Outcome<Option<Indexes>> {
        let mut all = Vec::new();
        for (at, (step, &size)) in steps.iter().zip(sizes).enumerate() {
            let (index, len) = match *step {
                Step::Unknown(index) => (index, 1),
                Step::Window(first, len) => (first, len),
                _ => continue,
            };
            let Some(mut column) = self.column(index) else { return Ok(None) };
            let is_inside = |index: f64| index >= 1.0 && index + len as f64 <= size as f64 + 1.0;
            if !column.iter().all(|&index| is_inside(index)) {
                let Some(taken) = path.and_then(|it| self.column(it)) else {
                    return give_up("an index is out of range");
                };
                column = column
                    .iter()
                    .zip(&*taken)
                    .map(|(&it, &taken)| if is_inside(it) || taken != 0.0 { it } else { 1.0 })
                    .collect();
            }
            if !column.iter().all(|&index| is_inside(index)) {
                return give_up("an index is out of range");
            }
            all.push((at, column));
        }
        Ok(Some(all))
    }

    /// What each row reads of `value`.
    fn pick(&self, value: &Value, steps: &[Step], indexes: &Indexes) -> Outcome<Value> {
        let (rows, sizes) = (self.rows(), value.dimensions());
        if let Value::Dense(_, matrix) = value
            && matrix.is_whole()
            && steps.len() == sizes.len()
            && steps.iter().all(|step| matches!(step, Step::At(_) | Step::Unknown(_)))
        {
            let places = addresses(value, steps, indexes, rows)?.1;
            let places: Box<[u32]> = (0..rows).map(|row| places[0].at(row) as u32).collect();
            // Any other gather would cost a sum its second derivatives.
            if self.may_carry
                || matrix.known(0, 0).is_some()
                || places.iter().copied().eq(0..value.count() as u32)
            {
                return Ok(self.row.each(&matrix.gather_whole(places)).into());
            }
        }
        let (mut own, mut seen, mut numbers, mut like) = (steps.to_vec(), HashMap::new(), Vec::new(), None);
        let mut groups = Vec::with_capacity(rows);
        for row in 0..rows {
            let (key, next) =
                (indexes.iter().fold(0, |key, (at, it)| key * sizes[*at] + it[row] as usize - 1), seen.len());
            groups.push(*seen.entry(key).or_insert(next));
            if seen.len() > next {
                indexes.iter().for_each(|(at, column)| own[*at] = steps[*at].starting_at(column[row] as i32));
                let item = read(value, &own)?;
                if item.count() > WIDEST {
                    return give_up("each turn takes a long part of a variable: take one entry at a time");
                }
                item.visit(&mut |number| numbers.push(number));
                like.get_or_insert(item);
            }
        }
        let width = numbers.len() / seen.len();
        let known: Option<Vec<f64>> = numbers.iter().map(|number| number.as_constant()).collect();
        let picked = match known.filter(|known| !known.iter().any(|number| number.is_nan())) {
            Some(known) => {
                let rows = groups.iter().flat_map(|group| &known[group * width..][..width]);
                self.row.values(&Vec::from_iter(rows.copied()), width).to_vec()
            }
            None => {
                let effects = |at: usize| Vec::from_iter(numbers[at..].iter().step_by(width).copied());
                (0..width).map(|at| self.row.pick(&groups, &effects(at))).collect()
            }
        };
        like.unwrap_or(Value::Int(0)).with_numbers(&mut picked.into_iter())
    }
}

impl Machine<'_> {
    pub(super) fn path_number(&self) -> Option<Expr> {
        self.paths.current.holds.as_ref().map(|holds| holds.number)
    }

    /// What `steps`, of which some differ between turns, take of a `value` that may be the variable in this `slot`.
    pub(in crate::run) fn read_by_turn(
        &mut self,
        slot: Option<usize>,
        value: &Value,
        steps: &[Step],
    ) -> Outcome<Value> {
        let (path, place) = (self.path_number(), slot.map(|slot| self.frames.base + slot));
        let Some(rolling) = &mut self.rolling else { return read(value, steps) };
        let key = |step: &Step| match *step {
            Step::At(index) => Some((0, f64::from(index).to_bits())),
            Step::Unknown(index) => Some(index.key()),
            _ => None,
        };
        // The path may decide what stands for a bad index.
        let keys = steps.iter().map(key).chain(path.map(|path| Some(path.key()))).collect::<Option<Vec<_>>>();
        let place = place.filter(|place| *place < rolling.first_local && !rolling.carried.contains(place));
        let (pick, is_small) = (place.zip(keys), value.count() <= WIDEST);
        let varies = place.is_none() && rolling.varies(value);
        if let Some(known) = pick.as_ref().and_then(|pick| rolling.picks.get(pick)) {
            return Ok(known.clone());
        }
        match rolling.indexes(&value.dimensions(), steps, path)? {
            Some(indexes) if !varies => {
                let picked = rolling.pick(value, steps, &indexes)?;
                rolling.picks.extend(pick.map(|pick| (pick, picked.clone())));
                Ok(picked)
            }
            Some(_) if is_small => read(value, steps),
            None if is_small => self.require_inside(value, steps).and_then(|()| read(value, steps)),
            _ => give_up("an index into a long variable depends on the parameters"),
        }
    }
}
