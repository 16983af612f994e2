//! The Cholesky factor L of a sparse symmetric matrix, ordered and computed by faer.
//!
//! The matrix, its factor and the wanted part of its inverse all use the *slots* of L. As in
//! `hmc_core::linalg`, the factor's diagonal holds reciprocals. Vectors keep the matrix's own
//! numbering, whatever the order of elimination.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::simplicial::{self, SymbolicSimplicialCholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use hmc_core::Real;

/// A larger factor would take a gigabyte for every few points that a chain holds.
const MOST_SLOTS: usize = 1 << 24;

#[derive(Debug)]
pub(crate) struct SparseFactor {
    /// The variable that each column eliminates, and the column of each variable.
    order: Vec<usize>,
    places: Vec<usize>,
    /// The reordered matrix as faer reads it, and the slot of each of its entries.
    upper: SymbolicSparseColMat<usize>,
    sources: Vec<usize>,
    symbolic: SymbolicSimplicialCholesky<usize>,
    /// The variable in each slot's row.
    variables: Vec<usize>,
}

/// What faer works in, one lane at a time.
pub(crate) struct SparseScratch {
    matrix: Vec<f64>,
    factor: Vec<f64>,
    stack: MemBuffer,
}

/// The upper triangle that has the whole diagonal and these `links`.
fn upper_triangle(n: usize, links: impl Iterator<Item = (usize, usize)>) -> SymbolicSparseColMat<usize> {
    let mut entries: Vec<_> =
        links.map(|(i, j)| (i.max(j), i.min(j))).chain((0..n).map(|i| (i, i))).collect();
    entries.sort_unstable();
    entries.dedup();
    let starts = (0..=n).map(|column| entries.partition_point(|entry| entry.0 < column)).collect();
    SymbolicSparseColMat::new_checked(n, n, starts, None, entries.iter().map(|entry| entry.1).collect())
}

impl SparseFactor {
    /// For a matrix of side `n` with entries at `links`; `None` if the factor would be too large.
    pub(crate) fn new(n: usize, links: &[(usize, usize)]) -> Option<Self> {
        let given = upper_triangle(n, links.iter().copied());
        let entries = given.row_idx().len();
        let mut memory = MemBuffer::new(StackReq::any_of(&[
            amd::order_scratch::<usize>(n, entries),
            simplicial::prefactorize_symbolic_cholesky_scratch::<usize>(n, entries),
            simplicial::factorize_simplicial_symbolic_cholesky_scratch::<usize>(n),
        ]));
        let (stack, mut order, mut places) = (MemStack::new(&mut memory), vec![0; n], vec![0; n]);
        amd::order(&mut order, &mut places, given.as_ref(), amd::Control::default(), stack).ok()?;

        let upper = upper_triangle(n, links.iter().map(|&(i, j)| (places[i], places[j])));
        let (mut parents, mut counts) = (vec![0; n], vec![0; n]);
        let tree =
            simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, upper.as_ref(), stack);
        if counts.iter().sum::<usize>() > MOST_SLOTS {
            return None;
        }
        let symbolic =
            simplicial::factorize_simplicial_symbolic_cholesky(upper.as_ref(), tree, &counts, stack).ok()?;
        let variables = symbolic.row_idx().iter().map(|&row| order[row]).collect();
        let mut factor = Self { order, places, upper, sources: Vec::new(), symbolic, variables };
        for column in 0..n {
            for entry in factor.upper.col_ptr()[column]..factor.upper.col_ptr()[column + 1] {
                factor.sources.push(factor.slot_of_places(column, factor.upper.row_idx()[entry]));
            }
        }
        Some(factor)
    }

    pub(crate) fn scratch(&self) -> SparseScratch {
        let stack = simplicial::factorize_simplicial_numeric_llt_scratch::<usize, f64>(self.order.len());
        SparseScratch {
            matrix: vec![0.0; self.sources.len()],
            factor: vec![0.0; self.slots()],
            stack: MemBuffer::new(stack),
        }
    }

    #[inline]
    pub(crate) fn slots(&self) -> usize {
        self.variables.len()
    }

    /// Each column's variable, its diagonal slot and the end of its other slots.
    #[inline]
    fn columns(&self) -> impl DoubleEndedIterator<Item = (usize, usize, usize)> {
        self.order.iter().zip(self.symbolic.col_ptr().windows(2)).map(|(&own, ends)| (own, ends[0], ends[1]))
    }

    fn slot_of_places(&self, first: usize, second: usize) -> usize {
        let (starts, column, row) = (self.symbolic.col_ptr(), first.min(second), first.max(second));
        let rows = &self.symbolic.row_idx()[starts[column]..starts[column + 1]];
        starts[column] + rows.partition_point(|&each| each < row)
    }

    /// The slot of entry (i, j), which L must have.
    pub(crate) fn slot(&self, i: usize, j: usize) -> usize {
        self.slot_of_places(self.places[i], self.places[j])
    }

    #[inline]
    pub(crate) fn diagonal_slot(&self, i: usize) -> usize {
        self.symbolic.col_ptr()[self.places[i]]
    }

    /// From the scratch space's matrix to its factor.
    fn factorise_lane(&self, SparseScratch { matrix, factor, stack }: &mut SparseScratch) {
        let (matrix, stack) = (SparseColMatRef::new(self.upper.as_ref(), matrix), MemStack::new(stack));
        match simplicial::factorize_simplicial_numeric_llt(
            factor,
            matrix,
            Default::default(),
            &self.symbolic,
            stack,
        ) {
            Ok(_) => self.columns().for_each(|(_, diagonal, _)| factor[diagonal] = factor[diagonal].recip()),
            Err(_) => factor.fill(f64::NAN),
        }
    }

    /// Replaces a matrix by its factor, or by NaN unless it is positive definite.
    pub(crate) fn factorise<T: Real>(&self, slots: &mut [T], scratch: &mut SparseScratch) {
        for lane in 0..T::WIDTH {
            scratch.matrix.iter_mut().zip(&self.sources).for_each(|(to, &slot)| *to = slots[slot].lane(lane));
            self.factorise_lane(scratch);
            slots.iter_mut().zip(&scratch.factor).for_each(|(slot, &value)| slot.set_lane(lane, value));
        }
    }

    /// `vector` ← L⁻¹ `vector`.
    pub(crate) fn solve_lower<T: Real>(&self, factor: &[T], vector: &mut [T]) {
        for (own, diagonal, end) in self.columns() {
            let value = vector[own] * factor[diagonal];
            vector[own] = value;
            (diagonal + 1..end).for_each(|slot| vector[self.variables[slot]] -= factor[slot] * value);
        }
    }

    /// `vector` ← L⁻ᵀ `vector`.
    pub(crate) fn solve_upper<T: Real>(&self, factor: &[T], vector: &mut [T]) {
        for (own, diagonal, end) in self.columns().rev() {
            let known = |rest: T, slot: usize| rest - factor[slot] * vector[self.variables[slot]];
            vector[own] = (diagonal + 1..end).fold(vector[own], known) * factor[diagonal];
        }
    }

    /// The entries of the inverse Z in the slots of L. Solving LᵀZ = L⁻¹ from the last column back
    /// reads no others (Takahashi's recurrence).
    pub(crate) fn invert<T: Real>(&self, factor: &[T], inverse: &mut [T]) {
        let rows = self.symbolic.row_idx();
        for (_, diagonal, end) in self.columns().rev() {
            let mut rest = factor[diagonal];
            for slot in diagonal + 1..end {
                let term =
                    |other: usize| factor[other] * inverse[self.slot_of_places(rows[slot], rows[other])];
                inverse[slot] =
                    -(diagonal + 1..end).fold(T::ZERO, |sum, other| sum + term(other)) * factor[diagonal];
                rest -= factor[slot] * inverse[slot];
            }
            inverse[diagonal] = rest * factor[diagonal];
        }
    }
}
