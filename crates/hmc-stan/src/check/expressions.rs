//! Typing expressions.

use super::functions::Suffix;
use super::{Block, Checker, Origin, hint};
use crate::error::{Outcome, problem};
use crate::syntax::tree::{Expression, Form, Index};
use crate::types::{Element, INT, INTS, MATRIX, REAL, ROW, Shape, Type, VECTOR};

/// Gives it the type `wanted`, to which its own can be promoted.
pub(super) fn promote(expression: &mut Expression, wanted: &Type) {
    if expression.kind != *wanted {
        let Expression { place, is_data, .. } = *expression;
        let form = match std::mem::replace(expression, Expression::new(Form::Target, place)) {
            Expression { form: Form::Int(number), .. } => Form::Real(number.into()),
            inner => Form::Promotion(Box::new(inner)),
        };
        *expression = Expression { form, place, kind: wanted.clone(), is_data };
    }
}

/// The same, or else it says `what` is of the wrong type.
pub(super) fn require(expression: &mut Expression, wanted: &Type, what: &str) -> Outcome<()> {
    match expression.kind.promotions(wanted) {
        Some(_) => {
            promote(expression, wanted);
            Ok(())
        }
        None => expression.place.refuse(format!("{what} must be {wanted}, but this is {}", expression.kind)),
    }
}

/// Promotes all of `parts` to one type.
fn unify(parts: &mut [Expression], what: &str) -> Outcome<Type> {
    let widen = |kind: Type, it: &Expression| {
        let differs =
            || it.place.refuse(format!("{what} must have one type, but are {kind} and {}", it.kind));
        kind.common(&it.kind).map_or_else(differs, Ok)
    };
    let kind = parts.iter().try_fold(parts.first().map_or(REAL, |it| it.kind.clone()), widen)?;
    parts.iter_mut().for_each(|part| promote(part, &kind));
    Ok(kind)
}

/// What indexes take of a `kind`, given for each whether it keeps its dimension.
fn indexed(kind: &Type, keeps: &[bool]) -> Option<Type> {
    let (of_array, of_element) = keeps.split_at(kind.depth.min(keeps.len()));
    let element = match (&kind.element, of_element) {
        (_, []) | (Element::Dense(_), [true]) | (Element::Dense(Shape::Matrix), [true, true]) => {
            kind.at_depth(0)
        }
        (Element::Dense(Shape::Matrix), [false] | [false, true]) => ROW,
        (Element::Dense(Shape::Matrix), [true, false]) => VECTOR,
        (Element::Dense(_), [false]) | (Element::Dense(Shape::Matrix), [false, false]) => REAL,
        _ => return None,
    };
    Some(element.deeper(kind.depth - of_array.iter().filter(|keeps| !**keeps).count()))
}

impl Checker {
    pub(super) fn each(&self, expressions: &mut [Expression]) -> Outcome<()> {
        expressions.iter_mut().try_for_each(|it| self.expression(it))
    }

    pub(super) fn expression(&self, expression: &mut Expression) -> Outcome<()> {
        expression.kind = expression.place.blame(self.form(&mut expression.form))?;
        expression.is_data = match &expression.form {
            _ if expression.kind.element == Element::Int || self.within.has_only_data() => true,
            Form::Variable(_, slot) => self.variables[*slot].is_data,
            Form::Target => false,
            _ => expression.parts().iter().all(|part| part.is_data),
        };
        Ok(())
    }

    fn slot(&self, name: &str) -> Outcome<usize> {
        let Some(&slot) = self.slots.get(name) else {
            return Err(problem(match self.functions.contains_key(name) {
                true => format!("`{name}` is a function, and has no value: call it"),
                false => format!("`{name}` is not declared here{}", hint(name, self.slots.keys())),
            }));
        };
        match self.variables[slot].origin {
            Origin::Block(block) if self.is_in_top_size && block >= Block::Parameters => {
                Err(problem(format!("this size must follow from the data, but `{name}` is {}", block.role())))
            }
            _ => Ok(slot),
        }
    }

    /// Whether it keeps its dimension.
    fn index(&self, index: &mut Index) -> Outcome<bool> {
        match index {
            Index::At(at) => match self.expression(at).map(|()| &at.kind)? {
                kind if [INT, INTS].contains(kind) => Ok(kind.depth == 1),
                other => at.place.refuse(format!("an index must be int or array[] int, but this is {other}")),
            },
            Index::Range(ends) => {
                for end in ends.iter_mut().flatten() {
                    self.expression(end).and_then(|()| require(end, &INT, "the end of a range"))?;
                }
                Ok(true)
            }
        }
    }

    fn form(&self, form: &mut Form) -> Outcome<Type> {
        match form {
            Form::Int(_) => Ok(INT),
            Form::Real(_) => Ok(REAL),
            Form::Promotion(inner) => Ok(inner.kind.real()),
            Form::Target => self.may_call(Suffix::Target, "target()").map(|()| REAL),
            Form::Text(_) => Err(problem("a string belongs in `print`, `reject` or `fatal_error`")),
            Form::Variable(name, slot) => {
                *slot = self.slot(name)?;
                Ok(self.variables[*slot].kind.clone())
            }
            Form::Chain(first, rest) => {
                self.expression(first)?;
                rest.iter_mut().try_fold(first.kind.clone(), |left, (operator, right)| {
                    self.expression(right)?;
                    first.place.to(right.place).blame(operator.result(&left, &right.kind))
                })
            }
            Form::Choice(parts) => {
                self.each(&mut parts[..]).and_then(|()| require(&mut parts[0], &INT, "a condition"))?;
                unify(&mut parts[1..], "the two sides of `? :`")
            }
            Form::Call(call) => self
                .call(call)?
                .ok_or_else(|| problem(format!("`{}` is `void`, and has no value", call.name))),
            Form::Index(base, indexes) => {
                self.expression(base)?;
                let keeps = indexes.iter_mut().map(|index| self.index(index)).collect::<Outcome<Vec<_>>>()?;
                let too_many = || problem(format!("{} has fewer dimensions than these indexes", base.kind));
                indexed(&base.kind, &keeps).ok_or_else(too_many)
            }
            Form::Field(base, field) => match self.expression(base).map(|()| &base.kind)? {
                Type { element: Element::Tuple(parts), depth: 0 } if *field < parts.len() => {
                    Ok(parts[*field].clone())
                }
                other => Err(problem(format!("{other} has no part {}", *field + 1))),
            },
            Form::Array(items) => {
                Ok(self.each(items).and_then(|()| unify(items, "an array's items"))?.deeper(1))
            }
            Form::Row(items) => match self
                .each(items)
                .and_then(|()| unify(items, "the entries between `[ ]`"))?
            {
                kind if kind.is_scalar() => Ok(ROW),
                kind if kind == ROW => Ok(MATRIX),
                other => Err(problem(format!("`[ ]` holds numbers or row vectors, but these are {other}"))),
            },
            Form::Tuple(parts) => {
                self.each(parts).map(|()| Type::tuple(parts.iter().map(|it| it.kind.clone())))
            }
        }
    }
}
