//! Solving with any square matrix.

use faer::Par;
use faer::dyn_stack::StackReq;
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_unit_lower_triangular_in_place, solve_unit_upper_triangular_in_place,
};

use super::dense::{add_product, divide_by_lower, divide_by_upper, view, view_mut, with_stack, work};
use super::triangular::TriangularSolve;
use crate::{Expr, Failure, Operation, Vector, dot, has_failed};

/// Writes the LU factors and then the order of the rows, and returns whether that order is odd.
pub(super) fn decompose(matrix: &[f64], n: usize, out: &mut [f64]) -> Result<bool, Failure> {
    let (factors, rows) = out.split_at_mut(n * n);
    factors.copy_from_slice(matrix);
    let needs = lu_in_place_scratch::<usize, f64>(n, n, Par::Seq, Default::default());
    let swaps = with_stack(needs.and(StackReq::new::<usize>(2 * n + 16)), |stack| {
        let (mut orders, stack) = stack.make_with(2 * n, |_| 0_usize);
        let (order, inverse) = orders.split_at_mut(n);
        let swaps =
            lu_in_place(view_mut(factors, n, n), order, inverse, Par::Seq, stack, Default::default()).0;
        rows.iter_mut().zip(order).for_each(|(row, from)| *row = *from as f64);
        swaps.transposition_count
    });
    let is_regular = factors.iter().step_by(n + 1).all(|pivot| pivot.is_finite() && *pivot != 0.0);
    is_regular.then_some(swaps % 2 == 1).ok_or(Failure::Undefined("the matrix is singular"))
}

/// Writes A⁻ᵀ times `right`, which it overwrites, given what [`decompose`] wrote.
pub(super) fn divide_by_transpose(decomposed: &[f64], n: usize, right: &mut [f64], out: &mut [f64]) {
    let (factors, columns) = (view(decomposed, n, n).transpose(), right.len() / n);
    divide_by_lower(factors, view_mut(right, n, columns));
    solve_unit_upper_triangular_in_place(factors, view_mut(right, n, columns), Par::Seq);
    for (out, right) in out.chunks_mut(n).zip(right.chunks(n)) {
        decomposed[n * n..].iter().zip(right).for_each(|(&row, value)| out[row as usize] = *value);
    }
}

/// Makes the first n of these columns of length n orthogonal, and takes them out of the later ones. It returns
/// the shares that were taken, and the squared lengths. Elimination would have to choose pivots by their values.
pub(super) fn gram_schmidt(columns: &mut [Expr], n: usize) -> (Vec<Expr>, Vec<Expr>) {
    let (mut shares, mut squares) = (vec![Expr::from(0.0); columns.len()], Vec::new());
    for i in (0..n).take_while(|_| !has_failed()) {
        let (column, later) = columns[i * n..].split_at_mut(n);
        squares.push(dot(column, column));
        shares[i * n + i] = 1.0.into();
        for (other, j) in later.chunks_mut(n).zip(i + 1..) {
            shares[j * n + i] = dot(other, column) / squares[i];
            (0..n).for_each(|k| other[k] -= shares[j * n + i] * column[k]);
        }
    }
    (shares, squares)
}

/// From a matrix of this side and so many right-hand sides.
#[derive(Debug)]
pub(super) struct Solve {
    pub(super) side: usize,
    pub(super) columns: usize,
}

impl Operation for Solve {
    fn name(&self) -> &str {
        "solve"
    }

    fn output_len(&self) -> usize {
        self.side * self.columns
    }

    fn kept_len(&self) -> usize {
        self.side * (self.side + 1)
    }

    fn scratch_len(&self) -> usize {
        2 * self.output_len()
    }

    fn work(&self) -> usize {
        work(self.side.pow(2) * (self.side / 3 + self.columns + 16))
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        let (n, (solution, decomposed)) = (self.side, output.split_at_mut(self.output_len()));
        decompose(inputs[0], n, decomposed)?;
        for (out, right) in solution.chunks_mut(n).zip(inputs[1].chunks(n)) {
            out.iter_mut().zip(&decomposed[n * n..]).for_each(|(out, &row)| *out = right[row as usize]);
        }
        solve_unit_lower_triangular_in_place(
            view(decomposed, n, n),
            view_mut(solution, n, self.columns),
            Par::Seq,
        );
        divide_by_upper(view(decomposed, n, n), view_mut(solution, n, self.columns));
        Ok(())
    }

    fn pull_back(
        &self,
        _: &[&[f64]],
        output: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        scratch: &mut [f64],
    ) {
        let (n, (right, in_right)) = (self.side, scratch.split_at_mut(weights.len()));
        right.copy_from_slice(weights);
        divide_by_transpose(&output[weights.len()..], n, right, in_right);
        if !slopes[0].is_empty() {
            let [left, right] = [&*in_right, output].map(|it| view(it, n, self.columns));
            add_product(view_mut(slopes[0], n, n), -1.0, left, right.transpose());
        }
        slopes[1].iter_mut().zip(in_right).for_each(|(slope, value)| *slope = *value);
    }

    fn unroll(&self, inputs: &[&[Expr]]) -> Option<Vector> {
        let Self { side, columns } = *self;
        let shares = gram_schmidt(&mut inputs.concat(), side).0;
        TriangularSolve { side, columns, is_upper: true }
            .unroll(&<[_; 2]>::from(shares.split_at(side * side)))
    }
}
