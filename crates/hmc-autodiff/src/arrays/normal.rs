//! The multivariate normal log-density. Its slope in the covariance needs one inverse, which is cheaper
//! than the reverse rules of a factorisation and a solve.

use std::f64::consts::TAU;

use super::cholesky::Cholesky;
use super::dense::{
    Lower, Upper, Whole, add_parts, divide_by_lower, divide_by_upper, factorise, invert_lower, view,
    view_mut, work,
};
use super::triangular::TriangularSolve;
use crate::{Expr, Failure, Operation, Vector, dot};

/// From a covariance's lower triangle and so many columns of offsets from the mean, to their total log-density.
#[derive(Clone, Copy, Debug)]
pub(super) struct Normal {
    pub(super) side: usize,
    pub(super) columns: usize,
    /// How many observations the columns stand for.
    pub(super) count: usize,
}

/// The triangle L with L Lᵀ = X Xᵀ, which the density cannot tell from the `offsets` X. Rotations keep the digits
/// that forming X Xᵀ would lose.
pub(super) fn scatter_root(side: usize, mut offsets: Vec<f64>) -> Vec<f64> {
    let mut root = vec![0.0_f64; side * side];
    for offset in offsets.chunks_exact_mut(side) {
        for (j, column) in root.chunks_exact_mut(side).enumerate() {
            let length = column[j].hypot(offset[j]);
            if length != 0.0 {
                let (cos, sin) = (column[j] / length, offset[j] / length);
                for (kept, new) in column[j..].iter_mut().zip(&mut offset[j..]) {
                    (*kept, *new) = (cos * *kept + sin * *new, cos * *new - sin * *kept);
                }
            }
        }
    }
    root
}

impl Operation for Normal {
    fn name(&self) -> &str {
        "multi_normal"
    }

    fn output_len(&self) -> usize {
        1
    }

    fn kept_len(&self) -> usize {
        self.side * (self.side + self.columns)
    }

    fn scratch_len(&self) -> usize {
        self.kept_len()
    }

    fn work(&self) -> usize {
        work(self.side.pow(2) * (self.side / 6 + self.columns + 16))
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        let (n, (factor, scores)) = (self.side, output[1..].split_at_mut(self.side.pow(2)));
        factorise(inputs[0], n, factor)?;
        scores.copy_from_slice(inputs[1]);
        divide_by_lower(view(factor, n, n), view_mut(scores, n, self.columns));
        let volume: f64 = factor.iter().step_by(n + 1).map(|root| root.ln() + 0.5 * TAU.ln()).sum();
        output[0] = -0.5 * hmc_core::linalg::dot(scores, scores) - self.count as f64 * volume;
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
        let (n, factor) = (self.side, view(&output[1..], self.side, self.side));
        let (inverse, forces) = scratch.split_at_mut(n * n);
        forces.copy_from_slice(&output[1 + n * n..]);
        divide_by_upper(factor.transpose(), view_mut(forces, n, self.columns));
        slopes[1].iter_mut().zip(&*forces).for_each(|(slope, force)| *slope = -weights[0] * force);
        if slopes[0].is_empty() {
            return;
        }
        invert_lower(view_mut(inverse, n, n), factor);
        let (inverse, forces) = (view(inverse, n, n), view(forces, n, self.columns));
        let all = -weights[0] * self.count as f64;
        add_parts((view_mut(slopes[0], n, n), Lower), all, (inverse.transpose(), Upper), (inverse, Lower));
        add_parts(
            (view_mut(slopes[0], n, n), Lower),
            weights[0],
            (forces, Whole),
            (forces.transpose(), Whole),
        );
        slopes[0].iter_mut().step_by(n + 1).for_each(|slope| *slope *= 0.5);
    }

    fn unroll(&self, inputs: &[&[Expr]]) -> Option<Vector> {
        let (Self { side, columns, count }, factor) = (*self, Cholesky(self.side).unroll(inputs)?);
        let scores = TriangularSolve { side, columns, is_upper: false }.unroll(&[&factor, inputs[1]])?;
        let volume: Expr = factor.iter().step_by(side + 1).map(|root| root.ln() + 0.5 * TAU.ln()).sum();
        Some([-0.5 * dot(&scores, &scores) - count as f64 * volume].into_iter().collect())
    }
}
