//! Linear algebra at both widths, on slices. Matrices are square and stored row by row.
//!
//! Small matrices are handled inline, all lanes at once; large ones go to faer, lane by lane.
//! Nothing here panics on bad numbers: they come out as NaN or as a false mask.

mod large;
mod small;
#[doc(hidden)]
pub mod sparse;
mod vectors;

pub(crate) use vectors::weighted_norm_squared;
pub use vectors::{
    add_scaled, all_finite, copy, copy_where, dot, multiply_vector, solve_lower, solve_lower_transposed,
    transpose,
};

use std::marker::PhantomData;

use crate::Real;
use large::Large;

/// The largest sides handled inline, for one chain and for lanes. `cargo bench --bench crossover`
/// measures them.
const INLINE_SCALAR: usize = 28;
const INLINE_LANES: usize = 128;

/// Factorisations, with the scratch space that they reuse.
pub struct Algebra<T = f64> {
    large: Large,
    inline_up_to: usize,
    width: PhantomData<T>,
}

impl<T: Real> Algebra<T> {
    /// Scratch space for matrices of side up to `n`. With 0, nothing is allocated.
    pub fn new(n: usize) -> Self {
        Self::with_crossover(n, if T::WIDTH == 1 { INLINE_SCALAR } else { INLINE_LANES })
    }

    /// For the benchmark that measures the crossover; not part of the API.
    #[doc(hidden)]
    pub fn with_crossover(n: usize, inline_up_to: usize) -> Self {
        Self { large: Large::new(n), inline_up_to, width: PhantomData }
    }

    #[inline(always)]
    fn is_inline(&self, n: usize) -> bool {
        n <= 4 || n <= self.inline_up_to
    }

    /// Replaces `rhs` by A⁻¹ `rhs`, destroys A, and says where A was numerically invertible:
    /// where no pivot has cancelled to within rounding of its column.
    #[inline(always)]
    pub fn solve(&mut self, matrix: &mut [T], rhs: &mut [T]) -> T::Mask {
        match rhs.len() {
            1 => small::solve_1(matrix, rhs),
            2 => small::solve_2(matrix, rhs),
            n if self.is_inline(n) => small::solve(matrix, rhs),
            _ => self.large.solve(matrix, rhs),
        }
    }

    /// Replaces the lower triangle of a symmetric A by L, where A = LLᵀ, and the diagonal of L by
    /// its reciprocals. If A is not positive definite, the last entry is NaN.
    #[inline(always)]
    pub fn cholesky(&mut self, n: usize, matrix: &mut [T]) {
        if self.is_inline(n) { small::cholesky(n, matrix) } else { self.large.cholesky(n, matrix) }
    }

    /// A⁻¹, from the result of [`cholesky`](Self::cholesky).
    #[inline(always)]
    pub fn inverse(&mut self, n: usize, factor: &[T], out: &mut [T]) {
        if self.is_inline(n) { small::inverse(n, factor, out) } else { self.large.inverse(n, factor, out) }
    }

    /// The product `left` × `right`.
    #[inline(always)]
    pub fn multiply(&mut self, n: usize, left: &[T], right: &[T], out: &mut [T]) {
        if self.is_inline(n) {
            small::multiply(n, left, right, out)
        } else {
            self.large.multiply(n, left, right, out)
        }
    }

    /// The eigenvalues of a symmetric matrix in increasing order, and its orthonormal
    /// eigenvectors as the rows of `vectors`. All NaN if the matrix is not finite.
    pub fn eigen(&mut self, matrix: &[T], values: &mut [T], vectors: &mut [T]) {
        self.large.eigen(matrix, values, vectors);
    }
}

#[cfg(test)]
mod tests;
