//! A law of slices, as in `segment(y, at, n) ~ normal(a + b * segment(x, at, n), s)`, read as a loop over their entries.

use hmc_autodiff::Expr;

use super::give_up;
use super::groups::SHORT;
use crate::error::Outcome;
use crate::library::{Body, Operator};
use crate::run::Machine;
use crate::run::survey::Survey;
use crate::syntax::tree::{Call, Callee, Expression, Form, Index};
use crate::types::{Element, INT, MATRIX, REAL, ROW, VECTOR};
use crate::value::Value;

/// The first index of a slice, and its last or else its length.
struct Slice<'a>(&'a Expression, &'a Expression, bool);

/// Rewrites an expression for one entry, whose place from 0 is in this `slot`.
struct Entrywise<'a> {
    slot: usize,
    slices: Vec<Slice<'a>>,
}

impl<'a> Entrywise<'a> {
    fn index(&mut self, slice: Slice<'a>) -> Index {
        let int = |form| Expression { kind: INT, ..Expression::new(form, slice.0.place) };
        let sum = Form::Chain(
            Box::new(slice.0.clone()),
            vec![(Operator::Add, int(Form::Variable(String::new(), self.slot)))],
        );
        let index = Index::At(int(sum));
        self.slices.push(slice);
        index
    }

    /// `None` unless it is a number, or each of its entries follows from the same entry of some slices. An entry of a
    /// matrix is its row.
    fn entry(&mut self, whole: &'a Expression) -> Option<Expression> {
        let form = match &whole.form {
            _ if whole.kind.is_scalar() => return Some(whole.clone()),
            Form::Promotion(inner) => Form::Promotion(Box::new(self.entry(inner)?)),
            Form::Call(Call { name, arguments, callee: Callee::Builtin(_), .. }) if name == "segment" => {
                Form::Index(
                    Box::new(arguments[0].clone()),
                    vec![self.index(Slice(&arguments[1], &arguments[2], false))],
                )
            }
            Form::Call(call @ Call { callee: Callee::Builtin(builtin), .. })
                if whole.kind != MATRIX
                    && (matches!(builtin.body, Body::Each(_)) || call.name == "minus") =>
            {
                Form::Call(self.call(call)?)
            }
            Form::Index(base, indexes) => {
                let mut own = indexes.clone();
                let at = indexes.iter().position(|it| !matches!(it, Index::At(at) if at.kind.is_scalar()))?;
                own[at] = match &indexes[at] {
                    Index::Range([Some(first), Some(last)]) => self.index(Slice(first, last, true)),
                    Index::At(several) => Index::At(self.entry(several)?),
                    Index::Range(_) => return None,
                };
                Form::Index(base.clone(), own)
            }
            Form::Chain(first, rest) if whole.kind != MATRIX => {
                let (mut is_long, mut others) = (!first.kind.is_scalar(), Vec::new());
                for (at, (operator, right)) in rest.iter().enumerate() {
                    let is_design = at == 0 && first.kind == MATRIX;
                    others.push((
                        *operator,
                        match operator {
                            Operator::Multiply if is_design && right.kind == VECTOR => right.clone(),
                            _ if is_design || right.kind == MATRIX => return None,
                            Operator::Multiply if is_long && !right.kind.is_scalar() => return None,
                            Operator::DivideLeft => return None,
                            _ => self.entry(right)?,
                        },
                    ));
                    is_long |= !right.kind.is_scalar();
                }
                Form::Chain(Box::new(self.entry(first)?), others)
            }
            _ => return None,
        };
        let kind = match whole.kind.element {
            _ if whole.kind == MATRIX => ROW,
            Element::Int | Element::Real if whole.kind.depth == 1 => whole.kind.at_depth(0),
            Element::Dense(_) if whole.kind.depth == 0 => REAL,
            _ => return None,
        };
        Some(Expression { form, kind, ..*whole })
    }

    fn call(&mut self, call: &'a Call) -> Option<Call> {
        let entry = |argument: &'a Expression| self.entry(argument).filter(|it| it.kind.is_scalar());
        Some(Call { arguments: call.arguments.iter().map(entry).collect::<Option<_>>()?, ..call.clone() })
    }
}

impl Machine<'_> {
    /// Adds a `term` to the target over a group of rows, if it is a law of slices that are long or move; false if not.
    pub(in crate::run) fn add_over_slices(&mut self, term: &Expression) -> Outcome<bool> {
        let Form::Call(call @ Call { callee: Callee::Builtin(builtin), .. }) = &term.form else {
            return Ok(false);
        };
        let mut entrywise =
            Entrywise { slot: self.frames.stack.len() - self.frames.base, slices: Vec::new() };
        let is_a_sum = matches!(builtin.body, Body::Law(law) if law.is_a_sum());
        let Some(call) = is_a_sum.then(|| entrywise.call(call)).flatten() else { return Ok(false) };
        let (mut lengths, mut moves) = (Vec::new(), false);
        for &Slice(first, end, is_last) in &entrywise.slices {
            let (first, end) = (self.evaluate(first)?.real()?, self.evaluate(end)?.real()?);
            let len: Expr = if is_last { (end - first + 1.0).max(0.0) } else { end };
            moves |= first.as_constant().and(len.as_constant()).is_none();
            lengths.push((len, self.rolling.as_mut().and_then(|rolling| rolling.column(len))));
        }
        let Some((len, Some(column))) = lengths.first().filter(|_| moves) else { return Ok(false) };
        if column.iter().all(|&len| len == column[0] && len <= SHORT) {
            return Ok(false);
        } else if lengths.iter().any(|other| other.1.as_ref() != Some(column))
            || column.iter().any(|&len| len < 0.0)
        {
            return give_up("its slices do not fit");
        }
        let term = Expression { form: Form::Call(call), kind: REAL, ..*term };
        let turn = |machine: &mut Self, offset: Expr| {
            machine.declare(entrywise.slot, Value::whole(offset)?);
            machine.increment(&term)
        };
        self.over_group(*len, &Survey::default(), &turn).map(|()| true)
    }
}
