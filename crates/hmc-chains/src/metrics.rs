//! The metrics that a [`Sampler`](crate::Sampler) can use, and learn in warm-up.

use hmc_constraints::{Constrained, Constraint, Measure};
use hmc_core::{Detail, GaussianMomentum, Overdamped, Real, Shape};
use hmc_models::{AsMetric, MatrixField, Model, Potential, SoftAbs};
pub use hmc_models::{Constant, Riemannian, Separable, TracedField};
pub use hmc_warmup::Charted;
use hmc_warmup::{Curvature, Learned, Learns};

use crate::Error;

/// Eigenvalues cross zero far more often than diagonal entries do, which needs a softer turn.
const DENSE_FLOOR: f64 = 1.0;
/// The least variance that a constrained coordinate is given, over the largest. One that the
/// constraints fix has none, and the solver would then have to resolve its rounding.
const LEAST_VARIANCE: f64 = 1e-8;
/// The acceptance aimed for on a manifold, where a step that misses it ends a whole trajectory.
const CONSTRAINED_ACCEPTANCE: f64 = 0.95;

mod sealed {
    pub trait Sealed {}
}

/// A way to make a Hamiltonian of the potential `V`: [`LearnedConstant`], [`LearnedLowRank`],
/// [`LearnedConditional`], [`LearnedSoftAbs`], [`Custom`] or [`OnManifold`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a metric for the potential `{V}` over `{T}`",
    note = "use one from `hmc_chains::metrics`",
    note = "`LearnedConditional` needs a `Model`, and neither it nor `LearnedLowRank` runs in lanes",
    note = "to run in lanes, hand-written parts must be written for every `T: Real`"
)]
pub trait Metric<V, T: Real = f64>: sealed::Sealed + Sync {
    /// The Hamiltonian that a scheme must accept.
    type System: GaussianMomentum<T> + Overdamped<T>;

    #[doc(hidden)]
    fn learns(&self) -> Result<Learns, Error>;

    /// Warm-up aims for no less by default.
    #[doc(hidden)]
    fn least_acceptance(&self) -> f64 {
        0.0
    }

    /// The Hamiltonian for what each lane has learned so far.
    #[doc(hidden)]
    fn system(&self, potential: V, learned: &[Learned]) -> Result<Self::System, Error>;

    #[doc(hidden)]
    fn curvature(&self) -> Option<Curvature<'_>> {
        None
    }
}

/// The lanes' entries side by side.
fn entries<T: Real>(learned: &[Learned]) -> Vec<T> {
    let entry = |index: usize| T::from_fn(|lane| learned[lane].entries()[index]);
    (0..learned[0].entries().len()).map(entry).collect()
}

/// A unit metric in the learned coordinates.
fn in_chart<V: Potential>(potential: V, learned: &[Learned]) -> Result<Separable<Charted<V>>, Error> {
    let chart = learned[0].chart().cloned();
    Ok(Separable::with_diffusion(Charted::new(potential, chart), Constant::scalar(1.0))?)
}

/// No metric: warm-up chooses one [`Geometry`](crate::Geometry) for all the chains, with its own scheme.
///
/// A scheme, a solver, a step size, lanes and GHMC all belong to one metric, so setting any of them ends the
/// choice: unless another is set, the metric is then [SoftAbs](LearnedSoftAbs) of the Hessian's diagonal.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Automatic;

impl sealed::Sealed for Automatic {}

/// SoftAbs of a Hessian, or of its diagonal, with a floor for each coordinate learned in warm-up.
///
/// The floor is a fraction of the coordinate's precision, 1/variance. Where the curvature was seen
/// to be negative it is raised to several times that curvature's typical size, so that the metric
/// turns gently at inflections. Neither depends on the parameters' units.
#[derive(Clone, Debug)]
pub struct LearnedSoftAbs<F> {
    field: F,
    relative_floor: Option<f64>,
}

impl<F> LearnedSoftAbs<F> {
    /// From [`Model::hessian_diagonal`](crate::Model::hessian_diagonal),
    /// [`Model::hessian`](crate::Model::hessian), or a hand-written [`MatrixField`].
    pub fn new(curvature: F) -> Self {
        Self { field: curvature, relative_floor: None }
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
        let dense = self.field.shape() == Shape::Dense;
        let relative =
            self.relative_floor.unwrap_or(if dense { DENSE_FLOOR } else { Learns::DIAGONAL_FLOOR });
        hmc_core::Error::unless_positive("the relative floor", relative)?;
        Ok(Learns::Floors { relative, dense })
    }

    fn system(&self, potential: V, floors: &[Learned]) -> Result<Self::System, Error> {
        Ok(Riemannian::with_metric(potential, SoftAbs::with_floors(self.field.clone(), entries(floors))?))
    }

    fn curvature(&self) -> Option<Curvature<'_>> {
        let field = &self.field;
        let (m, shape, mut workspace) = (field.dimension(), field.shape(), field.workspace());
        let (mut entries, mut cache) = (vec![T::ZERO; shape.entries(m)], vec![T::ZERO; field.cache_len()]);
        let stride = if shape == Shape::Dense { m + 1 } else { 1 };
        Some(Box::new(move |q, diagonal| {
            let q: Vec<T> = q.iter().copied().map(T::splat).collect();
            field.prepare(&q, Detail::Velocity, &mut entries, &mut cache, &mut workspace);
            diagonal
                .iter_mut()
                .zip(entries.iter().step_by(stride))
                .for_each(|(out, entry)| *out = entry.lane(0));
        }))
    }
}

/// A constant diffusion, learned in warm-up: ordinary adaptive HMC, with explicit steps.
#[derive(Clone, Copy, Debug)]
pub struct LearnedConstant {
    dense: bool,
}

impl LearnedConstant {
    /// Learns a scale for each coordinate, from the draws and their gradients.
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

    fn system(&self, potential: V, learned: &[Learned]) -> Result<Self::System, Error> {
        let learned = entries(learned);
        let diffusion = if self.dense { Constant::dense(learned) } else { Constant::diagonal(learned) };
        Ok(Separable::with_diffusion(potential, diffusion)?)
    }
}

/// A constant metric that is diagonal plus low rank, learned from the draws and their gradients.
/// Warm-up chooses the rank k, and a step costs O(mk) beyond its gradient.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct LearnedLowRank;

/// The metric that follows a hierarchy's scales, which are found in the model's graph. Its steps
/// are explicit, and cost a gradient and a sparse factorisation. A model with no scale is refused.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct LearnedConditional;

macro_rules! charted_metric {
    ($metric:ident, [$($generics:tt)*] $potential:ty, $learns:ident) => {
        impl $metric {
            /// The metric, for `with_metric`.
            pub fn new() -> Self {
                Self
            }
        }

        impl sealed::Sealed for $metric {}

        impl<$($generics)*> Metric<$potential> for $metric {
            type System = Separable<Charted<$potential>>;

            fn learns(&self) -> Result<Learns, Error> {
                Ok(Learns::$learns)
            }

            fn system(&self, potential: $potential, learned: &[Learned]) -> Result<Self::System, Error> {
                in_chart(potential, learned)
            }
        }
    };
}

charted_metric!(LearnedLowRank, [V: Potential] V, LowRank);
charted_metric!(LearnedConditional, [] Model, Conditional);

/// Any Hamiltonian with a Gaussian momentum. Warm-up then learns the step size only.
#[derive(Clone, Copy, Debug)]
pub struct Custom<H>(H);

impl<H> Custom<H> {
    /// From the whole Hamiltonian, which must be built on the sampler's own potential, give or take
    /// a constant. A run refuses any other.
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

    fn system(&self, _: V, _: &[Learned]) -> Result<H, Error> {
        Ok(self.0.clone())
    }
}

/// A constant mass with equality constraints, as [`Sampler::with_constraint`](crate::Sampler::with_constraint)
/// makes it.
#[derive(Clone, Debug)]
pub struct OnManifold<G, C> {
    pub(crate) mass: G,
    pub(crate) constraint: C,
    pub(crate) measure: Measure,
}

impl<G, C> sealed::Sealed for OnManifold<G, C> {}

impl<V, G: Metric<V, T>, C: Constraint<T> + Clone + Sync, T: Real> Metric<V, T> for OnManifold<G, C> {
    type System = Constrained<G::System, C>;
    fn least_acceptance(&self) -> f64 {
        CONSTRAINED_ACCEPTANCE
    }

    fn learns(&self) -> Result<Learns, Error> {
        self.mass.learns()
    }

    fn system(&self, potential: V, learned: &[Learned]) -> Result<Self::System, Error> {
        let is_dense = self.learns()? == Learns::Covariance;
        let floored = |learned: &Learned| {
            let mut entries = learned.entries().to_vec();
            let stride = if is_dense { entries.len().isqrt() + 1 } else { 1 };
            let floor = LEAST_VARIANCE * entries.iter().copied().fold(0.0, f64::max);
            entries.iter_mut().step_by(stride).for_each(|variance| *variance = variance.max(floor));
            Learned::Entries(entries)
        };
        let ambient = self.mass.system(potential, &learned.iter().map(floored).collect::<Vec<_>>())?;
        Ok(Constrained::new(ambient, self.constraint.clone(), self.measure)?)
    }
}

/// A metric that constraints can follow: the default, [`LearnedConstant`], or a [`Custom`] one that
/// is [`Separable`].
#[diagnostic::on_unimplemented(
    message = "constraints need a constant mass, and `{Self}` is not one",
    note = "set no metric, or a `LearnedConstant`, or a `Custom` of a `Separable`",
    note = "give all the constraints in one call of `with_constraint`"
)]
pub trait IntoMass: sealed::Sealed {
    /// The metric that is used.
    type Mass;

    #[doc(hidden)]
    fn into_mass(self) -> Self::Mass;
}

impl IntoMass for Automatic {
    type Mass = LearnedConstant;

    fn into_mass(self) -> LearnedConstant {
        LearnedConstant::diagonal()
    }
}

impl IntoMass for LearnedConstant {
    type Mass = Self;

    fn into_mass(self) -> Self {
        self
    }
}

impl<H> IntoMass for Custom<H> {
    type Mass = Self;

    fn into_mass(self) -> Self {
        self
    }
}
