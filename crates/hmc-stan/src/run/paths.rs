//! A branch on a parameter runs both ways. Each way is a *path*, with the condition under which it is the true one.
//!
//! What a path adds to the target, or writes into a container, is selected by that condition. Numbers it keeps to
//! itself until it joins the others, so an integer stays known wherever the paths agree on it.

use hmc_autodiff::Logic;

use super::frames::Frames;
use crate::error::Outcome;
use crate::value::Value;

#[derive(Clone, Default)]
pub(super) struct Path {
    /// `None` if it is certain.
    pub(super) holds: Option<Logic>,
    /// No other path will read a variable that was declared under this number.
    pub(super) number: u32,
    /// The numbers that it has assigned while uncertain, with their places on the stack.
    scalars: Vec<(usize, Value)>,
}

/// How many paths have returned, have left the innermost loop, and have skipped to its next turn.
pub(super) type Exits = [usize; 3];

#[derive(Clone, Default)]
pub(super) struct Paths {
    pub(super) current: Path,
    count: u32,
    pub(super) returns: usize,
    pub(super) broken: Vec<Path>,
    pub(super) continued: Vec<Path>,
}

impl Path {
    /// The variable at this `place` on the stack, as it is on this path.
    #[inline]
    pub(super) fn view<'a>(&'a self, place: usize, frames: &'a Frames) -> &'a Value {
        self.scalars.iter().find(|it| it.0 == place).map_or_else(|| &frames.stack[place].0, |it| &it.1)
    }

    pub(super) fn set(&mut self, place: usize, number: Value) {
        self.scalars.retain(|it| it.0 != place);
        self.scalars.push((place, number));
    }

    #[inline]
    pub(super) fn forget_from(&mut self, first: usize) {
        self.scalars.retain(|it| it.0 < first);
    }
}

impl Paths {
    pub(super) fn exits(&self) -> Exits {
        [self.returns, self.broken.len(), self.continued.len()]
    }

    fn fresh_number(&mut self) -> u32 {
        self.count += 1;
        self.count
    }

    /// Goes on along the part of `outer` on which `condition` holds.
    pub(super) fn narrow(&mut self, outer: &Path, condition: &Logic) {
        let holds =
            outer.holds.as_ref().map_or_else(|| condition.clone(), |holds| holds.combine(condition, false));
        self.current =
            Path { holds: Some(holds), number: self.fresh_number(), scalars: outer.scalars.clone() };
    }

    /// Goes on along all of `onward`, which are what is left of `outer` since it had these `exits`; false if there
    /// is none. A rejected path has no mass, so it need not be told from the rest.
    pub(super) fn join(
        &mut self,
        outer: &Path,
        exits: Exits,
        onward: Vec<Path>,
        frames: &mut Frames,
    ) -> Outcome<bool> {
        let Some((last, others)) = onward.split_last() else { return Ok(false) };
        let mut joined = Path { scalars: Vec::new(), ..outer.clone() };
        if exits != self.exits() {
            let either = |all: Option<Logic>, it: &Path| Some(all?.combine(it.holds.as_ref()?, true));
            joined.holds = others.iter().fold(last.holds.clone(), either);
        }
        // A path that has returned reads none of the function's variables again.
        if exits[1..] != self.exits()[1..] {
            joined.number = self.fresh_number();
        }
        let mut places: Vec<usize> =
            onward.iter().flat_map(|path| path.scalars.iter().map(|it| it.0)).collect();
        places.sort_unstable();
        places.dedup();
        for place in places.into_iter().filter(|&place| place < frames.stack.len()).collect::<Vec<_>>() {
            // The place of a variable whose scope has ended may have gone to one of another type.
            let like = &frames.stack[place].0;
            let is_alike = |it: &Value| it.scalar().is_some() && it.is_whole() == like.is_whole();
            if !is_alike(like) || !onward.iter().all(|path| is_alike(path.view(place, frames))) {
                continue;
            }
            let merge = |rest: Value, path: &Path| match &path.holds {
                Some(holds) => path.view(place, frames).or_else(holds, rest),
                None => Ok(path.view(place, frames).clone()),
            };
            let merged = others.iter().try_fold(last.view(place, frames).clone(), merge)?;
            match joined.holds {
                Some(_) => joined.scalars.push((place, merged)),
                None => frames.stack[place].0 = merged,
            }
        }
        self.current = joined;
        Ok(true)
    }
}
