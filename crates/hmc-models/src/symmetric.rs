//! Operations on a positive definite matrix A = LLᵀ in any [`Shape`].
//!
//! A `factor` is as `Algebra::cholesky` leaves it: the diagonal holds 1/Lᵢᵢ. For the scalar and
//! diagonal shapes it is that diagonal alone.

use hmc_core::linalg::{self, Algebra, copy};
use hmc_core::{Error, Mask, Real, Shape};

/// The index of diagonal entry i.
#[inline(always)]
pub(crate) fn diagonal(shape: Shape, m: usize, i: usize) -> usize {
    match shape {
        Shape::Scalar => 0,
        Shape::Diagonal => i,
        _ => i * m + i,
    }
}

/// `out` = A `v`.
#[inline(always)]
pub(crate) fn multiply<T: Real>(shape: Shape, entries: &[T], v: &[T], out: &mut [T]) {
    let m = v.len();
    let out = &mut out[..m];
    match shape {
        Shape::Scalar => (0..m).for_each(|i| out[i] = entries[0] * v[i]),
        Shape::Diagonal => {
            let entries = &entries[..m];
            (0..m).for_each(|i| out[i] = entries[i] * v[i]);
        }
        _ => linalg::multiply_vector(entries, v, out),
    }
}

/// Writes the factor of `entries`; NaN or infinite unless they are positive definite.
#[inline(always)]
pub(crate) fn factorise<T: Real>(
    shape: Shape,
    m: usize,
    entries: &[T],
    factor: &mut [T],
    algebra: &mut Algebra<T>,
) {
    if shape == Shape::Dense {
        copy(entries, factor);
        algebra.cholesky(m, factor);
    } else {
        for (factor, entry) in factor.iter_mut().zip(entries) {
            *factor = entry.sqrt().recip();
        }
    }
}

/// A⁻¹ from the factor.
#[inline(always)]
pub(crate) fn invert<T: Real>(shape: Shape, m: usize, factor: &[T], out: &mut [T], algebra: &mut Algebra<T>) {
    if shape == Shape::Dense {
        algebra.inverse(m, factor, out);
    } else {
        for (out, factor) in out.iter_mut().zip(factor) {
            *out = factor.square();
        }
    }
}

/// −½ ln det A, from the factor.
#[inline(always)]
pub(crate) fn half_log_det_inverse<T: Real>(shape: Shape, m: usize, factor: &[T]) -> T {
    if shape == Shape::Scalar {
        return factor[0].ln() * m as f64;
    }
    // One logarithm serves four pivots, whose product stays in range for scales within 10^±75.
    let mut sum = T::ZERO;
    for first in (0..m).step_by(4) {
        let mut product = factor[diagonal(shape, m, first)];
        for i in first + 1..m.min(first + 4) {
            product *= factor[diagonal(shape, m, i)];
        }
        sum += product.ln();
    }
    sum
}

/// `v` ← L⁻¹ `v`.
#[inline(always)]
pub(crate) fn solve_lower<T: Real>(shape: Shape, factor: &[T], v: &mut [T]) {
    if shape == Shape::Dense {
        return linalg::solve_lower(factor, v);
    }
    for i in 0..v.len() {
        v[i] *= factor[diagonal(shape, v.len(), i)];
    }
}

/// `v` ← L⁻ᵀ `v`: from covariance I to covariance A⁻¹.
#[inline(always)]
pub(crate) fn solve_upper<T: Real>(shape: Shape, factor: &[T], v: &mut [T]) {
    if shape == Shape::Dense {
        linalg::solve_lower_transposed(factor, v)
    } else {
        solve_lower(shape, factor, v)
    }
}

/// `v` ← L `v`: from covariance I to covariance A.
#[inline(always)]
pub(crate) fn multiply_lower<T: Real>(shape: Shape, factor: &[T], v: &mut [T]) {
    let m = v.len();
    for i in (0..m).rev() {
        v[i] /= factor[diagonal(shape, m, i)];
        if shape == Shape::Dense {
            let below = linalg::dot(&v[..i], &factor[i * m..]);
            v[i] += below;
        }
    }
}

/// `rhs` ← A⁻¹ `rhs` for a dense A and an m × m right-hand side.
#[inline]
pub(crate) fn solve_matrix<T: Real>(m: usize, factor: &[T], rhs: &mut [T]) {
    for i in 0..m {
        let (above, rest) = rhs.split_at_mut(i * m);
        let row = &mut rest[..m];
        for k in 0..i {
            linalg::add_scaled(-factor[i * m + k], &above[k * m..], row);
        }
        row.iter_mut().for_each(|entry| *entry *= factor[i * m + i]);
    }
    for i in (0..m).rev() {
        let (rest, below) = rhs.split_at_mut((i + 1) * m);
        let row = &mut rest[i * m..];
        for k in i + 1..m {
            linalg::add_scaled(-factor[k * m + i], &below[(k - i - 1) * m..], row);
        }
        row.iter_mut().for_each(|entry| *entry *= factor[i * m + i]);
    }
}

/// Refuses a matrix that is not symmetric and positive definite.
pub(crate) fn validate<T: Real>(shape: Shape, m: usize, entries: &[T], factor: &[T]) -> Result<(), Error> {
    if !linalg::all_finite(entries).all() {
        return Err(Error::start(
            "the diffusion or metric has a NaN or infinite entry",
            "start elsewhere, or mend its formula",
        ));
    }
    for i in 0..if shape == Shape::Dense { m } else { 0 } {
        for j in 0..i {
            let scale = (entries[i * m + i] * entries[j * m + j]).abs().sqrt();
            if !(entries[i * m + j] - entries[j * m + i]).abs().at_most(scale * 1e-10).all() {
                return Err(Error::start(
                    "the diffusion or metric is not symmetric",
                    "write entry (i, j) equal to entry (j, i)",
                ));
            }
        }
    }
    if !(0..m).all(|i| factor[diagonal(shape, m, i)].finite().all()) {
        return Err(Error::start(
            "the diffusion or metric is not positive definite",
            "add a positive multiple of the identity, or use SoftAbs",
        ));
    }
    Ok(())
}
