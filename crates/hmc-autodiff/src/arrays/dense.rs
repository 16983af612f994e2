//! What the operations share of faer.

use std::cell::Cell;

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::{self, triangular};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Accum, MatMut, MatRef, Par};

pub(super) use triangular::BlockStructure::{
    self, Rectangular as Whole, TriangularLower as Lower, TriangularUpper as Upper,
};

use crate::Failure;

thread_local! {
    /// Kept from one call to the next, so that only a thread's first allocates.
    static STACK: Cell<Option<MemBuffer>> = const { Cell::new(None) };
}

pub(super) fn with_stack<R>(needs: StackReq, action: impl FnOnce(&mut MemStack) -> R) -> R {
    let kept =
        STACK.take().and_then(|mut buffer| MemStack::new(&mut buffer).can_hold(needs).then_some(buffer));
    let mut buffer = kept.unwrap_or_else(|| MemBuffer::new(needs.and(StackReq::new::<f64>(16))));
    let result = action(MemStack::new(&mut buffer));
    STACK.set(Some(buffer));
    result
}

pub(super) fn view(numbers: &[f64], rows: usize, columns: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(&numbers[..rows * columns], rows, columns)
}

pub(super) fn view_mut(numbers: &mut [f64], rows: usize, columns: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_mut(&mut numbers[..rows * columns], rows, columns)
}

/// In the units of `Program::work`, for so many multiplications inside a matrix kernel.
pub(super) fn work(products: usize) -> usize {
    200 + products / 8
}

/// `out` += `factor` × `left` × `right`.
#[inline(never)]
pub(super) fn add_product(out: MatMut<'_, f64>, factor: f64, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    matmul::matmul(out, Accum::Add, left, right, factor, Par::Seq);
}

#[inline(never)]
pub(super) fn set_product(out: MatMut<'_, f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    matmul::matmul(out, Accum::Replace, left, right, 1.0, Par::Seq);
}

/// The same as [`add_product`], on the parts of each that its structure names.
#[inline(never)]
pub(super) fn add_parts(
    out: (MatMut<'_, f64>, BlockStructure),
    factor: f64,
    left: (MatRef<'_, f64>, BlockStructure),
    right: (MatRef<'_, f64>, BlockStructure),
) {
    triangular::matmul(out.0, out.1, Accum::Add, left.0, left.1, right.0, right.1, factor, Par::Seq);
}

#[inline(never)]
pub(super) fn divide_by_lower(matrix: MatRef<'_, f64>, right: MatMut<'_, f64>) {
    solve_lower_triangular_in_place(matrix, right, Par::Seq);
}

#[inline(never)]
pub(super) fn divide_by_upper(matrix: MatRef<'_, f64>, right: MatMut<'_, f64>) {
    solve_upper_triangular_in_place(matrix, right, Par::Seq);
}

/// Writes the Cholesky factor of the lower triangle of `matrix`, and leaves anything above the diagonal.
pub(super) fn factorise(matrix: &[f64], n: usize, factor: &mut [f64]) -> Result<(), Failure> {
    (0..n).for_each(|j| factor[j * n + j..(j + 1) * n].copy_from_slice(&matrix[j * n + j..(j + 1) * n]));
    let result = with_stack(cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()), |stack| {
        cholesky_in_place(view_mut(factor, n, n), Default::default(), Par::Seq, stack, Default::default())
    });
    result.map(drop).map_err(|_| Failure::Undefined("the matrix is not positive definite"))
}
