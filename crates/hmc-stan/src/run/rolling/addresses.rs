//! Where the numbers that each row takes of a variable lie.

use std::rc::Rc;
use std::sync::Arc;

use hmc_autodiff::{Expr, Matrix};

use super::{WIDEST, give_up};
use crate::error::Outcome;
use crate::run::indexing::{Step, window};
use crate::value::Value;

/// For each step that differs between rows, its place among the steps and its index in each row.
pub(super) type Indexes = Vec<(usize, Rc<[f64]>)>;

/// An address in each row. Addresses count a variable's numbers item by item.
#[derive(Clone, PartialEq)]
pub(super) struct Track {
    pub(super) first: usize,
    /// How far each row's is from the first's.
    pub(super) moves: Rc<[i32]>,
}

impl Track {
    #[inline]
    pub(super) fn at(&self, row: usize) -> usize {
        self.first.wrapping_add_signed(self.moves[row] as isize)
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        self.first == other.first && (Rc::ptr_eq(&self.moves, &other.moves) || self.moves == other.moves)
    }

    /// The distance from each address to the next, if that is always the same, and forwards.
    pub(super) fn step(&self) -> Option<usize> {
        let step = *self.moves.get(1)?;
        (step > 0 && self.moves.windows(2).all(|pair| pair[1] - pair[0] == step)).then_some(step as usize)
    }
}

/// What `steps` take of a `value` in the first row, but for its numbers, and the addresses of those.
fn part(value: &Value, steps: &[Step], first: usize, addresses: &mut Vec<usize>) -> Outcome<Value> {
    if addresses.len() > WIDEST {
        return give_up(
            "each turn takes a long part of a variable that the loop writes: take one entry at a time",
        );
    }
    match value {
        Value::Array(items) => {
            let (step, rest) = steps.split_first().unwrap_or((&Step::Range(1, None), &[]));
            let item = |at: usize| part(&items[at], rest, first + at * items[0].count(), addresses);
            let mut taken = step.places(items.len())?.into_iter().map(item).collect::<Outcome<Vec<_>>>()?;
            Ok(if matches!(step, Step::At(_)) { taken.swap_remove(0) } else { taken.into() })
        }
        Value::Dense(shape, matrix) => {
            let (shape, [rows, columns]) =
                window(*shape, matrix, if steps.is_empty() { &[Step::Range(1, None)] } else { steps })?;
            let places = columns.iter().flat_map(|j| rows.iter().map(move |i| first + j * matrix.rows() + i));
            places.into_iter().try_for_each(|place| part(&0.0.into(), &[], place, addresses).map(drop))?;
            Ok(shape
                .map_or(0.0.into(), |shape| shape.of(Matrix::from_fn(rows.len(), columns.len(), |_, _| 0.0))))
        }
        Value::Tuple(_) => give_up("it writes a long array of tuples: give each part an array of its own"),
        _ => Ok((addresses.push(first), value.clone()).1),
    }
}

/// The same, with the addresses in each of so many `rows`.
pub(super) fn addresses(
    value: &Value,
    steps: &[Step],
    indexes: &Indexes,
    rows: usize,
) -> Outcome<(Value, Vec<Track>)> {
    let (mut strides, mut inner) = (Vec::new(), value);
    while let Value::Array(items) = inner
        && let Some(item) = items.first()
    {
        strides.push(item.count());
        inner = item;
    }
    strides.extend([1, inner.dense().map_or(1, |it| it.1.rows())]);
    let (mut own, mut moves, mut firsts) = (steps.to_vec(), vec![0; rows], Vec::new());
    for (at, column) in indexes {
        own[*at] = steps[*at].starting_at(column[0] as i32);
        moves
            .iter_mut()
            .zip(&**column)
            .for_each(|(sum, index)| *sum += (index - column[0]) as i32 * strides[*at] as i32);
    }
    let (like, moves) = (part(value, &own, 0, &mut firsts)?, Rc::<[i32]>::from(moves));
    Ok((like, firsts.into_iter().map(|first| Track { first, moves: moves.clone() }).collect()))
}

pub(super) fn number_at(value: &Value, address: usize) -> Expr {
    match value {
        Value::Array(items) => number_at(&items[address / items[0].count()], address % items[0].count()),
        Value::Dense(_, matrix) => matrix.entry(address),
        _ => value.scalar().unwrap_or(f64::NAN.into()),
    }
}

pub(super) fn set_number(value: &mut Value, address: usize, number: Expr) {
    match value {
        Value::Array(items) => {
            let each = items[0].count();
            set_number(&mut Arc::make_mut(items)[address / each], address % each, number);
        }
        Value::Dense(_, matrix) => Arc::make_mut(matrix).entries_mut()[address] = number,
        Value::Real(old) => *old = number,
        _ => *value = Value::whole(number).unwrap_or(Value::Int(i32::MIN)),
    }
}
