//! Products, solves and factorisations.

use hmc_autodiff::{Expr, Matrix};

use super::operators::{divide_left, divide_right, inner_product, product};
use super::vectorise::agree;
use crate::error::{Outcome, rejection};
use crate::types::Shape;
use crate::value::{Value, room_for};

/// Each entry times that of `scales` which `place` names.
fn scaled(matrix: &Matrix, scales: &Value, len: usize, place: fn(usize, usize) -> usize) -> Outcome<Matrix> {
    let scales = scales.column()?;
    agree(scales.rows(), len)?;
    Ok(matrix.zip_with(&scales.gather(matrix.rows(), matrix.columns(), place), |entry, scale| entry * scale))
}

fn diagonal(entries: &[Expr]) -> Outcome<Matrix> {
    room_for(&[entries.len(); 2]).map(|_| Matrix::diagonal(entries))
}

fn identity(side: usize) -> Outcome<Matrix> {
    diagonal(&vec![1.0.into(); side])
}

fn add_diagonal(matrix: &Matrix, added: &Value) -> Outcome<Matrix> {
    let len = matrix.rows().min(matrix.columns());
    let added = added.scalar().map_or_else(|| added.numbers(), |all| Ok(vec![all; len]))?;
    let entries =
        agree(added.len(), len).map(|_| Matrix::from_column(&[&added[..], &[0.0.into()]].concat()))?;
    Ok(matrix + entries.gather(matrix.rows(), matrix.columns(), |i, j| if i == j { i } else { len }))
}

/// Its lower triangle, with zeros above.
fn lower(matrix: &Matrix) -> Matrix {
    matrix.zip_with(&Matrix::from_fn(matrix.rows(), matrix.columns(), |i, j| i >= j), |entry, is_kept| {
        is_kept.above(0.5).select(entry, 0.0)
    })
}

fn symmetric(matrix: &Matrix) -> Matrix {
    matrix.gather(matrix.rows(), matrix.rows(), |i, j| i.min(j) * matrix.rows() + i.max(j))
}

pub(super) fn cholesky(x: &Value) -> Outcome<Matrix> {
    let (x, factor) = (x.square()?, x.square()?.cholesky());
    let has_failed =
        (0..x.rows()).any(|i| factor.known(i, i).is_some_and(|root| root.is_nan() || root == 0.0));
    if has_failed { Err(rejection("the matrix is not positive definite")) } else { Ok(factor) }
}

/// Solves with LLᵀ.
fn by_factor(factor: &Matrix, right: &Matrix) -> Matrix {
    factor.transpose().solve_upper_columns(&factor.solve_lower_columns(right))
}

fn by_cholesky(matrix: &Matrix, right: &Matrix) -> Matrix {
    by_factor(&matrix.cholesky(), right)
}

/// BᵀAB.
fn quadratic(a: &Value, b: &Value) -> Outcome<Matrix> {
    let b = b.dense()?.1;
    product(&b.transpose(), &product(a.square()?, b)?)
}

fn quadratic_form(a: &Value, b: &Value) -> Outcome<Value> {
    match b.dense()? {
        (Shape::Matrix, _) => quadratic(a, b).map(Value::from),
        (_, b) => inner_product(b, &product(a.square()?, b)?).map(Value::from),
    }
}

fn trace(matrix: &Matrix) -> Expr {
    matrix.diagonal_entries().iter().sum()
}

fn power(matrix: &Matrix, exponent: usize) -> Outcome<Matrix> {
    let bits = (0..usize::BITS - exponent.leading_zeros()).rev();
    Ok(bits.fold(identity(matrix.rows())?, |result, bit| match &result * &result {
        square if exponent >> bit & 1 == 1 => square * matrix,
        square => square,
    }))
}

fn qr(x: &Value, is_thin: bool) -> Outcome<[Value; 2]> {
    let x = x.matrix()?;
    let width = if is_thin { x.rows().min(x.columns()) } else { x.rows() };
    room_for(&[x.rows(), width]).map(|_| <[_; 2]>::from(x.qr(width)).map(Value::from))
}

fn svd(x: &Value) -> Outcome<[Value; 3]> {
    let (left, values, right) = x.matrix()?.svd();
    Ok([left.into(), Shape::Vector.list(values), right.into()])
}

fn eigen(x: &Value) -> Outcome<[Value; 2]> {
    let (values, vectors) = x.square()?.eigen_symmetric();
    Ok([vectors.into(), Shape::Vector.list(values)])
}

functions! { FUNCTIONS: Plain;
    "diagonal"(x: MATRIX) -> VECTOR => Shape::Vector.list(x.matrix()?.diagonal_entries());
    "singular_values"(x: MATRIX) -> VECTOR => svd(x)?[1].clone();
    "diag_matrix"(x: VECTOR) -> MATRIX => diagonal(&x.numbers()?)?;
    "identity_matrix"(side: INT) -> MATRIX => identity(side.size()?)?;
    "add_diag"(x: MATRIX, added: REAL | VECTOR | ROW) -> MATRIX => add_diagonal(x.matrix()?, added)?;
    "diag_pre_multiply"(scales: VECTOR | ROW, x: MATRIX) -> MATRIX => scaled(x.matrix()?, scales, x.matrix()?.rows(), |i, _| i)?;
    "diag_post_multiply"(x: MATRIX, scales: VECTOR | ROW) -> MATRIX => scaled(x.matrix()?, scales, x.matrix()?.columns(), |_, j| j)?;
    "quad_form_diag"(x: MATRIX, scales: VECTOR | ROW) -> MATRIX => {
        let side = x.square()?.rows();
        scaled(&scaled(x.square()?, scales, side, |i, _| i)?, scales, side, |_, j| j)?
    };
    "symmetrize_from_lower_tri"(x: MATRIX) -> MATRIX => symmetric(x.square()?);
    "crossprod"(x: MATRIX) -> MATRIX => product(&x.matrix()?.transpose(), x.matrix()?)?;
    "tcrossprod"(x: MATRIX) -> MATRIX => product(x.matrix()?, &x.matrix()?.transpose())?;
    "multiply_lower_tri_self_transpose"(x: MATRIX) -> MATRIX => x.matrix().map(lower).and_then(|x| product(&x, &x.transpose()))?;
    "inverse"(x: MATRIX) -> MATRIX => x.square()?.inverse();
    "generalized_inverse"(x: MATRIX) -> MATRIX => x.matrix()?.pseudo_inverse();
    "matrix_exp"(x: MATRIX) -> MATRIX => x.square()?.exp();
    "quad_form"(a: MATRIX, b: VECTOR | MATRIX) -> if *b == VECTOR { REAL } else { MATRIX } => quadratic_form(a, b)?;
    "quad_form_sym"(a: MATRIX [SYMMETRIC], b: VECTOR | MATRIX) -> if *b == VECTOR { REAL } else { MATRIX } => quadratic_form(a, b)?;
    "trace"(x: MATRIX) -> REAL => trace(x.matrix()?);
    "determinant"(x: MATRIX) -> REAL => x.square()?.determinant();
    "log_determinant"(x: MATRIX) -> REAL => x.square()?.ln_determinant();
    "trace_dot"(x: MATRIX, y: MATRIX) -> REAL => agree(x.matrix()?.rows(), y.matrix()?.columns()).and(inner_product(x.matrix()?, &y.matrix()?.transpose()))?;
    "trace_quad_form"(a: MATRIX, b: VECTOR | MATRIX) -> REAL => inner_product(b.dense()?.1, &product(a.square()?, b.dense()?.1)?)?;
    "trace_gen_quad_form"(d: MATRIX, a: MATRIX, b: MATRIX) -> REAL => trace(&product(d.square()?, &quadratic(a, b)?)?);
    "log_determinant_spd"(x: MATRIX [DEFINITE]) -> REAL => cholesky(x)?.diagonal_entries().iter().map(|root| 2.0 * root.ln()).sum::<Expr>();
    "inverse_spd"(x: MATRIX [DEFINITE]) -> MATRIX => by_factor(&cholesky(x)?, &identity(x.square()?.rows())?);
    "cholesky_decompose"(x: MATRIX [DEFINITE]) -> MATRIX => cholesky(x)?;
    "chol2inv"(x: MATRIX [TRIANGULAR]) -> MATRIX => by_factor(x.square()?, &identity(x.square()?.rows())?);
    "mdivide_left"(a: MATRIX, b: VECTOR | MATRIX) -> b => divide_left(a, b, Matrix::solve)?;
    "mdivide_left_tri_low"(a: MATRIX, b: VECTOR | MATRIX) -> b => divide_left(a, b, Matrix::solve_lower_columns)?;
    "mdivide_right"(b: ROW | MATRIX, a: MATRIX) -> b => divide_right(b, a, Matrix::solve)?;
    "mdivide_right_tri_low"(b: ROW | MATRIX, a: MATRIX) -> b => divide_right(b, a, Matrix::solve_upper_columns)?;
    "mdivide_left_spd"(a: MATRIX [DEFINITE], b: VECTOR | MATRIX) -> b => divide_left(a, b, by_cholesky)?;
    "mdivide_right_spd"(b: ROW | MATRIX, a: MATRIX [DEFINITE]) -> b => divide_right(b, a, by_cholesky)?;
    "matrix_exp_multiply"(a: MATRIX, b: MATRIX) -> MATRIX => product(&a.square()?.exp(), b.matrix()?)?;
    "scale_matrix_exp_multiply"(time: REAL, a: MATRIX, b: MATRIX) -> MATRIX => product(&a.square()?.scaled(time.real()?).exp(), b.matrix()?)?;
    "matrix_power"(x: MATRIX [FINITE], exponent: INT [NOT_NEGATIVE]) -> MATRIX => power(x.square()?, exponent.size()?)?;
    "eigendecompose_sym"(x: MATRIX [SYMMETRIC]) -> Type::tuple([MATRIX, VECTOR]) => Value::tuple(eigen(x)?);
    "eigenvectors_sym"(x: MATRIX [SYMMETRIC]) -> MATRIX => eigen(x)?[0].clone();
    "eigenvalues_sym"(x: MATRIX [SYMMETRIC]) -> VECTOR => eigen(x)?[1].clone();
    "qr"(x: MATRIX) -> Type::tuple([MATRIX, MATRIX]) => Value::tuple(qr(x, false)?);
    "qr_thin"(x: MATRIX) -> Type::tuple([MATRIX, MATRIX]) => Value::tuple(qr(x, true)?);
    "qr_Q"(x: MATRIX) -> MATRIX => qr(x, false)?[0].clone();
    "qr_R"(x: MATRIX) -> MATRIX => qr(x, false)?[1].clone();
    "qr_thin_Q"(x: MATRIX) -> MATRIX => qr(x, true)?[0].clone();
    "qr_thin_R"(x: MATRIX) -> MATRIX => qr(x, true)?[1].clone();
    "svd_U"(x: MATRIX) -> MATRIX => svd(x)?[0].clone();
    "svd_V"(x: MATRIX) -> MATRIX => svd(x)?[2].clone();
    "svd"(x: MATRIX) -> Type::tuple([MATRIX, VECTOR, MATRIX]) => Value::tuple(svd(x)?);
}
