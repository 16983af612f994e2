//! A collective variable from a closure.

use std::sync::Arc;

use hmc_autodiff::{Expr, Graph, Program, Vector, dot, gradient, hessian_diagonal, variables};
use hmc_core::{Error, Real};
use hmc_models::ModelError;

use crate::CollectiveVariable;

/// As for a model.
const LARGEST_DIMENSION: usize = 2_000_000;

/// ξ(q) written as a closure: a [`CollectiveVariable`] at both widths. Clones share the compiled programs.
#[derive(Clone, Debug)]
pub struct TracedVariable(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    dimension: usize,
    with_gradient: Program,
    hessian_times: Program,
    laplacian: Program,
    registers: usize,
}

impl TracedVariable {
    /// From ξ(q).
    pub fn new(dimension: usize, variable: impl FnOnce(&Vector) -> Expr) -> Result<Self, ModelError> {
        if !(1..=LARGEST_DIMENSION).contains(&dimension) {
            return Err(Error::setting("the dimension", dimension, "from 1 to 2,000,000").into());
        }
        let mut graph = Graph::new();
        let q = graph.record(|| variables(dimension))?;
        let value = graph.record(|| variable(&q))?;
        Self::compile(graph, &q, value)
    }

    fn compile(mut graph: Graph, q: &[Expr], value: Expr) -> Result<Self, ModelError> {
        let (slopes, vector) = graph.record(|| (gradient(value, q), variables(q.len())))?;
        let product = graph.record(|| gradient(dot(&vector, &slopes), q))?;
        let trace: Expr = graph.record(|| hessian_diagonal(value, q).into_iter().sum())?;
        let with_gradient = graph.compile(&[q], &[&[value], &slopes])?;
        let hessian_times = graph.compile(&[q, &vector], &[&product])?;
        let laplacian = graph.compile(&[q], &[&[trace]])?;
        let registers = with_gradient.registers().max(hessian_times.registers()).max(laplacian.registers());
        Ok(Self(Arc::new(Compiled {
            dimension: q.len(),
            with_gradient,
            hessian_times,
            laplacian,
            registers,
        })))
    }
}

impl<T: Real> CollectiveVariable<T> for TracedVariable {
    #[inline(always)]
    fn dimension(&self) -> usize {
        self.0.dimension
    }

    #[inline]
    fn evaluate(&self, q: &[T], gradient: &mut [T], scratch: &mut [T]) -> T {
        let mut value = [T::ZERO];
        self.0.with_gradient.run([q], [&mut value, gradient], scratch);
        value[0]
    }

    #[inline]
    fn hessian_times(&self, q: &[T], vector: &[T], out: &mut [T], scratch: &mut [T]) {
        self.0.hessian_times.run([q, vector], [out], scratch);
    }

    fn laplacian(&self, q: &[T], scratch: &mut [T]) -> T {
        let mut trace = [T::ZERO];
        self.0.laplacian.run([q], [&mut trace], scratch);
        trace[0]
    }

    #[inline(always)]
    fn scratch_len(&self) -> usize {
        self.0.registers
    }
}
