//! Integers that the turns change by the data alone, such as a position in a ragged array. Each is a column.
//!
//! Its changes are those that the attempt before has found. If this one finds the same values, they are right, by
//! induction over the turns.

use std::rc::Rc;

use super::Rolling;
use crate::run::Machine;
use crate::value::Value;

pub(super) struct Count {
    pub(super) place: usize,
    site: usize,
    /// Whether a change is what is added to it, or else its new value.
    is_added_to: bool,
    /// In each row, its value before the loop and as the turn begins.
    before: Rc<[f64]>,
    values: Rc<[f64]>,
}

impl Rolling {
    /// In each row, a count as the turn begins and as the loop ends, if it makes these `steps`.
    fn follow(
        &self,
        Count { site, is_added_to, before, .. }: &Count,
        steps: Option<&[f64]>,
    ) -> [Rc<[f64]>; 2] {
        let (mut values, mut lasts, mut value) = (Vec::new(), Vec::new(), before[0]);
        let next = |value: f64, row: usize| {
            steps.map_or(value, |it| if *is_added_to { value + it[row] } else { it[row] })
        };
        for (turn, ends) in self.starts.windows(2).enumerate() {
            if *site == 0 {
                values.resize(ends[1], value);
                value = next(value, ends[0]);
                continue;
            }
            let len = self.guesses.lengths.as_ref().map_or(0, |lengths| lengths[turn]);
            value = (ends[0]..ends[0] + len)
                .fold(before[ends[0]], |value, row| (values.push(value), next(value, row)).1);
            values.resize(ends[1], value);
            lasts.resize(ends[1], value);
        }
        lasts.resize(self.rows(), value);
        [values.into(), lasts.into()]
    }
}

impl Machine<'_> {
    /// Puts a column in place of the variable in this `slot`, if it is such an integer.
    pub(super) fn open_count(&mut self, slot: usize, is_added_to: bool) -> Option<Count> {
        let (place, first) =
            (self.frames.base + slot, Some(self.variable(slot)).filter(|it| it.is_whole())?.scalar()?);
        let rolling = self.rolling.as_mut()?;
        let (site, before) = (rolling.site, rolling.column(first)?);
        let steps =
            rolling.guesses.steps.get(&(site, place)).map_or(Some(None), |it| it.as_deref().map(Some))?;
        let mut count = Count { place, site, is_added_to, values: before.clone(), before };
        [count.values, _] = rolling.follow(&count, steps);
        let value = rolling.of_rows(count.values.clone());
        self.set_scalar(slot, value);
        Some(count)
    }

    /// Holds the guess against what the turn has done, and returns the count's value after the loop.
    pub(super) fn close_count(&mut self, count: &Count) -> Value {
        let after = self.paths.current.view(count.place, &self.frames).scalar();
        let Some(rolling) = self.rolling.as_mut() else { return Value::Int(0) };
        let step = |(after, value): (&f64, &f64)| if count.is_added_to { after - value } else { *after };
        let steps = after
            .and_then(|it| rolling.column(it))
            .map(|it| Vec::from_iter(it.iter().zip(&*count.values).map(step)));
        let steps = steps.filter(|steps| steps.iter().all(|step| step.is_finite()));
        let [values, lasts] = rolling.follow(count, steps.as_deref());
        rolling.guesses.are_stale |= steps.is_none() || values != count.values;
        rolling.guesses.steps.insert((count.site, count.place), steps);
        rolling.of_rows(lasts)
    }
}
