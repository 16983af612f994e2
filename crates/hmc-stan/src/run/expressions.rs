//! Evaluating expressions.

use hmc_autodiff::{Expr, Logic, Matrix};

use super::Machine;
use crate::error::{Outcome, problem};
use crate::library::Operator;
use crate::syntax::tree::{Expression, Form};
use crate::value::{Shape, Value};

/// `yes` where `holds`, and `no` elsewhere. Their sizes must agree.
pub(super) fn choose(holds: &Logic, yes: Value, no: Value) -> Outcome<Value> {
    let mut chosen = if yes.has_only_ints() { no } else { no.promoted() };
    chosen.assign(&yes, Some(holds)).map(|()| chosen)
}

fn array(mut items: Vec<Value>) -> Outcome<Value> {
    if !items.iter().all(Value::has_only_ints) {
        items = items.into_iter().map(Value::promoted).collect();
    }
    match items.iter().find(|item| item.dimensions() != items[0].dimensions()) {
        Some(other) => Err(problem(format!(
            "an array's items must be alike, but are {} and {}",
            items[0].describe(),
            other.describe()
        ))),
        None => Ok(items.into()),
    }
}

fn row(items: &[Value]) -> Outcome<Value> {
    let Some(Value::Dense(Shape::Row, first)) = items.first() else {
        return Ok(Shape::Row.list(items.iter().map(Value::real).collect::<Outcome<Vec<_>>>()?));
    };
    let rows = items.iter().map(|item| match item {
        Value::Dense(Shape::Row, row) if row.columns() == first.columns() => Ok(row),
        _ => Err(item.is_not(&items[0].describe())),
    });
    let rows = rows.collect::<Outcome<Vec<_>>>()?;
    Ok(Matrix::from_fn(rows.len(), first.columns(), |i, j| rows[i].entry(j)).into())
}

impl Machine<'_> {
    pub(super) fn evaluate_all(&mut self, expressions: &[Expression]) -> Outcome<Vec<Value>> {
        let mut values = Vec::with_capacity(expressions.len());
        for expression in expressions {
            values.push(self.evaluate(expression)?);
        }
        Ok(values)
    }

    #[inline]
    pub(super) fn evaluate(&mut self, expression: &Expression) -> Outcome<Value> {
        match &expression.form {
            Form::Int(number) => Ok(Value::Int(*number)),
            Form::Real(number) => Ok((*number).into()),
            Form::Variable(_, slot) => {
                self.note_reading(*slot);
                Ok(self.variable(*slot).clone())
            }
            form => expression.place.blame(self.compound(form)),
        }
    }

    fn compound(&mut self, form: &Form) -> Outcome<Value> {
        match form {
            Form::Target if self.rolling.is_some() => Err(problem("each turn has its own target")),
            Form::Target => Ok(self.target.iter().sum::<Expr>().into()),
            Form::Chain(first, rest) => {
                let mut left = self.evaluate(first)?;
                for (operator, right) in rest {
                    left = match operator {
                        Operator::And | Operator::Or => {
                            self.connect(&left.truth()?, *operator == Operator::Or, right)?
                        }
                        _ => operator.apply(&left, &self.evaluate(right)?)?,
                    };
                }
                Ok(left)
            }
            Form::Choice(parts, is_real) => {
                let [condition, yes, no] = &**parts;
                let holds = self.truth(condition)?;
                let chosen = match holds.known() {
                    Some(holds) => self.evaluate(if holds { yes } else { no })?,
                    None => choose(
                        &holds,
                        self.evaluate_where(&holds, yes)?,
                        self.evaluate_where(&holds.not(), no)?,
                    )?,
                };
                Ok(if *is_real { chosen.promoted() } else { chosen })
            }
            Form::Call(call) => self.call(call),
            Form::Index(base, indexes) => self.read(base, indexes),
            Form::Field(base, field) => match self.evaluate(base)? {
                Value::Tuple(parts) if *field < parts.len() => Ok(parts[*field].clone()),
                other => Err(other.is_not(&format!("a tuple with a part {}", field + 1))),
            },
            Form::Array(items) => array(self.evaluate_all(items)?),
            Form::Row(items) => row(&self.evaluate_all(items)?),
            Form::Tuple(parts) => self.evaluate_all(parts).map(Value::tuple),
            Form::Int(_) | Form::Real(_) | Form::Variable(..) | Form::Text(_) | Form::Functions(_) => {
                Err(problem("this has no value"))
            }
        }
    }

    fn evaluate_where(&mut self, holds: &Logic, expression: &Expression) -> Outcome<Value> {
        let outer = self.path.clone();
        self.path = self.narrowed(&outer, holds);
        let value = self.evaluate(expression);
        self.path = outer;
        value
    }

    /// "Or" if `decisive`, and otherwise "and". The right side is evaluated only where it matters.
    fn connect(&mut self, left: &Logic, decisive: bool, right: &Expression) -> Outcome<Value> {
        let right = match left.known() {
            Some(known) if known == decisive => return Ok(Value::Int(decisive.into())),
            Some(_) => self.evaluate(right),
            None => self.evaluate_where(&if decisive { left.not() } else { left.clone() }, right),
        };
        Ok(left.combine(&right?.truth()?, decisive).into())
    }
}
