//! Parsing statements.

use super::Parser;
use super::expressions::call;
use super::tokens::Kind;
use super::tree::{Action, Call, Expression, Form, Statement};
use crate::error::{Outcome, Place};
use crate::library::Operator;

impl Parser<'_> {
    fn at(&self, place: Place, action: Action) -> Statement {
        Statement { action, place, line: self.sources.in_words(place).into() }
    }

    pub(super) fn block(&mut self) -> Outcome<Vec<Statement>> {
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.take("}") {
            if self.kind() == Kind::End {
                return self.expected("`}`");
            } else if self.is_at_type() {
                let declarations = self.declarations()?;
                statements.extend(declarations.into_iter().map(|it| self.at(it.place, Action::Declare(it))));
            } else if !self.take(";") {
                statements.push(self.statement()?);
            }
        }
        Ok(statements)
    }

    /// `=`, or the older `<-`.
    pub(super) fn take_assignment(&mut self) -> bool {
        let is_arrow =
            (self.peek(0), self.peek(1)) == ("<", "-") && self.here().end == self.token(1).place.start;
        self.next += 2 * usize::from(is_arrow);
        is_arrow || self.take("=")
    }

    pub(super) fn statement(&mut self) -> Outcome<Statement> {
        let (start, action) = (self.here(), self.nested(Self::action)?);
        Ok(self.at(self.since(start), action))
    }

    fn condition(&mut self) -> Outcome<Expression> {
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")").map(|()| condition)
    }

    fn arguments(&mut self) -> Outcome<Vec<Expression>> {
        self.expect("(").and_then(|()| self.list(")", Self::expression))
    }

    fn action(&mut self) -> Outcome<Action> {
        let words = (self.peek(0), self.peek(1));
        if words.0 == "{" {
            return self.block().map(Action::Block);
        } else if self.is_at_type() {
            return self.here().refuse("a declaration needs a block of its own here: put it in braces");
        }
        let start = self.next;
        self.next += 1;
        let action = match words {
            (";", _) => return Ok(Action::Block(Vec::new())),
            ("if", _) => return self.branches(),
            ("for", _) => return self.for_loop(),
            ("while", _) => return Ok(Action::While(self.condition()?, Box::new(self.statement()?))),
            ("profile", "(") => return self.arguments().and_then(|_| self.block()).map(Action::Block),
            ("break", _) => Action::Break,
            ("continue", _) => Action::Continue,
            ("return", _) => Action::Return(self.optional_expression()?),
            ("print", "(") => Action::Print(self.arguments()?),
            ("reject" | "fatal_error", "(") => Action::Reject(self.arguments()?),
            ("increment_log_prob", "(") => Action::Increment(self.condition()?, false),
            ("target" | "jacobian", "+=") => {
                self.next += 1;
                Action::Increment(self.expression()?, words.0 == "jacobian")
            }
            _ => {
                self.next = start;
                self.assignment_or_law()?
            }
        };
        self.expect(";").map(|()| action)
    }

    fn branches(&mut self) -> Outcome<Action> {
        let mut branches = Vec::new();
        loop {
            branches.push((self.condition()?, self.statement()?));
            if !self.take("else") {
                return Ok(Action::If(branches, None));
            } else if !self.take("if") {
                return Ok(Action::If(branches, Some(Box::new(self.statement()?))));
            }
        }
    }

    fn for_loop(&mut self) -> Outcome<Action> {
        self.expect("(")?;
        let name = self.word("the loop's variable")?;
        self.expect("in")?;
        let over = self.expression()?;
        let end = if self.take(":") { Some(self.expression()?) } else { None };
        self.expect(")")?;
        Ok(Action::For { name, slot: 0, over, end, body: Box::new(self.statement()?) })
    }

    fn assignment_or_law(&mut self) -> Outcome<Action> {
        let start = self.next;
        if let Ok(left) = self.nested(Self::postfix) {
            if self.take_assignment() {
                return Ok(Action::Assign(left, None, self.expression()?));
            } else if ["+=", "-=", "*=", "/=", ".*=", "./="].contains(&self.peek(0)) {
                let operator = Operator::of(self.peek(0).trim_end_matches('='));
                self.next += 1;
                return Ok(Action::Assign(left, operator, self.expression()?));
            }
        }
        self.next = start;
        let left = self.expression()?;
        if !self.take("~") {
            return if matches!(left.form, Form::Call(_)) {
                Ok(Action::Call(left))
            } else {
                self.expected("`=` or `~`")
            };
        }
        let (place, name) = (self.here(), self.word("a distribution")?);
        let law = Call { is_law: true, ..call(&name, [vec![left], self.arguments()?].concat()) };
        if !self.take("T") {
            return Ok(Action::Increment(
                Expression { form: Form::Call(law), place: self.since(place) },
                false,
            ));
        }
        let lower = self.expect("[").and_then(|()| self.optional_expression())?;
        let upper = self.expect(",").and_then(|()| self.optional_expression())?;
        self.expect("]").map(|()| Action::Truncated(law, Box::new([lower, upper]), Default::default()))
    }
}
