//! Functions that combine or order the entries of a container.

use hmc_autodiff::{Expr, Logic, Matrix, Vector, dot, log_softmax, log_sum_exp, softmax};

use super::operators::inner_product;
use super::signature::entrywise;
use super::vectorise::{agree, each, map, total};
use crate::error::{Outcome, problem};
use crate::types::Shape;
use crate::value::Value;

/// Sorting symbols compares every pair.
const MOST_SORTED: usize = 1000;

fn mean(x: &Value) -> Outcome<Expr> {
    x.column().map(|column| column.sum() / column.rows())
}

fn variance(x: &Value) -> Outcome<Expr> {
    let (column, mean) = (x.column()?, mean(x)?);
    Ok(column.map(|x| (x - mean).powi(2)).sum() / (column.rows() - 1).max(1))
}

/// With `sign` 1 the largest, and with −1 the least. Of no numbers it is infinite.
fn extreme(x: &Value, sign: f64) -> Outcome<Expr> {
    let largest = x.numbers()?.into_iter().map(|x| sign * x).reduce(Expr::max);
    Ok(sign * largest.unwrap_or(f64::NEG_INFINITY.into()))
}

/// In increasing order, each with its place from 1. Equal ones keep their order.
fn sorted(numbers: Vec<Expr>) -> Outcome<Vec<[Expr; 2]>> {
    let mut pairs: Vec<[Expr; 2]> =
        numbers.into_iter().zip(1..).map(|(x, place)| [x, place.into()]).collect();
    if pairs.iter().all(|pair| pair[0].as_constant().is_some()) {
        let key = |pair: &[Expr; 2]| pair[0].as_constant().unwrap_or(f64::NAN) + 0.0;
        pairs.sort_by(|first, second| key(first).total_cmp(&key(second)));
        return Ok(pairs);
    } else if pairs.len() > MOST_SORTED {
        return Err(problem(format!(
            "at most {MOST_SORTED} numbers that depend on the parameters can be sorted"
        )));
    }
    Logic::sort_rows(pairs.as_flattened_mut(), 2);
    Ok(pairs)
}

fn sort(x: &Value, sign: f64) -> Outcome<Value> {
    Ok(x.refilled(sorted(x.numbers()?.iter().map(|x| sign * x).collect())?.iter().map(|pair| sign * pair[0])))
}

fn sort_indices(x: &Value, sign: f64) -> Outcome<Vec<Value>> {
    sorted(x.numbers()?.iter().map(|x| sign * x).collect())?
        .iter()
        .map(|pair| Value::whole(pair[1]))
        .collect()
}

fn quantile(x: &Value, shares: &Value) -> Outcome<Value> {
    let sorted = sorted(x.numbers()?)?;
    let at = |share: &Value| match share.known()? * (sorted.len() as f64 - 1.0) {
        place if (0.0..=1.0).contains(&share.known()?) && !sorted.is_empty() => {
            let (below, above) = (sorted[place as usize][0], sorted[place.ceil() as usize][0]);
            Ok(Value::Real(below + place.fract() * (above - below)))
        }
        _ => Err(problem("it needs some numbers, and shares from 0 to 1")),
    };
    shares.items().map_or_else(
        |_| at(shares),
        |shares| shares.iter().map(at).collect::<Outcome<Vec<_>>>().map(Value::from),
    )
}

fn rank(x: &Value, place: &Value) -> Outcome<Value> {
    let numbers = x.numbers()?;
    let own =
        *numbers.get(place.size()?.wrapping_sub(1)).ok_or_else(|| problem("the index is outside it"))?;
    Value::whole(numbers.iter().map(|&other| Logic::below(other, own).number).sum())
}

fn mixture(weights: &Value, densities: &Value) -> Outcome<Expr> {
    if let Ok(items) = densities.items()
        && items.first().is_some_and(|item| item.scalar().is_none())
    {
        return items.iter().map(|item| mixture(weights, item)).sum();
    }
    let (weights, densities) = (weights.numbers()?, densities.numbers()?);
    agree(weights.len(), densities.len())?;
    Ok(log_sum_exp(weights.iter().zip(densities).map(|(weight, density)| weight.ln() + density)))
}

fn squared_distance(x: &Value, y: &Value) -> Outcome<Expr> {
    each(&[x.clone(), y.clone()], &|pair| (pair[0] - pair[1]).powi(2))
}

/// Of each column of two matrices of one size.
fn column_products(x: &Matrix, y: &Matrix) -> Outcome<Vec<Expr>> {
    agree(x.rows(), y.rows()).and(agree(x.columns(), y.columns()))?;
    Ok((0..x.columns()).map(|j| dot(&x.column(j), &y.column(j))).collect())
}

/// Long ones stay a term of their rows.
fn row_products(x: &Matrix, y: &Matrix) -> Outcome<Value> {
    agree(x.rows(), y.rows()).and(agree(x.columns(), y.columns()))?;
    let column = |matrix: &Matrix, j: usize| matrix.gather(x.rows(), 1, |i, _| j * x.rows() + i);
    let columns: Vec<Matrix> = (0..x.columns()).flat_map(|j| [column(x, j), column(y, j)]).collect();
    Ok(match columns.is_empty() {
        true => Shape::Vector.list(vec![0.0; x.rows()]),
        false => Shape::Vector.of(Matrix::map_together(&Vec::from_iter(&columns), &mut |it| {
            it.chunks(2).map(|pair| pair[0] * pair[1]).sum()
        })),
    })
}

fn running_sums(numbers: Vec<Expr>) -> impl Iterator<Item = Expr> {
    numbers.into_iter().scan(Expr::from(0.0), |sum, x| {
        *sum += x;
        Some(*sum)
    })
}

fn for_vectors(x: &Value, function: fn(Vec<Expr>) -> Vector) -> Outcome<Value> {
    match x {
        Value::Array(items) => {
            Ok(items.iter().map(|item| for_vectors(item, function)).collect::<Outcome<Vec<_>>>()?.into())
        }
        _ => Ok(x.refilled(function(x.numbers()?))),
    }
}

functions! { FUNCTIONS: Plain;
    "sum"(x: INTS | REALS | DENSE) -> if *x == INTS { INT } else { REAL } => total(x)?;
    "prod"(x: INTS | REALS | DENSE) -> if *x == INTS { INT } else { REAL } => x.numbers()?.iter().product::<Expr>();
    "mean"(x: REALS | DENSE [NOT_EMPTY]) -> REAL => mean(x)?;
    "variance"(x: REALS | DENSE [NOT_EMPTY]) -> REAL => variance(x)?;
    "sd"(x: REALS | DENSE [NOT_EMPTY]) -> REAL => variance(x)?.sqrt();
    "max"(x: INTS [NOT_EMPTY]) -> INT => extreme(x, 1.0)?;
    "min"(x: INTS [NOT_EMPTY]) -> INT => extreme(x, -1.0)?;
    "max"(x: REALS | DENSE) -> REAL => extreme(x, 1.0)?;
    "min"(x: REALS | DENSE) -> REAL => extreme(x, -1.0)?;
    "max"(x: INT | REAL, y: INT | REAL) -> x.common(y) => x.real()?.max(y.real()?);
    "min"(x: INT | REAL, y: INT | REAL) -> x.common(y) => x.real()?.min(y.real()?);
    "log_sum_exp"(x: REALS | DENSE) -> REAL => log_sum_exp(x.numbers()?);
    "log_sum_exp"(x: NESTED, y: NESTED) -> entrywise(&[x, y]) => map(&[x.clone(), y.clone()], &|pair| log_sum_exp(pair))?;
    "log_mix"(weights: LIST [CHANCE], densities: LIST | VECTORS | ROWS [FINITE]) -> REAL => mixture(weights, densities)?;
    "softmax"(x: POINTS) -> x => for_vectors(x, softmax)?;
    "log_softmax"(x: POINTS [NOT_EMPTY]) -> x => for_vectors(x, log_softmax)?;
    "cumulative_sum"(x: INTS | LIST) -> x => x.refilled(running_sums(x.numbers()?));
    "norm1"(x: LIST) -> REAL => x.column()?.map(Expr::abs).sum();
    "norm2"(x: LIST) -> REAL => x.column()?.map(|x| x * x).sum().sqrt();
    "dot_self"(x: VECTOR | ROW) -> REAL => x.column()?.map(|x| x * x).sum();
    "dot_product"(x: VECTOR | ROW, y: VECTOR | ROW) -> REAL => inner_product(&x.column()?, &y.column()?)?;
    "dot_product"(x: REALS, y: REALS) -> REAL => inner_product(&x.column()?, &y.column()?)?;
    "squared_distance"(x: REAL [FINITE], y: REAL [FINITE]) -> REAL => squared_distance(x, y)?;
    "squared_distance"(x: VECTOR | ROW, y: VECTOR | ROW) -> REAL => squared_distance(x, y)?;
    "distance"(x: VECTOR | ROW, y: VECTOR | ROW) -> REAL => squared_distance(x, y)?.sqrt();
    "columns_dot_product"(x: DENSE, y: DENSE) -> (x == y).then_some(ROW) => Shape::Row.list(column_products(x.dense()?.1, y.dense()?.1)?);
    "columns_dot_self"(x: DENSE) -> ROW => Shape::Row.list(column_products(x.dense()?.1, x.dense()?.1)?);
    "rows_dot_product"(x: DENSE, y: DENSE) -> (x == y).then_some(VECTOR) => row_products(x.dense()?.1, y.dense()?.1)?;
    "rows_dot_self"(x: DENSE) -> VECTOR => row_products(x.dense()?.1, x.dense()?.1)?;
    "sort_asc"(x: INTS | LIST [NUMBER]) -> x => sort(x, 1.0)?;
    "sort_desc"(x: INTS | LIST [NUMBER]) -> x => sort(x, -1.0)?;
    "sort_indices_asc"(x: INTS | LIST) -> INTS => sort_indices(x, 1.0)?;
    "sort_indices_desc"(x: INTS | LIST) -> INTS => sort_indices(x, -1.0)?;
    "rank"(x: INTS | LIST, place: INT) -> INT => rank(x, place)?;
    "quantile"(x: LIST [NUMBER], shares: REAL | REALS [CHANCE]) -> shares => quantile(x, shares)?;
}

functions! { MIXTURES: Density;
    "log_mix"(weight: REAL [CHANCE], x: REAL [NUMBER], y: REAL [NUMBER]) -> REAL => log_sum_exp([weight.real()?.ln() + x.real()?, (-weight.real()?).ln_1p() + y.real()?]);
}
