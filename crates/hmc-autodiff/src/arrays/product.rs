//! The product of two matrices.

use super::dense::{set_product, view, view_mut, work};
use super::streams;
use crate::{Expr, Failure, Operation, Vector, has_failed};

/// With the rows of the first, the size that they share, and the columns of the second.
#[derive(Debug)]
pub(super) struct Product(pub(super) [usize; 3]);

impl Product {
    fn is_streamed(&self) -> bool {
        let [rows, inner, columns] = self.0;
        columns == 1 && rows * inner >= streams::FEWEST_ENTRIES
    }
}

impl Operation for Product {
    fn name(&self) -> &str {
        "product"
    }

    fn output_len(&self) -> usize {
        self.0[0] * self.0[2]
    }

    fn work(&self) -> usize {
        let [rows, inner, columns] = self.0;
        work(rows * inner * columns + 2 * inner * (rows + columns))
    }

    fn never_fails(&self) -> bool {
        true
    }

    fn overwrites_slopes(&self) -> bool {
        true
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        let [rows, inner, columns] = self.0;
        if self.is_streamed() {
            streams::multiply(inputs[0], &inputs[1][..inner], &mut output[..rows]);
            return Ok(());
        }
        set_product(
            view_mut(output, rows, columns),
            view(inputs[0], rows, inner),
            view(inputs[1], inner, columns),
        );
        Ok(())
    }

    fn pull_back(
        &self,
        inputs: &[&[f64]],
        _: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        _: &mut [f64],
    ) {
        let [rows, inner, columns] = self.0;
        let (left, right) = (view(inputs[0], rows, inner), view(inputs[1], inner, columns));
        let (vector, weights) = (weights, view(weights, rows, columns));
        if !slopes[0].is_empty() {
            set_product(view_mut(slopes[0], rows, inner), weights, right.transpose());
        }
        if self.is_streamed() {
            streams::multiply_transposed(inputs[0], &vector[..rows], slopes[1]);
        } else if !slopes[1].is_empty() {
            set_product(view_mut(slopes[1], inner, columns), left.transpose(), weights);
        }
    }

    fn unroll(&self, inputs: &[&[Expr]]) -> Option<Vector> {
        let [rows, inner, _] = self.0;
        let entry = |at: usize| match has_failed() {
            true => Expr::INVALID,
            false => {
                (0..inner).map(|k| inputs[0][k * rows + at % rows] * inputs[1][at / rows * inner + k]).sum()
            }
        };
        Some((0..self.output_len()).map(entry).collect())
    }
}
