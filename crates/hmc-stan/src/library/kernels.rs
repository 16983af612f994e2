//! The covariance functions of Gaussian processes.

use std::f64::consts::PI;

use hmc_autodiff::special::TINY;
use hmc_autodiff::{Expr, Matrix};

use super::operators::product;
use super::vectorise::agree;
use crate::error::Outcome;
use crate::types::{MATRIX, Type};
use crate::value::{Value, room_for};

/// With a row for each point.
fn points(x: &Value) -> Outcome<Matrix> {
    let rows = x.items()?.iter().map(|it| it.scalar().map_or_else(|| it.numbers(), |it| Ok(vec![it])));
    let rows = rows.collect::<Outcome<Vec<_>>>()?;
    let width = rows.iter().try_fold(rows.first().map_or(1, Vec::len), |len, row| agree(len, row.len()))?;
    Ok(Matrix::from_fn(rows.len(), width, |i, j| rows[i][j]))
}

/// A function of the squared distance, and of the distance, in units of the lengths.
type Profile<'a> = &'a dyn Fn(Expr, Expr) -> Expr;

fn stationary([x, y, height, lengths]: [&Value; 4], profile: Profile<'_>) -> Outcome<Matrix> {
    let (x, y, height) = (points(x)?, points(y)?, height.real()?);
    let (rows, columns) = (x.rows(), y.rows());
    if room_for(&[rows, columns])? == 0 {
        return Ok(Matrix::from_fn(rows, columns, |_, _| 0.0));
    }
    let width = agree(x.columns(), y.columns())?;
    let gap =
        |i: usize, j: usize, axis: usize| (x.entry(axis * rows + i) - y.entry(axis * columns + j)).powi(2);
    // With one length, the distances are data.
    let (squares, lengths): (Vec<Matrix>, _) = match lengths.scalar() {
        Some(length) => (
            vec![Matrix::from_fn(rows, columns, |i, j| (0..width).map(|axis| gap(i, j, axis)).sum::<Expr>())],
            vec![length],
        ),
        None => (
            (0..width).map(|axis| Matrix::from_fn(rows, columns, |i, j| gap(i, j, axis))).collect(),
            lengths.numbers()?,
        ),
    };
    agree(squares.len(), lengths.len())?;
    let variance = height * height;
    Ok(Matrix::map_together(&Vec::from_iter(&squares), &mut |squares| {
        let square: Expr =
            squares.iter().zip(&lengths).map(|(square, length)| square * length.powi(-2)).sum();
        let distance = match squares {
            [only] => only.sqrt() / lengths[0],
            _ => squares.iter().sum::<Expr>().below(TINY).select(0.0, square.sqrt()),
        };
        variance * profile(square, distance)
    }))
}

fn squared_exponential(square: Expr, _: Expr) -> Expr {
    (-0.5 * square).exp()
}

fn exponential(_: Expr, distance: Expr) -> Expr {
    (-distance).exp()
}

fn matern_32(_: Expr, distance: Expr) -> Expr {
    (1.0 + 3_f64.sqrt() * distance) * (-(3_f64.sqrt()) * distance).exp()
}

fn matern_52(square: Expr, distance: Expr) -> Expr {
    (1.0 + 5_f64.sqrt() * distance + 5.0 / 3.0 * square) * (-(5_f64.sqrt()) * distance).exp()
}

fn periodic([x, y, height, length, period]: [&Value; 5]) -> Outcome<Matrix> {
    let length = length.real()?;
    stationary([x, y, height, period], &|_, turns| (-2.0 * ((PI * turns).sin() / length).powi(2)).exp())
}

fn linear(x: &Value, y: &Value, sd: &Value) -> Outcome<Matrix> {
    let sd = sd.real()?;
    Ok(product(&points(x)?, &points(y)?.transpose())?.map(|entry| entry + sd * sd))
}

/// Two sets of points must be of one type, and only vectors can have a length for each axis.
fn covariance(x: &Type, y: &Type, lengths: &Type) -> Option<Type> {
    (x == y && (lengths.is_scalar() || !x.at_depth(0).is_scalar())).then_some(MATRIX)
}

functions! { FUNCTIONS: Plain;
    "gp_exp_quad_cov cov_exp_quad"(x: REALS | VECTORS [FINITE], height: REAL [POSITIVE], length: REAL | REALS [POSITIVE]) -> covariance(x, x, length) => stationary([x, x, height, length], &squared_exponential)?;
    "gp_exp_quad_cov cov_exp_quad"(x: REALS | VECTORS [FINITE], y: REALS | VECTORS [FINITE], height: REAL [POSITIVE], length: REAL | REALS [POSITIVE]) -> covariance(x, y, length) => stationary([x, y, height, length], &squared_exponential)?;
    "gp_exponential_cov"(x: REALS | VECTORS [FINITE], height: REAL [SCALE], length: REAL | REALS [SCALE]) -> covariance(x, x, length) => stationary([x, x, height, length], &exponential)?;
    "gp_matern32_cov"(x: REALS | VECTORS [FINITE], height: REAL [SCALE], length: REAL | REALS [SCALE]) -> covariance(x, x, length) => stationary([x, x, height, length], &matern_32)?;
    "gp_matern52_cov"(x: REALS | VECTORS [FINITE], height: REAL [SCALE], length: REAL | REALS [SCALE]) -> covariance(x, x, length) => stationary([x, x, height, length], &matern_52)?;
    "gp_exponential_cov"(x: REALS | VECTORS [FINITE], y: REALS | VECTORS [FINITE], height: REAL [SCALE], length: REAL | REALS [SCALE]) -> covariance(x, y, length) => stationary([x, y, height, length], &exponential)?;
    "gp_matern32_cov"(x: REALS | VECTORS [FINITE], y: REALS | VECTORS [FINITE], height: REAL [SCALE], length: REAL | REALS [SCALE]) -> covariance(x, y, length) => stationary([x, y, height, length], &matern_32)?;
    "gp_matern52_cov"(x: REALS | VECTORS [FINITE], y: REALS | VECTORS [FINITE], height: REAL [SCALE], length: REAL | REALS [SCALE]) -> covariance(x, y, length) => stationary([x, y, height, length], &matern_52)?;
    "gp_periodic_cov"(x: REALS | VECTORS [FINITE], height: REAL [POSITIVE], length: REAL [POSITIVE], period: REAL [POSITIVE]) -> MATRIX => periodic([x, x, height, length, period])?;
    "gp_periodic_cov"(x: REALS | VECTORS [FINITE], y: REALS | VECTORS [FINITE], height: REAL [POSITIVE], length: REAL [POSITIVE], period: REAL [POSITIVE]) -> covariance(x, y, length) => periodic([x, y, height, length, period])?;
    "gp_dot_prod_cov"(x: REALS | VECTORS [FINITE], sd: REAL [SIZE]) -> MATRIX => linear(x, x, sd)?;
    "gp_dot_prod_cov"(x: REALS | VECTORS [FINITE], y: REALS | VECTORS [FINITE], sd: REAL [SIZE]) -> covariance(x, y, sd) => linear(x, y, sd)?;
}
