//! SoftAbs of a dense matrix, through its eigendecomposition.
//!
//! With S the diagonal matrix of the floors' square roots, S⁻¹AS⁻¹ = QᵀΛQ and G = Uᵀ g(Λ) U, where
//! U = QS. The derivative of g(·) multiplies entry (i, j) in the eigenbasis by the divided
//! difference Jᵢⱼ of g, which is finite at repeated eigenvalues although the eigenvectors have no
//! derivative there. The cache holds Q, then J.

use hmc_core::Real;
use hmc_core::linalg::{Algebra, transpose};

use super::function::soften;

/// Closer than this, relative to their size, two eigenvalues take the mean of their slopes. Its
/// error and the rounding of the quotient are then both about 10⁻¹¹.
const CLOSE: f64 = 1e-5;

pub(super) struct Spectral<T> {
    /// The diagonals of S and of S⁻¹.
    roots: Vec<T>,
    inverse_roots: Vec<T>,
    eigenvalues: Vec<T>,
    softened: Vec<(T, T)>,
    left: Vec<T>,
    right: Vec<T>,
    algebra: Algebra<T>,
}

impl<T: Real> Spectral<T> {
    /// With no floors, nothing is allocated.
    pub(super) fn new(floors: &[T]) -> Self {
        let m = floors.len();
        Self {
            roots: floors.iter().map(|floor| floor.sqrt()).collect(),
            inverse_roots: floors.iter().map(|floor| floor.sqrt().recip()).collect(),
            eigenvalues: vec![T::ZERO; m],
            softened: vec![(T::ZERO, T::ZERO); m],
            left: vec![T::ZERO; m * m],
            right: vec![T::ZERO; m * m],
            algebra: Algebra::new(m),
        }
    }

    /// Writes G for `matrix`, which it destroys, and fills the cache if there is one.
    pub(super) fn prepare(&mut self, matrix: &mut [T], metric: &mut [T], cache: Option<&mut [T]>) {
        let m = self.roots.len();
        scale_both_sides(&self.inverse_roots, matrix);
        self.algebra.eigen(matrix, &mut self.eigenvalues, &mut self.right);
        for k in 0..m {
            self.softened[k] = soften(self.eigenvalues[k], T::ONE, T::ONE);
        }
        if let Some(cache) = cache {
            let (vectors, differences) = cache.split_at_mut(m * m);
            vectors.copy_from_slice(&self.right);
            self.divided_differences(differences);
        }
        // As BᵀB, the product is symmetric to the last bit.
        for (row, (value, _)) in self.right.chunks_exact_mut(m).zip(&self.softened) {
            let root = value.sqrt();
            row.iter_mut().zip(&self.roots).for_each(|(entry, &scale)| *entry *= root * scale);
        }
        self.left.copy_from_slice(&self.right);
        transpose(m, &mut self.left);
        self.algebra.multiply(m, &self.left, &self.right, metric);
    }

    fn divided_differences(&self, out: &mut [T]) {
        let m = self.roots.len();
        for (i, &(value, slope)) in self.softened.iter().enumerate() {
            for (j, &(other_value, other_slope)) in self.softened[..=i].iter().enumerate() {
                let gap = self.eigenvalues[i] - self.eigenvalues[j];
                let close = gap.abs().below(value * CLOSE);
                let difference = T::select(close, (slope + other_slope) * 0.5, (value - other_value) / gap);
                (out[i * m + j], out[j * m + i]) = (difference, difference);
            }
        }
    }

    /// Writes the derivative in A of Σ Wᵢⱼ Gᵢⱼ.
    pub(super) fn pull_back(&mut self, cache: &[T], weights: &[T], out: &mut [T]) {
        let m = self.roots.len();
        let vectors = &cache[..m * m];
        out.copy_from_slice(&weights[..m * m]);
        scale_both_sides(&self.roots, out);
        self.algebra.multiply(m, vectors, out, &mut self.left);
        transpose(m, &mut self.left);
        self.algebra.multiply(m, vectors, &self.left, out);
        self.leave_eigenbasis(cache, out);
    }

    /// Writes the derivative in A of vᵀGv.
    pub(super) fn pull_back_square(&mut self, cache: &[T], v: &[T], out: &mut [T]) {
        let m = self.roots.len();
        for (i, vector) in cache[..m * m].chunks_exact(m).enumerate() {
            self.left[i] = (0..m).fold(T::ZERO, |sum, k| vector[k].multiply_add(self.roots[k] * v[k], sum));
        }
        out.fill(T::ONE);
        scale_both_sides(&self.left[..m], out);
        self.leave_eigenbasis(cache, out);
    }

    /// `weights` ← S⁻¹ Qᵀ (J ∘ `weights`) Q S⁻¹.
    fn leave_eigenbasis(&mut self, cache: &[T], weights: &mut [T]) {
        let m = self.roots.len();
        let (vectors, differences) = cache.split_at(m * m);
        weights.iter_mut().zip(differences).for_each(|(weight, &difference)| *weight *= difference);
        self.algebra.multiply(m, weights, vectors, &mut self.left);
        transpose(m, &mut self.left);
        self.algebra.multiply(m, &self.left, vectors, weights);
        scale_both_sides(&self.inverse_roots, weights);
    }
}

fn scale_both_sides<T: Real>(scales: &[T], matrix: &mut [T]) {
    for (row, &row_scale) in matrix.chunks_exact_mut(scales.len()).zip(scales) {
        row.iter_mut().zip(scales).for_each(|(entry, &scale)| *entry *= row_scale * scale);
    }
}
