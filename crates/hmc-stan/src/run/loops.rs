//! Running loops turn by turn, and choosing those that are traced once.

use std::ops::RangeInclusive;

use hmc_autodiff::{Expr, recorded_size};

use super::Machine;
use super::rolling::Loop;
use super::statements::GoesOn;
use super::survey::Survey;
use crate::error::{Effect, Outcome, Problem};
use crate::syntax::tree::{Expression, Statement};
use crate::value::Value;

/// The turns of a long loop that are unrolled to learn their size. The first few often differ from the rest, too.
const SAMPLED: i32 = 16;
/// A `while` that the parameters may end is not unrolled beyond this.
const MOST_DOUBTFUL: u64 = 200;
/// A `while` is looked at so often. After so many looks it is endless, unless something that it tests has moved one
/// way at each. Turns on symbols take memory, and so get fewer.
const LOOK: [u64; 2] = [1 << 16, 1 << 13];
const LOOKS: usize = 48;
/// A watcher hears of so many turns at once.
const TOLD: u64 = 1 << 10;

impl Machine<'_> {
    pub(super) fn for_loop(
        &mut self,
        slot: usize,
        over: &Expression,
        end: Option<&Expression>,
        body: &Statement,
    ) -> GoesOn {
        let first = self.evaluate(over)?;
        let items = match (end, &first) {
            (Some(end), _) => {
                let last = self.evaluate(end)?;
                if self.rolling.is_some() && self.inner_loop(slot, [first.real()?, last.real()?], body)? {
                    return Ok(true);
                }
                return self.count(slot, over.place.blame(first.int())?..=end.place.blame(last.int())?, body);
            }
            (None, Value::Array(items)) => items.to_vec(),
            (None, _) => over.place.blame(first.numbers())?.into_iter().map(Value::Real).collect(),
        };
        let mut items = items.into_iter();
        self.repeat(&mut |machine| Ok(items.next().map(|item| machine.declare(slot, item)).is_some()), body)
    }

    fn count(&mut self, slot: usize, mut range: RangeInclusive<i32>, body: &Statement) -> GoesOn {
        let (first, last, before) = (*range.start(), *range.end(), recorded_size());
        let is_long = i64::from(last) - i64::from(first) >= i64::from(4 * SAMPLED) && self.may_roll(body);
        let looped = is_long.then(|| Loop { slot, body, survey: Survey::of(body, slot) });
        let (mut refusal, mut has_tried) = (None, false);
        let mut next = |machine: &mut Self| {
            let from = *range.start();
            if let Some(looped) =
                looped.as_ref().filter(|_| (from == first || from - first == SAMPLED) && !range.is_empty())
            {
                let size = if from == first { 0 } else { (recorded_size() - before) / SAMPLED as usize };
                // The last turn may differ too.
                for end in [last, last - 1].into_iter().take(if from == first { 1 } else { 2 }) {
                    if !machine.may_roll(body) || !looped.is_long((end - from + 1) as usize, size) {
                        break;
                    }
                    has_tried |= from != first;
                    match machine.roll(looped, from..=end, size) {
                        Ok(true) => (_, refusal, has_tried) = (range.nth((end - from) as usize), None, false),
                        Ok(false) => {}
                        Err(problem) => {
                            refusal = Some(problem);
                            continue;
                        }
                    }
                    break;
                }
            }
            Ok(range.next().map(|at| machine.declare(slot, Value::Int(at))).is_some())
        };
        let goes_on = self.repeat(&mut next, body);
        if let Some(trace) = self.trace.as_mut().filter(|_| looped.is_some()) {
            // One that runs again and again is not tried each time.
            trace.barred.extend((has_tried && refusal.is_some()).then_some(body.place));
            trace.note_unrolled(recorded_size() - before, body.place, refusal);
        }
        goes_on
    }

    pub(super) fn while_loop(
        &mut self,
        whole: &Statement,
        condition: &Expression,
        body: &Statement,
    ) -> GoesOn {
        let (exits, look, mut turns, mut looks) =
            (self.paths.exits(), LOOK[usize::from(self.trace.is_some())], 0, Vec::new());
        let mut next = |machine: &mut Self| {
            turns += 1;
            if turns % look == 0 && looks.len() < LOOKS {
                let tested = Survey::of(whole, machine.frames.stack.len() - machine.frames.base).tested;
                let number =
                    |slot: usize| machine.variable(slot).scalar().and_then(Expr::as_constant).unwrap_or(0.0);
                looks.push(Vec::from_iter(tested.into_iter().map(number)));
                if looks.len() == LOOKS && !is_on_its_way(&looks) {
                    let complaint = format!(
                        "this loop has turned {turns} times and is no nearer its end: see that its condition can become false"
                    );
                    let effect = if machine.trace.is_some() { Effect::Refusal } else { Effect::Fatal };
                    return Err(Box::new(Problem { place: Some(condition.place), ..*effect.of(complaint) }));
                }
            }
            let may_have_left =
                turns > MOST_DOUBTFUL && machine.paths.exits()[..2] != exits[..2] && machine.may_retrace();
            let undecided = || {
                Effect::Undecided.of("the end of this `while` depends on the parameters, which is not supported here: use a `for` with a `break`")
            };
            condition
                .place
                .blame(machine.truth(condition)?.known().filter(|_| !may_have_left).ok_or_else(undecided))
        };
        self.repeat(&mut next, body)
    }

    /// Runs `body`, and goes on along the paths that skip the rest of it too.
    pub(super) fn one_turn(&mut self, body: &Statement) -> GoesOn {
        let (before, earlier @ [_, _, continued]) = (self.paths.current.clone(), self.paths.exits());
        let goes_on = self.statement(body)?;
        if self.paths.continued.len() == continued {
            return Ok(goes_on);
        }
        let mut onward = self.paths.continued.split_off(continued);
        onward.extend(goes_on.then(|| self.paths.current.clone()));
        self.paths.join(&before, earlier, onward, &mut self.frames)
    }

    /// `next` prepares a turn, and says whether there is one.
    fn repeat(&mut self, next: &mut dyn FnMut(&mut Self) -> Outcome<bool>, body: &Statement) -> GoesOn {
        let (outer, exits @ [_, broken, _]) = (self.paths.current.clone(), self.paths.exits());
        let mut goes_on = true;
        while goes_on {
            let has_next = next(self);
            match self.survived(has_next)? {
                Some(true) => self.turn()?,
                ended => {
                    goes_on = ended.is_some();
                    break;
                }
            }
            self.watcher.filter(|_| self.turns_left.is_multiple_of(TOLD)).inspect(|tell| tell(&body.line));
            goes_on = self.one_turn(body)?;
        }
        if self.paths.broken.len() == broken {
            return Ok(goes_on);
        }
        let mut onward = self.paths.broken.split_off(broken);
        onward.extend(goes_on.then(|| self.paths.current.clone()));
        self.paths.join(&outer, exits, onward, &mut self.frames)
    }
}

/// Whether one of the numbers rose at each look, or fell.
fn is_on_its_way(looks: &[Vec<f64>]) -> bool {
    let moves = |at: usize, sign: f64| {
        looks.windows(2).all(|it| it[0].get(at).zip(it[1].get(at)).is_some_and(|(a, b)| sign * (b - a) > 0.0))
    };
    (0..looks[0].len()).any(|at| moves(at, 1.0) || moves(at, -1.0))
}
