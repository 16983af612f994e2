//! Parsing statements.

use super::Parser;
use super::expressions::call;
use super::tokens::Kind;
use super::tree::{Action, Call, Expression, Form, Notation, Statement, Truncation};
use crate::error::{Outcome, Place};
use crate::library::Operator;

impl Parser<'_> {
    fn at(&self, place: Place, action: Action) -> Statement {
        Statement { action, place, line: self.sources.in_words(place).into() }
    }

    fn declaring(&mut self) -> Outcome<Vec<Statement>> {
        Ok(self.declarations()?.into_iter().map(|it| self.at(it.place, Action::Declare(it))).collect())
    }

    pub(super) fn block(&mut self) -> Outcome<Vec<Statement>> {
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.take("}") {
            if self.kind() == Kind::End {
                return self.expected("`}`");
            } else if self.is_at_type() {
                statements.extend(self.declaring()?);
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

    fn message(&mut self) -> Outcome<Vec<Expression>> {
        self.expect("(").and_then(|()| self.some(")", Self::expression))
    }

    fn profile(&mut self) -> Outcome<Action> {
        if self.expect("(").map(|()| self.kind())? != Kind::Text {
            return self.expected("the profile's name, in quotes");
        }
        self.next += 1;
        self.expect(")").and_then(|()| self.block()).map(Action::Block)
    }

    /// Whether a `{` opens an array, as on the left of a `~`, which unlike a block has no `;` of its own.
    fn is_at_array(&self) -> bool {
        let mut open = 0;
        let mut ends = |ahead: &usize| {
            let word = self.peek(*ahead);
            open += i32::from(word == "{") - i32::from(word == "}");
            open == 0 || word == ";" || self.token(*ahead).kind == Kind::End || open > super::DEEPEST as i32
        };
        let end = (0..).find(&mut ends).unwrap_or(0);
        self.peek(end) == "}" && ["~", "["].contains(&self.peek(end + 1)) && end > 1
    }

    fn action(&mut self) -> Outcome<Action> {
        let words = (self.peek(0), self.peek(1));
        if words.0 == "{" && !self.is_at_array() {
            return self.block().map(Action::Block);
        } else if self.is_at_type() {
            return self.declaring().map(Action::Block);
        }
        let start = self.next;
        self.next += 1;
        let action = match words {
            (";", _) => return Ok(Action::Block(Vec::new())),
            ("if", _) => return self.branches(),
            ("for", _) => return self.for_loop(),
            ("while", _) => return Ok(Action::While(self.condition()?, Box::new(self.statement()?))),
            ("profile", "(") => return self.profile(),
            ("break", _) => Action::Break,
            ("continue", _) => Action::Continue,
            ("return", _) => Action::Return(self.optional_expression()?),
            ("print", "(") => Action::Print(self.message()?),
            ("reject", "(") => Action::Reject(self.message()?),
            ("fatal_error", "(") => Action::Fatal(self.message()?),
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
        let name = self.name("the loop's variable")?;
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
        let law = Call { notation: Notation::Tilde, ..call(&name, [vec![left], self.arguments()?].concat()) };
        if !self.take("T") {
            return Ok(Action::Increment(Expression::new(Form::Call(law), self.since(place)), false));
        }
        let lower = self.expect("[").and_then(|()| self.optional_expression())?;
        let upper = self.expect(",").and_then(|()| self.optional_expression())?;
        let truncation = Truncation { law, bounds: [lower, upper], tails: [None; 2], is_entrywise: false };
        self.expect("]").map(|()| Action::Truncated(Box::new(truncation)))
    }
}
