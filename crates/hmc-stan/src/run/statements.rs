//! Running statements.

use hmc_autodiff::{Expr, Logic, has_failed};
use hmc_models::{blame_upon, note_term};

use super::expressions::choose;
use super::{Machine, Path};
use crate::error::{Outcome, problem};
use crate::library::total;
use crate::syntax::tree::{Action, Expression, Form, Statement};
use crate::value::Value;

/// Whether any path goes on to the next statement.
type GoesOn = Outcome<bool>;

impl Machine<'_> {
    pub(super) fn block(&mut self, statements: &[Statement]) -> GoesOn {
        for statement in statements {
            if !self.statement(statement)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn statement(&mut self, statement: &Statement) -> GoesOn {
        if !self.is_tracing {
            return statement.place.blame(self.act(statement));
        }
        blame_upon(&statement.line);
        let result = statement.place.blame(self.act(statement));
        if has_failed() {
            self.failed_at.get_or_insert(statement.place);
            return Err(problem("the graph has failed"));
        }
        result
    }

    fn act(&mut self, statement: &Statement) -> GoesOn {
        match &statement.action {
            Action::Declare(declaration) => {
                let blank = self.sized(&declaration.kind, false)?.blank();
                self.declare(declaration.slot, blank);
                if let Some(value) = &declaration.value {
                    let value = self.evaluate(value)?;
                    self.stack[self.base + declaration.slot].0.assign(&value, None)?;
                }
            }
            Action::Assign(left, None, right) => {
                self.evaluate(right).and_then(|value| self.assign(left, &value))?
            }
            Action::Assign(left, Some(operator), right) => {
                let value = operator.apply(&self.evaluate(left)?, &self.evaluate(right)?)?;
                self.assign(left, &value)?;
            }
            Action::Increment(term, _) => {
                let is_noted =
                    matches!(&term.form, Form::Call(call) if call.is_law && call.callee.own.is_empty());
                let term = total(&self.evaluate(term)?)?;
                blame_upon(&statement.line);
                self.add(if is_noted && term.as_constant().is_none() { term } else { note_term(term, None) });
            }
            Action::Truncated(law, bounds, tails) => self.truncated(law, bounds, tails)?,
            Action::Call(call) => _ = self.evaluate(call)?,
            Action::Block(statements) => return self.block(statements),
            Action::If(branches, otherwise) => return self.branch(branches, otherwise.as_deref()),
            Action::For { slot, over, end, body, .. } => {
                return self.for_loop(*slot, over, end.as_ref(), body);
            }
            Action::While(condition, body) => {
                let remedy = "a `while` whose end depends on the parameters is not supported: use a `for` with a `break`";
                let mut next = |machine: &mut Self| {
                    machine.truth(condition)?.known().map_or_else(|| condition.place.refuse(remedy), Ok)
                };
                return self.repeat(&mut next, body);
            }
            Action::Break | Action::Continue => {
                let is_break = matches!(statement.action, Action::Break);
                if is_break { &mut self.broken } else { &mut self.continued }.push(self.path.clone());
                return Ok(false);
            }
            Action::Return(value) => {
                let value = value.as_ref().map_or(Ok(Value::Int(0)), |value| self.evaluate(value))?;
                self.returned = Some(match (self.returned.take(), &self.path.holds) {
                    (Some(earlier), Some(holds)) => choose(holds, value, earlier)?,
                    _ => value,
                });
                self.returns += 1;
                return Ok(false);
            }
            Action::Print(parts) => {
                let line = self.text(parts)?;
                match &mut self.held {
                    Some(held) => held.push(line),
                    None => super::print(&line),
                }
            }
            Action::Reject(parts) => {
                let message = self.text(parts)?;
                self.require(&Expr::from(0.0).into(), || format!("the program rejects it: {message}"))?;
            }
        }
        Ok(true)
    }

    fn text(&mut self, parts: &[Expression]) -> Outcome<String> {
        let text = |part: &Expression| match &part.form {
            Form::Text(text) => Ok(text.clone()),
            _ => Ok(self.evaluate(part)?.to_string()),
        };
        parts.iter().map(text).collect()
    }

    pub(super) fn truth(&mut self, condition: &Expression) -> Outcome<Logic> {
        condition.place.blame(self.evaluate(condition)?.truth())
    }

    pub(super) fn exits(&self) -> [usize; 3] {
        [self.returns, self.broken.len(), self.continued.len()]
    }

    fn branch(&mut self, branches: &[(Expression, Statement)], otherwise: Option<&Statement>) -> GoesOn {
        let (outer, exits, mut onward) = (self.path.clone(), self.exits(), Vec::<Path>::new());
        let mut last = otherwise;
        for (condition, body) in branches {
            let (holds, rest) = (self.truth(condition)?, self.path.clone());
            match holds.known() {
                Some(false) => continue,
                Some(true) => {
                    last = Some(body);
                    break;
                }
                None => self.path = self.narrowed(&rest, &holds),
            }
            if self.statement(body)? {
                onward.push(self.path.clone());
            }
            self.path = self.narrowed(&rest, &holds.not());
        }
        let goes_on = last.map_or(Ok(true), |body| self.statement(body))?;
        if exits == self.exits() {
            self.path = outer;
            return Ok(true);
        }
        onward.extend(goes_on.then(|| self.path.clone()));
        Ok(self.join(onward))
    }

    fn for_loop(
        &mut self,
        slot: usize,
        over: &Expression,
        end: Option<&Expression>,
        body: &Statement,
    ) -> GoesOn {
        let first = self.evaluate(over)?;
        let mut items: Box<dyn Iterator<Item = Value>> = match (end, &first) {
            (Some(end), _) => {
                let range = over.place.blame(first.int())?..=end.place.blame(self.evaluate(end)?.int())?;
                if self.roll(slot, range.clone(), body) {
                    return Ok(true);
                }
                Box::new(range.map(Value::Int))
            }
            (None, Value::Array(items)) => Box::new(items.iter().cloned()),
            (None, _) => Box::new(over.place.blame(first.numbers())?.into_iter().map(Value::Real)),
        };
        self.repeat(&mut |machine| Ok(items.next().map(|item| machine.declare(slot, item)).is_some()), body)
    }

    /// `next` prepares a turn, and says whether there is one.
    fn repeat(&mut self, next: &mut dyn FnMut(&mut Self) -> Outcome<bool>, body: &Statement) -> GoesOn {
        let (outer, [returns, broken, continued], mut goes_on) = (self.path.clone(), self.exits(), true);
        while goes_on && next(self)? {
            self.turn()?;
            let (before, exits) = (self.path.clone(), self.exits());
            goes_on = self.statement(body)?;
            if self.continued.len() > continued {
                let mut onward = self.continued.split_off(continued);
                onward.extend(goes_on.then(|| self.path.clone()));
                goes_on = self.join(if exits == self.exits() { vec![before] } else { onward });
            }
        }
        let mut onward = self.broken.split_off(broken);
        if returns == self.returns {
            self.path = outer;
            return Ok(true);
        }
        onward.extend(goes_on.then(|| self.path.clone()));
        Ok(self.join(onward))
    }
}
