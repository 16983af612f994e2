//! The metrics that a [`Sampler`](crate::Sampler) can use, and learn in warm-up.

use hmc_core::{Detail, GaussianMomentum, Overdamped, Real, Shape};
use hmc_models::{AsMetric, MatrixField, ModelError, Potential, SoftAbs};
pub use hmc_models::{Constant, Riemannian, Separable, TracedField};

use crate::Error;
use crate::kernel::Curvature;
use crate::warmup::Learns;

/// The floor of a diagonal SoftAbs, relative to the precision; `docs/choosing.md` has the measurements.
const DIAGONAL_FLOOR: f64 = 0.01;
/// Eigenvalues cross zero far more often than diagonal entries do, which needs a softer turn.
const DENSE_FLOOR: f64 = 1.0;

mod sealed {
    pub trait Sealed {}
}

/// A way to make a Hamiltonian of the potential `V`: [`LearnedSoftAbs`], [`LearnedConstant`] or
/// [`Custom`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a metric for the potential `{V}` over `{T}`",
    note = "use `LearnedSoftAbs`, `LearnedConstant` or `Custom` from `hmc_chains::metrics`",
    note = "to run in lanes, hand-written parts must be written for every `T: Real`"
)]
pub trait Metric<V, T: Real = f64>: sealed::Sealed + Sync {
    /// The Hamiltonian that a scheme must accept.
    type System: GaussianMomentum<T> + Overdamped<T>;

    #[doc(hidden)]
    fn learns(&self) -> Result<Learns, Error>;

    /// The Hamiltonian for what warm-up has learned so far.
    #[doc(hidden)]
    fn system(&self, potential: V, learned: Vec<T>) -> Result<Self::System, Error>;

    #[doc(hidden)]
    fn curvature(&self) -> Option<Curvature<'_, T>> {
        None
    }
}

/// SoftAbs of a Hessian, or of its diagonal, with a floor for each coordinate learned in warm-up.
///
/// The floor is a fraction of the coordinate's precision, 1/variance. Where the curvature was seen
/// to be negative it is raised to several times that curvature's typical size, so that the metric
/// turns gently at inflections. Neither depends on the parameters' units.
#[derive(Clone, Debug)]
pub struct LearnedSoftAbs<F> {
    field: Result<F, ModelError>,
    relative_floor: Option<f64>,
}

impl<F> LearnedSoftAbs<F> {
    /// From [`Model::hessian_diagonal`](crate::Model::hessian_diagonal),
    /// [`Model::hessian`](crate::Model::hessian), or a hand-written [`MatrixField`].
    pub fn new(curvature: F) -> Self {
        Self::unless_failed(Ok(curvature))
    }

    /// Defers the error, which matters only if this metric is still in place when the run starts.
    pub(crate) fn unless_failed(field: Result<F, ModelError>) -> Self {
        Self { field, relative_floor: None }
    }

    /// The floor as a fraction of the precision: by default 0.01 for a diagonal field and 1 for a
    /// dense one. Raise it if many solves fail.
    pub fn with_relative_floor(mut self, relative_floor: f64) -> Self {
        self.relative_floor = Some(relative_floor);
        self
    }
}

impl<F> sealed::Sealed for LearnedSoftAbs<F> {}

impl<V: Potential<T>, F: MatrixField<T> + Clone + Sync, T: Real> Metric<V, T> for LearnedSoftAbs<F> {
    type System = Riemannian<V, SoftAbs<F, T>, AsMetric>;

    fn learns(&self) -> Result<Learns, Error> {
        let dense = self.field.as_ref().map_err(Clone::clone)?.shape() == Shape::Dense;
        let relative = self.relative_floor.unwrap_or(if dense { DENSE_FLOOR } else { DIAGONAL_FLOOR });
        hmc_core::Error::unless_positive("the relative floor", relative)?;
        Ok(Learns::Floors { relative, dense })
    }

    fn system(&self, potential: V, floors: Vec<T>) -> Result<Self::System, Error> {
        Ok(Riemannian::with_metric(potential, SoftAbs::with_floors(self.field.clone()?, floors)?))
    }

    fn curvature(&self) -> Option<Curvature<'_, T>> {
        let field = self.field.as_ref().ok()?;
        let (m, shape, mut workspace) = (field.dimension(), field.shape(), field.workspace());
        let (mut entries, mut cache) = (vec![T::ZERO; shape.entries(m)], vec![T::ZERO; field.cache_len()]);
        let stride = if shape == Shape::Dense { m + 1 } else { 1 };
        Some(Box::new(move |q, diagonal| {
            field.prepare(q, Detail::Velocity, &mut entries, &mut cache, &mut workspace);
            diagonal.iter_mut().zip(entries.iter().step_by(stride)).for_each(|(out, &entry)| *out = entry);
        }))
    }
}

/// A constant diffusion, set in warm-up to the target's covariance: ordinary adaptive HMC, with
/// explicit steps.
#[derive(Clone, Copy, Debug)]
pub struct LearnedConstant {
    dense: bool,
}

impl LearnedConstant {
    /// Learns the variances.
    pub fn diagonal() -> Self {
        Self { dense: false }
    }

    /// Learns the whole covariance, in at most 2,000 dimensions.
    pub fn dense() -> Self {
        Self { dense: true }
    }
}

impl sealed::Sealed for LearnedConstant {}

impl<V: Potential<T>, T: Real> Metric<V, T> for LearnedConstant {
    type System = Separable<V, T>;

    fn learns(&self) -> Result<Learns, Error> {
        Ok(if self.dense { Learns::Covariance } else { Learns::Variances })
    }

    fn system(&self, potential: V, learned: Vec<T>) -> Result<Self::System, Error> {
        let diffusion = if self.dense { Constant::dense(learned) } else { Constant::diagonal(learned) };
        Ok(Separable::with_diffusion(potential, diffusion)?)
    }
}

/// Any Hamiltonian with a Gaussian momentum. Warm-up then learns the step size only.
#[derive(Clone, Copy, Debug)]
pub struct Custom<H>(H);

impl<H> Custom<H> {
    /// From the whole Hamiltonian, which must be built on the sampler's own potential.
    pub fn new(hamiltonian: H) -> Self {
        Self(hamiltonian)
    }
}

impl<H> sealed::Sealed for Custom<H> {}

impl<V, H: GaussianMomentum<T> + Overdamped<T> + Clone + Sync, T: Real> Metric<V, T> for Custom<H> {
    type System = H;

    fn learns(&self) -> Result<Learns, Error> {
        Ok(Learns::Nothing)
    }

    fn system(&self, _: V, _: Vec<T>) -> Result<H, Error> {
        Ok(self.0.clone())
    }
}
