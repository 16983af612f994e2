//! A target written as a closure.

use std::cell::Cell;
use std::fmt;
use std::hash::Hasher;
use std::sync::{Arc, OnceLock};

use hmc_autodiff::{Evaluation, Expr, Graph, Program, Vector, hessian, hessian_diagonal};
use hmc_core::{Error, Real, Shape};

use crate::ledger::Ledger;
use crate::parameters::Layout;
use crate::{Generator, ModelError, Parameters, Potential, TracedField};

/// A target with named parameters: a [`Potential`] on the unconstrained scale, at both widths.
///
/// Its closure runs once, on symbols. Clones share the compiled program.
#[derive(Clone)]
pub struct Model(Arc<Compiled>);

struct Compiled {
    layout: Layout,
    coordinate_names: OnceLock<Vec<String>>,
    fingerprint: OnceLock<String>,
    ledger: Ledger,
    /// From q to V and ∇V.
    program: Program,
    /// V as it was recorded, in which failures are traced and scales are found.
    graph: Graph,
    potential: Expr,
    /// V with its data reduced, which is what is differentiated; with its coordinates and itself.
    collapsed: (Graph, Vec<Expr>, Expr),
}

thread_local! {
    static COLLAPSES: Cell<bool> = const { Cell::new(true) };
    static GRADIENTS: Cell<u64> = const { Cell::new(0) };
}

/// How many gradients of models this thread has taken, for whatever purpose; not part of the API.
pub fn gradient_count() -> u64 {
    GRADIENTS.get()
}

/// Runs `closure`, in which models keep their data as written, for comparisons; not part of the API.
pub fn without_collapsing<R>(closure: impl FnOnce() -> R) -> R {
    struct Outer(bool);
    impl Drop for Outer {
        fn drop(&mut self) {
            COLLAPSES.set(self.0);
        }
    }
    let _outer = Outer(COLLAPSES.replace(false));
    closure()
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
    /// constant. A log-density that data make NaN or infinite everywhere is refused.
    pub fn from_log_density(log_density: impl FnOnce(&mut Parameters) -> Expr) -> Result<Self, ModelError> {
        let mut log_density = Some(log_density);
        Self::build(&mut |parameters| log_density.take().map_or(f64::NAN.into(), |once| once(parameters)))
    }

    /// Not generic, so that it is compiled once for all closures.
    fn build(log_density: &mut dyn FnMut(&mut Parameters) -> Expr) -> Result<Self, ModelError> {
        let (mut graph, mut parameters) = (Graph::new(), Parameters::new());
        let (potential, ledger) =
            Ledger::keep(|| graph.record(|| -log_density(&mut parameters) - parameters.log_jacobian()));
        parameters.validate()?;
        let (potential, layout) = (potential?, parameters.finish(&graph)?);
        let collapsed = graph.distil(potential, &layout.coordinates, COLLAPSES.get())?;
        let program = collapsed.0.clone().compile_with_gradient(collapsed.2, &collapsed.1)?;
        let model = Self(Arc::new(Compiled {
            layout,
            coordinate_names: OnceLock::new(),
            fingerprint: OnceLock::new(),
            ledger,
            program,
            graph,
            potential,
            collapsed,
        }));
        // One finite value spares a search through every term and row.
        if !model.value_and_gradient(&vec![0.0; model.dimension()]).0.is_finite() {
            model.0.ledger.check(&model.0.graph, potential)?;
        }
        Ok(model)
    }

    fn value_and_gradient(&self, q: &[f64]) -> (f64, Vec<f64>) {
        let mut slopes = q.to_vec();
        (self.evaluate(q, &mut slopes, &mut vec![0.0; self.0.program.registers()]), slopes)
    }

    /// The number of coordinates.
    #[inline(always)]
    pub fn dimension(&self) -> usize {
        self.0.layout.coordinates.len()
    }

    /// The name of each value of the parameters. There is one for each coordinate, except that a
    /// simplex, a vector that sums to zero and a Cholesky factor have more values than coordinates.
    pub fn names(&self) -> &[String] {
        &self.0.layout.names
    }

    /// For each coordinate, the name of the value that it stands for.
    pub fn coordinate_names(&self) -> &[String] {
        self.0.coordinate_names.get_or_init(|| self.0.layout.coordinate_names())
    }

    /// The name of each derived value.
    pub fn derived_names(&self) -> &[String] {
        &self.0.layout.derived_names
    }

    /// Writes the parameters, on the user's scale, at the position `q`. Unless `q` has the model's
    /// dimension and `out` the length of [`names`](Self::names), it writes NaN.
    pub fn constrain(&self, q: &[f64], out: &mut [f64]) {
        if q.len() != self.dimension() || out.len() != self.names().len() {
            return out.fill(f64::NAN);
        }
        let mut derived = vec![0.0; self.derived_names().len()];
        self.0.layout.write(q, out, &mut derived, &mut vec![0.0; self.outputs_scratch_len()]);
    }

    /// Writes the derived values at the position `q`. Unless `q` has the model's dimension and `out`
    /// the length of [`derived_names`](Self::derived_names), it writes NaN.
    pub fn derive(&self, q: &[f64], out: &mut [f64]) {
        if q.len() != self.dimension() || out.len() != self.derived_names().len() {
            return out.fill(f64::NAN);
        }
        let mut values = vec![0.0; self.names().len()];
        self.0.layout.write(q, &mut values, out, &mut vec![0.0; self.outputs_scratch_len()]);
    }

    /// Writes the position at which the parameters have these `values`. On an error, `q` is kept.
    pub fn unconstrain(&self, values: &[f64], q: &mut [f64]) -> Result<(), ModelError> {
        Error::unless_length("the list of parameter values", values.len(), self.names().len())?;
        let values: Vec<_> = values.iter().copied().map(Some).collect();
        self.0.layout.place(&self.0.graph, &values, q)
    }

    /// Moves `q` to where the named parameters or entries have the given values, and keeps the
    /// other coordinates; not part of the API. On an error, `q` is kept.
    ///
    /// A matrix goes column by column. Entries that constrain each other must all be given. Whether a
    /// value is [out of bounds](ModelError::OutOfBounds) can depend on the coordinates that are kept.
    #[doc(hidden)]
    pub fn overlay(&self, given: &[(&str, &[f64])], q: &mut [f64]) -> Result<(), ModelError> {
        self.0.layout.place(&self.0.graph, &self.0.layout.resolve(given)?, q)
    }

    /// Writes the parameters and then the derived values, without allocating; not part of the API.
    ///
    /// # Panics
    /// If a slice is too short.
    #[doc(hidden)]
    pub fn write_outputs(&self, q: &[f64], out: &mut [f64], scratch: &mut [f64]) {
        let (values, derived) = out.split_at_mut(self.names().len());
        self.0.layout.write(q, values, derived, scratch);
    }

    /// What computes its further quantities from each draw, if it has any; not part of the API.
    #[doc(hidden)]
    pub fn generator(&self) -> Option<&dyn Generator> {
        self.0.layout.generator.as_deref()
    }

    /// How much scratch space `write_outputs` needs; not part of the API.
    #[doc(hidden)]
    pub fn outputs_scratch_len(&self) -> usize {
        self.0.layout.scratch_len()
    }

    /// Why V or its gradient is not finite at `q`, as a clause: the first distribution with its
    /// caller's line, or else the operation or the coordinate; not part of the API.
    #[doc(hidden)]
    pub fn first_non_finite_term(&self, q: &[f64]) -> Option<String> {
        let (value, slopes) = (q.len() == self.dimension()).then(|| self.value_and_gradient(q))?;
        if !value.is_finite() {
            let blamed = self.0.ledger.blame(&mut self.evaluation(q), self.0.potential);
            return Some(blamed.unwrap_or_else(|| "a sum or product overflows".to_owned()));
        }
        let (slope, name) =
            slopes.iter().zip(self.coordinate_names()).find(|(slope, _)| !slope.is_finite())?;
        Some(format!("the derivative of the log-density in {name:?} is {}", -slope))
    }

    /// Whether there may be a position at which it asks for a run to stop; not part of the API.
    #[doc(hidden)]
    pub fn has_fatal(&self) -> bool {
        self.0.ledger.has_fatal()
    }

    /// Why a run that reaches `q` must stop, if it must; not part of the API.
    #[doc(hidden)]
    pub fn fatal_at(&self, q: &[f64]) -> Option<String> {
        self.has_fatal().then(|| self.0.ledger.fatal(&mut self.evaluation(q), self.0.potential))?
    }

    /// Sentences about it that every run shows; not part of the API.
    #[doc(hidden)]
    pub fn remarks(&self) -> &[String] {
        self.0.ledger.remarks()
    }

    /// Gives it the fingerprint of the program that it was made from; not part of the API.
    #[doc(hidden)]
    pub fn identified_by(self, fingerprint: String) -> Self {
        self.0.fingerprint.get_or_init(|| fingerprint);
        self
    }

    /// That fingerprint, if it has one; not part of the API.
    #[doc(hidden)]
    pub fn fingerprint(&self) -> Option<&str> {
        self.0.fingerprint.get().map(String::as_str)
    }

    /// Feeds `hasher` the graph of V and of the outputs; not part of the API.
    #[doc(hidden)]
    pub fn digest(&self, hasher: &mut dyn Hasher) {
        let Compiled { layout, graph, potential, .. } = &*self.0;
        graph.digest(&[&layout.coordinates[..], &[*potential], &layout.outputs].concat(), hasher);
    }

    /// Whether it has an operation on whole arrays, whose second derivatives are dear or missing; not part of
    /// the API.
    #[doc(hidden)]
    pub fn has_arrays(&self) -> bool {
        self.0.graph.needs_arrays(self.0.potential)
    }

    fn evaluation(&self, q: &[f64]) -> Evaluation<'_> {
        let mut evaluation = Evaluation::new(&self.0.graph);
        evaluation.assign(&self.0.layout.coordinates, q);
        evaluation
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
        (&self.0.graph, &self.0.layout.coordinates, self.0.potential)
    }

    /// The same with the data reduced, which is quicker to differentiate; not part of the API.
    #[doc(hidden)]
    pub fn collapsed(&self) -> (&Graph, &[Expr], Expr) {
        let (graph, coordinates, potential) = &self.0.collapsed;
        (graph, coordinates, *potential)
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
        let (graph, coordinates, potential) = self.collapsed();
        let mut graph = graph.clone();
        let entries = graph.record(|| entries(potential, coordinates))?;
        TracedField::compile(graph, shape, coordinates, &entries)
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
        self.0.layout.coordinates.len()
    }

    #[inline]
    fn evaluate(&self, q: &[T], gradient: &mut [T], scratch: &mut [T]) -> T {
        let mut value = [T::ZERO];
        GRADIENTS.set(GRADIENTS.get() + 1);
        self.0.program.run([q], [&mut value, gradient], scratch);
        value[0]
    }

    #[inline(always)]
    fn scratch_len(&self) -> usize {
        self.0.program.registers()
    }
}
