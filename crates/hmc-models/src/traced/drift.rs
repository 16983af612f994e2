//! GHMALA's field from a closure.

use std::sync::Arc;

use hmc_autodiff::{Expr, Program, Vector, jacobian};
use hmc_core::{Error, Real};

use super::{collect, optional_matrix, record};
use crate::{DriftField, ModelError};

/// A field γ(q) written as a closure: a [`DriftField`] at both widths.
///
/// Test it with [`check_determinant_condition`](crate::checks::check_determinant_condition).
#[derive(Clone, Debug)]
pub struct TracedDrift {
    dimension: usize,
    field: Arc<Program>,
    jacobian: Option<Arc<Program>>,
}

impl TracedDrift {
    /// From the m components of γ, in an array or a vector.
    pub fn new<R>(dimension: usize, field: impl FnOnce(&Vector) -> R) -> Result<Self, ModelError>
    where
        R: IntoIterator<Item = Expr>,
    {
        let (mut graph, q, field) = record(dimension, |q| collect(field(q), dimension).collect::<Vector>())?;
        Error::unless_length("the field γ", field.len(), dimension)?;
        let jacobian = optional_matrix(&graph, &[&q], || jacobian(&field, &q)).map(Arc::new);
        Ok(Self { dimension, field: Arc::new(graph.compile(&[&q], &[&field])?), jacobian })
    }
}

impl<T: Real> DriftField<T> for TracedDrift {
    #[inline(always)]
    fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline]
    fn evaluate(&self, q: &[T], _: &[T], out: &mut [T], scratch: &mut [T]) {
        self.field.run([q], [out], scratch);
    }

    #[inline]
    fn jacobian(&self, q: &[T], out: &mut [T], scratch: &mut [T]) -> bool {
        self.jacobian.as_ref().map(|program| program.run([q], [out], scratch)).is_some()
    }

    #[inline]
    fn scratch_len(&self) -> usize {
        self.field.registers().max(self.jacobian.as_ref().map_or(0, |program| program.registers()))
    }
}
