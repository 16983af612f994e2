//! The rules by which a function of numbers takes containers.

use hmc_autodiff::{Expr, Matrix};

use crate::error::{Outcome, problem};
use crate::types::Shape;
use crate::value::Value;

pub(crate) type Scalar = fn(&[Expr]) -> Expr;
type Function<'a> = &'a dyn Fn(&[Expr]) -> Expr;

/// No function of numbers takes more.
const MOST_ARGUMENTS: usize = 8;

/// The numbers of `arguments`, with NaN for each container, and whether there is none of those.
#[inline]
fn scalars(arguments: &[Value]) -> ([Expr; MOST_ARGUMENTS], bool) {
    let (mut numbers, mut are_all) = ([f64::NAN.into(); MOST_ARGUMENTS], true);
    for (number, argument) in numbers.iter_mut().zip(arguments) {
        argument.scalar().map_or_else(|| are_all = false, |scalar| *number = scalar);
    }
    (numbers, are_all)
}

pub(super) fn agree(first: usize, second: usize) -> Outcome<usize> {
    if first == second {
        Ok(first)
    } else {
        Err(problem(format!("the sizes {first} and {second} must agree")))
    }
}

/// `function` of each entry, as a column. Unless `may_be_whole`, it sees each entry's own numbers.
pub(super) fn column(arguments: &[Value], function: Function<'_>, may_be_whole: bool) -> Outcome<Matrix> {
    let (mut numbers, _) = scalars(arguments);
    let places: Vec<usize> = (0..arguments.len()).filter(|&at| arguments[at].scalar().is_none()).collect();
    let columns = places.iter().map(|&at| arguments[at].column()).collect::<Outcome<Vec<_>>>()?;
    let len =
        columns.iter().try_fold(columns.first().map_or(1, Matrix::rows), |len, it| agree(len, it.rows()))?;
    let mut of_entries = |entries: &[Expr]| {
        places.iter().zip(entries).for_each(|(&at, &entry)| numbers[at] = entry);
        function(&numbers[..arguments.len()])
    };
    Ok(match may_be_whole && !columns.is_empty() {
        true => Matrix::map_together(&Vec::from_iter(&columns), &mut of_entries),
        false => Matrix::from_fn(len, 1, |at, _| {
            of_entries(&Vec::from_iter(columns.iter().map(|it| it.entry(at))))
        }),
    })
}

/// The sum of `function` over the entries of vectors or arrays, as for a distribution.
#[inline]
pub(crate) fn each(arguments: &[Value], function: Function<'_>) -> Outcome<Expr> {
    match scalars(arguments) {
        (numbers, true) => Ok(function(&numbers[..arguments.len()])),
        _ => Ok(column(arguments, function, true)?.sum()),
    }
}

/// A container like the arguments, with `function` of each entry.
#[inline]
pub(crate) fn map(arguments: &[Value], function: Function<'_>) -> Outcome<Value> {
    map_entries(arguments, function, true)
}

/// The same. Unless `may_be_whole`, it sees each entry's own numbers.
pub(super) fn map_entries(arguments: &[Value], function: Function<'_>, may_be_whole: bool) -> Outcome<Value> {
    if let (numbers, true) = scalars(arguments) {
        return Ok(function(&numbers[..arguments.len()]).into());
    }
    // An array of vectors goes item by item, with any array of integers beside it.
    let is_flat = |it: &Value| !matches!(it, Value::Array(items) if items.first().is_some_and(|item| item.dense().is_ok()));
    if let Some((shape, first)) = arguments
        .iter()
        .find_map(|it| if let Value::Dense(shape, matrix) = it { Some((*shape, matrix)) } else { None })
        && arguments.iter().all(is_flat)
    {
        for other in arguments {
            if let Value::Dense(_, other) = other {
                agree(first.rows(), other.rows())?;
            }
        }
        // Beside a matrix, integers come as an array of its rows.
        let by_columns = |it: &Value| match it {
            Value::Array(rows) if shape == Shape::Matrix => {
                agree(rows.len(), first.rows())?;
                let mut numbers = Vec::new();
                it.flatten(&mut numbers);
                Ok(Shape::Vector.list(numbers))
            }
            _ => Ok(it.clone()),
        };
        let arguments = &arguments.iter().map(by_columns).collect::<Outcome<Vec<_>>>()?;
        return Ok(
            shape.of(column(arguments, function, may_be_whole)?.reshaped(first.rows(), first.columns()))
        );
    }
    for_items(arguments, &|items| map_entries(items, function, may_be_whole))
}

/// The array of `function` of each item of the arguments that are arrays, with those that are not.
fn for_items(arguments: &[Value], function: &dyn Fn(&[Value]) -> Outcome<Value>) -> Outcome<Value> {
    let mut lengths =
        arguments.iter().filter_map(|it| if let Value::Array(items) = it { Some(items.len()) } else { None });
    let first = lengths.next().ok_or_else(|| arguments[0].is_not("a number or a container of numbers"))?;
    let mut own = arguments.to_vec();
    let item = |at: usize| {
        for (own, argument) in own.iter_mut().zip(arguments) {
            if let Value::Array(items) = argument {
                *own = items[at].clone();
            }
        }
        function(&own)
    };
    Ok((0..lengths.try_fold(first, agree)?).map(item).collect::<Outcome<Vec<_>>>()?.into())
}

/// Entry by entry, one of the arguments less another.
pub(super) fn gap<const LARGER: usize, const SMALLER: usize>(arguments: &[Value]) -> Outcome<Value> {
    let pair = [arguments[LARGER].clone(), arguments[SMALLER].clone()];
    match scalars(&pair) {
        ([larger, smaller, ..], true) => Ok((larger - smaller).into()),
        _ => Ok(Shape::Vector.of(column(&pair, &|x| x[0] - x[1], true)?)),
    }
}

/// The sum of all its numbers.
pub(crate) fn total(value: &Value) -> Outcome<Expr> {
    match value {
        Value::Dense(_, matrix) => Ok(matrix.sum()),
        Value::Array(items) => Ok(items.iter().map(total).collect::<Outcome<Vec<_>>>()?.iter().sum()),
        _ => value.real(),
    }
}
