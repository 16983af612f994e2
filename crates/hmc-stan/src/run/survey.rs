//! What a statement does with the variables round it, as far as its text shows.

use std::collections::{BTreeMap, BTreeSet};

use crate::library::Operator::{Add, Subtract};
use crate::syntax::tree::{Action, Declaration, Expression, Form, Statement};

/// The variables, by their slots.
#[derive(Default)]
pub(super) struct Survey {
    /// Each with whether it is only ever added to.
    pub(super) written: BTreeMap<usize, bool>,
    /// Those that are read, but for what `+=` and its like read.
    pub(super) read: BTreeSet<usize>,
    /// Those that a condition reads.
    pub(super) tested: BTreeSet<usize>,
    first_local: usize,
}

fn note_slots(expression: &Expression, slots: &mut BTreeSet<usize>) {
    if let Form::Variable(_, slot) = expression.form {
        slots.insert(slot);
    }
    expression.parts().into_iter().for_each(|part| note_slots(part, slots));
}

impl Survey {
    /// Of the slots before `first_local`, and before those that it declares.
    pub(super) fn of(statement: &Statement, first_local: usize) -> Self {
        let mut survey = Self { first_local, ..Self::default() };
        survey.add(statement);
        let first_local = survey.first_local;
        survey.written.split_off(&first_local);
        survey.read.split_off(&first_local);
        survey.tested.split_off(&first_local);
        survey
    }

    /// Whether a turn may read what an earlier one wrote.
    pub(super) fn may_carry(&self) -> bool {
        self.written.keys().any(|slot| self.read.contains(slot))
    }

    fn add(&mut self, statement: &Statement) {
        let (mut expressions, statements) = statement.parts();
        match &statement.action {
            Action::Assign(left, operator, right) => {
                let starts_with = |first: &Expression| matches!((&first.form, &left.form), (Form::Variable(_, a), Form::Variable(_, b)) if a == b);
                let is_added_to = match (operator, &right.form) {
                    (None, Form::Chain(first, rest)) => {
                        starts_with(first) && matches!(rest[0].0, Add | Subtract)
                    }
                    _ => matches!(operator, Some(Add | Subtract)),
                };
                self.assign(expressions.remove(0), is_added_to);
            }
            Action::If(..) | Action::While(..) => {
                expressions.iter().for_each(|it| note_slots(it, &mut self.tested))
            }
            Action::Declare(Declaration { slot, .. }) | Action::For { slot, .. } => {
                self.first_local = self.first_local.min(*slot)
            }
            _ => {}
        }
        expressions.into_iter().for_each(|it| note_slots(it, &mut self.read));
        statements.into_iter().for_each(|it| self.add(it));
    }

    fn assign(&mut self, left: &Expression, is_added_to: bool) {
        let parts = left.parts();
        match left.form {
            Form::Variable(_, slot) => *self.written.entry(slot).or_insert(true) &= is_added_to,
            Form::Index(..) | Form::Field(..) => {
                self.assign(parts[0], is_added_to);
                parts[1..].iter().for_each(|index| note_slots(index, &mut self.read));
            }
            _ => parts.into_iter().for_each(|part| self.assign(part, false)),
        }
    }
}
