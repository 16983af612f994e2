//! The normal equations of a constant sparse matrix whose columns are scaled; not part of the API.

use hmc_core::{Error, Shape};

use crate::gram::{Gram, GramScratch, Sparsity};
use crate::matrices::{Diffusion, Layout};

/// Solves with W = A S² Aᵀ for a diagonal S, with the factor that a [`Constrained`](crate::Constrained) has.
pub struct NormalEquations {
    matrix: Matrix,
    /// The entries of A, and of A S.
    entries: Vec<f64>,
    scaled: Vec<f64>,
    factor: Vec<f64>,
    scratch: GramScratch<f64>,
}

struct Matrix {
    size: (usize, usize),
    pattern: Vec<(usize, usize)>,
    sparsity: Option<Sparsity>,
}

impl Matrix {
    fn gram(&self) -> Gram<'_> {
        let layout = Layout { count: self.size.0, dimension: self.size.1, pattern: Some(&self.pattern) };
        Gram { layout, sparsity: self.sparsity.as_ref() }
    }
}

const UNIT: Diffusion<'static, f64> = Diffusion { shape: Shape::Scalar, entries: &[1.0] };

impl NormalEquations {
    /// For an A with so many rows and columns, and with `entries` at the places of the `pattern`.
    pub fn new(size: (usize, usize), pattern: Vec<(usize, usize)>, entries: Vec<f64>) -> Result<Self, Error> {
        let mut matrix = Matrix { size, pattern, sparsity: None };
        matrix.sparsity = Sparsity::find(matrix.gram().layout, Shape::Scalar)?;
        let (factor, scratch) = (vec![0.0; matrix.gram().slots()], matrix.gram().scratch());
        Ok(Self { matrix, scaled: entries.clone(), entries, factor, scratch })
    }

    /// The numbers in the factor, and the products that make it.
    pub fn size(&self) -> (usize, usize) {
        let dense = || self.matrix.size.0.pow(3) / 6;
        (self.factor.len(), self.matrix.sparsity.as_ref().map_or_else(dense, Sparsity::products))
    }

    /// Factorises W, and returns the least share of its diagonal that a pivot has kept.
    pub fn factorise(&mut self, scales: &[f64]) -> f64 {
        let gram = self.matrix.gram();
        for (at, &(_, column)) in self.matrix.pattern.iter().enumerate() {
            self.scaled[at] = self.entries[at] * scales[column];
        }
        gram.factorise((&self.scaled, UNIT), 0.0, &mut self.factor, &mut self.scratch);
        let diagonal = self.scratch.diagonal.get(gram.layout.count);
        let shares = (0..gram.layout.count).map(|i| gram.dependence(&self.factor, diagonal, i).recip());
        shares.map(|share| if share.is_nan() { 0.0 } else { share }).fold(1.0, f64::min)
    }

    /// The λ with which `force` + S Aᵀλ has the `image` under A S, and that vector.
    pub fn solve(&self, force: &[f64], image: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (gram, mut multipliers, mut vector) = (self.matrix.gram(), image.to_vec(), force.to_vec());
        gram.layout.times(&self.scaled, force, &mut multipliers);
        multipliers.iter_mut().zip(image).for_each(|(has, wanted)| *has = wanted - *has);
        gram.solve_lower(&self.factor, &mut multipliers);
        gram.solve_upper(&self.factor, &mut multipliers);
        gram.layout.transposed_times(&self.scaled, &multipliers, &mut vector);
        vector.iter_mut().zip(force).for_each(|(sum, force)| *sum += force);
        (multipliers, vector)
    }

    /// The diagonal of the projection onto the null space of A S.
    pub fn freedoms(&mut self) -> Vec<f64> {
        let (mut slopes, mut freedoms) = (vec![0.0; self.scaled.len()], vec![1.0; self.matrix.size.1]);
        let factor = (&self.factor[..], 1.0);
        self.matrix.gram().half_log_determinant((&self.scaled, UNIT), factor, &mut slopes, &mut self.scratch);
        for (at, &(_, column)) in self.matrix.pattern.iter().enumerate() {
            freedoms[column] -= slopes[at] * self.scaled[at];
        }
        freedoms
    }
}
