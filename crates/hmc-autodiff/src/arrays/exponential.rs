//! The matrix exponential, by Taylor's series of a small multiple, squared back up.

use std::mem::swap;

use super::dense::{add_product, set_product, view, view_mut, work};
use crate::{Failure, Operation};

/// At this norm, so many terms leave less than a rounding.
const LARGEST_NORM: f64 = 0.25;
const TERMS: u32 = 12;

#[derive(Debug)]
pub(super) struct Exponential(pub(super) usize);

impl Exponential {
    /// Writes exp A, or with a `direction` the derivative of exp at Aᵀ along it.
    fn run(
        &self,
        matrix: &[f64],
        direction: Option<&[f64]>,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<(), Failure> {
        let n = self.0;
        let norm = matrix.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        if !norm.is_finite() {
            return Err(Failure::Undefined("the matrix is not finite"));
        }
        let squarings = (norm / LARGEST_NORM).log2().ceil().max(0.0) as i32;
        let matrix = if direction.is_some() { view(matrix, n, n).transpose() } else { view(matrix, n, n) };
        scratch.fill(0.0);
        let mut parts = scratch.chunks_mut(n * n);
        let [mut value, mut next, mut slope, mut next_slope] =
            [(); 4].map(|()| parts.next().unwrap_or_default());
        for term in (1..=TERMS).rev() {
            let factor = 0.5_f64.powi(squarings) / f64::from(term);
            value.iter_mut().step_by(n + 1).for_each(|entry| *entry += 1.0);
            if let Some(direction) = direction {
                next_slope.fill(0.0);
                add_product(view_mut(next_slope, n, n), factor, view(direction, n, n), view(value, n, n));
                add_product(view_mut(next_slope, n, n), factor, matrix, view(slope, n, n));
                swap(&mut slope, &mut next_slope);
            }
            set_product(view_mut(next, n, n), matrix, view(value, n, n));
            value.iter_mut().zip(&*next).for_each(|(value, next)| *value = factor * next);
        }
        value.iter_mut().step_by(n + 1).for_each(|entry| *entry += 1.0);
        for _ in 0..squarings {
            if direction.is_some() {
                set_product(view_mut(next_slope, n, n), view(slope, n, n), view(value, n, n));
                add_product(view_mut(next_slope, n, n), 1.0, view(value, n, n), view(slope, n, n));
                swap(&mut slope, &mut next_slope);
            }
            set_product(view_mut(next, n, n), view(value, n, n), view(value, n, n));
            swap(&mut value, &mut next);
        }
        out.copy_from_slice(if direction.is_some() { slope } else { value });
        Ok(())
    }
}

impl Operation for Exponential {
    fn name(&self) -> &str {
        "exp"
    }

    fn output_len(&self) -> usize {
        self.0 * self.0
    }

    fn scratch_len(&self) -> usize {
        4 * self.output_len()
    }

    fn work(&self) -> usize {
        20 * work(self.0.pow(3))
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], scratch: &mut [f64]) -> Result<(), Failure> {
        self.run(inputs[0], None, output, scratch)
    }

    fn pull_back(
        &self,
        inputs: &[&[f64]],
        _: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        scratch: &mut [f64],
    ) {
        if self.run(inputs[0], Some(weights), slopes[0], scratch).is_err() {
            slopes[0].fill(f64::NAN);
        }
    }
}
