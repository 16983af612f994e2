//! What the operations share of faer.

use std::cell::Cell;
use std::cmp::Ordering;

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::{self, triangular};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

pub(super) use triangular::BlockStructure::{
    self, Rectangular as Whole, TriangularLower as Lower, TriangularUpper as Upper,
};

use crate::Failure;
use crate::compile::threads::share;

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

/// Pieces of this side are worked on as one, by whichever thread is free. Their sizes never depend on the threads.
fn tile(side: usize) -> usize {
    side.div_ceil(4).next_multiple_of(64)
}

fn is_large(products: usize) -> bool {
    products >= 1 << 23
}

/// `matrix` in strips of so many columns, each with the number of its first.
fn strips(matrix: MatMut<'_, f64>, width: usize) -> impl Iterator<Item = (usize, MatMut<'_, f64>)> + Send {
    let mut rest = Some(matrix);
    (0..).step_by(width).map_while(move |first| {
        let matrix = rest.take().filter(|it| it.ncols() > 0)?;
        let width = width.min(matrix.ncols());
        let (strip, others) = matrix.split_at_col_mut(width);
        rest = Some(others);
        Some((first, strip))
    })
}

/// `out` += `factor` × `left` × `right`.
#[inline(never)]
pub(super) fn add_product(out: MatMut<'_, f64>, factor: f64, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    multiply(out, Accum::Add, factor, [left, right]);
}

#[inline(never)]
pub(super) fn set_product(out: MatMut<'_, f64>, left: MatRef<'_, f64>, right: MatRef<'_, f64>) {
    multiply(out, Accum::Replace, 1.0, [left, right]);
}

fn multiply(out: MatMut<'_, f64>, accumulates: Accum, factor: f64, [left, right]: [MatRef<'_, f64>; 2]) {
    let ((rows, columns), inner) = (out.shape(), left.ncols());
    if !is_large(rows * columns * inner) {
        matmul::matmul(out, accumulates, left, right, factor, Par::Seq);
    } else if columns >= rows {
        share(columns.div_ceil(tile(columns)), strips(out, tile(columns)), |(first, out)| {
            let right = right.subcols(first, out.ncols());
            matmul::matmul(out, accumulates, left, right, factor, Par::Seq);
        });
    } else {
        share(rows.div_ceil(tile(rows)), strips(out.transpose_mut(), tile(rows)), |(first, out)| {
            let left = left.subrows(first, out.ncols());
            matmul::matmul(out.transpose_mut(), accumulates, left, right, factor, Par::Seq);
        });
    }
}

/// What the tile in this row and column of a matrix is, unless it is zero.
fn part_of(structure: BlockStructure, row: usize, column: usize) -> Option<BlockStructure> {
    match (structure, row.cmp(&column)) {
        (Lower, Ordering::Less) | (Upper, Ordering::Greater) => None,
        (_, Ordering::Equal) => Some(structure),
        _ => Some(Whole),
    }
}

/// The same as [`add_product`], on the parts of each that its structure names.
#[inline(never)]
pub(super) fn add_parts(
    out: (MatMut<'_, f64>, BlockStructure),
    factor: f64,
    left: (MatRef<'_, f64>, BlockStructure),
    right: (MatRef<'_, f64>, BlockStructure),
) {
    let ((rows, columns), inner) = (out.0.shape(), left.0.ncols());
    if !is_large(rows * columns * inner) {
        return triangular::matmul(
            out.0,
            out.1,
            Accum::Add,
            left.0,
            left.1,
            right.0,
            right.1,
            factor,
            Par::Seq,
        );
    }
    let side = tile(rows.max(columns));
    let tiles = strips(out.0, side)
        .flat_map(|(j, strip)| strips(strip.transpose_mut(), side).map(move |(i, it)| (i, j, it)));
    share(rows.div_ceil(side) * columns.div_ceil(side), tiles, |(i, j, tile)| {
        let mut tile = tile.transpose_mut();
        for k in (0..inner).step_by(side) {
            if let [Some(own), Some(first), Some(second)] =
                [part_of(out.1, i, j), part_of(left.1, i, k), part_of(right.1, k, j)]
            {
                let ((rows, columns), len) = (tile.shape(), side.min(inner - k));
                let (left, right) =
                    (left.0.submatrix(i, k, rows, len), right.0.submatrix(k, j, len, columns));
                triangular::matmul(
                    tile.rb_mut(),
                    own,
                    Accum::Add,
                    left,
                    first,
                    right,
                    second,
                    factor,
                    Par::Seq,
                );
            }
        }
    });
}

fn by_strips(right: MatMut<'_, f64>, solve: impl Fn(MatMut<'_, f64>) + Sync) {
    let (rows, columns) = right.shape();
    if is_large(rows * rows * columns) {
        share(columns.div_ceil(tile(columns)), strips(right, tile(columns)), |(_, strip)| solve(strip));
    } else {
        solve(right);
    }
}

#[inline(never)]
pub(super) fn divide_by_lower(matrix: MatRef<'_, f64>, right: MatMut<'_, f64>) {
    by_strips(right, |right| solve_lower_triangular_in_place(matrix, right, Par::Seq));
}

#[inline(never)]
pub(super) fn divide_by_upper(matrix: MatRef<'_, f64>, right: MatMut<'_, f64>) {
    by_strips(right, |right| solve_upper_triangular_in_place(matrix, right, Par::Seq));
}

/// Writes the lower triangle of the inverse of a lower triangle, by halves.
pub(super) fn invert_lower(out: MatMut<'_, f64>, matrix: MatRef<'_, f64>) {
    let n = matrix.nrows();
    if !is_large(n * n * n / 8) {
        return invert_lower_triangular(out, matrix, Par::Seq);
    }
    let ((first, _, below, last), (mut of_first, _, mut of_below, of_last)) =
        (matrix.split_at(n / 2, n / 2), out.split_at_mut(n / 2, n / 2));
    share(2, [(of_first.rb_mut(), first), (of_last, last)].into_iter(), |(out, matrix)| {
        invert_lower(out, matrix)
    });
    let of_first = of_first.rb();
    share(2, strips(of_below.rb_mut().transpose_mut(), tile(n / 2)), |(row, out)| {
        let (below, out) = (below.subrows(row, out.ncols()), out.transpose_mut());
        triangular::matmul(out, Whole, Accum::Replace, below, Whole, of_first, Lower, -1.0, Par::Seq);
    });
    divide_by_lower(last, of_below);
}

/// Writes the Cholesky factor of the lower triangle of `matrix`, and leaves anything above the diagonal.
pub(super) fn factorise(matrix: &[f64], n: usize, factor: &mut [f64]) -> Result<(), Failure> {
    (0..n).for_each(|j| factor[j * n + j..(j + 1) * n].copy_from_slice(&matrix[j * n + j..(j + 1) * n]));
    factorise_by_halves(view_mut(factor, n, n))
}

fn factorise_by_halves(matrix: MatMut<'_, f64>) -> Result<(), Failure> {
    let n = matrix.nrows();
    if is_large(n * n * n / 8) {
        let (mut first, _, mut below, mut last) = matrix.split_at_mut(n / 2, n / 2);
        factorise_by_halves(first.rb_mut())?;
        divide_by_lower(first.rb(), below.rb_mut().transpose_mut());
        add_parts((last.rb_mut(), Lower), -1.0, (below.rb(), Whole), (below.rb().transpose(), Whole));
        return factorise_by_halves(last);
    }
    let result = with_stack(cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()), |stack| {
        cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default())
    });
    result.map(drop).map_err(|_| Failure::Undefined("the matrix is not positive definite"))
}
