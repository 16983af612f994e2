//! Products with the Jacobian J and with the inverse mass D, however each is stored.

use hmc_core::linalg::{add_scaled, copy, multiply_vector};
use hmc_core::{Real, Shape};

/// The constant diffusion D.
#[derive(Clone, Copy)]
pub(crate) struct Diffusion<'a, T> {
    pub(crate) shape: Shape,
    pub(crate) entries: &'a [T],
}

impl<T: Real> Diffusion<'_, T> {
    /// Entry (i, i) in dimension m.
    #[inline(always)]
    pub(crate) fn diagonal(self, m: usize, i: usize) -> T {
        self.entries[match self.shape {
            Shape::Scalar => 0,
            Shape::Diagonal => i,
            _ => i * m + i,
        }]
    }

    /// `out` = D `vector`.
    #[inline(always)]
    pub(crate) fn times(self, vector: &[T], out: &mut [T]) {
        let (m, out) = (vector.len(), &mut out[..vector.len()]);
        match self.shape {
            Shape::Scalar => (0..m).for_each(|i| out[i] = self.entries[0] * vector[i]),
            Shape::Diagonal => {
                let entries = &self.entries[..m];
                (0..m).for_each(|i| out[i] = entries[i] * vector[i]);
            }
            _ => multiply_vector(self.entries, vector, out),
        }
    }
}

/// How the k × m matrix J is stored.
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    pub(crate) count: usize,
    pub(crate) dimension: usize,
    pub(crate) pattern: Option<&'a [(usize, usize)]>,
}

impl Layout<'_> {
    /// How many entries are stored.
    #[inline(always)]
    pub(crate) fn entries(self) -> usize {
        self.pattern.map_or(self.count * self.dimension, <[_]>::len)
    }

    /// `out` = J `vector`.
    #[inline(always)]
    pub(crate) fn times<T: Real>(self, jacobian: &[T], vector: &[T], out: &mut [T]) {
        let (vector, out) = (&vector[..self.dimension], &mut out[..self.count]);
        let Some(pattern) = self.pattern else { return multiply_vector(jacobian, vector, out) };
        out.fill(T::ZERO);
        for (&(row, column), &entry) in pattern.iter().zip(jacobian) {
            out[row] = entry.multiply_add(vector[column], out[row]);
        }
    }

    /// `out` = Jᵀ `multipliers`.
    #[inline(always)]
    pub(crate) fn transposed_times<T: Real>(self, jacobian: &[T], multipliers: &[T], out: &mut [T]) {
        let (m, out) = (self.dimension, &mut out[..self.dimension]);
        let Some(pattern) = self.pattern else {
            (0..m).for_each(|j| out[j] = jacobian[j] * multipliers[0]);
            return (1..self.count).for_each(|i| add_scaled(multipliers[i], &jacobian[i * m..], out));
        };
        out.fill(T::ZERO);
        for (&(row, column), &entry) in pattern.iter().zip(jacobian) {
            out[column] = entry.multiply_add(multipliers[row], out[column]);
        }
    }

    /// Writes row `i` with its zeros.
    #[inline(always)]
    pub(crate) fn row<T: Real>(self, jacobian: &[T], i: usize, out: &mut [T]) {
        let out = &mut out[..self.dimension];
        let Some(pattern) = self.pattern else { return copy(&jacobian[i * self.dimension..], out) };
        out.fill(T::ZERO);
        for (&(_, column), &entry) in pattern.iter().zip(jacobian).filter(|(place, _)| place.0 == i) {
            out[column] = entry;
        }
    }

    /// Adds `factor` × `vector` to the stored entries of row `i`.
    #[inline(always)]
    pub(crate) fn add_to_row<T: Real>(self, i: usize, factor: T, vector: &[T], matrix: &mut [T]) {
        let m = self.dimension;
        let Some(pattern) = self.pattern else {
            return add_scaled(factor, vector, &mut matrix[i * m..][..m]);
        };
        for (&(_, column), entry) in pattern.iter().zip(matrix).filter(|(place, _)| place.0 == i) {
            *entry += factor * vector[column];
        }
    }
}
