//! Evaluating expressions.

use hmc_autodiff::{Expr, Logic, Matrix};

use super::Machine;
use crate::error::{Outcome, problem, rejection};
use crate::library::Operator;
use crate::syntax::tree::{Expression, Form};
use crate::types::{MATRIX, Shape};
use crate::value::Value;

fn array(items: Vec<Value>) -> Outcome<Value> {
    match items.iter().find(|item| item.dimensions() != items[0].dimensions()) {
        Some(other) => Err(problem(format!(
            "an array's items must be alike, but are {} and {}",
            items[0].describe(),
            other.describe()
        ))),
        None => Ok(items.into()),
    }
}

fn matrix(rows: &[Value]) -> Outcome<Value> {
    let rows = rows.iter().map(|row| row.dense().map(|it| it.1)).collect::<Outcome<Vec<_>>>()?;
    let columns = rows[0].columns();
    match rows.iter().find(|row| row.columns() != columns) {
        Some(row) => Err(problem(format!(
            "a matrix's rows must be alike, but have {columns} and {} entries",
            row.columns()
        ))),
        None => Ok(Matrix::from_fn(rows.len(), columns, |i, j| rows[i].entry(j)).into()),
    }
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
            Form::Variable(_, slot) if self.is_series(*slot) => self.access(*slot, &[], None),
            Form::Variable(_, slot) => Ok(self.variable(*slot).clone()),
            _ => match expression.place.blame(self.compound(expression))? {
                Value::Unknown(number) => Ok(self.settled(number)),
                value => Ok(value),
            },
        }
    }

    /// An integer that has been computed from symbols. It is known if it is the same in every turn of a loop that is
    /// traced once, or if the parameters' values are given.
    pub(super) fn settled(&mut self, number: Logic) -> Value {
        let known = match (&mut self.rolling, &mut self.decisions) {
            (Some(rolling), _) => rolling.settled(number.number),
            (_, Some(decisions)) => decisions.decide(number.number),
            _ => None,
        };
        known.map_or(Value::Unknown(number), Value::Int)
    }

    fn compound(&mut self, Expression { form, kind, place, .. }: &Expression) -> Outcome<Value> {
        match form {
            Form::Target if self.rolling.is_some() || self.decisions.is_some() => {
                Err(problem("`target()` cannot be read here: keep the total in a variable"))
            }
            Form::Target => Ok(self.target.terms.iter().sum::<Expr>().into()),
            Form::Chain(first, rest) => {
                let mut left = self.evaluate(first)?;
                for (operator, right) in rest {
                    left = match operator {
                        Operator::And | Operator::Or => {
                            self.connect(&left.truth()?, *operator == Operator::Or, right)?
                        }
                        _ => self.evaluate(right).and_then(|right| self.operate(*operator, &left, &right))?,
                    };
                }
                Ok(left)
            }
            Form::Promotion(inner) => Ok(self.evaluate(inner)?.promoted(kind)),
            Form::Choice(parts) => self.choice(parts),
            Form::Call(call) => self.call(call, kind, *place, false),
            Form::Index(base, indexes) => self.read(base, indexes),
            Form::Field(base, field) => match self.evaluate(base)? {
                Value::Tuple(parts) => Ok(parts[*field].clone()),
                other => Err(other.is_not("a tuple")),
            },
            Form::Array(items) => array(self.evaluate_all(items)?),
            Form::Row(rows) if *kind == MATRIX => matrix(&self.evaluate_all(rows)?),
            Form::Row(items) => {
                Ok(Shape::Row.list(self.evaluate_all(items)?.iter().filter_map(Value::scalar)))
            }
            Form::Tuple(parts) => self.evaluate_all(parts).map(Value::tuple),
            Form::Int(_) | Form::Real(_) | Form::Variable(..) | Form::Text(_) => {
                Err(problem("this has no value"))
            }
        }
    }

    #[inline]
    pub(super) fn operate(&mut self, operator: Operator, left: &Value, right: &Value) -> Outcome<Value> {
        match operator.apply(left, right)? {
            unknown @ Value::Unknown(_) => Ok(match self.fitted(unknown)? {
                Value::Unknown(number) if self.decisions.is_some() => self.settled(number),
                value => value,
            }),
            value => Ok(value),
        }
    }

    /// `None` if it has no mass there.
    fn evaluate_where(&mut self, holds: &Logic, expression: &Expression) -> Outcome<Option<Value>> {
        let outer = self.paths.current.clone();
        self.paths.narrow(&outer, holds);
        let value = self.evaluate(expression);
        let value = self.survived(value);
        self.paths.current = outer;
        value
    }

    fn choice(&mut self, [condition, yes, no]: &[Expression; 3]) -> Outcome<Value> {
        let holds = self.truth(condition)?;
        if let Some(holds) = holds.known() {
            return self.evaluate(if holds { yes } else { no });
        }
        match (self.evaluate_where(&holds, yes)?, self.evaluate_where(&holds.not(), no)?) {
            (Some(yes), Some(no)) => yes.or_else(&holds, no),
            (yes, no) => yes.or(no).ok_or_else(|| rejection("both of its sides reject")),
        }
    }

    /// "Or" if `decisive`, and otherwise "and". The right side is evaluated only where it matters.
    fn connect(&mut self, left: &Logic, decisive: bool, right: &Expression) -> Outcome<Value> {
        let right = match left.known() {
            Some(known) if known == decisive => None,
            Some(_) => Some(self.evaluate(right)?),
            None => self.evaluate_where(&if decisive { left.not() } else { left.clone() }, right)?,
        };
        right.map_or(Ok(Value::Int(decisive.into())), |right| {
            Ok(left.combine(&right.truth()?, decisive).into())
        })
    }
}
