//! Parsing expressions.

use super::Parser;
use super::tokens::Kind;
use super::tree::{Call, Callee, Expression, Form, Index, Notation};
use crate::error::{Outcome, Place};
use crate::library::Operator;

/// The precedence from which on a bound is parsed, so that its `>` is no comparison.
pub(super) const ADDITIVE: u8 = 4;
const UNARY: u8 = 7;

pub(super) fn call(name: &str, arguments: Vec<Expression>) -> Call {
    let (notation, callee) = (Notation::Plain, Callee::Unresolved);
    Call { name: name.to_owned(), notation, arguments, callee, is_unnormalised: false }
}

impl Parser<'_> {
    fn made(&self, start: Place, form: Form) -> Expression {
        Expression::new(form, self.since(start))
    }

    pub(super) fn expression(&mut self) -> Outcome<Expression> {
        self.nested(|parser| {
            let condition = parser.operators(0)?;
            if !parser.take("?") {
                return Ok(condition);
            }
            let (start, yes) = (condition.place, parser.expression()?);
            parser.expect(":")?;
            let parts = Box::new([condition, yes, parser.expression()?]);
            Ok(parser.made(start, Form::Choice(parts)))
        })
    }

    fn operator(&self) -> Option<Operator> {
        Operator::of(self.peek(0)).filter(|it| it.precedence() < UNARY)
    }

    /// With the operators of at least this `precedence`.
    pub(super) fn operators(&mut self, precedence: u8) -> Outcome<Expression> {
        let mut left = self.unary()?;
        while let Some(level) = self.operator().map(Operator::precedence).filter(|&it| it >= precedence) {
            let (start, mut rest) = (left.place, Vec::new());
            while let Some(operator) = self.operator().filter(|it| it.precedence() == level) {
                self.next += 1;
                rest.push((operator, self.nested(|parser| parser.operators(level + 1))?));
            }
            left = self.made(start, Form::Chain(Box::new(left), rest));
        }
        Ok(left)
    }

    fn unary(&mut self) -> Outcome<Expression> {
        let start = self.here();
        if let Some((_, name)) =
            [("-", "minus"), ("+", "plus"), ("!", "logical_negation")].iter().find(|it| self.take(it.0))
        {
            // The least integer has no opposite.
            if *name == "minus" && self.take("2147483648") {
                return Ok(self.made(start, Form::Int(i32::MIN)));
            }
            let operand = self.nested(Self::unary)?;
            return Ok(self.made(start, Form::Call(call(name, vec![operand]))));
        }
        let base = self.postfix()?;
        let Some(operator) = Operator::of(self.peek(0)).filter(|it| it.precedence() > UNARY) else {
            return Ok(base);
        };
        self.next += 1;
        let exponent = self.nested(Self::unary)?;
        Ok(self.made(start, Form::Chain(Box::new(base), vec![(operator, exponent)])))
    }

    pub(super) fn postfix(&mut self) -> Outcome<Expression> {
        let (start, mut base, outer) = (self.here(), self.primary()?, self.depth);
        loop {
            let form = if self.take("'") {
                Form::Call(call("transpose", vec![base]))
            } else if self.take("[") {
                Form::Index(Box::new(base), self.indexes()?)
            } else if self.take(".") {
                let Some(field) = self.peek(0).parse::<usize>().ok().and_then(|it| it.checked_sub(1)) else {
                    return self.expected("the number of a tuple's part, from 1 (a name may not have a dot)");
                };
                self.next += 1;
                Form::Field(Box::new(base), field)
            } else {
                self.depth = outer;
                return Ok(base);
            };
            self.deepen()?;
            base = self.made(start, form);
        }
    }

    pub(super) fn optional_expression(&mut self) -> Outcome<Option<Expression>> {
        if [",", "]", ":", ";"].contains(&self.peek(0)) { Ok(None) } else { self.expression().map(Some) }
    }

    fn indexes(&mut self) -> Outcome<Vec<Index>> {
        let mut indexes = Vec::new();
        loop {
            indexes.push(match (self.optional_expression()?, self.take(":")) {
                (Some(at), false) => Index::At(at),
                (first, has_colon) => {
                    Index::Range([first, if has_colon { self.optional_expression()? } else { None }])
                }
            });
            if !self.take(",") {
                return self.expect("]").map(|()| indexes);
            }
        }
    }

    fn number(&self, text: &str) -> Outcome<Form> {
        let digits = text.replace('_', "");
        if self.peek(1) == "i" && self.token(1).place.start == self.here().end {
            return self.here().refuse("complex numbers are not supported yet");
        }
        let is_digit = |at: usize| text.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
        if text.match_indices('_').any(|(at, _)| !(is_digit(at - 1) && is_digit(at + 1))) {
            return self.here().refuse("a `_` in a number stands between two digits");
        }
        let form = match digits.bytes().all(|byte| byte.is_ascii_digit()) {
            true => digits.parse().ok().map(Form::Int),
            false => digits.parse().ok().map(Form::Real),
        };
        form.map_or_else(
            || self.here().refuse("an integer is at most 2147483647: write a real, with a point"),
            Ok,
        )
    }

    /// After its `(`.
    fn call_of(&mut self, name: &str) -> Outcome<Call> {
        if self.take(")") {
            return Ok(call(name, Vec::new()));
        }
        let first = self.expression()?;
        let (notation, rest) = match () {
            _ if self.take("|") => (Notation::Conditional, self.list(")", Self::expression)?),
            _ if self.take(",") => (Notation::Plain, self.some(")", Self::expression)?),
            _ if self.take(")") => (Notation::Plain, Vec::new()),
            _ => return self.expected("`,` or `)`"),
        };
        Ok(Call { notation, ..call(name, [first].into_iter().chain(rest).collect()) })
    }

    fn primary(&mut self) -> Outcome<Expression> {
        let (start, text, kind) = (self.here(), self.peek(0), self.kind());
        let literal = match kind {
            Kind::Number => Some(self.number(text)?),
            Kind::Text => Some(Form::Text(text[1..text.len() - 1].to_owned())),
            Kind::Word if super::is_reserved(text) && (text, self.peek(1)) != ("target", "(") => {
                return self.expected("an expression");
            }
            Kind::Word => None,
            _ if ["(", "[", "{"].contains(&text) => None,
            _ => return self.expected("an expression"),
        };
        self.next += 1;
        let form = match (literal, text) {
            (Some(literal), _) => literal,
            (_, "[") => Form::Row(self.list("]", Self::expression)?),
            (_, "{") => Form::Array(self.some("}", Self::expression)?),
            (_, "(") => match self.expression()? {
                only if self.take(")") => only.form,
                _ if self.peek(0) != "," => return self.expected("`)`"),
                first => Form::Tuple(self.parts(first, Self::expression)?),
            },
            _ if !self.take("(") => Form::Variable(text.to_owned(), 0),
            (_, "target" | "get_lp") => self.expect(")").map(|()| Form::Target)?,
            _ => Form::Call(self.call_of(text)?),
        };
        Ok(self.made(start, form))
    }
}
