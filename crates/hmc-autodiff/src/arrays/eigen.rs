//! The eigenvalues and eigenvectors of a symmetric matrix, from its lower triangle.

use faer::Par;
use faer::diag::DiagMut;
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};

use super::dense::{set_product, view, view_mut, with_stack, work};
use crate::{Failure, Operation};

/// Equal eigenvalues are moved apart by this share of their size. The slope of V f(Λ) Vᵀ is made of divided
/// differences of f, which would otherwise be 0/0.
const LEAST_GAP: f64 = 1e-10;

/// It writes the values in increasing order, and then the vectors, each with its largest entry positive.
#[derive(Debug)]
pub(super) struct Eigen(pub(super) usize);

impl Operation for Eigen {
    fn name(&self) -> &str {
        "eigen_symmetric"
    }

    fn output_len(&self) -> usize {
        self.0 * (self.0 + 1)
    }

    fn scratch_len(&self) -> usize {
        2 * self.0 * self.0
    }

    fn work(&self) -> usize {
        work(self.0.pow(2) * (4 * self.0 + 400))
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], scratch: &mut [f64]) -> Result<(), Failure> {
        let (n, (values, vectors)) = (self.0, output.split_at_mut(self.0));
        let lower = || (0..n).flat_map(|j| &inputs[0][j * n + j..(j + 1) * n]);
        if !lower().all(|entry| entry.is_finite()) {
            return Err(Failure::Undefined("the matrix is not finite"));
        }
        // Scaled to order one, the iteration cannot overflow and run to its cap.
        let scale = lower().fold(f64::MIN_POSITIVE, |largest, entry| largest.max(entry.abs()));
        scratch.iter_mut().zip(inputs[0]).for_each(|(scaled, entry)| *scaled = entry / scale);
        let needs =
            self_adjoint_evd_scratch::<f64>(n, ComputeEigenvectors::Yes, Par::Seq, Default::default());
        let (diagonal, columns) = (DiagMut::from_slice_mut(values), Some(view_mut(vectors, n, n)));
        with_stack(needs, |stack| {
            self_adjoint_evd(view(scratch, n, n), diagonal, columns, Par::Seq, stack, Default::default())
        })
        .map_err(|_| Failure::NotSolved("its iteration did not converge"))?;
        let mut least = f64::NEG_INFINITY;
        for (value, vector) in values.iter_mut().zip(vectors.chunks_mut(n)) {
            *value = least.max(*value * scale);
            least = *value + LEAST_GAP * value.abs();
            let largest =
                vector.iter().fold(0.0, |it: f64, x| if x.abs() > (1.0 + 1e-6) * it.abs() { *x } else { it });
            vector.iter_mut().for_each(|entry| *entry *= largest.signum());
        }
        Ok(())
    }

    fn pull_back(
        &self,
        _: &[&[f64]],
        output: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        scratch: &mut [f64],
    ) {
        let (n, vectors, (inner, half)) =
            (self.0, view(&output[self.0..], self.0, self.0), scratch.split_at_mut(self.0.pow(2)));
        set_product(view_mut(inner, n, n), vectors.transpose(), view(&weights[n..], n, n));
        for j in 0..n {
            inner[j * n + j] = weights[j];
            for i in 0..j {
                let gap = output[j] - output[i];
                let slope = if gap > 0.0 { 0.5 * (inner[j * n + i] - inner[i * n + j]) / gap } else { 0.0 };
                (inner[j * n + i], inner[i * n + j]) = (slope, slope);
            }
        }
        set_product(view_mut(half, n, n), vectors, view(inner, n, n));
        set_product(view_mut(slopes[0], n, n), view(half, n, n), vectors.transpose());
        for (j, column) in slopes[0].chunks_mut(n).enumerate() {
            column[..j].fill(0.0);
            column[j + 1..].iter_mut().for_each(|slope| *slope *= 2.0);
        }
    }
}
