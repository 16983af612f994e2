//! Products, solves and factorisations of matrices, whole or unrolled.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::cholesky::Cholesky;
use super::crossover::{FEWEST_ROWS, factorises_whole, multiplies_whole};
use super::determinant::Determinant;
use super::eigen::Eigen;
use super::exponential::Exponential;
use super::matrix::Form;
use super::normal::{Normal, scatter_root};
use super::product::Product;
use super::solve::Solve;
use super::triangular::TriangularSolve;
use crate::graph::blocks::{LONGEST_ARRAY, Span};
use crate::graph::call::Origin;
use crate::graph::recording::{is_recording, refuse, refuse_sizes, with_graph};
use crate::graph::table::Table;
use crate::graph::tape::Kind;
use crate::{Error, Expr, Matrix, Operation, Vector, dot};

impl Matrix {
    /// The results of `operation` in this shape.
    fn operate(
        operation: impl Operation,
        inputs: &[&Self],
        is_whole: bool,
        (rows, columns): (usize, usize),
    ) -> Self {
        let is_empty = inputs.iter().any(|input| input.len() == 0);
        if (is_empty || !is_whole)
            && inputs.iter().all(|input| input.entries().len() == input.len())
            && let Some(entries) = operation.unroll(&inputs.iter().map(|it| it.entries()).collect::<Vec<_>>())
        {
            return Self::of(rows, columns, entries.to_vec());
        }
        if is_empty {
            return Self::of(rows, columns, vec![0.0.into(); rows * columns]);
        }
        Self::call(operation, inputs, Origin::Library).reshaped(rows, columns)
    }

    /// Whether every entry is a number that is known now.
    fn is_data(&self) -> bool {
        match self.form {
            Form::Entries => self.entries().iter().all(|entry| entry.as_constant().is_some()),
            _ => matches!(self.form, Form::Data(_)),
        }
    }

    /// A x. The product of two matrices is `&a * &b`.
    pub fn times(&self, vector: &[impl Into<Expr> + Copy]) -> Vector {
        self.on_vector("times", &Self::from_column(vector), Self::product)
    }

    fn on_vector(&self, operation: &'static str, vector: &Self, apply: fn(&Self, &Self) -> Self) -> Vector {
        if vector.rows != self.columns {
            let invalid =
                refuse_sizes(operation, self.describe(), format!("a vector of length {}", vector.rows));
            return std::iter::repeat_n(invalid, self.rows).collect();
        }
        apply(self, vector).entries().iter().copied().collect()
    }

    pub(super) fn product(&self, other: &Self) -> Self {
        let sizes @ [rows, _, columns] = [self.rows, self.columns, other.columns];
        if self.columns != other.rows {
            return self.mismatch("a product of matrices", other.describe());
        } else if !Self::fits(rows, columns, LONGEST_ARRAY) {
            return Self::default();
        }
        let is_known = self.is_data() && other.is_data() && (self.is_whole() || other.is_whole());
        let is_whole = multiplies_whole(sizes, is_known || self.is_fed() || other.is_fed());
        match &self.form {
            Form::Data(table) if !is_whole && columns == 1 && rows >= FEWEST_ROWS && is_recording() => {
                self.design_times(table.numbers(), other.entries())
            }
            _ => Self::operate(Product(sizes), &[self, other], is_whole, (rows, columns)),
        }
    }

    /// As a term of the rows, which can collapse and has derivatives of every order.
    fn design_times(&self, numbers: &[f64], coefficients: &[Expr]) -> Self {
        let mut fill = |first: usize, column: usize, part: &mut [f64]| {
            part.copy_from_slice(&numbers[column * self.rows + first..][..part.len()]);
        };
        let table = Arc::new(Table::new(self.rows, self.columns, &mut fill));
        let (set, columns) = with_graph(|graph| {
            let set = graph.tape.data.array_set(self.rows, graph.tape.open_maps);
            let table = graph.tape.data.share_table(set, &table);
            let symbol = |column: u32| {
                let term = graph.tape.intern(Kind::Column { table, column }, &[]);
                graph.symbol(term)
            };
            (set, (0..self.columns as u32).map(symbol).collect::<Vec<_>>())
        });
        Self::of_rows(self.rows, 1, set, dot(&columns, coefficients))
    }

    /// The side of a square matrix. Any other is refused.
    fn side(&self, operation: &'static str) -> Option<usize> {
        if self.rows != self.columns {
            let _ =
                refuse_sizes(operation, format!("{} rows", self.rows), format!("{} columns", self.columns));
        }
        (self.rows == self.columns).then_some(self.rows)
    }

    /// The same, and a matrix whose known entries are not symmetric is refused too.
    fn symmetric_side(&self, operation: &'static str) -> Option<usize> {
        let (n, size) = (self.side(operation)?, |i: usize| self.known(i, i).map_or(0.0, f64::sqrt));
        let differs = |&(i, j): &(usize, usize)| {
            let pair = self.known(i, j).zip(self.known(j, i));
            pair.is_some_and(|(lower, upper)| {
                (lower - upper).abs() > 1e-8 * (size(i) * size(j)).max(lower.abs())
            })
        };
        if let Some((row, column)) = (0..n).flat_map(|i| (0..i).map(move |j| (i, j))).find(differs) {
            let _ = refuse(Error::NotSymmetric { row, column });
        }
        Some(n)
    }

    /// The lower triangular L with LLᵀ = A, for a symmetric A, of which it reads the lower triangle.
    /// Where A is not positive definite, L holds NaN.
    pub fn cholesky(&self) -> Self {
        let Some(n) = self.symmetric_side("cholesky") else { return Self::default() };
        Self::operate(Cholesky(n), &[self], factorises_whole(n), (n, n))
    }

    /// The x with L x = `vector`, where L is the lower triangle of this matrix.
    pub fn solve_lower(&self, vector: &[impl Into<Expr> + Copy]) -> Vector {
        self.on_vector("solve_lower", &Self::from_column(vector), Self::solve_lower_columns)
    }

    /// The x with U x = `vector`, where U is the upper triangle of this matrix.
    pub fn solve_upper(&self, vector: &[impl Into<Expr> + Copy]) -> Vector {
        self.on_vector("solve_upper", &Self::from_column(vector), Self::solve_upper_columns)
    }

    /// [`solve_lower`](Self::solve_lower) for each column of `right`.
    pub fn solve_lower_columns(&self, right: &Self) -> Self {
        self.solve_triangular("solve_lower", right, false)
    }

    /// [`solve_upper`](Self::solve_upper) for each column of `right`.
    pub fn solve_upper_columns(&self, right: &Self) -> Self {
        self.solve_triangular("solve_upper", right, true)
    }

    fn side_for(&self, operation: &'static str, right: &Self) -> Result<usize, Self> {
        let side = self.side(operation).filter(|&side| side == right.rows);
        side.ok_or_else(|| self.mismatch(operation, right.describe()))
    }

    fn solve_triangular(&self, operation: &'static str, right: &Self, is_upper: bool) -> Self {
        let solve = |side: usize| {
            let columns = right.columns;
            let is_whole = multiplies_whole([side, side, columns], self.is_fed() || right.is_fed());
            Self::operate(
                TriangularSolve { side, columns, is_upper },
                &[self, right],
                is_whole,
                (side, columns),
            )
        };
        self.side_for(operation, right).map_or_else(|invalid| invalid, solve)
    }

    /// The X with A X = `right`, for any square A. Where A is singular, X is not finite.
    pub fn solve(&self, right: &Self) -> Self {
        let solve = |side: usize| {
            let is_whole = factorises_whole(3 * side) || (self.is_data() && right.is_data());
            Self::operate(
                Solve { side, columns: right.columns },
                &[self, right],
                is_whole,
                (side, right.columns),
            )
        };
        self.side_for("solve", right).map_or_else(|invalid| invalid, solve)
    }

    /// A⁻¹. [`solve`](Self::solve) is quicker and more accurate, where it will do.
    pub fn inverse(&self) -> Self {
        self.side("inverse").map_or_else(Self::default, |n| self.solve(&Self::diagonal(&vec![1.0; n])))
    }

    /// ln |det A|, for any square A. One that is triangular as it is written costs only its diagonal.
    pub fn ln_determinant(&self) -> Expr {
        let Some(side) = self.side("ln_determinant") else { return Expr::INVALID };
        let is_zero = |i: usize, j: usize| self.known(i, j) == Some(0.0);
        let below = || (0..side).flat_map(|i| (0..i).map(move |j| (i, j)));
        if below().all(|(i, j)| is_zero(i, j)) || below().all(|(i, j)| is_zero(j, i)) {
            let ln_size =
                |x: Expr| x.as_constant().map_or_else(|| 0.5 * (x * x).ln(), |x| x.abs().ln().into());
            return self.diagonal_entries().into_iter().map(ln_size).sum();
        }
        Self::operate(Determinant { side, has_sign: false }, &[self], factorises_whole(3 * side), (1, 1))
            [(0, 0)]
    }

    /// det A. Past a side of three it has only first derivatives, and is NaN where A is singular.
    pub fn determinant(&self) -> Expr {
        let minor = |j: usize| {
            self.gather(self.rows - 1, self.rows - 1, |r, c| (c + usize::from(c >= j)) * self.rows + r + 1)
        };
        match self.side("determinant") {
            None => Expr::INVALID,
            Some(0) => 1.0.into(),
            Some(n @ 1..=3) => {
                (0..n).map(|j| (-1.0_f64).powi(j as i32) * self[(0, j)] * minor(j).determinant()).sum()
            }
            Some(_) => {
                let both = self.signed_ln_determinant();
                both[(0, 0)].exp() * both[(1, 0)]
            }
        }
    }

    /// The column of ln |det A| and the sign of det A, for a square A; not part of the API.
    #[doc(hidden)]
    pub fn signed_ln_determinant(&self) -> Self {
        Self::operate(Determinant { side: self.rows, has_sign: true }, &[self], true, (2, 1))
    }

    /// The eigenvalues of a symmetric A in increasing order, and its eigenvectors as columns, each with its
    /// largest entry positive. It reads the lower triangle, and has only first derivatives. Equal eigenvalues
    /// are moved apart by 10⁻¹⁰ of their size, so that a function of the matrix has the right slope there.
    pub fn eigen_symmetric(&self) -> (Vector, Self) {
        let Some(n) = self.symmetric_side("eigen_symmetric") else { return Default::default() };
        let both = Self::operate(Eigen(n), &[self], true, (n, n + 1));
        (both.column(0), both.part(n, n, n))
    }

    /// The matrix exponential. It has only first derivatives.
    pub fn exp(&self) -> Self {
        self.side("exp").map_or_else(Self::default, |n| Self::operate(Exponential(n), &[self], true, (n, n)))
    }

    /// With this covariance, the total normal log-density of each column of `offsets`; not part of the API.
    #[doc(hidden)]
    pub fn normal_log_density(&self, offsets: &Self) -> Expr {
        let (Some(side), Ok(_)) =
            (self.symmetric_side("multi_normal"), self.side_for("multi_normal", offsets))
        else {
            return Expr::INVALID;
        };
        // A covariance that comes again is factorised once for all its further uses.
        let is_new = || {
            let whole = self.unpatched();
            with_graph(|graph| match whole.span(graph) {
                Span::Block { node, .. } => graph.tape.calls.covariances.insert(node),
                _ => false,
            })
        };
        if factorises_whole(side) && is_new() {
            let known = (offsets.columns > side).then(|| {
                (0..offsets.len()).map(|at| offsets.known(at % side, at / side)).collect::<Option<Vec<_>>>()
            });
            let fewer = known.flatten().map(|it| Self::of_numbers(side, side, &scatter_root(side, it)));
            let (count, offsets) = (offsets.columns, fewer.as_ref().unwrap_or(offsets));
            let normal = Normal { side, columns: offsets.columns, count };
            return Self::operate(normal, &[self, offsets], true, (1, 1))[(0, 0)];
        }
        self.cholesky().normal_log_density_of_factor(offsets)
    }

    /// The same, with this Cholesky factor of the covariance; not part of the API.
    #[doc(hidden)]
    pub fn normal_log_density_of_factor(&self, offsets: &Self) -> Expr {
        let volume: Expr = self.diagonal_entries().iter().map(|root| root.ln() + 0.5 * TAU.ln()).sum();
        -0.5 * self.solve_lower_columns(offsets).map(|score| score * score).sum()
            - offsets.columns as f64 * volume
    }
}
