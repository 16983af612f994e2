//! Inline factorisations, without branches that depend on one lane.

use super::vectors::{add_scaled, dot};
use crate::{Mask, Real};

#[inline(always)]
pub(super) fn solve_1<T: Real>(a: &[T], rhs: &mut [T]) -> T::Mask {
    rhs[0] /= a[0];
    T::ZERO.below(a[0].abs())
}

#[inline(always)]
pub(super) fn solve_2<T: Real>(a: &[T], rhs: &mut [T]) -> T::Mask {
    let (diagonal, cross) = (a[0] * a[3], a[1] * a[2]);
    let determinant = diagonal - cross;
    let inverse = determinant.recip();
    let (first, second) = (a[3] * rhs[0] - a[1] * rhs[1], a[0] * rhs[1] - a[2] * rhs[0]);
    (rhs[0], rhs[1]) = (first * inverse, second * inverse);
    (diagonal.abs() * (2.0 * f64::EPSILON)).below(determinant.abs())
}

/// Gaussian elimination with partial pivoting.
#[inline]
pub(super) fn solve<T: Real>(a: &mut [T], rhs: &mut [T]) -> T::Mask {
    let n = rhs.len();
    let mut invertible = T::Mask::ALL;
    for k in 0..n {
        let (above, below) = a[..n * n].split_at_mut((k + 1) * n);
        let column_size = (0..k).fold(T::ZERO, |sum, i| sum + above[i * n + k].abs());
        let pivot_row = &mut above[k * n + k..];
        for (offset, row) in below.chunks_exact_mut(n).enumerate() {
            let larger = pivot_row[0].abs().below(row[k].abs());
            if larger.any() {
                let swap = |x: T, y: T| (T::select(larger, y, x), T::select(larger, x, y));
                for (x, y) in pivot_row.iter_mut().zip(&mut row[k..]) {
                    (*x, *y) = swap(*x, *y);
                }
                (rhs[k], rhs[k + 1 + offset]) = swap(rhs[k], rhs[k + 1 + offset]);
            }
        }
        invertible = invertible & (column_size * (n as f64 * f64::EPSILON)).below(pivot_row[0].abs());
        pivot_row[0] = pivot_row[0].recip();
        for (offset, row) in below.chunks_exact_mut(n).enumerate() {
            let factor = -(row[k] * pivot_row[0]);
            add_scaled(factor, &pivot_row[1..], &mut row[k + 1..]);
            rhs[k + 1 + offset] = factor.multiply_add(rhs[k], rhs[k + 1 + offset]);
        }
    }
    for k in (0..n).rev() {
        rhs[k] = (rhs[k] - dot(&rhs[k + 1..], &a[k * n + k + 1..])) * a[k * n + k];
    }
    invertible
}

#[inline(always)]
pub(super) fn cholesky<T: Real>(n: usize, a: &mut [T]) {
    for i in 0..n {
        for j in 0..i {
            a[i * n + j] = (a[i * n + j] - dot(&a[i * n..][..j], &a[j * n..])) * a[j * n + j];
        }
        let row = &a[i * n..][..i];
        let pivot = a[i * n + i] - dot(row, row);
        a[i * n + i] = T::select(T::ZERO.below(pivot), pivot.sqrt().recip(), T::NAN);
    }
}

/// Solves Lᵀ X = L⁻¹ from the last row up, using the symmetry of X.
#[inline(always)]
pub(super) fn inverse<T: Real>(n: usize, factor: &[T], out: &mut [T]) {
    for i in (0..n).rev() {
        let reciprocal = factor[i * n + i];
        for j in (i..n).rev() {
            let mut sum = if i == j { reciprocal } else { T::ZERO };
            for k in i + 1..n {
                sum -= factor[k * n + i] * out[j * n + k];
            }
            out[i * n + j] = sum * reciprocal;
            out[j * n + i] = sum * reciprocal;
        }
    }
}

#[inline(always)]
pub(super) fn multiply<T: Real>(n: usize, left: &[T], right: &[T], out: &mut [T]) {
    for i in 0..n {
        let row = &mut out[i * n..][..n];
        row.fill(T::ZERO);
        for k in 0..n {
            add_scaled(left[i * n + k], &right[k * n..], row);
        }
    }
}
