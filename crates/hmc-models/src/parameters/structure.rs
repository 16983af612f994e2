//! Stan's maps from free coordinates onto constrained numbers, vectors and matrices; not part of the API.

use std::f64::consts::LN_2;

use hmc_autodiff::{Expr, Logic, Matrix, dot, log_softmax};

use super::bounds;
use super::joint::{Joint, TOLERANCE};

/// The value of `free` between two bounds, of which constants may be infinite, and the logarithm of its slope.
pub fn between(free: Expr, lower: Expr, upper: Expr) -> (Expr, Expr) {
    bounds::trace([lower, upper], free)
}

/// The coordinate of a `value` that is [`between`] them.
pub fn unbounded(value: Expr, lower: Expr, upper: Expr) -> Expr {
    match [lower, upper].map(|bound| bound.as_constant().is_none_or(f64::is_finite)) {
        [false, false] => value,
        [true, false] => (value - lower).ln(),
        [false, true] => (upper - value).ln(),
        [true, true] => (value - lower).ln() - (upper - value).ln(),
    }
}

/// A constraint on the entries of a vector, which is a matrix of one column, or of a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Structure {
    Ordered,
    PositiveOrdered,
    UnitVector,
    SumToZeroVector,
    SumToZeroMatrix,
    /// Each column is a simplex.
    StochasticColumns,
    StochasticRows,
    CholeskyCorrelation,
    CholeskyCovariance,
    Correlation,
    Covariance,
}

use Structure::*;

/// The places of a Cholesky factor's coordinates, row by row.
fn triangle(rows: usize, columns: usize, has_diagonal: bool) -> impl Iterator<Item = (usize, usize)> {
    (0..rows).flat_map(move |i| (0..columns.min(i + usize::from(has_diagonal))).map(move |j| (i, j)))
}

/// The places below the diagonal, column by column, as Stan orders a correlation matrix's coordinates.
fn by_columns(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |j| (j + 1..n).map(move |i| (i, j)))
}

fn each_column(matrix: &Matrix, rows: usize, mut map: impl FnMut(&[Expr]) -> Vec<Expr>) -> Matrix {
    Matrix::of(rows, matrix.columns(), (0..matrix.columns()).flat_map(|j| map(&matrix.column(j))).collect())
}

fn centred(free: &[Expr]) -> Vec<Expr> {
    Joint::SumToZero.trace(free.len() + 1, free, &mut Vec::new())
}

/// The inverse of [`centred`], which ignores a shift of all the entries.
fn uncentred(values: &[Expr]) -> Vec<Expr> {
    let mut earlier = Expr::from(0.0);
    let coordinate = |k: usize| {
        earlier += values[k - 1];
        (earlier - k as f64 * values[k]) / ((k * (k + 1)) as f64).sqrt()
    };
    (1..values.len()).map(coordinate).collect()
}

impl Structure {
    /// How many coordinates it has, at this size.
    pub fn dimension(self, rows: usize, columns: usize) -> usize {
        let (fewer_rows, fewer_columns) = (rows.saturating_sub(1), columns.saturating_sub(1));
        match self {
            Ordered | PositiveOrdered | UnitVector => rows,
            SumToZeroVector | StochasticColumns => fewer_rows * columns,
            SumToZeroMatrix => fewer_rows * fewer_columns,
            StochasticRows => rows * fewer_columns,
            CholeskyCorrelation | Correlation => rows * fewer_rows / 2,
            CholeskyCovariance | Covariance => rows * columns - columns * fewer_columns / 2,
        }
    }

    /// For each coordinate, the entry after which it is named, counted column by column.
    pub fn places(self, rows: usize, columns: usize) -> Vec<usize> {
        let place = |(i, j): (usize, usize)| j * rows + i;
        let block = |rows: usize, columns: usize| {
            (0..rows * columns).map(|at| place((at % rows, at / rows))).collect()
        };
        match self {
            Ordered | PositiveOrdered | UnitVector | StochasticRows => {
                (0..self.dimension(rows, columns)).collect()
            }
            SumToZeroVector | StochasticColumns => block(rows.saturating_sub(1), columns),
            SumToZeroMatrix => block(rows.saturating_sub(1), columns.saturating_sub(1)),
            Correlation => by_columns(rows).map(place).collect(),
            _ => triangle(rows, columns, self != CholeskyCorrelation).map(place).collect(),
        }
    }

    /// Its value at the coordinates `free`. It appends the terms of the Jacobian's logarithm.
    pub fn constrain(
        self,
        (rows, columns): (usize, usize),
        free: &[Expr],
        jacobian: &mut Vec<Expr>,
    ) -> Matrix {
        let mut joint = |joint: Joint| Matrix::of(rows, columns, joint.trace(rows, free, jacobian));
        match self {
            _ if rows * columns == 0 => Matrix::of(rows, columns, Vec::new()),
            Ordered => joint(Joint::Ordered),
            PositiveOrdered => joint(Joint::PositiveOrdered),
            SumToZeroVector => joint(Joint::SumToZero),
            CholeskyCorrelation => joint(Joint::CholeskyCorrelation),
            UnitVector => {
                let square = dot(free, free);
                jacobian.push(-0.5 * square);
                Matrix::from_column(free).scaled(square.sqrt().recip())
            }
            SumToZeroMatrix => {
                let tall = each_column(&Matrix::of(rows - 1, columns - 1, free.to_vec()), rows, centred);
                // Stan's basis has the first row and column last.
                each_column(&tall.transpose(), columns, centred)
                    .gather(rows, columns, |i, j| (i + 1) % rows * columns + (j + 1) % columns)
            }
            StochasticColumns => each_column(&Matrix::of(rows - 1, columns, free.to_vec()), rows, |free| {
                let logarithms = log_softmax(centred(free));
                jacobian.push(logarithms.iter().sum::<Expr>() + 0.5 * (rows as f64).ln());
                logarithms.iter().map(|logarithm| logarithm.exp()).collect()
            }),
            StochasticRows => {
                let free = Matrix::of(rows, columns - 1, free.to_vec()).transpose();
                StochasticColumns.constrain((columns, rows), free.entries(), jacobian).transpose()
            }
            CholeskyCovariance => {
                let mut entries = vec![Expr::from(0.0); rows * columns];
                for ((i, j), &free) in triangle(rows, columns, true).zip(free) {
                    entries[j * rows + i] = if i == j { free.exp() } else { free };
                    jacobian.extend((i == j).then_some(free));
                }
                Matrix::of(rows, columns, entries)
            }
            Correlation | Covariance => {
                let (mut by_rows, is_scaled) = (free.to_vec(), self == Covariance);
                for ((i, j), &free) in by_columns(if is_scaled { 0 } else { rows }).zip(free) {
                    by_rows[i * (i - 1) / 2 + j] = free;
                }
                let kind = if is_scaled { CholeskyCovariance } else { CholeskyCorrelation };
                let factor = kind.constrain((rows, rows), &by_rows, jacobian);
                let power = |i: usize| rows - i - usize::from(!is_scaled);
                jacobian
                    .extend((0..rows).map(|i| factor[(i, i)].ln() * power(i) + f64::from(is_scaled) * LN_2));
                let square = &factor * factor.transpose();
                Matrix::from_fn(rows, rows, |i, j| {
                    if i == j && !is_scaled { 1.0.into() } else { square[(i.max(j), i.min(j))] }
                })
            }
        }
    }

    /// The coordinates of a `value` that meets the constraint.
    pub fn unconstrain(self, value: &Matrix) -> Vec<Expr> {
        let (rows, columns, x) = (value.rows(), value.columns(), value.entries());
        let flat = |matrix: Matrix| matrix.entries().to_vec();
        let correlation = |factor: &Matrix, (i, j): (usize, usize)| {
            (factor[(i, j)] / (j + 1..=i).map(|k| factor[(i, k)].powi(2)).sum::<Expr>().sqrt()).asinh()
        };
        match self {
            _ if x.is_empty() => Vec::new(),
            Ordered | PositiveOrdered => {
                let first = if self == Ordered { x[0] } else { x[0].ln() };
                [first].into_iter().chain(x.windows(2).map(|pair| (pair[1] - pair[0]).ln())).collect()
            }
            UnitVector => x.to_vec(),
            SumToZeroVector => uncentred(x),
            SumToZeroMatrix => {
                let wide = value
                    .gather(columns, rows, |j, i| (j + columns - 1) % columns * rows + (i + rows - 1) % rows);
                let tall = each_column(&wide, columns - 1, uncentred).transpose();
                flat(each_column(&tall, rows - 1, uncentred))
            }
            StochasticColumns => flat(each_column(&value.map(Expr::ln), rows - 1, uncentred)),
            StochasticRows => {
                flat(each_column(&value.transpose().map(Expr::ln), columns - 1, uncentred).transpose())
            }
            CholeskyCorrelation => triangle(rows, rows, false).map(|at| correlation(value, at)).collect(),
            Correlation => {
                let factor = value.cholesky();
                by_columns(rows).map(|at| correlation(&factor, at)).collect()
            }
            CholeskyCovariance => triangle(rows, columns, true)
                .map(|(i, j)| if i == j { value[(i, j)].ln() } else { value[(i, j)] })
                .collect(),
            Covariance => CholeskyCovariance.unconstrain(&value.cholesky()),
        }
    }

    /// What `value` must be, in words, each with whether it is.
    pub fn requirements(self, value: &Matrix) -> Vec<(&'static str, Logic)> {
        let (rows, columns, x, zero) = (value.rows(), value.columns(), value.entries(), Expr::from(0.0));
        let all = |tests: &mut dyn Iterator<Item = Logic>| {
            tests.fold(Logic::from(Expr::from(1.0)), |all, it| all.combine(&it, false))
        };
        let is = |found: Expr, wanted: f64| Logic::at_most((found - wanted).abs(), TOLERANCE.into());
        let sums = |matrix: &Matrix, total: f64| {
            all(&mut (0..matrix.columns()).map(|j| is(matrix.column(j).iter().sum(), total)))
        };
        let has_positive_diagonal =
            |factor: &Matrix| all(&mut factor.diagonal_entries().iter().map(|&it| Logic::below(zero, it)));
        let increases = || ("increase", all(&mut x.windows(2).map(|pair| Logic::below(pair[0], pair[1]))));
        let mut found = match self {
            Ordered => vec![increases()],
            PositiveOrdered => vec![
                increases(),
                ("not be negative", all(&mut x.first().into_iter().map(|&it| Logic::at_most(zero, it)))),
            ],
            UnitVector => vec![("have the length 1", is(dot(x, x), 1.0))],
            SumToZeroVector => vec![("sum to 0", sums(value, 0.0))],
            SumToZeroMatrix => vec![(
                "sum to 0 in each row and column",
                sums(value, 0.0).combine(&sums(&value.transpose(), 0.0), false),
            )],
            StochasticColumns | StochasticRows => vec![
                ("have no negative entry", all(&mut x.iter().map(|&it| Logic::at_most(zero, it)))),
                (
                    "sum to 1",
                    if self == StochasticRows { sums(&value.transpose(), 1.0) } else { sums(value, 1.0) },
                ),
            ],
            CholeskyCorrelation | CholeskyCovariance => vec![
                (
                    "be lower triangular",
                    all(&mut triangle(columns, columns, false).map(|(j, i)| is(value[(i, j)], 0.0))),
                ),
                ("have a positive diagonal", has_positive_diagonal(value)),
            ],
            Correlation | Covariance => {
                let lower = value.gather(rows, rows, |i, j| i.min(j) * rows + i.max(j));
                vec![
                    (
                        "be symmetric",
                        all(&mut by_columns(rows).map(|(i, j)| is(value[(i, j)] - value[(j, i)], 0.0))),
                    ),
                    ("be positive definite", has_positive_diagonal(&lower.cholesky())),
                ]
            }
        };
        match self {
            CholeskyCorrelation => {
                found.push(("have rows of length 1", sums(&value.transpose().map(|it| it * it), 1.0)))
            }
            Correlation => {
                found.push(("have ones on its diagonal", all(&mut (0..rows).map(|i| is(value[(i, i)], 1.0)))))
            }
            _ => {}
        }
        found
    }
}
