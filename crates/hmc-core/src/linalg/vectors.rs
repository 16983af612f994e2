//! Operations of linear and quadratic cost.

use crate::{Mask, Real};

/// Σ `term(left[i], right[i])`, with independent partial sums once that pays.
#[inline(always)]
fn accumulate<T: Real>(left: &[T], right: &[T], add_term: impl Fn(T, T, T) -> T) -> T {
    let right = &right[..left.len()];
    let (mut sum, mut done) = (T::ZERO, 0);
    if T::WIDTH == 1 && left.len() >= 16 {
        let mut partial = [T::ZERO; 8];
        for (a, b) in left.as_chunks::<8>().0.iter().zip(right.as_chunks::<8>().0) {
            for i in 0..8 {
                partial[i] = add_term(a[i], b[i], partial[i]);
            }
        }
        let [a, b, c, d, e, f, g, h] = partial;
        sum = ((a + e) + (c + g)) + ((b + f) + (d + h));
        done = left.len() / 8 * 8;
    }
    for i in done..left.len() {
        sum = add_term(left[i], right[i], sum);
    }
    sum
}

/// Σ leftᵢ rightᵢ over the length of `left`.
#[inline(always)]
pub fn dot<T: Real>(left: &[T], right: &[T]) -> T {
    accumulate(left, right, T::multiply_add)
}

/// Σ (vᵢ wᵢ)² over the length of `vector`.
#[inline(always)]
pub(crate) fn weighted_norm_squared<T: Real>(vector: &[T], weights: &[T]) -> T {
    accumulate(vector, weights, |value, weight, sum| (value * weight).multiply_add(value * weight, sum))
}

/// `out` += `factor` × `vector`.
#[inline(always)]
pub fn add_scaled<T: Real>(factor: T, vector: &[T], out: &mut [T]) {
    let vector = &vector[..out.len()];
    for i in 0..out.len() {
        out[i] = factor.multiply_add(vector[i], out[i]);
    }
}

/// The chains in which every entry is finite.
#[inline(always)]
pub fn all_finite<T: Real>(values: &[T]) -> T::Mask {
    values.iter().fold(T::Mask::ALL, |finite, value| finite & value.finite())
}

/// Copies `from` into `to` for the chains in `mask`.
#[inline(always)]
pub fn copy_where<T: Real>(mask: T::Mask, from: &[T], to: &mut [T]) {
    if T::WIDTH > 1 {
        for (to, &from) in to.iter_mut().zip(from) {
            *to = T::select(mask, from, *to);
        }
    } else if mask.any() {
        to.copy_from_slice(from);
    }
}

/// `to` = `from`. `copy_from_slice` moves lanes in halves, which stalls the load that follows.
#[inline(always)]
pub fn copy<T: Real>(from: &[T], to: &mut [T]) {
    copy_where(T::Mask::ALL, &from[..to.len()], to);
}

/// `out` = A × `vector`.
#[inline(always)]
pub fn multiply_vector<T: Real>(matrix: &[T], vector: &[T], out: &mut [T]) {
    let n = vector.len();
    for i in 0..out.len() {
        out[i] = dot(vector, &matrix[i * n..]);
    }
}

/// Transposes in place.
#[inline(always)]
pub fn transpose<T: Real>(n: usize, matrix: &mut [T]) {
    for i in 0..n {
        for j in 0..i {
            matrix.swap(i * n + j, j * n + i);
        }
    }
}

/// Replaces `rhs` by L⁻¹ `rhs`, for a `factor` from [`cholesky`](super::Algebra::cholesky).
#[inline(always)]
pub fn solve_lower<T: Real>(factor: &[T], rhs: &mut [T]) {
    let n = rhs.len();
    for i in 0..n {
        rhs[i] = (rhs[i] - dot(&rhs[..i], &factor[i * n..])) * factor[i * n + i];
    }
}

/// Replaces `rhs` by L⁻ᵀ `rhs`, for a `factor` from [`cholesky`](super::Algebra::cholesky).
#[inline(always)]
pub fn solve_lower_transposed<T: Real>(factor: &[T], rhs: &mut [T]) {
    let n = rhs.len();
    for i in (0..n).rev() {
        rhs[i] *= factor[i * n + i];
        add_scaled(-rhs[i], &factor[i * n..], &mut rhs[..i]);
    }
}
