//! The operations of a formula on arrays, which are columns that hold a matrix column by column.

use hmc_autodiff::{Expr, Logic, Matrix, forcing};
use pyo3::prelude::*;

/// Of a symmetric or a triangular matrix, only the lower triangle is given.
fn place_in_triangle(side: usize, i: usize, j: usize) -> usize {
    j * side - j * (j + 1) / 2 + i
}

/// The first size is the number of rows of the first array.
pub fn apply(name: &str, arrays: &[&Matrix], rows: usize) -> Option<Matrix> {
    let shaped = |array: &Matrix, rows: usize| Some(array.reshaped(rows, array.rows().checked_div(rows)?));
    let place = |i: usize, j: usize| if i < j { 0 } else { place_in_triangle(rows, i, j) };
    let symmetric = |lower: &Matrix| lower.stored().gather(rows, rows, place);
    let result = match (name, arrays) {
        ("cholesky", [lower]) => symmetric(lower).cholesky(),
        ("eigenvalues", [lower]) => Matrix::from_column(&symmetric(lower).eigen_symmetric().0),
        ("eigenvectors", [lower]) => symmetric(lower).eigen_symmetric().1,
        ("expm", [matrix]) => shaped(matrix, rows)?.exp(),
        ("slogdet", [matrix]) => shaped(matrix, rows)?.signed_ln_determinant(),
        (_, [left, right]) => {
            let left = shaped(left, rows)?;
            let right = shaped(right, left.columns())?;
            match name {
                "product" => left * right,
                "solve" => left.solve(&right),
                "solve_lower" => left.solve_lower_columns(&right),
                "solve_upper" => left.solve_upper_columns(&right),
                _ => return None,
            }
        }
        _ => return None,
    };
    Some(result.reshaped(result.rows() * result.columns(), 1))
}

/// An operation on single numbers that has several results. `size` is a side, or the width of the rows to sort.
pub fn unroll(name: &str, size: usize, numbers: &[Expr]) -> Option<Matrix> {
    let column = |entries: &[Expr]| Matrix::of(entries.len(), 1, entries.to_vec());
    if name == "sort" {
        let mut table = numbers.to_vec();
        Logic::sort_rows(&mut table, (size > 0).then_some(size)?);
        return Some(column(&table));
    }
    let (lower, right) = numbers.split_at_checked(size * (size + 1) / 2)?;
    let entry = |i: usize, j: usize| lower[place_in_triangle(size, i.max(j), i.min(j))];
    let matrix = Matrix::of(size, size, (0..size * size).map(|at| entry(at % size, at / size)).collect());
    forcing(false, || match name {
        "cholesky" => Some(matrix.cholesky()),
        "solve_lower" => Some(matrix.solve_lower_columns(&column(right))),
        _ => None,
    })
}

/// Whether a factorisation of this side stays whole.
#[pyfunction]
pub fn factorises_whole(side: usize) -> bool {
    hmc_autodiff::factorises_whole(side)
}

/// Whether a product of these three sizes does, given whether an operand comes from a whole array.
#[pyfunction]
pub fn multiplies_whole(sizes: [usize; 3], is_fed: bool) -> bool {
    hmc_autodiff::multiplies_whole(sizes, is_fed)
}
