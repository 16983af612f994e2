//! Putting arrays end to end.

use crate::graph::call::Origin;
use crate::graph::operation::MOST_INPUTS;
use crate::{Expr, Failure, Matrix, Operation, Vector};

/// With the length of each.
#[derive(Debug)]
struct Join(Vec<usize>);

impl Operation for Join {
    fn name(&self) -> &str {
        "join"
    }

    fn output_len(&self) -> usize {
        self.0.iter().sum()
    }

    fn work(&self) -> usize {
        self.output_len() / 4
    }

    fn never_fails(&self) -> bool {
        true
    }

    fn overwrites_slopes(&self) -> bool {
        true
    }

    fn forward(&self, inputs: &[&[f64]], mut output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        inputs
            .iter()
            .for_each(|input| output.split_off_mut(..input.len()).unwrap_or_default().copy_from_slice(input));
        Ok(())
    }

    fn pull_back(
        &self,
        _: &[&[f64]],
        _: &[f64],
        mut weights: &[f64],
        slopes: &mut [&mut [f64]],
        _: &mut [f64],
    ) {
        for (slopes, &len) in slopes.iter_mut().zip(&self.0) {
            slopes.copy_from_slice(&weights.split_off(..len).unwrap_or_default()[..slopes.len()]);
        }
    }

    fn unroll(&self, inputs: &[&[Expr]]) -> Option<Vector> {
        Some(inputs.concat().into_iter().collect())
    }
}

impl Matrix {
    /// The entries of all the `parts`, as one column; not part of the API.
    #[doc(hidden)]
    pub fn joined(parts: &[Self]) -> Self {
        match parts {
            [only] => only.reshaped(only.len(), 1),
            _ if parts.len() > MOST_INPUTS => {
                Self::joined(&Vec::from_iter(parts.chunks(MOST_INPUTS).map(Self::joined)))
            }
            _ => Self::call(
                Join(parts.iter().map(Self::len).collect()),
                &Vec::from_iter(parts),
                Origin::Library,
            ),
        }
    }
}
