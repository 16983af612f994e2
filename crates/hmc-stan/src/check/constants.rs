//! Finding the `_lupdf` calls whose dropped constants would change Stan's posterior.
//!
//! A constant is harmless while it is only added, or scaled by data, on its way to the target. Passed to anything
//! else, such as a mixture, it is part of the model.

use std::collections::{HashMap, HashSet};

use crate::error::Place;
use crate::library::Operator::*;
use crate::syntax::tree::{Action, Callee, Expression, Form, Statement, Tree};

/// The library's functions that add or move entries.
const LINEAR: &str = "sum mean minus plus add subtract transpose to_vector to_row_vector to_array_1d to_matrix \
    append_row append_col append_array head tail segment reverse rep_vector rep_row_vector rep_array cumulative_sum";

#[derive(Default)]
struct Flow {
    /// By slot, the calls whose constants a variable holds.
    held: HashMap<usize, HashSet<Place>>,
    mixed: HashSet<Place>,
}

pub(super) fn mixed(tree: &Tree) -> HashSet<Place> {
    let mut flow = Flow::default();
    for body in tree.functions.iter().filter_map(|it| it.body.as_ref()) {
        flow.statement(body);
        flow.held.clear();
    }
    tree.model.iter().for_each(|statement| flow.statement(statement));
    flow.mixed
}

impl Flow {
    /// The calls whose constants it holds.
    fn expression(&mut self, expression: &Expression) -> HashSet<Place> {
        let parts = expression.parts();
        let has_one_unknown = parts.iter().filter(|part| !part.is_data).count() <= 1;
        let (mut inner, mut has_carrier) = (HashSet::new(), false);
        for part in &parts {
            let held = self.expression(part);
            has_carrier |= !held.is_empty() && !part.is_data;
            inner.extend(held);
        }
        // One factor holds the constants, and the others are data.
        let is_scaled = parts.iter().all(|part| part.is_data) || (has_one_unknown && has_carrier);
        let is_linear = match &expression.form {
            Form::Variable(_, slot) => return self.held.get(slot).cloned().unwrap_or_default(),
            Form::Chain(first, rest) => rest.iter().all(|(operator, _)| match operator {
                Add | Subtract => true,
                Multiply | MultiplyEach => is_scaled,
                Divide | DivideEach => is_scaled && !first.is_data,
                _ => false,
            }),
            Form::Call(call) => {
                let is_listed =
                    LINEAR.split(' ').any(|it| it == call.name) || (call.name == "dot_product" && is_scaled);
                matches!(call.callee, Callee::Builtin(_)) && is_listed
            }
            _ => true,
        };
        if !is_linear {
            self.mixed.extend(inner.drain());
        }
        inner.extend(
            matches!(&expression.form, Form::Call(call) if call.is_unnormalised).then_some(expression.place),
        );
        inner
    }

    fn assign(&mut self, left: &Expression, held: &HashSet<Place>) {
        match &left.form {
            Form::Variable(_, slot) => self.held.entry(*slot).or_default().extend(held),
            Form::Index(base, _) | Form::Field(base, _) => self.assign(base, held),
            _ => left.parts().iter().for_each(|part| self.assign(part, held)),
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match &statement.action {
            Action::Declare(it) => {
                let held = it.value.as_ref().map(|value| self.expression(value));
                self.held.insert(it.slot, held.unwrap_or_default());
            }
            Action::Assign(left, operator, right) => {
                let held = self.expression(right);
                if operator.is_some_and(|it| ![Add, Subtract].contains(&it)) && !right.is_data {
                    let own = self.expression(left);
                    self.mixed.extend(own.iter().chain(&held));
                }
                self.assign(left, &held);
            }
            Action::Increment(term, _) | Action::Return(Some(term)) | Action::Call(term) => {
                _ = self.expression(term)
            }
            Action::Block(statements) => statements.iter().for_each(|it| self.statement(it)),
            Action::If(branches, otherwise) => {
                for (condition, body) in branches {
                    self.expression(condition);
                    self.statement(body);
                }
                otherwise.iter().for_each(|body| self.statement(body));
            }
            Action::For { slot, over, body, .. } => {
                let held = self.expression(over);
                self.held.insert(*slot, held);
                self.repeated(body);
            }
            Action::While(_, body) => self.repeated(body),
            _ => {}
        }
    }

    /// A turn may read what the one before has assigned.
    fn repeated(&mut self, body: &Statement) {
        let count = |flow: &Self| flow.held.values().map(HashSet::len).sum::<usize>();
        let before = count(self);
        self.statement(body);
        if count(self) > before {
            self.statement(body);
        }
    }
}
