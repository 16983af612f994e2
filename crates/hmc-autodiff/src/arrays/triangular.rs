//! Solving with one triangle of a matrix.

use super::dense::{Lower, Upper, Whole, add_parts, divide_by_lower, divide_by_upper, view, view_mut, work};
use crate::{Expr, Failure, Operation, Vector};

/// From a matrix of this side and so many right-hand sides.
#[derive(Debug)]
pub(super) struct TriangularSolve {
    pub(super) side: usize,
    pub(super) columns: usize,
    pub(super) is_upper: bool,
}

impl Operation for TriangularSolve {
    fn name(&self) -> &str {
        if self.is_upper { "solve_upper" } else { "solve_lower" }
    }

    fn output_len(&self) -> usize {
        self.side * self.columns
    }

    fn scratch_len(&self) -> usize {
        self.output_len()
    }

    fn work(&self) -> usize {
        work(self.side.pow(2) * (self.columns + 4))
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        let (n, divide) = (self.side, if self.is_upper { divide_by_upper } else { divide_by_lower });
        if inputs[0].iter().step_by(n + 1).any(|&pivot| pivot == 0.0) {
            return Err(Failure::Undefined("the diagonal has a zero"));
        }
        output.copy_from_slice(inputs[1]);
        divide(view(inputs[0], n, n), view_mut(output, n, self.columns));
        Ok(())
    }

    fn pull_back(
        &self,
        inputs: &[&[f64]],
        output: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        scratch: &mut [f64],
    ) {
        let (n, divide) = (self.side, if self.is_upper { divide_by_lower } else { divide_by_upper });
        scratch.copy_from_slice(weights);
        divide(view(inputs[0], n, n).transpose(), view_mut(scratch, n, self.columns));
        if !slopes[0].is_empty() {
            let out = (view_mut(slopes[0], n, n), if self.is_upper { Upper } else { Lower });
            let [left, right] = [&*scratch, output].map(|it| view(it, n, self.columns));
            add_parts(out, -1.0, (left, Whole), (right.transpose(), Whole));
        }
        slopes[1].iter_mut().zip(scratch).for_each(|(slope, value)| *slope = *value);
    }

    fn unroll(&self, inputs: &[&[Expr]]) -> Option<Vector> {
        let (n, matrix, mut solution) = (self.side, inputs[0], inputs[1].to_vec());
        for x in solution.chunks_mut(n.max(1)) {
            for step in 0..n {
                let (i, solved) = if self.is_upper { (n - 1 - step, n - step..n) } else { (step, 0..step) };
                x[i] =
                    solved.map(|j| -matrix[j * n + i] * x[j]).chain([x[i]]).sum::<Expr>() / matrix[i * n + i];
            }
        }
        Some(solution.into_iter().collect())
    }
}
