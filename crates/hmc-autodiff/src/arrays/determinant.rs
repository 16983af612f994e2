//! The logarithm of a determinant's size, and its sign.

use super::dense::work;
use super::solve::{decompose, divide_by_transpose, gram_schmidt};
use crate::{Expr, Failure, Operation, Vector};

#[derive(Debug)]
pub(super) struct Determinant {
    pub(super) side: usize,
    /// Whether the sign follows the logarithm. It has no formula.
    pub(super) has_sign: bool,
}

impl Operation for Determinant {
    fn name(&self) -> &str {
        "ln_determinant"
    }

    fn output_len(&self) -> usize {
        1 + usize::from(self.has_sign)
    }

    fn kept_len(&self) -> usize {
        self.side * (self.side + 1)
    }

    fn scratch_len(&self) -> usize {
        self.side * self.side
    }

    fn work(&self) -> usize {
        work(self.side.pow(2) * (self.side / 2 + 16))
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        let (n, (results, decomposed)) = (self.side, output.split_at_mut(self.output_len()));
        let is_odd = decompose(inputs[0], n, decomposed)?;
        let pivots = || decomposed[..n * n].iter().step_by(n + 1);
        results.fill(pivots().fold(if is_odd { -1.0 } else { 1.0 }, |sign, pivot| sign * pivot.signum()));
        results[0] = pivots().map(|pivot| pivot.abs().ln()).sum();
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
        scratch.fill(0.0);
        scratch.iter_mut().step_by(self.side + 1).for_each(|entry| *entry = weights[0]);
        divide_by_transpose(&output[weights.len()..], self.side, scratch, slopes[0]);
    }

    fn unroll(&self, inputs: &[&[Expr]]) -> Option<Vector> {
        let total =
            || gram_schmidt(&mut inputs[0].to_vec(), self.side).1.iter().map(|it| 0.5 * it.ln()).sum();
        (!self.has_sign).then(|| [total()].into_iter().collect())
    }
}
