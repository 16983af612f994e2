//! The Cholesky factor of a sparse Gram matrix, as a unit triangle times the roots of its pivots.
//!
//! The matrix, its factor and the wanted part of its inverse all use the same *slots*: the diagonal, and then
//! the entries below it. As in `hmc_core::linalg`, the factor's diagonal holds reciprocals. L includes the order of
//! elimination, so only a vector between the two solves is numbered in that.

use hmc_core::Real;
use hmc_core::linalg::sparse::Pattern;

/// A larger factorisation would take seconds at every step.
const MOST_PRODUCTS: usize = 1 << 31;

#[derive(Debug)]
pub(crate) struct SparseFactor {
    pub(crate) pattern: Pattern,
    /// The exchanges that put a vector in the order of elimination.
    swaps: Vec<[u32; 2]>,
}

impl SparseFactor {
    /// For a matrix of side `n` with entries at `links`; `None` if the factor would be too large.
    pub(crate) fn new(n: usize, links: &[(usize, usize)]) -> Option<Self> {
        let pattern = Pattern::new(n, &mut links.iter().copied(), MOST_PRODUCTS)?;
        let (mut places, mut swaps) = (pattern.places.clone(), Vec::new());
        for at in 0..n {
            while places[at] != at {
                let place = places[at];
                places.swap(at, place);
                swaps.push([at as u32, place as u32]);
            }
        }
        Some(Self { pattern, swaps })
    }

    #[inline]
    fn side(&self) -> usize {
        self.pattern.order.len()
    }

    #[inline]
    pub(crate) fn slots(&self) -> usize {
        self.side() + self.pattern.rows.len()
    }

    /// The slot of entry (i, j), which the factor must have.
    pub(crate) fn slot(&self, i: usize, j: usize) -> usize {
        let [i, j] = [i, j].map(|variable| self.pattern.places[variable]);
        if i == j { i } else { self.side() + self.pattern.entry(i.max(j), i.min(j)) }
    }

    #[inline]
    pub(crate) fn diagonal_slot(&self, i: usize) -> usize {
        self.pattern.places[i]
    }

    /// Replaces a matrix by its factor, whose diagonal is not finite unless the matrix is positive definite.
    pub(crate) fn factorise<T: Real>(&self, slots: &mut [T]) {
        let (diagonal, lower) = slots.split_at_mut(self.side());
        self.pattern.factorise(diagonal, lower);
        diagonal.iter_mut().for_each(|pivot| *pivot = pivot.sqrt().recip());
    }

    /// `vector` ← L⁻¹ `vector`.
    pub(crate) fn solve_lower<T: Real>(&self, factor: &[T], vector: &mut [T]) {
        let (roots, lower) = factor.split_at(self.side());
        self.swaps.iter().for_each(|&[i, j]| vector.swap(i as usize, j as usize));
        self.pattern.solve_lower(lower, vector);
        vector.iter_mut().zip(roots).for_each(|(entry, &root)| *entry *= root);
    }

    /// `vector` ← L⁻ᵀ `vector`.
    pub(crate) fn solve_upper<T: Real>(&self, factor: &[T], vector: &mut [T]) {
        let (roots, lower) = factor.split_at(self.side());
        vector.iter_mut().zip(roots).for_each(|(entry, &root)| *entry *= root);
        self.pattern.solve_upper(lower, vector);
        self.swaps.iter().rev().for_each(|&[i, j]| vector.swap(i as usize, j as usize));
    }

    /// The scratch space that [`invert`](Self::invert) needs.
    pub(crate) fn spare_len(&self) -> usize {
        self.side() + self.pattern.spare_len()
    }

    /// The entries of the inverse in the slots, which are the derivatives of ln det.
    pub(crate) fn invert<T: Real>(&self, factor: &[T], inverse: &mut [T], spare: &mut [T]) {
        let (diagonal, lower) = inverse.split_at_mut(self.side());
        let (reciprocals, spare) = spare.split_at_mut(self.side());
        reciprocals.iter_mut().zip(factor).for_each(|(reciprocal, root)| *reciprocal = root.square());
        diagonal.copy_from_slice(reciprocals);
        lower.fill(T::ZERO);
        self.pattern.pull_back((reciprocals, &factor[self.side()..]), diagonal, lower, spare);
        // One slot stands for two entries.
        lower.iter_mut().for_each(|entry| *entry = *entry * 0.5);
    }
}
