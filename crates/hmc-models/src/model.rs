//! A target written as a closure.

use std::fmt;
use std::sync::Arc;

use hmc_autodiff::{Expr, Graph, Program, Vector, gradient, hessian, hessian_diagonal};
use hmc_core::{Error, Real, Shape};

use crate::parameters::Bounds;
use crate::{ModelError, Parameters, Potential, TracedField};

/// A target with named parameters: a [`Potential`] on the unconstrained scale, at both widths.
///
/// Its closure runs once, on symbols. Clones share the compiled program.
#[derive(Clone)]
pub struct Model(Arc<Compiled>);

struct Compiled {
    names: Vec<String>,
    bounds: Vec<Bounds>,
    /// From q to V and ∇V.
    program: Program,
    /// V as it was recorded, from which Hessians are built on demand.
    graph: Graph,
    coordinates: Vec<Expr>,
    potential: Expr,
}

impl Model {
    /// From V(q): minus the log-density, up to a constant. The names are `q.1`, `q.2` and so on.
    ///
    /// ```
    /// # use hmc_models::Model;
    /// let ring = Model::from_potential(2, |q| 100.0 * (q[0] * q[0] + q[1] * q[1] - 1.0).powi(2))?;
    /// # Ok::<(), hmc_models::ModelError>(())
    /// ```
    pub fn from_potential(
        dimension: usize,
        potential: impl FnOnce(&Vector) -> Expr,
    ) -> Result<Self, ModelError> {
        ModelError::unless_dimension(dimension)?;
        Self::from_log_density(|parameters| -potential(&parameters.reals("q", dimension)))
    }

    /// From a closure that declares its [`Parameters`] and returns their log-density, up to a
    /// constant.
    pub fn from_log_density(log_density: impl FnOnce(&mut Parameters) -> Expr) -> Result<Self, ModelError> {
        let (mut graph, mut parameters) = (Graph::new(), Parameters::new());
        let potential =
            graph.record(|| -log_density(&mut parameters) - parameters.log_jacobians.iter().sum::<Expr>());
        parameters.validate()?;
        let (potential, Parameters { names, bounds, coordinates, .. }) = (potential?, parameters);
        let mut extended = graph.clone();
        let slopes = extended.record(|| gradient(potential, &coordinates))?;
        let program = extended.compile(&[&coordinates], &[&[potential], &slopes])?;
        Ok(Self(Arc::new(Compiled { names, bounds, program, graph, coordinates, potential })))
    }

    /// The number of coordinates.
    #[inline(always)]
    pub fn dimension(&self) -> usize {
        self.0.names.len()
    }

    /// The name of each coordinate.
    pub fn names(&self) -> &[String] {
        &self.0.names
    }

    /// Writes the parameters, on the user's scale, at the position `q`. Unless both slices have
    /// the model's dimension, it writes NaN.
    pub fn constrain(&self, q: &[f64], out: &mut [f64]) {
        if q.len() != self.dimension() || out.len() != self.dimension() {
            return out.fill(f64::NAN);
        }
        for (i, bounds) in self.0.bounds.iter().enumerate() {
            out[i] = bounds.constrain(q[i]);
        }
    }

    /// Writes the position at which the parameters have these `values`. On an error, `q` is kept.
    pub fn unconstrain(&self, values: &[f64], q: &mut [f64]) -> Result<(), ModelError> {
        Error::unless_length("the list of parameter values", values.len(), self.dimension())?;
        Error::unless_length("the position", q.len(), self.dimension())?;
        for ((&Bounds { lower, upper }, &value), name) in self.0.bounds.iter().zip(values).zip(self.names()) {
            if !(lower < value && value < upper) {
                return Err(ModelError::OutOfBounds { name: name.clone(), value, lower, upper });
            }
        }
        for (i, bounds) in self.0.bounds.iter().enumerate() {
            q[i] = bounds.unconstrain(values[i]);
        }
        Ok(())
    }

    /// Builds the diagonal of the Hessian of V, for [`SoftAbs`](crate::SoftAbs) to make a metric
    /// of. For hierarchical models and regressions it costs about as much as the gradient.
    pub fn hessian_diagonal(&self) -> Result<TracedField, ModelError> {
        self.curvature(Shape::Diagonal, hessian_diagonal)
    }

    /// Builds the Hessian of V, for [`SoftAbs`](crate::SoftAbs) to make a metric of. The dimension
    /// must be at most 1,000.
    pub fn hessian(&self) -> Result<TracedField, ModelError> {
        ModelError::unless_dense_fits(self.dimension())?;
        self.curvature(Shape::Dense, hessian)
    }

    /// The graph of V, its coordinates and V itself, for warm-up to analyse; not part of the API.
    #[doc(hidden)]
    pub fn recording(&self) -> (&Graph, &[Expr], Expr) {
        (&self.0.graph, &self.0.coordinates, self.0.potential)
    }

    /// The program from q to V and ∇V; not part of the API.
    #[doc(hidden)]
    pub fn program(&self) -> &Program {
        &self.0.program
    }

    fn curvature(
        &self,
        shape: Shape,
        entries: fn(Expr, &[Expr]) -> Vector,
    ) -> Result<TracedField, ModelError> {
        let mut graph = self.0.graph.clone();
        let entries = graph.record(|| entries(self.0.potential, &self.0.coordinates))?;
        TracedField::compile(graph, shape, &self.0.coordinates, &entries)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Model");
        fields.field("dimension", &self.dimension()).field("instructions", &self.0.program.instructions());
        fields.finish_non_exhaustive()
    }
}

impl<T: Real> Potential<T> for Model {
    #[inline(always)]
    fn dimension(&self) -> usize {
        self.0.names.len()
    }

    #[inline]
    fn evaluate(&self, q: &[T], gradient: &mut [T], scratch: &mut [T]) -> T {
        let mut value = [T::ZERO];
        self.0.program.run([q], [&mut value, gradient], scratch);
        value[0]
    }

    #[inline(always)]
    fn scratch_len(&self) -> usize {
        self.0.program.registers()
    }
}
