//! The Cholesky factor of a sparse Gram matrix, as a unit triangle times the roots of its pivots.
//!
//! The matrix, its factor and the wanted part of its inverse all use the same *slots*: the diagonal, and then
//! the entries below it. As in `hmc_core::linalg`, the factor's diagonal holds reciprocals. Vectors keep the
//! matrix's own numbering, whatever the order of elimination.

use hmc_core::Real;
use hmc_core::linalg::sparse::Pattern;

/// A larger factorisation would take seconds at every step.
const MOST_PRODUCTS: usize = 1 << 31;

#[derive(Debug)]
pub(crate) struct SparseFactor(Pattern);

impl SparseFactor {
    /// For a matrix of side `n` with entries at `links`; `None` if the factor would be too large.
    pub(crate) fn new(n: usize, links: &[(usize, usize)]) -> Option<Self> {
        Pattern::new(n, &mut links.iter().copied(), MOST_PRODUCTS).map(Self)
    }

    #[inline]
    fn side(&self) -> usize {
        self.0.order.len()
    }

    #[inline]
    pub(crate) fn slots(&self) -> usize {
        self.side() + self.0.rows.len()
    }

    /// The slot of entry (i, j), which the factor must have.
    pub(crate) fn slot(&self, i: usize, j: usize) -> usize {
        let [i, j] = [i, j].map(|variable| self.0.places[variable]);
        if i == j { i } else { self.side() + self.0.entry(i.max(j), i.min(j)) }
    }

    #[inline]
    pub(crate) fn diagonal_slot(&self, i: usize) -> usize {
        self.0.places[i]
    }

    /// Replaces a matrix by its factor, whose diagonal is not finite unless the matrix is positive definite.
    pub(crate) fn factorise<T: Real>(&self, slots: &mut [T]) {
        let (diagonal, lower) = slots.split_at_mut(self.side());
        self.0.factorise(diagonal, lower);
        diagonal.iter_mut().for_each(|pivot| *pivot = pivot.sqrt().recip());
    }

    fn scale<T: Real>(&self, factor: &[T], vector: &mut [T]) {
        self.0.order.iter().zip(factor).for_each(|(&variable, &root)| vector[variable] *= root);
    }

    /// `vector` ← L⁻¹ `vector`.
    pub(crate) fn solve_lower<T: Real>(&self, factor: &[T], vector: &mut [T]) {
        for ((row, column), &entry) in self.0.places().zip(&factor[self.side()..]) {
            vector[self.0.order[row]] -= entry * vector[self.0.order[column]];
        }
        self.scale(factor, vector);
    }

    /// `vector` ← L⁻ᵀ `vector`.
    pub(crate) fn solve_upper<T: Real>(&self, factor: &[T], vector: &mut [T]) {
        self.scale(factor, vector);
        for ((row, column), &entry) in self.0.places().zip(&factor[self.side()..]).rev() {
            vector[self.0.order[column]] -= entry * vector[self.0.order[row]];
        }
    }

    /// The entries of the inverse in the slots, which are the derivatives of ln det. `spare` is as long as a side.
    pub(crate) fn invert<T: Real>(&self, factor: &[T], inverse: &mut [T], spare: &mut [T]) {
        let (diagonal, lower) = inverse.split_at_mut(self.side());
        spare.iter_mut().zip(factor).for_each(|(reciprocal, root)| *reciprocal = root.square());
        diagonal.copy_from_slice(spare);
        lower.fill(T::ZERO);
        self.0.pull_back((spare, &factor[self.side()..]), diagonal, lower);
        // One slot stands for two entries.
        lower.iter_mut().for_each(|entry| *entry = *entry * 0.5);
    }
}
