//! The operations of a formula on whole arrays, which are columns that hold a matrix column by column.

use hmc_autodiff::Matrix;
use pyo3::prelude::*;

/// The first size is the number of rows of the first array.
pub fn apply(name: &str, arrays: &[&Matrix], rows: usize) -> Option<Matrix> {
    let shaped = |array: &Matrix, rows: usize| Some(array.reshaped(rows, array.rows().checked_div(rows)?));
    // Only the lower triangle is given.
    let place = |i: usize, j: usize| if i < j { 0 } else { j * rows - j * (j + 1) / 2 + i };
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
