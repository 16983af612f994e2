//! Taking back what an attempt to trace something has done.

use hmc_models::{note_count, revise_notes};

use super::Machine;
use super::paths::{Exits, Path};
use crate::value::Value;

/// How things stood.
pub(super) struct Mark {
    pub(super) terms: usize,
    pub(super) notes: usize,
    pub(super) lines: usize,
    pub(super) exits: Exits,
    equalities: usize,
    path: Path,
    returned: Option<Value>,
    /// Some variables, with their places on the stack.
    pub(super) saved: Vec<(usize, Value)>,
}

impl Machine<'_> {
    /// With the variables in these `slots`, which are all that may change.
    pub(super) fn mark(&self, slots: impl Iterator<Item = usize>) -> Mark {
        let places = slots.map(|slot| self.frames.base + slot);
        Mark {
            terms: self.target.terms.len(),
            notes: note_count(),
            lines: self.held.as_ref().map_or(0, Vec::len),
            exits: self.paths.exits(),
            equalities: self.target.equalities.len(),
            path: self.paths.current.clone(),
            returned: self.frames.returned.clone(),
            saved: places.map(|place| (place, self.frames.stack[place].0.clone())).collect(),
        }
    }

    pub(super) fn undo(&mut self, mark: &Mark) {
        self.target.terms.truncate(mark.terms);
        self.target.equalities.truncate(mark.equalities);
        revise_notes(mark.notes, None);
        self.held.iter_mut().for_each(|held| held.truncate(mark.lines));
        (self.paths.current, self.paths.returns) = (mark.path.clone(), mark.exits[0]);
        self.paths.broken.truncate(mark.exits[1]);
        self.paths.continued.truncate(mark.exits[2]);
        self.frames.returned.clone_from(&mark.returned);
        mark.saved.iter().for_each(|(place, value)| self.frames.stack[*place].0 = value.clone());
    }
}
