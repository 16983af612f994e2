//! Small dense matrices of symbols. Entries that are the constant zero cost nothing.

use std::ops::{Add, Index, Mul, Sub};

use crate::graph::recording::with_graph;
use crate::{Error, Expr, SIZE_LIMIT, Vector};

/// A matrix of symbols or numbers, indexed by `[(row, column)]` from 0.
///
/// Sizes that do not match, and an index past the end, make the recording return an [`Error`].
#[derive(Clone, Debug, Default)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    /// Row by row.
    entries: Vec<Expr>,
}

fn refuse(error: Error) {
    with_graph(|graph| graph.tape.fail(error));
}

/// Makes the recording fail because `left` does not fit `right`; not part of the API.
#[doc(hidden)]
#[cold]
pub fn refuse_sizes(operation: &'static str, left: String, right: String) -> Expr {
    refuse(Error::Sizes { operation, left, right });
    Expr::INVALID
}

fn symbols(values: &[impl Into<Expr> + Copy]) -> Vector {
    values.iter().map(|&value| value.into()).collect()
}

impl Matrix {
    /// The matrix whose entry (i, j) is `entry(i, j)`.
    pub fn from_fn<E: Into<Expr>>(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> E,
    ) -> Self {
        Self::filled(rows, columns, &mut |i, j| entry(i, j).into())
    }

    fn filled(rows: usize, columns: usize, entry: &mut dyn FnMut(usize, usize) -> Expr) -> Self {
        if rows.max(1).saturating_mul(columns.max(1)) > SIZE_LIMIT {
            refuse(Error::TooLarge);
            return Self::default();
        }
        let entries = (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect();
        Self { rows, columns, entries }
    }

    /// From rows of equal length, such as `[[1.0, 0.5], [0.5, 2.0]]` or a `&Vec<Vec<f64>>`.
    pub fn from_rows(rows: impl IntoIterator<Item: IntoIterator<Item: Into<Expr>>>) -> Self {
        let rows: Vec<Vector> =
            rows.into_iter().map(|row| row.into_iter().map(Into::into).collect()).collect();
        Self::stacked(&rows)
    }

    fn stacked(rows: &[Vector]) -> Self {
        let columns = rows.first().map_or(0, |row| row.len());
        if let Some(other) = rows.iter().find(|row| row.len() != columns) {
            let [left, right] = [columns, other.len()].map(|len| format!("a row of length {len}"));
            let _ = refuse_sizes("from_rows", left, right);
        }
        Self::from_fn(rows.len(), columns, |i, j| rows[i][j])
    }

    /// The square matrix with these entries on its diagonal, and zeros elsewhere.
    pub fn diagonal(entries: &[impl Into<Expr> + Copy]) -> Self {
        let entries = symbols(entries);
        Self::from_fn(entries.len(), entries.len(), |i, j| if i == j { entries[i] } else { 0.0.into() })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One row.
    pub fn row(&self, row: usize) -> Vector {
        (0..self.columns).map(|column| self[(row, column)]).collect()
    }

    /// One column.
    pub fn column(&self, column: usize) -> Vector {
        (0..self.rows).map(|row| self[(row, column)]).collect()
    }

    /// Aᵀ.
    pub fn transpose(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)])
    }

    /// Each entry times `factor`.
    pub fn scaled(&self, factor: impl Into<Expr>) -> Self {
        let factor = factor.into();
        Self::from_fn(self.rows, self.columns, |i, j| self[(i, j)] * factor)
    }

    /// A x. The product of two matrices is `&a * &b`.
    pub fn times(&self, vector: &[impl Into<Expr> + Copy]) -> Vector {
        self.times_symbols(&symbols(vector))
    }

    fn times_symbols(&self, vector: &[Expr]) -> Vector {
        if vector.len() != self.columns {
            return self.mismatch("times", vector);
        }
        (0..self.rows).map(|i| (0..self.columns).map(|j| self[(i, j)] * vector[j]).sum()).collect()
    }

    /// The lower triangular L with LLᵀ = A, for a symmetric A, of which it reads the lower triangle.
    /// Where A is not positive definite, L holds NaN.
    pub fn cholesky(&self) -> Self {
        let n = self.side("cholesky");
        let mut factor = Self::from_fn(n, n, |_, _| 0.0);
        for i in 0..n {
            for j in 0..=i {
                if let (Some(lower), Some(upper)) = (self[(i, j)].as_constant(), self[(j, i)].as_constant())
                    && (lower - upper).abs() > 1e-8 * (self.size_at(i) * self.size_at(j)).max(lower.abs())
                {
                    refuse(Error::NotSymmetric { row: i, column: j });
                }
                let known = (0..j).map(|k| -factor[(i, k)] * factor[(j, k)]);
                let rest: Expr = known.chain([self[(i, j)]]).sum();
                factor.entries[i * n + j] = if i == j { rest.sqrt() } else { rest / factor[(j, j)] };
            }
        }
        factor
    }

    /// The root of a diagonal entry, if it is known.
    fn size_at(&self, index: usize) -> f64 {
        self[(index, index)].as_constant().map_or(0.0, f64::sqrt)
    }

    /// The x with L x = `vector`, where L is the lower triangle of this matrix.
    pub fn solve_lower(&self, vector: &[impl Into<Expr> + Copy]) -> Vector {
        self.solve("solve_lower", &symbols(vector), false)
    }

    /// The x with U x = `vector`, where U is the upper triangle of this matrix.
    pub fn solve_upper(&self, vector: &[impl Into<Expr> + Copy]) -> Vector {
        self.solve("solve_upper", &symbols(vector), true)
    }

    fn solve(&self, operation: &'static str, vector: &[Expr], backwards: bool) -> Vector {
        let n = self.side(operation);
        if vector.len() != n {
            return self.mismatch(operation, vector);
        }
        let mut x = vector.to_vec();
        for step in 0..n {
            let (i, solved) = if backwards { (n - 1 - step, n - step..n) } else { (step, 0..step) };
            x[i] = solved.map(|j| -self[(i, j)] * x[j]).chain([x[i]]).sum::<Expr>() / self[(i, i)];
        }
        x.into_iter().collect()
    }

    /// ln |det A|, for any square A. A triangular one costs only its diagonal.
    pub fn ln_determinant(&self) -> Expr {
        let n = self.side("ln_determinant");
        let is_zero = |i: usize, j: usize| self[(i, j)].as_constant() == Some(0.0);
        let below = || (0..n).flat_map(|i| (0..i).map(move |j| (i, j)));
        if below().all(|(i, j)| is_zero(i, j)) || below().all(|(i, j)| is_zero(j, i)) {
            let ln_size =
                |x: Expr| x.as_constant().map_or_else(|| 0.5 * (x * x).ln(), |x| x.abs().ln().into());
            return (0..n).map(|i| ln_size(self[(i, i)])).sum();
        }
        // Modified Gram–Schmidt, since elimination would have to choose pivots by their values.
        let (mut rows, mut total) = (self.entries.clone(), Expr::from(0.0));
        for i in 0..n {
            let (row, later) = rows[i * n..].split_at_mut(n);
            let square = crate::dot(row, row);
            total += 0.5 * square.ln();
            for other in later.chunks_mut(n) {
                let share = crate::dot(other, row) / square;
                (0..n).for_each(|j| other[j] -= share * row[j]);
            }
            if with_graph(|graph| graph.tape.failure.is_some()) {
                break;
            }
        }
        total
    }

    fn describe(&self) -> String {
        format!("a {} × {} matrix", self.rows, self.columns)
    }

    fn mismatch(&self, operation: &'static str, vector: &[Expr]) -> Vector {
        let invalid =
            refuse_sizes(operation, self.describe(), format!("a vector of length {}", vector.len()));
        std::iter::repeat_n(invalid, self.rows).collect()
    }

    /// The side of a square matrix. Any other is refused, and has the side 0.
    fn side(&self, operation: &'static str) -> usize {
        if self.rows == self.columns {
            return self.rows;
        }
        let _ = refuse_sizes(operation, format!("{} rows", self.rows), format!("{} columns", self.columns));
        0
    }

    /// An operation on two matrices, if their sizes `fit`.
    fn combine(
        &self,
        other: &Self,
        (operation, fit): (&'static str, bool),
        entry: &dyn Fn(usize, usize) -> Expr,
    ) -> Self {
        let invalid = (!fit).then(|| refuse_sizes(operation, self.describe(), other.describe()));
        Self::from_fn(self.rows, other.columns, |i, j| invalid.unwrap_or_else(|| entry(i, j)))
    }

    fn plus(&self, other: &Self, sign: f64) -> Self {
        let fit = (self.rows, self.columns) == (other.rows, other.columns);
        self.combine(other, ("a sum of matrices", fit), &|i, j| self[(i, j)] + sign * other[(i, j)])
    }

    fn product(&self, other: &Self) -> Self {
        let entry = |i, j| (0..self.columns).map(|k| self[(i, k)] * other[(k, j)]).sum();
        self.combine(other, ("a product of matrices", self.columns == other.rows), &entry)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = Expr;

    fn index(&self, (row, column): (usize, usize)) -> &Expr {
        if row < self.rows && column < self.columns {
            return &self.entries[row * self.columns + column];
        }
        refuse(Error::Entry { row, column, rows: self.rows, columns: self.columns });
        &Expr::INVALID
    }
}

macro_rules! operator {
    ($trait:ident $method:ident, |$left:ident, $right:ident| $body:expr) => {
        operator!($trait $method, |$left, $right| $body,
            (Matrix, Matrix) (Matrix, &Matrix) (&Matrix, Matrix) (&Matrix, &Matrix));
    };
    ($trait:ident $method:ident, |$left:ident, $right:ident| $body:expr, $(($first:ty, $second:ty))*) => {$(
        impl $trait<$second> for $first {
            type Output = Matrix;

            fn $method(self, other: $second) -> Matrix {
                let ($left, $right): (&Matrix, &Matrix) = (&self, &other);
                $body
            }
        }
    )*};
}

operator!(Add add, |left, right| left.plus(right, 1.0));
operator!(Sub sub, |left, right| left.plus(right, -1.0));
operator!(Mul mul, |left, right| left.product(right));
