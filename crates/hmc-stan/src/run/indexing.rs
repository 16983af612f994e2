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
    /// So many, from an index that differs between the turns of a loop that is traced once.
    Window(Expr, usize),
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
    pub(super) fn is_known(&self) -> bool {
        !matches!(self, Self::Unknown(_) | Self::Window(..))
    }

    /// One that is not known, in a turn in which it is `first`.
    pub(super) fn starting_at(&self, first: i32) -> Self {
        if let Self::Window(_, len) = self {
            Self::Range(first, Some(first + *len as i32 - 1))
        } else {
            Self::At(first)
        }
    }

    /// From 0.
    pub(super) fn places(&self, len: usize) -> Outcome<Vec<usize>> {
        match self {
            Self::At(index) => Ok(vec![place(*index, len)?]),
            Self::Several(indexes) => indexes.iter().map(|index| place(index.int()?, len)).collect(),
            Self::Range(first, last) => {
                (*first..=last.unwrap_or(len as i32)).map(|index| place(index, len)).collect()
            }
            Self::Unknown(_) | Self::Window(..) => {
                Err(Effect::Undecided.of("an index that depends on the parameters can only pick one item"))
            }
            Self::Field(_) => Err(problem("only a tuple has numbered parts")),
        }
    }
}

/// What `steps` take of a vector or a matrix: its shape, unless it is one number, its rows and its columns.
pub(super) fn window(
    shape: Shape,
    matrix: &Matrix,
    steps: &[Step],
) -> Outcome<(Option<Shape>, [Vec<usize>; 2])> {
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
                let (new, matrix) = (new.real()?, Arc::make_mut(matrix));
                if matrix.takes_patches() && new.as_constant().and(matrix.known(0, 0)).is_none() {
                    let entry = holds.map_or(new, |holds| holds.select(new, matrix.entry(at)));
                    matrix.overwrite((at, 1), &Matrix::of(1, 1, vec![entry]));
                } else {
                    set(&mut matrix.entries_mut()[at], new);
                }
                return Ok(());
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
                let mut end = |at: usize| ends[at].as_ref().map(|end| self.evaluate(end)).transpose();
                let (first, last) = (end(0)?, end(1)?);
                if let (Some(Value::Unknown(first)), Some(last)) = (&first, &last)
                    && let Some(len) =
                        self.rolling.as_mut().and_then(|it| it.settled(last.scalar()? - first.number + 1.0))
                {
                    return Ok(Step::Window(first.number, len.max(0) as usize));
                }
                let int = |end: &Option<Expression>, value: Option<Value>| {
                    end.as_ref().zip(value).map(|(end, value)| end.place.blame(value.int())).transpose()
                };
                Ok(Step::Range(int(&ends[0], first)?.unwrap_or(1), int(&ends[1], last)?))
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
        self.take(base, steps)
    }

    /// What `steps` take of the value of `base`.
    pub(super) fn take(&mut self, base: &Expression, steps: &[Step]) -> Outcome<Value> {
        let is_known = steps.iter().all(Step::is_known);
        let (slot, value) = match &base.form {
            Form::Variable(_, slot) if self.is_series(*slot) => return self.access(*slot, steps, None),
            Form::Variable(_, slot) if is_known => return read(self.variable(*slot), steps),
            Form::Variable(_, slot) => (Some(*slot), self.variable(*slot).clone()),
            _ => (None, self.evaluate(base)?),
        };
        match &self.rolling {
            _ if is_known => read(&value, steps),
            Some(_) => self.read_by_turn(slot, &value, steps),
            None => self.require_inside(&value, steps).and_then(|()| read(&value, steps)),
        }
    }

    pub(super) fn require_inside(&mut self, value: &Value, steps: &[Step]) -> Outcome<()> {
        for (step, len) in steps.iter().zip(value.dimensions()) {
            let &Step::Unknown(index) = step else { continue };
            let column = self.rolling.as_mut().and_then(|rolling| rolling.column(index));
            if column.is_some_and(|it| it.iter().all(|index| (1.0..=len as f64).contains(index))) {
                continue;
            }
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
        self.put(slot, &steps, new)
    }

    /// On the present path alone.
    pub(super) fn set_scalar(&mut self, slot: usize, new: Value) {
        match (self.frames.base + slot, &mut self.paths.current) {
            (place, path) if path.holds.is_some() => path.set(place, new),
            (place, _) => self.frames.stack[place].0 = new,
        }
    }

    /// Assigns what `steps` take of the variable in this `slot`.
    pub(super) fn put(&mut self, slot: usize, steps: &[Step], new: &Value) -> Outcome<()> {
        if self.is_series(slot) {
            return self.access(slot, steps, Some(new)).map(drop);
        } else if self.paths.current.holds.is_some() && steps.is_empty() && new.scalar().is_some() {
            self.set_scalar(slot, new.clone());
            return Ok(());
        }
        // Generated quantities are quicker walked than with every item selected.
        let selects = steps.iter().any(|step| matches!(step, Step::Unknown(_)))
            && !steps.iter().any(|step| matches!(step, Step::Field(_)))
            && !self.dice.is_traced();
        if selects {
            self.require_inside(&self.variable(slot).clone(), steps)?;
        }
        let place = self.frames.base + slot;
        let (path, (value, born_on)) = (&self.paths.current, &mut self.frames.stack[place]);
        let holds = path.holds.as_ref().filter(|_| *born_on != path.number);
        if selects { write_anywhere(value, steps, new, holds) } else { write(value, steps, new, holds) }
    }
}
