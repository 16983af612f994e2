//! The Gram matrix G = J D Jᵀ = L Lᵀ of the constraints, dense or sparse.

use hmc_core::linalg::{Algebra, solve_lower, solve_lower_transposed};
use hmc_core::{Buffer, Error, Mask, Real, Shape};

use crate::matrices::{Diffusion, Layout};
use crate::sparse::SparseFactor;

/// Up to this side a dense G costs little whatever its zeros.
const ALWAYS_DENSE: usize = 8;
const LARGEST_DENSE: usize = 4096;
const MOST_PRODUCTS: usize = 1 << 24;
/// The squared sine of the angle below which a gradient counts as a combination of the others.
pub(crate) const DEPENDENT: f64 = 1e-12;

/// Two entries of J in one column, and the slot of G to which their product goes.
#[derive(Debug)]
struct Product {
    entries: [u32; 2],
    column: u32,
    slot: u32,
}

/// How a sparse G is assembled and factorised.
#[derive(Debug)]
pub(crate) struct Sparsity {
    products: Vec<Product>,
    factor: SparseFactor,
}

impl Sparsity {
    /// `None` where G is better dense.
    pub(crate) fn find(layout: Layout<'_>, shape: Shape) -> Result<Option<Self>, Error> {
        let Layout { count, dimension, pattern } = layout;
        let mut columns = vec![Vec::new(); dimension];
        for (entry, &(row, column)) in pattern.into_iter().flatten().enumerate() {
            if row >= count || column >= dimension {
                let requirement = "an equation and a coordinate, both counted from 0";
                return Err(Error::setting(
                    "a place in the Jacobian",
                    format!("({row}, {column})"),
                    requirement,
                ));
            }
            columns[column].push((row, entry));
        }
        for (column, entries) in columns.iter_mut().enumerate() {
            entries.sort_unstable();
            if let Some(pair) = entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                let place = format!("({}, {column}) twice", pair[0].0);
                return Err(Error::setting("a place in the Jacobian", place, "listed once"));
            }
        }
        let products: usize = columns.iter().map(|entries| entries.len() * (entries.len() + 1) / 2).sum();
        let may_be_sparse = pattern.is_some() && shape != Shape::Dense && count > ALWAYS_DENSE;
        let sparsity =
            (may_be_sparse && products <= MOST_PRODUCTS).then(|| Self::of(count, &columns)).flatten();
        if sparsity.is_none() && count > LARGEST_DENSE {
            let cause = format!("{count} constraints are coupled densely, and the limit for that is 4,096");
            return Err(Error::constraints(cause, "give a sparse Jacobian, and a mass that is not dense"));
        }
        Ok(sparsity)
    }

    /// Those of one assembly and factorisation.
    pub(crate) fn products(&self) -> usize {
        self.products.len() + self.factor.pattern.products
    }

    /// From the (row, number) of the entries in each column of J.
    fn of(count: usize, columns: &[Vec<(usize, usize)>]) -> Option<Self> {
        let (mut products, mut links) = (Vec::new(), Vec::new());
        for (column, entries) in columns.iter().enumerate() {
            for (index, &(row, entry)) in entries.iter().enumerate() {
                for &(other_row, other) in &entries[..=index] {
                    products.push(Product {
                        entries: [entry as u32, other as u32],
                        column: column as u32,
                        slot: 0,
                    });
                    links.push((row, other_row));
                }
            }
        }
        let factor = SparseFactor::new(count, &links)?;
        products.iter_mut().zip(links).for_each(|(product, (i, j))| product.slot = factor.slot(i, j) as u32);
        Some(Self { products, factor })
    }
}

/// The operations on G, for one way of storing it. Its factor takes its place.
#[derive(Clone, Copy)]
pub(crate) struct Gram<'a> {
    pub(crate) layout: Layout<'a>,
    pub(crate) sparsity: Option<&'a Sparsity>,
}

pub(crate) struct GramScratch<T> {
    /// The diagonal of G at the last factorisation, with 1 in place of 0.
    pub(crate) diagonal: Buffer<T>,
    /// Two vectors like q, for anyone between calls.
    pub(crate) impulse: Buffer<T>,
    pub(crate) displacement: Buffer<T>,
    inverse: Buffer<T>,
    algebra: Algebra<T>,
    spare: Vec<T>,
}

impl Gram<'_> {
    pub(crate) fn scratch<T: Real>(self) -> GramScratch<T> {
        let Layout { count, dimension, .. } = self.layout;
        GramScratch {
            diagonal: Buffer::new(count),
            impulse: Buffer::new(dimension),
            displacement: Buffer::new(dimension),
            inverse: Buffer::new(self.slots()),
            algebra: Algebra::new(if self.sparsity.is_some() { 0 } else { count }),
            spare: vec![T::ZERO; self.sparsity.map_or(0, |sparsity| sparsity.factor.spare_len())],
        }
    }

    /// How many numbers are stored.
    #[inline(always)]
    pub(crate) fn slots(self) -> usize {
        self.sparsity.map_or(self.layout.count * self.layout.count, |sparsity| sparsity.factor.slots())
    }

    #[inline(always)]
    pub(crate) fn diagonal_slot(self, i: usize) -> usize {
        self.sparsity.map_or(i * self.layout.count + i, |sparsity| sparsity.factor.diagonal_slot(i))
    }

    /// Writes the factor of G + `damping` × its diagonal, and says where that has full rank.
    #[inline(always)]
    pub(crate) fn factorise<T: Real>(
        self,
        (jacobian, diffusion): (&[T], Diffusion<'_, T>),
        damping: f64,
        factor: &mut [T],
        scratch: &mut GramScratch<T>,
    ) -> T::Mask {
        let Layout { count: k, dimension: m, .. } = self.layout;
        if let Some(sparsity) = self.sparsity {
            factor.fill(T::ZERO);
            for &Product { entries: [first, second], column, slot } in &sparsity.products {
                let product = jacobian[first as usize] * jacobian[second as usize];
                factor[slot as usize] += product * diffusion.diagonal(m, column as usize);
            }
        } else {
            let (row, moved) = (scratch.impulse.get_mut(m), scratch.displacement.get_mut(m));
            for i in 0..k {
                self.layout.row(jacobian, i, row);
                diffusion.times(row, moved);
                self.layout.times(jacobian, moved, &mut factor[i * k..]);
            }
        }
        let diagonal = scratch.diagonal.get_mut(k);
        for i in 0..k {
            let entry = &mut factor[self.diagonal_slot(i)];
            diagonal[i] = T::select(entry.equals(T::ZERO), T::ONE, *entry);
            *entry += diagonal[i] * damping;
        }
        match self.sparsity {
            Some(sparsity) => sparsity.factor.factorise(factor),
            None => scratch.algebra.cholesky(k, factor),
        }
        let is_independent = |i| self.dependence(factor, diagonal, i).below(T::splat(DEPENDENT.recip()));
        (0..k).fold(T::Mask::ALL, |all, i| all & is_independent(i))
    }

    /// 1/sin² of the angle between gradient i and those eliminated before it.
    #[inline(always)]
    pub(crate) fn dependence<T: Real>(self, factor: &[T], diagonal: &[T], i: usize) -> T {
        factor[self.diagonal_slot(i)].square() * diagonal[i]
    }

    /// `vector` ← L⁻¹ `vector`.
    #[inline(always)]
    pub(crate) fn solve_lower<T: Real>(self, factor: &[T], vector: &mut [T]) {
        match self.sparsity {
            Some(sparsity) => sparsity.factor.solve_lower(factor, vector),
            None => solve_lower(factor, &mut vector[..self.layout.count]),
        }
    }

    /// `vector` ← L⁻ᵀ `vector`.
    #[inline(always)]
    pub(crate) fn solve_upper<T: Real>(self, factor: &[T], vector: &mut [T]) {
        match self.sparsity {
            Some(sparsity) => sparsity.factor.solve_upper(factor, vector),
            None => solve_lower_transposed(factor, &mut vector[..self.layout.count]),
        }
    }

    /// Returns `sign` × ½ ln det G, and adds its derivative in each entry of J to `slopes`.
    pub(crate) fn half_log_determinant<T: Real>(
        self,
        (jacobian, diffusion): (&[T], Diffusion<'_, T>),
        (factor, sign): (&[T], T),
        slopes: &mut [T],
        scratch: &mut GramScratch<T>,
    ) -> T {
        let (Layout { count: k, dimension: m, .. }, inverse) =
            (self.layout, scratch.inverse.get_mut(self.slots()));
        // The derivative is G⁻¹ J D.
        if let Some(sparsity) = self.sparsity {
            sparsity.factor.invert(factor, inverse, &mut scratch.spare);
            for &Product { entries, column, slot } in &sparsity.products {
                let [first, second] = entries.map(|entry| entry as usize);
                let weight = sign * inverse[slot as usize] * diffusion.diagonal(m, column as usize);
                slopes[first] += weight * jacobian[second];
                if first != second {
                    slopes[second] += weight * jacobian[first];
                }
            }
        } else {
            scratch.algebra.inverse(k, factor, inverse);
            let (row, moved) = (scratch.impulse.get_mut(m), scratch.displacement.get_mut(m));
            for i in 0..k {
                self.layout.transposed_times(jacobian, &inverse[i * k..], row);
                diffusion.times(row, moved);
                self.layout.add_to_row(i, sign, moved, slopes);
            }
        }
        (0..k).fold(T::ZERO, |sum, i| sum - factor[self.diagonal_slot(i)].ln()) * sign
    }
}
