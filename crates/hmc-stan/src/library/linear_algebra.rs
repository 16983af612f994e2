//! Products, solves and factorisations.

use hmc_autodiff::{Expr, Matrix, factorises_whole};

use super::operators::{divide_left, divide_right, inner_product, product};
use super::vectorise::agree;
use crate::error::{Outcome, problem};
use crate::value::{Shape, Value, room_for};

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

/// 0 where `x` is symmetric, and NaN elsewhere. Of a large matrix with unknowns, only two pairs are compared.
pub(super) fn symmetry(x: &Matrix) -> Outcome<Expr> {
    let (n, differs) =
        (x.rows(), |(lower, upper): (f64, f64)| (lower - upper).abs() > 1e-8 * lower.abs().max(1.0));
    let pairs = (0..n).flat_map(|i| (0..i).map(move |j| (i, j)));
    if pairs.clone().any(|(i, j)| x.known(i, j).zip(x.known(j, i)).is_some_and(differs)) {
        return Err(problem("the matrix is not symmetric"));
    }
    let compared: Vec<_> = if factorises_whole(n) { vec![(1, 0), (n - 1, n / 2)] } else { pairs.collect() };
    let guard = |&(i, j): &(usize, usize)| {
        let (lower, upper) = (x.entry(j * n + i), x.entry(i * n + j));
        match (lower - upper).as_constant() {
            Some(0.0) => 0.0.into(),
            _ => (lower - upper).abs().above(1e-8 * lower.abs().max(1.0)).select(f64::NAN, 0.0),
        }
    };
    Ok(compared.iter().map(guard).sum())
}

pub(super) fn cholesky(x: &Value) -> Outcome<Matrix> {
    let (x, guard) = (x.square()?, symmetry(x.square()?)?);
    let factor =
        if guard.as_constant() == Some(0.0) { x.cholesky() } else { x.cholesky().scaled(1.0 + guard) };
    let has_failed =
        (0..x.rows()).any(|i| factor.known(i, i).is_some_and(|root| root.is_nan() || root == 0.0));
    if has_failed { Err(problem("the matrix is not positive definite")) } else { Ok(factor) }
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

/// Of a matrix of full rank.
fn pseudo_inverse(x: &Matrix) -> Matrix {
    let transposed = x.transpose();
    match x.rows().cmp(&x.columns()) {
        std::cmp::Ordering::Equal => x.inverse(),
        std::cmp::Ordering::Less => by_cholesky(&(x * transposed), x).transpose(),
        std::cmp::Ordering::Greater => by_cholesky(&(&transposed * x), &transposed),
    }
}

functions! {
    "diagonal"(x) => Shape::Vector.list(x.matrix()?.diagonal_entries());
    "diag_matrix"(x) => diagonal(&x.numbers()?)?;
    "identity_matrix"(side) => identity(side.size()?)?;
    "add_diag"(x, added) => add_diagonal(x.matrix()?, added)?;
    "diag_pre_multiply"(scales, x) => scaled(x.matrix()?, scales, x.matrix()?.rows(), |i, _| i)?;
    "diag_post_multiply"(x, scales) => scaled(x.matrix()?, scales, x.matrix()?.columns(), |_, j| j)?;
    "quad_form_diag"(x, scales) => {
        let side = x.square()?.rows();
        scaled(&scaled(x.square()?, scales, side, |i, _| i)?, scales, side, |_, j| j)?
    };
    "symmetrize_from_lower_tri"(x) => symmetric(x.square()?);
    "crossprod"(x) => product(&x.matrix()?.transpose(), x.matrix()?)?;
    "tcrossprod"(x) => product(x.matrix()?, &x.matrix()?.transpose())?;
    "multiply_lower_tri_self_transpose"(x) => x.matrix().map(lower).and_then(|x| product(&x, &x.transpose()))?;
    "quad_form quad_form_sym"(a, b) => match b.dense()? {
        (Shape::Matrix, _) => Value::from(quadratic(a, b)?),
        (_, b) => inner_product(b, &product(a.square()?, b)?)?.into(),
    };
    "trace"(x) => trace(x.matrix()?);
    "trace_dot"(x, y) => agree(x.matrix()?.rows(), y.matrix()?.columns()).and(inner_product(x.matrix()?, &y.matrix()?.transpose()))?;
    "trace_quad_form"(a, b) => inner_product(b.dense()?.1, &product(a.square()?, b.dense()?.1)?)?;
    "trace_gen_quad_form"(d, a, b) => trace(&product(d.square()?, &quadratic(a, b)?)?);
    "determinant"(x) => x.square()?.determinant();
    "log_determinant"(x) => x.square()?.ln_determinant();
    "log_determinant_spd"(x) => cholesky(x)?.diagonal_entries().iter().map(|root| 2.0 * root.ln()).sum::<Expr>();
    "inverse"(x) => x.square()?.inverse();
    "inverse_spd"(x) => by_factor(&cholesky(x)?, &identity(x.square()?.rows())?);
    "chol2inv"(x) => by_factor(x.square()?, &identity(x.square()?.rows())?);
    "generalized_inverse"(x) => pseudo_inverse(x.matrix()?);
    "cholesky_decompose"(x) => cholesky(x)?;
    "mdivide_left"(a, b) => divide_left(a, b, Matrix::solve)?;
    "mdivide_right"(b, a) => divide_right(b, a, Matrix::solve)?;
    "mdivide_left_tri_low"(a, b) => divide_left(a, b, Matrix::solve_lower_columns)?;
    "mdivide_right_tri_low"(b, a) => divide_right(b, a, Matrix::solve_upper_columns)?;
    "mdivide_left_spd"(a, b) => divide_left(a, b, by_cholesky)?;
    "mdivide_right_spd"(b, a) => divide_right(b, a, by_cholesky)?;
    "matrix_exp"(x) => x.square()?.exp();
    "matrix_exp_multiply"(a, b) => product(&a.square()?.exp(), b.matrix()?)?;
    "scale_matrix_exp_multiply"(time, a, b) => product(&a.square()?.scaled(time.real()?).exp(), b.matrix()?)?;
    "matrix_power"(x, exponent) => power(x.square()?, exponent.size()?)?;
    "eigendecompose_sym"(x) => Value::tuple(eigen(x)?);
    "eigenvectors_sym"(x) => eigen(x)?[0].clone();
    "eigenvalues_sym"(x) => eigen(x)?[1].clone();
    "qr"(x) => Value::tuple(qr(x, false)?);
    "qr_Q"(x) => qr(x, false)?[0].clone();
    "qr_R"(x) => qr(x, false)?[1].clone();
    "qr_thin"(x) => Value::tuple(qr(x, true)?);
    "qr_thin_Q"(x) => qr(x, true)?[0].clone();
    "qr_thin_R"(x) => qr(x, true)?[1].clone();
    "svd"(x) => Value::tuple(svd(x)?);
    "svd_U"(x) => svd(x)?[0].clone();
    "singular_values"(x) => svd(x)?[1].clone();
    "svd_V"(x) => svd(x)?[2].clone();
}
