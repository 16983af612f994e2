//! An inner loop whose length differs between the turns of the rolled one.
//!
//! A short one is unrolled to its greatest length. A long one makes each turn a group of rows. What stands outside it
//! then runs in every row of the group, and counts in the first.

use hmc_autodiff::{Expr, Logic};

use super::{Rolling, WIDEST, give_up};
use crate::error::Outcome;
use crate::run::Machine;
use crate::run::survey::Survey;
use crate::syntax::tree::Statement;
use crate::value::Value;

/// An inner loop or a slice of no more entries is written out.
pub(super) const SHORT: f64 = 16.0;

impl Rolling {
    /// Each row's place in its group, from 0.
    fn offsets(&self) -> impl Iterator<Item = usize> {
        self.starts.windows(2).flat_map(|ends| 0..ends[1] - ends[0])
    }

    pub(super) fn open_groups(&mut self) {
        if self.guesses.lengths.is_some() {
            self.firsts =
                self.of_rows(self.offsets().map(|offset| f64::from(offset == 0)).collect()).scalar();
        }
    }

    /// What a `term` of the target counts for in each row.
    pub(in crate::run) fn weighted(&self, term: Expr) -> Expr {
        self.firsts
            .filter(|_| self.site == 0)
            .map_or(term, |firsts| Logic::from(firsts).select(term, 0.0.into()))
    }
}

impl Machine<'_> {
    /// Runs `body` on the part of the present path where a condition `holds`.
    fn provided(&mut self, holds: &Logic, body: &mut dyn FnMut(&mut Self) -> Outcome<()>) -> Outcome<()> {
        if let Some(holds) = holds.known() {
            return if holds { body(self) } else { Ok(()) };
        }
        let (outer, exits) = (self.paths.current.clone(), self.paths.exits());
        self.paths.narrow(&outer, holds);
        body(self)?;
        let taken = self.paths.current.clone();
        self.paths.narrow(&outer, &holds.not());
        let onward = vec![taken, self.paths.current.clone()];
        self.paths.join(&outer, exits, onward, &mut self.frames).map(drop)
    }

    /// Runs a loop inside the rolled one, unless it can be unrolled as any other; false then.
    pub(in crate::run) fn inner_loop(
        &mut self,
        slot: usize,
        [first, last]: [Expr; 2],
        body: &Statement,
    ) -> Outcome<bool> {
        let (len, Some(rolling)) = (last - first + 1.0, &mut self.rolling) else { return Ok(false) };
        if first.as_constant().and(len.as_constant()).is_some_and(|len| len <= WIDEST as f64) {
            return Ok(false);
        }
        let Some(lengths) = rolling.column(len) else {
            return give_up("the length of an inner loop depends on the parameters");
        };
        let (least, most) =
            lengths.iter().fold((f64::MAX, 0.0), |(least, most), &it| (it.min(least), it.max(most)));
        let turn = |machine: &mut Self, offset: Expr| {
            machine.turn()?;
            machine.declare(slot, Value::whole(first + offset)?);
            machine.whole_turn(body)
        };
        if most > SHORT {
            return self.over_group(len, &Survey::of(body, slot), &turn).map(|()| true);
        }
        for offset in (0..most as u32).map(f64::from) {
            let holds =
                if offset < least { Expr::from(true).into() } else { Logic::below(offset.into(), len) };
            self.provided(&holds, &mut |machine| turn(machine, offset.into()))?;
        }
        Ok(true)
    }

    /// Runs `turn` once, on each row's place among the `len` rows of its group.
    pub(super) fn over_group(
        &mut self,
        len: Expr,
        survey: &Survey,
        turn: &dyn Fn(&mut Self, Expr) -> Outcome<()>,
    ) -> Outcome<()> {
        let Some(rolling) = self.rolling.as_mut().filter(|it| it.site == 0) else {
            return give_up(
                "it has long loops three deep: make one table of their indexes in the transformed data",
            );
        };
        let Some(lengths) = rolling.column(len) else {
            return give_up("the length of a slice depends on the parameters");
        };
        let own = Vec::from_iter(rolling.starts.windows(2).map(|ends| lengths[ends[0]] as usize));
        match &rolling.guesses.lengths {
            Some(known) if **known == *own => {}
            _ if rolling.sites > 0 => {
                return give_up("its inner loops differ in length: give each an outer loop of its own");
            }
            _ => {
                rolling.guesses =
                    super::Guesses { lengths: Some(own.into()), are_stale: true, ..Default::default() };
                return give_up("its groups are not known yet");
            }
        }
        let offset = rolling.of_rows(rolling.offsets().map(|offset| offset as f64).collect()).real()?;
        // An empty group has one row, which is not taken.
        let is_taken = if own.contains(&0) { Logic::below(0.0.into(), len) } else { Expr::from(true).into() };
        rolling.sites += 1;
        let site = rolling.sites;
        self.provided(&is_taken, &mut |machine| {
            machine.rolling.iter_mut().for_each(|rolling| rolling.site = site);
            let (mut counts, mut others) = (Vec::new(), Vec::new());
            for (&slot, &is_added_to) in &survey.written {
                machine
                    .open_count(slot, is_added_to)
                    .map_or_else(|| others.push(slot), |count| counts.push((slot, count)));
            }
            machine.forget(&others)?;
            turn(machine, offset)?;
            for (slot, count) in &counts {
                let last = machine.close_count(count);
                machine.set_scalar(*slot, last);
            }
            machine.rolling.iter_mut().for_each(|rolling| rolling.site = 0);
            machine.forget(&others)
        })
    }

    /// One row does not see what another has left in these variables, so they get stand-ins that nothing resolves.
    fn forget(&mut self, slots: &[usize]) -> Outcome<()> {
        for &slot in slots {
            let place = self.frames.base + slot;
            let Some(rolling) = self.rolling.as_ref().filter(|it| !it.series.contains_key(&place)) else {
                continue;
            };
            let unknown =
                self.variable(slot).with_numbers(&mut std::iter::repeat_with(|| rolling.row.stand_in()))?;
            if unknown.scalar().is_some() {
                self.set_scalar(slot, unknown)
            } else {
                self.frames.stack[place].0 = unknown
            }
        }
        Ok(())
    }
}
