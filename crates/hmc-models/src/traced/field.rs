//! A matrix field from a closure.

use std::sync::{Arc, OnceLock};

use hmc_autodiff::{Expr, Graph, Program, Split, Vector, dot, gradient, sparse_jacobian, variables};
use hmc_core::{Detail, Error, Real, Shape, Site};

use super::{PROBES, collect, probe, record};
use crate::{MatrixField, ModelError};

/// A symmetric matrix A(q) written as a closure: a [`MatrixField`] at both widths.
///
/// It has no meaning of its own. [`Riemannian::with_diffusion`](crate::Riemannian::with_diffusion)
/// reads it as D, and [`with_metric`](crate::Riemannian::with_metric) as G = D⁻¹.
#[derive(Clone, Debug)]
pub struct TracedField {
    dimension: usize,
    shape: Shape,
    cache_len: usize,
    programs: Arc<Programs>,
}

#[derive(Debug)]
struct Programs {
    entries: Program,
    entries_and_cache: Program,
    weighted_gradient: Program,
    diagonal: Option<DiagonalSlopes>,
}

/// From q to each ∂Aᵢᵢ/∂qᵢ. Only MALA asks, so it is compiled then.
#[derive(Debug)]
struct DiagonalSlopes {
    graph: Graph,
    q: Vec<Expr>,
    entries: Vec<Expr>,
    program: OnceLock<Option<Program>>,
}

impl DiagonalSlopes {
    /// `None` if it is too large to build.
    fn program(&self) -> Option<&Program> {
        let compile = || {
            let (mut graph, mut diagonal) = (self.graph.clone(), vec![Expr::from(0.0); self.q.len()]);
            let (places, slopes) = graph.record(|| sparse_jacobian(&self.entries, &self.q)).ok()?;
            for ((row, _), slope) in places.into_iter().zip(slopes).filter(|((row, column), _)| row == column)
            {
                diagonal[row] = slope;
            }
            graph.compile(&[&self.q], &[&diagonal]).ok()
        };
        self.program.get_or_init(compile).as_ref()
    }
}

impl TracedField {
    /// A(q) = a(q) I.
    pub fn scalar(dimension: usize, entry: impl FnOnce(&Vector) -> Expr) -> Result<Self, ModelError> {
        let (graph, q, entry) = record(dimension, entry)?;
        Self::compile(graph, Shape::Scalar, &q, &[entry])
    }

    /// From the m diagonal entries, in an array or a vector.
    pub fn diagonal<R>(dimension: usize, entries: impl FnOnce(&Vector) -> R) -> Result<Self, ModelError>
    where
        R: IntoIterator<Item = Expr>,
    {
        let (graph, q, entries) = record(dimension, |q| collect(entries(q), dimension).collect::<Vector>())?;
        Error::unless_length("the diagonal", entries.len(), dimension)?;
        Self::compile(graph, Shape::Diagonal, &q, &entries)
    }

    /// From m rows of m entries, with m at most 1,000. The matrix must be symmetric: that is
    /// tested here at a few positions, and again where a chain starts.
    pub fn dense<R>(dimension: usize, rows: impl FnOnce(&Vector) -> R) -> Result<Self, ModelError>
    where
        R: IntoIterator<Item: IntoIterator<Item = Expr>>,
    {
        ModelError::unless_dense_fits(dimension)?;
        let (graph, q, rows) = record(dimension, |q| {
            collect(rows(q), dimension)
                .map(|row| collect(row, dimension).collect())
                .collect::<Vec<Vec<Expr>>>()
        })?;
        Error::unless_length("the list of rows", rows.len(), dimension)?;
        rows.iter().try_for_each(|row| Error::unless_length("a row of the matrix", row.len(), dimension))?;
        let field = Self::compile(graph, Shape::Dense, &q, &rows.concat())?;
        field.check_symmetry()?;
        Ok(field)
    }

    pub(crate) fn compile(
        mut graph: Graph,
        shape: Shape,
        q: &[Expr],
        entries: &[Expr],
    ) -> Result<Self, ModelError> {
        let (weights, contraction) = graph.record(|| {
            let weights = variables(entries.len());
            let contraction = gradient(dot(&weights, entries), q);
            (weights, contraction)
        })?;
        let Split { prepare, finish: [weighted_gradient], cache_len, .. } =
            graph.compile_split((q, entries), (&weights, [&contraction]))?;
        let values = graph.compile(&[q], &[entries])?;
        let diagonal = (shape == Shape::Diagonal).then(|| DiagonalSlopes {
            graph,
            q: q.to_vec(),
            entries: entries.to_vec(),
            program: OnceLock::new(),
        });
        let programs =
            Arc::new(Programs { entries: values, entries_and_cache: prepare, weighted_gradient, diagonal });
        Ok(Self { dimension: q.len(), shape, cache_len, programs })
    }

    fn check_symmetry(&self) -> Result<(), ModelError> {
        let (m, program) = (self.dimension, &self.programs.entries);
        let (mut entries, mut registers) = (vec![0.0; m * m], vec![0.0; program.registers()]);
        for round in 0..PROBES {
            program.run([&probe(round, m)], [&mut entries], &mut registers);
            for (row, column) in (0..m).flat_map(|row| (0..row).map(move |column| (row, column))) {
                let (entry, mirror) = (entries[row * m + column], entries[column * m + row]);
                let scale =
                    (entries[row * m + row] * entries[column * m + column]).abs().sqrt() + entry.abs();
                // A probe outside the model's domain gives NaN, which proves nothing.
                if (entry - mirror).abs() > 1e-10 * scale {
                    return Err(ModelError::NotSymmetric { row, column });
                }
            }
        }
        Ok(())
    }
}

impl<T: Real> MatrixField<T> for TracedField {
    type Workspace = Vec<T>;

    fn workspace(&self) -> Vec<T> {
        let Programs { entries, entries_and_cache, weighted_gradient, .. } = &*self.programs;
        vec![
            T::ZERO;
            entries.registers().max(entries_and_cache.registers()).max(weighted_gradient.registers())
        ]
    }

    #[inline(always)]
    fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline(always)]
    fn shape(&self) -> Shape {
        self.shape
    }

    #[inline(always)]
    fn cache_len(&self) -> usize {
        self.cache_len
    }

    #[inline]
    fn prepare(&self, q: &[T], detail: Detail, entries: &mut [T], cache: &mut [T], registers: &mut Vec<T>) {
        if detail == Detail::Velocity {
            self.programs.entries.run([q], [entries], registers);
        } else {
            self.programs.entries_and_cache.run([q], [entries, cache], registers);
        }
    }

    #[inline]
    fn weighted_gradient(&self, site: Site<'_, T>, weights: &[T], out: &mut [T], registers: &mut Vec<T>) {
        self.programs.weighted_gradient.run([site.cache(), weights], [out], registers);
    }

    fn diagonal_slopes(&self, site: Site<'_, T>, out: &mut [T], registers: &mut Vec<T>) -> bool {
        let Some(program) = self.programs.diagonal.as_ref().and_then(DiagonalSlopes::program) else {
            return false;
        };
        registers.resize(registers.len().max(program.registers()), T::ZERO);
        program.run([site.position()], [out], registers);
        true
    }
}
