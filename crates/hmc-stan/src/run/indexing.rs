//! Reading and assigning the parts of a value.

use std::sync::Arc;

use hmc_autodiff::{Expr, Logic, Matrix};

use super::Machine;
use crate::error::{Effect, Outcome, problem};
use crate::syntax::tree::{Expression, Form, Index};
use crate::types::Shape;
use crate::value::{Value, room_for};

/// An index whose expressions have been evaluated. It counts from 1.
#[derive(Clone)]
pub(super) enum Step {
    At(i32),
    Unknown(Expr),
    Several(Arc<Vec<Value>>),
    /// Without an end, to the last.
    Range(i32, Option<i32>),
    Field(usize),
}

const ALL: Step = Step::Range(1, None);

#[inline]
fn place(index: i32, len: usize) -> Outcome<usize> {
    match index {
        1.. if index as usize <= len => Ok(index as usize - 1),
        i32::MIN => Err(Effect::Fault.of("an index has not been assigned")),
        _ => Err(Effect::Fault.of(format!("the index {index} is outside 1 to {len}"))),
    }
}

impl Step {
    /// From 0.
    fn places(&self, len: usize) -> Outcome<Vec<usize>> {
        match self {
            Self::At(index) => Ok(vec![place(*index, len)?]),
            Self::Several(indexes) => indexes.iter().map(|index| place(index.int()?, len)).collect(),
            Self::Range(first, last) => {
                (*first..=last.unwrap_or(len as i32)).map(|index| place(index, len)).collect()
            }
            Self::Unknown(_) => {
                Err(problem("an index that depends on the parameters can only pick one item"))
            }
            Self::Field(_) => Err(problem("only a tuple has numbered parts")),
        }
    }
}

/// What `steps` take of a vector or a matrix: its shape, unless it is one number, its rows and its columns.
fn window(shape: Shape, matrix: &Matrix, steps: &[Step]) -> Outcome<(Option<Shape>, [Vec<usize>; 2])> {
    let (rows, columns) = match (shape, steps) {
        (Shape::Vector, [rows]) => (rows, &Step::At(1)),
        (Shape::Row, [columns]) => (&Step::At(1), columns),
        (Shape::Matrix, [rows]) => (rows, &ALL),
        (Shape::Matrix, [rows, columns]) => (rows, columns),
        _ => return Err(problem("there are more indexes than dimensions")),
    };
    let shape = match (rows, columns) {
        (Step::At(_), Step::At(_)) => None,
        (Step::At(_), _) => Some(Shape::Row),
        (_, Step::At(_)) => Some(Shape::Vector),
        _ => Some(Shape::Matrix),
    };
    let places = [rows.places(matrix.rows())?, columns.places(matrix.columns())?];
    room_for(&[places[0].len(), places[1].len()]).map(|_| (shape, places))
}

/// The place of the one number that `steps` take, if they take one.
#[inline]
fn single(shape: Shape, matrix: &Matrix, steps: &[Step]) -> Outcome<Option<usize>> {
    Ok(match (shape, steps) {
        (Shape::Vector | Shape::Row, [Step::At(index)]) => {
            Some(place(*index, matrix.rows() * matrix.columns())?)
        }
        (Shape::Matrix, [Step::At(i), Step::At(j)]) => {
            Some(place(*i, matrix.rows())? + matrix.rows() * place(*j, matrix.columns())?)
        }
        _ => None,
    })
}

pub(super) fn read(value: &Value, steps: &[Step]) -> Outcome<Value> {
    match (value, steps) {
        (_, []) => Ok(value.clone()),
        (Value::Array(items), [Step::At(index), rest @ ..]) => {
            read(&items[place(*index, items.len())?], rest)
        }
        (Value::Dense(shape, matrix), _) if let Some(at) = single(*shape, matrix, steps)? => {
            Ok(matrix.entry(at).into())
        }
        (_, [Step::Unknown(index), rest @ ..]) => {
            let item = |at: usize| read(&read(value, &[Step::At(at as i32)])?, rest);
            let later = |earlier, at: usize| {
                item(at)?.or_else(&Logic::below((at as f64 - 0.5).into(), *index), earlier)
            };
            (2..=value.dimensions().first().map_or(0, |len| *len)).try_fold(item(1)?, later)
        }
        (Value::Dense(Shape::Matrix, _), [Step::At(_), Step::Unknown(_)]) => {
            read(&read(value, &steps[..1])?, &steps[1..])
        }
        (Value::Array(items), [step, rest @ ..]) => {
            let items = step.places(items.len())?.into_iter().map(|at| read(&items[at], rest));
            Ok(items.collect::<Outcome<Vec<_>>>()?.into())
        }
        (Value::Dense(shape, matrix), _) => {
            let (shape, [rows, columns]) = window(*shape, matrix, steps)?;
            let part = matrix.gather(rows.len(), columns.len(), |i, j| columns[j] * matrix.rows() + rows[i]);
            Ok(shape.unwrap_or(Shape::Matrix).of(part))
        }
        _ => Err(problem(format!("{} has no index", value.describe()))),
    }
}

fn write(value: &mut Value, steps: &[Step], new: &Value, holds: Option<&Logic>) -> Outcome<()> {
    let set = |old: &mut Expr, new: Expr| *old = holds.map_or(new, |holds| holds.select(new, *old));
    match (value, steps) {
        (value, []) => value.assign(new, holds),
        (Value::Tuple(parts), [Step::Field(field), rest @ ..]) if *field < parts.len() => {
            write(&mut Arc::make_mut(parts)[*field], rest, new, holds)
        }
        (Value::Array(items), [Step::At(index), rest @ ..]) => {
            let at = place(*index, items.len())?;
            write(&mut Arc::make_mut(items)[at], rest, new, holds)
        }
        (Value::Array(items), [step, rest @ ..]) => {
            let (places, new, items) = (step.places(items.len())?, new.items()?, Arc::make_mut(items));
            if places.len() != new.len() {
                return Err(problem(format!(
                    "an array of {} does not fit one of {}",
                    new.len(),
                    places.len()
                )));
            }
            places.into_iter().zip(new).try_for_each(|(at, new)| write(&mut items[at], rest, new, holds))
        }
        (Value::Dense(shape, matrix), _) => {
            if let Some(at) = single(*shape, matrix, steps)? {
                return new.real().map(|new| set(&mut Arc::make_mut(matrix).entries_mut()[at], new));
            }
            let ((wanted, [rows, columns]), (shape, part)) = (window(*shape, matrix, steps)?, new.dense()?);
            if (wanted, rows.len(), columns.len()) != (Some(shape), part.rows(), part.columns()) {
                return Err(problem(format!(
                    "{} does not fit {} × {} entries",
                    new.describe(),
                    rows.len(),
                    columns.len()
                )));
            }
            let (stride, entries) = (matrix.rows(), Arc::make_mut(matrix).entries_mut());
            let places = columns.iter().flat_map(|j| rows.iter().map(move |i| j * stride + i));
            places.enumerate().for_each(|(from, at)| set(&mut entries[at], part.entry(from)));
            Ok(())
        }
        (value, _) => Err(problem(format!("{} has no such part", value.describe()))),
    }
}

/// The same, to each item that an index which depends on the parameters may pick, where it does.
fn write_anywhere(value: &mut Value, steps: &[Step], new: &Value, holds: Option<&Logic>) -> Outcome<()> {
    let unknown =
        |(at, step): (usize, &Step)| if let Step::Unknown(index) = step { Some((at, *index)) } else { None };
    let Some((at, index)) = steps.iter().enumerate().find_map(unknown) else {
        return write(value, steps, new, holds);
    };
    let mut steps = steps.to_vec();
    for item in 1..=value.dimensions().get(at).map_or(0, |len| *len as i32) {
        let is_picked = Logic::below((index - item).abs(), 0.5.into());
        steps[at] = Step::At(item);
        write_anywhere(
            value,
            &steps,
            new,
            Some(&holds.map_or(is_picked.clone(), |it| it.combine(&is_picked, false))),
        )?;
    }
    Ok(())
}

impl Machine<'_> {
    #[inline]
    fn step(&mut self, index: &Index) -> Outcome<Step> {
        match index {
            Index::At(at) => match self.evaluate(at)? {
                Value::Int(index) => Ok(Step::At(index)),
                Value::Unknown(index) => Ok(Step::Unknown(index.number)),
                Value::Array(indexes) => Ok(Step::Several(indexes)),
                other => at.place.blame(Err(other.is_not("an integer, or an array of them"))),
            },
            Index::Range(ends) => {
                let mut end = |at: usize| {
                    ends[at].as_ref().map(|end| end.place.blame(self.evaluate(end)?.int())).transpose()
                };
                Ok(Step::Range(end(0)?.unwrap_or(1), end(1)?))
            }
        }
    }

    pub(super) fn read(&mut self, base: &Expression, indexes: &[Index]) -> Outcome<Value> {
        // Most have one or two, which need no list.
        let steps: &[Step] = match indexes {
            [only] => &[self.step(only)?],
            [first, second] => &[self.step(first)?, self.step(second)?],
            _ => &indexes.iter().map(|index| self.step(index)).collect::<Outcome<Vec<_>>>()?,
        };
        let is_known = !steps.iter().any(|step| matches!(step, Step::Unknown(_)));
        let value = match &base.form {
            Form::Variable(_, slot) if is_known => {
                self.note_reading(*slot);
                return read(self.variable(*slot), steps);
            }
            Form::Variable(_, slot) if let Some(own) = self.own_item(*slot, steps) => return own,
            _ => self.evaluate(base)?,
        };
        match &self.rolling {
            _ if is_known => read(&value, steps),
            Some(rolling) => rolling.read(&value, steps),
            None => self.require_inside(&value, steps).and_then(|()| read(&value, steps)),
        }
    }

    fn require_inside(&mut self, value: &Value, steps: &[Step]) -> Outcome<()> {
        for (step, len) in steps.iter().zip(value.dimensions()) {
            let &Step::Unknown(index) = step else { continue };
            let is_inside = Logic::below(0.5.into(), index)
                .combine(&Logic::below(index, (len as f64 + 0.5).into()), false);
            self.require(&is_inside, Effect::Fault, || format!("an index is outside 1 to {len}"))?;
        }
        Ok(())
    }

    /// The slot of the variable that `left` is a part of.
    fn locate(&mut self, left: &Expression, steps: &mut Vec<Step>) -> Outcome<usize> {
        let base = match &left.form {
            Form::Variable(_, slot) => return Ok(*slot),
            Form::Index(base, _) | Form::Field(base, _) => base,
            _ => return Err(problem("this cannot be assigned")),
        };
        let slot = self.locate(base, steps)?;
        match &left.form {
            Form::Index(_, indexes) => {
                indexes.iter().try_for_each(|index| self.step(index).map(|it| steps.push(it)))?
            }
            Form::Field(_, field) => steps.push(Step::Field(*field)),
            _ => {}
        }
        Ok(slot)
    }

    pub(super) fn assign(&mut self, left: &Expression, new: &Value) -> Outcome<()> {
        if let (Form::Tuple(places), Value::Tuple(parts)) = (&left.form, new) {
            return places.iter().zip(parts.iter()).try_for_each(|(place, part)| self.assign(place, part));
        }
        let mut steps = Vec::new();
        let slot = left.place.blame(self.locate(left, &mut steps))?;
        if self.outlives_the_turn(slot) {
            return self.assign_own_item(slot, &steps, new);
        }
        let (place, path) = (self.frames.base + slot, &mut self.paths.current);
        if path.holds.is_some() && steps.is_empty() && new.scalar().is_some() {
            path.set(place, new.clone());
            return Ok(());
        }
        // Generated quantities are quicker walked, and a loop unrolled, than with every item selected.
        let selects = steps.iter().any(|step| matches!(step, Step::Unknown(_)))
            && !steps.iter().any(|step| matches!(step, Step::Field(_)))
            && !self.dice.is_traced()
            && self.rolling.is_none();
        if selects {
            self.require_inside(&self.variable(slot).clone(), &steps)?;
        }
        let (path, (value, born_on)) = (&self.paths.current, &mut self.frames.stack[place]);
        let holds = path.holds.as_ref().filter(|_| *born_on != path.number);
        if selects { write_anywhere(value, &steps, new, holds) } else { write(value, &steps, new, holds) }
    }
}
