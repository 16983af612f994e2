//! Constraints from a closure.

use std::sync::Arc;

use hmc_autodiff::{Expr, Graph, Program, Vector, dot, gradient, sparse_jacobian, variables};
use hmc_core::{Error, Real};
use hmc_models::ModelError;

use crate::constraint::{Constraint, validate_count};

/// As for a model.
const LARGEST_DIMENSION: usize = 2_000_000;

/// Equations c(q) = 0 written as a closure: a [`Constraint`] at both widths, whose sparsity is
/// found in its graph. Clones share the compiled programs.
#[derive(Clone, Debug)]
pub struct TracedConstraint(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    dimension: usize,
    count: usize,
    pattern: Option<Vec<(usize, usize)>>,
    values: Program,
    with_jacobian: Program,
    weighted_gradient: Program,
    registers: usize,
}

impl TracedConstraint {
    /// From the values that must be zero, in an array or a vector.
    pub fn new<R>(dimension: usize, equations: impl FnOnce(&Vector) -> R) -> Result<Self, ModelError>
    where
        R: IntoIterator<Item = Expr>,
    {
        if !(1..=LARGEST_DIMENSION).contains(&dimension) {
            return Err(Error::setting("the dimension", dimension, "from 1 to 2,000,000").into());
        }
        let mut graph = Graph::new();
        let q = graph.record(|| variables(dimension))?;
        // The iterator may be endless.
        let values: Vector = graph.record(|| equations(&q).into_iter().take(dimension).collect())?;
        Self::compile(graph, &q, &values)
    }

    fn compile(mut graph: Graph, q: &[Expr], values: &[Expr]) -> Result<Self, ModelError> {
        let (dimension, count) = (q.len(), values.len());
        validate_count(count, dimension)?;
        let (pattern, entries) = graph.record(|| sparse_jacobian(values, q))?;
        let weights = graph.record(|| variables(entries.len()))?;
        let contraction = graph.record(|| gradient(dot(&weights, &entries), q))?;
        let with_jacobian = graph.compile(&[q], &[values, &entries])?;
        let weighted_gradient = graph.compile(&[q, &weights], &[&contraction])?;
        let values = graph.compile(&[q], &[values])?;
        Ok(Self(Arc::new(Compiled {
            dimension,
            count,
            pattern: (pattern.len() < count * dimension).then_some(pattern),
            registers: values.registers().max(with_jacobian.registers()).max(weighted_gradient.registers()),
            values,
            with_jacobian,
            weighted_gradient,
        })))
    }
}

impl<T: Real> Constraint<T> for TracedConstraint {
    #[inline(always)]
    fn dimension(&self) -> usize {
        self.0.dimension
    }

    #[inline(always)]
    fn count(&self) -> usize {
        self.0.count
    }

    #[inline]
    fn evaluate(&self, q: &[T], values: &mut [T], jacobian: Option<&mut [T]>, scratch: &mut [T]) {
        match jacobian {
            Some(jacobian) => self.0.with_jacobian.run([q], [values, jacobian], scratch),
            None => self.0.values.run([q], [values], scratch),
        }
    }

    #[inline(always)]
    fn pattern(&self) -> Option<&[(usize, usize)]> {
        self.0.pattern.as_deref()
    }

    #[inline]
    fn weighted_gradient(&self, q: &[T], weights: &[T], out: &mut [T], scratch: &mut [T]) -> bool {
        self.0.weighted_gradient.run([q, weights], [out], scratch);
        true
    }

    #[inline(always)]
    fn scratch_len(&self) -> usize {
        self.0.registers
    }
}
