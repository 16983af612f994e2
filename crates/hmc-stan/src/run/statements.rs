//! Running statements.

use hmc_autodiff::{Logic, has_failed};
use hmc_models::{blame_upon, note_term};

use super::Machine;
use crate::error::{Effect, Outcome, problem};
use crate::library::total;
use crate::syntax::tree::{Action, Callee, Expression, Form, Statement};
use crate::value::Value;

/// Whether any path goes on to the next statement.
pub(super) type GoesOn = Outcome<bool>;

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
        let Some(trace) = &mut self.trace else { return statement.place.blame(self.act(statement)) };
        blame_upon(&statement.line);
        trace.line = statement.line.clone();
        let result = statement.place.blame(self.act_or_retrace(statement));
        if let Some(trace) = self.trace.as_mut().filter(|_| has_failed()) {
            trace.failed_at.get_or_insert(statement.place);
            return Err(problem("the graph has failed"));
        }
        Ok(self.survived(result)?.unwrap_or(false))
    }

    pub(super) fn increment(&mut self, term: &Expression) -> Outcome<()> {
        if self.rolling.is_some() && self.add_over_slices(term)? {
            return Ok(());
        }
        let (value, is_noted) = match &term.form {
            Form::Call(call) => {
                let value = term.place.blame(self.call(call, &term.kind, term.place, true))?;
                (value, call.is_unnormalised && matches!(call.callee, Callee::Builtin(_)))
            }
            _ => (self.evaluate(term)?, false),
        };
        let term = total(&value)?;
        self.add(if is_noted && term.as_constant().is_none() { term } else { note_term(term, None) });
        Ok(())
    }

    pub(super) fn act(&mut self, statement: &Statement) -> GoesOn {
        match &statement.action {
            Action::Declare(declaration) => {
                let blank = self.sized(&declaration.kind, false)?.blank();
                self.declare(declaration.slot, blank);
                if let Some(value) = &declaration.value {
                    let value = self.evaluate(value)?;
                    self.frames.stack[self.frames.base + declaration.slot].0.assign(&value, None)?;
                }
            }
            Action::Assign(left, None, right) => {
                self.evaluate(right).and_then(|value| self.assign(left, &value))?
            }
            Action::Assign(left, Some(operator), right) => {
                let operands = (self.evaluate(left)?, self.evaluate(right)?);
                let value = self.operate(*operator, &operands.0, &operands.1)?;
                drop(operands);
                self.assign(left, &value)?;
            }
            Action::Increment(term, true) if !self.has_jacobian() => _ = self.evaluate(term)?,
            Action::Increment(term, _) => self.increment(term)?,
            Action::Truncated(truncation) => self.truncated(truncation, statement.place)?,
            Action::Call(call) => _ = self.evaluate(call)?,
            Action::Block(statements) => return self.block(statements),
            Action::If(branches, otherwise) => return self.branch(branches, otherwise.as_deref()),
            Action::For { slot, over, end, body, .. } => {
                return self.for_loop(*slot, over, end.as_ref(), body);
            }
            Action::While(condition, body) => return self.while_loop(statement, condition, body),
            Action::Break | Action::Continue => {
                let is_break = matches!(statement.action, Action::Break);
                let paths = &mut self.paths;
                if is_break { &mut paths.broken } else { &mut paths.continued }.push(paths.current.clone());
                return Ok(false);
            }
            Action::Return(value) => {
                let value = value.as_ref().map_or(Ok(Value::Int(0)), |value| self.evaluate(value))?;
                self.frames.returned = Some(match (self.frames.returned.take(), &self.paths.current.holds) {
                    (Some(earlier), Some(holds)) => value.or_else(holds, earlier)?,
                    _ => value,
                });
                self.paths.returns += 1;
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
                return Err(Effect::Rejection.of(format!("the program rejects it: {}", self.text(parts)?)));
            }
            Action::Fatal(parts) => {
                return Err(Effect::Fatal.of(format!("the program has a fatal error: {}", self.text(parts)?)));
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
        let value = self.evaluate(condition)?;
        self.note_kink(None, &value);
        let holds = condition.place.blame(value.truth())?;
        if holds.known().is_some() { Ok(holds) } else { self.settled(holds).truth() }
    }

    fn branch(&mut self, branches: &[(Expression, Statement)], otherwise: Option<&Statement>) -> GoesOn {
        for (at, (condition, body)) in branches.iter().enumerate() {
            let holds = self.truth(condition)?;
            match holds.known() {
                Some(false) => {}
                Some(true) => return self.statement(body),
                None => return self.fork(holds, &branches[at..], otherwise),
            }
        }
        otherwise.map_or(Ok(true), |body| self.statement(body))
    }

    /// Runs every way, from a first branch whose condition `holds` for some values of the parameters.
    fn fork(
        &mut self,
        holds: Logic,
        branches: &[(Expression, Statement)],
        otherwise: Option<&Statement>,
    ) -> GoesOn {
        let (outer, exits, mut onward) = (self.paths.current.clone(), self.paths.exits(), Vec::new());
        let (mut first, mut last, mut is_alive) = (Some(holds), otherwise, true);
        for (condition, body) in branches {
            let holds = first.take().map_or_else(|| self.truth(condition), Ok);
            let Some(holds) = self.survived(holds)? else {
                is_alive = false;
                break;
            };
            match holds.known() {
                Some(false) => {}
                Some(true) => {
                    last = Some(body);
                    break;
                }
                None => {
                    let rest = self.paths.current.clone();
                    self.paths.narrow(&rest, &holds);
                    onward.extend(self.statement(body)?.then(|| self.paths.current.clone()));
                    self.paths.narrow(&rest, &holds.not());
                }
            }
        }
        let goes_on = is_alive && last.map_or(Ok(true), |body| self.statement(body))?;
        onward.extend(goes_on.then(|| self.paths.current.clone()));
        self.paths.join(&outer, exits, onward, &mut self.frames)
    }
}
